"""Give freed memory back to the system."""

import ctypes
import sys
import time

_SECONDS_APART = 0.5
_trim = getattr(ctypes.CDLL(None), "malloc_trim", None) if sys.platform == "linux" else None
_next = 0.0


def release_freed() -> None:
    """glibc keeps a heap for each thread, so state that moves between threads would count twice."""
    global _next
    if _trim and time.monotonic() >= _next:
        _trim(0)
        _next = time.monotonic() + _SECONDS_APART
