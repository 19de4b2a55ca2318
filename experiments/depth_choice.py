"""The generic community to 2100 by cause, with and without the choice of depth (docs/column.md)."""

from collections.abc import Sequence

import common
import ocean_sample as sample
import pandas as pd
import xarray as xr

from spectrum import Community, diagnostics

SAVED = ["biomass", "maturity", "mean_depth", "mean_habitable_thickness", "oxygen_by_depth"]


def simulate(step: int) -> xr.Dataset:
    """Every `step`th cell over 0-500 m, for each cause with fish that choose and that stay put."""
    frozen = {
        f"{name}, frozen": (causes, {"column.choice": "frozen"})
        for name, (causes, _) in sample.BY_CAUSE.items()
    }
    community = Community.generic().with_settings({"column.enabled": True})
    members, saved = sample.BY_CAUSE | frozen, {"variables": SAVED}
    return sample.project(
        sample.every(step), community, members, saved, ("baseline",), depth=(0, 500)
    )


def changes(result: xr.Dataset) -> pd.DataFrame:
    """In the sum or the mean over the cells and species of `result`, for each member."""
    biomass = result["species_biomass"]
    today = (biomass.isel(time=0, drop=True) * result["cell_area"]).fillna(0.0)

    def mean(values: xr.DataArray) -> xr.DataArray:
        """Over today's biomass, so that a shift between species or cells does not count."""
        return values.weighted(today).mean(["cell", "species"])

    def relative(values: xr.DataArray) -> xr.DataArray:
        return 100 * (values.isel(time=-1, drop=True) / values.isel(time=0, drop=True) - 1)

    thickness = result["mean_habitable_thickness"].mean("species")
    columns = {
        "biomass (%)": sample.change(result, biomass.sum("species")),
        "adult weight (%)": mean(relative(diagnostics.adult_weight(result))),
        "depth (m)": mean(result["mean_depth"].diff("time").squeeze("time", drop=True)),
        "habitable volume (%)": sample.change(result, thickness),
    }
    return pd.DataFrame({name: values.to_pandas() for name, values in columns.items()})


def main(argv: Sequence[str] | None = None) -> None:
    options = common.parser(__doc__)
    options.add_argument("--step", type=int, default=11, help="take every so-manyth cell")
    arguments = common.parse(options, argv)
    result = simulate(arguments.step)
    minima = sample.over_oxygen_minimum(result)
    regions = {"world": result, "oxygen minima": result.isel(cell=minima.values)}
    table = pd.concat({name: changes(part) for name, part in regions.items()}, names=["region"])
    table.to_csv(arguments.out / "depth_choice.csv", float_format="%.4g")
    print(f"{result.sizes['cell']} cells, {int(minima.sum())} of them over an oxygen minimum")
    print(table.round(1).to_string())


if __name__ == "__main__":
    main()
