"""A result by its path, and a variable or a diagnostic by its name, as commands take them."""

import functools
import os
from collections.abc import Callable, Iterable

import xarray as xr

from spectrum.analysis.diagnostics import ages, feeding, growth, limits, sizes
from spectrum.analysis.diagnostics.records import variable, with_dimension
from spectrum.errors import InputError, suggestion
from spectrum.output.files import open_result
from spectrum.output.variables import RANGE_VARIABLES, VARIABLES

DIAGNOSTICS: dict[str, Callable[[xr.Dataset], xr.DataArray]] = {
    "adult_weight": sizes.adult_weight,
    "asymptotic_weight": growth.asymptotic_weight,
    "diet": feeding.diet,
    "large_fish_indicator": sizes.large_fish_indicator,
    "length_at_age": ages.length_at_age,
    "limited_share": functools.partial(limits.limited_share, by_species=True),
    "mean_weight": functools.partial(sizes.mean_weight, by_species=True),
    "sheldon_spectrum": functools.partial(sizes.sheldon_spectrum, by_species=True),
    "spectrum_slope": sizes.spectrum_slope,
    "trophic_level": feeding.trophic_level,
    "weight_at_age": ages.weight_at_age,
}


def as_result(given: xr.Dataset | str | os.PathLike[str]) -> xr.Dataset:
    """The result that is `given` or saved there, with its dimensions of time and species."""
    result = open_result(given) if isinstance(given, str | os.PathLike) else given
    result = with_dimension(with_dimension(result, "time"), "species")
    if "year" not in result.coords or not result.sizes.get("time"):
        raise InputError("this needs a result with at least one record, and its year")
    return result


def listed_names(names: str | Iterable[str]) -> list[str]:
    """`names` without repeats. Each may be several, with commas between them."""
    given = [names] if isinstance(names, str) else names
    parts = (part.strip() for name in given for part in str(name).split(","))
    return list(dict.fromkeys(filter(None, parts)))


def named(result: xr.Dataset, name: str) -> xr.DataArray:
    """The variable of `result` that is called `name`, or else that diagnostic of it."""
    if name in result.data_vars or name in VARIABLES:
        return variable(result, name)
    if name in RANGE_VARIABLES:
        raise InputError(f"the result lacks {name}; run with output.weight_ranges")
    if name not in DIAGNOSTICS:
        known = [*map(str, result.data_vars), *DIAGNOSTICS]
        raise InputError(f"unknown variable '{name}'; {suggestion(name, known)}")
    return DIAGNOSTICS[name](result)
