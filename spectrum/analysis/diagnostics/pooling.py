"""Pool a quantity over sizes, species, cells and members, each with its proper weight."""

from collections.abc import Collection, Hashable

import xarray as xr

from spectrum.analysis.diagnostics.records import (
    joined,
    labelled,
    over_sizes,
    over_species,
    ratio,
    stretches,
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
    if entry is None:
        return "m-2" in units_of(values)
    return entry.kind not in ("class", "mean") and entry.units != "year-1"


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
    Only the draws of one scenario should be pooled.
    """
    cells = [name for name in grid_dimensions(result) if name in values.dims and name not in keep]
    fish = [name for name in _FISH if name in values.dims and name not in keep]
    meaning = str(values.name), values.attrs.get("long_name", values.name), units_of(values)
    if cells or fish:
        result = matching(result, values)
        parts = list(stretches(values.sizes["time"], values.size)) if "time" in values.dims else []
        if len(parts) > 1:
            cut = ((result.isel(time=part), values.isel(time=part)) for part in parts)
            values = joined([_pool(*pair, fish, cells) for pair in cut])
        else:
            values = _pool(result, values, fish, cells)
    if "member" in values.dims and "member" not in keep:
        values = values.mean("member")
    return labelled(values, *meaning)


def _pool(
    result: xr.Dataset, values: xr.DataArray, fish: list[str], cells: list[Hashable]
) -> xr.DataArray:
    def over_cells(amount: xr.DataArray) -> xr.DataArray:
        return (amount * result["cell_area"]).sum(cells, min_count=1) if cells else amount

    def total(amount: xr.DataArray) -> xr.DataArray:
        amount = over_sizes(result, amount) if "size" in fish else amount
        return over_cells(over_species(amount, "species" not in fish))

    # In a column, a species' water is the mean over where its biomass is.
    lived_in = str(values.name).startswith("habitat_") and "mean_depth" in result
    if lived_in or not is_amount(values):
        weight = _biomass_like(result, values).where(values.notnull(), 0.0)
        return ratio(total(values.fillna(0.0) * weight), total(weight))
    if "size" in fish and values.name in ("density", "sheldon_spectrum"):
        raise InputError(f"{values.name} does not add up over sizes; use biomass")
    if fish and str(values.name).startswith("habitat_") and values.sizes["species"] > 1:
        raise InputError(f"{values.name} does not add up over species; select one")
    return ratio(total(values), over_cells(values.notnull().any(fish))) if cells else total(values)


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
