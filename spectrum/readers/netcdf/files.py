"""Keeps netCDF files and Zarr stores open while they are read, one thread at a time."""

import contextlib
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from spectrum.errors import InputError
from spectrum.readers.lock import NETCDF_LOCK

_MOST_OPEN = 6

_open: dict[Path, Any] = {}
_keepers = 0


@contextlib.contextmanager
def keeping_open() -> Iterator[None]:
    """Within this, files stay open from one read to the next. After it, none is left open."""
    global _keepers
    with NETCDF_LOCK:
        _keepers += 1
    try:
        yield
    finally:
        with NETCDF_LOCK:
            _keepers -= 1
            while _open and not _keepers:
                _open.popitem()[1].close()


@contextlib.contextmanager
def opened(path: Path) -> Iterator[Any]:
    """The open file, under the lock."""
    with NETCDF_LOCK, keeping_open():
        try:
            file = _open.pop(path, None)
            if file is None:
                file = _open_zarr(path) if path.is_dir() else _open_netcdf(path)
            _open[path] = file
            if len(_open) > _MOST_OPEN:
                _open.pop(next(iter(_open))).close()
            yield file
        except InputError:
            raise
        except (OSError, RuntimeError, ValueError, AttributeError) as error:
            if _is_locked(path):
                raise InputError(
                    f"cannot read {path}: another program has it open for writing"
                ) from None
            reason = getattr(error, "strerror", None) or error
            raise InputError(f"cannot read {path}: it is damaged or cut short ({reason})") from None


def _is_locked(path: Path) -> bool:
    try:
        import fcntl

        with path.open("rb") as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except (ImportError, OSError) as error:
        return isinstance(error, BlockingIOError)
    return False


def _open_netcdf(path: Path) -> Any:
    import netCDF4

    file = netCDF4.Dataset(path)
    file.set_auto_maskandscale(False)
    file.set_auto_chartostring(False)
    return file


def _open_zarr(path: Path) -> Any:
    try:
        import xarray
        import zarr
    except ImportError:
        raise InputError(
            f"{path} is a Zarr store: pip install 'adaptive-spectrum[zarr]' to read it"
        ) from None
    # Zarr would run whatever such a store holds.
    for name in (".zarray", "zarr.json", ".zmetadata"):
        for metadata in (*path.glob(name), *path.glob(f"*/{name}")):
            if _names_pickle(metadata):
                raise InputError(f"{path} holds pickled data, which is not safe to read")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            store = zarr.storage.LocalStore(path, read_only=True)
            return xarray.open_zarr(store, decode_cf=False, chunks=None, consolidated=False)
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"cannot read {path}: {str(error).splitlines()[0]}") from None


def _names_pickle(metadata: Path) -> bool:
    import json

    try:
        text = json.dumps(json.loads(metadata.read_bytes()))
    except ValueError:
        raise InputError(f"cannot read {metadata}: it is not JSON") from None
    return bool(re.search(r'"(id|name)": "(numcodecs\.)?pickle"', text, re.IGNORECASE))
