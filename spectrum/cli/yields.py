"""`spectrum yield`."""

from pathlib import Path
from typing import Any

import click

from spectrum.cli.report import spare_figure_path
from spectrum.cli.scenario import input_options, scenario_of


def _numbers(_: click.Context, option: click.Parameter, texts: tuple[str, ...]) -> list[float]:
    try:
        return [float(part) for text in texts for part in text.split(",")]
    except ValueError:
        raise click.BadParameter(f"{' '.join(texts)}: must be numbers, such as 1,2") from None


def _list_option(name: str, form: str, meaning: str) -> Any:
    return click.option(name, multiple=True, callback=_numbers, metavar=form, help=meaning)


@click.command("yield")
@input_options
@click.option(
    "-o",
    "--output",
    required=True,
    type=click.Path(path_type=Path),
    metavar="OUT.csv",
    help="The curves, as .csv or .xlsx. A figure and a table of MSY go beside it.",
)
@click.option(
    "--of", multiple=True, metavar="NAME", help="A species; repeat for more. [default: all]"
)
@_list_option("--mortality", "F,F,...", "The values of F, in 1/year. [default: 0 to 10]")
@_list_option("--warming", "DEGC,...", "Repeat the curves with this much warming.")
@_list_option("--oxygen-loss", "SHARE,...", "Repeat them with this share of the oxygen lost.")
@click.option(
    "--conditions-of",
    "year",
    type=float,
    metavar="YEAR",
    help="Hold the water and the other species' fishing of this year. [default: the baseline]",
)
def yields(scenario: Path | None, output: Path, quiet: bool, **given: Any) -> None:
    """Find yield and spawning biomass against F, with MSY and F_MSY.

    One species at a time is fished harder with its own selectivity, while the others are fished
    as the scenario has it. Each point is an equilibrium of the whole community.
    """
    from spectrum.analysis.yields import as_table, curves_of, reference_points
    from spectrum.output.files import check_spared, check_writable
    from spectrum.output.spreadsheet import check_table_path, write_table
    from spectrum.plots.fisheries import yield_curves
    from spectrum.plots.saving import save_figure

    check_table_path(output)
    loaded, summary = scenario_of(scenario, given), output.with_suffix(f".msy{output.suffix}")
    for path in (output, summary):
        check_writable(path)
        check_spared(path, [scenario, *loaded.input_files()])
    curves = curves_of(
        loaded.build_community(),
        loaded.build_forcing(),
        loaded.run_settings(),
        given["of"] or None,
        given["mortality"] or None,
        *(given[name] for name in ("warming", "oxygen_loss", "year")),
    )
    write_table(as_table(curves, ["yield", "spawning_biomass"]), output)
    write_table(points := reference_points(curves), summary)
    save_figure(yield_curves(curves), figure := spare_figure_path(output, "yield"))
    if not quiet:
        for note in curves.attrs["comment"].splitlines():
            click.echo(f"note: {note}", err=True)
        click.echo(points.to_string(index=False, float_format="{:.3g}".format, na_rep="none"))
        click.echo(f"\nSaved {output}, {summary} and {figure}")
