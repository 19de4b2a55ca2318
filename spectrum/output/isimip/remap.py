"""From the cells of a result to those of an ISIMIP file."""

import warnings
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from scipy import sparse

from spectrum.errors import InputError, SpectrumWarning
from spectrum.forcing.series import Array

_SLIVER = 1e-3
"""A smaller share of a cell is taken for rounding in the bounds."""


class FileGrid(NamedTuple):
    """The axes of a file, and how maps (map, the result's cells) become (map, lat, lon)."""

    latitude: Array
    longitude: Array
    convert: Callable[[Array], Array]
    comment: str


def global_grid(result: xr.Dataset, width: float) -> FileGrid:
    """The protocol's grid of `width` degrees, from north to south and from the date line."""
    if "cell_area" not in result.variables:
        raise InputError("the result is of one place; name its ocean region with --region")
    if result["cell_area"].dims != ("lat", "lon"):
        raise InputError(
            f"ISIMIP's global files are on a regular grid of {width:g} degrees; remap the forcing "
            "to it (cdo remapcon) and run again"
        )
    north, east = np.arange(90, -90 - width, -width), np.arange(-180, 180 + width, width)
    rows = _overlaps(np.sin(np.radians(north)), np.sin(np.radians(result["lat_bounds"].values)))
    bounds = result["lon_bounds"].values
    columns = sum(_overlaps(east, bounds + turn) for turn in (-720, -360, 0, 360))
    weights = sparse.kron(sparse.csr_array(rows), sparse.csr_array(columns), format="csr")
    comment = ""
    if any((np.count_nonzero(x, axis=axis) > 1).any() for x in (rows, columns) for axis in (0, 1)):
        comment = f"Remapped by area from {rows.shape[1]} x {len(bounds)} cells."
        problem = f"the run is not on the protocol's {width:g}-degree grid, and was remapped to it"
        hint = "; for 3a at 1 degree, use --sens-scenario 60arcmin" * (width < 1)
        warnings.warn(problem + hint, SpectrumWarning, stacklevel=3)

    def convert(maps: Array) -> Array:
        wet = weights @ (~np.isnan(maps.T)).astype(float)
        means = (weights @ np.nan_to_num(maps.T)) / np.where(wet >= 0.5, wet, np.nan)
        return np.asarray(means.T.reshape(len(maps), len(rows), -1))

    return FileGrid(north[1:] + width / 2, east[1:] - width / 2, convert, comment)


def one_cell(
    result: xr.Dataset, forcing: Mapping[str, Any], at: tuple[float, float] | None
) -> FileGrid:
    """A region as one cell: the place of the run, or the mean over the wet cells of its grid."""
    area, comment = np.ones(1), ""
    if "cell_area" in result.variables:
        wet = result["total_biomass"].isel(time=0).notnull() * result["cell_area"]
        area, comment = wet.values.ravel(), "The mean by area over the region's wet cells."
        eastward = (wet * np.exp(1j * np.radians(result["lon"]))).sum().item()
        at = at or ((wet * result["lat"]).sum().item() / area.sum(), np.angle(eastward, deg=True))
    elif not at and (box := forcing.get("box")):
        at = (box[0] + box[1]) / 2, box[2] + (box[3] - box[2]) % 360 / 2
    if not (at := at or forcing.get("at")):
        raise InputError("the result does not say where the region is; give --at=LAT,LON")

    def convert(maps: Array) -> Array:
        return np.asarray(np.nan_to_num(maps) @ (area / area.sum())).reshape(-1, 1, 1)

    return FileGrid(np.array([at[0]]), np.array([(at[1] + 180) % 360 - 180]), convert, comment)


def _overlaps(edges: Array, bounds: Array) -> Array:
    """(cell between `edges`, cell of `bounds`): the share of the first that the second covers."""
    low, high = np.sort([edges[:-1], edges[1:]], axis=0)[..., np.newaxis]
    shared = np.minimum(high, bounds.max(axis=1)) - np.maximum(low, bounds.min(axis=1))
    share = shared / (high - low)
    return np.where(share > _SLIVER, share, 0.0)
