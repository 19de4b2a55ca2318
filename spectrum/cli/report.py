"""Save a result with its figure, and tell the user what came of it."""

import itertools
import os
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

import click

from spectrum.errors import InputError, SpectrumWarning

if TYPE_CHECKING:
    import xarray as xr


FIGURE_FORMATS = (".png", ".pdf", ".svg")


def spare_figure_path(output: Path, kind: str = "overview") -> Path:
    """Where a figure goes beside `output`: never over a file that someone else made."""
    usual = output.with_suffix(".png")
    if not os.path.lexists(usual):
        return usual
    from spectrum.plots.saving import drawn_by_us

    others = (f".{kind}{f'-{n}' * (n > 1)}.png" for n in itertools.count(1))
    for path in itertools.chain([usual], map(output.with_suffix, others)):
        if not os.path.lexists(path) or drawn_by_us(path):
            break
    if path != usual:
        message = f"{usual} is not known to be our figure, so it is kept; the new one is {path}"
        warnings.warn(message, SpectrumWarning, stacklevel=1)
    return path


def check_output(output: Path, inputs: Iterable[str | os.PathLike[str] | None]) -> None:
    """Refuse, before the run, an output that cannot be written or would replace one of `inputs`."""
    from spectrum.output.files import check_spared, check_writable

    check_writable(output)
    if output.suffix.lower() in (".png", ".csv", ".tsv", ".txt", ".toml", ".xlsx"):
        raise InputError(f"-o {output}: the result is a netCDF file; name it {output.stem}.nc")
    check_spared(output, inputs)


def report(result: "xr.Dataset", output: Path, quiet: bool) -> None:
    """Draw the overview of the saved `result` beside `output`, and print its notes and summary."""
    from spectrum.analysis.diagnostics.summary import summary
    from spectrum.plots.overview import save_overview

    if not quiet:
        for note in result.attrs["comment"].splitlines():
            click.echo(f"note: {note}", err=True)
        click.echo(summary(result))
    figure = spare_figure_path(output)
    save_overview(result, figure)
    if not quiet:
        click.echo(f"\nSaved {output} and {figure}")
