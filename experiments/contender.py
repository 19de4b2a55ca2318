"""Time runs of whichever `spectrum` is on the path, one for each line of JSON on the input.

It uses only what release 1.0.0 has, so that `benchmark_runs.py` can set the releases side by side.
"""

import json
import sys
import time
import warnings

import spectrum
from spectrum.engine import loop
from spectrum.simulation import spinup


def count_time(module: object, name: str, spent: dict[str, float]) -> None:
    """Add the CPU time of each call of the function `name` to `spent`."""
    function = getattr(module, name)

    def timed(*arguments, **options):
        began = time.thread_time()
        try:
            return function(*arguments, **options)
        finally:
            spent[name] += time.thread_time() - began

    setattr(module, name, timed)


def main() -> None:
    warnings.simplefilter("ignore")
    spent: dict[str, float] = {}
    count_time(spinup, "settle", spent)
    count_time(loop, "advance", spent)
    for line in sys.stdin:
        asked = json.loads(line)
        spent.update(settle=0.0, advance=0.0)
        if "mizer" in asked:
            community = spectrum.Community.from_mizer(asked.pop("mizer"))
            began = time.process_time()
            result = spectrum.run(community, settings=asked)
        else:
            began = time.process_time()
            result = spectrum.run_scenario(None, asked, workers=1)
        seconds = time.process_time() - began
        end = result["total_biomass"].isel(time=-1)
        answer = {"seconds": seconds, "spinup": spent["settle"], "step": spent["advance"]}
        print(json.dumps({**answer, "cells": int(end.count()), "biomass": float(end.mean())}))
        sys.stdout.flush()


if __name__ == "__main__":
    main()
