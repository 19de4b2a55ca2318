"""`spectrum run`."""

from pathlib import Path
from typing import Any

import click

from spectrum.cli.report import check_output, report
from spectrum.cli.scenario import given_settings, scenario_options


@click.command()
@scenario_options
def run(
    scenario: Path | None, output: Path, restart: Path | None, quiet: bool, **given: Any
) -> None:
    """Run a scenario; save the result and a figure.

    With no scenario, forcing, mizer model or restart, it runs a century of warming by 3 degrees
    with a tenth less oxygen.
    """
    from spectrum.output.files import save_result
    from spectrum.simulation.restart import Restart
    from spectrum.simulation.run import run_loaded
    from spectrum.simulation.scenario import Scenario

    resumed = None if restart is None else Restart.of(restart)
    loaded = Scenario.load(scenario, given_settings(given), resumed)
    check_output(output, [scenario, *loaded.input_files()])
    result = run_loaded(loaded, resumed, progress=not quiet)
    save_result(result, output)
    report(result, output, quiet)
