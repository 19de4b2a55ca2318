"""A hindcast of the North Sea, calibrated on 1967-1995 and run on to 2019 under the observed F.

It needs the shared data, and R with mizer, whose North Sea model gives the life histories, the
selectivities and the interactions, and is run beside ours.
"""

import tempfile
from pathlib import Path

import common
import mizer_peer
import numpy as np
import pandas as pd

import spectrum

FIRST, CALIBRATED, LAST = 1967, 1995, 2019
AREA = 570_000e6
"""m2. It only sets how dense the fish are beside their plankton."""
SCATTER = 0.5
"""About how far the stocks stray from a model without year classes, as a share."""
UNASSESSED = ["Dab", "Gurnard"]
"""They have catches but no assessment, so they take mizer's F and are not scored."""
SANDEEL = ["san.sa.1r", "san.sa.2r", "san.sa.3r"]
QUANTITIES = {"spawning_biomass": "Spawning biomass (kt)", "catch": "Catch (kt/year)"}
MODELS = {"spectrum": common.BLUE, "mizer": common.ORANGE, "mizer, rescaled": common.RED}

EXPORT = """
p <- NS_sim@params
save <- function(x, name) write.csv(x, file.path("{folder}", name))
traits <- c("species", "w_max", "w_mat", "k_vb", "a", "b", "beta", "sigma")
gears <- as.data.frame(unclass(p@gear_params))
save(cbind(as.data.frame(unclass(p@species_params))[traits], l50 = gears$l50,
           selection_range = 2 * (gears$l50 - gears$l25)), "species.csv")
save(p@interaction, "interaction.csv")
save(sweep(NS_sim@effort, 2, gears$catchability, "*"), "mortality.csv")
"""
PROJECT = """
f <- as.matrix(read.csv(file.path("{folder}", "observed_f.csv"), row.names = 1))
effort <- sweep(f[, gears$gear], 2, gears$catchability, "/")
names(dimnames(effort)) <- c("time", "gear")
sim <- project(p, effort = effort, dt = 0.1, t_save = 0.1, progress_bar = FALSE)
save(getSSB(sim), "spawning_biomass.csv")
save(getYield(sim), "catch.csv")
"""


def assessments(folder: Path) -> pd.DataFrame:
    """SSB, catch (t) and F by species and year. Three sandeel stocks are added up."""
    table = pd.read_csv(folder / "northsea_stocks.csv")
    table = table[table.year.between(FIRST, LAST) & (table.ices_stock != "san.sa.4")]
    table = table.assign(catch_t=table.catch_t.fillna(table.landings_t))
    table["weighted_f"] = table.f_per_yr * table.ssb_t
    groups = table.groupby(["species", "year"])
    sums = groups[["ssb_t", "catch_t", "weighted_f"]].sum(min_count=1)
    whole = (groups.size() == len(SANDEEL)) | (sums.index.get_level_values(0) != "Sandeel")
    return sums.assign(F=sums.pop("weighted_f") / sums.ssb_t)[whole].reset_index()


def mortality(stocks: pd.DataFrame, mizers: pd.DataFrame) -> pd.DataFrame:
    """F (year, species). Before its assessment begins, a stock has the mean of its first five."""
    given = stocks.pivot(index="year", columns="species", values="F")
    given = given.reindex(range(FIRST, LAST + 2))
    given[UNASSESSED] = mizers[UNASSESSED].where(mizers[UNASSESSED] > 0)
    return given.ffill().fillna(given.apply(lambda f: f.dropna().iloc[:5].mean()))


def hindcast(folder: Path, data: Path, stocks: pd.DataFrame):
    """Our calibration: recruitment alone at first, and then its steepness and selectivity too."""
    sea = spectrum.Community.from_table(folder / "species.csv", folder / "interaction.csv")
    sea = sea.with_fishing(folder / "observed_f.csv")
    water = spectrum.read_forcing(data / "northsea_temperature.csv", map={"temperature": "sst_C"})
    options = {
        "stocks": stocks.drop(columns="F").query("not catch_t == 0").assign(cv=SCATTER),
        "area": AREA,
        "until": CALIBRATED,
        "settings": {"time.beyond_forcing": "hold", "fishing.curves_hold": "fished"},
    }
    assessed = [name for name in sea.names if name not in UNASSESSED]
    rough = spectrum.calibrate(sea.with_settings({"traits.steepness": 0.95}), water, **options)
    chosen = {"max_recruitment": sea.names, "steepness": assessed, "l50": assessed}
    return spectrum.calibrate(rough.community, water, fit=chosen, within=2, **options)


def compared(fit, folder: Path) -> pd.DataFrame:
    """Each observation (kt) beside each model, and beside the last value of the calibration."""
    table = fit.observations.astype({"year": int}).set_index(["quantity", "species", "year"])
    table = table[["observed", "fitted"]].rename(columns={"fitted": "spectrum"}) * AREA / 1e9
    table = table.drop(index=UNASSESSED, level="species").sort_index()
    runs = {}
    for quantity in QUANTITIES:
        steps = pd.read_csv(folder / f"{quantity}.csv", index_col=0) / 1e9
        years = steps.groupby(np.floor(steps.index + 1e-6).astype(int))
        runs[quantity] = (years.mean() if quantity == "catch" else years.first()).unstack()
    table["mizer"] = pd.concat(runs).rename_axis(table.index.names)
    stock, year = ["quantity", "species"], table.index.get_level_values("year")
    bias = np.log(table.observed / table.mizer).where(year <= CALIBRATED)
    table["mizer, rescaled"] = table.mizer * np.exp(bias.groupby(stock).transform("mean"))
    table["no change"] = table.observed.where(year == CALIBRATED).groupby(stock).transform("max")
    return table.reset_index()


def errors(table: pd.DataFrame) -> pd.DataFrame:
    """The root mean square of log(model / observed), by period, quantity and species."""
    table = table[table.spectrum > 0]  # A closed fishery has F = 0, and no model has a catch.
    squares = np.log(table[[*MODELS, "no change"]].div(table.observed, axis=0)) ** 2
    keys = [np.where(table.year > CALIBRATED, "after", "calibration"), table.quantity]
    pooled = squares.groupby([*keys, np.full(len(table), "all")]).mean()
    both = pd.concat([pooled, squares.groupby([*keys, table.species]).mean()])
    return np.sqrt(both).rename_axis(["period", "quantity", "species"]).reset_index()


def draw(table: pd.DataFrame, out: Path) -> None:
    names = list(table.species.unique())
    figure, axes = common.panels(4, 5, (2.3, 1.8), sharex=True)
    for ax, (quantity, name) in zip(
        axes.flat, ((q, name) for q in QUANTITIES for name in names), strict=True
    ):
        rows = table[(table.quantity == quantity) & (table.species == name)]
        ax.axvspan(CALIBRATED + 0.5, LAST, color="0.93")
        ax.plot(rows.year, rows.observed, "k.", markersize=3, label="assessment")
        for model in ("spectrum", "mizer"):
            ax.plot(rows.year, rows[model], color=MODELS[model], label=model)
        ax.set(title=name, ylim=(0, None))
    for row, label in enumerate(np.repeat(list(QUANTITIES.values()), 2)):
        axes[row, 0].set_ylabel(label)
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    common.save(figure, table, out, "north_sea")


def main(argv=None) -> None:
    out, data = common.output_folder(__doc__, argv), common.shared_folder() / "data/observations"
    if not mizer_peer.installed():
        raise SystemExit("this script needs R with mizer")
    stocks = assessments(data)
    with tempfile.TemporaryDirectory() as scratch, mizer_peer.Mizer() as r:
        folder = Path(scratch)
        r(EXPORT.format(folder=folder.as_posix()))
        mizers = pd.read_csv(folder / "mortality.csv", index_col=0)
        mortality(stocks, mizers).to_csv(folder / "observed_f.csv")
        r(PROJECT.format(folder=folder.as_posix()))
        fit = hindcast(folder, data, stocks)
        table = compared(fit, folder)
    fit.save(out / "north_sea.toml")
    fit.estimates.to_csv(out / "north_sea_estimates.csv")
    draw(table, out)
    scores = errors(table)
    scores.to_csv(out / "north_sea_errors.csv", index=False, float_format="%.4g")
    print(scores.round(2).to_string(index=False))


if __name__ == "__main__":
    main()
