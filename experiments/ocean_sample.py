"""Run a community on a regular sample of the 2-degree ocean's cells."""

import warnings
from collections.abc import Mapping
from typing import Any

import common
import numpy as np
import xarray as xr

import spectrum

GIGATONNE = 1e15
MAPS = ("baseline", "seafloor", "production")


def shared_map(name: str) -> xr.Dataset:
    """One of the shared 2-degree maps."""
    return xr.load_dataset(common.shared_folder() / "data" / "global" / f"{name}_2deg.nc")


def wet_cells() -> xr.DataArray:
    """Where the baseline has water and plankton."""
    baseline = shared_map("baseline")
    return (baseline["thetao"][0].notnull() & baseline["zmeso"].notnull()).reset_coords(drop=True)


def every(step: int, among: xr.DataArray | None = None) -> xr.DataArray:
    """Every `step`th wet cell, or cell `among` some, counted along the rows from the south."""
    cells = wet_cells() if among is None else wet_cells() & among
    number = cells.values.cumsum().reshape(cells.shape)
    return cells & (number % step == step // 2)


def run_on(
    cells: xr.DataArray,
    community: spectrum.Community,
    settings: Mapping[str, Any],
    maps: tuple[str, ...] = MAPS,
    restart: xr.Dataset | None = None,
    **reading: Any,
) -> xr.Dataset:
    """The result of `community` in `cells`; the others are read as land."""
    files = [shared_map(name) for name in maps]
    files[0]["thetao"] = files[0]["thetao"].where(cells)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", spectrum.SpectrumWarning)
        forcing = spectrum.read_grid(files, **reading)
        return spectrum.run(community, forcing, settings=settings, restart=restart)


def as_list(result: xr.Dataset, cells: xr.DataArray) -> xr.Dataset:
    """`result` with `cells` along one dimension, `cell`."""
    rows, columns = (xr.DataArray(index, dims="cell") for index in np.nonzero(cells.values))
    return result.drop_vars(["lat_bounds", "lon_bounds"]).isel(lat=rows, lon=columns)


def world_total(result: xr.Dataset, values: xr.DataArray) -> xr.DataArray:
    """The sum of `values` (per m²) over the wet ocean, from their mean in the cells of `result`."""
    area = np.cos(np.radians(wet_cells()["lat"])) * wet_cells()
    per_weight = float((result["cell_area"] / np.cos(np.radians(result["lat"]))).median())
    cells = result["cell_area"].dims
    return values.weighted(result["cell_area"]).mean(cells) * float(area.sum()) * per_weight


def by_group(values: xr.DataArray) -> xr.DataArray:
    """The sum of `values` over the species of each group."""
    return values.groupby("group").sum(skipna=False)
