"""Fit the physiology to measured fish, and test it on temperatures left out of the fit.

Data: Kraskura et al. (oxygen uptake) and Verberk, Leiva et al. (Pcrit). The first states no units:
its rates are mg O2/h for the whole fish, which `units_check.csv` sets beside the second's.
"""

import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import common
import numpy as np
import pandas as pd

import spectrum
from spectrum.physiology.thermal import arrhenius

UNITS = {"weight": "g", "temperature": "degC", "resting": "mg/h", "maximum": "mg/h", "pcrit": "kPa"}
MILLIGRAMS_PER_MICROMOLE = 0.0319988
LEVEL_WIDTH = 1.5
"""Temperatures less than this far above a level's coldest belong to that level, degC."""
FEWEST_LEVELS, FEWEST_LEFT_OUT = 4, 4
CASES = ("interpolated", "warmer", "colder")


def read_rates(folder: Path) -> pd.DataFrame:
    names = {
        "species latin": "species",
        "study id": "study",
        "Fish-ID": "individual",
        "bw_g": "weight",
        "temp": "temperature",
        "rmr": "resting",
        "mmr": "maximum",
    }
    return pd.read_csv(folder / "metabolic_rates.csv", usecols=list(names)).rename(columns=names)


def read_pcrit(folder: Path) -> pd.DataFrame:
    names = {"Mean.Mass..g.": "weight", "Temp": "temperature", "Pcrit..kPa.": "pcrit"}
    table = pd.read_csv(folder / "pcrit.csv", encoding="latin-1").rename(columns=names)
    table["species"] = table.animal.str.replace("_", " ")
    table["uptake"] = table["MR.micro.mol.h"] * MILLIGRAMS_PER_MICROMOLE
    return table[["species", "uptake", *names.values()]].dropna(subset=list(names.values()))


def fit(table: pd.DataFrame, **options: Any) -> Any:
    """The tables written here give each trait's status, so the warnings would only repeat it."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", spectrum.SpectrumWarning)
        return spectrum.fit_physiology(table, units=UNITS, **options)


def levels(temperature: pd.Series) -> pd.Series:
    starts = [temperature.min()]
    for value in np.unique(temperature):
        if value >= starts[-1] + LEVEL_WIDTH:
            starts.append(value)
    return pd.Series(np.searchsorted(starts, temperature, side="right"), temperature.index)


def long_series(rates: pd.DataFrame) -> Iterator[tuple[str, int, pd.DataFrame]]:
    """One species in one study, since studies differ in method and in stock."""
    for (species, study), series in rates.groupby(["species", "study"]):
        if levels(series.temperature).nunique() >= FEWEST_LEVELS:
            yield species, study, series


def plain_arrhenius(known: pd.DataFrame, weight: Any, temperature: Any) -> np.ndarray:
    """The maximum rate by a regression of its log on log weight and inverse temperature."""

    def terms(weight: Any, temperature: Any) -> np.ndarray:
        per_energy = np.log(arrhenius(temperature, 1.0, 15.0))
        return np.column_stack(np.broadcast_arrays(1.0, np.log(weight), per_energy))

    fitted = np.linalg.lstsq(terms(known.weight, known.temperature), np.log(known.maximum))[0]
    return np.exp(terms(weight, temperature) @ fitted)


def left_out(rates: pd.DataFrame) -> pd.DataFrame:
    """The errors (%) of both curves at each temperature level, when fitted to the others."""
    rows = []
    for species, study, series in long_series(rates):
        level = levels(series.temperature)
        for number, unseen in series.groupby(level):
            if len(unseen) < FEWEST_LEFT_OUT:
                continue
            known = series[level != number]
            case = {level.min(): "colder", level.max(): "warmer"}.get(number, "interpolated")
            row = {"species": species, "study": study, "case": case, "fish": len(unseen)}
            row["temperature"] = unseen.temperature.mean()
            predictions = {
                "dome": fit(known).predict(unseen.weight, unseen.temperature)["maximum"],
                "arrhenius": plain_arrhenius(known, unseen.weight, unseen.temperature),
            }
            for name, predicted in predictions.items():
                row[f"{name}_error"] = 100 * (predicted / unseen.maximum - 1).abs().mean()
                row[f"{name}_bias"] = 100 * (predicted.mean() / unseen.maximum.mean() - 1)
            rows.append(row)
    return pd.DataFrame(rows)


def scores(folds: pd.DataFrame) -> pd.DataFrame:
    """Means over the series, and a bootstrap interval of the difference between the curves."""
    random, rows = np.random.default_rng(1), []
    for case in CASES:
        by_series = folds[folds.case == case].groupby(["species", "study"])
        means = by_series.mean(numeric_only=True).filter(regex="_error|_bias")
        gain = (means.dome_error - means.arrhenius_error).to_numpy()
        resampled = random.choice(gain, (10_000, len(gain))).mean(axis=1)
        low, high = np.percentile(resampled, [2.5, 97.5])
        counts = {"case": case, "series": len(gain), "dome_wins": (gain < 0).sum()}
        rows.append({**counts, **means.mean(), "difference_low": low, "difference_high": high})
    return pd.DataFrame(rows)


def all_estimates(rates: pd.DataFrame) -> pd.DataFrame:
    fits = {key: fit(series).estimates for key, series in rates.groupby(["species", "study"])}
    return pd.concat(fits, names=["species", "study"]).reset_index()


def lethal_by_shape(rates: pd.DataFrame) -> pd.DataFrame:
    """Where the usual dome gives a narrow lethal temperature: what other shapes make of it."""
    rows = {}
    for species, study, series in long_series(rates):
        if fit(series).estimates.status["lethal_temperature"] == "given dome_shape":
            fits = {shape: fit(series, fixed={"dome_shape": shape}) for shape in (0.5, 2.0, 5.0)}
            rows[species, study] = {
                **{f"lethal {shape}": f.traits["lethal_temperature"] for shape, f in fits.items()},
                **{f"scatter {shape}": f.scatter["maximum"] for shape, f in fits.items()},
            }
    return pd.DataFrame(rows).T


def draw_curves(rates: pd.DataFrame, out: Path) -> None:
    chosen = list(long_series(rates))
    figure, axes = common.panels(-(-len(chosen) // 4), 4, size=(2.5, 1.9))
    curves = []
    for ax, (species, study, series) in zip(axes.flat, chosen, strict=False):
        fitted, weight = fit(series), series.weight.median()
        grid = np.linspace(series.temperature.min() - 1, series.temperature.max() + 3, 40)
        curve = pd.DataFrame(fitted.predict(weight, grid)).drop(columns="pcrit", errors="ignore")
        curve["arrhenius"] = plain_arrhenius(series, weight, grid)
        for quantity, rows in fitted.observations.groupby("quantity"):
            colour = common.BLUE if quantity == "maximum" else common.GREEN
            at_weight = fitted.predict(weight, rows.temperature)[quantity]
            adjusted = 1000 / weight * at_weight * rows.observed / rows.fitted
            ax.plot(rows.temperature, adjusted, ".", color=colour, alpha=0.35, ms=5, mew=0)
            ax.plot(grid, 1000 / weight * curve[quantity], color=colour, label=quantity)
        ax.plot(grid, 1000 / weight * curve.arrhenius, "--", color=common.RED, label="Arrhenius")
        ax.set_title(f"{species}, {weight:.0f} g", style="italic", size=8)
        ax.set_ylim(bottom=0)
        curves.append(curve.assign(species=species, study=study, weight=weight, temperature=grid))
    for ax in axes.flat[len(chosen) :]:
        ax.set_axis_off()
    figure.legend(*axes.flat[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    figure.supxlabel(common.TEMPERATURE)
    figure.supylabel("Oxygen uptake at the median weight (mg/kg/h)")
    common.save(figure, pd.concat(curves), out, "respirometry_fits")


def draw_errors(folds: pd.DataFrame, out: Path) -> None:
    figure, axes = common.panels(1, 3, size=(2.7, 2.8), sharex=True, sharey=True)
    most = 1.05 * folds[["dome_error", "arrhenius_error"]].max(axis=None)
    for ax, case in zip(axes, CASES, strict=True):
        shown = folds[folds.case == case]
        ax.plot([0, most], [0, most], color=common.GREY, linewidth=0.8)
        ax.plot(shown.arrhenius_error, shown.dome_error, "o", markersize=4, alpha=0.7)
        ax.set(title=case, xlabel="Error of Arrhenius (%)")
    axes[0].set_ylabel("Error of the dome (%)")
    common.save(figure, folds, out, "respirometry_left_out")


def compare_pcrit(rates: pd.DataFrame, pcrit: pd.DataFrame, out: Path) -> pd.DataFrame:
    """For the species in both files: Pcrit foretold from the rates alone, and fitted with them."""
    rows, checks = [], []
    for species, measured in pcrit.groupby("species"):
        own = rates[rates.species == species]
        if own.resting.isna().all():
            continue
        alone, together = fit(own), fit(pd.concat([own, measured], ignore_index=True))
        foretold = alone.predict(measured.weight, measured.temperature)
        fitted = together.predict(measured.weight, measured.temperature)["pcrit"]
        p50 = together.estimates.loc["p50"]
        rows.append(
            measured.drop(columns="uptake").assign(
                foretold=foretold["pcrit"], fitted=fitted, p50=p50.estimate, p50_status=p50.status
            )
        )
        ratio = (foretold["resting"] / measured.uptake).median()
        checks.append({"species": species, "resting_over_other_source": ratio})
    ratios = pd.DataFrame(checks).set_index("species").dropna()
    ratios.to_csv(out / "units_check.csv", float_format="%.3g")
    print(f"Resting rate over the other source's: median {ratios.median().item():.2f}")
    table = pd.concat(rows)
    figure, axes = common.panels(1, 2, size=(3.3, 3.1), sharex=True, sharey=True)
    titles = {"foretold": "From the rates alone", "fitted": "With P50 fitted to each species"}
    for ax, (column, title) in zip(axes, titles.items(), strict=True):
        ax.plot([0, 20], [0, 20], color=common.GREY, linewidth=0.8)
        ax.plot(table.pcrit, table[column], "o", markersize=3, alpha=0.6)
        ax.set(title=title, xlabel="Measured Pcrit (kPa)")
    axes[0].set_ylabel("Modelled Pcrit (kPa)")
    common.save(figure, table, out, "respirometry_pcrit")
    errors = 100 * table[list(titles)].div(table.pcrit, axis=0).sub(1).abs()
    errors["constant"] = 100 * (table.pcrit.median() / table.pcrit - 1).abs()
    own_median = table.groupby("species").pcrit.transform("median")
    errors["constant_by_species"] = 100 * (own_median / table.pcrit - 1).abs()
    return errors.groupby(table.species).mean()


def main(argv: Sequence[str] | None = None) -> None:
    out = common.output_folder(__doc__, argv)
    folder = common.shared_folder() / "data" / "physiology"
    rates = read_rates(folder)
    estimates = all_estimates(rates)
    estimates.to_csv(out / "respirometry_traits.csv", index=False, float_format="%.5g")
    identified = estimates[estimates.status == "fitted"].groupby("trait").estimate
    print(f"Identified traits, of {estimates.groupby(['species', 'study']).ngroups} series:")
    print(identified.describe()[["count", "25%", "50%", "75%"]].round(2))
    print(lethal_by_shape(rates).round(3).to_string())
    draw_curves(rates, out)
    folds = left_out(rates)
    draw_errors(folds, out)
    summary = scores(folds)
    summary.to_csv(out / "respirometry_scores.csv", index=False, float_format="%.4g")
    print(summary.round(1).to_string(index=False))
    errors = compare_pcrit(rates, read_pcrit(folder), out)
    print(f"Error in Pcrit (%), median of {len(errors)} species:")
    print(errors.median().round(1).to_string())


if __name__ == "__main__":
    main()
