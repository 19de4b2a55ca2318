"""Who eats whom. The step itself says what fish meet, when it is shown one prey at a time."""

import math
from collections.abc import Callable, Mapping

import numpy as np
import xarray as xr

from spectrum.analysis.diagnostics.records import (
    labelled,
    record_by_record,
    species_names,
    variables,
)
from spectrum.analysis.diagnostics.run_traits import by_member
from spectrum.community.community import Community
from spectrum.community.grid import Array
from spectrum.engine.names import Field, Trait
from spectrum.engine.state import Plan, State
from spectrum.errors import InputError
from spectrum.output.variables import VARIABLES
from spectrum.simulation.model import Model

_PREY = ("biomass", "exposure", "resource_density")
_CLASSES = ["species", "size"]
_SETTLED = 1e-12
_EXTERNAL = "external"
_LOOK = Plan(np.zeros(1, bool), np.zeros(1, np.int64), np.ones(1), by_class=(Field.ENCOUNTER,))


@record_by_record
def diet(result: xr.Dataset) -> xr.DataArray:
    """What a fish of each class eats (g year-1) of each `prey`: the species, and 'resource'.

    Any further resource, and a mizer model's 'external' food, follow. It adds up to `intake`.
    """
    variables(result, *_PREY, "intake")

    def eaten(run: xr.Dataset, community: Community) -> xr.DataArray:
        web = _Encounters(run, community)
        met = web.in_records(web.met_by_prey, [*_CLASSES, "prey"]).assign_coords(prey=web.prey)
        food = met.sum("prey", skipna=False)
        return run["intake"] * (met / food.where(food != 0, 1.0))

    return labelled(by_member(result, eaten), "diet", "Food that a fish eats", "g year-1")


@record_by_record
def trophic_level(result: xr.Dataset, resource_level: float = 2.0) -> xr.DataArray:
    """One more than the mean level of what each class eats now; NaN where it has no fish.

    All prey that is no species is at `resource_level`: by default that of grazing zooplankton.
    """
    variables(result, *_PREY)
    if not math.isfinite(resource_level):
        raise InputError(f"resource_level must be a number, not {resource_level}")

    def steps(run: xr.Dataset, community: Community) -> xr.DataArray:
        web = _Encounters(run, community)
        return web.in_records(web.steps_above_resource, _CLASSES)

    level = (by_member(result, steps) + resource_level).where(result["biomass"] > 0)
    return labelled(level, "trophic_level", "Trophic level", "1")


class _Encounters:
    """What the fish of one run would meet of any prey.

    `exposed` is (record, species, class) biomass, and each of `resources` a (record, class) number
    density. Cells count as records.
    """

    def __init__(self, run: xr.Dataset, community: Community) -> None:
        centred = bool(run["size"].values.flat[0] > run["size_bounds"].min() * (1 + 1e-6))
        self.run = run
        self.engine = Model(community, scheme="second_order" if centred else "first_order").engine
        blueprint = self.engine.blueprint
        if blueprint.layers is not None:
            raise InputError(
                "who eats whom in a water column depends on the depth of every size class, "
                "which a result does not hold; see predation_mortality"
            )
        sizes = [run.sizes.get(name) for name in (*_CLASSES, "resource_size")]
        if sizes != [*blueprint.occupiable.shape, len(blueprint.weight)] or (
            species_names(run) != community.names
        ):
            raise InputError(
                "who eats whom depends on all species and sizes; select from the answer instead"
            )
        self.external = bool(np.any(blueprint.traits.get(Trait.EXTERNAL_FOOD, 0)))
        self.prey = list(community.names)
        for name in (*blueprint.resources, *[_EXTERNAL] * self.external):
            while name in self.prey:
                name = f"the {name}"
            self.prey.append(name)

    def in_records(
        self, function: Callable[[Array, Mapping[str, Array]], Array], dimensions: list[str]
    ) -> xr.DataArray:
        """`function` of the prey in each record and wet cell of the run."""
        saved_as = {x.source: name for name, x in VARIABLES.items() if x.kind == "resource"}
        names = list(self.engine.blueprint.resources)
        densities = variables(self.run, *(saved_as[name] for name in names))

        def where_wet(exposed: Array, *resources: Array) -> Array:
            wet = np.isfinite(exposed).all(axis=(-2, -1))
            found = function(
                exposed[wet], {x: r[wet] for x, r in zip(names, resources, strict=True)}
            )
            values = np.full((*wet.shape, *found.shape[1:]), np.nan)
            values[wet] = found
            return values

        return xr.apply_ufunc(
            where_wet,
            (self.run["biomass"] * self.run["exposure"]).compute(),
            *(density.compute() for density in densities),
            input_core_dims=[_CLASSES, *[["resource_size"]] * len(names)],
            output_core_dims=[dimensions],
        )

    def met_by_prey(self, exposed: Array, resources: Mapping[str, Array]) -> Array:
        """(record, predator, class, prey): the food that a foraging fish meets."""
        outside = self._met(0 * exposed, {}) if self.external else 0.0
        alone = np.eye(exposed.shape[1])[..., np.newaxis]
        met = [self._met(exposed * one, {}) - outside for one in alone]
        met += [self._met(0 * exposed, {name: x}) - outside for name, x in resources.items()]
        return np.stack([*met, *[outside] * self.external], axis=-1)

    def steps_above_resource(self, exposed: Array, resources: Mapping[str, Array]) -> Array:
        """(record, species, class): the mean length of the food chains that end in each class."""
        food = self._met(exposed, resources)
        outside = self._met(0 * exposed, {}) if self.external else 0.0
        per_food = np.divide(1.0, food, out=np.zeros_like(food), where=food > 1e-300)
        steps = np.ones_like(food)
        # Prey are smaller, so each pass settles at least one more class; most settle at once.
        for _ in range(food.shape[-1] + 100):
            before, steps = steps, 1 + (self._met(exposed * steps, {}) - outside) * per_food
            if not (np.abs(steps - before) > _SETTLED).any():
                break
        return np.where(food > 0, steps, np.nan)

    def _met(self, exposed: Array, resources: Mapping[str, Array]) -> Array:
        """The encounter (g/year) at the reference temperature. Resources not given are absent."""
        blueprint, cells = self.engine.blueprint, len(exposed)
        if not cells:
            return exposed
        mass = (blueprint.weight * blueprint.width)[-exposed.shape[-1] :]
        none = np.zeros((cells, len(blueprint.weight)))
        # Prey that always forage are fully exposed.
        active = np.ones_like(exposed) * blueprint.occupiable
        held = {name: resources.get(name, none) for name in blueprint.resources}
        state, effort = (
            State(exposed / mass, active, active, held),
            np.zeros(len(blueprint.passive)),
        )
        _, recorded = self.engine.advance(state, {}, effort[np.newaxis], _LOOK, batched=False)
        return recorded.by_class[Field.ENCOUNTER][0]
