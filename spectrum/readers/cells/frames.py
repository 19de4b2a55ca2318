"""A DataFrame, or a dictionary of columns, as a table."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from spectrum.errors import InputError
from spectrum.readers.cells.table import TEXT, Table
from spectrum.readers.cells.values import as_it_looks


def frame_table(source: Any, name: str | None) -> Table:
    """The columns and the index of `source`. Units stand in the headers or in `attrs["units"]`."""
    import pandas as pd

    name = name or f"the {type(source).__name__}"
    units = getattr(source, "attrs", {}).get("units", {})
    if hasattr(source, "to_dataset") and not hasattr(source, "data_vars"):
        source = source.to_dataset(name=source.name or "value")
    if hasattr(source, "data_vars"):
        units = {key: variable.attrs.get("units") for key, variable in source.variables.items()}
        source = source.to_dataframe()
    if not isinstance(source, pd.DataFrame | pd.Series | Mapping):
        raise InputError(f"{name} must be a path or a DataFrame, not {type(source).__name__}")
    if isinstance(source, pd.Series) and isinstance(units, str):
        units = {source.name: units}
    try:
        frame = pd.DataFrame(source)
    except ValueError as error:
        raise InputError(f"{name} must have a list of values for each column: {error}") from None
    if frame.empty:
        raise InputError(f"{name} has no rows")
    levels = map(frame.index.get_level_values, range(frame.index.nlevels))
    # An index of whole numbers without a name only counts the rows.
    index = [x for x in levels if x.name not in frame.columns and (x.name or x.dtype.kind != "i")]
    columns = [*index, *(column for _, column in frame.items())]
    units = units if isinstance(units, Mapping) else {}
    return Table.of(
        name,
        [_header(column.name) for column in columns],
        [str(units.get(column.name) or "") for column in columns],
        [_cells(pd.Series(column)) for column in columns],
        np.arange(len(frame)),
        decimal=".",
        row_word="row",
    )


def _header(label: Any) -> str:
    """The text of a column's label. The second of two levels is usually the unit."""
    if not isinstance(label, tuple):
        return "" if label is None else as_it_looks(str(label)).strip()
    name, *rest = (str(part) for part in label if not str(part).startswith("Unnamed:"))
    return f"{name} ({' '.join(rest)})" if any(rest) else name


def _cells(column: Any) -> Any:
    if column.dtype.kind in "fiu" and not (column.dtype.kind != "f" and column.abs().max() > 2**53):
        return column.to_numpy(dtype=float, na_value=np.nan, copy=True)
    if column.dtype.kind == "M":
        column = column.dt.tz_convert(None) if column.dt.tz else column
        text = np.datetime_as_string(column.to_numpy(), "ms").astype(TEXT)
    else:
        cells = (x.decode(errors="replace") if isinstance(x, bytes) else str(x) for x in column)
        text = np.array([as_it_looks(cell).strip() for cell in cells], dtype=TEXT)
    return np.where(column.isna().to_numpy(), "", text)
