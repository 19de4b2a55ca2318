"""The options with which every command reads forcing files."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import click

Command = TypeVar("Command", bound=Callable[..., Any])

_OPTIONS: dict[str, dict[str, Any]] = {
    "map": {"metavar": "NAME=COLUMN[:UNIT]", "multiple": True, "help": "The column or variable that holds temperature, oxygen, salinity, plankton, time or depth."},
    "where": {"metavar": "COLUMN=VALUE", "multiple": True, "help": "Keep the rows with this value, with one of A,B or within LOW..HIGH."},
    "depth": {"metavar": "TOP:BOTTOM", "help": "Depths (m) to average over, or 'bottom'. [default: 0:200]"},
    "at": {"metavar": "LAT,LON", "help": "Read the nearest wet cell or station."},
    "box": {"metavar": "S,N,W,E", "help": "Average over an area."},
    "max_gap": {"metavar": "YEARS", "type": float, "help": "Longest gap to interpolate. [default: 5]"},
    "baseline": {"metavar": "FILE", "multiple": True, "help": "Observations on which to put the forcing's change (delta method)."},
    "baseline_map": {"metavar": "NAME=COLUMN[:UNIT]", "multiple": True, "help": "--map for the baseline."},
    "baseline_where": {"metavar": "COLUMN=VALUE", "multiple": True, "help": "--where for the baseline."},
    "reference": {"metavar": "FIRST:LAST", "help": "Years in which forcing and baseline agree."},
    "salinity": {"type": float, "metavar": "PSU", "help": "Salinity where the files have none. [default: 35]"},
    "date_order": {"type": click.Choice(["dmy", "mdy", "ymd"]), "help": "How to read dates such as 03/04/2017."},
    "decimal": {"metavar": "MARK", "help": "Decimal mark of a table: . or ,"},
    "encoding": {"metavar": "NAME", "help": "Text encoding of a table."},
    "sheet": {"metavar": "NAME", "help": "Sheet of a workbook."},
    "missing": {"metavar": "VALUE", "type": float, "multiple": True, "help": "A number that stands for a missing value."},
    "drop_implausible": {"is_flag": True, "help": "Treat implausible values as gaps."},
}  # fmt: skip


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
            value = _pairs(name, value)
        given[name] = list(value) if isinstance(value, tuple) else value
    return given


def _pairs(name: str, texts: tuple[str, ...]) -> dict[str, str]:
    option, pairs = "--" + name.replace("_", "-"), dict[str, str]()
    for text in texts:
        key, equals, value = (part.strip() for part in text.partition("="))
        if not (key and equals):
            raise click.UsageError(f"{option} {text}: must be {_OPTIONS[name]['metavar']}")
        if key in pairs and name.endswith("map"):
            raise click.UsageError(f"{option} names {key} twice")
        pairs[key] = f"{pairs[key]},{value}" if key in pairs else value
    return pairs
