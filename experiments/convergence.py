"""The order of the two schemes, the error of each resolution, and how well a run reports it."""

import sys
import time
import warnings
from pathlib import Path
from typing import Any

import common
import numpy as np
import pandas as pd

import spectrum
from spectrum.simulation.error_estimate import SCARCE

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from cohort import cohort_error

SCHEMES = ("first_order", "second_order")
YEARS = 50
CASES = {
    "unfished": {},
    "fished": {"fishing.effort": 0.3},
    "warmed": {"climate.warming": 3},
    "hypoxic": {"climate.oxygen_loss": 0.5},
    "very hypoxic": {"climate.oxygen_loss": 0.6},
}
"""Each starts settled. Warming and oxygen loss rise evenly through the run."""
RESOLUTIONS = {
    "default": {},
    "second order, 20": {
        "time.scheme": "second_order",
        "sizes.per_decade": 20,
        "sizes.subgrid": False,
    },
    "accurate": {"time.accurate": True},
}
REFERENCE = {"generic": 160, "ocean": 120}
"""Classes a decade of the converged run, which takes 10 steps a year."""
TARGET = 0.01


def measured(preset: str, settings: dict[str, Any]) -> tuple[np.ndarray, Any]:
    """Each species' yearly biomass and adult weight, and the result."""
    saved = {"output.variables": ["biomass", "maturity"]}
    community = getattr(spectrum.Community, preset)()
    result = spectrum.run(community, years=YEARS, settings=saved | settings)
    return np.array([result.species_biomass, spectrum.diagnostics.adult_weight(result)]), result


def errors(preset: str, case: str) -> list[dict[str, Any]]:
    """A row for each of `RESOLUTIONS`: its largest errors, those that it reports, and its time."""
    fine = {"time.accurate": True, "time.steps_per_year": 10, "sizes.per_decade": REFERENCE[preset]}
    reference, _ = measured(preset, CASES[case] | fine | {"time.settled": 1e-4})
    counted, rows = reference[0] > SCARCE * reference[0].sum(axis=1, keepdims=True), []
    for name, settings in RESOLUTIONS.items():
        began = time.process_time()
        values, _ = measured(preset, CASES[case] | settings)
        row = {"community": preset, "case": case, "resolution": name}
        row["seconds"] = time.process_time() - began
        row["biomass"], row["adult_weight"] = np.abs(values / reference - 1)[:, counted].max(axis=1)
        if name != "second order, 20":
            checked = measured(preset, CASES[case] | settings | {"output.error": True})[1]
            row["reported_biomass"] = checked.biomass_error.max()
            row["reported_adult_weight"] = checked.adult_weight_error.max()
        rows.append(row)
    return rows


def main() -> None:
    options = common.parser(__doc__)
    options.add_argument("--communities", nargs="+", choices=REFERENCE, default=list(REFERENCE))
    arguments = common.parse(options, None)
    warnings.simplefilter("ignore", spectrum.SpectrumWarning)
    order = pd.DataFrame(
        [(s, n, cohort_error(s, n, n)) for s in SCHEMES for n in (10, 20, 40, 80, 160, 320)],
        columns=["scheme", "classes", "error"],
    )
    order["order"] = -np.log2(order.error).groupby(order.scheme).diff()
    print(order.to_string(index=False))
    work = pd.DataFrame(
        row for preset in arguments.communities for case in CASES for row in errors(preset, case)
    )
    print(work.to_string(index=False, float_format="%.4f"))

    figure, (left, right) = common.panels(1, 2)
    for scheme in SCHEMES:
        label = scheme.replace("_", " ")
        left.loglog("classes", "error", "o-", data=order[order.scheme == scheme], label=label)
    for name, colour in (("default", common.RED), ("accurate", common.GREEN)):
        own = work[work.resolution == name]
        true, reported = (own[[f"{x}biomass", f"{x}adult_weight"]] for x in ("", "reported_"))
        right.loglog(np.ravel(true), np.ravel(reported), "o", ms=4, color=colour, label=name)
    span = np.array([3e-4, 1.0])
    right.fill_between(span, span / 2, span * 2, color=common.GREY, alpha=0.2, linewidth=0)
    right.axvline(TARGET, color=common.GREY, linewidth=0.8)
    left.set(
        xlabel="Classes a decade, and steps a year",
        ylabel="Error",
        title="A cohort, against its closed form",
    )
    right.set(xlabel="True error", ylabel="Reported error", title="Communities; grey is twofold")
    left.legend()
    right.legend()
    numbers = pd.concat({"cohort": order, "community": work}, names=["kind"]).reset_index(0)
    common.save(figure, numbers, arguments.out, "convergence")


if __name__ == "__main__":
    main()
