"""The options with which every command reads forcing files."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import click

Command = TypeVar("Command", bound=Callable[..., Any])


def _option(form: str, meaning: str, **details: Any) -> dict[str, Any]:
    return {"metavar": form, "help": meaning, **details}


_OPTIONS = {
    "map": _option(
        "NAME=COLUMN[:UNIT]",
        "The column or variable that holds temperature, oxygen, salinity, plankton, time or depth.",
        multiple=True,
    ),
    "where": _option(
        "COLUMN=VALUE", "Keep the rows with this value, one of A,B or LOW..HIGH.", multiple=True
    ),
    "depth": _option("TOP:BOTTOM", "Depths (m) to average over, or 'bottom'. [default: 0:200]"),
    "at": _option("LAT,LON", "Read the nearest wet cell or station."),
    "box": _option("S,N,W,E", "Average over an area."),
    "max_gap": _option("YEARS", "Longest gap to interpolate. [default: 5]", type=float),
    "baseline": _option(
        "FILE", "Observations on which to put the forcing's change (delta method).", multiple=True
    ),
    "baseline_map": _option("NAME=COLUMN[:UNIT]", "--map for the baseline.", multiple=True),
    "baseline_where": _option("COLUMN=VALUE", "--where for the baseline.", multiple=True),
    "reference": _option("FIRST:LAST", "Years in which forcing and baseline agree."),
    "salinity": _option("PSU", "Salinity where the files have none. [default: 35]", type=float),
    "hydrostatic": _option("", "Let the pressure of the water above raise pO2.", is_flag=True),
    "date_order": _option("dmy|mdy|ymd", "How to read dates such as 03/04/2017."),
    "decimal": _option(".|,", "Decimal mark of a table."),
    "encoding": _option("NAME", "Text encoding of a table."),
    "sheet": _option("NAME", "Sheet of a workbook."),
    "missing": _option("VALUE", "A number that means 'missing'.", type=float, multiple=True),
    "drop_implausible": _option("", "Treat implausible values as gaps.", is_flag=True),
}


def reading_options(command: Command) -> Command:
    """Add --map, --where, --depth and the rest to a command, which takes them as `**reading`."""
    for name, details in reversed(_OPTIONS.items()):
        command = click.option("--" + name.replace("_", "-"), name, **details)(command)
    return command


def given_options(reading: Mapping[str, Any]) -> dict[str, Any]:
    """The reading options that the user gave, as keys of `ReadOptions`. Others are ignored."""
    given = {}
    for name in _OPTIONS:
        value = reading.get(name)
        if value is None or value is False or value == ():
            continue
        if name.endswith(("map", "where")):
            value = pairs("--" + name.replace("_", "-"), _OPTIONS[name]["metavar"], value)
        given[name] = list(value) if isinstance(value, tuple) else value
    return given


def pairs(option: str, form: str, texts: tuple[str, ...]) -> dict[str, str]:
    """The values of a repeated `option` of the `form` KEY=VALUE. Only a filter may repeat a key."""
    found: dict[str, str] = {}
    for text in texts:
        key, equals, value = (part.strip() for part in text.partition("="))
        if not (key and equals):
            raise click.UsageError(f"{option} {text}: must be {form}")
        if key in found and not option.endswith("where"):
            raise click.UsageError(f"{option} names {key} twice")
        found[key] = f"{found[key]},{value}" if key in found else value
    return found
