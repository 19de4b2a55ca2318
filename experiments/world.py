"""The unfished world ocean today, and its change to 2100 split by cause (docs/world.md).

It runs data/world_2100.toml: once to spin up, and then four times from that state.
"""

import tempfile
from collections.abc import Sequence
from pathlib import Path

import common
import numpy as np
import pandas as pd
import xarray as xr

import spectrum
from spectrum import diagnostics
from spectrum.simulation.notes.findings import EMPTY

SCENARIO = Path(__file__).resolve().parents[1] / "data" / "world_2100.toml"
CAUSES = ("temperature", "oxygen", "plankton")
ZONES = {"tropics": (0, 23.5), "mid-latitudes": (23.5, 60), "poles": (60, 90), "world": (0, 90)}
PERSISTS = 0.01
"""A species persists where it holds this share of the cell's biomass."""
FISHMIP = (-17.0, 11.0)
"""Mean and standard deviation (%) under high emissions: Lotze et al. (2019), PNAS 116, 12907."""
GIGATONNE = 1e15


def simulate(folder: Path, region: str | None) -> xr.Dataset:
    """The scenario with all of its change, and with each cause alone."""
    data = common.shared_folder() / "data" / "global"
    settings = {
        "forcing.files": [str(data / name) for name in ("baseline_2deg.nc", "change_2deg.nc")],
        "forcing.region": region,
        **common.NO_STEEPNESS,
    }
    today = folder / "today.nc"
    unchanged = {"forcing.change_acts_on": [], "time.years": 0}
    spectrum.run_scenario(SCENARIO, settings | unchanged, output=today, progress=True).close()
    members = [{"name": "all"}]
    members += [{"name": cause, "forcing.change_acts_on": [cause]} for cause in CAUSES]
    settings |= {"ensemble.members": members, "output.restart": False}
    return spectrum.run_scenario(SCENARIO, settings, restart=today, progress=True)


def in_zones(result: xr.Dataset, values: xr.DataArray, mean: bool = False) -> xr.DataArray:
    """The sum of `values` times area over the wet cells of each zone, or their mean."""
    area = result["cell_area"].where(result["total_biomass"][0, 0].notnull().values, 0.0)
    area = area.reset_coords(drop=True)
    inside = {name: (abs(area.lat) >= a) & (abs(area.lat) < b) for name, (a, b) in ZONES.items()}
    weights = area * common.stack("zone", inside)
    total = xr.dot(values.fillna(0.0), weights, dim=("lat", "lon"))
    return total / weights.sum(("lat", "lon")) if mean else total


def today_table(result: xr.Dataset) -> pd.DataFrame:
    """Biomass, and how far the largest species reaches, by zone."""
    today = result.isel(time=0, member=0, drop=True)
    largest = today["species_biomass"][-1] > np.maximum(PERSISTS * today["total_biomass"], EMPTY)
    ranges = today["range_biomass"]
    columns = {
        "1 g to 100 kg (Gt)": in_zones(result, ranges[0]) / GIGATONNE,
        "10 g to 100 kg (Gt)": in_zones(result, ranges[1]) / GIGATONNE,
        "all sizes (Gt)": in_zones(result, today["total_biomass"]) / GIGATONNE,
        "1 g to 100 kg (g m-2)": in_zones(result, ranges[0], mean=True),
        "plankton (g m-2)": in_zones(result, today["plankton"], mean=True),
        "area with the largest species (%)": 100 * in_zones(result, largest, mean=True),
    }
    table = pd.DataFrame({name: values.values for name, values in columns.items()}, list(ZONES))
    return table.rename_axis("zone")


def change_table(result: xr.Dataset) -> pd.DataFrame:
    """The change from the first record to the last, in each member."""
    ends = result.isel(time=[0, -1])

    def change(values: xr.DataArray, zone: str = "world") -> np.ndarray:
        total = in_zones(result, values).sel(zone=zone).transpose("time", "member").values
        return 100 * (total[1] / total[0] - 1)

    warming = in_zones(result, ends["temperature"], mean=True).sel(zone="world").diff("time")
    columns = {
        "warming (degC)": warming.values.ravel(),
        "oxygen (%)": change(ends["oxygen"]),
        "plankton (%)": change(ends["plankton"]),
        **{f"biomass, {zone} (%)": change(ends["total_biomass"], zone) for zone in ZONES},
        "1 g to 100 kg (%)": change(ends["range_biomass"].isel(weight_range=0)),
        "production (%)": change(ends["total_production"]),
        **{
            f"species {name} (%)": change(ends["species_biomass"].sel(species=name))
            for name in result["species"].values
        },
    }
    return pd.DataFrame(columns, result["member"].values).rename_axis("change in")


def draw_map(axes, values: xr.DataArray, title: str, unit: str, **colours) -> None:
    axes.set(facecolor="0.85", title=title, aspect="equal", xticks=[], yticks=[])
    mesh = axes.pcolormesh(values.lon, values.lat, values, **colours)
    axes.figure.colorbar(mesh, ax=axes, label=unit, shrink=0.8, extend="both")


def draw_today(result: xr.Dataset, out: Path) -> None:
    today = result.isel(time=0, member=0, drop=True)
    fish, plankton = today["range_biomass"][0], today["plankton"]
    share = 100 * today["species_biomass"][-1] / today["total_biomass"]
    figure, axes = common.panels(2, 2, size=(4.6, 2.3))
    draw_map(axes[0, 0], fish, "Fish of 1 g to 100 kg", "g m⁻²", vmin=0, vmax=25)
    draw_map(axes[0, 1], plankton, "Mesozooplankton (forcing)", "g m⁻²", vmin=0, vmax=25)
    draw_map(axes[1, 0], share, "Share of the largest species", "%", vmin=0, vmax=40, cmap="magma")
    dots = axes[1, 1].scatter(plankton, fish, c=today["oxygen"], s=2, cmap="cividis", linewidths=0)
    axes[1, 1].set(xlabel="Mesozooplankton (g m⁻²)", ylabel="Fish (g m⁻²)", title="Each cell")
    figure.colorbar(dots, label="Oxygen (kPa)")
    numbers = {"fish": fish, "plankton": plankton, "oxygen": today["oxygen"], "largest": share}
    table = xr.Dataset({name: x.reset_coords(drop=True) for name, x in numbers.items()})
    table = table.to_dataframe().dropna().reset_index()
    print(f"Fish and plankton correlate over cells with r = {table.fish.corr(table.plankton):.3f}")
    common.save(figure, table, out, "world_today")


def draw_change(result: xr.Dataset, out: Path) -> None:
    biomass = result["total_biomass"]
    change = (100 * (biomass[-1] / biomass[0] - 1)).reset_coords(drop=True).rename("percent")
    figure, axes = common.panels(2, 2, size=(4.6, 2.3))
    for panel, name in zip(axes.flat, change["member"].values, strict=True):
        title = "All three" if name == "all" else f"{name.capitalize()} alone"
        draw_map(panel, change.sel(member=name), title, "%", vmin=-40, vmax=40, cmap="RdBu")
    common.save(figure, change, out, "world_change")

    course = diagnostics.area_mean(result, "total_biomass")
    course = (100 * (course / course[0] - 1)).drop_indexes("year").swap_dims(time="year")
    course = course.reset_coords(drop=True)
    figure, panel = common.panels(size=(4.8, 3.0))
    for name in course["member"].values:
        panel.plot(course["year"], course.sel(member=name), label=name)
    panel.errorbar(2100, *FISHMIP, fmt="o", color=common.BLACK, label="FishMIP ensemble")
    panel.set(xlabel="Year", ylabel="Change in the world's fish biomass (%)")
    panel.legend()
    common.save(figure, course.rename("percent"), out, "world_course")


def main(argv: Sequence[str] | None = None) -> None:
    options = common.parser(__doc__)
    options.add_argument("--region", metavar="S,N,W,E", help="a part of the ocean, for a trial")
    arguments = common.parse(options, argv)
    with tempfile.TemporaryDirectory(dir=arguments.out) as folder:
        result = simulate(Path(folder), arguments.region)
    result.to_netcdf(arguments.out / "world.nc")
    for name, table in (("biomass", today_table(result)), ("causes", change_table(result))):
        table.to_csv(arguments.out / f"world_{name}.csv", float_format="%.4g")
        print(table.T.round(2).to_string(), end="\n\n")
    draw_today(result, arguments.out)
    draw_change(result, arguments.out)


if __name__ == "__main__":
    main()
