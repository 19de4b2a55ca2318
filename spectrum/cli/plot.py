"""`spectrum plot`."""

from pathlib import Path

import click

from spectrum.cli.report import FIGURE_FORMATS, spare_figure_path
from spectrum.errors import InputError


@click.command()
@click.argument("result", type=click.Path(path_type=Path))
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    help="The figure: .png, .pdf or .svg. Default: a .png beside RESULT.",
)
@click.option("-q", "--quiet", is_flag=True, help="Print nothing.")
def plot(result: Path, output: Path | None, quiet: bool) -> None:
    """Draw the overview of a saved result, and print its summary."""
    from spectrum.analysis.diagnostics.summary import summary
    from spectrum.output.files import check_writable, open_result
    from spectrum.plots.overview import save_overview

    with open_result(result) as opened:
        output = output or spare_figure_path(result)
        if output.suffix.lower() not in FIGURE_FORMATS:
            raise InputError(
                f"-o {output}: a figure's name must end in {', '.join(FIGURE_FORMATS)}"
            )
        check_writable(output)
        if output.exists() and output.samefile(result):
            raise InputError(f"the figure would overwrite {result}; choose another name with -o")
        save_overview(opened, output)
        if not quiet:
            click.echo(f"{summary(opened)}\n\nSaved {output}")
