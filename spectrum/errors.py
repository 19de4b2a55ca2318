"""What the package raises, and how it names the nearest valid choice."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Something the user gave cannot be used. The message is one line that names the cause."""


class SimulationError(RuntimeError):
    """A run could not be finished or saved. The message is one line that names the cause."""


class SpectrumWarning(UserWarning):
    """The result stands, but may not mean what the user expects."""


def suggestion(given: str, valid: Iterable[str]) -> str:
    """A phrase that offers the valid name nearest to `given`, or lists them if none is near."""
    names = {name.lower(): name for name in valid}
    near = difflib.get_close_matches(given.lower(), names, n=1, cutoff=0.6)
    if near:
        return f"did you mean '{names[near[0]]}'?"
    shown = list(names.values())
    return "choose from " + ", ".join(shown[:20]) + (", ..." if len(shown) > 20 else "")
