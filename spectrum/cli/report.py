"""Save a result with its figure, and tell the user what came of it."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

import click

from spectrum.errors import InputError

if TYPE_CHECKING:
    import xarray as xr


def figure_path(output: Path) -> Path:
    """Where the overview of `output` goes."""
    return output.with_suffix(".png")


def check_output(output: Path, inputs: Iterable[str | os.PathLike[str] | None]) -> None:
    """Refuse, before the run, an output that cannot be written or would replace one of `inputs`."""
    from spectrum.output.files import check_spared, check_writable

    check_writable(output)
    if output.suffix.lower() in (".png", ".csv", ".tsv", ".txt", ".toml", ".xlsx"):
        raise InputError(f"-o {output}: the result is a netCDF file; name it {output.stem}.nc")
    check_writable(figure_path(output))
    check_spared(output, inputs)


def report(result: "xr.Dataset", output: Path, quiet: bool) -> None:
    """Draw the overview of the saved `result` beside `output`, and print its notes and summary."""
    from spectrum.analysis.diagnostics.summary import summary
    from spectrum.plots.overview import save_overview

    if not quiet:
        for note in result.attrs["comment"].splitlines():
            click.echo(f"note: {note}", err=True)
        click.echo(summary(result))
    save_overview(result, figure_path(output))
    if not quiet:
        click.echo(f"\nSaved {output} and {figure_path(output)}")
