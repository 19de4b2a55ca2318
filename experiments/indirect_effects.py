"""How large are the indirect effects of warming and oxygen loss beside the direct ones, by size?"""

import warnings
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import common
import ensemble
import numpy as np
import pandas as pd
import xarray as xr

import spectrum
from spectrum.analysis.equilibria.attribution import PATHWAYS
from spectrum.output.size_integral import size_integral

CLIMATES: dict[str, dict[str, float]] = {
    "+3 °C, −10 % O₂": {"climate.warming": 3, "climate.oxygen_loss": 0.1},
    "+6 °C": {"climate.warming": 6},
    "−50 % O₂": {"climate.oxygen_loss": 0.5},
}
EDGES = (*10.0 ** np.arange(-3, 5), np.inf)  # g
COLOURS = (common.BLACK, common.ORANGE, common.BLUE, common.GREEN)


def effects(change: xr.Dataset) -> Iterator[dict[str, Any]]:
    """The total, direct and indirect change (%) in each range of weight, and in all together."""
    bounds, change = change["size_bounds"].values, change.sel(cause="all")
    for quantity, name in (("biomass", "biomass"), ("production", "class_production")):
        baseline, by_pathway = (change[key].sum("species") for key in (f"baseline_{name}", name))
        for smallest, largest in (*pairwise(EDGES), (0.0, np.inf)):
            percent = size_integral(100 * by_pathway.values, bounds, smallest, largest)
            percent /= size_integral(baseline.values, bounds, smallest, largest)
            parts = dict(zip(change["pathway"].values, percent, strict=True))
            yield {"quantity": quantity, "smallest": smallest, **parts}
    percent = (100 * change["adult_weight"] / change["baseline_adult_weight"]).mean("species")
    yield {"quantity": "adult weight", "smallest": 0.0, **percent.to_series()}


def survey(seed: int, members: int) -> pd.DataFrame:
    """Every member in every climate; a third of them at half the steps too."""
    rows = []
    for number in range(members):
        community, traits = ensemble.member(seed, number)
        for resolution in list(ensemble.RESOLUTIONS)[: 2 if number < members / 3 else 1]:
            for climate, settings in CLIMATES.items():
                try:
                    with warnings.catch_warnings(
                        action="ignore", category=spectrum.SpectrumWarning
                    ):
                        change = spectrum.attribute(
                            community, settings={**ensemble.RESOLUTIONS[resolution], **settings}
                        )
                except spectrum.SimulationError as error:
                    print(f"left out member {number} at {climate}: {error}")
                    continue
                case = {"member": number, "resolution": resolution, "climate": climate}
                case["stable"] = bool(change.attrs["stable"])
                rows += [{**case, **row, **traits} for row in effects(change)]
    return pd.DataFrame(rows)


def summarise(table: pd.DataFrame) -> pd.DataFrame:
    """The spread of each effect, and how often the indirect one opposes or reverses the direct."""
    table = ensemble.with_paired(table, ["member", "climate"])
    # Where oxygen limits nothing, its direct effect is rounding, which has no sign.
    direct, indirect = table["direct"].round(6), table["indirect"]
    table["share"] = 100 * indirect.abs() / (indirect.abs() + direct.abs())
    table["opposes"] = indirect * direct < 0
    table["reverses"] = table["total"] * direct < 0
    groups = table.groupby(["resolution", "climate", "quantity", "smallest"])
    return ensemble.spreads(groups, (*PATHWAYS, "share"), ("opposes", "reverses", "stable"))


def draw(summary: pd.DataFrame) -> Any:
    """Biomass by weight in each climate, and below it the indirect effect's share of both."""
    figure, axes = common.panels(2, len(CLIMATES), size=(3.5, 2.7), sharex=True, sharey="row")
    for (top, bottom), climate in zip(axes.T, CLIMATES, strict=True):
        for resolution, face in (("standard", None), ("halved", "white")):
            rows = summary.loc[(resolution, climate, "biomass")].drop(0.0)
            middle = rows.index * (2.7 if face is None else 3.8)
            drawn = zip(
                (top, top, top, bottom),
                (*PATHWAYS, "share"),
                COLOURS,
                (1, 0.55, 1.8, 1),
                strict=True,
            )
            for axis, name, colour, shift in drawn:
                label = name if face is None else None
                ensemble.whiskers(
                    axis, middle * shift, rows, name, color=colour, mfc=face, label=label
                )
        top.axhline(0, color=common.GREY, lw=0.6)
        bottom.axhline(50, color=common.GREY, lw=0.6)
        top.set(title=climate, xscale="log")
        top.set_yscale("symlog", linthresh=50)
        top.set_yticks([-300, -100, -50, -25, 0, 25, 50, 100, 300, 1000])
        top.yaxis.set_major_formatter("{x:g}")
        bottom.set(xlabel="Weight (g), by decade", ylim=(0, 103))
    axes[0, 0].set_ylabel("Change in biomass (%)")
    axes[1, 0].set_ylabel("Indirect share of both effects (%)")
    axes[0, 0].legend(loc="upper left")
    return figure


def main(argv: Sequence[str] | None = None) -> None:
    given = ensemble.arguments(__doc__, argv, members=100)
    table = survey(given.seed, given.members)
    summary = summarise(table)
    ensemble.save(draw(summary), summary, table, given.out, "indirect_effects")


if __name__ == "__main__":
    main()
