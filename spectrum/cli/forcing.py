"""`spectrum forcing`: what the model would read from some files."""

from typing import Any

import click

from spectrum.cli.options import given_options, reading_options


@click.command()
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@reading_options
def forcing(files: tuple[str, ...], **reading: Any) -> None:
    """Print the forcing in FILE... as the model reads it.

    The CSV has time (decimal year), temperature (degC), oxygen (kPa) and, if the files have it,
    plankton (g wet weight m-2). The columns, units and assumptions go to standard error.
    """
    from spectrum.forcing.listing import as_columns, summary
    from spectrum.readers.forcing import read_forcing

    result = read_forcing(files, **given_options(reading))
    click.echo("\n".join([*result.notes, summary(result)]), err=True)
    columns = as_columns(result)
    rows = (
        ",".join(f"{value:.12g}" for value in row) for row in zip(*columns.values(), strict=True)
    )
    click.echo("\n".join([",".join(columns), *rows]))
