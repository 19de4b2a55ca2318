"""What the experiment scripts share: the --out option, colours, and saving a figure's numbers."""

import argparse
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import matplotlib
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED = "#0072B2", "#E69F00", "#009E73", "#D55E00"
PURPLE, SKY, BLACK, GREY = "#CC79A7", "#56B4E9", "#000000", "#999999"
COLOURS = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY, BLACK, GREY)

TEMPERATURE = "Temperature (°C)"

STYLE: dict[Any, Any] = {
    "axes.prop_cycle": matplotlib.cycler(color=COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": "medium",
    "font.size": 9,
    "legend.frameon": False,
}


def parser(description: str | None) -> argparse.ArgumentParser:
    """A parser with `--out DIR`, to which a script may add options of its own."""
    options = argparse.ArgumentParser(description=description)
    options.add_argument(
        "--out", type=Path, required=True, metavar="DIR", help="folder for the figures and tables"
    )
    return options


def parse(options: argparse.ArgumentParser, argv: Sequence[str] | None) -> argparse.Namespace:
    """Read the command line and make the output folder, before any work is spent."""
    arguments = options.parse_args(argv)
    try:
        arguments.out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        options.error(f"cannot make the folder {arguments.out}: {error.strerror}")
    return arguments


def output_folder(description: str | None, argv: Sequence[str] | None = None) -> Path:
    """The `--out` folder of a script that has no other option."""
    return parse(parser(description), argv).out


def shared_folder() -> Path:
    """The folder of other people's data: SPECTRUM_SHARED, or `shared` beside the repository."""
    folder = Path(os.environ.get("SPECTRUM_SHARED", Path(__file__).resolve().parents[2] / "shared"))
    if not (folder / "data").is_dir():
        raise SystemExit("this script needs the shared data in ../shared or in SPECTRUM_SHARED")
    return folder


def panels(
    rows: int = 1, columns: int = 1, size: tuple[float, float] = (3.6, 3.0), **options: Any
) -> tuple[Figure, Any]:
    """A figure and its axes, each `size` inches. `options` go to `Figure.subplots`."""
    matplotlib.rcParams.update(STYLE)
    figure = Figure(figsize=(size[0] * columns, size[1] * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, **options)


def stack(name: str, parts: Mapping[Any, Any]) -> Any:
    """xarray objects joined along a new dimension `name`, which their keys label."""
    return xr.concat(list(parts.values()), xr.DataArray(list(parts), dims=name, name=name))


def save(
    figure: Figure, numbers: pd.DataFrame | xr.Dataset | xr.DataArray, folder: Path, name: str
) -> None:
    """Write `name`.png, and the numbers that it shows as `name`.csv."""
    table = numbers if isinstance(numbers, pd.DataFrame) else numbers.to_dataframe().reset_index()
    table.to_csv(folder / f"{name}.csv", index=False, float_format="%.7g")
    figure.savefig(folder / f"{name}.png", dpi=130)
    print(folder / f"{name}.png")
