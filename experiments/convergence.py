"""The order of the two schemes, and the work that each needs for an error of 1 %."""

import itertools
import sys
import time
from pathlib import Path

import common
import numpy as np
import pandas as pd

import spectrum

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from cohort import cohort_error

SCHEMES = ("first_order", "second_order")
RESOLUTIONS = {
    "first_order": ((10, 20, 40, 80, 160, 226, 320, 452), (5, 10, 20, 40, 80)),
    "second_order": ((10, 14, 20, 28, 40, 57, 80), (5, 10, 20)),
}
REFERENCE = (640, 40)
SPINUP, YEARS = 60, 20
TARGET = 0.01


def shocked(scheme: str, per_decade: int, steps_per_year: int) -> tuple[np.ndarray, float]:
    """Each species' yearly biomass and adult weight under warming and fishing, and CPU time."""
    settings = {
        "sizes.per_decade": per_decade,
        "time": {"scheme": scheme, "steps_per_year": steps_per_year, "spinup": SPINUP},
        "climate": {"warming": 3, "oxygen_loss": 0.1},
        "fishing.effort": [[0, 0], [5, 0.2]],
        "output.variables": ["biomass", "maturity"],
        **common.NO_STEEPNESS,
    }
    start = time.process_time()
    result = spectrum.run(years=YEARS, settings=settings)
    seconds = time.process_time() - start
    return np.array([result.species_biomass, spectrum.diagnostics.adult_weight(result)]), seconds


def main() -> None:
    out = common.output_folder(__doc__)
    order = pd.DataFrame(
        [(s, n, cohort_error(s, n, n)) for s in SCHEMES for n in (10, 20, 40, 80, 160, 320)],
        columns=["scheme", "resolution", "error"],
    )
    order["order"] = -np.log2(order.error).groupby(order.scheme).diff()
    print(order.to_string(index=False))

    reference, _ = shocked("second_order", *REFERENCE)
    rows = []
    for scheme in SCHEMES:
        for classes, steps in itertools.product(*RESOLUTIONS[scheme]):
            values, seconds = shocked(scheme, classes, steps)
            rows.append(
                (scheme, classes, steps, seconds, *np.abs(values / reference - 1).max(axis=(1, 2)))
            )
    work = pd.DataFrame(
        rows,
        columns=["scheme", "per_decade", "steps_per_year", "seconds", "biomass", "adult_weight"],
    )
    work["error"] = work[["biomass", "adult_weight"]].max(axis=1)
    cheapest = work[work.error < TARGET].sort_values("seconds").groupby("scheme").head(1)
    print(work.query("per_decade == 10 and steps_per_year == 10").to_string(index=False))
    print(f"The cheapest within {TARGET:.0%}:", cheapest.to_string(index=False), sep="\n")

    figure, (left, right) = common.panels(1, 2)
    for scheme in SCHEMES:
        label = scheme.replace("_", " ")
        left.loglog("resolution", "error", "o-", data=order[order.scheme == scheme], label=label)
        right.loglog("seconds", "error", "o", data=work[work.scheme == scheme], markersize=4)
    right.axhline(TARGET, color=common.GREY, linewidth=0.8)
    left.set(
        xlabel="Classes a decade, and steps a year",
        ylabel="Error",
        title="A cohort, against its closed form",
    )
    right.set(xlabel="CPU time (s)", ylabel="Largest error", title="The generic community")
    left.legend()
    common.save(
        figure,
        pd.concat({"cohort": order, "community": work}, names=["case"]).reset_index(0),
        out,
        "convergence",
    )


if __name__ == "__main__":
    main()
