"""Run a community on a regular sample of the 2-degree ocean's cells."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import common
import numpy as np
import xarray as xr
from scipy.spatial import KDTree

import spectrum
from spectrum.community.species import DEFAULT_PCRIT
from spectrum.readers.places import on_sphere

GIGATONNE = 1e15
MAPS = ("baseline", "seafloor", "production")
CAUSES = ("temperature", "oxygen", "plankton")
BY_CAUSE = {"all": (CAUSES, {})} | {cause: ((cause,), {}) for cause in CAUSES}
"""The members of `project` for all the change, and for each cause alone."""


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


def project(
    cells: xr.DataArray,
    community: spectrum.Community,
    members: Mapping[str, tuple[Sequence[str], Mapping[str, Any]]],
    saved: Mapping[str, Any],
    maps: tuple[str, ...] = MAPS,
    **reading: Any,
) -> xr.Dataset:
    """2000 to 2100 in the list of `cells`, all `members` from one spin-up.

    A member is the causes of change that act on it, and its settings. `saved` is the `[output]`.
    """
    maps, shared = (*maps, "change_3d"), {"adaptation.baseline_years": 1, "time.steps_per_year": 4}
    start = {**shared, "time.start": 2000, "time.years": 0}
    today = run_on(cells, community, start, maps, change_acts_on=[], **reading)
    shared |= {"time.end": 2100, "output": {"interval": 100, **saved, "restart": False}}
    results = {
        name: as_list(
            run_on(cells, community, shared | own, maps, today, change_acts_on=causes, **reading),
            cells,
        )
        for name, (causes, own) in members.items()
    }
    return xr.concat(
        list(results.values()),
        xr.DataArray(list(results), dims="cause", name="cause"),
        coords="minimal",
        compat="override",
    )


def change(result: xr.Dataset, values: xr.DataArray) -> xr.DataArray:
    """The change (%) in the sum of `values` (per m²) over the cells, from the start to the end."""
    total = (values * result["cell_area"]).sum("cell")
    return 100 * (total.isel(time=-1, drop=True) / total.isel(time=0, drop=True) - 1)


def draw_map(axes: Any, values: xr.DataArray, title: str, unit: str, **colours: Any) -> None:
    """`values` of a list of cells, each wet cell drawn like the nearest of them."""
    wet = wet_cells()
    north, east = (axis.values for axis in xr.broadcast(wet["lat"], wet["lon"]))
    known = KDTree(on_sphere(values["lat"].values, values["lon"].values))
    nearest = known.query(on_sphere(north.ravel(), east.ravel()))[1].reshape(wet.shape)
    axes.set(facecolor="0.85", title=title, aspect="equal", xticks=[], yticks=[])
    mesh = axes.pcolormesh(east, north, np.where(wet, values.values[nearest], np.nan), **colours)
    axes.figure.colorbar(mesh, ax=axes, label=unit, shrink=0.8, extend="both")


def over_oxygen_minimum(result: xr.Dataset) -> xr.DataArray:
    """The cells whose water falls below the usual Pcrit within 500 m at the start."""
    start = result["oxygen_by_depth"].isel(time=0, cause=0, drop=True)
    return start.where(result["depth_bounds"].max("bounds") <= 501).min("depth") < DEFAULT_PCRIT
