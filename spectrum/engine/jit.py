"""How the step is compiled: every numba flag is here."""

import hashlib
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from numba import extending, njit
from numba.extending import register_jitable

from spectrum.physiology import activity, allocation, budgets

Function = TypeVar("Function", bound=Callable[..., Any])

# The step allocates nothing, so reference counts are off: threads would contend for them.
_FLAGS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def inlined(function: Function) -> Function:
    """Let the step inline `function`, which stays a plain function for everyone else."""
    register_jitable(forceinline=True, **_FLAGS)(function)
    return function


def compiled(function: Function) -> Function:
    """Make `function` a part of the step."""
    register_jitable(**_FLAGS)(function)
    return function


def intrinsic(typing: Callable[..., Any]) -> Callable[..., Any]:
    """An operation written in LLVM. Callers leave out the first argument, numba's context."""
    return extending.intrinsic(typing)


def entry_point(function: Function) -> Function:
    """Compile `function` when it is first called, keep it on disk, and run it without the GIL."""
    try:
        return njit(cache=True, nogil=True, **_FLAGS)(function)
    except RuntimeError:  # Neither the package's folder nor the user's cache can be written.
        return njit(nogil=True, **_FLAGS)(function)


def source_fingerprint() -> int:
    """A number that changes with any source that the step inlines.

    numba looks only at the entry point's file, and would go on running a stale equation.
    """
    files = sorted(Path(__file__).parent.glob("*.py")) + [Path(str(m.__file__)) for m in _EQUATIONS]
    digest = hashlib.sha256(b"".join(file.read_bytes() for file in files if file.is_file()))
    return int.from_bytes(digest.digest()[:7])


_EQUATIONS = (budgets, activity, allocation)
for _module in _EQUATIONS:
    for _, _function in inspect.getmembers(_module, inspect.isfunction):
        if _function.__module__ == _module.__name__:
            inlined(_function)
