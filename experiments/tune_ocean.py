"""Fit the ocean community's six tuned parameters to the observations that may be fitted.

Each parameter answers to one pattern, so they are moved together until all patterns are met. Copy
the printed values into `Tuned` in spectrum/community/ocean.py. docs/ocean.md has the method.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import common
import numpy as np
import ocean_sample as sample
import pandas as pd
import xarray as xr

import spectrum
from spectrum import Community, diagnostics
from spectrum.community import ocean
from spectrum.community.species import Animal
from spectrum.physiology.thermal import arrhenius

WORLD_BIOMASS = (2.0, 10.0)
"""Gt from 1 g to 100 kg: Jennings & Collingridge (2015)."""
Q10 = {"all": 1.45, "demersal": 1.34, "pelagic": 1.72}
"""Of growth across species: FishBase, via van Denderen et al. (2020)."""
RANGES = ocean.Tuned(*[(10.0, 45.0)] * 3, (0.0, 0.65), (0.0, 0.65), (0.0, 0.15))
"""Within which each parameter is kept."""
GUILDS = {
    "small_pelagic": "pelagic",
    "large_pelagic": "pelagic",
    "mesopelagic": "deep",
    "demersal": "demersal",
}
WEIGHTS = (10.0, 1e2, 1e3, 1e4, 1e6)
TEMPERATURES = (-2.0, 8.0, 16.0, 22.0, 32.0)
FEWEST_POPULATIONS = 10
PRESENT = 0.01
"""A species lives in a cell where it holds this share of the biomass."""

_CONDITION = 0.01
"""g over cm³."""
_QUARTER = -np.log(1 - 0.25 ** (1 / 3))
"""Von Bertalanffy's K times the time to a quarter of the asymptotic weight."""


class Fit(NamedTuple):
    """The fitted patterns of one set of parameters."""

    biomass: float
    """Gt."""
    q10: dict[str, float]
    populations: pd.DataFrame


def observed_populations() -> pd.DataFrame:
    """The field's growth curves: asymptotic weight (g), temperature and age at a quarter of it."""
    folder = common.shared_folder() / "data" / "observations"
    table = pd.read_csv(folder / "field_growth_vs_temperature.csv")
    columns = {
        "species": table["species"],
        "guild": table["guild"],
        "weight": _CONDITION * table["linf_cm"] ** 3,
        "temperature": table["ambient_temperature_C"],
        "age": _QUARTER / table["k_per_yr"] + table["t0_yr"].fillna(0.0),
    }
    return pd.DataFrame(columns).dropna().query("age > 0.1")


def modelled_populations(result: xr.Dataset) -> pd.DataFrame:
    """The same for each species in each cell where it lives, from the weight that it reaches."""
    ages = np.geomspace(0.05, 200, 120)
    curves = diagnostics.growth_curves(result, ages)
    final = curves.isel(age=-1, drop=True)
    age = xr.apply_ufunc(
        np.interp,
        final / 4,
        curves,
        input_core_dims=[[], ["age"]],
        kwargs={"fp": ages},
        vectorize=True,
    )
    present = result["species_biomass"] > PRESENT * result["total_biomass"]
    columns = {"weight": final, "temperature": result["habitat_temperature"], "age": age}
    table = xr.Dataset(columns).where(present).to_dataframe().reset_index()
    table["guild"] = table["group"].map(GUILDS)
    return table[["species", "group", "guild", *columns]].dropna()


def q10_of(table: pd.DataFrame, weights: pd.Series | float = 1.0) -> float:
    """Of the growth coefficient K times L∞, at equal asymptotic length."""
    length = np.log(table["weight"] / _CONDITION) / 3
    terms = np.column_stack([np.ones(len(table)), table["temperature"], length])
    root = np.sqrt(np.broadcast_to(weights, len(table)))
    slopes = np.linalg.lstsq(terms * root[:, None], (length - np.log(table["age"])) * root)[0]
    return float(np.exp(10 * slopes[1]))


def measure(community: Community, step: int) -> Fit:
    """The fitted patterns, from every `step`th cell of the ocean and a denser sample of shelves."""
    anywhere = sample.every(step)
    shelves = sample.every(
        max(step // 12, 1), sample.shared_map("seafloor")["shelf_fraction"] > 0.5
    )
    saved = ["growth", "production", "reproductive_demand", "maturity", "habitat_temperature"]
    settings = {"time.years": 0, "output.variables": saved, "output.restart": False}
    cells = anywhere | shelves
    result = sample.run_on(cells, community, settings | {"output.weight_ranges": [[1, 1e5]]})
    fish = result["range_biomass"].where(anywhere).squeeze()
    populations = modelled_populations(sample.as_list(result, cells).isel(time=0))
    # Each guild counts as much as it has species in the observations.
    species = observed_populations().groupby("guild")["species"].nunique()
    weights = populations["guild"].map(species / populations["guild"].value_counts())
    q10 = {guild: q10_of(rows) for guild, rows in populations.groupby("guild")}
    biomass = float(sample.world_total(result, fish)) / sample.GIGATONNE
    return Fit(biomass, q10 | {"all": q10_of(populations, weights)}, populations)


def log_ages(table: pd.DataFrame) -> Any:
    """The logarithms of the ages (years), grouped in classes of weight and temperature."""
    classes = [pd.cut(table["weight"], WEIGHTS), pd.cut(table["temperature"], TEMPERATURES)]
    return np.log(table["age"]).groupby(classes, observed=True)


def ages_by_size_and_temperature(modelled: pd.DataFrame) -> pd.DataFrame:
    """The geometric mean ages (years) in each class with data."""
    observed = log_ages(observed_populations()).agg(["mean", "size"])
    observed = observed.query("size >= @FEWEST_POPULATIONS")["mean"]
    model = log_ages(modelled).mean().reindex(observed.index)
    return np.exp(pd.DataFrame({"observed": observed, "model": model}))


def log_age_ratios(modelled: pd.DataFrame) -> pd.Series:
    """Of each population's age over that which the observations give for its size and warmth."""

    def terms(table: pd.DataFrame) -> np.ndarray:
        return np.column_stack([np.ones(len(table)), np.log(table["weight"]), table["temperature"]])

    observed = observed_populations().query("weight > @WEIGHTS[0]")
    slopes = np.linalg.lstsq(terms(observed), np.log(observed["age"]))[0]
    own = modelled[modelled["weight"] > WEIGHTS[0]]
    return np.log(own["age"]) - terms(own) @ slopes


def age_ratio(modelled: pd.DataFrame, group: str) -> float:
    """The geometric mean of those ratios in a group."""
    return float(np.exp(log_age_ratios(modelled)[modelled["group"] == group].mean()))


def age_slope(modelled: pd.DataFrame) -> float:
    """The power of the weight with which those ratios rise within the groups."""
    logs = pd.DataFrame({"weight": np.log(modelled["weight"]), "ratio": log_age_ratios(modelled)})
    logs = logs.dropna()
    logs -= logs.groupby(modelled["group"]).transform("mean")
    return float(np.polyfit(logs["weight"], logs["ratio"], 1)[0])


def animal(community: Community, name: str, temperature: float) -> dict[str, float]:
    """The traits of a species for `spectrum.individual`, adapted to `temperature` (degC)."""
    fish = community.species[community.names.index(name)]
    traits = {key: x for key, x in fish.given().items() if key in Animal.model_fields}
    return traits | {"reference_temperature": temperature}


def optimum_slope(community: Community) -> float:
    """The change in a well-fed fish's best temperature for growth, degC for a tenfold weight."""
    weights, temperatures = np.geomspace(1, 1e4, 5), np.arange(5, 27, 0.02)
    traits = animal(community, "demersal_30kg", 15.0)
    budget = spectrum.individual(weights[:, None], temperatures, food=1e4, **traits)
    return float(
        np.polyfit(np.log10(weights), temperatures[budget.production.argmax(axis=1)], 1)[0]
    )


def improved(tuned: ocean.Tuned, fit: Fit) -> ocean.Tuned:
    """A step towards the patterns."""
    per_q10 = 1 / np.log(arrhenius(20.0, 1.0, 10.0))
    classes = ages_by_size_and_temperature(fit.populations).eval("model / observed")
    moved = ocean.Tuned(
        tuned.small_pelagic_intake * age_ratio(fit.populations, "small_pelagic"),
        tuned.large_pelagic_intake * age_ratio(fit.populations, "large_pelagic"),
        # The classes that miss most are of demersals. They are to miss by equal factors.
        tuned.demersal_intake * np.sqrt(classes.min() * classes.max()),
        tuned.pelagic_pace_energy + per_q10 * np.log(Q10["pelagic"] / fit.q10["pelagic"]),
        tuned.demersal_pace_energy + per_q10 * np.log(Q10["demersal"] / fit.q10["demersal"]),
        tuned.intake_by_weight + age_slope(fit.populations),
    )
    return ocean.Tuned(
        *(float(f"{np.clip(x, *own):.3g}") for x, own in zip(moved, RANGES, strict=True))
    )


def main(argv: Sequence[str] | None = None) -> None:
    options = common.parser(__doc__)
    options.add_argument("--step", type=int, default=97, help="take every so-manyth cell")
    options.add_argument("--rounds", type=int, default=5)
    arguments = common.parse(options, argv)
    tuned, rows = ocean.Tuned(), []
    for _ in range(arguments.rounds):
        fit = measure(Community.parse(ocean.settings(tuned)), arguments.step)
        ratios = {f"{x} age ratio": age_ratio(fit.populations, x) for x in GUILDS}
        ratios["age slope"] = age_slope(fit.populations)
        q10 = {f"Q10 {guild}": value for guild, value in fit.q10.items()}
        rows.append({**tuned._asdict(), "biomass (Gt)": fit.biomass, **q10, **ratios})
        print(", ".join(f"{name} {value:.3g}" for name, value in rows[-1].items()), flush=True)
        tuned = improved(tuned, fit)
    print(ages_by_size_and_temperature(fit.populations).round(2).to_string())
    pd.DataFrame(rows).to_csv(arguments.out / "tuning.csv", index=False, float_format="%.4g")


if __name__ == "__main__":
    main()
