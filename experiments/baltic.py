"""Cod, herring and sprat in a water column of the central Baltic with its benthos, 1991-2019.

Growth curves and recruitment are fitted to the years up to 2000. Cod's depth, the oxygen that
they live in and their later size are not fitted. It needs the shared data.
"""

from pathlib import Path

import common
import numpy as np
import pandas as pd
from scipy.optimize import curve_fit

import spectrum

FIRST, CALIBRATED, LAST = 1991, 2000, 2019
EARLY, LATE = (1994, 1998), (2015, 2019)
FLOOR = 80.0
"""m."""
HALOCLINE = (50.0, 70.0)
"""m. The upper water's changes hold above it, and the bottom water's below."""
AREA = 200_000e6
"""m2."""
AGE = 3
TRAITS = {
    "cod": {
        "maturation_length": 38,
        "l50": 38,
        "selection_range": 8,
        "prey_ratio": 66,
        "prey_width": 1.3,
        "optimal_temperature": 13,
        "lethal_temperature": 22,
        "habitat": [20, FLOOR],
        "juvenile_habitat": [0, FLOOR],
    },
    "herring": {"maturation_weight": 15, "prey_ratio": 1e4, "benthos_interaction": 0},
    "sprat": {"maturation_weight": 7, "prey_ratio": 1e4, "benthos_interaction": 0},
}
"""Assumed, and not fitted."""
SETTINGS = {
    "column.enabled": True,
    "benthos.enabled": True,
    "traits.steepness": 0.95,
    "fishing.curves_hold": "fished",
}
MEASURES = {
    "depth": "Depth of cod (m)",
    "oxygen": "Oxygen that cod live in (kPa)",
    "temperature": "Temperature that cod live in (°C)",
    "weight": f"Weight of cod at age {AGE} (g)",
}


def water(data: Path, oxygen_changes: bool) -> spectrum.Forcing:
    """The mean profile of two basins, moved each year as the upper and the bottom water were."""
    profile = pd.read_csv(data / "baltic_profile_climatology.csv").query("depth_m <= @FLOOR")
    profile = profile.groupby("depth_m")[["temperature_C", "oxygen_kPa"]].mean()
    years = pd.read_csv(data / "baltic_environment_yearly.csv", index_col="year").loc[FIRST:LAST]
    deep = np.interp(profile.index, HALOCLINE, [0, 1])

    def by_depth(name: str, departure) -> np.ndarray:
        upper, lower = (departure(years[f"smoothed_{x}_{name}"]) for x in ("pelagic", "benthic"))
        return np.outer(upper, 1 - deep) + np.outer(lower, deep)

    warming = by_depth("temperature_C", lambda x: x - x.mean())
    factor = by_depth("oxygen_ml_per_l", lambda x: x / x.mean())
    if not oxygen_changes:
        factor[:] = factor[: CALIBRATED - FIRST + 1].mean(axis=0)
    table = {
        "year": years.index.repeat(len(deep)),
        "depth (m)": np.tile(profile.index, len(years)),
        "temperature (degC)": (profile.temperature_C.values + warming).ravel(),
        "oxygen (kPa)": (profile.oxygen_kPa.values * factor).ravel(),
    }
    return spectrum.read_forcing(pd.DataFrame(table), depth=(0, FLOOR))


def species(data: Path) -> spectrum.Community:
    """Each with the von Bertalanffy curve of its first-quarter weights at ages 1 to 7."""
    cod = pd.read_csv(data / "baltic_cod_size_at_age.csv").query("quarter == 1")
    others = pd.read_csv(data / "baltic_clupeid_weight_at_age.csv")
    weights = pd.concat(
        [cod.assign(species="cod", w=cod.weight_mean_g), others.assign(w=others.stock_weight_q1_g)]
    ).query("@FIRST <= year <= @CALIBRATED and 1 <= age_yr <= 7")
    rows = []
    for name, own in weights.dropna(subset="w").groupby("species"):
        (size, rate, start), _ = curve_fit(
            lambda age, size, rate, start: size + 3 * np.log1p(-np.exp(-rate * (age - start))),
            own.age_yr,
            np.log(own.w),
            [np.log(own.w.max()), 0.3, -0.5],
            bounds=([0, 0.1, -3], [np.log(25e3), 2, 0.9]),
        )
        curve = {"growth_coefficient": rate, "age_at_zero_length": start}
        rows.append({"name": name, "asymptotic_weight": np.exp(size), **curve, **TRAITS[name]})
    return spectrum.Community.from_species(rows).with_settings(SETTINGS)


def modelled(community: spectrum.Community, forcing: spectrum.Forcing) -> pd.DataFrame:
    """The `MEASURES` and cod's spawning biomass (kt) on each first of January."""
    result = spectrum.run(community, forcing, settings={"time.end": LAST})
    cod = result.sel(species="cod")
    table = {
        "depth": cod.mean_depth,
        "oxygen": cod.habitat_oxygen,
        "temperature": cod.habitat_temperature,
        "weight": spectrum.diagnostics.weight_at_age(result, [AGE]).sel(species="cod", age=AGE),
        "spawning_biomass": cod.spawning_biomass * AREA / 1e9,
    }
    return pd.DataFrame({name: x.values for name, x in table.items()}, result.year.astype(int))


def observed(data: Path, stocks: pd.DataFrame) -> pd.DataFrame:
    """The same, from the first quarter's survey and the assessment."""
    hauls = pd.read_csv(data / "baltic_cod_experienced.csv", index_col="year").query("quarter == 1")
    sizes = pd.read_csv(data / "baltic_cod_size_at_age.csv", index_col="year")
    table = {
        "depth": hauls.cod_weighted_depth_m,
        "oxygen": hauls.cod_weighted_oxygen_kPa,
        "temperature": hauls.cod_weighted_temperature_C,
        "weight": sizes.query("quarter == 1 and age_yr == @AGE").weight_mean_g,
        "spawning_biomass": stocks.query("species == 'cod'").set_index("year").ssb_t / 1e3,
    }
    return pd.DataFrame(table).loc[FIRST:LAST]


def main(argv=None) -> None:
    out, data = common.output_folder(__doc__, argv), common.shared_folder() / "data/observations"
    stocks = pd.read_csv(data / "baltic_stocks.csv").query("@FIRST <= year <= @LAST")
    sea = species(data).with_fishing(stocks[["species", "year", "f_per_yr"]])
    series = stocks[["species", "year", "ssb_t", "catch_t"]]
    changing = water(data, oxygen_changes=True)
    fit = spectrum.calibrate(sea, changing, stocks=series, area=AREA, until=CALIBRATED)
    print(
        fit.community.table()[["asymptotic_weight", "growth_coefficient"]], fit.misfit(), sep="\n"
    )
    tables = {
        "observed": observed(data, stocks),
        "model": modelled(fit.community, changing),
        "model, oxygen held": modelled(fit.community, water(data, oxygen_changes=False)),
    }
    figure, axes = common.panels(2, 2, (3.6, 2.4), sharex=True)
    for ax, (name, label) in zip(axes.flat, MEASURES.items(), strict=True):
        for (source, table), look in zip(tables.items(), ("k.", "C0-", "C1--"), strict=True):
            ax.plot(table[name], look, label=source)
        ax.set(title=label, ylim=(FLOOR, 0) if name == "depth" else (0, None))
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    every = pd.concat(tables, names=["source", "year"])
    common.save(figure, every.reset_index(), out, "baltic")
    early, late = (
        every.query(f"{a} <= year <= {b}").groupby("source").mean() for a, b in (EARLY, LATE)
    )
    print(pd.concat({"early": early, "late": late}, axis=1).round(1).to_string())
    change = np.log(late.weight / early.weight)
    share = (change["model"] - change["model, oxygen held"]) / change["observed"]
    print(f"oxygen explains {share:.0%} of the observed change in log weight")


if __name__ == "__main__":
    main()
