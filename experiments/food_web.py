"""The food web's thermal curves and size rules, and persistence against temperature."""

import warnings

import common
import numpy as np
import xarray as xr

from spectrum.errors import SpectrumWarning
from spectrum.webs import FoodWeb, measures, niche_model

TEMPERATURES = np.linspace(0, 45, 181)
PAIR = [[0, 1], [0, 0]]
RATES = {
    "growth": "Growth rate",
    "metabolism": "Metabolic rate",
    "attack": "Attack rate",
    "handling": "Handling time",
}
CURVES = {
    "none": tuple(RATES),
    "arrhenius": tuple(RATES),
    "q10": tuple(RATES),
    "eppley": ("growth", "metabolism"),
    "johnson_lewin": ("growth", "metabolism", "attack"),
    "gaussian": tuple(RATES),
}
RULES = ("emergent", "linear", "aquatic", "terrestrial", "maximum", "reverse")
DRY_MASSES = [0.01, 1.0, 10_000.0]

SPECIES, CONNECTANCE = 20, 0.15
# In turnover times of a unit mass. A fixed time would let cold, slow webs seem to persist.
TURNOVERS = 1e5
WEB = {"mass_ratio": 100, "response": "classical", "hill_exponent": 2, "capacity": 3}
FIXED = {"curve": "arrhenius", "activation_energy": 0.0}
TREATMENTS = {
    "Arrhenius rates": {},
    "with the aquatic size rule": {"size_rule": "aquatic"},
    "with Johnson-Lewin growth": {"growth": "johnson_lewin"},
    "with fixed growth and attack": {"growth": FIXED, "attack": FIXED},
}
SUMMARIES = {
    "persistence": "Persistence",
    "total_biomass": "Total biomass",
    "variability": "Variability (mean CV)",
    "evenness": "Evenness",
}


def thermal_curves(out):
    figure, axes = common.panels(len(RATES), len(CURVES), size=(2.0, 1.7), sharex=True)
    results = {}
    for column, (curve, rates) in zip(axes.T, CURVES.items(), strict=True):
        with warnings.catch_warnings():
            # The figure is there to show where Eppley's curve is negative.
            warnings.simplefilter("ignore", SpectrumWarning)
            values = FoodWeb(PAIR, **dict.fromkeys(rates, curve)).rates(TEMPERATURES)
        shown = values.isel(species=0, prey=1, drop=True)[list(RATES)]
        shown["growth"] = values.growth.isel(species=1, drop=True)
        results[curve] = shown.map(lambda rate, rates=rates: rate.where(rate.name in rates))
        for axis, rate in zip(column, RATES, strict=True):
            if rate in rates:
                axis.plot(TEMPERATURES, shown[rate])
                axis.axhline(0, color=common.GREY, linewidth=0.5)
            else:
                axis.text(0.5, 0.5, "not defined", ha="center", transform=axis.transAxes)
                axis.set_yticks([])
        column[0].set_title(curve)
        column[-1].set_xlabel(common.TEMPERATURE)
    for axis, label in zip(axes[:, 0], RATES.values(), strict=True):
        axis.set_ylabel(label)
    figure.suptitle("An invertebrate and its producer, of unit mass")
    common.save(figure, common.stack("curve", results), out, "thermal_curves")


def size_rules(out):
    figure, axes = common.panels(2, 3, size=(2.9, 2.4), sharex=True, sharey=True)
    results = {}
    for axis, rule in zip(axes.flat, RULES, strict=True):
        web = FoodWeb(np.zeros((3, 3)), dry_mass_mg=DRY_MASSES, size_rule=rule)
        factor = web.rates(TEMPERATURES).wet_mass.values / web.rates(20).wet_mass.values
        labels = {"temperature": TEMPERATURES, "dry_mass_mg": DRY_MASSES}
        results[rule] = xr.DataArray(factor, labels, name="relative_mass")
        for line, mass, style in zip(factor.T, DRY_MASSES, ("-", "--", ":"), strict=True):
            axis.plot(TEMPERATURES, line, style, label=f"{mass:g} mg dry")
        axis.set(title=rule, yscale="log", xlabel=common.TEMPERATURE, ylabel="Mass / mass at 20 °C")
        axis.set_yticks([0.2, 0.5, 1, 2, 5], ["0.2", "0.5", "1", "2", "5"])
        axis.minorticks_off()
        axis.label_outer()
    axes[0, 0].legend()
    common.save(figure, common.stack("rule", results), out, "size_rules")


def persistence(out, webs):
    temperatures = np.arange(0, 41, 5.0)
    pace = FoodWeb([[0]], metabolism="arrhenius").rates(temperatures).metabolism.values.ravel()
    durations = TURNOVERS / pace
    diets = [niche_model(SPECIES, CONNECTANCE, seed=seed) for seed in range(webs)]

    def warmed(diet, changes):
        web = FoodWeb(diet, **(WEB | dict.fromkeys(RATES, "arrhenius") | changes))
        runs = {
            degrees: web.simulate(duration, degrees, method="LSODA", interval=duration / 1000)
            for degrees, duration in zip(temperatures, durations, strict=True)
        }
        return common.stack("temperature", {t: measures(run) for t, run in runs.items()})

    figure, axes = common.panels(2, 2, sharex=True)
    results = {}
    for (label, changes), marker in zip(TREATMENTS.items(), "os^D", strict=True):
        results[label] = common.stack(
            "seed", {seed: warmed(diet, changes) for seed, diet in enumerate(diets)}
        )
        for axis, name in zip(axes.flat, SUMMARIES, strict=True):
            values = results[label][name]
            error = values.std("seed", ddof=1) / np.sqrt(values.count("seed"))
            axis.errorbar(
                temperatures, values.mean("seed"), error, marker=marker, markersize=4, label=label
            )
            axis.set_ylabel(SUMMARIES[name])
    for axis in axes[1]:
        axis.set_xlabel(common.TEMPERATURE)
    axes[0, 0].legend()
    figure.suptitle(f"{webs} niche-model webs of {SPECIES} species: mean and standard error")
    common.save(figure, common.stack("treatment", results), out, "persistence")


def main(argv=None):
    options = common.parser(__doc__)
    options.add_argument("--webs", type=int, default=20, help="number of random webs (default 20)")
    arguments = common.parse(options, argv)
    if arguments.webs < 2:
        options.error("--webs must be 2 or more")
    thermal_curves(arguments.out)
    size_rules(arguments.out)
    persistence(arguments.out, arguments.webs)


if __name__ == "__main__":
    main()
