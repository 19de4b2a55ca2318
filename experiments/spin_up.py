"""The accelerated spin-up against long runs in ordinary steps, on the ensemble of communities.

A community's equilibrium counts as unstable if a kick to it is no smaller after 300 years of
ordinary steps than after 150. The script counts how many of those the spin-up accepts.
"""

from dataclasses import replace

import ensemble
import numpy as np
import pandas as pd

from spectrum.engine.names import Field
from spectrum.engine.state import Plan, State
from spectrum.forcing.forcing import Conditions
from spectrum.simulation.long_steps import stable_equilibrium
from spectrum.simulation.model import Model

YEARS, STEPS_PER_YEAR, TOLERANCE = 300, 10, 1e-4
WATER = Conditions(*np.array([15.0, 21.0, 1.0]).reshape(3, 1, 1, 1), False)


def compare(model: Model, random: np.random.Generator) -> dict[str, float]:
    start, baseline = model.first_guess(WATER)
    drivers, idle = model.drivers(WATER, baseline, np.zeros(1))[0], np.zeros((1, 1))
    steps = np.arange(YEARS * STEPS_PER_YEAR)
    plan = replace(Plan.silent(len(steps)), slot=steps, summed=(Field.BIOMASS,))

    def course(state: State) -> np.ndarray:
        return model.step(state, drivers, idle, plan)[1].summed[Field.BIOMASS][:, 0]

    def swing(biomass: np.ndarray, end: int) -> float:
        window = biomass[(end - 50) * STEPS_PER_YEAR : end * STEPS_PER_YEAR]
        return float(np.ptp(np.log(window), axis=0).max())

    found, plain = stable_equilibrium(model, start, drivers, idle, TOLERANCE), course(start)
    row = {"accepted": bool(found.stable[0]), "plain_swing": swing(plain, YEARS)}
    row["plain_cycles"] = row["plain_swing"] > max(0.5 * swing(plain, YEARS // 2), 1e-3)
    if row["accepted"]:
        density = found.state.density * random.lognormal(0, 0.01, found.state.density.shape)
        kicked = course(found.state._replace(density=density))
        row["unstable"] = swing(kicked, YEARS) > max(swing(kicked, YEARS // 2), 1e-8)
        reached = model.class_biomass(found.state).sum(axis=2)[0]
        row["from_equilibrium"] = np.abs(reached / kicked[-1] - 1).max()
        row["from_plain"] = np.abs(reached / plain[-1] - 1).max()
    return row


def main() -> None:
    arguments = ensemble.arguments(__doc__, None, members=100)
    random, rows = np.random.default_rng(arguments.seed), []
    for number in range(arguments.members):
        community, _ = ensemble.member(arguments.seed, number)
        for scheme in ("first_order", "second_order"):
            model = Model(community, STEPS_PER_YEAR, scheme)
            rows.append({"member": number, "scheme": scheme, **compare(model, random)})
    table = pd.DataFrame(rows)
    table.to_csv(arguments.out / "spin_up.csv", index=False)
    print(pd.crosstab([table.scheme, table.plain_cycles], table.accepted))
    accepted = table[table.accepted]
    print(f"accepted, but unstable: {accepted.unstable.sum()}")
    print(accepted[["from_equilibrium", "from_plain"]].describe(percentiles=[0.5, 0.9]))


if __name__ == "__main__":
    main()
