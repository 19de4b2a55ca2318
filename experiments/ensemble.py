"""The seeded ensemble of communities on which the three questions are asked."""

import argparse
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import common
import numpy as np
import pandas as pd

from spectrum import Community
from spectrum.analysis.equilibria.held import Held
from spectrum.physiology.oxygen import AIR_SATURATION
from spectrum.simulation.run import inputs_of

SPECIES = 6
_KEY = "Median and 10th to 90th percentile of members. Open marks: half the step and class width."
RESOLUTIONS: dict[str, dict[str, Any]] = {
    "standard": {"time.scheme": "second_order", "time.steps_per_year": 10, "sizes.per_decade": 10},
    "halved": {"time.scheme": "second_order", "time.steps_per_year": 20, "sizes.per_decade": 20},
    "quartered": {"time.scheme": "second_order", "time.steps_per_year": 40, "sizes.per_decade": 40},
}
_PERCENTILES = {"low": 0.1, "median": 0.5, "high": 0.9}


def arguments(
    description: str | None, argv: Sequence[str] | None, members: int
) -> argparse.Namespace:
    """The options `--out`, `--seed` and `--members`."""
    options = common.parser(description)
    options.add_argument("--seed", type=int, default=1, help="of the ensemble (default: 1)")
    options.add_argument("--members", type=int, default=members, help=f"default: {members}")
    given = common.parse(options, argv)
    if given.members < 1 or given.seed < 0:
        options.error("--members must be at least 1, and --seed at least 0")
    return given


def member(seed: int, number: int) -> tuple[Community, dict[str, float]]:
    """A community with random traits round the defaults, and those that its species share."""
    random = np.random.default_rng([seed, number])

    def between(low: float, high: float) -> float:
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    scope = between(3.3, 4.8)  # The quartiles of measured fish.
    settings = {
        "traits.prey_ratio": between(100, 1000),
        "traits.prey_width": between(1.2, 2.4),
        "traits.encounter_ratio": between(3.5, 7),
        "traits.activity_cost": between(0.5, 2),
        "traits.aerobic_scope": scope,
        # Supply saturates with oxygen, so Pcrit lies below air saturation over the scope.
        "traits.pcrit": between(0.7, 0.95) * AIR_SATURATION / scope,
        "recruitment.level": between(15, 500),
    }
    weights = np.geomspace(10, 1e5, SPECIES) * [between(0.5, 2) for _ in range(SPECIES)]
    species = [{"name": f"species {k + 1}", "asymptotic_weight": w} for k, w in enumerate(weights)]
    traits = {key.removeprefix("traits.").replace(".", "_"): x for key, x in settings.items()}
    return Community.from_species(species).with_settings(settings), traits


def hold(community: Community, settings: Mapping[str, Any]) -> Held:
    """`community` at 15 degC in air-saturated water, with `settings`."""
    return Held.of(*inputs_of(community, None, None, settings, None))


def with_paired(table: pd.DataFrame, case: list[str]) -> pd.DataFrame:
    """`table`, and as the resolution "paired" those standard rows whose `case` was halved too."""
    both = table.groupby(case)["resolution"].transform("nunique") > 1
    paired = table[both & (table["resolution"] == "standard")].assign(resolution="paired")
    return pd.concat([table, paired], ignore_index=True)


def spreads(groups: Any, names: Sequence[str], shares: Sequence[str]) -> pd.DataFrame:
    """In each of `groups`: the percentiles of the columns `names`, and the means of `shares`."""
    columns = {"members": groups.size()}
    for name in names:
        for label, share in _PERCENTILES.items():
            columns[f"{name}_{label}"] = groups[name].quantile(share)
    return pd.DataFrame(columns).join(groups[list(shares)].mean())


def whiskers(axis: Any, x: Any, rows: pd.DataFrame, name: str, **style: Any) -> None:
    """Draw the spread of `name` in `rows` of `spreads`, at `x`."""
    low, median, high = (rows[f"{name}_{label}"] for label in _PERCENTILES)
    axis.errorbar(x, median, [median - low, high - median], fmt="o", ms=3.5, lw=1, **style)


def save(figure: Any, summary: pd.DataFrame, table: pd.DataFrame, out: Path, name: str) -> None:
    """Save `figure` with its key, its numbers in `summary`, and every member's in `table`."""
    table.to_csv(out / f"{name}_members.csv", index=False, float_format="%.7g")
    figure.supxlabel(_KEY, fontsize="small")
    common.save(figure, summary.reset_index(), out, name)
