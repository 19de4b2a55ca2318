"""Match the names in a table to those of the species and gears."""

from collections.abc import Collection

from spectrum.errors import InputError, suggestion
from spectrum.readers.cells.values import simplified, unmarked


def name_in(label: str, names: Collection[str]) -> str | None:
    """The one of `names` that `label` is, whatever its case and punctuation."""
    if unmarked(label) in names:
        return unmarked(label)
    key = simplified(label)
    # R puts an X before a name that begins with a digit.
    keys = (key, key[1:]) if key[:1] == "x" and key[1:2].isdigit() else (key,)
    alike = [name for name in names if key and simplified(name) in keys]
    return alike[0] if len(alike) == 1 else None


def required_name(label: str, names: Collection[str], kind: str, place: str) -> str:
    """As `name_in`, with an error that begins with `place` for an unknown one."""
    if name := name_in(label, names):
        return name
    raise InputError(f"{place}: unknown {kind} '{label}'; {suggestion(label, names)}")
