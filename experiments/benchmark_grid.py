"""The benchmark's gridded runs: two threads, the cost beside the compiled step, scaling and memory.

The forcing is made up, but stored as ISIMIP's: monthly, one compressed variable a file, with
oxygen as a concentration. Each run is a process of its own, and is timed from opening the forcing
to the finished file, with its checkpoints and its end state.
"""

import math
import multiprocessing
import resource
import sys
import tempfile
import time
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd

START, YEARS = 2015, 86
WET_SHARE = 41_000 / (180 * 360)
CLASSES_PER_DECADE = 65 / 9
CASES = {
    "whole": ("whole", YEARS, 2),
    "one thread": ("whole", YEARS, 1),
    "tenth of the cells": ("tenth", YEARS, 2),
    "tenth of the years": ("short", YEARS / 10, 2),
}
"""The forcing, years and threads of each run."""


def write_forcing(folder: Path, scale: float, years: float, depths: Sequence[float] = ()) -> None:
    """Monthly forcing on a world of `scale` times the 1-degree grid's cells, at `depths` (m)."""
    folder.mkdir()
    rows = max(round(180 * math.sqrt(scale)), 2)
    lat, lon = 90 - (np.arange(rows) + 0.5) * 180 / rows, (np.arange(2 * rows) + 0.5) * 180 / rows
    north, east = np.radians(lat)[:, np.newaxis], np.radians(lon)
    height = np.sin(3 * east) * np.cos(2 * north) + np.sin(5 * north + east)
    land, warmth = height > np.quantile(height, WET_SHARE), np.cos(north) ** 2 + 0 * east
    fields = {
        "thetao": ("degC", 1 + 25 * warmth, 0.05, 0.1),
        "o2": ("mol m-3", 0.32 - 0.15 * warmth, -0.03, -0.05),
        "so": ("0.001", 34 + warmth, 0.002, 0.0),
        "zmeso-vint": ("mol m-2", 0.08 + 0.04 * np.sin(4 * north + east), 0.3, -0.1),
    }
    months, noise = math.ceil(12 * years), np.random.default_rng(1)
    for name, (units, mean, season, trend) in fields.items():
        levels = np.array(depths if "vint" not in name else ())
        # The water cools and loses oxygen with depth.
        profile = 1 - (name != "so") * 0.8 * levels / (levels + 300)
        with netCDF4.Dataset(folder / f"{name}.nc", "w") as file:
            for axis, values, unit in (
                ("time", 30.0 * np.arange(months) + 15, f"days since {START}-01-01"),
                *[("depth", levels, "m")] * bool(levels.size),
                ("lat", lat, "degrees_north"),
                ("lon", lon - 180, "degrees_east"),
            ):
                file.createDimension(axis, len(values))
                file.createVariable(axis, "f8", axis).units = unit
                file[axis][:] = values
            file["time"].calendar = "360_day"
            layout = {
                "zlib": True,
                "complevel": 1,
                "chunksizes": (1, *[1] * bool(levels.size), *land.shape),
            }
            variable = file.createVariable(
                name, "f4", tuple(file.dimensions), fill_value=1e20, **layout
            )
            variable.units = units
            for month in range(months):
                wave = np.sin(north) * math.sin(month * math.pi / 6) + noise.normal(
                    0, 0.05, land.shape
                )
                values = mean * (1 + season * wave + trend * month / (12 * YEARS))
                values = np.multiply.outer(profile, values) if levels.size else values
                variable[month] = np.where(land, 1e20, values)


def timed_run(folder: Path, years: float, workers: int) -> dict[str, float]:
    """One run in this process. `kernel` is the time inside the compiled step, for each thread."""
    import spectrum
    from spectrum.engine import loop

    community = spectrum.Community.generic().with_settings({"sizes.per_decade": CLASSES_PER_DECADE})
    spectrum.run(community, years=0, settings={"time.spinup": 1})  # Load the compiled step.
    step, spent = loop.advance, []

    def timed_step(*arguments):
        began = time.perf_counter(), time.thread_time()
        step(*arguments)
        spent.append((time.perf_counter() - began[0], time.thread_time() - began[1]))

    loop.advance = timed_step
    began, began_cpu = time.perf_counter(), time.process_time()
    forcing = spectrum.read_grid(folder / "*.nc")
    result = spectrum.run(
        community,
        forcing,
        years=round(12 * years) / 12,
        settings={"time.spinup": 0},
        output=folder.parent / "result.nc",
        workers=workers,
    )
    seconds, cpu = time.perf_counter() - began, time.process_time() - began_cpu
    assert (result.sizes["species"], result.sizes["size"]) == (6, 65)
    (folder.parent / "result.nc").unlink()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return {
        "cells": len(forcing.cells),
        "years": years,
        "workers": workers,
        "seconds": seconds,
        "kernel": sum(wall for wall, _ in spent) / workers,
        "cpu": cpu,
        "kernel_cpu": sum(own for _, own in spent),
        "peak_gb": peak / (1e9 if sys.platform == "darwin" else 1e9 / 1024),
    }


def measure(scale: float = 1.0, repeats: int = 3) -> pd.DataFrame:
    """A row for each of `CASES` in each repeat. Call it under `if __name__ == "__main__"`."""
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        write_forcing(Path(scratch, "whole"), scale, YEARS)
        write_forcing(Path(scratch, "tenth"), scale / 10, YEARS)
        write_forcing(Path(scratch, "short"), scale, YEARS / 10)
        for repeat in range(repeats):
            for case, (name, years, workers) in CASES.items():
                with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
                    row = process.submit(timed_run, Path(scratch, name), years, workers).result()
                rows.append({"repeat": repeat, "case": case, **row})
    return pd.DataFrame(rows)


def ratios(runs: pd.DataFrame) -> list[tuple[str, pd.Series]]:
    """Each figure's name, and its value in each repeat."""
    whole, alone, few, short = (runs[runs.case == case].set_index("repeat") for case in CASES)
    per_cell = (whole.seconds / whole.cells) / (few.seconds / few.cells)
    return [
        ("Grid, two threads against one", alone.seconds / whole.seconds),
        ("Grid, run over kernel, two threads", whole.seconds / whole.kernel),
        ("Grid, run over kernel, one thread", alone.seconds / alone.kernel),
        ("Grid, time for ten times the cells", 10 * per_cell),
        ("Grid, time for ten times the years", whole.seconds / short.seconds),
        ("Grid, peak memory (GB)", whole.peak_gb),
        ("Grid, memory for ten times the years", whole.peak_gb / short.peak_gb),
    ]
