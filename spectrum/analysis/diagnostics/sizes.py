"""How biomass is spread over sizes."""

import math

import numpy as np
import xarray as xr

from spectrum.analysis.diagnostics.records import (
    labelled,
    over_sizes,
    over_species,
    ratio,
    record_by_record,
    size_bounds,
    units_of,
    variable,
    variables,
)
from spectrum.analysis.diagnostics.run_traits import trait
from spectrum.errors import InputError

LARGE_FISH = 640.0
"""g: a fish of 40 cm, if weight is 0.01 g times the cube of its length in cm."""


@record_by_record
def sheldon_spectrum(result: xr.Dataset, *, by_species: bool = False) -> xr.DataArray:
    """Biomass (g m-2) in a factor of ten in weight, at each size. It is flat in Sheldon's ocean."""
    biomass, bounds = variable(result, "biomass"), size_bounds(result)
    decades = xr.DataArray(np.log10(bounds[:, 1] / bounds[:, 0]), dims="size")
    spectrum = over_species(biomass, by_species) / decades
    return labelled(spectrum, "sheldon_spectrum", "Biomass per decade of weight", units_of(biomass))


@record_by_record
def spectrum_slope(
    result: xr.Dataset, smallest: float = 1.0, largest: float | None = None
) -> xr.DataArray:
    """The least-squares slope of the community's Sheldon spectrum, on logarithmic axes.

    The slope of number density is 2 lower. The fit takes the classes with fish from `smallest` to
    `largest` (g; default: the largest maturation weight, above which the spectrum falls away).
    It leaves out larvae by default, as the resource holds nearly all the biomass of their sizes.
    """
    spectrum = sheldon_spectrum(result)
    if largest is None:
        largest = float(trait(result, "maturation_weight").max())
    held = spectrum > 0

    def total(values: xr.DataArray) -> xr.DataArray:
        return over_sizes(result, values.where(held, 0.0), smallest, largest)

    classes = total(xr.ones_like(spectrum))
    log_size = xr.DataArray(np.log(result["size"].values), dims="size")
    log_weight = log_size - ratio(total(log_size), classes)
    spread = total(log_weight**2)
    # One class has no slope, but rounding can leave it a little spread.
    slope = total(log_weight * np.log(spectrum.where(held))) / spread.where(spread > 1e-20)
    slope = slope.transpose(*classes.dims)
    return labelled(slope, "spectrum_slope", "Slope of the Sheldon spectrum", "1")


@record_by_record
def biomass_between(
    result: xr.Dataset,
    smallest: float = 0.0,
    largest: float = math.inf,
    *,
    by_species: bool = False,
) -> xr.DataArray:
    """Biomass (g m-2) of the fish that weigh from `smallest` to `largest` (g)."""
    biomass = variable(result, "biomass")
    within = over_species(over_sizes(result, biomass, smallest, largest), by_species)
    meaning = f"Biomass{_range(smallest, largest)}"
    return labelled(within, "biomass_between", meaning, units_of(biomass))


def large_fish_indicator(
    result: xr.Dataset,
    threshold: float = LARGE_FISH,
    *,
    smallest: float = 0.0,
    by_species: bool = False,
) -> xr.DataArray:
    """Biomass above `threshold` (g), as a share of that above `smallest` (g)."""
    if threshold < smallest:
        raise InputError(f"threshold ({threshold:g} g) must not be below smallest ({smallest:g} g)")
    large, counted = (
        biomass_between(result, weight, by_species=by_species) for weight in (threshold, smallest)
    )
    meaning = f"Share of biomass{_range(threshold, math.inf)}"
    return labelled(ratio(large, counted), "large_fish_indicator", meaning, "1")


@record_by_record
def mean_weight(
    result: xr.Dataset,
    smallest: float = 0.0,
    largest: float = math.inf,
    *,
    by_species: bool = False,
) -> xr.DataArray:
    """Biomass over numbers (g), from `smallest` to `largest` (g). Any larvae dominate it."""
    biomass = over_species(variable(result, "biomass"), by_species)
    weight, number = (
        over_sizes(result, amount, smallest, largest)
        for amount in (biomass, biomass / result["size"])
    )
    meaning = f"Mean weight{_range(smallest, largest)}"
    return labelled(ratio(weight, number), "mean_weight", meaning, "g")


@record_by_record
def adult_weight(result: xr.Dataset) -> xr.DataArray:
    """The mean weight (g) of each species' mature fish, weighted by their biomass."""
    biomass, maturity = variables(result, "biomass", "maturity")
    mature = biomass * maturity
    weight = ratio(over_sizes(result, mature * result["size"]), over_sizes(result, mature))
    return labelled(weight, "adult_weight", "Adult weight", "g")


def _range(smallest: float, largest: float) -> str:
    if largest == math.inf:
        return f" above {smallest:g} g" if smallest else ""
    return f" from {smallest:g} to {largest:g} g" if smallest else f" below {largest:g} g"
