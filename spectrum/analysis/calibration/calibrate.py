"""Fit a community to observed biomasses, catches and growth, at equilibrium or through time."""

import warnings
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import chdtrc

from spectrum.analysis.calibration.comparison import Hindcast, SteadyComparison
from spectrum.analysis.calibration.estimates import Errors, errors_of, estimates_of
from spectrum.analysis.calibration.files import write_scenario, write_species
from spectrum.analysis.calibration.search import Optimum, Search, Unknown, log_error, log_ratio
from spectrum.analysis.calibration.setup import hindcast_of, require_observable, unknowns_of
from spectrum.analysis.calibration.uncertainty import quantile
from spectrum.community.community import Community
from spectrum.community.traits import steepness_of
from spectrum.community.unfished import STEEPNESS_RANGE
from spectrum.errors import InputError, SpectrumWarning
from spectrum.forcing.forcing import Forcing
from spectrum.output.variables import VARIABLES
from spectrum.readers.columns import Source
from spectrum.readers.observations import read_observations
from spectrum.simulation.run import inputs_of
from spectrum.simulation.scenario.scenario import FilePath
from spectrum.simulation.scenario.settings import RunSettings
from spectrum.simulation.settled import EXTINCT

_FOLLOW_INTAKE = ("search_coefficient", "metabolism_coefficient", "reproduction_rate")
_UNLIKELY = 0.01
_WIDEST_DRAWN = np.log(10.0)
"""A trait whose log has a larger standard error is not drawn."""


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
    """The `steady_state` of `community`, or its run through the years of the observations."""
    notes: tuple[str, ...]
    """What was assumed, and every warning of the fit."""
    forcing: Forcing
    settings: RunSettings
    errors: Errors | None = field(default=None, repr=False)
    warnings: tuple[str, ...] = ()
    """Those of `notes` that were warned of."""

    @property
    def units(self) -> dict[str, str]:
        """The unit of each quantity in `observations`."""
        per_area = self.community.per_area
        stocks = ("spawning_biomass", "biomass", "catch")
        return {"weight": "g"} | {x: VARIABLES[x].attributes(per_area)["units"] for x in stocks}

    def misfit(self) -> pd.DataFrame:
        """The root mean square of log(fitted / observed), by species and quantity.

        The column `later` is of the observations after `until`.
        """
        rows = self.observations
        squares = pd.Series(log_ratio(rows["fitted"], rows["observed"]) ** 2)
        period = np.where(rows.get("used", np.ones(len(rows), bool)), "fitted", "later")
        means = squares.groupby([rows["species"], rows["quantity"], period], sort=False).mean()
        return np.sqrt(means).unstack(sort=False)

    def uncertainty(self) -> dict[str, Any]:
        """The estimates and their covariance, as the setting `ensemble.fit` draws members from.

        It leaves out a trait whose standard error exceeds a factor of ten.
        """
        if self.errors is None:
            return {}
        kept = np.diag(self.errors.covariance) < _WIDEST_DRAWN**2
        freedom = self.errors.degrees_of_freedom
        covariance = self.errors.covariance[np.ix_(kept, kept)]
        keys = [f"species.{name}.{trait}" for name, trait in self.estimates.index[kept]]
        bounds = {key: list(STEEPNESS_RANGE) for key in keys if key.endswith(".steepness")}
        return {
            "keys": keys,
            "values": self.estimates["estimate"][kept].tolist(),
            "log": [key not in bounds for key in keys],
            **({"bounds": bounds} if bounds else {}),
            "covariance": ((covariance + covariance.T) / 2).tolist(),
            **({"degrees_of_freedom": freedom} if np.isfinite(freedom) else {}),
        }

    def save(self, path: FilePath) -> None:
        """Write a scenario (.toml) or a species table (.csv) for `spectrum run`."""
        path = Path(path)
        if path.suffix.lower() == ".toml":
            write_scenario(path, self.community, self.forcing, self.settings, self.uncertainty())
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
    stocks: Source | None = None,
    until: float | None = None,
) -> Calibration:
    """Fit traits of `community`, which holds the first guess, at its `steady_state` or in a run.

    `biomass`, `catch` and `growth` are paths or DataFrames with a column of species. `columns`
    and `units` give the headers and units of their quantities, and `area` (m2) converts totals.
    `stocks` is such a table of spawning biomass, biomass and catch. If it has years, a run through
    them is fitted, up to the year `until`; later observations are only compared.

    By default a species' max_recruitment is fitted if it has a biomass or a catch, and its search
    and intake (or the K of its curve) if it has growth; `fit` lists other traits, or maps each to
    its species.

    `within` is a prior: each first guess is right to within this factor, with a chance of 95 %.
    `trials` limits the steps tried in each of the search's two stages. `forcing`, `settings` and
    `year` are those of `steady_state`.
    """
    community, water, timing = inputs_of(community, forcing, None, settings, None)
    sources = {"biomass": biomass, "catch": catch, "growth": growth, "stocks": stocks}
    observations, notes = read_observations(community, sources, columns or {}, units or {}, area)
    return calibration_of(
        community, water, timing, observations, notes, fit, within, year, until, trials
    )


def calibration_of(
    community: Community,
    forcing: Forcing,
    settings: RunSettings,
    observations: pd.DataFrame,
    notes: list[str],
    fit: Any,
    within: float | None,
    year: float | None,
    until: float | None,
    trials: int,
) -> Calibration:
    """`calibrate`, of inputs that are already read."""
    if within is not None and not 1 < within < np.inf:
        raise InputError(f"within = {within}: must be a factor above 1")
    if trials < 1:
        raise InputError(f"trials = {trials}: must be at least 1")
    community = community.model_copy(update={"unfished": None})
    comparison: SteadyComparison | Hindcast
    if observations["year"].notna().any():
        if year is not None:
            raise InputError("a fit to series runs through all their years, so leave `year` out")
        whole, observations = hindcast_of(community, forcing, settings, observations, until)
        comparison, forcing = (
            Hindcast(whole, observations),
            forcing.with_climates(whole.forcing.climates),
        )
        # The baseline and the spin-up go with the start, so a later run must have the same.
        time = settings.time.model_copy(update={"start": whole.schedule.start})
        settings = settings.model_copy(update={"time": time})
    elif until is not None:
        raise InputError("`until` needs observations with a column of years")
    else:
        observations = observations.assign(used=True)
        comparison = SteadyComparison(forcing, settings, year, observations, community)
    require_observable(comparison.observations, comparison.most())
    unknowns = unknowns_of(fit, community, comparison.observations)
    prior = None if within is None else np.log(within) / quantile(np.inf)
    search = Search(community, comparison, unknowns, prior, trials)
    found = search.run()
    fitted, result, modelled = comparison.finish(
        search.community_at(found.point.logs), found.point.outcome
    )
    errors = errors_of(search, found)
    estimates = estimates_of(search, found.point.logs, errors)
    misfit = log_ratio(modelled, observations["observed"].to_numpy())
    observations = observations.drop(columns="period").assign(
        fitted=modelled, residual=-misfit / log_error(observations["cv"].to_numpy())
    )
    problems = _problems(found, estimates, observations[observations["used"]], result, fitted)
    for problem in problems:
        warnings.warn(problem, SpectrumWarning, stacklevel=3)
    notes = notes + comparison.notes + _followers(fitted, unknowns)
    if isinstance(comparison, Hindcast):
        notes.append(
            f"the errors allow for a correlation of {errors.autocorrelation:.2f} between the "
            "residuals of neighbouring years"
        )
    else:
        observations = observations.drop(columns=["year", "used"])
    summary = estimates, observations, found.converged, result, (*notes, *problems)
    return Calibration(fitted, *summary, forcing, settings, errors, tuple(problems))


def _followers(community: Community, unknowns: list[Unknown]) -> list[str]:
    changed = [fish for fish in community.species if (fish.name, "intake_coefficient") in unknowns]
    used = _FOLLOW_INTAKE[: 3 if community.recruitment.allocation == "demand" else 2]
    unset = [trait for trait in used if any(getattr(fish, trait) is None for fish in changed)]
    return [f"where unset, these follow the fitted intake: {', '.join(unset)}"] if unset else []


def _problems(
    found: Optimum,
    estimates: pd.DataFrame,
    observations: pd.DataFrame,
    result: xr.Dataset,
    community: Community,
) -> list[str]:
    problems = []
    if not found.converged:
        problems.append(
            "the fit did not converge; go on from its community, raise `trials`, or give `within`"
        )
    biomass, names = found.point.outcome.biomass, np.array(community.names)
    gone = biomass <= EXTINCT * biomass.sum()
    if (lost := gone & np.isin(names, observations.species)).any():
        remedies = np.where(
            np.isnan(steepness_of(community)), "reproductive_efficiency", "steepness"
        )
        problems.append(
            f"these species die out: {', '.join(names[lost])}; "
            f"raise or fit {' or '.join(np.unique(remedies[lost]))}"
        )
    steady = "outcome" in result.attrs
    if steady and not np.allclose(result["species_biomass"][0], biomass, rtol=1e-4, atol=0):
        problems.append("the fitted community has another equilibrium too, to which a run goes")
    spare = max(len(found.residuals) - len(estimates), 1)
    if chdtrc(spare, found.residuals @ found.residuals) < _UNLIKELY:
        worst = observations.loc[observations.residual.abs().idxmax()]
        when = "" if np.isnan(worst.year) else f" in {worst.year:g}"
        problems.append(
            "the fit misses the observations by more than their errors; the worst is the "
            f"{worst.quantity} of '{worst.species}'{when}, "
            f"at {worst.fitted / worst.observed:.3g} times the observed"
        )
    loose = (
        estimates[estimates.status == "not identified"].reset_index().groupby("trait", sort=False)
    )
    if listed := "; ".join(f"{trait} of {', '.join(rows.species)}" for trait, rows in loose):
        problems.append(
            f"not identified by these observations: {listed}; fit fewer, or limit them by `within`"
        )
    return problems
