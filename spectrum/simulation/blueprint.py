"""Turn a community into the plain arrays that the engine steps."""

from collections.abc import Mapping

import numpy as np

from spectrum.community.allocation import maturity_and_share
from spectrum.community.community import Community
from spectrum.community.grid import Array, SizeGrid
from spectrum.community.kernel import kernel
from spectrum.community.selectivity import selectivity
from spectrum.community.traits import Traits, allometry, resource_coefficient
from spectrum.community.unfished import factors_of
from spectrum.engine.names import DepthChoice, Mode, StockRecruit, Trait
from spectrum.engine.packing import Blueprint, ResourceBlueprint
from spectrum.engine.state import PLANKTON
from spectrum.errors import InputError
from spectrum.physiology.allocation import maturity
from spectrum.simulation import benthos
from spectrum.simulation.stored_arrays import lost_classes, with_stored_curves


def blueprint(community: Community, traits: Traits, grid: SizeGrid, step: float) -> Blueprint:
    """The arrays of `community` on `grid`, for time steps of `step` years."""
    count, physiology = len(community.species), community.physiology
    by_species = Traits(**{name: value[:, np.newaxis] for name, value in vars(traits).items()})
    gears = community.fishing.in_use(community.species).values()
    interaction = (
        np.ones((count, count)) if community.interaction is None else community.interaction
    )
    class_traits = _class_traits(community, by_species, grid)
    by_share, stored = community.recruitment.allocation == "share", community.stored
    if stored:
        class_traits = with_stored_curves(class_traits, stored, grid, by_share)
    if community.unfished:
        unfished = [community.unfished.get(name) for name in community.names]
        class_traits = paced(class_traits, *factors_of(unfished, grid.weight[grid.fish]))
    column, resources = community.column, {PLANKTON: _plankton(community, traits, grid)}
    class_traits[Trait.JUVENILE] = 1.0 - benthos.settled(traits, grid)
    if community.benthos.enabled:
        resources[benthos.BENTHOS] = benthos.blueprint(community, traits, grid)
    return Blueprint(
        weight=grid.weight,
        width=grid.width,
        resources=resources,
        traits=class_traits,
        species={
            "assimilation": traits.assimilation,
            "digestion_cost": traits.digestion_cost,
            "resting_exposure": traits.resting_exposure,
            # Half of the adults are female.
            "eggs_per_weight": 0.5
            * traits.reproductive_efficiency
            / _egg_weight(community, by_species, grid),
            "max_recruitment": traits.max_recruitment,
            "recruitment_exponent": traits.recruitment_exponent,
            "lost_classes": lost_classes(class_traits[Trait.OCCUPIABLE], stored),
        },
        kernel=kernel(community, traits, grid),
        interaction=np.array(interaction, dtype=float),
        selectivity=np.array([selectivity(gear, community, traits, grid) for gear in gears]),
        passive=np.array([gear.passive for gear in gears]),
        options={
            "step": step,
            "second_order": grid.centred,
            "mode": Mode[community.activity.mode.upper()],
            "oxygen_limit": physiology.oxygen and community.activity.oxygen_limit,
            "reserve": physiology.reserve if physiology.starvation else np.inf,
            "suffocation": physiology.suffocation_rate
            * (physiology.oxygen and physiology.suffocation),
            "subgrid": community.sizes.subgrid,
            "by_share": by_share,
            "recruitment": StockRecruit[community.recruitment.curve.upper()],
            "predation_diffusion": bool(stored and stored.predation_diffusion),
            "size_rule": community.size_rule.fish.rule != "emergent",
            "depth_choice": DepthChoice[column.choice.upper()],
            "choosiness": column.choosiness,
            "depth_rate": column.rate,
        },
        layers=column.layers if column.enabled else None,
    )


def paced(
    traits: Mapping[Trait, Array], pace: Array, search: Array, spawning: Array
) -> dict[Trait, Array]:
    """`traits` with the factors that keep species on their growth curves: see `Unfished`."""
    budget = (Trait.MAX_INTAKE, Trait.METABOLISM, Trait.FORAGING_COST, Trait.AEROBIC_CAPACITY)
    factors = {Trait.SEARCH: pace * search, Trait.REPRODUCTION: spawning}
    factors |= dict.fromkeys(budget, pace)
    return {kind: values * factors.get(kind, 1.0) for kind, values in traits.items()}


def _class_traits(community: Community, t: Traits, grid: SizeGrid) -> dict[Trait, Array]:
    weight = grid.weight[grid.fish]
    search, max_intake, metabolism, foraging_cost = allometry(t, weight)
    mature = maturity(weight, t.maturation_weight, t.maturity_steepness)
    occupiable = _occupiable(community, t, grid)
    if community.recruitment.allocation == "share":
        mature, reproduction = maturity_and_share(t, weight)
    else:
        reproduction = t.reproduction_rate * weight
    # The top class keeps the fish that reach it.
    has_next = np.append(occupiable[:, 1:], np.zeros((len(occupiable), 1)), axis=1)
    return {
        Trait.SEARCH: search,
        Trait.MAX_INTAKE: max_intake,
        Trait.METABOLISM: metabolism,
        Trait.FORAGING_COST: foraging_cost,
        Trait.AEROBIC_CAPACITY: t.metabolism_coefficient * weight**t.supply_exponent,
        Trait.BACKGROUND: t.background_mortality * weight**t.background_exponent,
        Trait.MATURITY: mature,
        Trait.REPRODUCTION: reproduction,
        Trait.OPEN: has_next,
        Trait.OCCUPIABLE: occupiable,
    }


def _occupiable(community: Community, t: Traits, grid: SizeGrid) -> Array:
    from_egg = grid.classes_up_to(t.egg_weight)[:, grid.fish] < 1
    if community.recruitment.allocation == "share" and community.size_rule.fish.rule == "emergent":
        # Growth ends in the first class above the asymptotic weight.
        to_top = grid.classes_up_to(t.asymptotic_weight)[:, grid.fish] >= -1
    else:
        to_top = (
            grid.classes_up_to(t.asymptotic_weight * community.sizes.headroom)[:, grid.fish] > 0
        )
    occupiable = from_egg & to_top
    for name, classes in zip(community.names, occupiable.sum(axis=1), strict=True):
        if classes < 2:
            raise InputError(
                f"species '{name}' spans fewer than two size classes; raise sizes.per_decade"
            )
    return np.asarray(occupiable, dtype=float)


def _egg_weight(community: Community, t: Traits, grid: SizeGrid) -> Array:
    if not community.own_grid:
        return np.asarray(t.egg_weight[:, 0])
    # mizer makes its eggs at the lower edge of their class.
    return grid.edges[(grid.classes_up_to(t.egg_weight) < 1).argmax(axis=1)]


def _plankton(community: Community, traits: Traits, grid: SizeGrid) -> ResourceBlueprint:
    resource, stored = community.resource, community.stored
    if stored is None:
        rate = resource.rate * grid.weight**resource.rate_exponent
        capacity = resource_coefficient(resource) * grid.weight**resource.slope
        if resource.smallest:
            capacity = capacity * np.clip(1 - grid.classes_up_to(resource.smallest), 0.0, 1.0)
        below = grid.classes_up_to(resource.cutoff)
    else:
        rate, capacity = np.array(stored.resource_rate), np.array(stored.resource_capacity)
        below = np.flatnonzero(capacity).max(initial=0) + 1.0 - np.arange(len(capacity))
    held = capacity > 0
    if community.size_rule.resource.rule == "emergent":
        held &= below > 0
    if stored is not None:
        held |= np.array(stored.resource_density) > 0
    classes, logistic = (
        int(np.flatnonzero(held).max(initial=0)) + 1,
        resource.dynamics == "logistic",
    )
    return ResourceBlueprint(rate, capacity, below, classes, traits.resource_interaction, logistic)
