"""What holds each class's intake back, and how much room oxygen leaves."""

import math

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from spectrum.analysis.diagnostics.records import (
    labelled,
    over_sizes,
    over_species,
    ratio,
    record_by_record,
    variables,
)
from spectrum.community.traits import species_traits
from spectrum.engine.names import Driver, Limiting
from spectrum.errors import InputError
from spectrum.forcing.forcing import Conditions
from spectrum.output.stored_settings import community_of
from spectrum.simulation.drivers import Baseline, Drivers
from spectrum.simulation.restart import BASELINE_VARIABLES

FACTORS = {factor.name.lower(): int(factor) for factor in Limiting if factor != Limiting.NONE}
"""The code of each factor in the variable `limiting_factor`."""


def limiting_factor(result: xr.Dataset) -> xr.DataArray:
    """For each class, 'food', 'digestion', 'oxygen' or 'risk'; 'none' where it has no fish."""
    code, biomass = variables(result, "limiting_factor", "biomass")
    code = code.where(biomass > 0, Limiting.NONE.value)
    names = np.array([factor.name.lower() for factor in Limiting])
    named = code.copy(data=names[code.values.astype(int)])
    return labelled(named, "limiting_factor", "What holds intake back", "1")


@record_by_record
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


def aerobic_scope(result: xr.Dataset, temperature: ArrayLike, oxygen: ArrayLike) -> xr.DataArray:
    """Oxygen supply over resting demand at each `temperature` (degC) and `oxygen` (kPa).

    It is that of each species at its maturation weight, adapted as at the end of a run at one
    place. Below 1, fish suffocate.
    """
    if not has_aerobic_scope(result):
        raise InputError(
            "aerobic scope needs one run at one place, with physiology.oxygen on and its "
            "baseline_temperature; select a member or a cell"
        )
    community = community_of(result).with_settings({"benthos.enabled": False})
    traits = species_traits(community)
    axes = [np.atleast_1d(np.asarray(given, dtype=float)) for given in (temperature, oxygen)]
    if any(axis.ndim != 1 or not np.isfinite(axis).all() for axis in axes) or axes[1].min() < 0:
        raise InputError(
            "temperature (degC) and oxygen (kPa, not negative) must be lists of numbers"
        )
    # Each point of the plane is a cell of one time step.
    water = [plane.reshape(1, 1, -1) for plane in np.meshgrid(*axes, indexing="ij")]
    baseline = Baseline(*(result[name].values.reshape(-1, 1) for name in BASELINE_VARIABLES))
    conditions = Conditions(water[0], water[1], np.ones((1, 1, 1)), False)
    drivers, _ = Drivers(community, traits, 1.0, 1.0)(conditions, baseline, [False])
    by_size = traits.maturation_weight ** (traits.supply_exponent - traits.metabolism_exponent)
    scope = drivers[Driver.SUPPLY] / drivers[Driver.METABOLISM] * by_size[:, np.newaxis]
    coordinates = {"species": community.names, "temperature": axes[0], "oxygen": axes[1]}
    plane = xr.DataArray(scope.reshape(-1, *map(len, axes)), coordinates, list(coordinates))
    plane = plane.sel(species=result["species"].values)
    return labelled(plane, "aerobic_scope", "Aerobic scope", "1")


def has_aerobic_scope(result: xr.Dataset) -> bool:
    """Whether `aerobic_scope` can be worked out for `result`."""
    variables(result)
    return (
        all(name in result for name in BASELINE_VARIABLES)
        and set(result["baseline_temperature"].dims) <= {"habitat"}
        and "member" not in result.dims
        and community_of(result).physiology.oxygen
    )
