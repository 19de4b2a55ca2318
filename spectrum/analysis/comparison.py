"""Scenarios against a control, species by species."""

import os
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from spectrum.analysis.diagnostics.controls import in_shared_years, paired
from spectrum.analysis.diagnostics.named import as_result, listed_names, named
from spectrum.analysis.diagnostics.pooling import pooled
from spectrum.analysis.diagnostics.records import ratio, species_names, units_of
from spectrum.analysis.diagnostics.scenarios import BAND_NAME, by_scenario, most_draws, over_draws
from spectrum.analysis.diagnostics.seasons import comparable
from spectrum.analysis.diagnostics.text import aligned, printable, relative_change, rounded
from spectrum.errors import InputError, SpectrumWarning, suggestion

Result: TypeAlias = xr.Dataset | str | os.PathLike[str]
Results: TypeAlias = Result | Sequence[Result] | Mapping[str, Result]

ALL_SPECIES = "all species"
_USUAL = {
    "species_biomass": ("species_biomass",),
    "spawning_biomass": ("spawning_biomass",),
    "species_catch": ("species_catch",),
    "adult_weight": ("biomass", "maturity"),
    "mean_depth": ("mean_depth",),
}
"""What is compared by default, and the variables that each needs."""
_ADDITIVE = (
    *("biomass", "species_biomass", "spawning_biomass"),
    *("catch", "species_catch", "species_production"),
)
"""These get a row for all species together."""
_ROUNDING = 1e-6


def compare(
    results: Results,
    control: str | None = None,
    *,
    years: float | tuple[float, float] | None = None,
    variables: str | Iterable[str] | None = None,
) -> pd.DataFrame:
    """A row for each variable, species and scenario, with its value and the control's.

    `results` is an ensemble, or several results or paths in a list or by name. `control` names a
    scenario (default: "control", else the first). Values are means from the start of the first of
    `years` to the end of the last (default: the last year that all have). `variables` are names
    of variables or diagnostics (default: biomass, spawning biomass, catch, adult weight, depth).
    Draws give medians, and the 5 and 95 % quantiles of each draw's change from its own control.
    """
    return Comparison.of(results, control, years, variables).table


class Comparison(NamedTuple):
    """The table of `compare`, and the runs behind it. The control is the first."""

    runs: dict[str, xr.Dataset]
    table: pd.DataFrame

    @classmethod
    def of(cls, results: Results, control: str | None, years: Any, variables: Any) -> "Comparison":
        """Carry out `compare`."""
        runs = _control_first(dict(_scenarios(results)), control)
        _check_alike(runs)
        shared = {name: _in_years(run, years) for name, run in in_shared_years(runs).items()}
        period = max((run["year"].values for run in shared.values()), key=lambda x: (len(x), x[-1]))
        names = listed_names(variables or ()) or _usual_variables(shared.values())
        table = pd.DataFrame([row for name in names for row in _rows(shared, name)])
        table.insert(3, "first_year", period[0])
        table.insert(4, "last_year", period[-1])
        if all(most_draws(run) == 1 for run in runs.values()):
            table = table.drop(columns=table.filter(regex="_q05|_q95").columns)
        return cls(runs, table)

    @property
    def heading(self) -> str:
        """What was compared, and when."""
        first, last = self.table.loc[0, ["first_year", "last_year"]]
        when = f"in {first:.7g}" if first == last else f"in the mean of {first:.7g} to {last:.7g}"
        draws = max(map(most_draws, self.runs.values()))
        spread = f": medians of {draws} draws, with their {BAND_NAME} range" * (draws > 1)
        return f"Change from '{printable(next(iter(self.runs)), 48)}' {when}{spread}"

    def text(self) -> str:
        """The table for a terminal, a variable at a time."""
        parts = [self.heading]
        for (name, unit), rows in self.table.groupby(["variable", "unit"], sort=False):
            lines = [["species", "scenario", "control", "value", "change"]]
            for _, row in rows.iterrows():
                names = printable(row["species"], 24), printable(row["scenario"], 48)
                values = (rounded(row[key], 3) for key in ("control", "value"))
                lines.append([*names, *values, _change(row)])
            title = name.replace("_", " ") + f" ({unit})" * (unit not in ("", "1"))
            parts.append(f"{title}\n{aligned(lines, labels=2)}")
        return "\n\n".join(parts)


def _change(row: pd.Series) -> str:
    def shown(ending: str) -> str:
        if np.isnan(row["change_percent"]):
            return f"{row['difference' + ending]:+z.3g}".replace("+nan", "-")
        return relative_change(1 + row["change_percent" + ending] / 100)

    band = f" ({shown('_q05')} to {shown('_q95')})" if "difference_q05" in row else ""
    return shown("") + band


def _scenarios(results: Results) -> Iterator[tuple[str, xr.Dataset]]:
    if isinstance(results, xr.Dataset | str) or not isinstance(results, Mapping | Sequence):
        results = [results]
    if not isinstance(results, Mapping):
        results = dict(zip(names_of(results), results, strict=True))
    for label, given in results.items():
        scenarios = by_scenario(as_result(given))
        for name, run in scenarios.items():
            both = f"{label}: {name}" if len(results) > 1 else name
            yield both if len(scenarios) > 1 else str(label), run


def names_of(results: Sequence[Result]) -> list[str]:
    """The files' names, or their paths if those are needed, or else numbers."""
    paths = [x.encoding.get("source") if isinstance(x, xr.Dataset) else x for x in results]
    numbers = [str(number) for number in range(1, len(paths) + 1)]
    if not all(isinstance(path, str | os.PathLike) for path in paths):
        return numbers
    options = [Path(path).stem for path in paths], list(map(str, paths)), numbers  # type: ignore[arg-type]
    return next(names for names in options if len({*names}) == len(names))


def _control_first(runs: dict[str, xr.Dataset], control: str | None) -> dict[str, xr.Dataset]:
    if len(runs) < 2:
        raise InputError(
            "a comparison needs two scenarios: several results, or one with ensemble.members"
        )
    if control is None:
        control = "control" if "control" in runs else next(iter(runs))
    if not isinstance(control, str):
        raise InputError("control is the name of one of the scenarios; put it among the results")
    if control not in runs:
        raise InputError(f"no scenario is called '{control}'; {suggestion(control, runs)}")
    return {control: runs[control], **runs}


def _check_alike(runs: Mapping[str, xr.Dataset]) -> None:
    (first, control), *others = runs.items()
    for name, run in others:
        if unlike := {*species_names(run)} ^ {*species_names(control)}:
            raise InputError(f"only one of {first} and {name} has the species '{min(unlike)}'")
        areas = [one.variables.get("cell_area", xr.Variable((), 0)) for one in (control, run)]
        if not areas[0].equals(areas[1]):
            message = f"{first} and {name} cover different areas"
            warnings.warn(message, SpectrumWarning, stacklevel=4)


def _in_years(run: xr.Dataset, years: Any) -> xr.Dataset:
    if years is None:
        run = run.isel(time=comparable(run))
        wanted = run["year"].values > run["year"].values[-1] - 1 + _ROUNDING
    elif np.shape(years) not in ((), (2,)) or not all(map(np.isreal, np.atleast_1d(years))):
        raise InputError("years must be one year, or the first and the last, as in (2091, 2100)")
    else:
        have, (first, last) = run["year"].values, np.broadcast_to(years, 2)
        wanted = (have > first - _ROUNDING) & (have < last + 1 - _ROUNDING)
        reach = max(np.diff(have).max(initial=0.0), 1.0) - _ROUNDING
        inside = have[0] - reach < first and last < have[-1] + reach
        if len(have) == 1:
            return run
        if not (inside and wanted.any()):
            problem = "hold no record" if inside else "are not covered"
            raise InputError(
                f"the years {first:g} to {last:g} {problem}; "
                f"the scenarios share {len(have)} records from {have[0]:g} to {have[-1]:g}"
            )
    return run.isel(time=np.flatnonzero(wanted))


def _usual_variables(runs: Iterable[xr.Dataset]) -> list[str]:
    runs = list(runs)
    names = [name for name, needs in _USUAL.items() if all({*needs} <= {*run} for run in runs)]
    if "species_catch" in names and not any((run["species_catch"] > 0).any() for run in runs):
        names.remove("species_catch")
    return names or ["total_biomass"]


def _rows(runs: Mapping[str, xr.Dataset], name: str) -> Iterator[dict[str, Any]]:
    (first, control), *others = ((key, _means(run, name)) for key, run in runs.items())
    for species, reference in control.items():
        unit = units_of(reference)
        for scenario, means in others:
            values = means[species]
            if units_of(values) != unit:
                raise InputError(
                    f"{name} is in {unit} in {first}, and in {units_of(values)} in {scenario}"
                )
            twin = paired(reference, values)
            row = {"variable": name, "species": species, "scenario": scenario, "unit": unit}
            row["control"], row["value"] = (
                over_draws(x, [0.5]).item() for x in (reference, values)
            )
            percent = 100 * (ratio(values, twin) - 1) * (np.nan if unit == "degC" else 1.0)
            for key, change in (("difference", values - twin), ("change_percent", percent)):
                low, median, high = over_draws(change).values
                row |= {key: median, f"{key}_q05": low, f"{key}_q95": high}
            yield row


def _means(run: xr.Dataset, name: str) -> dict[str, xr.DataArray]:
    """The mean over the records of each species, and of their total, by any draws."""
    given = named(run, name)
    values = pooled(run, given, {"time", "species", "member"})
    if extra := {*values.dims} - {"time", "species", "member"}:
        raise InputError(f"{name} has a value for each {extra.pop()}, so it cannot be compared")
    if "flag_values" in given.attrs:
        raise InputError(f"{name} is a category, so it cannot be compared")
    values = values.mean("time", keep_attrs=True).compute() if "time" in values.dims else values
    if "species" not in values.dims:
        return {ALL_SPECIES: values}
    means = {x: values.isel(species=k, drop=True) for k, x in enumerate(species_names(values))}
    if len(means) > 1 and name in _ADDITIVE:
        means.setdefault(ALL_SPECIES, values.sum("species", keep_attrs=True))
    return means
