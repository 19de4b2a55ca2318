"""The ocean community today, and its change to 2100 by group and by cause (docs/world.md)."""

from collections.abc import Sequence
from pathlib import Path

import common
import numpy as np
import ocean_sample as sample
import pandas as pd
import xarray as xr
from scipy.stats import qmc

from spectrum import Community
from spectrum.community.ocean import GROUPS

SAVED = {
    "variables": ["oxygen_by_depth", "total_production", "mean_depth"],
    "weight_ranges": [[1, 1e5], [10, 1e5]],
    "interval": 20,
}
UNCERTAIN = {
    "max_recruitment": (0.4, 2.5),
    "activation_energy": (0.75, 1.25),
    "p50": (0.7, 1.4),
    "encounter_ratio": (0.7, 1.4),
    "benthos.efficiency": (0.5, 2.0),
    "adaptation.search": (0.5, 1.5),
    "column.choosiness": (0.5, 1.5),
}
"""Ranges of a factor on each species' trait or on a setting; draws are even in its logarithm."""


def drawn(count: int) -> list[Community]:
    """The ocean community with a Latin hypercube of the uncertain parameters."""
    usual, low_and_high = Community.ocean(), np.log(list(UNCERTAIN.values())).T
    draws = np.exp(
        qmc.scale(qmc.LatinHypercube(len(UNCERTAIN), seed=1).random(count), *low_and_high)
    )
    communities = []
    for factors in draws:
        changes = {}
        for key, factor in zip(UNCERTAIN, factors, strict=True):
            section, _, name = key.rpartition(".")
            holders = {f"species.{fish.name}": fish for fish in usual.species}
            holders = {section: getattr(usual, section)} if section else holders
            changes |= {f"{at}.{name}": factor * getattr(x, name) for at, x in holders.items()}
        communities.append(usual.with_settings(changes))
    return communities


def course(result: xr.Dataset) -> xr.DataArray:
    """The change (%) in the world's fish of 10 g to 100 kg, by year."""
    total = (result["range_biomass"].isel(weight_range=1, drop=True) * result["cell_area"]).sum(
        "cell"
    )
    total = total.drop_indexes("year").swap_dims(time="year").reset_coords(drop=True)
    return 100 * (total / total.isel(year=0, drop=True) - 1)


def fishmip() -> pd.DataFrame:
    """The mean and the standard deviation (%) of FishMIP's model pairs under SSP5-8.5, by year."""
    table = pd.read_csv(common.shared_folder() / "data" / "observations" / "fishmip_global.csv")
    table = table[table["scenario"].isin(["historical", "ssp585"]) & (table["year"] >= 2000)]
    return table.groupby("year")["change_percent"].agg(["mean", "std"])


def tables(result: xr.Dataset) -> dict[str, pd.DataFrame]:
    """Today's biomass by group and sea, and the change by cause."""
    groups = sample.by_group(result["species_biomass"]).sel(group=list(GROUPS))
    shelf = sample.shared_map("seafloor")["shelf_fraction"]
    shelf = shelf.sel(lat=result["lat"], lon=result["lon"], method="nearest").values
    seas = {
        "world": shelf >= 0,
        "shelves": shelf > 0.8,
        "open ocean": shelf == 0,
        "oxygen minima": sample.over_oxygen_minimum(result).values,
    }
    today = groups.isel(time=0, cause=0).weighted
    biomass = {
        name: today(result["cell_area"] * cells).mean("cell").to_pandas()
        for name, cells in seas.items()
    }
    rows = {
        **{f"all fish, {name}": result["total_biomass"] * cells for name, cells in seas.items()},
        "10 g to 100 kg": result["range_biomass"].isel(weight_range=1),
        **{name: groups.sel(group=name) for name in GROUPS},
        **{
            f"{name}, oxygen minima": groups.sel(group=name) * seas["oxygen minima"]
            for name in GROUPS
        },
        "production": result["total_production"],
    }
    causes = {name: sample.change(result, values).to_pandas() for name, values in rows.items()}
    return {"biomass": pd.DataFrame(biomass), "causes": pd.DataFrame(causes).T}


def draw_maps(result: xr.Dataset, out: Path) -> None:
    """Each group's biomass and its change, and the change in all fish by cause."""
    groups = sample.by_group(result["species_biomass"].isel(cause=0, drop=True)).reset_coords(
        "cell_area", drop=True
    )
    today, later = groups.isel(time=0, drop=True), groups.isel(time=-1, drop=True)
    change = (100 * (later / today - 1)).where(today > 0.05)
    figure, axes = common.panels(4, 2, size=(4.6, 2.1))
    percent = {"vmin": -50, "vmax": 50, "cmap": "RdBu"}
    for row, name in zip(axes, GROUPS, strict=True):
        title = name.replace("_", " ").capitalize() + "s"
        sample.draw_map(
            row[0], today.sel(group=name), title, "g m⁻²", norm="log", vmin=0.1, vmax=30
        )
        sample.draw_map(row[1], change.sel(group=name), "Change to 2100", "%", **percent)
    common.save(figure, xr.Dataset({"biomass": today, "percent": change}), out, "world_groups")

    total = result["total_biomass"]
    change = (100 * (total.isel(time=-1, drop=True) / total.isel(time=0, drop=True) - 1)).rename(
        "percent"
    )
    figure, axes = common.panels(2, 2, size=(4.6, 2.1))
    for panel, name in zip(axes.flat, change["cause"].values, strict=True):
        title = "All three" if name == "all" else f"{name.capitalize()} alone"
        sample.draw_map(panel, change.sel(cause=name), title, "%", **percent)
    common.save(figure, change, out, "world_change")


def draw_course(result: xr.Dataset, members: xr.DataArray, out: Path) -> None:
    """The change through time by cause, with the band of the drawn `members` and FishMIP's."""
    figure, panel = common.panels(size=(5.6, 3.4))
    others, own = fishmip(), course(result)
    low, high = (others["mean"] + side * others["std"] for side in (-1, 1))
    panel.fill_between(others.index, low, high, color="0.85", label="FishMIP, ± 1 s.d.")
    band = members.quantile([0.05, 0.95], "member")
    panel.fill_between(band["year"], *band, color=common.SKY, alpha=0.5, label="all, 5 to 95 %")
    for name in own["cause"].values:
        panel.plot(own["year"], own.sel(cause=name), label=name)
    panel.set(xlabel="Year", ylabel="Change in fish of 10 g to 100 kg (%)")
    panel.legend()
    common.save(figure, own.rename("percent"), out, "world_course")


def main(argv: Sequence[str] | None = None) -> None:
    options = common.parser(__doc__)
    options.add_argument("--step", type=int, default=11, help="take every so-manyth cell")
    options.add_argument("--members", type=int, default=10, help="draws, on a ninth of those cells")
    arguments = common.parse(options, argv)
    result = sample.project(sample.every(arguments.step), Community.ocean(), sample.BY_CAUSE, SAVED)
    fish = result["range_biomass"].isel(time=0, cause=0, weight_range=0)
    total = float(sample.world_total(result, fish)) / sample.GIGATONNE
    print(f"{result.sizes['cell']} cells; {total:.2f} Gt of fish from 1 g to 100 kg")
    for name, table in tables(result).items():
        table.to_csv(arguments.out / f"world_{name}.csv", float_format="%.4g")
        print(table.round(2).to_string(), end="\n\n", flush=True)
    draw_maps(result, arguments.out)

    # A member's few cells differ from the many, so it counts as a departure from the usual traits.
    few, together = sample.every(9 * arguments.step), {"all": sample.BY_CAUSE["all"]}
    usual, *others = (
        course(sample.project(few, community, together, SAVED)).squeeze("cause", drop=True)
        for community in (Community.ocean(), *drawn(arguments.members))
    )
    members = xr.concat(others, "member") - usual + course(result).sel(cause="all", drop=True)
    members.rename("percent").to_dataframe().to_csv(arguments.out / "world_members.csv")
    print("The members' change (%):", np.sort(members.isel(year=-1).values).round(1))
    draw_course(result, members, arguments.out)


if __name__ == "__main__":
    main()
