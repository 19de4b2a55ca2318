"""What the package raises, and how it names the nearest valid choice."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Something the user gave cannot be used. The message is one line that names the cause."""


class SimulationError(RuntimeError):
    """A run could not be finished or saved. The message is one line that names the cause."""


class SpectrumWarning(UserWarning):
    """The result stands, but may not mean what the user expects."""


def nearest(given: str, valid: Iterable[str]) -> str | None:
    """The valid name that `given` is most likely a misspelling of, if any is near."""
    names = {name.lower(): name for name in valid}
    near = difflib.get_close_matches(given.lower(), names, n=1, cutoff=0.6)
    return names[near[0]] if near else None


def suggestion(given: str, valid: Iterable[str]) -> str:
    """A phrase that offers the valid name nearest to `given`, or lists them if none is near."""
    names = list(dict.fromkeys(valid))
    if near := nearest(given, names):
        return f"did you mean '{near}'?"
    return "choose from " + ", ".join(names[:20]) + (", ..." if len(names) > 20 else "")
