"""`spectrum forcing`: what the model would read from some files."""

from pathlib import Path
from typing import Any

import click

from spectrum.cli.options import given_options, reading_options


@click.command()
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@click.option("--plot", metavar="FILE.png", help="Draw the series and profiles, or a grid's map.")
@reading_options
def forcing(files: tuple[str, ...], plot: str | None, **reading: Any) -> None:
    """Print the forcing in FILE... as the model reads it.

    The CSV has time (decimal year), temperature (degC), oxygen (kPa) and, if the files have it,
    plankton (g wet weight m-2). The columns, units and assumptions go to standard error.
    """
    from spectrum.forcing.forcing import Forcing
    from spectrum.forcing.listing import as_columns, summary
    from spectrum.readers.water import read_water

    result = read_water(files, given_options(reading), one_place=plot is None)
    notes = list(result.notes)
    if not result.has_oxygen:
        notes.append("oxygen: none was read, so it is at air saturation (21 kPa)")
    is_place = isinstance(result, Forcing)
    click.echo("\n".join([*notes, summary(result) if is_place else repr(result)]), err=True)  # type: ignore[arg-type]
    if plot is not None:
        from spectrum.plots.water import save_water

        if any(Path(plot).resolve() == Path(file).resolve() for file in files):
            raise click.UsageError(f"--plot {plot} would overwrite the forcing")
        save_water(result, Path(plot))
    if not isinstance(result, Forcing):
        return
    columns = as_columns(result)
    rows = (
        ",".join(f"{value:.12g}" for value in row) for row in zip(*columns.values(), strict=True)
    )
    click.echo("\n".join([",".join(columns), *rows]))
