"""Why adults of the generic community shrink in warmer water: one cause taken away at a time."""

import common
import pandas as pd

import spectrum

WARMING, YEARS = 3.0, 300
NO_OXYGEN_LIMIT = {"physiology.oxygen": False}
# Search then keeps pace with intake, so a fish finds the same share of what it can digest.
NO_FOOD_LIMIT = {"thermal.search.curve": "arrhenius"}
CONSTANT_SPAWNING = {"traits.reproduction_energy": 0}
CASES = {
    "default": {},
    "without the oxygen limit": NO_OXYGEN_LIMIT,
    "and with search keeping pace": {**NO_OXYGEN_LIMIT, **NO_FOOD_LIMIT},
    "and with reproduction constant": {**NO_OXYGEN_LIMIT, **NO_FOOD_LIMIT, **CONSTANT_SPAWNING},
    "default, reproduction constant": CONSTANT_SPAWNING,
    "default, second order, 40 a decade": {"time.scheme": "second_order", "sizes.per_decade": 40},
}


def change_per_degree(settings: dict, oxygen: float) -> pd.Series:
    """Of each species' adult weight (%), between the equilibria before and after warming."""
    forcing = spectrum.Forcing.constant(15, oxygen).with_trend(
        warming=WARMING, shape="step", start=1
    )
    result = spectrum.run(
        forcing=forcing,
        years=YEARS,
        settings={"sizes.headroom": 100, "output.interval": YEARS, **settings},
    )
    adult = spectrum.diagnostics.adult_weight(result)
    return (100 * ((adult[-1] / adult[0]) ** (1 / WARMING) - 1)).to_series()


def main() -> None:
    out = common.output_folder(__doc__)
    tables = {
        oxygen: pd.DataFrame(
            {name: change_per_degree(case, oxygen) for name, case in CASES.items()}
        )
        for oxygen in (21.0, 14.0)
    }
    figure, axes = common.panels(1, 2, size=(4.6, 3.4), sharey=True)
    for axis, (oxygen, table) in zip(axes, tables.items(), strict=True):
        print(f"{oxygen} kPa", table.T.round(1).to_string(), sep="\n")
        axis.plot(table.index, table.to_numpy(), "o-", label=list(table))
        axis.axhspan(-7, -3, color=common.GREY, alpha=0.2, linewidth=0)
        axis.set(xlabel="Species", title=f"{oxygen:g} kPa of oxygen")
    axes[0].set_ylabel("Change in adult weight (% a degree)")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    common.save(figure, pd.concat(tables, names=["oxygen"]).reset_index(), out, "temperature_size")


if __name__ == "__main__":
    main()
