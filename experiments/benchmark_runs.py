"""Time whole runs, spin-up included, beside release 1.0.0, mizer and FEISTY.

Times are CPU seconds on one thread. Each round takes every case in turn. mizer and FEISTY
(github.com/Kenhasteandersen/FEISTY, branch R-Package) run where R has them.
"""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import common
import mizer_peer
import pandas as pd

PROJECT = Path(__file__).resolve().parents[1]
RELEASE = "e74d35e"
"""The commit of release 1.0.0."""
PACIFIC = ["-80,70,-158,-144", "-80,70,-152,-150"]
"""Strips from pole to pole: a wide one for the default resolution, and one for the dearer cases."""
REPEATS = 5
"""A run of one place is so short that the least time of several is taken."""

Timer = Callable[[], dict[str, float]]

RATIOS = {
    "default resolution, times 1.0.0": ("1.0.0 default", "default"),
    "  with steepness, which 1.0.0 lacks": ("1.0.0 default", "default with steepness"),
    "accurate, times 1.0.0 at second order and 20 classes": ("1.0.0 accurate", "accurate"),
    "a century in a column, time over one box": ("column century", "box century"),
    "the ocean community on a grid, time for a cell over FEISTY's": ("ocean century", "FEISTY"),
    "the same at one place": ("ocean at one place", "FEISTY"),
    "North Sea, times 1.0.0": ("1.0.0 North Sea", "North Sea"),
    "North Sea, times mizer": ("mizer North Sea", "North Sea"),
}


def unpack_release(folder: Path) -> Path | None:
    """Release 1.0.0 from the repository's history, if that has it."""
    words = ["git", "-C", str(PROJECT), "archive", RELEASE, "spectrum"]
    try:
        archive = subprocess.run(words, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        print("The history lacks release 1.0.0; give it with --release.")
        return None
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        for member in filter(tarfile.TarInfo.isfile, files):
            (folder / member.name).parent.mkdir(parents=True, exist_ok=True)
            (folder / member.name).write_bytes(files.extractfile(member).read())
    return folder


def contender(source: Path, stack: ExitStack) -> Callable[[dict[str, Any]], Timer]:
    """A process that holds the package in `source`. It turns settings into a timer of their run."""
    environment = {**os.environ, "PYTHONPATH": str(source), "OPENBLAS_NUM_THREADS": "1"}
    words = [sys.executable, str(Path(__file__).with_name("contender.py"))]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    process = stack.enter_context(subprocess.Popen(words, text=True, env=environment, **pipes))

    def run(settings: dict[str, Any]) -> dict[str, float]:
        print(json.dumps(settings), file=process.stdin, flush=True)
        if not (answer := process.stdout.readline()):
            raise SystemExit(f"the package in {source} failed at {settings}")
        return json.loads(answer)

    def timer(settings: dict[str, Any]) -> Timer:
        run(settings | {"time.years": 0, "time.spinup": 1})  # Compile or load the step.
        return lambda: run(settings)

    return timer


def least(timer: Timer) -> Timer:
    return lambda: min((timer() for _ in range(REPEATS)), key=lambda row: row["seconds"])


def in_r(package: str, setup: str, call: str, stack: ExitStack) -> Timer:
    session = stack.enter_context(mizer_peer.Session(package))
    print(package, session.version)
    session(f"{setup}\ninvisible({call})")
    return least(
        lambda: {"seconds": float(session(f"cat(sum(system.time({call})[1:2]))")), "cells": 1}
    )


def cases(release: Path | None, regions: list[str], stack: ExitStack) -> dict[str, Timer]:
    shared = common.shared_folder()

    def maps(*names: str) -> list[str]:
        return [str(shared / "data" / "global" / f"{name}_2deg.nc") for name in names]

    change = {
        "forcing.files": maps("baseline", "change_3d"),
        "forcing.change_years": [2000, 2100],
        "adaptation.baseline_years": 1,
        "output.interval": 5,
    }
    wide, narrow = (change | {"forcing.region": region} for region in regions)
    same = {"traits.reproductive_efficiency": 0.1}  # No steepness, as in release 1.0.0.
    century = narrow | same | {"time.spinup": 0}
    ocean = narrow | {
        "community.preset": "ocean",
        "forcing.files": maps("baseline", "seafloor", "production", "change_3d"),
        "time.spinup": 0,
    }
    north_sea = {
        "mizer": str(shared / "reference" / "mizer-north-sea"),
        "time.years": 100,
        "output.variables": ["density", "resource_density"],  # What mizer saves.
    }
    second_order = {"time.scheme": "second_order", "sizes.per_decade": 20}
    ours, theirs, timers = contender(PROJECT, stack), release and contender(release, stack), {}
    for name, settings, before in (
        ("default", wide | same, wide),
        ("accurate", narrow | same | {"time.accurate": True}, narrow | second_order),
        ("North Sea", north_sea, north_sea),
    ):
        repeated = least if settings is north_sea else lambda timer: timer
        timers[name] = repeated(ours(settings))
        if theirs:
            timers[f"1.0.0 {name}"] = repeated(theirs(before))
    timers["default with steepness"] = ours(wide)
    if mizer_peer.installed():
        call = "project(sea, t_max = 100, progress_bar = FALSE)"
        timers["mizer North Sea"] = in_r("mizer", f"sea <- {mizer_peer.NORTH_SEA}", call, stack)
    timers["box century"] = ours(century)
    timers["column century"] = ours(century | {"column.enabled": True})
    timers["ocean century"] = ours(ocean)
    place = {"community.preset": "ocean", "time.spinup": 0}
    timers["ocean at one place"] = least(ours(place | {"output.variables": []}))
    if mizer_peer.installed("FEISTY"):
        call = "simulateFEISTY(p = sea, tEnd = 100)"
        timers["FEISTY"] = in_r("FEISTY", "sea <- setupVertical2()", call, stack)
    return timers


def main() -> None:
    options = common.parser(__doc__)
    options.add_argument("--rounds", type=int, default=3, help="how often each case is timed")
    options.add_argument("--wide", default=PACIFIC[0], metavar="S,N,W,E", help="a region")
    options.add_argument("--narrow", default=PACIFIC[1], metavar="S,N,W,E", help="a smaller one")
    options.add_argument("--release", type=Path, help="a folder with release 1.0.0 in it")
    arguments = common.parse(options, None)
    rows = []
    with ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        timers = cases(
            arguments.release or unpack_release(scratch), [arguments.wide, arguments.narrow], stack
        )
        for number in range(arguments.rounds):
            for name, timer in timers.items():
                rows.append({"round": number, "case": name, **timer()})
                print(rows[-1], flush=True)
    runs = pd.DataFrame(rows)
    per_cell = runs.assign(each=runs.seconds / runs.cells).pivot(index="round", columns="case")
    each = per_cell["each"]
    ratios = {name: each[a] / each[b] for name, (a, b) in RATIOS.items() if {a, b} <= set(each)}
    for name in ("default", "accurate"):
        ratios[f"{name}, share of the spin-up"] = (per_cell["spinup"] / per_cell["seconds"])[name]
    table = pd.DataFrame(ratios).agg(["median", "min", "max"]).T.rename_axis("case")
    print(f"\nMedian seconds for a cell:\n{each.median().to_string(float_format='%.3g')}\n")
    print(table.to_string(float_format="%.2f"))
    runs.to_csv(arguments.out / "benchmark_runs_times.csv", index=False)
    table.to_csv(arguments.out / "benchmark_runs.csv")


if __name__ == "__main__":
    main()
