"""A progress bar that suits a terminal, a notebook or a log."""

import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

_NOTEBOOK_DELAY = 1.0
"""Seconds before a bar appears in a notebook, so that quick runs leave no clutter."""
_LOG_INTERVAL = 10.0


def in_notebook() -> bool:
    """Whether this process is a notebook's kernel."""
    return "ipykernel" in sys.modules


@contextmanager
def progress_bar(
    label: str, total: float | None, shown: bool, unit: str = "years"
) -> Iterator[Callable[[float], Any]]:
    """A function that moves the bar on by so many `unit`. `total` is None where it is unknown."""
    if not shown:
        yield lambda _: None
        return
    if in_notebook():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Without ipywidgets it warns, and draws text.
            from tqdm.auto import tqdm
    else:
        from tqdm import tqdm
    counted = "{n:.0f} {unit} [{elapsed}]"
    known = "{percentage:3.0f}%|{bar}| {n:.0f}/{total:.0f} {unit} [{elapsed}<{remaining}]"
    with tqdm(
        desc=label,
        total=total or None,
        unit=unit,
        bar_format="{desc}: " + (known if total else counted),
        delay=_NOTEBOOK_DELAY if in_notebook() else 0,
        mininterval=0.1 if in_notebook() or sys.stderr.isatty() else _LOG_INTERVAL,
    ) as bar:
        yield lambda amount: bar.update(min(amount, total - bar.n) if total else amount)
