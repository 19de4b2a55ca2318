"""Observed biomasses, catches and growth, as one table in the model's units."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from spectrum.community.community import Community
from spectrum.errors import InputError, SpectrumWarning, suggestion
from spectrum.readers.columns import Array, Columns, Quantity, factor_to
from spectrum.readers.names import required_name
from spectrum.readers.options import ReadOptions
from spectrum.readers.table.times import read_times

USUAL_CV = {"biomass": 0.2, "spawning_biomass": 0.2, "catch": 0.2, "weight": 0.1}
"""The error of an observation that states none, as a share of it."""

_CURVE_SHARES = np.array([0.1, 0.3, 0.55, 0.8])
"""A von Bertalanffy curve is met where it has these shares of its asymptotic weight."""

_GRAMS, _YEARS = factor_to("g"), factor_to("year")
_COMMON = {"species": Quantity("name speciesname"), "cv": Quantity("")}
_RANGE = {
    "smallest": Quantity("cutoff biomasscutoff minweight minimumweight", _GRAMS, "g"),
    "largest": Quantity("maxweight maximumweight", _GRAMS, "g"),
}
_GROWTH = {
    "age": Quantity("", _YEARS, "year"),
    "weight": Quantity("mass meanweight weightatage", _GRAMS, "g"),
    "asymptotic_weight": Quantity("winf woo", _GRAMS, "g"),
    "asymptotic_length": Quantity("linf loo", factor_to("cm"), "cm"),
    "growth_rate": Quantity("k kvb", factor_to("1/year"), "1/year"),
    "age_at_zero": Quantity("t0 to", _YEARS, "year"),
    "length_coefficient": Quantity("a"),
    "length_exponent": Quantity("b"),
}


def read_observations(
    community: Community,
    sources: Mapping[str, Any],
    columns: Mapping[str, str | None],
    units: Mapping[str, str],
    area: float | None,
) -> tuple[pd.DataFrame, list[str]]:
    """A row for each observation in `sources` (by their arguments), and notes on them."""
    if area is not None and not 0 < area < np.inf:
        raise InputError(f"area = {area}: must be a positive number of m2")
    per_area = community.per_area
    tables = {
        "biomass": {"biomass": _stock("biomassobserved", "", per_area, area), **_RANGE},
        "catch": {
            "catch": _stock("catches yield yieldobserved", "/year", per_area, area),
            **_RANGE,
        },
        "growth": _GROWTH,
        "stocks": {
            "spawning_biomass": _stock("ssb spawningstockbiomass stocksize", "", per_area, area),
            "biomass": _stock("totalbiomass tsb tb biomassobserved", "", per_area, area),
            "catch": _stock("catches yield totalcatch", "/year", per_area, area, yearly=True),
            "landings": _stock("", "/year", per_area, area, yearly=True),
            **_RANGE,
        },
    }
    known = [*_COMMON, *(name for quantities in tables.values() for name in quantities)]
    for name in {*columns, *units} - set(known):
        raise InputError(f"unknown quantity '{name}'; {suggestion(name, known)}")
    parts: list[pd.DataFrame] = []
    notes: list[str] = []
    for kind, source in sources.items():
        if source is None:
            continue
        quantities = {**_COMMON, **tables[kind]}
        given = Columns(
            _as_table(source, kind),
            f"the {kind} table",
            quantities,
            *(
                {key: value for key, value in d.items() if key in quantities}
                for d in (columns, units)
            ),  # type: ignore[arg-type]
        )
        if kind == "stocks":
            part = _series(given, notes)
        else:
            part = _growth(given) if kind == "growth" else _stocks(given, kind)
        if part.empty:
            raise InputError(f"{given.table.name} has no observation of {kind}")
        parts.append(_completed(part, given, community.names, notes))
    if not parts:
        raise InputError("there is nothing to fit to; give stocks, biomass, catch or growth")
    shown = [
        "species",
        "quantity",
        "year",
        "period",
        "age",
        "smallest",
        "largest",
        "cv",
        "observed",
    ]
    return pd.concat(parts, ignore_index=True).reindex(columns=shown), notes


def _stock(
    spellings: str, per_time: str, per_area: bool, area: float | None, yearly: bool = False
) -> Quantity:
    """An imported model's stocks are totals, and ours are per m2; `area` converts between them.

    A `yearly` amount may leave out "per year", as the tables of stock assessments do.
    """
    total, dense = factor_to(f"g{per_time}"), factor_to(f"g/m**2{per_time}")
    amount = _stock("", "", per_area, area) if yearly else None
    own, other, power = (dense, total, -1) if per_area else (total, dense, 1)

    def factor(unit: str) -> float | None:
        converted = other(unit)
        found = own(unit) or (converted * area**power if converted and area else None)
        return found or (amount.unit(unit) if amount and amount.unit else None)

    example = f"g/m2{per_time}" if per_area else f"t{per_time}"
    hint = f"; {'a total' if per_area else 'an amount per area'} needs `area`"
    return Quantity(spellings, factor, example, hint if area is None else "")


def _as_table(source: Any, kind: str) -> Any:
    """A number for each species may stand in place of a table."""
    if isinstance(source, Mapping) and not any(map(np.ndim, source.values())):
        source = pd.Series(source)
    if isinstance(source, pd.Series) and kind in ("biomass", "catch"):
        return {"species": source.index, kind: source.to_numpy()}
    return source


def _stocks(given: Columns, kind: str) -> pd.DataFrame:
    given.require(kind)
    observed = given.scaled(kind)
    smallest = np.nan_to_num(given.scaled("smallest"))
    largest = np.nan_to_num(given.scaled("largest"), nan=np.inf)
    given.refuse(observed < 0, kind, "must not be negative; leave a missing value blank")
    given.refuse(smallest < 0, "smallest", "must not be negative")
    given.refuse(largest <= smallest, "largest", "must be above the smallest weight")
    if (zero := observed == 0).any():
        _warn(
            f"left out {zero.sum()} {kind} of zero, which a fit to logs cannot use; the first is "
            + given.table.place(int(zero.argmax()))
        )
    table = {"quantity": kind, "observed": observed, "smallest": smallest, "largest": largest}
    return pd.DataFrame(table)[observed > 0]


def _series(given: Columns, notes: list[str]) -> pd.DataFrame:
    """Each kind of stock that the table has, at the year of its row."""
    given.require("spawning_biomass", "biomass", "catch", "landings")
    if "catch" in given:
        given.found.pop("landings", None)
    times = read_times(given.table, ReadOptions(), [])
    if times.cyclic:
        raise InputError(f"{given.table.name} has months or days, but no years")
    kinds = [x for x in ("spawning_biomass", "biomass", "catch", "landings") if x in given]
    part = pd.concat([_stocks(given, kind) for kind in kinds]).replace("landings", "catch")
    part.loc[part.quantity == "spawning_biomass", ["smallest", "largest"]] = 0.0, np.inf
    if "landings" in given:
        notes.append("the landings are taken as the whole catch")
    if not times.columns:
        return part
    given.found |= {f"time {n}": column for n, column in enumerate(times.columns)}
    if (undated := np.isnan(times.middle) & np.isin(np.arange(len(given.table)), part.index)).any():
        raise InputError(f"{given.table.place(int(undated.argmax()))} has no year")
    for kind in {"catch", "landings"}.intersection(kinds):
        if not any(factor_to(rate)(given.unit(kind)) for rate in ("g/year", "g/m**2/year")):
            part.loc[part.quantity == "catch", "observed"] /= times.period or 1.0
    begins = np.round(times.middle - times.period / 2, 9)
    return part.assign(year=begins[part.index], period=times.period or 1.0)


def _growth(given: Columns) -> pd.DataFrame:
    given.require("age", "growth_rate")
    parts = [_weights_at_age(given)] if "age" in given else []
    parts += [_von_bertalanffy(given)] if "growth_rate" in given else []
    return pd.concat(parts).assign(quantity="weight")


def _weights_at_age(given: Columns) -> pd.DataFrame:
    given.require("weight")
    age, weight = given.scaled("age"), given.scaled("weight")
    stated = ~np.isnan(weight)
    given.refuse(weight <= 0, "weight", "must be positive; leave a missing value blank")
    given.refuse(
        stated & ~(age > 0), "age", "must be the time since the egg, such as 0.5 for an 0-group"
    )
    return pd.DataFrame({"age": age, "observed": weight})[stated]


def _von_bertalanffy(given: Columns) -> pd.DataFrame:
    given.require("asymptotic_weight", "asymptotic_length")
    for name in ("growth_rate", "asymptotic_weight", "asymptotic_length", "length_coefficient"):
        given.refuse(given.numbers(name) <= 0, name, "must be positive")
    rate, start = given.scaled("growth_rate"), np.nan_to_num(given.scaled("age_at_zero"))
    stated, exponent = ~np.isnan(rate), given.numbers("length_exponent")
    given.refuse(abs(exponent - 3) > 2, "length_exponent", "must be between 1 and 5")
    from_length = (
        given.numbers("length_coefficient") * given.scaled("asymptotic_length") ** exponent
    )
    asymptote = given.scaled("asymptotic_weight")
    asymptote = np.where(np.isnan(asymptote), from_length, asymptote)
    given.refuse(
        stated & np.isnan(asymptote), "growth_rate", "needs w_inf, or l_inf with both a and b"
    )
    lengths = _CURVE_SHARES ** (1 / np.nan_to_num(exponent, nan=3.0)[:, np.newaxis])
    ages = start[:, np.newaxis] - np.log1p(-lengths) / rate[:, np.newaxis]
    given.refuse(ages[:, -1] <= 0, "age_at_zero", "has the fish grown before they hatch")
    points = pd.DataFrame(
        {"age": ages.ravel(), "observed": np.outer(asymptote, _CURVE_SHARES).ravel()},
        np.repeat(np.arange(len(rate)), len(_CURVE_SHARES)),
    )
    return points[points.age > 0]


def _completed(
    part: pd.DataFrame, given: Columns, names: list[str], notes: list[str]
) -> pd.DataFrame:
    """`part`, whose index holds rows of `given`, with their species and errors."""
    given.require("species")
    table = given.table
    cv: Array = given.numbers("cv") / (
        100 if table.units.get(given.found.get("cv", "")) == "%" else 1
    )
    given.refuse((cv <= 0) | (cv > 3), "cv", "must be a share above 0, such as 0.2 or 20%")
    labels = table.text(given.found["species"])
    species = [required_name(labels[row], names, "species", table.place(row)) for row in part.index]
    notes += table.notes
    for quantity in part.quantity[np.isnan(cv[part.index])].unique():
        notes.append(f"a {quantity} without a cv is taken to have one of {USUAL_CV[quantity]}")
    if unread := [c for c in table.columns if c and c not in given.found.values()]:
        _warn(f"{table.name}: these columns are not used: {', '.join(unread[:12])}")
    cv = np.where(np.isnan(cv[part.index]), part.quantity.map(USUAL_CV), cv[part.index])
    part = part.assign(species=species, cv=cv)
    alike = part.columns.intersection(["species", "quantity", "year", "smallest", "largest"])
    if (part.duplicated(alike) & (part.quantity != "weight")).any():
        rows = "rows of one species" + " and year" * ("year" in alike)
        series = "year" not in alike and table.find("year")
        hint = "; to fit a series of years, give it as `stocks`" if series else ""
        _warn(f"{table.name}: {rows} count as repeated measurements, and are not added{hint}")
    return part


def _warn(message: str) -> None:
    warnings.warn(message, SpectrumWarning, stacklevel=5)
