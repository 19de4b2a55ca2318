"""Keep compiled code on disk, so that none is ever stale and a bad copy only costs a compilation.

numba's own files will not do. It checks the date of one source file and not of those inlined, and
its index can point to old code if a save fails or two processes save at once. Here a file's name
is the hash of all that its code depends on, and its content carries a checksum.
"""

import contextlib
import hashlib
import os
import pickle
import sys
import time
import uuid
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core.caching import FunctionCache, NullCache
from numba.core.serialize import dumps

from spectrum._version import IMPORTED_AT, __version__
from spectrum.errors import SpectrumWarning

_CHECKSUM_BYTES = hashlib.sha256().digest_size


def keep_on_disk(dispatcher: Any, sources: Iterable[Path]) -> Any:
    """Cache the compiled function `dispatcher`, whose code is all in the files `sources`."""
    try:
        dispatcher._cache = _Cache(dispatcher.py_func, sorted(sources))
    except (OSError, RuntimeError):  # numba's way to say that it can write to no folder.
        dispatcher._cache = _NoCache("no folder for it can be written; set NUMBA_CACHE_DIR")
    return dispatcher


def _not_kept(reason: str) -> None:
    warnings.warn(
        f"the compiled code cannot be kept for the next run: {reason}", SpectrumWarning, 2
    )


class _NoCache(NullCache):
    def __init__(self, reason: str) -> None:
        self._reason = reason

    def save_overload(self, sig: Any, cres: Any) -> None:
        _not_kept(self._reason)


class _Cache(FunctionCache):
    def __init__(self, function: Any, sources: list[Path]) -> None:
        super().__init__(function)
        versions = (
            __version__,
            sys.version,
            numba.__version__,
            llvmlite.__version__,
            np.__version__,
        )
        digest = hashlib.sha256(repr(versions).encode())
        for source in sources:
            digest.update(source.read_bytes())
        self._fingerprint = digest.hexdigest()[:20]
        self._stem = f"{function.__module__.rpartition('.')[2]}.{function.__name__}"
        # This process may hold the code from before an upgrade, which is not that of the files.
        self._sources_changed = any(
            IMPORTED_AT < source.stat().st_mtime <= time.time() for source in sources
        )

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        path = self._path(sig, target_context.codegen())
        try:
            stored = path.read_bytes()
        except OSError:
            return None
        checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
        if checksum == _checksum(path, content):
            return self._impl.rebuild(target_context, pickle.loads(content))
        warnings.warn(f"{path} is damaged, so the code is compiled again", SpectrumWarning, 2)
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        if self._sources_changed:
            _not_kept("the package's files have changed since it was imported")
            return
        if not self._impl.check_cachable(data):
            return
        path, content = self._path(sig, data.codegen), dumps(self._impl.reduce(data))
        partial = path.with_suffix(f".{uuid.uuid4().hex}")
        try:
            self._impl.locator.ensure_cache_path()
            for earlier in path.parent.glob(f"{self._stem}-*"):
                if self._fingerprint not in earlier.name:
                    with contextlib.suppress(OSError):
                        earlier.unlink()
            partial.write_bytes(_checksum(path, content) + content)
            os.replace(partial, path)
        except OSError as error:
            with contextlib.suppress(OSError):
                partial.unlink()
            _not_kept(f"{path.parent}: {error.strerror}")

    def _path(self, signature: Any, codegen: Any) -> Path:
        """A file for each set of argument types and each kind of processor."""
        variant = hashlib.sha256(repr((signature, codegen.magic_tuple())).encode()).hexdigest()[:20]
        return Path(self.cache_path) / f"{self._stem}-{self._fingerprint}-{variant}.nbc"


def _checksum(path: Path, content: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + content).digest()
