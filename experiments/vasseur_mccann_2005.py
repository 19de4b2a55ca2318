"""The five figures of Vasseur & McCann 2005 (Am. Nat. 166:184-198), recomputed."""

import common
import numpy as np
import xarray as xr
from matplotlib.colors import BoundaryNorm

from spectrum.webs import VasseurMcCann

TEMPERATURES = np.linspace(0, 40, 401)
IMPACTS = np.linspace(-1, 1, 81)
CONSUMERS = {"invertebrate": "(a) Invertebrate", "vertebrate": "(b) Vertebrate ectotherm"}
FIGURE_3_ENERGIES = {"invertebrate": (0.77, 0.65), "vertebrate": (0.71, 0.38)}
# Half-saturation over capacity, and its line.
PLANKTON = {13.0: ("--", common.BLUE), 6.0: ("-", common.BLACK), 0.9: (":", common.RED)}
POVERTY = "$R_0/K$"


def boundaries(consumer, ingestion_energy, metabolism_energy, temperatures):
    model = VasseurMcCann(
        consumer=consumer, ingestion_energy=ingestion_energy, metabolism_energy=metabolism_energy
    )
    return model.boundaries(temperatures)[["hopf", "feasibility"]]


def boundary_surfaces(out):
    def surface(consumer):
        parts = {impact: boundaries(consumer, impact, 0.0, TEMPERATURES[::5]) for impact in IMPACTS}
        return common.stack("consumer_thermal_impact", parts)

    surfaces = common.stack("consumer", {consumer: surface(consumer) for consumer in CONSUMERS})
    for name, boundary, levels in (
        ("figure_1_hopf_surface", "hopf", [0, 0.2, 0.4, 0.6, 0.7, 0.8, 0.9, 0.95, 0.98, 1]),
        ("figure_2_feasibility_surface", "feasibility", [0, 0.5, 1, 2, 5, 10, 20, 50, 100, 400]),
    ):
        figure, axes = common.panels(1, 2, size=(4, 3.2), sharey=True)
        for axis, (consumer, title) in zip(axes, CONSUMERS.items(), strict=True):
            values = surfaces[boundary].sel(consumer=consumer)
            filled = axis.contourf(
                values.temperature,
                IMPACTS,
                values,
                levels,
                norm=BoundaryNorm(levels, 256),
                cmap="viridis",
            )
            axis.set(title=title, xlabel=common.TEMPERATURE)
        axes[0].set_ylabel("Consumer thermal impact, $E_J - E_M$ (eV)")
        figure.colorbar(filled, ax=axes, label=POVERTY, format="%g")
        effect = "the pair cycles" if boundary == "hopf" else "the consumer persists"
        figure.suptitle(f"{POVERTY} below which {effect} (white: no consumer at any enrichment)")
        common.save(figure, surfaces[boundary].clip(min=0), out, name)


def regions(out):
    lines = common.stack(
        "consumer",
        {kind: boundaries(kind, *pair, TEMPERATURES) for kind, pair in FIGURE_3_ENERGIES.items()},
    )
    figure, axes = common.panels(1, 2, sharey=True)
    for axis, (consumer, title) in zip(axes, CONSUMERS.items(), strict=True):
        hopf, feasibility = lines.sel(consumer=consumer).to_array()
        axis.fill_between(TEMPERATURES, hopf, color=common.ORANGE, alpha=0.25, linewidth=0)
        axis.fill_between(
            TEMPERATURES, hopf, feasibility, color=common.SKY, alpha=0.25, linewidth=0
        )
        axis.plot(TEMPERATURES, feasibility, color=common.BLUE, label="feasibility")
        axis.plot(TEMPERATURES, hopf, "--", color=common.RED, label="Hopf")
        heights = {
            "consumer extinct": 45,
            "stable": np.sqrt(hopf * feasibility)[280],
            "cycles": 0.1,
        }
        for label, height in heights.items():
            axis.text(28, height, label, ha="center", va="center")
        axis.set(
            title=title, xlabel=common.TEMPERATURE, yscale="log", xlim=(0, 40), ylim=(0.02, 80)
        )
    axes[0].set_ylabel(f"Inverse enrichment, {POVERTY}")
    axes[0].legend(loc="lower left")
    common.save(figure, lines, out, "figure_3_regions")


def plankton(measure):
    parts = {poverty: measure(VasseurMcCann(half_saturation=poverty)) for poverty in PLANKTON}
    return common.stack("inverse_enrichment", parts)


def densities(out, steady):
    given = VasseurMcCann().settings
    cycles = plankton(lambda model: model.limit_cycle(TEMPERATURES[::10]))
    table = xr.merge([steady[["resource", "consumer", "regime"]], cycles], join="outer")
    for name in ("consumer", "consumer_minimum", "consumer_maximum"):
        table[name] = table[name] / (given.consumer_mass_kg / given.resource_mass_kg) ** 0.25
    figure, axes = common.panels(1, 2, size=(3.9, 3.3))
    labels = {"resource": "(a) $R_e/K$", "consumer": "(b) $C_e / [K (m_C/m_R)^{0.25}]$"}
    for axis, (name, label) in zip(axes, labels.items(), strict=True):
        for poverty, (style, colour) in PLANKTON.items():
            line = table.sel(inverse_enrichment=poverty)
            shown = line[name].where(line[name] > 0)
            axis.plot(TEMPERATURES, shown, style, color=colour, label=f"{POVERTY} = {poverty:g}")
        for end, legend in (("minimum", "extremes of the cycle"), ("maximum", None)):
            extreme = table[f"{name}_{end}"].sel(inverse_enrichment=0.9)
            axis.plot(TEMPERATURES, extreme, ".", color=common.RED, markersize=4, label=legend)
        axis.set(title=label, xlabel=common.TEMPERATURE, yscale="log")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    common.save(figure, table, out, "figure_4_densities")


def return_times(out, steady):
    figure, axis = common.panels(size=(4.6, 3.4))
    for poverty, (style, colour) in PLANKTON.items():
        years = steady.return_time.sel(inverse_enrichment=poverty)
        axis.plot(TEMPERATURES, years, style, color=colour, label=f"{POVERTY} = {poverty:g}")
    axis.set(xlabel=common.TEMPERATURE, ylabel="Return time (years)", yscale="log")
    axis.legend()
    common.save(figure, steady[["return_time", "regime"]], out, "figure_5_return_time")


def main(argv=None):
    out = common.output_folder(__doc__, argv)
    boundary_surfaces(out)
    regions(out)
    steady = plankton(lambda model: model.equilibrium(TEMPERATURES))
    densities(out, steady)
    return_times(out, steady)
    VasseurMcCann.published_energies().to_csv(out / "activation_energies.csv", index=False)


if __name__ == "__main__":
    main()
