"""Fit the model's physiology to measured oxygen uptake."""

import warnings
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from spectrum.analysis.calibration.respirometry_curves import (
    COLDEST,
    HIGHEST_P50,
    HOTTEST,
    RESTING_TRAITS,
    SUPPLY_TRAITS,
    Unknowns,
    measurements,
)
from spectrum.analysis.calibration.uncertainty import ClusteredErrors, quantile
from spectrum.community.sections import Physiology
from spectrum.community.species import Animal
from spectrum.errors import InputError, SpectrumWarning
from spectrum.physiology.budgets import Number
from spectrum.physiology.oxygen import AIR_SATURATION, SupplyCurve
from spectrum.readers.columns import Array, Source
from spectrum.readers.respirometry import MEASURED, read_respirometry

# A trait is not identified if its 95 % interval is wider than this; the others, a factor of four.
_WIDEST = {
    "metabolism_exponent": 0.5,
    "supply_exponent": 0.5,
    "activation_energy": 0.6,
    "optimal_temperature": 10.0,
    "lethal_temperature": 10.0,
}
_WIDEST_RATIO = 4.0
_LIMITS = {
    "optimal_temperature": (COLDEST, HOTTEST),
    "lethal_temperature": (COLDEST, HOTTEST),
    "p50": (0.0, HIGHEST_P50),
    "metabolism_exponent": (0.0, 2.0),
    "supply_exponent": (0.0, 2.0),
}
_FEWEST_FISH = 4


@dataclass(frozen=True, eq=False)
class PhysiologyFit:
    """What `fit_physiology` found."""

    traits: dict[str, float]
    """For `individual(..., **traits)` or `Community.with_settings({"traits": traits})`."""
    estimates: pd.DataFrame
    """For each trait: estimate, standard_error, lower and upper (95 %), unit and status."""
    observations: pd.DataFrame
    """Each measurement, observed and fitted: mg O2/h for the whole fish, or kPa for Pcrit."""
    scatter: dict[str, float]
    """The root mean square of ln(observed / fitted), for each quantity."""
    converged: bool
    supply_curve: SupplyCurve
    notes: tuple[str, ...]
    """How the table was read, and every warning of the fit."""

    def predict(
        self, weight: Number, temperature: Number, oxygen: Number = AIR_SATURATION
    ) -> dict[str, Number]:
        """'resting' and 'maximum' (mg O2/h) and 'pcrit' (kPa), at g, degC and kPa."""
        conditions = (np.multiply(value, 1.0) for value in (weight, temperature, oxygen))
        return measurements(self.traits, self.supply_curve, *conditions)

    def traits_with_intake(self, critical_feeding_level: float | None = None) -> dict[str, float]:
        """`traits`, and the intake at which this feeding level (default: 0.1) pays for resting."""
        if "metabolism_coefficient" not in self.traits:
            raise InputError("an intake can only be matched to a fit that has resting rates")
        given = {"critical_feeding_level": critical_feeding_level}
        usual = Animal.parse({} if critical_feeding_level is None else given)
        needed = usual.critical_feeding_level * (1 - usual.digestion_cost - usual.egestion)
        return self.traits | {
            "intake_coefficient": self.traits["metabolism_coefficient"] / needed,
            "intake_exponent": self.traits["metabolism_exponent"],
        }

    def __repr__(self) -> str:
        return "\n".join([self.estimates.to_string(float_format="{:.4g}".format), *self.notes])


def fit_physiology(
    table: Source,
    *,
    columns: Mapping[str, str | None] | None = None,
    units: Mapping[str, str] | None = None,
    where: Mapping[str, Any] | None = None,
    salinity: float | None = None,
    fixed: Mapping[str, float] | None = None,
    free: Collection[str] = (),
    supply_curve: SupplyCurve = "exponential",
) -> PhysiologyFit:
    """Fit resting metabolism and oxygen supply to a respirometry `table`: a path or a DataFrame.

    It has the quantities weight, temperature, and resting or maximum uptake; and may have oxygen,
    pcrit, salinity, individual and species. `columns` names their headers where those are unusual
    (None ignores one), `units` gives their units where the headers do not, and `where` picks rows
    by value. `fixed` holds traits at given values, and `free` fits 'dome_shape' or 'p50' too.
    """
    curve = Physiology.parse({"supply_curve": supply_curve}).supply_curve
    rows, notes = read_respirometry(table, columns, units, where, salinity)
    fixed = {name: value for name, value in (fixed or {}).items() if value is not None}
    unknowns = Unknowns(rows, fixed, [free] if isinstance(free, str) else free, curve)
    if not 0 < len(unknowns.names) < len(rows):
        raise InputError(
            f"{len(rows)} measurements cannot fit {len(unknowns.names)} traits; see `fixed`"
        )
    kinds = pd.Categorical(rows.quantity, MEASURED).codes
    conditions = rows[["weight", "temperature", "oxygen"]].to_numpy().T
    observed = rows.observed.to_numpy()

    def misfit(coordinates: Array) -> Array:
        found = measurements(unknowns.traits(coordinates), curve, *conditions)
        with np.errstate(divide="ignore"):
            return np.log(np.choose(kinds, [found.get(q, np.nan) for q in MEASURED]) / observed)

    solution = _solve(misfit, unknowns, kinds)
    errors = ClusteredErrors(solution.jac, solution.fun, rows.individual.to_numpy())
    estimates = _estimates(unknowns, solution.x, errors, rows)
    estimates.loc[estimates.index.isin(list(fixed)), "status"] = "fixed"
    if list(estimates.status.reindex(["lethal_temperature", "dome_shape"])) == [
        "fitted",
        "assumed",
    ]:
        estimates.loc["lethal_temperature", "status"] = "given dome_shape"
    problems = _problems(estimates, unknowns, rows)
    if not solution.success:
        problems.insert(0, "the fit did not converge; hold some traits with `fixed`")
    for problem in problems:
        warnings.warn(problem, SpectrumWarning, stacklevel=2)
    left = pd.Series(misfit(solution.x))
    return PhysiologyFit(
        {name: float(value) for name, value in unknowns.traits(solution.x).items()},
        estimates,
        rows.assign(fitted=observed * np.exp(left)),
        {str(name): float(np.sqrt((part**2).mean())) for name, part in left.groupby(rows.quantity)},
        bool(solution.success),
        curve,
        (*notes, *problems),
    )


def _solve(misfit: Callable[[Array], Array], unknowns: Unknowns, kinds: Any) -> Any:
    """Least squares, with each kind of measurement weighted by its own scatter."""
    start, scatter = unknowns.start.copy(), np.ones(len(kinds))
    # Pcrit is infinite where supply cannot meet resting demand.
    for _ in range(60):
        if np.isfinite(misfit(start)).all():
            break
        start[unknowns.names.index("supply_coefficient")] += 0.5
    else:
        raise InputError("the fixed traits leave no oxygen supply at some measured temperatures")
    for _ in range(3):
        solution = least_squares(
            lambda x, scale: misfit(x) / scale,
            start,
            bounds=(unknowns.lower, unknowns.upper),
            x_scale="jac",
            args=(scatter,),
            max_nfev=300,
        )
        start, squares = solution.x, misfit(solution.x) ** 2 + 1e-18
        # A kind with few measurements borrows the scatter of the others.
        pooled = squares.sum() / (len(kinds) - len(start))
        scatter = np.sqrt((np.bincount(kinds, squares) + 3 * pooled) / (np.bincount(kinds) + 3))
        scatter = scatter[kinds]
    return solution


def _estimates(
    unknowns: Unknowns, best: Array, errors: ClusteredErrors, rows: pd.DataFrame
) -> pd.DataFrame:
    kinds = set(rows.quantity)

    def reported(points: Array) -> dict[str, Any]:
        t = unknowns.traits(np.clip(points.T, unknowns.lower, unknowns.upper).T)
        shown = {name: t[name] for name in (*RESTING_TRAITS, *SUPPLY_TRAITS) if name in t}
        if "resting" in kinds and len(kinds) > 1:
            at_best = measurements(t, unknowns.curve, 1.0, t["optimal_temperature"], AIR_SATURATION)
            if "maximum" in kinds:
                shown["aerobic_scope"] = at_best["maximum"] / at_best["resting"]
            if "pcrit" in kinds or "p50" in unknowns.names:
                shown["pcrit"] = at_best["pcrit"]
        return shown

    table = {}
    for name, value in reported(best).items():
        row = {"estimate": float(value), "standard_error": np.nan, "lower": np.nan, "upper": np.nan}
        status = "assumed"
        if name not in unknowns.held and name not in unknowns.lacking:
            with np.errstate(invalid="ignore", over="ignore"):
                row |= _interval(lambda x, key=name: reported(x)[key], best, errors)  # type: ignore[misc]
            status = "fitted" if _is_narrow(name, row["lower"], row["upper"]) else "not identified"
        unit = Animal.model_fields[name].json_schema_extra["unit"]  # type: ignore[index]
        table[name] = {**row, "unit": unit, "status": status}
    estimates = pd.DataFrame.from_dict(table, orient="index").rename_axis("trait")
    if "supply_coefficient" in unknowns.names:
        estimates.loc[_beyond_the_data(estimates, rows), "status"] = "not identified"
    return estimates


def _interval(
    trait: Callable[[Array], Array], best: Array, errors: ClusteredErrors
) -> dict[str, Any]:
    """The standard error of `trait`, and its extremes over the coordinates' 95 % ellipsoid."""
    covariance = errors.covariance
    steps = 1e-3 * np.sqrt(np.diag(covariance)) + 1e-9

    def gradient(point: Array) -> Array:
        around = point[:, np.newaxis]
        return (trait(around + np.diag(steps)) - trait(around - np.diag(steps))) / (2 * steps)

    slope = gradient(best)
    variance = slope @ covariance @ slope
    if slope[errors.loose].any() or not 0 < variance < np.inf:
        return {"standard_error": np.inf}
    reach = quantile(errors.degrees_of_freedom(slope))
    reached = [trait(best)]
    for direction in (-slope, slope):
        side = np.sign(direction @ slope)
        for _ in range(3):
            spread = direction @ covariance @ direction
            if not 0 < spread < np.inf:
                break
            point = best + reach * covariance @ direction / np.sqrt(spread)
            reached.append(trait(point))
            direction = side * gradient(point)
    return {"standard_error": np.sqrt(variance), "lower": min(reached), "upper": max(reached)}


def _is_narrow(name: str, lower: float, upper: float) -> bool:
    least, most = _LIMITS.get(name, (-np.inf, np.inf))
    within = lower > least + 1e-6 and upper < most - 1e-6
    if name in _WIDEST:
        return within and upper - lower <= _WIDEST[name]
    return within and upper <= _WIDEST_RATIO * lower


def _beyond_the_data(estimates: pd.DataFrame, rows: pd.DataFrame) -> list[str]:
    """The fitted temperatures that only the dome's assumed shape puts where they are."""
    measured, names = rows.temperature[rows.quantity != "resting"], []
    peak = estimates.loc["optimal_temperature"].to_dict()
    if peak["status"] != "assumed" and not measured.min() <= peak["estimate"] <= measured.max():
        names += ["optimal_temperature", "aerobic_scope", "pcrit"]
    if np.fmax(peak["upper"], peak["estimate"]) >= measured.max():
        names.append("lethal_temperature")
    return [name for name in names if estimates.status.get(name) == "fitted"]


def _problems(estimates: pd.DataFrame, unknowns: Unknowns, rows: pd.DataFrame) -> list[str]:
    problems = [
        f"{name} is not identified, as {reason}; it is held at {estimates.estimate[name]:.3g}"
        for name, reason in unknowns.lacking.items()
    ]
    if loose := list(estimates.index[estimates.status == "not identified"]):
        temperatures = f"{rows.temperature.min():.3g} to {rows.temperature.max():.3g} degC"
        weights = f"{rows.weight.min():.4g} to {rows.weight.max():.4g} g"
        problems.append(
            f"not identified by these data: {', '.join(loose)}; use the traits only within "
            f"{temperatures} and {weights}, or give known values in `fixed`"
        )
    if (estimates.status == "given dome_shape").any():
        problems.append(
            "lethal_temperature and its error hold only for the assumed dome_shape, with which it "
            "may move by ten degrees; give either in `fixed`, or put dome_shape in `free`"
        )
    if (rows.quantity == "resting").all():
        problems.append("there is no maximum rate or Pcrit, so oxygen supply is not fitted")
    elif not (rows.quantity == "resting").any():
        problems.append("there is no resting rate, so metabolism is not fitted")
    if (fish := rows.individual.nunique()) < _FEWEST_FISH:
        problems.append(f"{fish} fish are too few for standard errors that hold for the species")
    return problems
