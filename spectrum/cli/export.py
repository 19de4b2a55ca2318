"""`spectrum export`."""

from pathlib import Path
from typing import Any

import click

_PATH = click.Path(path_type=Path)


@click.command()
@click.argument("result", type=_PATH, metavar="RESULT.nc")
@click.option("-o", "--output", required=True, type=_PATH, help="The table: .csv or .xlsx.")
@click.option(
    "--variables",
    multiple=True,
    metavar="A,B",
    help="Variables or diagnostics. [default: all variables without size classes]",
)
@click.option("--area-mean", is_flag=True, help="A grid's mean, in place of its wet cells.")
@click.option("--quantiles", is_flag=True, help="The 5, 50 and 95 % quantiles, in place of draws.")
@click.option("-q", "--quiet", is_flag=True, help="Print nothing.")
def export(result: Path, output: Path, quiet: bool, **choices: Any) -> None:
    """Write a result as a tidy table, with one value a row and its year and unit."""
    from spectrum.analysis import export as tidy
    from spectrum.output.files import check_spared

    check_spared(output, [result])
    table = tidy.export(result, output, **choices)
    if not quiet:
        click.echo(f"Saved {len(table):,} rows in {output}")
