"""One fish of Neubauer & Andersen: its oxygen supply, activity, scope, production and size."""

import common
import numpy as np
import pandas as pd
import xarray as xr

import spectrum
from spectrum.physiology.oxygen import AIR_SATURATION, relative_dome

LETHAL = 30.0
WINDOW = {"optimal_temperature": 15.0, "lethal_temperature": LETHAL}
# Here metabolism rises faster with weight than intake does, so activity depends on size.
AUTHORS_CODE = {
    "food": 1.0,
    "search_coefficient": 40.0,
    "intake_coefficient": 20.0,
    "metabolism_coefficient": 2.0,
    "metabolism_exponent": 0.8,
    "activity_cost": 2.0,
    "dome_shape": 1.8,
    "p50": 11.0,
}
FISH = {
    "paper": ({"preset": "paper"}, "The paper's traits"),
    "authors_code": ({"preset": "paper", **AUTHORS_CODE}, "The traits of the authors' code"),
    "default": ({}, "The default traits"),
}
WEIGHT = 100.0

TEMPERATURES = np.linspace(0, LETHAL, 151)
OXYGEN = np.linspace(0, AIR_SATURATION, 106)
LABELS = {
    "temperature": common.TEMPERATURE,
    "oxygen": "Oxygen (kPa)",
    "weight": "Weight (g)",
    "activity": "Activity, τ",
    "factorial_scope": "Factorial scope",
    "production": "Production (g/year)",
    "asymptotic_weight": "Asymptotic weight (g)",
}
MEASURES = ("activity", "factorial_scope", "production", "asymptotic_weight")
# What runs along each column, and what tells its lines apart.
COLUMNS = {
    "temperature": (TEMPERATURES, "oxygen", [21.0, 12.0, 8.0], "kPa"),
    "oxygen": (OXYGEN, "temperature", [10.0, 15.0, 20.0], "°C"),
    "weight": (np.geomspace(1e-2, 1e5, 141), "temperature", [10.0, 15.0, 20.0], "°C"),
}
STYLES = ("-", "--", "-.")


def along(name, values):
    return xr.DataArray(values, {name: values})


def budgets(traits, **varied):
    given = {"weight": WEIGHT} | {name: along(name, values) for name, values in varied.items()}
    budget = spectrum.individual(**given, **traits, **WINDOW)
    return xr.Dataset(budget._asdict())[[*MEASURES, "activity_optimum", "activity_limit"]]


def supply_domes(out):
    shapes = along("dome_shape", [0.5, 2.0, 5.0])
    optima = along("optimal_temperature", [10.0, 15.0, 20.0])
    dome = relative_dome(along("temperature", np.linspace(0, 32, 641)), optima, LETHAL, shapes)
    figure, axes = common.panels(1, 3, size=(3.1, 3.0), sharey=True)
    for axis, optimum in zip(axes, optima.values, strict=True):
        for shape, style in zip(shapes.values, STYLES, strict=True):
            line = dome.sel(optimal_temperature=optimum, dome_shape=shape)
            axis.plot(line.temperature, line, style, label=f"η = {shape:g}")
        axis.set(title=f"Optimum {optimum:g} °C, lethal {LETHAL:g} °C", xlabel=common.TEMPERATURE)
    axes[0].set_ylabel("Oxygen supply over its peak")
    axes[0].legend()
    table = xr.Dataset({"over_peak": dome, "over_supply_coefficient": dome * np.exp(-shapes)})
    common.save(figure, table, out, "supply_domes")


def responses(out, name):
    traits, title = FISH[name]
    figure, axes = common.panels(4, 3, size=(3.2, 2.1), sharex="col")
    tables = {}
    for column, (varied, (values, held, levels, unit)) in zip(axes.T, COLUMNS.items(), strict=True):
        result = budgets(traits, **{varied: values, held: levels})
        tables[varied] = result.to_dataframe().reset_index()
        for level, style, colour in zip(levels, STYLES, common.COLOURS, strict=False):
            line = result.sel({held: level})
            look = {"linestyle": style, "color": colour, "label": f"{level:g} {unit}"}
            column[0].plot(values, line.activity_optimum, color=common.GREY, linewidth=0.6)
            for axis, measure in zip(column, MEASURES, strict=True):
                axis.set_ylabel(LABELS[measure])
                if (varied, measure) == ("weight", "asymptotic_weight"):
                    growth_stops(axis, line, look)
                else:
                    axis.plot(values, line[measure], **look)
        column[1].axhline(1, color=common.GREY, linewidth=0.6)
        column[1].set_ylim(bottom=0)
        column[0].set_ylim(0, 1.05)
        column[0].legend(ncols=3, loc="lower center", bbox_to_anchor=(0.5, 1), columnspacing=1)
        column[-1].set_xlabel(LABELS[varied])
    axes[2, 2].set_yscale("log", nonpositive="mask")
    figure.suptitle(f"{title}: {WEIGHT:g} g in air-saturated water unless stated")
    figure.supxlabel(
        "Thin grey: the activity that oxygen would not limit, and a scope of 1", size=9
    )
    table = pd.concat(tables, names=["varied", None]).reset_index("varied")
    table = table.fillna({"weight": WEIGHT, "oxygen": AIR_SATURATION})
    common.save(figure, table, out, f"{name}_responses")


def growth_stops(axis, line, look):
    """Asymptotic weight is no function of weight, so mark it on production per gram."""
    per_gram = line.production / line.weight
    axis.loglog(line.weight, per_gram.where(per_gram > 0), **look)
    final = float(line.asymptotic_weight[0])
    if final > 0:
        axis.plot(final, per_gram.interp(weight=final), "o", color=look["color"])
    axis.set_ylabel("Production/weight (1/year)\ndot: asymptotic weight")


def maps(out, name):
    traits, title = FISH[name]
    result = budgets(traits, oxygen=OXYGEN, temperature=TEMPERATURES)
    result = result.transpose("oxygen", "temperature")
    figure, axes = common.panels(2, 2, sharex=True, sharey=True)
    for axis, measure in zip(axes.flat, MEASURES, strict=True):
        shown = result[measure].where(result.factorial_scope >= 1)
        mesh = axis.pcolormesh(TEMPERATURES, OXYGEN, shown, cmap="viridis")
        figure.colorbar(mesh, label=LABELS[measure])
        spare = result.activity_limit - result.activity_optimum
        axis.contour(TEMPERATURES, OXYGEN, spare, [-1e-9], colors="black", linestyles="-")
        axis.set(xlabel=LABELS["temperature"], ylabel=LABELS["oxygen"])
        axis.label_outer()
    figure.suptitle(f"{title}, {WEIGHT:g} g")
    figure.supxlabel(
        "Outside the line oxygen limits activity; white: it cannot meet resting demand", size=9
    )
    common.save(figure, result, out, f"{name}_temperature_oxygen")


def main(argv=None):
    out = common.output_folder(__doc__, argv)
    supply_domes(out)
    for name in FISH:
        responses(out, name)
        maps(out, name)


if __name__ == "__main__":
    main()
