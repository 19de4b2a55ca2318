"""`spectrum individual`."""

import csv
import sys
from pathlib import Path
from typing import Any

import click

from spectrum.cli.options import given_options, reading_options


@click.command()
@click.argument("table", type=click.Path(path_type=Path), metavar="TABLE.csv")
@click.option("--preset", metavar="NAME", help="Defaults for the traits: 'paper'.")
@click.option(
    "--supply-curve",
    type=click.Choice(["exponential", "hyperbolic"]),
    default="exponential",
    help="How supply saturates with oxygen.",
)
@reading_options
def individual(table: Path, preset: str | None, supply_curve: str, **reading: Any) -> None:
    """Print each fish of a table with its budget, as CSV.

    The columns are weight (g) and any of temperature (degC), oxygen (kPa), food (g m-2) and the
    traits of an animal. Other columns are passed through.
    """
    from spectrum.readers.fish import budget_table

    header, rows, notes = budget_table(
        table, given_options(reading), preset=preset, supply_curve=supply_curve
    )
    for note in notes:
        click.echo(f"note: {note}", err=True)
    csv.writer(sys.stdout, lineterminator="\n").writerows([header, *rows])
