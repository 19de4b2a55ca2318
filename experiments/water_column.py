"""Fish over oxygen minima: the layers and steps they need, and one station (docs/column.md)."""

import warnings
from collections.abc import Sequence
from pathlib import Path

import common
import pandas as pd

import spectrum

PLACES = {
    "Peru": (-12, -79),
    "off Peru": (-9, -87),
    "northern Chile": (-21, -73),
    "Costa Rica Dome": (9, -91),
    "Mexico": (16, -105),
    "eastern tropical Pacific": (11, -125),
    "Arabian Sea": (18, 65),
    "Bay of Bengal": (15, 87),
    "Angola": (-11, 9),
    "California": (33, -121),
}
RESOLUTIONS = {
    "8 layers": {},
    "32 layers": {"column.layers": 32},
    "half the step": {"time.steps_per_year": 20},
}
LESS_OXYGEN = {"column.enabled": True, "climate.oxygen_loss": 0.3, "time.years": 100}


def at_place(place: tuple[float, float], settings: dict) -> dict[str, float]:
    """The start and the change of a century in which 30 % of the oxygen is lost."""
    baseline = common.shared_folder() / "data" / "global" / "baseline_2deg.nc"
    water = spectrum.read_forcing(baseline, at=place, depth=(0, 500))
    saved = {"output.variables": ["mean_depth"], "output.interval": 100}
    result = spectrum.run(forcing=water, settings={**LESS_OXYGEN, **saved, **settings})
    biomass = result["total_biomass"].values
    depth = (result["mean_depth"] * result["species_biomass"]).sum("species").values / biomass
    return {
        "biomass (g m-2)": biomass[0],
        "change (%)": 100 * (biomass[-1] / biomass[0] - 1),
        "depth (m)": depth[0],
        "later depth (m)": depth[-1],
    }


def resolution_table(count: int) -> pd.DataFrame:
    """The change in biomass at each of the first `count` places, at each resolution."""
    rows = {}
    for name, place in list(PLACES.items())[:count]:
        runs = {label: at_place(place, own) for label, own in RESOLUTIONS.items()}
        changes = {f"change, {label} (%)": run.pop("change (%)") for label, run in runs.items()}
        rows[name] = runs["8 layers"] | changes
    return pd.DataFrame(rows).T.rename_axis("place")


def draw_station(out: Path) -> None:
    """The Cariaco Basin, where upwelling lifts the oxycline every winter."""
    casts = common.shared_folder() / "data" / "stations" / "cariaco.csv"
    water = spectrum.read_forcing(casts, depth=(0, 250))
    settings = {"column.enabled": True, "column.layers": 16, "output.interval": 1 / 12}
    result = spectrum.run(forcing=water, settings=settings | {"time.start": 2002, "time.years": 8})
    figure, axes = common.panels(size=(7.2, 3.0))
    spectrum.plots.depth_time(result, ax=axes)
    depth = result["mean_depth"].drop_indexes("year").swap_dims(time="year").reset_coords(drop=True)
    common.save(figure, depth, out, "cariaco")


def main(argv: Sequence[str] | None = None) -> None:
    options = common.parser(__doc__)
    options.add_argument("--places", type=int, default=len(PLACES), help="how many, for a trial")
    arguments = common.parse(options, argv)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", spectrum.SpectrumWarning)
        table = resolution_table(arguments.places)
        table.to_csv(arguments.out / "layers.csv", float_format="%.4g")
        print(table.round(2).to_string())
        draw_station(arguments.out)


if __name__ == "__main__":
    main()
