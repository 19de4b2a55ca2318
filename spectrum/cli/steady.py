"""`spectrum steady`."""

from pathlib import Path
from typing import Any

import click

from spectrum.cli.report import check_output
from spectrum.cli.scenario import given_settings, scenario_of, scenario_options


@click.command()
@scenario_options
@click.option(
    "--conditions-of",
    "year",
    type=float,
    metavar="YEAR",
    help="Hold the conditions of this year. [default: the baseline]",
)
def steady(
    scenario: Path | None,
    output: Path,
    restart: Path | None,
    quiet: bool,
    year: float | None,
    **given: Any,
) -> None:
    """Find an equilibrium and its stability; save it for --restart.

    A forcing that varies is held at the mean of its baseline years. A trend counts as far as it
    has come at the start, or in full if it has no dates, as in --set climate.warming=2.
    With no scenario, it is the default community at 15 degC in air-saturated water.
    """
    from spectrum.analysis.equilibria.held import Held
    from spectrum.analysis.equilibria.steady import describe, steady_result
    from spectrum.output.files import save_result
    from spectrum.simulation.restart import Restart
    from spectrum.simulation.scenario.scenario import Scenario

    if resumed := None if restart is None else Restart.of(restart):
        loaded = Scenario.load(scenario, given_settings(given), resumed)
    else:
        loaded = scenario_of(scenario, given)
    check_output(output, [scenario, *loaded.input_files()])
    community, forcing = loaded.build_community(), loaded.build_forcing()
    result = steady_result(Held.of(community, forcing, loaded.run_settings(), resumed, year))
    save_result(result, output, resumed.path if resumed else None)
    if not quiet:
        for note in result.attrs["comment"].splitlines():
            click.echo(f"note: {note}", err=True)
        click.echo(f"{describe(result)}\n\nSaved {output}")
