"""Time spectrum beside mizer, a plain NumPy step and this machine's dgemm, in one run.

Each round times every contender in turn, so that a ratio compares like moments of a noisy machine.
"""

import os
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import benchmark_grid
import common
import mizer_peer
import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import spectrum
from spectrum.engine.packing import NEGLIGIBLE_KERNEL
from spectrum.engine.state import Plan
from spectrum.forcing.forcing import Conditions
from spectrum.simulation.model import Model

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from numpy_step import NumpyStep

YEARS, STEPS = 100, 1000
CELLS, CELL_STEPS = 512, 360
# mizer saves densities alone, and works out rates when asked.
AS_MIZER_SAVES = {"output.variables": ["density", "resource_density"]}
ALL_ON = {"activity.mode": "adaptive", "physiology.temperature": True, "physiology.oxygen": True}
COMMAND = [sys.executable, "-m", "spectrum"]

Timer = Callable[[], float]


def timer(work: Callable[[], object], per: float = 1) -> Timer:
    def seconds() -> float:
        start = time.perf_counter()
        work()
        return (time.perf_counter() - start) / per

    return seconds


def agree(name: str, difference: float, limit: float) -> None:
    print(f"{name}: largest relative difference {difference:.1e}")
    if not difference < limit:
        raise SystemExit(f"{name} differ by more than {limit:g}, so their times mean nothing")


def multiply_adds(model: Model) -> int:
    """Of one step's two sums over the kernel, counting each guild once and no empty class."""
    arrays, guilds = model.engine.blueprint, {}
    for kernel, diet, occupiable in zip(
        arrays.kernel, arrays.interaction, arrays.occupiable, strict=True
    ):
        felt = np.cumsum(kernel >= NEGLIGIBLE_KERNEL * kernel.max())[model.grid.fish]
        key = kernel.tobytes() + diet.tobytes()
        guilds[key] = np.maximum(guilds.get(key, 0), felt * occupiable)
    return 2 * int(sum(terms.sum() for terms in guilds.values()))


def numpy_run(model: Model, state: list, steps: int, *water: float) -> list:
    step, effort = NumpyStep(model), model.effort(np.zeros(1), instant=True)[0]
    for _ in range(steps):
        state = step(state, effort, *water)
    return state


def north_sea(mizer: mizer_peer.Mizer | None, folder: Path) -> tuple[dict[str, Timer], int]:
    if mizer:
        mizer(f"north_sea <- {mizer_peer.NORTH_SEA}")
        community = spectrum.Community.from_mizer(mizer.save("north_sea", folder))
    else:
        print("No R with mizer: a generic community of the North Sea's size stands in.")
        kernels = {
            f"species.{name}.prey_ratio": 50 + 100 * i
            for i, name in enumerate(spectrum.Community.generic(12).names)
        }
        plain = {"activity.mode": "fixed", "physiology": {"temperature": False, "oxygen": False}}
        community = spectrum.Community.generic(12).with_settings(
            {**kernels, **plain, "sizes.per_decade": 100 / 9}
        )
    settings = {**AS_MIZER_SAVES, "time.spinup": 0}
    result = spectrum.run(community, years=YEARS, settings=settings)
    ours, weight, model = result.density[-1].values, result["size"].values, Model(community)
    first = model.first_guess(Conditions(*np.ones((3, 1, 1, 1)), False)).state
    start = [x[0] for x in first.arrays().values()]
    agree(
        "North Sea, NumPy",
        mizer_peer.largest_difference(ours, numpy_run(model, start, STEPS)[0], weight),
        1e-8,
    )
    adaptive = community.with_settings(ALL_ON)
    climate = spectrum.Forcing.constant(10).with_trend(warming=3, oxygen_loss=0.3)
    timers = {
        "North Sea": timer(lambda: spectrum.run(community, years=YEARS, settings=settings), STEPS),
        "North Sea, all variables": timer(
            lambda: spectrum.run(community, years=YEARS, settings={"time.spinup": 0}), STEPS
        ),
        "North Sea, adaptive": timer(
            lambda: spectrum.run(adaptive, climate, years=YEARS, settings=settings), STEPS
        ),
        "NumPy North Sea": timer(lambda: numpy_run(model, start, STEPS), STEPS),
    }
    if mizer:
        for method, direct, limit in (("direct sums", True, 1e-8), ("default method", False, 1e-2)):
            theirs = mizer.density("north_sea", YEARS, direct)
            agree(
                f"North Sea, mizer's {method}",
                mizer_peer.largest_difference(ours, theirs, weight),
                limit,
            )
        timers["mizer North Sea"] = lambda: mizer.seconds("north_sea", YEARS) / STEPS
    return timers, multiply_adds(model)


def many_cells(mizer: mizer_peer.Mizer | None) -> tuple[dict[str, Timer], int]:
    p50 = 34.0  # The NumPy step needs it given; this is the default's, rounded.
    community = spectrum.Community.generic().with_settings(
        {"sizes.per_decade": 65 / 9, "traits.p50": p50}
    )
    model, rng = Model(community, batched=True), np.random.default_rng(0)
    assert model.engine.blueprint.occupiable.shape == (6, 65)
    baseline, oxygen = rng.uniform(-1, 29, (1, 1, CELLS)), rng.uniform(8, 22, (1, 1, CELLS))
    start = model.first_guess(Conditions(baseline, oxygen, np.ones((1, 1, 1)), False))
    every_step = np.ones((CELL_STEPS, 1, 1))
    water = Conditions((baseline + 1) * every_step, oxygen * every_step, every_step, False)

    def compiled() -> np.ndarray:
        return model.advance(start, water, np.zeros((1, 1)), Plan.silent(CELL_STEPS))[
            0
        ].state.density

    def plain() -> np.ndarray:
        first = (baseline.flat[0] + 1, oxygen.flat[0], baseline.flat[0])
        state = [x[0] for x in start.state.arrays().values()]
        return numpy_run(model, state, CELL_STEPS, *first)[0]

    agree(
        "Cells, NumPy",
        mizer_peer.largest_difference(compiled()[0], plain(), model.grid.weight[model.grid.fish]),
        1e-8,
    )
    timers = {"cells": timer(compiled, CELLS * CELL_STEPS), "NumPy cells": timer(plain, CELL_STEPS)}

    def on_two_threads() -> None:
        with ThreadPoolExecutor(2) as pool:
            list(pool.map(lambda _: compiled(), range(2)))

    timers["cells, two threads"] = timer(on_two_threads, 2 * CELLS * CELL_STEPS)
    if mizer:
        mizer("six <- suppressMessages(newTraitParams(no_sp = 6, no_w = 65))")
        timers["mizer cells"] = lambda: mizer.seconds("six", YEARS) / STEPS
    return timers, multiply_adds(model)


def commands(folder: Path) -> dict[str, Timer]:
    def process(*words: str, **environment: str) -> Timer:
        options = {"cwd": folder, "capture_output": True, "env": {**os.environ, **environment}}
        return timer(lambda: subprocess.run(words, check=True, **options))

    default = (*COMMAND, "run", "-o", "out.nc")
    uncached = process(*default, NUMBA_CACHE_DIR=str(folder / "cache"))
    print(f"The first run compiles for {uncached() - uncached():.1f} s")
    return {
        "spectrum run": process(*default),
        "spectrum --help": process(*COMMAND, "--help"),
        "imports": process(sys.executable, "-c", "import numba, xarray, matplotlib.pyplot"),
    }


RATIOS = [
    ("North Sea, times mizer", "mizer North Sea", "North Sea"),
    ("  saving every variable", "mizer North Sea", "North Sea, all variables"),
    ("  adaptive, with oxygen and warming", "mizer North Sea", "North Sea, adaptive"),
    ("North Sea, times NumPy", "NumPy North Sea", "North Sea"),
    ("North Sea, time over its sums at dgemm's rate", "North Sea", "dgemm North Sea"),
    ("Cells, times mizer", "mizer cells", "cells"),
    ("Cells, times NumPy", "NumPy cells", "cells"),
    ("Cells, time over their sums at dgemm's rate", "cells", "dgemm cells"),
    ("Cells, two threads against one", "cells", "cells, two threads"),
    ("Default run, time over the imports", "spectrum run", "imports"),
]


def main() -> None:
    options = common.parser(__doc__)
    options.add_argument("--rounds", type=int, default=15, help="how often each case is timed")
    options.add_argument(
        "--grid-scale", type=float, default=1.0, help="size of the gridded cases; 0 skips them"
    )
    options.add_argument("--grid-rounds", type=int, default=3, help="how often those are timed")
    arguments = common.parse(options, None)
    print(f"{platform.platform()}, {os.cpu_count()} CPUs, Python {platform.python_version()}")
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        mizer = stack.enter_context(mizer_peer.Mizer()) if mizer_peer.installed() else None
        print(f"mizer {mizer.version}" if mizer else "")
        stack.enter_context(threadpool_limits(1))
        sea, sea_sums = north_sea(mizer, folder)
        cells, cell_sums = many_cells(mizer)
        square = np.ones((1000, 1000))
        timers = {
            **sea,
            **cells,
            **commands(folder),
            "dgemm multiply-add": timer(lambda: square @ square, 1e9),
        }
        # The first round warms every contender up, R's byte compiler included.
        times = pd.DataFrame(
            [
                {name: seconds() for name, seconds in timers.items()}
                for _ in range(arguments.rounds + 1)
            ]
        )[1:]
    times["dgemm North Sea"], times["dgemm cells"] = (
        n * times["dgemm multiply-add"] for n in (sea_sums, cell_sums)
    )
    print(
        "\nMedian seconds (a step, "
        f"for the models):\n{times.median().to_string(float_format='%.3g')}\n"
    )
    rows = [(name, times[a] / times[b]) for name, a, b in RATIOS if a in times]
    if arguments.grid_scale:
        runs = benchmark_grid.measure(arguments.grid_scale, arguments.grid_rounds)
        runs.to_csv(arguments.out / "benchmark_grid.csv", index=False)
        print(runs.round(2).to_string(index=False), end="\n\n")
        rows += benchmark_grid.ratios(runs)
    table = pd.DataFrame(
        [(name, np.median(x), min(x), max(x)) for name, x in rows],
        columns=["case", "median", "lowest", "highest"],
    )
    print(table.to_string(index=False, float_format="%.2f"))
    times.to_csv(arguments.out / "benchmark_times.csv", index=False)
    table.to_csv(arguments.out / "benchmark.csv", index=False)


if __name__ == "__main__":
    main()
