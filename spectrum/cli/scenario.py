"""The options that the commands which run a model share, and the settings that they give."""

import tomllib
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from spectrum.cli.options import given_options, reading_options
from spectrum.errors import InputError

if TYPE_CHECKING:
    from spectrum.simulation.scenario.scenario import Scenario

Command = TypeVar("Command", bound=Callable[..., Any])

_PATH = click.Path(path_type=Path)
_INPUTS = (
    click.argument("scenario", required=False, type=_PATH, metavar="[SCENARIO.toml]"),
    click.option(
        "--forcing",
        multiple=True,
        metavar="FILE",
        help="A table, netCDF file or Zarr store; repeat for more.",
    ),
    click.option("--species", metavar="TABLE", help="The species, by weight or by length."),
    click.option(
        "--mizer",
        metavar="FILE",
        help="A mizer model: an .rds, .rda or .RData file (FILE:NAME picks one of "
        "several), or an exported folder.",
    ),
    click.option("--effort", metavar="TABLE", help="F by year and species, or effort by gear."),
    click.option("--gears", metavar="TABLE", help="The selectivity and catchability of the gears."),
    click.option(
        "--set",
        "overrides",
        multiple=True,
        metavar="KEY=VALUE",
        help="Change a setting, such as climate.warming=2.",
    ),
    click.option(
        "--accurate", is_flag=True, help="Choose a resolution that aims at an error under 1 %."
    ),
    click.option("-q", "--quiet", is_flag=True, help="Show no progress, notes or summary."),
)
_OF_A_RUN = (
    click.option(
        "-o",
        "--output",
        required=True,
        type=_PATH,
        metavar="OUT.nc",
        help="The netCDF file to write.",
    ),
    click.option("--years", type=float, metavar="N", help="Length of the run."),
    click.option(
        "--workers",
        type=click.IntRange(min=1),
        metavar="N",
        help="Threads for a grid or an ensemble. [default: all cores]",
    ),
    click.option(
        "--restart",
        type=_PATH,
        metavar="FILE",
        help="Go on from a result, an equilibrium or a checkpoint.",
    ),
)


def input_options(command: Command) -> Command:
    """Add the options that say what is modelled. A command takes those it leaves as `**given`."""
    return _with(_INPUTS, reading_options(command))


def scenario_options(command: Command) -> Command:
    """Add the `input_options`, and those of a command that saves a result."""
    return _with(_OF_A_RUN, input_options(command))


def _with(options: Sequence[Callable[[Command], Command]], command: Command) -> Command:
    for option in reversed(options):
        command = option(command)
    return command


def scenario_of(path: Path | None, given: Mapping[str, Any]) -> "Scenario":
    """The scenario at `path` under the options. Without one there is no built-in warming."""
    from spectrum.settings import nest
    from spectrum.simulation.scenario.scenario import Scenario

    settings = given_settings(given)
    return Scenario.parse(nest(settings)) if path is None else Scenario.load(path, settings)


def given_settings(given: Mapping[str, Any]) -> dict[str, Any]:
    """The dotted settings that the options stand for."""
    settings = {f"forcing.{key}": value for key, value in given_options(given).items()}
    flags = {
        "forcing.files": list(given["forcing"]) or None,
        **{f"community.{key}": given[key] for key in ("species", "mizer", "effort", "gears")},
        "time.years": given.get("years"),
        "time.accurate": given["accurate"] or None,
        "output.error": given.get("error") or None,
    }
    settings.update({key: value for key, value in flags.items() if value is not None})
    for override in given["overrides"]:
        key, equals, text = override.partition("=")
        if not (equals and key.strip()):
            raise InputError(f"--set {override}: must be KEY=VALUE, such as climate.warming=2")
        settings[key.strip()] = _value(key.strip(), text.strip())
    return settings


def _value(key: str, text: str) -> Any:
    """A TOML value; anything else is text, so that the shell needs no second pair of quotes."""
    from spectrum.settings import parse_toml

    try:
        return parse_toml(f"value = {text}", f"--set {key}")["value"]
    except tomllib.TOMLDecodeError:
        pass
    try:
        return float(text)
    except ValueError:
        return {"true": True, "false": False, "unset": None}.get(text.lower(), text)
