"""The peak memory of a run with depth choice on the 1-degree grid, under monthly forcing by depth.

The compiled step allocates nothing, so it is skipped unless `--with-steps` is given.
All else is as in a real run: reading, rates, records and checkpoints.
"""

import multiprocessing
import resource
import sys
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import benchmark_grid
import common
import pandas as pd

DEPTHS = (5, 25, 50, 100, 150, 200, 300, 500, 750, 1000)


def peak(folder: Path, years: float, with_steps: bool) -> dict[str, float]:
    import spectrum
    from spectrum.engine import loop

    warnings.simplefilter("ignore", spectrum.SpectrumWarning)
    spectrum.run(years=0, settings={"time.spinup": 1})  # Load the compiler and the step.
    if not with_steps:
        loop.advance = lambda *_: None
    forcing, output = spectrum.read_grid(folder / "*.nc"), folder.parent / "result.nc"
    settings = {"column.enabled": True, "time.spinup": 0, "output.restart": False}
    spectrum.run(forcing=forcing, years=years, settings=settings, output=output, workers=2).close()
    output.unlink()
    most = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    gigabytes = most / (1e9 if sys.platform == "darwin" else 1e9 / 1024)
    return {"cells": len(forcing.cells), "years": years, "peak_gb": gigabytes}


def main() -> None:
    options = common.parser(__doc__)
    options.add_argument("--years", type=int, nargs="+", default=[10, 100], help="of each run")
    options.add_argument("--scale", type=float, default=1.0, help="share of the grid's cells")
    options.add_argument("--with-steps", action="store_true", help="take the steps too")
    arguments, rows = common.parse(options, None), []
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "forcing")
        benchmark_grid.write_forcing(folder, arguments.scale, max(arguments.years), DEPTHS)
        for years in arguments.years:
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
                rows.append(process.submit(peak, folder, years, arguments.with_steps).result())
            print(rows[-1], flush=True)
    pd.DataFrame(rows).to_csv(arguments.out / "benchmark_memory.csv", index=False)


if __name__ == "__main__":
    main()
