"""Local netCDF files and Zarr stores: what they hold, and slices of their numbers."""

import contextlib
import math
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from spectrum.errors import InputError
from spectrum.forcing.series import Array
from spectrum.readers.lock import NETCDF_LOCK

Picks: TypeAlias = Mapping[str, int | slice]
"""The part of each dimension to read."""

_SIGNATURES = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
_ZARR_METADATA = ("zarr.json", ".zgroup", ".zmetadata")
_SURELY_FILL = 1e10
_MOST_OPEN = 6
_open: dict[Path, Any] = {}
_keepers = 0


@dataclass(frozen=True, eq=False)
class Variable:
    """A stored variable, without its numbers."""

    path: Path
    name: str
    dims: tuple[str, ...]
    shape: tuple[int, ...]
    dtype: np.dtype
    attrs: Mapping[str, Any]

    def __str__(self) -> str:
        return f"'{self.name}' of {self.path.name}"

    @property
    def sizes(self) -> dict[str, int]:
        return dict(zip(self.dims, self.shape, strict=True))

    @property
    def is_numeric(self) -> bool:
        return self.dtype.kind in "fiu"

    @property
    def labelled_dim(self) -> str | None:
        """The dimension for each of whose entries this has one number or word."""
        return self.dims[0] if len(self.dims) == (2 if self.dtype == "S1" else 1) else None

    def text(self, attribute: str) -> str:
        """An attribute as text on one line; empty if there is none."""
        value = self.attrs.get(attribute, "")
        value = value.decode(errors="replace") if isinstance(value, bytes) else str(value)
        return " ".join(value.replace("\0", "").split())

    @property
    def unit(self) -> str:
        return next(filter(None, map(self.text, ("units", "unit", "Units", "UNITS"))), "")

    def raw(self, picks: Picks | None = None, order: Sequence[str | None] | None = None) -> Any:
        """The stored values, with an axis for each of `order`: of length 1 where it has none.

        A dimension that is neither picked nor in `order` is read at its first index.
        """
        order = self.dims if order is None else order
        index = [(picks or {}).get(dim, slice(None) if dim in order else 0) for dim in self.dims]
        with _opened(self.path) as file:
            values = np.asarray(file.variables[self.name][tuple(index) or ...])
        kept = [dim for dim, pick in zip(self.dims, index, strict=True) if isinstance(pick, slice)]
        values = values.transpose([kept.index(dim) for dim in order if dim in kept])
        return values[(*(slice(None) if dim in kept else None for dim in order), ...)]

    def numbers(
        self, picks: Picks | None = None, order: Sequence[str | None] | None = None
    ) -> Array:
        """Like `raw`, but unpacked and with NaN for fill values. For coordinates."""
        raw = self.raw(picks, order)
        # An axis has no gaps, whatever fill value it declares: Zarr's default is 0.
        declared = self.dims != (self.name,) and self._is_declared_fill(raw)
        return np.where(declared | (abs(raw) > 1e19), np.nan, self.unpack(raw))

    def labels(self) -> list[str]:
        """The values of a one-dimensional coordinate of numbers, strings or characters."""
        raw = self.raw()
        if self.is_numeric:
            return [str(value) for value in raw]
        items = [b"".join(row) for row in raw] if raw.ndim == 2 else list(raw)
        texts = [x.decode(errors="replace") if isinstance(x, bytes) else str(x) for x in items]
        return [text.strip("\0 ") for text in texts]

    def unpack(self, raw: Any) -> Array:
        """Stored values as float64, scaled and offset."""
        if raw.dtype.kind == "i" and self.text("_Unsigned").lower() == "true":
            raw = raw.astype(f"u{raw.dtype.itemsize}")
        values = raw.astype(np.float64)
        # Through text, so that a single-precision 0.01 is 0.01.
        for scale in self._listed("scale_factor")[:1]:
            values *= float(str(scale))
        for offset in self._listed("add_offset")[:1]:
            values += float(str(offset))
        return values

    def is_fill(self, raw: Any) -> Any:
        """Which stored values stand for no value, whether or not the file declares them."""
        fill = self._is_declared_fill(raw)
        if raw.dtype.kind == "f":
            fill |= ~(abs(raw) < _SURELY_FILL)
        valid = self._listed("valid_range")
        for limits, beyond in (
            (valid[:1] or self._listed("valid_min"), np.less),
            (valid[1:] or self._listed("valid_max"), np.greater),
        ):
            # Limits are in stored numbers, but some writers of packed integers give real ones.
            if limits and not self.text("_Unsigned"):
                real = "scale_factor" in self.attrs and np.asarray(limits[0]).dtype.kind == "f"
                fill |= beyond(self.unpack(raw) if real else raw, limits[0])
        return fill

    def _is_declared_fill(self, raw: Any) -> Any:
        fills = {float(x) for name in ("_FillValue", "missing_value") for x in self._listed(name)}
        if raw.dtype.kind == "i" and raw.dtype.itemsize in (2, 4) and not fills:
            fills = {np.iinfo(raw.dtype).min + 1}  # what netCDF leaves where nothing was written
        found = np.zeros(raw.shape, dtype=bool)
        for fill in fills:
            if abs(fill) < 1e38:
                found |= raw == fill
        return found

    def _listed(self, attribute: str) -> list[Any]:
        values = np.ravel(self.attrs.get(attribute, []))
        try:
            return list(values if values.dtype.kind in "fiu" else values.astype(float))
        except (TypeError, ValueError):
            return []


@dataclass(frozen=True, eq=False)
class Store:
    """The variables and global attributes of one file."""

    path: Path
    variables: Mapping[str, Variable]
    attrs: Mapping[str, Any]

    def get(self, name: str | None) -> Variable | None:
        """The variable of this name, in any case if that leaves no doubt."""
        if not name or name in self.variables:
            return self.variables.get(name or "")
        alike = [v for key, v in self.variables.items() if key.lower() == name.lower()]
        return alike[0] if len(alike) == 1 else None

    def bounds_of(self, axis: Variable) -> Variable | None:
        """The variable that holds the ends, or the corners, of each cell of `axis`."""
        names = [axis.text("bounds"), axis.text("climatology")]
        names += [f"{axis.name}_{ending}" for ending in ("bnds", "bounds", "bound")]
        for bounds in filter(None, map(self.get, names)):
            if len(bounds.dims) == len(axis.dims) + 1 and set(axis.dims) < set(bounds.dims):
                return bounds
        return None


def is_netcdf(path: str | Path) -> bool:
    """Whether `path` is, by its content, a local netCDF file or Zarr store."""
    path = Path(path)
    try:
        if path.is_dir():
            return any((path / name).is_file() for name in _ZARR_METADATA)
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return file.read(4) in _SIGNATURES
    except OSError:
        return False


def open_store(given: str | Path) -> Store:
    """What a local file holds. No numbers are read."""
    # Path() folds the two slashes of a URL into one.
    if re.match(r"(\[.*\])?[A-Za-z][\w+.-]+:(/|:)", str(given)):
        raise InputError(f"{given} is a URL; only local files are read, so download it first")
    path = Path(given).expanduser().resolve()
    if not is_netcdf(path):
        problem = "is neither a netCDF file nor a Zarr store" if path.exists() else "does not exist"
        raise InputError(f"{given} {problem}")
    with _opened(path) as file:
        variables = {
            str(name): Variable(
                path,
                str(name),
                tuple(stored.dims if path.is_dir() else stored.dimensions),
                tuple(stored.shape),
                stored.dtype if isinstance(stored.dtype, np.dtype) else np.dtype(object),
                dict(stored.attrs if path.is_dir() else stored.__dict__),
            )
            for name, stored in file.variables.items()
        }
        store = Store(path, variables, dict(file.attrs if path.is_dir() else file.__dict__))
        if not path.is_dir() and file.data_model.startswith("NETCDF3"):
            _check_whole(store)
    return store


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
def _opened(path: Path) -> Iterator[Any]:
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
            reason = getattr(error, "strerror", None) or error
            raise InputError(f"cannot read {path}: it is damaged or cut short ({reason})") from None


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


def _check_whole(store: Store) -> None:
    """Refuse a classic file that is cut short, as the library would read its rest as zeros."""

    def padded(item: Any) -> int:
        size = len(item) if isinstance(item, str) else np.asarray(item).nbytes
        return -(-size // 4) * 4

    def header(attrs: Mapping[str, Any]) -> int:
        return sum(padded(name) + padded(value) + 12 for name, value in attrs.items())

    variables = store.variables.values()
    least = (
        32
        + header(store.attrs)
        + sum(padded(d) + 8 for d in {d for v in variables for d in v.dims})
    )
    for variable in variables:
        least += padded(variable.name) + 28 + 4 * len(variable.dims) + header(variable.attrs)
        least += math.prod(variable.shape) * variable.dtype.itemsize
    if (size := store.path.stat().st_size) < least:
        raise InputError(
            f"cannot read {store.path}: it is cut short ({size} bytes of at least {least})"
        )
