"""Fit a community's equilibrium to observed biomasses, catches and growth."""

import warnings
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import chdtrc

from spectrum.analysis.calibration.files import write_scenario, write_species
from spectrum.analysis.calibration.search import Found, Search, Unknown, modelled
from spectrum.analysis.calibration.uncertainty import inverse_information, quantile
from spectrum.analysis.equilibria.held import Held
from spectrum.analysis.equilibria.steady import steady_result
from spectrum.community.community import Community
from spectrum.engine.state import PLANKTON, State
from spectrum.errors import InputError, SpectrumWarning, suggestion
from spectrum.forcing.forcing import Forcing
from spectrum.readers.columns import Source
from spectrum.readers.observations import read_observations
from spectrum.simulation.run import inputs_of
from spectrum.simulation.scenario import FilePath
from spectrum.simulation.settings import RunSettings

# Each trait that can be fitted, and the observations of a species that make it fitted by default.
_TRAITS = {
    "max_recruitment": {"biomass", "catch"},
    "search_coefficient": {"weight"},
    "intake_coefficient": {"weight"},
    "catchability": set(),
    "reproductive_efficiency": set(),
    "background_mortality": set(),
    "metabolism_coefficient": set(),
    "reproduction_rate": set(),
}
_FOLLOW_INTAKE = ("search_coefficient", "metabolism_coefficient", "reproduction_rate")
_WIDEST_RATIO = 10.0
"""A trait is not identified if its 95 % interval spans more than this factor."""
_UNLIKELY = 0.01


@dataclass(frozen=True, eq=False)
class Calibration:
    """What `calibrate` found."""

    community: Community
    """With the fitted traits. An imported model also starts from its new equilibrium."""
    estimates: pd.DataFrame
    """By species and trait: guess, estimate, standard_error, lower and upper (95 %), status."""
    observations: pd.DataFrame
    """Each one in the model's units: observed, fitted, and the residual in units of its error."""
    converged: bool
    result: xr.Dataset
    """The `steady_state` of `community`."""
    notes: tuple[str, ...]
    """What was assumed, and every warning of the fit."""
    forcing: Forcing
    settings: RunSettings

    def save(self, path: FilePath) -> None:
        """Write a scenario (.toml) or a species table (.csv) for `spectrum run`."""
        path = Path(path)
        if path.suffix.lower() == ".toml":
            write_scenario(path, self.community, self.forcing, self.settings)
        elif path.suffix.lower() == ".csv":
            write_species(path, self.community)
        else:
            raise InputError(f"{path} must end in .toml (a scenario) or .csv (a species table)")

    def __repr__(self) -> str:
        return "\n".join([self.estimates.to_string(float_format="{:.4g}".format), *self.notes])


def calibrate(
    community: Community,
    forcing: Forcing | None = None,
    *,
    biomass: Source | None = None,
    catch: Source | None = None,
    growth: Source | None = None,
    fit: Collection[str] | Mapping[str, Collection[str]] | None = None,
    within: float | None = None,
    columns: Mapping[str, str | None] | None = None,
    units: Mapping[str, str] | None = None,
    area: float | None = None,
    settings: Mapping[str, Any] | None = None,
    year: float | None = None,
    trials: int = 50,
) -> Calibration:
    """Fit traits of `community`, which holds the first guess, at its `steady_state`.

    `biomass`, `catch` and `growth` are paths or DataFrames with a column of species. `columns`
    and `units` give the headers and units of their quantities, and `area` (m2) converts totals.
    By default a species' max_recruitment is fitted if it has a biomass or a catch, and its search
    and intake if it has growth; `fit` lists other traits, or maps each to its species.

    `within` is a prior: each first guess is right to within this factor, with a chance of 95 %.
    `trials` limits the steps tried in each of the search's two stages. `forcing`, `settings` and
    `year` are those of `steady_state`.
    """
    if within is not None and not 1 < within < np.inf:
        raise InputError(f"within = {within}: must be a factor above 1")
    if trials < 1:
        raise InputError(f"trials = {trials}: must be at least 1")
    community, water, timing = inputs_of(community, forcing, None, settings, None)
    sources = {"biomass": biomass, "catch": catch, "growth": growth}
    observations, notes = read_observations(community, sources, columns or {}, units or {}, area)

    def hold(community: Community) -> Held:
        return Held.of(community, water, timing, None, year)

    held = hold(community)
    _require_observable(held, observations)
    unknowns = _unknowns(fit, community.names, observations)
    prior = None if within is None else np.log(within) / quantile(np.inf)
    search = Search(community, hold, observations, unknowns, prior, trials)
    found = search.run()
    fitted = _starting_at(search.community_at(found.point.logs), found.point.state)
    result = steady_result(hold(fitted))
    estimates = _estimates(search, found)
    observations = observations.assign(
        fitted=found.point.modelled, residual=-found.residuals[: len(observations)]
    )
    problems = _problems(found, estimates, observations, result)
    for problem in problems:
        warnings.warn(problem, SpectrumWarning, stacklevel=2)
    notes += held.notes + _followers(fitted, unknowns) + problems
    return Calibration(
        fitted, estimates, observations, found.converged, result, tuple(notes), water, timing
    )


def _require_observable(held: Held, observations: pd.DataFrame) -> None:
    """Refuse what would be zero even with fish in every class."""
    system, start = held.system, held.start.state
    everywhere = system.occupiable * ~held.absent[:, np.newaxis] / system.mass
    most = modelled(system, start._replace(density=1e-20 * everywhere[np.newaxis]), observations)
    for row in observations[most == 0].itertuples():
        cause = "no gear catches it at those weights; set fishing.effort"
        if row.quantity == "biomass":
            cause = "the model has none of it at those weights"
        raise InputError(f"the {row.quantity} of '{row.species}' cannot be fitted: {cause}")


def _unknowns(fit: Any, names: list[str], observations: pd.DataFrame) -> list[Unknown]:
    seen = {name: set(observations.quantity[observations.species == name]) for name in names}
    if fit is None:
        fit = {trait: [n for n in names if seen[n] & kinds] for trait, kinds in _TRAITS.items()}
    elif not isinstance(fit, Mapping):
        fit = {trait: [name for name in names if seen[name]] for trait in _listed(fit)}
    for trait, species in fit.items():
        if trait not in _TRAITS:
            raise InputError(f"'{trait}' cannot be fitted; {suggestion(trait, _TRAITS)}")
        for name in set(_listed(species)) - set(names):
            raise InputError(f"unknown species '{name}' in `fit`; {suggestion(name, names)}")
    unknowns = [Unknown(name, t) for name in names for t in fit if name in _listed(fit[t])]
    if not unknowns:
        raise InputError("`fit` names nothing to fit")
    return unknowns


def _listed(names: Collection[str]) -> Collection[str]:
    return [names] if isinstance(names, str) else names


def _starting_at(community: Community, state: State) -> Community:
    """An imported model runs from its stored state, without a spin-up."""
    if community.stored is None:
        return community
    stored = {"density": state.density[0], "resource_density": state.resources[PLANKTON][0]}
    changed = community.stored.parse({**dict(community.stored), **stored})
    return community.model_copy(update={"stored": changed})


def _estimates(search: Search, found: Found) -> pd.DataFrame:
    logs, spare = found.point.logs, len(found.residuals) - len(found.point.logs)
    inverse, loose = inverse_information(found.jacobian, 1e-6)
    # A misfit beyond the stated errors widens the intervals; a close fit does not narrow them.
    scatter = np.sqrt(found.residuals @ found.residuals / spare) if spare > 0 else 0.0
    stated = np.where(loose, np.inf, np.sqrt(np.diag(inverse)))
    error = max(scatter, 1.0) * stated
    # A scatter that few observations show is itself uncertain, hence Student's t.
    reach = max(scatter * quantile(max(spare, 1)), quantile(np.inf)) * stated
    at_limit = np.minimum(logs - search.lower, search.upper - logs) < 0.01
    identified = (2 * reach <= np.log(_WIDEST_RATIO)) & ~at_limit
    # A prior narrows every interval, whether or not the observations bear on the trait.
    from_prior = np.diag(inverse) > (search.prior or np.inf) ** 2 / 2
    status = np.where(from_prior, "mostly prior", np.where(identified, "fitted", "not identified"))
    with np.errstate(over="ignore"):
        table = {
            "guess": np.exp(search.guess),
            "estimate": np.exp(logs),
            "standard_error": np.exp(logs) * error,
            "lower": np.exp(logs - reach),
            "upper": np.exp(logs + reach),
            "status": status,
        }
    return pd.DataFrame(table, pd.MultiIndex.from_tuples(search.unknowns, names=Unknown._fields))


def _followers(community: Community, unknowns: list[Unknown]) -> list[str]:
    changed = [fish for fish in community.species if (fish.name, "intake_coefficient") in unknowns]
    used = _FOLLOW_INTAKE[: 3 if community.recruitment.allocation == "demand" else 2]
    unset = [trait for trait in used if any(getattr(fish, trait) is None for fish in changed)]
    return [f"where unset, these follow the fitted intake: {', '.join(unset)}"] if unset else []


def _problems(
    found: Found, estimates: pd.DataFrame, observations: pd.DataFrame, result: xr.Dataset
) -> list[str]:
    problems = []
    if not found.converged:
        problems.append(
            "the fit did not converge; go on from its community, raise `trials`, or give `within`"
        )
    biomass = found.point.system.biomass(found.point.state)
    names = np.array(found.point.system.model.community.names)
    if len(lost := names[(biomass == 0) & np.isin(names, observations.species)]):
        problems.append(
            f"these species die out: {', '.join(lost)}; raise or fit reproductive_efficiency"
        )
    if not np.allclose(result["species_biomass"][0], biomass, rtol=1e-4, atol=0):
        problems.append("the fitted community has another equilibrium too, to which a run goes")
    spare = max(len(found.residuals) - len(estimates), 1)
    if chdtrc(spare, found.residuals @ found.residuals) < _UNLIKELY:
        worst = observations.loc[observations.residual.abs().idxmax()]
        problems.append(
            "the fit misses the observations by more than their errors; the worst is the "
            f"{worst.quantity} of '{worst.species}', at {worst.fitted / worst.observed:.3g} times "
            "the observed"
        )
    loose = (
        estimates[estimates.status == "not identified"].reset_index().groupby("trait", sort=False)
    )
    if listed := "; ".join(f"{trait} of {', '.join(rows.species)}" for trait, rows in loose):
        problems.append(
            f"not identified by these observations: {listed}; fit fewer, or limit them by `within`"
        )
    return problems
