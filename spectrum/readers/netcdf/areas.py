"""The outlines and areas of cells: stored ones where there are any, else inferred."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from spectrum.forcing.series import Array
from spectrum.readers.netcdf.geometry import Geometry
from spectrum.readers.netcdf.store import Store, StoredVariable, corner_of
from spectrum.readers.places import EARTH_RADIUS, on_sphere
from spectrum.readers.units import conversion_factor

_AREA_NAMES = ("areacello", "cell_area", "tarea", "area_t", "areacell", "area", "e1e2t", "art1")


def stored_area(
    geometry: Geometry, data: StoredVariable, stores: Sequence[Store]
) -> tuple[StoredVariable, float] | None:
    """The variable that holds the areas of the cells of `data`, and what turns it into m2."""
    names = [*re.findall(r"area: *(\S+)", data.text("cell_measures")), *_AREA_NAMES]
    sizes = {dim: size for dim, size in zip(geometry.dims, geometry.shape, strict=True) if dim}
    for name in names:
        for store in (geometry.store, *stores):
            area = store.get(name)
            if area is None or not sizes or not sizes.items() <= area.sizes.items():
                continue
            # Another file may order the same grid differently.
            north, east = (v and store.get(v.name) for v in (geometry.latitude, geometry.longitude))
            twin = replace(geometry, store=store, latitude=north, longitude=east)
            if twin.same_as(geometry) and (
                factor := conversion_factor(area.unit or "m2" * (name == "art1"), "m**2")
            ):
                return area, factor
    return None


def outlines(geometry: Geometry) -> tuple[Array, Array] | None:
    """Latitudes and longitudes that bound the cells; None for scattered places.

    They are (row, 2) and (column, 2) on a regular grid, and else (row, column, corner).
    """
    latitude, longitude = geometry.latitude, geometry.longitude
    if latitude is None or longitude is None:
        return None
    north, east = (_stored_bounds(geometry, axis) for axis in (latitude, longitude))
    if geometry.kind == "regular":
        rows, columns = geometry.degrees(latitude)[:, 0], geometry.degrees(longitude)[0]
        north = _halfway(rows, columns) if north is None else north[:, 0]
        east = _halfway(np.unwrap(columns, period=360), rows) if east is None else east[0]
        # Bounds such as (359.5, 0.5) lie about their centre.
        east = east - 360 * np.round((east - columns[:, np.newaxis]) / 360)
        return np.clip(north, -90, 90), east
    if north is not None and east is not None and north.shape == east.shape and north.shape[2] > 2:
        return north, east
    return _corners_between(geometry) if min(geometry.shape) > 1 else None


def area_within(latitude: Array, longitude: Array) -> Array:
    """The area (m2) of each (row, column) inside its `outlines`."""
    if latitude.ndim == 2:
        height = abs(np.diff(np.sin(np.radians(latitude))))
        return EARTH_RADIUS**2 * height * abs(np.diff(np.radians(longitude))).T
    corners = np.moveaxis(on_sphere(latitude, longitude), -2, 0)
    first, excess = corners[0], 0.0
    for second, third in itertools.pairwise(corners[1:]):
        # The spherical excess of a triangle: Van Oosterom & Strackee (1983).
        volume = np.vecdot(first, np.cross(second, third))
        cosines = np.vecdot(first, second) + np.vecdot(second, third) + np.vecdot(third, first)
        excess = excess + np.nan_to_num(2 * np.arctan2(volume, 1 + cosines))
    return EARTH_RADIUS**2 * np.abs(excess)


def _stored_bounds(geometry: Geometry, axis: StoredVariable) -> Array | None:
    bounds = geometry.store.bounds_of(axis)
    if bounds is None:
        return None
    corner = corner_of(bounds, axis)
    values = geometry.degrees(bounds, slice(None), corner)
    return values if np.nan_to_num(np.ptp(values, axis=-1)).any() else None


def _halfway(centres: Array, other_axis: Array) -> Array:
    """Bounds halfway between `centres`. A lone row or column has square cells."""
    if len(centres) == 1:
        step = abs(other_axis[1] - other_axis[0]) if len(other_axis) > 1 else 1.0
        return centres[:, np.newaxis] + np.array([-step, step]) / 2
    extended = np.pad(centres, 1, mode="reflect", reflect_type="odd")
    edges = (extended[:-1] + extended[1:]) / 2
    return np.column_stack([edges[:-1], edges[1:]])


def _corners_between(geometry: Geometry) -> tuple[Array, Array]:
    """Corners in the middle of each four neighbouring centres."""
    latitude, longitude = geometry.centres()
    centres = on_sphere(latitude, longitude)
    # NEMO leaves the blocks that hold only land without positions, or with 0 or -1.
    for mark in (0.0, -1.0):
        if (marked := (latitude == mark) & (longitude == mark)).sum() > 1:
            centres[marked] = np.nan
    centres = centres.reshape(*geometry.shape, 3)
    rows, columns = centres, centres.swapaxes(0, 1)
    for lines in (rows, rows[::-1], columns, columns[::-1]) if np.isnan(centres).any() else ():
        np.copyto(lines[2:], 2 * lines[1:-1] - lines[:-2], where=np.isnan(lines[2:]))
    around = np.pad(centres, [(1, 1), (1, 1), (0, 0)], mode="reflect", reflect_type="odd")
    mesh = around[:-1, :-1] + around[:-1, 1:] + around[1:, 1:] + around[1:, :-1]
    x, y, z = np.stack([mesh[:-1, :-1], mesh[:-1, 1:], mesh[1:, 1:], mesh[1:, :-1]], -2).transpose(
        3, 0, 1, 2
    )
    return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))
