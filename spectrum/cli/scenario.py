"""The options that `run` and `steady` share, and the settings that they give."""

import tomllib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import click

from spectrum.cli.options import given_options, reading_options
from spectrum.errors import InputError

Command = TypeVar("Command", bound=Callable[..., Any])

_PATH = click.Path(path_type=Path)
_OPTIONS = (
    click.argument("scenario", required=False, type=_PATH, metavar="[SCENARIO.toml]"),
    click.option(
        "-o",
        "--output",
        required=True,
        type=_PATH,
        metavar="OUT.nc",
        help="The netCDF file to write.",
    ),
    click.option(
        "--forcing",
        multiple=True,
        metavar="FILE",
        help="A table, netCDF file or Zarr store; repeat for more.",
    ),
    click.option(
        "--mizer",
        metavar="FILE",
        help="A mizer model: an .rds, .rda or .RData file (FILE:NAME picks one of "
        "several), or an exported folder.",
    ),
    click.option("--years", type=float, metavar="N", help="Length of the run."),
    click.option(
        "--set",
        "overrides",
        multiple=True,
        metavar="KEY=VALUE",
        help="Change a setting, such as climate.warming=2.",
    ),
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
    click.option("-q", "--quiet", is_flag=True, help="Show no progress, notes or summary."),
)


def scenario_options(command: Command) -> Command:
    """Add the shared options. A command names those it handles and takes the rest as `**given`."""
    command = reading_options(command)
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


def given_settings(given: Mapping[str, Any]) -> dict[str, Any]:
    """The dotted settings that the options stand for."""
    settings = {f"forcing.{key}": value for key, value in given_options(given).items()}
    flags = {
        "forcing.files": list(given["forcing"]) or None,
        "community.mizer": given["mizer"],
        "time.years": given["years"],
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
