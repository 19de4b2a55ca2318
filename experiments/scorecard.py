"""The ocean community beside every observed pattern (docs/validation.md).

A pattern is met where `model` lies from `low` to `high`. For a rank correlation, `low` is the best
rival's. The observed values and intervals are those of the shared observations' README.
"""

import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import common
import numpy as np
import ocean_sample as sample
import pandas as pd
import tune_ocean
import xarray as xr
from scipy.stats import linregress, spearmanr

import spectrum
from spectrum import Community, Forcing
from spectrum.forcing.water import WET_WEIGHT_PER_CARBON

FISHED = ["small_pelagic", "large_pelagic", "demersal"]
COD = ["demersal_3kg", "demersal_30kg"]
COD_GROWTH = {9.4: 0.44, 11.7: 0.66, 13.6: 0.84, 15.8: 0.79, 17.7: 1.04, 19.5: 0.96}
"""Relative growth at each oxygen (kPa): Chabot & Dutil (1999)."""
TANK_SCATTER = 0.15
"""There was one tank a level, and the six stray by up to about this from a rising curve."""
COD_DENSITY = {(0, 5): (0.03, 0.004, 0.07), (5, 7): (0.18, 0.10, 0.30), (7, 9): (0.33, 0.26, 0.43)}
"""In Baltic hauls at each oxygen (kPa), over that at 9 to 14."""


class Score(NamedTuple):
    """One row of the scorecard."""

    pattern: str
    role: str
    observed: float
    low: float
    high: float
    model: float


def observations(name: str) -> pd.DataFrame:
    """One table of the shared observations."""
    return pd.read_csv(common.shared_folder() / "data" / "observations" / f"{name}.csv")


def settled(community: Community, water: Forcing) -> xr.Dataset:
    """The state in which `community` settles at one place."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", spectrum.SpectrumWarning)
        return spectrum.run(community, water, years=0).isel(time=0)


def fitted(community: Community, step: int) -> Iterator[Score]:
    """The patterns that the parameters were tuned to."""
    fit, slope = tune_ocean.measure(community, step), tune_ocean.optimum_slope(community)
    yield Score(
        "best temperature for growth, degC for a tenfold weight", "fit", -1.4, -2.1, -0.04, slope
    )
    yield Score("Q10 of growth across species", "fit", 1.45, 1.37, 1.53, fit.q10["all"])
    for (weight, warmth), (age, model) in tune_ocean.ages_by_size_and_temperature(
        fit.populations
    ).iterrows():
        own = f"{weight.left:g}-{weight.right:.0f} g, {warmth.left:g} to {warmth.right:g} degC"
        yield Score(
            f"age at a quarter of the asymptotic weight, {own}",
            "fit",
            age,
            age / 1.5,
            age * 1.5,
            model,
        )
    low, high = tune_ocean.WORLD_BIOMASS
    yield Score(
        "the world's unfished biomass, 1 g to 100 kg (Gt)", "fit", 4.9, low, high, fit.biomass
    )


def cod_growth(community: Community) -> Iterator[Score]:
    """A well-fed demersal of 715 g at 10 degC, relative to the mean of the two highest levels."""
    traits = tune_ocean.animal(community, COD[-1], 10.0)
    growth = spectrum.individual(
        715.0, 10.0, np.array([*COD_GROWTH]), food=1e4, **traits
    ).production
    for (oxygen, seen), model in zip(COD_GROWTH.items(), growth / growth[-2:].mean(), strict=True):
        limits = seen - TANK_SCATTER, seen + TANK_SCATTER
        yield Score(f"relative growth of cod at {oxygen} kPa", "test", seen, *limits, model)


def trawl_surveys(community: Community, out: Path) -> Iterator[Score]:
    """Each ecoregion as one unfished place, with the survey's own depth, temperatures and food."""
    table, plankton = (
        observations("demersal_biomass_ecoregions"),
        sample.shared_map("baseline")["zmeso"],
    )
    known = plankton.stack(cell=("lat", "lon")).dropna("cell")
    modelled = []
    for row in table.itertuples():
        place = sample.on_sphere(row.lat_degN, row.lon_degE)
        nearest = (sample.on_sphere(known["lat"].values, known["lon"].values) @ place).argmax()
        depth = np.linspace(0, row.haul_depth_m, 30)
        biomass = float(known[nearest]) * 12.011 * WET_WEIGHT_PER_CARBON
        profile = np.exp(-depth / community.column.plankton_depth)
        water = Forcing.from_profiles(
            [0],
            depth,
            np.interp(
                depth, [0, min(100, row.haul_depth_m)], [row.sst_C, row.bottom_temperature_C]
            ),
            plankton=biomass * profile / np.trapezoid(profile, depth),
            floor=row.haul_depth_m,
            floor_flux=row.detritus_flux_g_per_m2_yr / WET_WEIGHT_PER_CARBON,
            production=row.zooplankton_production_g_per_m2_yr / WET_WEIGHT_PER_CARBON,
        )
        groups = sample.by_group(settled(community, water)["species_biomass"])
        modelled.append(float(groups.sel(group="demersal")))
    table["model"] = modelled
    table[["ecoregion", "sst_C", "demersal_biomass_t_per_km2", "model"]].to_csv(
        out / "ecoregions.csv", index=False
    )
    slope = 100 * np.expm1(linregress(table["sst_C"], np.log(table["model"])).slope)
    yield Score("demersal biomass over 21 ecoregions, % for each degC", "test", -9, -14, -4, slope)
    rank = spearmanr(table["model"], table["demersal_biomass_t_per_km2"]).statistic
    yield Score("demersal biomass over 21 ecoregions, rank correlation", "test", 1, 0.57, 1, rank)


def catches(community: Community, most_cells: int, out: Path) -> Iterator[Score]:
    """The unfished biomass of the fished groups, in up to `most_cells` cells of each sea."""
    seas, areas = sample.shared_map("fishing")["lme"], observations("lme").set_index("lme")
    best = observations("lme_catch").sort_values("total_t").groupby("lme").tail(10)
    best = best.groupby("lme")[["total_t", "demersal_t"]].mean().drop(index=0)
    best["catch"] = best["total_t"] / areas["area_km2"]
    best = best[(best["catch"] > 0.05) & (areas["cells_wet_in_baseline"][best.index] >= 3)]
    cells = xr.zeros_like(seas, dtype=bool)
    for sea in best.index:
        step = -(-int(areas["cells_wet_in_baseline"][sea]) // most_cells)
        cells |= sample.every(step, seas == sea)
    result = sample.run_on(cells, community, {"time.years": 0, "output.restart": False}).isel(
        time=0
    )
    groups = sample.by_group(result["species_biomass"])
    for sea in best.index:
        mean = groups.weighted(result["cell_area"] * (seas.values == sea)).mean(["lat", "lon"])
        best.loc[sea, "model"] = fished = float(mean.sel(group=FISHED).sum())
        best.loc[sea, "model_all_fish"] = float(mean.sum())
        best.loc[sea, "model_demersal_share"] = float(mean.sel(group="demersal")) / fished
    best.to_csv(out / "seas.csv", float_format="%.4g")
    rank = spearmanr(best["model"], best["catch"]).statistic
    yield Score("catch per area of 55 seas, rank correlation", "test", 1, 0.52, 1, rank)
    rank = spearmanr(best["model_demersal_share"], best["demersal_t"] / best["total_t"]).statistic
    yield Score("demersal share of that catch, rank correlation", "test", 1, 0.36, 1, rank)


def baltic_hauls(community: Community) -> Iterator[Score]:
    """Cod on the floor of separate places, each with the depth and the water of some hauls."""
    hauls = observations("baltic_cod_hauls_oxygen").dropna()
    baltic = observations("demersal_biomass_ecoregions").set_index("ecoregion").loc["Baltic Sea"]

    def density(lowest: float, highest: float) -> float:
        own = hauls[hauls["bottom_oxygen_kPa"].clip(lower=0).between(lowest, highest, "left")]
        floor, warmth = own[["depth_m", "bottom_temperature_C"]].median()
        on_floor = []
        for oxygen in own["bottom_oxygen_kPa"].clip(lower=0).quantile([1 / 6, 1 / 2, 5 / 6]):
            water = Forcing.from_profiles(
                [0],
                [0, floor - 30, floor - 10, floor],
                [baltic["sst_C"], warmth, warmth, warmth],
                [21, 21, oxygen, oxygen],
                floor=floor,
                floor_flux=baltic["detritus_flux_g_per_m2_yr"] / WET_WEIGHT_PER_CARBON,
                production=baltic["zooplankton_production_g_per_m2_yr"] / WET_WEIGHT_PER_CARBON,
            )
            layers = settled(community, water)["biomass_by_depth"].sel(species=COD)
            on_floor.append(float(layers.isel(depth=-1).sum()))
        return float(np.mean(on_floor))

    usual = density(9, 14)
    for (lowest, highest), seen in COD_DENSITY.items():
        name = f"Baltic cod density at {lowest}-{highest} kPa over that at 9-14"
        yield Score(name, "test", *seen, density(lowest, highest) / usual)


def fishmip(community: Community, step: int) -> Iterator[Score]:
    """The change in the world's fish under the shared pattern of change."""
    saved = {"weight_ranges": [[10, 1e5]]}
    result = sample.project(sample.every(step), community, {"all": sample.BY_CAUSE["all"]}, saved)
    change = sample.change(result, result["range_biomass"]).item()
    yield Score(
        "biomass of 10 g to 100 kg by the 2090s, FishMIP's models (%)",
        "test",
        -21,
        -27,
        -15,
        change,
    )


def draw(table: pd.DataFrame, out: Path) -> None:
    """Each pattern's interval on one scale, with the model's value in or beside it."""
    figure, axes = common.panels(size=(8.6, 0.22 * len(table) + 0.7))
    rows, span = -np.arange(len(table)), table["high"] - table["low"]
    place = ((table["model"] - table["low"]) / span).clip(-1.0, 2.0)
    met = table["model"].between(table["low"], table["high"])
    axes.barh(rows, 1, 0.6, color=np.where(table["role"] == "fit", "0.88", "#CFE6F5"))
    axes.plot(
        (table["observed"] - table["low"]) / span, rows, "|", color=common.BLACK, label="observed"
    )
    axes.plot(place[met], rows[met], "o", color=common.BLUE, label="model, met")
    axes.plot(place[~met], rows[~met], "X", color=common.RED, label="model, missed")
    for row, score in zip(rows, table.itertuples(), strict=True):
        text = f"{score.model:.3g}  [{score.low:.3g}, {score.high:.3g}]"
        axes.annotate(text, (2.1, row), va="center", annotation_clip=False, fontsize=8)
    axes.set_yticks(rows, table["pattern"] + " (" + table["role"] + ")", fontsize=8)
    axes.set(
        xlim=(-1.1, 2.1), ylim=(rows[-1] - 0.7, 0.7), xticks=[0, 1], xticklabels=["low", "high"]
    )
    figure.legend(loc="outside lower center", ncols=3)
    common.save(figure, table, out, "scorecard")


def main(argv: Sequence[str] | None = None) -> None:
    options = common.parser(__doc__)
    options.add_argument("--step", type=int, default=97, help="take every so-manyth cell to fit")
    options.add_argument("--projected", type=int, default=23, help="the same for the run to 2100")
    options.add_argument("--cells", type=int, default=40, help="the most cells of each fished sea")
    arguments = common.parse(options, argv)
    community, out = Community.ocean(), arguments.out
    scores = [
        *fitted(community, arguments.step),
        *cod_growth(community),
        *trawl_surveys(community, out),
        *catches(community, arguments.cells, out),
        *baltic_hauls(community),
        *fishmip(community, arguments.projected),
    ]
    table = pd.DataFrame(scores)
    print(table.round(3).to_string(index=False))
    draw(table, out)


if __name__ == "__main__":
    main()
