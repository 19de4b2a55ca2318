"""`spectrum calibrate`."""

from pathlib import Path
from typing import Any

import click

from spectrum.cli.options import pairs
from spectrum.cli.report import spare_figure_path
from spectrum.cli.scenario import input_options, scenario_of
from spectrum.errors import InputError

_M2_PER_KM2 = 1e6


@click.command()
@input_options
@click.option(
    "-o",
    "--output",
    required=True,
    type=click.Path(path_type=Path),
    metavar="FITTED.toml",
    help="The scenario to write. A figure and a table of the fit go beside it.",
)
@click.option(
    "--observed",
    "stocks",
    metavar="TABLE",
    help="Spawning biomass, biomass and catch by species. With years, a run is fitted to them.",
)
@click.option("--growth", metavar="TABLE", help="Weights at age, or growth curves, to fit to.")
@click.option(
    "--fit",
    multiple=True,
    metavar="TRAIT[=SPECIES,...]",
    help="A trait to fit; repeat for more. [default: max_recruitment, and growth if it is given]",
)
@click.option("--until", type=float, metavar="YEAR", help="Fit up to this year; compare the rest.")
@click.option(
    "--within", type=float, metavar="FACTOR", help="How good the first guesses are (95 %)."
)
@click.option("--area", type=float, metavar="KM2", help="The area of the sea, to convert totals.")
@click.option("--column", multiple=True, metavar="QUANTITY=HEADER", help="An unusual header.")
@click.option("--unit", multiple=True, metavar="QUANTITY=UNIT", help="A unit that a header lacks.")
@click.option(
    "--conditions-of",
    "year",
    type=float,
    metavar="YEAR",
    help="Without years in the observations: hold this year. [default: the baseline]",
)
@click.option(
    "--trials", default=50, metavar="N", help="The most steps of the search. [default: 50]"
)
def calibrate(scenario: Path | None, output: Path, quiet: bool, **given: Any) -> None:
    """Fit a community to observed stocks and growth, and save it as a scenario.

    The scenario's traits are the first guess. The fitted scenario holds the errors of the
    estimates too, from which `spectrum run --set ensemble.draws=N` draws members.
    """
    from spectrum.analysis.calibration.calibrate import calibration_of
    from spectrum.output.files import check_spared, check_writable
    from spectrum.output.spreadsheet import write_table
    from spectrum.plots.fisheries import calibration
    from spectrum.plots.saving import save_figure
    from spectrum.readers.observations import read_observations

    if output.suffix.lower() != ".toml":
        raise InputError(f"{output} must end in .toml, as it is a scenario")
    sources = {name: given[name] for name in ("stocks", "growth")}
    if not any(sources.values()):
        raise InputError("there is nothing to fit to; give --observed or --growth")
    loaded, table = scenario_of(scenario, given), output.with_suffix(".fit.csv")
    for path in (output, table):
        check_writable(path)
        check_spared(path, [scenario, *loaded.input_files(), *sources.values()])
    community, area = loaded.build_community(), given["area"]
    observations, notes = read_observations(
        community,
        sources,
        pairs("--column", "QUANTITY=HEADER", given["column"]),
        pairs("--unit", "QUANTITY=UNIT", given["unit"]),
        area and area * _M2_PER_KM2,
    )
    fit = calibration_of(
        community,
        loaded.build_forcing(),
        loaded.run_settings(),
        observations,
        notes,
        _to_fit(given["fit"], list(observations["species"].unique())),
        *(given[name] for name in ("within", "year", "until", "trials")),
    )
    fit.save(output)
    write_table(fit.observations.assign(unit=fit.observations["quantity"].map(fit.units)), table)
    save_figure(calibration(fit), figure := spare_figure_path(output, "fit"))
    if not quiet:
        for note in fit.notes:
            if note not in fit.warnings:
                click.echo(f"note: {note}", err=True)
        for part in (fit.estimates, fit.misfit()):
            click.echo(part.to_string(float_format="{:.3g}".format) + "\n")
        click.echo(f"Saved {output}, {table} and {figure}")


def _to_fit(options: tuple[str, ...], observed: list[str]) -> dict[str, list[str]] | None:
    chosen: dict[str, list[str]] = {}
    for option in options:
        traits, _, species = option.partition("=")
        for trait in traits.split(","):
            names = [name.strip() for name in species.split(",")] if species else observed
            chosen.setdefault(trait.strip(), []).extend(names)
    return chosen or None
