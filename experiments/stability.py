"""Do warming and oxygen loss make the web less stable, and does adaptive activity dampen that?"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import common
import ensemble
import numpy as np
import pandas as pd

from spectrum import SimulationError
from spectrum.analysis.equilibria.equilibrium import baseline_guess, converged, warmed_up
from spectrum.analysis.equilibria.modes import leading_modes
from spectrum.engine.names import Driver, Mode
from spectrum.webs import Osmond, VasseurMcCann

# Warming (degC) and the share of oxygen that is lost.
CLIMATES = {
    "baseline": (0, 0.0),
    "+3 °C": (3, 0.0),
    "+6 °C": (6, 0.0),
    "−25 % O₂": (0, 0.25),
    "−50 % O₂": (0, 0.5),
    "+3 °C, −25 % O₂": (3, 0.25),
}
RATES = (0.1, 1.0, 10.0)
EXPOSURES = (0.0, 0.2, 0.8)
USUAL_RATE, USUAL_EXPOSURE = 1.0, 0.2
FROZEN = 0.0
"""The rate of adaptation that stands for activity frozen at its baseline values."""
NO_CHANGE = 1e-3
COLOURS = {FROZEN: common.ORANGE, 0.1: common.SKY, 1.0: common.BLUE, 10.0: common.GREEN}
PAIRS = {
    "Vasseur & McCann": VasseurMcCann(),
    "the same, enriched": VasseurMcCann(half_saturation=0.9),
    "Osmond et al., type I": Osmond(),
    "Osmond et al., type II": Osmond(response="II"),
}


def responses(community: Any, settings: dict[str, Any], rates: Sequence[float]) -> Iterator[dict]:
    """The equilibrium and its leading eigenvalue in each climate, frozen and at each rate."""
    held = ensemble.hold(community, settings)
    baseline = converged(held.system, baseline_guess(held), held.absent).state
    for climate, (warming, loss) in CLIMATES.items():
        usual = held.usual
        free = held.under(
            usual._replace(
                temperature=usual.temperature + warming, oxygen=usual.oxygen * (1 - loss)
            )
        )
        systems = {
            rate: replace(free, drivers={**free.drivers, Driver.ADAPTATION: rate}) for rate in rates
        }
        # The equilibrium does not depend on the rate of adaptation; its stability does.
        for solved, judged in (
            (free, systems),
            (frozen := free.with_options(mode=Mode.FIXED), {FROZEN: frozen}),
        ):
            try:
                state = converged(solved, warmed_up(solved, baseline), held.absent).state
            except SimulationError as error:
                print(f"left out, at {climate}: {error}")
                continue
            biomass = solved.biomass(state)
            for rate, system in judged.items():
                leading = leading_modes(system, state, count=2).leading
                yield {
                    "climate": climate,
                    "rate": rate,
                    "recovery": -leading.real,
                    "frequency": leading.imag,
                    "biomass": biomass.sum(),
                    "species": np.count_nonzero(biomass),
                }


def survey(seed: int, members: int) -> pd.DataFrame:
    """All members at the usual rate and refuge; some at the others, and at finer steps."""
    rows = []
    for number in range(members):
        community, traits = ensemble.member(seed, number)
        cases = [("standard", USUAL_EXPOSURE, [USUAL_RATE])]
        if number < members / 2:
            cases = [("standard", exposure, RATES) for exposure in EXPOSURES]
            cases.append(("halved", USUAL_EXPOSURE, [USUAL_RATE]))
        if number < members // 4:
            cases.append(("quartered", USUAL_EXPOSURE, [USUAL_RATE]))
        for resolution, exposure, rates in cases:
            settings = {**ensemble.RESOLUTIONS[resolution], "traits.resting_exposure": exposure}
            case = {"member": number, "resolution": resolution, "exposure": exposure}
            rows += [{**case, **row, **traits} for row in responses(community, settings, rates)]
        print(f"{number + 1} of {members} members", flush=True)
    return pd.DataFrame(rows)


def summarise(table: pd.DataFrame) -> pd.DataFrame:
    """The spread of the recovery rate, and of changes from each member's own baseline."""
    table = ensemble.with_paired(table, ["member", "exposure"])
    member, case = (
        ["resolution", "exposure", "member"],
        ["resolution", "exposure", "rate", "climate"],
    )
    baseline = table[table["climate"] == "baseline"]
    table = table.merge(baseline, on=[*member, "rate"], suffixes=("", "_before"))
    table["change"] = table["recovery"] - table["recovery_before"]
    table["relative"] = (table["recovery"] / table["recovery_before"]).where(
        table["recovery_before"] > 0
    )
    table["biomass_change"] = 100 * (table["biomass"] / table["biomass_before"] - 1)
    frozen = table.loc[table["rate"] == FROZEN, [*member, "climate", "change", "biomass_change"]]
    table = table.merge(frozen, "left", on=[*member, "climate"], suffixes=("", "_frozen"))
    table["unstable"] = table["recovery"] < 0
    table["less_stable"] = table["change"] < -NO_CHANGE
    table["more_stable"] = table["change"] > NO_CHANGE
    table["lost_species"] = table["species"] < ensemble.SPECIES
    for name in ("change", "biomass_change"):
        own, still = table[name].abs(), table[f"{name}_frozen"].abs()
        table[f"dampened_{name}"] = (
            (own < still).where(np.maximum(own, still) > NO_CHANGE).astype(float)
        )
    groups = table.groupby(case)
    shares = [
        "unstable",
        "less_stable",
        "more_stable",
        "lost_species",
        "dampened_change",
        "dampened_biomass_change",
    ]
    return ensemble.spreads(groups, ("recovery", "change", "relative", "biomass_change"), shares)


def pairs() -> pd.DataFrame:
    """The recovery rate of the two-species models as they warm, over that at 15 degC."""
    warming = np.linspace(0, 6, 25)
    rates = {name: pair.equilibrium(15 + warming).stability.values for name, pair in PAIRS.items()}
    table = pd.DataFrame(rates, pd.Index(warming, name="warming"))
    return table / table.iloc[0]


def draw(summary: pd.DataFrame, two_species: pd.DataFrame) -> Any:
    """The change in recovery and in biomass, the share that cycles, and the two-species models."""
    figure, ((change, biomass), (cycling, simple)) = common.panels(2, 2, size=(4.8, 3.1))
    changed, place = list(CLIMATES)[1:], np.arange(len(CLIMATES) - 1)
    for shift, (rate, label) in zip(
        (-0.2, 0.2), {FROZEN: "frozen", USUAL_RATE: "κ = 1"}.items(), strict=True
    ):
        style = {"color": COLOURS[rate]}
        for resolution, apart, face in (("standard", -0.07, None), ("halved", 0.07, "white")):
            rows = summary.loc[(resolution, USUAL_EXPOSURE, rate)].reindex(changed)
            for axis, name in ((change, "change"), (biomass, "biomass_change")):
                own = {**style, "mfc": face, "label": None if face else label}
                ensemble.whiskers(axis, place + shift + apart, rows, name, **own)
        rows = summary.loc[("standard", USUAL_EXPOSURE, rate)].reindex(
            ["baseline", "+3 °C", "+6 °C"]
        )
        ensemble.whiskers(
            simple,
            np.array([0, 3, 6]) + shift / 2,
            rows,
            "relative",
            label=f"spectrum, {label}",
            **style,
        )
    for axis in (change, biomass):
        axis.set_xticks(place, [climate.replace(", ", "\n") for climate in changed])
    change.set(ylabel="Change in recovery rate (per year)", title="Above 0: more stable")
    biomass.set(ylabel="Change in total biomass (%)", title="Biomass at the equilibrium")
    biomass.legend(loc="upper left")

    # The paired members are those that were run at every rate and refuge.
    for k, rate in enumerate((FROZEN, *RATES)):
        for climate, height, alpha in (("baseline", -0.045, 0.45), ("+6 °C", 0.045, 1.0)):
            cases = [
                ("paired" if x == USUAL_EXPOSURE else "standard", x, rate, climate)
                for x in EXPOSURES
            ]
            label = (f"κ = {rate:g}" if rate else "frozen") if alpha == 1 else None
            x = np.arange(len(EXPOSURES)) + (k - 1.5) * 0.21 + height
            cycling.bar(
                x,
                100 * summary["unstable"].reindex(cases),
                0.09,
                color=COLOURS[rate],
                alpha=alpha,
                label=label,
            )
    cycling.set_xticks(range(len(EXPOSURES)), [f"{x:g}" for x in EXPOSURES])
    cycling.set(
        xlabel="Exposure at rest (0: a perfect refuge)",
        ylabel="Members that cycle (%)",
        title="Pale: baseline. Full: +6 °C",
    )
    cycling.margins(y=0.2)
    cycling.legend(loc="upper left", ncols=4, columnspacing=1, handlelength=1)

    for (name, rates), dashes in zip(two_species.items(), ("-", "--", "-.", ":"), strict=True):
        simple.plot(rates, dashes, color=common.BLACK, lw=1, label=name)
    simple.set(
        xlabel="Warming (°C)",
        ylabel="Recovery rate over that at 15 °C",
        title="Beside two species (below 0: cycles)",
    )
    simple.legend(loc="upper left", fontsize="small")
    for axis in (change, biomass, simple):
        axis.axhline(0, color=common.GREY, lw=0.6)
    return figure


def main(argv: Sequence[str] | None = None) -> None:
    given = ensemble.arguments(__doc__, argv, members=100)
    table = survey(given.seed, given.members)
    summary, two_species = summarise(table), pairs()
    two_species.to_csv(given.out / "stability_two_species.csv", float_format="%.7g")
    ensemble.save(draw(summary, two_species), summary, table, given.out, "stability")


if __name__ == "__main__":
    main()
