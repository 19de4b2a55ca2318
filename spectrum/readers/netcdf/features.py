"""Observations in netCDF (CF's features, Argo, OceanSITES) as tables with a row for each sample."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from spectrum.errors import InputError
from spectrum.forcing.series import Series
from spectrum.readers.cells.table import TEXT, Table
from spectrum.readers.netcdf import axis
from spectrum.readers.netcdf.layout import Layout, ragged_links
from spectrum.readers.netcdf.store import StoredVariable
from spectrum.readers.netcdf.terrain import follows_terrain

_MOST_SAMPLES = 20_000_000


def are_samples(layout: Layout, has_flags: bool) -> bool:
    """Whether a variable holds measurements at points, and not the means of a model's cells."""
    store, data, depth = layout.store, layout.data, layout.depth
    time, deep, place = (set(layout.dims_of(v)) for v in (layout.time, depth, layout.latitude))
    if depth is not None and follows_terrain(depth):
        return False
    if set(data.dims) & set(ragged_links(store)) or len(time) > 1:
        return True
    is_moving = place <= time and bool(time & (deep | place))
    are_casts = bool(place) and place < deep and time <= place and _is_feature(layout)
    if is_moving or are_casts:
        return True
    if np.prod(data.shape) > _MOST_SAMPLES or (depth is not None and store.bounds_of(depth)):
        return False
    is_one_place = all(size == 1 or dim in time | deep for dim, size in data.sizes.items())
    has_levels = any(data.sizes[dim] > 1 for dim in deep)
    is_measured = _is_feature(layout) and (is_one_place or has_levels)
    if is_one_place and not is_measured:
        is_measured = has_flags or (has_levels and bool(time) and _has_holes(data, [*time, *deep]))
    return is_measured and _period(layout) is not None


def _has_holes(data: StoredVariable, order: list[str]) -> bool:
    """Sensors fail one by one, but a model's levels are wet or dry for good."""
    lost = data.is_fill(data.raw(order=order)).reshape(data.sizes[order[0]], -1)
    return len(np.unique(lost[~lost.all(axis=1)], axis=0)) > 1


def _is_feature(layout: Layout) -> bool:
    kinds = (
        str(layout.store.attrs.get(key)) for key in ("featureType", "cdm_data_type", "data_type")
    )
    return bool(re.search(r"(?i)time.?series|profile|traject|station|point", " ".join(kinds)))


def _period(layout: Layout) -> tuple[float, Series | None] | None:
    """The span (years) of which each record is the mean, and their axis; None if uneven."""
    if layout.time is None or len(layout.dims_of(layout.time)) != 1:
        return 0.0, None
    try:
        records = axis.read_records(layout.store, layout.data, layout.time, layout.time_unit, {})
        times = axis.join([records], [])
    except InputError:  # samples may share a time, or lack one
        return 0.0, None
    if times.edges is None:
        return None if times.cyclic else (0.0, None)
    is_annual = np.allclose(
        times.edges, np.arange(len(times.edges)) + round(times.edges[0]), 0, 1e-6
    )
    return (1.0, times) if is_annual else (1 / 12, times) if times.is_monthly else None


def as_table(
    layout: Layout,
    measured: Sequence[StoredVariable],
    is_wanted: Callable[[StoredVariable], bool],
    dims: Sequence[str],
) -> Table:
    """The variables `measured`, their coordinates, those wanted, and the index along `dims`."""
    store, data = layout.store, layout.data
    roles = {"time": layout.time, "latitude": layout.latitude, "longitude": layout.longitude}
    roles["depth"] = layout.depth and (store.get(f"{layout.depth.name}_ADJUSTED") or layout.depth)
    roles["station"] = next(filter(_names_platform, store.variables.values()), None)
    marked = {variable: role for role, variable in roles.items() if variable}
    raw_depth = roles["depth"] and store.get(re.sub(r"(?i)_adjusted$", "", roles["depth"].name))
    columns, attrs = {}, {}
    for variable in store.variables.values():
        if not (variable in (*measured, *marked, raw_depth) or is_wanted(variable)):
            continue
        own = {"long_name": "", **variable.attrs}
        values = _cells(variable, variable in measured)
        if variable in marked or variable is raw_depth:
            own["role"] = marked.get(variable, "")
        if variable is layout.time:
            values, own["period"], own["cyclic"] = _times(layout, variable, values)
        if (spread := _spread(layout, variable.dims[: values.ndim], values)) is not None:
            columns[variable.name], attrs[variable.name] = spread, own
        elif variable in marked and own["role"] != "station":
            raise InputError(f"{variable} does not match the samples of '{data.name}'")
    for dim in (dim for dim in data.dims if dim not in columns and dim.lower() in dims):
        index = np.arange(data.sizes[dim], dtype=float)
        columns[dim], attrs[dim] = _spread(layout, (dim,), index), {"long_name": ""}
    units = {name: store.variables[name].unit for name in columns if name in store.variables}
    names, rows = {name: name for name in columns}, np.arange(np.prod(data.shape, dtype=int))
    table = Table(store.name, columns, names, units, rows, ".", attrs=attrs, row_word="sample")
    has_value = np.any([~np.isnan(columns[variable.name]) for variable in measured], axis=0)
    return table.rows(has_value) if has_value.any() else table


def _times(layout: Layout, time: StoredVariable, values: Any) -> tuple[Any, float, bool]:
    years = axis.to_years(values, layout.time_unit, time)
    is_shared = not set(layout.dims_of(time)) & {
        *layout.dims_of(layout.depth),
        *layout.dims_of(layout.latitude),
    }
    period, times = (
        is_shared and time.dims[:1] and time.dims[0] in layout.data.dims and _period(layout)
    ) or (0.0, None)
    if times is None:
        return years, 0.0, False
    stored = times.values >= 0
    years.reshape(-1)[times.values[stored].astype(int)] = times.time[stored]
    return years, period, times.cyclic


def _names_platform(variable: StoredVariable) -> bool:
    is_named = variable.text("cf_role") in ("timeseries_id", "trajectory_id")
    return is_named or variable.name.lower() == "platform_number"


def _cells(variable: StoredVariable, is_measured: bool) -> Any:
    """Numbers with NaN for no value, or text. Characters are joined, unless each is a flag."""
    if variable.is_numeric and not is_measured:
        return variable.numbers()
    raw = variable.raw()
    if variable.is_numeric:
        return np.where(variable.is_fill(raw), np.nan, variable.unpack(raw))
    is_flag = re.search(r"(?i)qc|flag|quality", variable.name)
    return np.array(variable.labels(joined=not is_flag), dtype=TEXT).reshape(
        raw.shape[: raw.ndim - (variable.dtype == "S1" and not is_flag)]
    )


def _spread(layout: Layout, dims: tuple[str, ...], values: Any) -> Any:
    """`values` along `dims`, repeated for each sample; None if they are of other samples."""
    data, links = layout.data, ragged_links(layout.store)
    dims, values = (
        tuple(d for d, n in zip(dims, values.shape, strict=True) if n > 1),
        values.squeeze(),
    )
    if len(dims) == 1 and dims[0] not in data.dims and (inner := data.dims[-1]) in links:
        index, outer = np.arange(data.sizes[inner]), inner
        while outer != dims[0] and outer in links:
            index, outer = _owners(links[outer][1])[index], links[outer][0]
        if outer != dims[0]:
            if dims[0] not in links or values.dtype != float:
                return None
            # The World Ocean Database has a ragged array for each variable, and one for the depths.
            own, other = (_owners(links[dim][1]) for dim in (inner, dims[0]))
            index = np.searchsorted(other, own) + np.arange(len(own)) - np.searchsorted(own, own)
            index = np.where(np.append(other, -1)[np.minimum(index, len(other))] == own, index, -1)
            values = np.append(values, np.nan)
        dims, values = (inner,), values[index]
    if not set(dims) <= set(data.dims) or values.shape != tuple(data.sizes[dim] for dim in dims):
        return None
    values = np.transpose(values, np.argsort([data.dims.index(dim) for dim in dims]))
    shape = [size if dim in dims else 1 for dim, size in data.sizes.items()]
    return np.broadcast_to(values.reshape(shape), data.shape).flatten()


def _owners(link: StoredVariable) -> Any:
    """For each entry of a ragged array, the index of the cast or station that it belongs to."""
    numbers = np.nan_to_num(link.numbers()).astype(int)
    return np.repeat(np.arange(len(numbers)), numbers) if link.text("sample_dimension") else numbers
