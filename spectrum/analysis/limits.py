"""What holds each class's intake back."""

import math

import numpy as np
import xarray as xr

from spectrum.analysis.records import labelled, over_sizes, over_species, ratio, variables
from spectrum.engine.layout import Limiting

FACTORS = {factor.name.lower(): int(factor) for factor in Limiting if factor != Limiting.NONE}
"""The code of each factor in the variable `limiting_factor`."""


def limiting_factor(result: xr.Dataset) -> xr.DataArray:
    """For each class, 'food', 'digestion', 'oxygen' or 'risk'; 'none' where it has no fish."""
    code, biomass = variables(result, "limiting_factor", "biomass")
    code = code.where(biomass > 0, Limiting.NONE.value)
    names = np.array([factor.name.lower() for factor in Limiting])
    named = code.copy(data=names[code.values.astype(int)])
    return labelled(named, "limiting_factor", "What holds intake back", "1")


def limited_share(
    result: xr.Dataset,
    smallest: float = 0.0,
    largest: float = math.inf,
    *,
    by_species: bool = False,
) -> xr.DataArray:
    """The share of biomass from `smallest` to `largest` (g) that each `factor` limits."""
    limited = over_sizes(result, limited_biomass(result), smallest, largest)
    limited = over_species(limited, by_species)
    share = ratio(limited, limited.sum("factor"))
    return labelled(share, "limited_share", "Share of biomass that is limited", "1")


def limited_biomass(result: xr.Dataset) -> xr.DataArray:
    """`biomass`, filed under the `factor` that limits its class."""
    code, biomass = variables(result, "limiting_factor", "biomass")
    codes = xr.DataArray(list(FACTORS.values()), {"factor": list(FACTORS)}, "factor")
    return (biomass * (code == codes)).rename("biomass")
