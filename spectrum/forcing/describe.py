"""Forcing as a line of text, and as HTML."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from spectrum import display
from spectrum.forcing.climate import Climate
from spectrum.forcing.forcing import PLAUSIBLE, Forcing
from spectrum.forcing.series import Series


def as_text(forcing: Forcing) -> str:
    """The `repr` of the forcing of a place."""
    ranges = (f"{name} {_range(series)} {PLAUSIBLE[name][2]}" for name, series in _given(forcing))
    return display.one_line(
        "Forcing", _years(forcing.span), ", ".join(ranges), *_changes(forcing.climates)
    )


def as_html(forcing: Forcing) -> str:
    """What the forcing of a place holds, what is laid over it, and its notes."""
    rows = [
        (name, _range(series), PLAUSIBLE[name][2], _records(series))
        for name, series in _given(forcing)
    ]
    if forcing.water.oxygen is None:
        rows.insert(1, ("oxygen", "air saturation", "", "not given"))
    return display.card(
        f"Forcing: {_years(forcing.span)}",
        display.table(["quantity", "values", "unit", "records"], rows),
        display.notes([*_changes(forcing.climates), *forcing.notes]),
    )


def grid_as_text(forcing: Any) -> str:
    """The `repr` of a gridded forcing."""
    return display.one_line("GridForcing", *_grid_facts(forcing), *_changes(forcing.climates))


def grid_as_html(forcing: Any) -> str:
    """The files and cells of a gridded forcing, what is laid over it, and its notes."""
    rows: list[tuple[str, Any]] = [("file", path.name) for path in forcing.files]
    rows += [(f"cells: {label}", count) for label, count in forcing.counts.items()]
    return display.card(
        f"GridForcing: {'; '.join(_grid_facts(forcing))}",
        display.table(["", ""], rows),
        display.notes([*_changes(forcing.climates), *forcing.notes]),
    )


def _grid_facts(forcing: Any) -> list[str]:
    shape = " x ".join(map(str, forcing.grid.shape))
    cells = f"{len(forcing.cells)} cells of a {shape} {forcing.grid.kind} grid"
    return [cells, _years(forcing.span)]


def _given(forcing: Forcing) -> Iterator[tuple[str, Series]]:
    every = {**forcing.water._asdict(), "plankton": forcing.plankton}
    return ((name, series) for name, series in every.items() if series is not None)


def _range(series: Series) -> str:
    ends = (f"{pick(series.values):.4g}" for pick in (np.nanmin, np.nanmax))
    return " to ".join(dict.fromkeys(ends))


def _records(series: Series) -> str:
    count = len(series.time)
    if count == 1:
        return "constant"
    return f"{count}, repeating" if series.cyclic else f"{count}, {_years(series.span)}"


def _years(span: tuple[float, float] | None) -> str:
    return "any year" if span is None else f"{span[0]:.6g} to {span[1]:.6g}"


def _changes(climates: Sequence[Climate]) -> list[str]:
    given = (climate.model_dump(exclude_defaults=True) for climate in climates)
    return [f"with {display.brief(keys)[1:-1]}" for keys in given if keys]
