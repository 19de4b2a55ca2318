"""`spectrum compare`."""

from pathlib import Path

import click

from spectrum.cli.report import FIGURE_FORMATS, spare_figure_path
from spectrum.errors import InputError

_PATH = click.Path(path_type=Path)


@click.command()
@click.argument("results", nargs=-1, required=True, type=_PATH, metavar="RESULT.nc...")
@click.option(
    "--control", metavar="NAME", help="A file or member. [default: 'control', else the first]"
)
@click.option("--years", metavar="FIRST:LAST", help="Years to average. [default: the last]")
@click.option(
    "--variables",
    multiple=True,
    metavar="A,B",
    help="Variables or diagnostics. [default: biomass, catch, adult weight and the like]",
)
@click.option(
    "-o",
    "--output",
    multiple=True,
    type=_PATH,
    help="The table (.csv, .xlsx) or the figure (.png, .pdf, .svg); repeat for both. "
    "[default: a .png beside the table, or comparison.png]",
)
@click.option("-q", "--quiet", is_flag=True, help="Print nothing.")
def compare(
    results: tuple[Path, ...],
    control: str | None,
    years: str | None,
    variables: tuple[str, ...],
    output: tuple[Path, ...],
    quiet: bool,
) -> None:
    """Set scenarios against a control, by species, in a table and a figure.

    The scenarios are several results, or the members of one.
    """
    from matplotlib.figure import Figure

    from spectrum.analysis.comparison import Comparison, names_of
    from spectrum.output.files import check_spared, check_writable
    from spectrum.output.spreadsheet import TABLE_FORMATS, write_table
    from spectrum.plots.comparison import draw_comparison
    from spectrum.plots.saving import save_figure

    for path in output:
        if path.suffix.lower() not in (formats := TABLE_FORMATS + FIGURE_FORMATS):
            raise InputError(f"-o {path}: the name must end in one of {', '.join(formats)}")
    tables = [path for path in output if path.suffix.lower() in TABLE_FORMATS]
    figures = [path for path in output if path not in tables] or [
        spare_figure_path(tables[0] if tables else Path("comparison"), "comparison")
    ]
    for path in (*tables, *figures):
        check_writable(path)
        check_spared(path, results)
    if control and Path(control).is_file() and Path(control).suffix == ".nc":
        others = [path for path in results if not (path.exists() and path.samefile(control))]
        results = (Path(control), *others)
        control = names_of(results)[0]
    comparison = Comparison.of(results, control, _years(years), variables)
    if not quiet:
        click.echo(comparison.text())
    for path in tables:
        write_table(comparison.table, path)
    for path in figures:
        save_figure(draw_comparison(Figure(), comparison), path)
    if not quiet:
        click.echo(f"\nSaved {' and '.join(map(str, (*tables, *figures)))}")


def _years(text: str | None) -> tuple[float, float] | None:
    if text is None:
        return None
    first, colon, last = text.partition(":")
    try:
        return float(first), float(last if colon else first)
    except ValueError:
        raise InputError(
            f"--years {text}: must be a year or FIRST:LAST, such as 2091:2100"
        ) from None
