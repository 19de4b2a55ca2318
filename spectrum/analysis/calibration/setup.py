"""What a calibration fits, and to which observations."""

import math
import warnings
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from spectrum.analysis.calibration.search import Unknown
from spectrum.community.community import Community
from spectrum.errors import InputError, SpectrumWarning, suggestion
from spectrum.forcing.forcing import Forcing
from spectrum.forcing.series import Array
from spectrum.simulation.case import Case
from spectrum.simulation.scenario.settings import RunSettings

# Each trait that can be fitted, and the observations of a species that make it fitted by default.
_TRAITS = {
    "max_recruitment": {"biomass", "spawning_biomass", "catch"},
    "search_coefficient": {"weight"},
    "intake_coefficient": {"weight"},
    "growth_coefficient": {"weight"},
    "catchability": set(),
    "selection_weight": set(),
    "l50": set(),
    "steepness": set(),
    "reproductive_efficiency": set(),
    "background_mortality": set(),
    "metabolism_coefficient": set(),
    "reproduction_rate": set(),
}
_SET_BY_CURVE = ("search_coefficient", "intake_coefficient")


def unknowns_of(fit: Any, community: Community, observations: pd.DataFrame) -> list[Unknown]:
    """What the argument `fit` of `calibrate` stands for."""
    names = community.names
    seen = {name: set(observations.quantity[observations.species == name]) for name in names}
    curves = {fish.name for fish in community.species if fish.growth_curve()}
    if fit is None:
        fit = {trait: [n for n in names if seen[n] & kinds] for trait, kinds in _TRAITS.items()}
        fit["growth_coefficient"] = curves.intersection(fit["growth_coefficient"])
        fit |= {trait: set(fit[trait]) - curves for trait in _SET_BY_CURVE}
    elif not isinstance(fit, Mapping):
        fit = {trait: [name for name in names if seen[name]] for trait in _listed(fit)}
    for trait, species in fit.items():
        if trait not in _TRAITS:
            raise InputError(f"'{trait}' cannot be fitted; {suggestion(trait, _TRAITS)}")
        for name in _listed(species):
            if name not in names:
                raise InputError(f"unknown species '{name}' in `fit`; {suggestion(name, names)}")
            if trait in _SET_BY_CURVE and name in curves:
                raise InputError(f"the curve of '{name}' sets its {trait}; fit growth_coefficient")
            if trait == "catchability" and name in community.fishing.mortality:
                raise InputError(f"the F of '{name}' is given, so fit selection_weight or l50")
    unknowns = [Unknown(name, t) for name in names for t in fit if name in _listed(fit[t])]
    if not unknowns:
        raise InputError("`fit` names nothing to fit")
    return unknowns


def _listed(names: Collection[str]) -> Collection[str]:
    return [names] if isinstance(names, str) else names


def require_observable(observations: pd.DataFrame, most: Array) -> None:
    """Refuse an observation whose `most`, with fish in every class, is zero."""
    for row in observations[most == 0].itertuples():
        cause = "no gear catches it at those weights; set fishing.effort"
        if row.quantity != "catch":
            cause = "the model has none of it at those weights"
        when = "" if np.isnan(row.year) else f" in {row.year:g}"
        raise InputError(f"the {row.quantity} of '{row.species}'{when} cannot be fitted: {cause}")


def hindcast_of(
    community: Community,
    forcing: Forcing,
    settings: RunSettings,
    observations: pd.DataFrame,
    until: float | None,
) -> tuple[Case, pd.DataFrame]:
    """A run through the years of `observations`, and those within it, marked `used` to `until`."""
    begins, ends = observations["year"], observations["year"] + observations["period"]
    span, time = forcing.span, settings.time
    start = time.start
    if start is None:
        efforts = [x[0][0] for x in community.fishing.efforts() if isinstance(x, tuple)]
        start = span[0] if span else min([math.floor(begins.min()), *efforts])
    last = span[1] if span and time.beyond_forcing == "error" else np.inf
    years = math.floor(min(math.ceil(ends.max() - start), last - start + 1e-6))
    outside = (begins < start - 1e-6) | (ends > start + years + 1e-6)
    run = f"the run, from {start:g} to {min(last, start + max(years, 0)):g}"
    kept = observations[~outside].reset_index(drop=True)
    kept = kept.assign(used=~(kept["year"] >= (np.inf if until is None else math.floor(until) + 1)))
    if not (kept["used"] & kept["year"].notna()).any():
        within = f" up to {until:g}" if until is not None else ""
        raise InputError(
            f"no observation{within} lies within {run}; see time.start and the forcing"
        )
    if outside.any():
        message = f"left out {outside.sum()} observations that lie outside {run}"
        warnings.warn(message, SpectrumWarning, stacklevel=4)
    timed = time.model_copy(update={"start": float(start), "years": float(years), "end": None})
    return Case.prepare(community, forcing, settings.model_copy(update={"time": timed})), kept
