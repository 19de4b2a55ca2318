"""The four figures of Osmond et al. 2017 (Am. Nat.), recomputed from its manuscript drafts."""

import common
import numpy as np
import xarray as xr
from matplotlib.lines import Line2D

from spectrum.webs import Osmond
from spectrum.webs.osmond import THERMAL_ENERGY

TEMPERATURES = np.linspace(5, 30, 251)
MEASURES = {
    "interaction_strength": "Interaction strength, $B_{CR}$",
    "biomass_ratio": "Biomass ratio, C:R",
    "stability": "Stability",
}
# The energies of the resource's metabolism and of the nutrient supply (eV), and their line.
ENERGIES = {(0.32, 0.9): {}, (0.9, 0.9): {"alpha": 0.4}, (0.9, 0.32): {"linestyle": "--"}}
CASES = {
    "no size rule": ({}, common.BLACK),
    "symmetric": ({"size_rule": "symmetric"}, common.RED),
    "asymmetric": ({"size_rule": "asymmetric"}, common.BLUE),
    "symmetric, type II": ({"size_rule": "symmetric", "response": "II"}, common.BLUE),
}
FIGURES = {
    "figure_1_symmetric_rule": ("no size rule", "symmetric"),
    "figure_2_asymmetric_rule": ("no size rule", "symmetric", "asymmetric"),
    "figure_3_type_ii": ("no size rule", "symmetric", "symmetric, type II"),
}


def energy_label(growth, supply):
    return f"E_B = {growth}, E_S = {supply}"


def three_measures(out, name, cases):
    figure, axes = common.panels(2, 2, size=(3.7, 3.0), sharex=True)
    *axes, close_up = axes.flat
    results = {}
    for case in cases:
        settings, colour = CASES[case]
        lines = {}
        for (growth, supply), style in ENERGIES.items():
            model = Osmond(growth_energy=growth, supply_energy=supply, **settings)
            steady = lines[energy_label(growth, supply)] = model.equilibrium(TEMPERATURES)
            for axis, measure in zip(axes, MEASURES, strict=True):
                axis.plot(TEMPERATURES, steady[measure], color=colour, **style)
        close_up.plot(TEMPERATURES, next(iter(lines.values())).stability, color=colour)
        results[case] = common.stack("energies", lines)[[*MEASURES, "regime"]]
    for axis, label in zip(axes, MEASURES.values(), strict=True):
        axis.set_ylabel(label)
    axes[-1].set_xlabel(common.TEMPERATURE)
    close_up.set(xlabel=common.TEMPERATURE, ylabel="Stability, $E_B$ = 0.32 alone")
    axes[0].axhline(1, color=common.GREY, linewidth=0.5)
    keys = [Line2D([], [], color=CASES[case][1], label=case) for case in cases]
    keys += [Line2D([], [], linestyle="", label=" ")] * (len(ENERGIES) - len(cases))
    keys += [
        Line2D([], [], color=common.BLACK, label=f"$E_B$ = {pair[0]}, $E_S$ = {pair[1]}", **style)
        for pair, style in ENERGIES.items()
    ]
    figure.legend(handles=keys, loc="outside lower center", ncols=2)
    common.save(figure, common.stack("case", results), out, name)


def feeding_rates(out):
    figure, axes = common.panels(1, 2)
    results = {}
    for rule, colour, style in (("none", common.BLACK, "-"), ("symmetric", common.BLUE, "--")):
        model = Osmond(response="II", size_rule=rule)
        relative = np.log(model.rates(TEMPERATURES)[["attack", "handling"]])
        results[rule] = logs = xr.Dataset()
        for axis, name in zip(axes, relative, strict=True):
            energy = getattr(model.settings, f"{name}_energy")
            prefactor = np.log(model.rates(15)[name].item()) + energy / THERMAL_ENERGY
            logs[f"log_{name}_over_prefactor"] = line = relative[name] - prefactor
            axis.plot(TEMPERATURES, line, style, color=colour, label=f"size rule: {rule}")
    axes[0].set(title="(A) Attack rate", xlabel=common.TEMPERATURE, ylabel="ln($b/b_0$)")
    axes[1].set(title="(B) Handling time", xlabel=common.TEMPERATURE, ylabel="ln($h/h_0$)")
    axes[0].legend()
    common.save(figure, common.stack("size_rule", results), out, "figure_4_feeding_rates")


def main(argv=None):
    out = common.output_folder(__doc__, argv)
    for name, cases in FIGURES.items():
        three_measures(out, name, cases)
    feeding_rates(out)


if __name__ == "__main__":
    main()
