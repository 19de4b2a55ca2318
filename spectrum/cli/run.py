"""`spectrum run`."""

from pathlib import Path
from typing import Any

import click

from spectrum.cli.report import check_output, report
from spectrum.cli.scenario import given_settings, scenario_options
from spectrum.errors import InputError


@click.command()
@scenario_options
@click.option(
    "--scheduler", metavar="ADDRESS", help="Run a grid or an ensemble on this Dask cluster."
)
@click.option(
    "--example",
    metavar="NAME",
    help="A scenario that comes with the package: shoaling, warming or global.",
)
@click.option("--error", is_flag=True, help="Report the numerical error, from a second, finer run.")
def run(
    scenario: Path | None,
    output: Path,
    restart: Path | None,
    workers: int | None,
    scheduler: str | None,
    example: str | None,
    quiet: bool,
    **given: Any,
) -> None:
    """Run a scenario, at one place or on a grid; save the result and a figure.

    With no scenario, forcing, mizer model or restart, it runs a century of warming by 3 degrees
    with a tenth less oxygen. A long run keeps a checkpoint in OUT.nc.checkpoint.
    """
    from spectrum.simulation.run import run_scenario
    from spectrum.simulation.scenario.scenario import example_path

    if example is not None:
        if scenario is not None:
            raise InputError("give either a scenario file or --example, not both")
        scenario = example_path(example)
    check_output(output, [scenario])
    result = run_scenario(
        scenario,
        given_settings(given),
        restart=restart,
        output=output,
        workers=workers,
        client=scheduler,
        progress=not quiet,
    )
    report(result, output, quiet)
