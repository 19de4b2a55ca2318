"""Time the gridded reader on a 1-degree monthly century, and weigh the reading of one point.

Writes about 1.6 GB of made-up, uncompressed forcing to a temporary folder.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import netCDF4
import numpy as np

from spectrum.readers.grid import GridForcing

FIELDS = {
    "tos": ("degC", 15.0),
    "o2": ("mol m-3", 0.2),
    "zmeso": ("mol m-2", 0.1),
    "sos": ("1", 30),
}
# Linux only. Unlike getrusage, this peak does not start from that of the parent process.
ONE_POINT = """
import sys, spectrum
spectrum.read_forcing(sys.argv[1], at=(10, 20))
print(next(line.split()[1] for line in open("/proc/self/status") if line.startswith("VmHWM")))
"""


def write(folder: Path, name: str, years: int, rows: int = 180) -> Path:
    """A file of one variable with 65 % of its cells wet."""
    unit, level = FIELDS[name]
    path = folder / f"{name}_{years}_{rows}.nc"
    random = np.random.default_rng(0)
    land = random.random((rows, 2 * rows)) < 0.35
    axes = {
        "time": ("months since 2000-01-01", np.arange(12 * years)),
        "lat": ("degrees_north", (np.arange(rows) + 0.5) * 180 / rows - 90),
        "lon": ("degrees_east", (np.arange(2 * rows) + 0.5) * 180 / rows),
    }
    with netCDF4.Dataset(path, "w") as file:
        for dim, (units, values) in axes.items():
            file.createDimension(dim, len(values))
            file.createVariable(dim, "f8", dim).units = units
            file[dim][:] = values
        variable = file.createVariable(name, "f4", tuple(axes), fill_value=1e20)
        variable.units = unit
        for month in range(12 * years):
            variable[month] = np.where(land, 1e20, level * random.uniform(0.8, 1.2, land.shape))
    return path


def time_grid(files: list[Path], years: int) -> None:
    started = time.process_time()
    forcing = GridForcing(files)
    surveyed = time.process_time()
    for year in range(2000, 2000 + years, 5):
        forcing.load(year, year + 5)
    each = 1e6 / (len(forcing.cells) * 12 * years)
    print(
        f"{len(files)} variables, {len(forcing.cells)} cells: survey "
        f"{(surveyed - started) * each:.3f} and load {(time.process_time() - surveyed) * each:.3f} "
        "microseconds a cell-month"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--years", type=int, default=100)
    years = parser.parse_args().years
    with tempfile.TemporaryDirectory() as scratch:
        files = [write(Path(scratch), name, years) for name in FIELDS]
        time_grid(files[:3], years)
        time_grid(files, years)
        shorter = write(Path(scratch), "tos", years // 10)
        for path in (shorter, files[0], write(Path(scratch), "tos", years // 10, rows=570)):
            peak = int(subprocess.check_output([sys.executable, "-c", ONE_POINT, path])) / 1024
            print(f"one point of {path.stat().st_size / 1e6:.0f} MB: peak memory {peak:.0f} MiB")


if __name__ == "__main__":
    main()
