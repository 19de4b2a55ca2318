"""Who eats whom."""

import math
from collections.abc import Callable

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
from spectrum.community.grid import Array, SizeGrid
from spectrum.community.kernel import by_sizes, kernel
from spectrum.community.stored import Curve
from spectrum.community.traits import Traits, allometry, species_traits
from spectrum.errors import InputError

_PREY = ("biomass", "exposure", "resource_density")
_CLASSES = ["species", "size"]
_SETTLED = 1e-12


@record_by_record
def diet(result: xr.Dataset) -> xr.DataArray:
    """What a fish of each class eats (g year-1) of each `prey`: the species, and 'resource'.

    A mizer model with external food has the prey 'external' too. The sum is `intake`.
    """
    variables(result, *_PREY, "intake")

    def eaten(run: xr.Dataset, community: Community) -> xr.DataArray:
        reach = _on_prey(_Menu(run, community).within_reach, run, [*_CLASSES, "prey"])
        food = reach.sum("prey", skipna=False)
        return run["intake"] * (reach / food.where(food != 0, 1.0))

    names = species_names(result)
    meals = by_member(result, eaten)
    others = ["resource", "external"][: meals.sizes["prey"] - len(names)]
    while set(others) & set(names):
        others = [f"the {name}" for name in others]
    meals = meals.assign_coords(prey=[*names, *others])
    return labelled(meals, "diet", "Food that a fish eats", "g year-1")


@record_by_record
def trophic_level(result: xr.Dataset, resource_level: float = 2.0) -> xr.DataArray:
    """One more than the mean level of what each class eats now; NaN where it has no fish.

    All of the resource, and any external food, is at `resource_level`: by default that of grazing
    zooplankton.
    """
    variables(result, *_PREY)
    if not math.isfinite(resource_level):
        raise InputError(f"resource_level must be a number, not {resource_level}")

    def steps(run: xr.Dataset, community: Community) -> xr.DataArray:
        return _on_prey(_Menu(run, community).steps_above_resource, run, _CLASSES)

    level = (by_member(result, steps) + resource_level).where(result["biomass"] > 0)
    return labelled(level, "trophic_level", "Trophic level", "1")


def _on_prey(
    function: Callable[[Array, Array], Array], run: xr.Dataset, dimensions: list[str]
) -> xr.DataArray:
    return xr.apply_ufunc(
        function,
        (run["biomass"] * run["exposure"]).compute(),
        run["resource_density"].compute(),
        input_core_dims=[_CLASSES, ["resource_size"]],
        output_core_dims=[dimensions],
    )


def _external_food(community: Community, traits: Traits, grid: SizeGrid) -> list[Array]:
    """If there is any: the biomass (species, class) whose search would give as much food."""
    stored = community.stored
    if not stored or (food := stored.curve(Curve.EXTERNAL_FOOD, grid.centred)) is None:
        return []
    search = allometry(traits, grid.weight[grid.fish, None])[0].T
    if (factor := stored.curve(Curve.SEARCH, grid.centred)) is not None:
        search = search * np.nan_to_num(factor, nan=1.0)
    return [food / np.maximum(search, 1e-100)]


class _Menu:
    """The sums over the predation kernel, prey by prey.

    `exposed` is (..., species, class) biomass, and `resource` (..., class) number density.
    """

    def __init__(self, run: xr.Dataset, community: Community) -> None:
        traits = species_traits(community)
        centred = bool(run["size"].values.flat[0] > run["size_bounds"].min() * (1 + 1e-6))
        grid = SizeGrid.of(community, traits, centred)
        count, classes = len(community.species), len(grid.weight)
        sizes = [run.sizes.get(name) for name in (*_CLASSES, "resource_size")]
        if sizes != [count, classes - grid.first_fish, classes] or (
            species_names(run) != community.names
        ):
            raise InputError(
                "who eats whom depends on all species and sizes; select from the answer instead"
            )
        liking = by_sizes(kernel(community, traits, grid), grid)
        self.external = _external_food(community, traits, grid)
        self.for_fish = liking[..., grid.fish]
        self.for_resource = (
            liking * grid.weight * grid.width * traits.resource_interaction[:, None, None]
        )
        given = community.interaction
        self.interaction = np.ones((count, count)) if given is None else np.array(given)

    def within_reach(self, exposed: Array, resource: Array) -> Array:
        """(..., predator, class, prey): biomass within reach. The resources follow the species."""
        fish = np.einsum("iwp,...jp->...iwj", self.for_fish, exposed, optimize=True)
        fish = fish * self.interaction[:, None, :]
        others = np.broadcast_arrays(self._resource(resource), *self.external)
        return np.concatenate([fish, np.stack(others, axis=-1)], axis=-1)

    def steps_above_resource(self, exposed: Array, resource: Array) -> Array:
        """(..., species, class): the mean length of the food chains that end in each class."""
        food = self._fish(exposed) + self._resource(resource) + sum(self.external)
        per_food = np.divide(1.0, food, out=np.zeros_like(food), where=food > 1e-300)
        steps = np.ones_like(food)
        # Prey are smaller, so each pass settles at least one more class; most settle at once.
        for _ in range(food.shape[-1] + 100):
            before, steps = steps, 1 + self._fish(exposed * steps) * per_food
            if not (np.abs(steps - before) > _SETTLED).any():
                break
        return np.where(food > 0, steps, np.nan)

    def _fish(self, exposed: Array) -> Array:
        liked = self.interaction @ exposed
        return np.asarray(np.einsum("iwp,...ip->...iw", self.for_fish, liked, optimize=True))

    def _resource(self, density: Array) -> Array:
        return np.asarray(np.einsum("iwp,...p->...iw", self.for_resource, density, optimize=True))
