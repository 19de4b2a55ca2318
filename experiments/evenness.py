"""Are even communities more resilient than those with a dominant species, at equal biomass?"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import count
from typing import Any

import common
import ensemble
import numpy as np
import pandas as pd

from spectrum import Community, SimulationError
from spectrum.analysis.equilibria.equilibrium import converged
from spectrum.analysis.equilibria.modes import leading_modes
from spectrum.community.unfished import USUAL_STEEPNESS, compensation
from spectrum.engine.names import Driver, Stock
from spectrum.engine.state import State

TOTAL_BIOMASS = 10.0  # g m-2
WARMING, OXYGEN_LOSS = 3.0, 0.1
KILLED, WATCHED_YEARS = 0.5, 150
MEASURES = {
    "return_time": "Return time",
    "years_displaced": "Time displaced after half the fish die",
    "climate_shift": "Shift under +3 °C and −10 % O₂",
}
FERTILITY = 1e6
"""A reproductive efficiency at which recruits are always the most that there can be."""


def shares_of(seed: int, number: int) -> tuple[int, dict[str, np.ndarray]]:
    """The dominant species, and each species' share of an even and of a dominated community."""
    random = np.random.default_rng([seed, number, 1])
    even = random.dirichlet(np.full(ensemble.SPECIES, 30.0))
    dominant, share = number % ensemble.SPECIES, random.uniform(0.5, 0.9)
    dominated = even * (1 - share) / (1 - even[dominant])
    dominated[dominant] = share
    return dominant, {"even": even, "dominated": dominated}


def with_biomass(
    community: Community, settings: dict[str, Any], biomass: np.ndarray
) -> tuple[Community, State]:
    """`community` with the recruitment that gives each species `biomass`, and that state."""
    held = ensemble.hold(community, {**settings, "traits.reproductive_efficiency": FERTILITY})
    system, state = held.system.with_options(step=0.5), held.start.state
    recruitment = np.ones(len(biomass))
    for _ in range(300):
        drivers = {**system.drivers, Driver.RECRUITMENT: recruitment[:, np.newaxis]}
        state = replace(system, drivers=drivers).advance(state, 10)
        short = biomass / system.biomass(state)
        if np.abs(short - 1).max() < 1e-4:
            break
        state = state._replace(density=state.density * short[:, np.newaxis])
        recruitment = recruitment * short
    stocks = replace(system, drivers=drivers).stocks(state)
    # The steepness is set here, as a run would take it from the mean of a community that cycles.
    recruits, ratio = stocks[Stock.RECRUITS], compensation(USUAL_STEEPNESS)
    own = {
        name: {
            "max_recruitment": recruits[k] * ratio / (ratio - 1),
            "reproductive_efficiency": FERTILITY * ratio * recruits[k] / stocks[Stock.EGGS][k],
        }
        for k, name in enumerate(community.names)
    }
    return community.with_settings({"species": own}), state


def resilience(community: Community, settings: dict[str, Any], shares: np.ndarray) -> dict:
    """Three measures of the resilience of `community`, when its species hold `shares`."""
    community, state = with_biomass(community, settings, TOTAL_BIOMASS * shares)
    held = ensemble.hold(community, settings)
    system, usual = held.system, held.usual
    state = converged(system, state, held.absent).state
    biomass = system.biomass(state)
    if not np.allclose(biomass, TOTAL_BIOMASS * shares, rtol=0.01):
        raise SimulationError("the equilibrium misses the shares")

    struck = state._replace(density=(1 - KILLED) * state.density)
    course = system.course(struck, system.steps_in(WATCHED_YEARS))[1]
    warm = held.under(
        usual._replace(
            temperature=usual.temperature + WARMING, oxygen=usual.oxygen * (1 - OXYGEN_LOSS)
        )
    )
    warmed = warm.biomass(
        converged(warm, warm.advance(state, warm.steps_in(30)), held.absent).state
    )
    return {
        "evenness": -(shares * np.log(shares)).sum() / np.log(len(shares)),
        "biomass": biomass.sum(),
        "recovery": -leading_modes(system, state, count=2).leading.real,
        "years_displaced": np.abs(course - biomass).sum() * system.step / (KILLED * biomass.sum()),
        "climate_shift": np.abs(warmed - biomass).sum() / biomass.sum(),
    }


def survey(seed: int, members: int) -> pd.DataFrame:
    """Pairs of an even and a dominated community with the same traits; some at half the steps."""
    rows, pairs = [], 0
    for number in count():
        community, traits = ensemble.member(seed, number)
        del traits["recruitment_level"]
        dominant, shares = shares_of(seed, number)
        resolutions = list(ensemble.RESOLUTIONS)[: 2 if pairs < members / 8 else 1]
        try:
            rows += [
                {
                    "member": number,
                    "resolution": resolution,
                    "dominant": dominant + 1,
                    "kind": kind,
                    **resilience(community, ensemble.RESOLUTIONS[resolution], shares[kind]),
                    **traits,
                }
                for resolution in resolutions
                for kind in shares
            ]
        except SimulationError as error:
            print(f"left out member {number}: {error}")
            continue
        pairs += 1
        if pairs == members:
            break
    return pd.DataFrame(rows)


def summarise(table: pd.DataFrame) -> pd.DataFrame:
    """Dominated over even for each measure, by the dominant species (0: any), in stable pairs."""
    table = ensemble.with_paired(table, ["member"])
    table = pd.concat([table, table.assign(dominant=0)])
    table["unstable"] = table["recovery"] <= 0
    table["return_time"] = 1 / table["recovery"]
    case = ["resolution", "dominant"]
    even, dominated = (
        table[table["kind"] == kind].set_index([*case, "member"]) for kind in ("even", "dominated")
    )
    stable = ~(even["unstable"] | dominated["unstable"])
    pairs = pd.DataFrame(
        {"even_unstable": even["unstable"], "dominated_unstable": dominated["unstable"]}
    )
    for measure in MEASURES:
        pairs[f"even_{measure}"] = even[measure].where(stable)
        pairs[measure] = (dominated[measure] / even[measure]).where(stable)
        pairs[f"even_wins_{measure}"] = (pairs[measure] > 1).where(stable).astype(float)
    spread = [*MEASURES, *(f"even_{measure}" for measure in MEASURES)]
    return ensemble.spreads(pairs.groupby(case), spread, pairs.columns.difference(spread))


def draw(summary: pd.DataFrame) -> Any:
    """Each measure by the size of the dominant species. Above one, the even community wins."""
    figure, axes = common.panels(1, len(MEASURES), size=(3.5, 3.2), sharey=True)
    for axis, (measure, title) in zip(axes, MEASURES.items(), strict=True):
        for resolution, shift, face in (("standard", -0.12, None), ("halved", 0.12, "white")):
            rows = summary.loc[resolution]
            ensemble.whiskers(axis, rows.index + shift, rows, measure, color=common.BLUE, mfc=face)
        axis.axhline(1, color=common.GREY, lw=0.6)
        axis.set_xticks(range(7), ["any", "10 g", "63 g", "400 g", "2.5 kg", "16 kg", "100 kg"])
        axis.set(title=title, xlabel="The dominant species", yscale="log")
        axis.tick_params(axis="x", labelsize="small")
    axes[0].set_yticks([0.25, 0.5, 1, 2, 4], ["1/4", "1/2", "1", "2", "4"])
    axes[0].minorticks_off()
    axes[0].set_ylabel("Dominated / even (above 1: even is better)")
    return figure


def main(argv: Sequence[str] | None = None) -> None:
    given = ensemble.arguments(__doc__, argv, members=500)
    table = survey(given.seed, given.members)
    summary = summarise(table)
    ensemble.save(draw(summary), summary, table, given.out, "evenness")


if __name__ == "__main__":
    main()
