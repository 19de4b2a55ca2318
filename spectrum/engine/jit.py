"""How the step is compiled: every numba flag is here."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from numba import extending, njit
from numba.extending import register_jitable

from spectrum.engine.cache import keep_on_disk
from spectrum.physiology import activity, allocation, budgets, depth_choice

Function = TypeVar("Function", bound=Callable[..., Any])

# The step allocates nothing, so reference counts are off: threads would contend for them.
_FLAGS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_EQUATIONS = (budgets, activity, allocation, depth_choice)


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
    sources = [*Path(__file__).parent.glob("*.py"), *(Path(str(m.__file__)) for m in _EQUATIONS)]
    return keep_on_disk(njit(nogil=True, **_FLAGS)(function), sources)


for _module in _EQUATIONS:
    for _, _function in inspect.getmembers(_module, inspect.isfunction):
        if _function.__module__ == _module.__name__:
            inlined(_function)
