"""Pool a quantity over sizes, species, cells and members, each with its proper weight."""

from collections.abc import Collection, Hashable

import xarray as xr

from spectrum.analysis.records import (
    labelled,
    over_sizes,
    over_species,
    ratio,
    units_of,
    variable,
)
from spectrum.errors import InputError
from spectrum.output.variables import VARIABLES

_FISH = ("species", "size")
_STOCKS = ("biomass", "density", "catch", "biomass_between", "sheldon_spectrum")


def grid_dimensions(result: xr.Dataset) -> tuple[Hashable, ...]:
    """The dimensions of the cells; none at one place."""
    return result["cell_area"].dims if "cell_area" in result.variables else ()


def is_amount(values: xr.DataArray) -> bool:
    """Whether `values` say how much a place has, and not what its fish are like."""
    entry = VARIABLES.get(str(values.name))
    if values.name in _STOCKS:
        return True
    return entry.kind != "class" if entry else "m-2" in units_of(values)


def area_mean(result: xr.Dataset, values: xr.DataArray | str) -> xr.DataArray:
    """The mean of a variable or diagnostic over the wet cells of a grid, in its own unit.

    Cells count by their area. For a property of fish, such as activity or adult weight, they
    count by the biomass that they hold. At one place, `values` come back as they are.
    """
    values = variable(result, values) if isinstance(values, str) else values
    return pooled(result, values, set(values.dims) - set(grid_dimensions(result)))


def pooled(result: xr.Dataset, values: xr.DataArray, keep: Collection[Hashable]) -> xr.DataArray:
    """`values` without those of its sizes, species, cells and members that are not in `keep`.

    Amounts add up over fish, properties are weighted by biomass, and members count equally.
    """
    cells = [name for name in grid_dimensions(result) if name in values.dims and name not in keep]
    fish = [name for name in _FISH if name in values.dims and name not in keep]
    meaning = str(values.name), values.attrs.get("long_name", values.name), units_of(values)
    if cells or fish:
        result = matching(result, values)

        def total(amount: xr.DataArray, over: Collection[str] = fish) -> xr.DataArray:
            amount = over_sizes(result, amount) if "size" in over else amount
            amount = over_species(amount, "species" not in over)
            return (amount * result["cell_area"]).sum(cells, min_count=1) if cells else amount

        if not is_amount(values):
            weight = _biomass_like(result, values).where(values.notnull(), 0.0)
            values = ratio(total(values.fillna(0.0) * weight), total(weight))
        elif "size" in fish and values.name in ("density", "sheldon_spectrum"):
            raise InputError(f"{values.name} does not add up over sizes; use biomass")
        elif fish and str(values.name).startswith("habitat_"):
            raise InputError(f"{values.name} does not add up over species; select one")
        elif cells:
            wet = values.notnull().any(fish)
            values = ratio(total(values), total(wet, ()))
        else:
            values = total(values)
    if "member" in values.dims and "member" not in keep:
        values = values.mean("member")
    return labelled(values, *meaning)


def matching(result: xr.Dataset, values: xr.DataArray) -> xr.Dataset:
    """The part of `result` that `values` were cut down to."""
    cut = {
        name: values[name].values
        for name in result.dims
        if name in values.coords and values.sizes.get(name) != result.sizes[name]
    }
    return result.sel(cut) if cut else result


def _biomass_like(result: xr.Dataset, values: xr.DataArray) -> xr.DataArray:
    by_species = "species" in values.coords
    if "size" in values.coords:
        return over_species(variable(result, "biomass"), by_species)
    return over_species(variable(result, "species_biomass"), by_species)
