"""Local netCDF files, Zarr stores and Datasets: what they hold, and slices of their numbers."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from spectrum.errors import InputError
from spectrum.forcing.series import Array
from spectrum.readers.lock import NETCDF_LOCK
from spectrum.readers.netcdf.datasets import as_stored
from spectrum.readers.netcdf.files import opened
from spectrum.readers.sources import InMemory, Source

Picks: TypeAlias = Mapping[str, int | slice]
"""The part of each dimension to read."""

_SIGNATURES = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
_ZARR_METADATA = ("zarr.json", ".zgroup", ".zmetadata")
_SURELY_FILL = 1e10


@dataclass(frozen=True, eq=False)
class StoredVariable:
    """A stored variable, without its numbers."""

    source: Source
    name: str
    dims: tuple[str, ...]
    shape: tuple[int, ...]
    dtype: np.dtype
    attrs: Mapping[str, Any]
    array: Any = None
    """The values, if a Dataset holds them."""

    def __str__(self) -> str:
        return f"'{self.name}' of {self.source.name}"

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
        with NETCDF_LOCK if isinstance(self.source, InMemory) else opened(self.source) as file:
            array = file.variables[self.name] if self.array is None else self.array  # type: ignore[union-attr]
            values = np.asarray(array[tuple(index) or ...])
        kept = [dim for dim, pick in zip(self.dims, index, strict=True) if isinstance(pick, slice)]
        values = values.transpose([kept.index(dim) for dim in order if dim in kept])
        return values[(*(slice(None) if dim in kept else None for dim in order), ...)]

    def numbers(
        self, picks: Picks | None = None, order: Sequence[str | None] | None = None
    ) -> Array:
        """Like `raw`, but unpacked and with NaN for fill values. For coordinates."""
        return self.decoded(self.raw(picks, order))

    def decoded(self, raw: Any) -> Array:
        """Stored values unpacked, with NaN for those that are declared as missing."""
        # An axis has no gaps, whatever fill value it declares: Zarr's default is 0.
        declared = self.dims != (self.name,) and self._is_declared_fill(raw)
        return np.where(declared | (abs(raw) > 1e19), np.nan, self.unpack(raw))

    def labels(self, joined: bool = True) -> list[str]:
        """The values as a flat list of text, with the characters of each string `joined`."""
        raw = self.raw()
        if joined and raw.dtype == "S1" and raw.ndim:
            raw = np.array([b"".join(row) for row in raw.reshape(-1, raw.shape[-1])])
        texts = (x.decode(errors="replace") if isinstance(x, bytes) else str(x) for x in raw.flat)
        return [text.strip("\0 ") for text in texts]

    def unpack(self, raw: Any) -> Array:
        """Stored values as float64, scaled and offset."""
        values = self._unsigned(raw).astype(np.float64)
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
            if limits:
                limit = np.asarray(limits[0])
                real = "scale_factor" in self.attrs and limit.dtype.kind == "f"
                fill |= beyond(
                    self.unpack(raw) if real else self._unsigned(raw), self._unsigned(limit)
                )
        return fill

    def _unsigned(self, raw: Any) -> Any:
        is_unsigned = raw.dtype.kind == "i" and self.text("_Unsigned").lower() == "true"
        return raw.astype(f"u{raw.dtype.itemsize}") if is_unsigned else raw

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

    source: Source
    variables: Mapping[str, StoredVariable]
    attrs: Mapping[str, Any]

    @property
    def name(self) -> str:
        return self.source.name

    def get(self, name: str | None) -> StoredVariable | None:
        """The variable of this name, in any case if that leaves no doubt."""
        if not name or name in self.variables:
            return self.variables.get(name or "")
        alike = [v for key, v in self.variables.items() if key.lower() == name.lower()]
        return alike[0] if len(alike) == 1 else None

    def bounds_of(self, axis: StoredVariable) -> StoredVariable | None:
        """The variable that holds the ends, or the corners, of each cell of `axis`.

        Joining files along time may have given it that dimension too.
        """
        names = [axis.text("bounds"), axis.text("climatology")]
        names += [f"{axis.name}_{ending}" for ending in ("bnds", "bounds", "bound")]
        for bounds in filter(None, map(self.get, names)):
            if set(axis.dims) < set(bounds.dims):
                return bounds
        return None


def corner_of(bounds: StoredVariable, axis: StoredVariable) -> str:
    """The dimension of `bounds` that counts the ends or corners of each cell of `axis`."""
    others = [dim for dim in bounds.dims if dim not in axis.dims]
    return ([dim for dim in others if "time" not in dim.lower()] or others)[-1]


def is_netcdf(path: Source) -> bool:
    """Whether `path` is a Dataset or, by its content, a local netCDF file or Zarr store."""
    if isinstance(path, InMemory):
        return path.is_dataset
    try:
        if path.is_dir():
            return any((path / name).is_file() for name in _ZARR_METADATA)
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return file.read(4) in _SIGNATURES
    except OSError:
        return False


def open_store(given: Source) -> Store:
    """What a local file or a Dataset holds. No numbers are read."""
    if not is_netcdf(given):
        raise InputError(f"{given} is neither a netCDF file nor a Zarr store, nor a Dataset")
    if isinstance(given, InMemory):
        held = {}
        for key, stored in given.data.variables.items():
            array, attrs = as_stored(given.data, key)
            dtype = array.dtype if isinstance(array.dtype, np.dtype) else np.dtype(object)
            dims = tuple(map(str, stored.dims))
            held[str(key)] = StoredVariable(
                given, str(key), dims, stored.shape, dtype, attrs, array
            )
        return Store(given, held, dict(given.data.attrs))
    path = given.resolve()
    with opened(path) as file:
        variables = {
            str(name): StoredVariable(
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
            _check_whole(store, path)
    return store


def _check_whole(store: Store, path: Path) -> None:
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
    if (size := path.stat().st_size) < least:
        raise InputError(f"cannot read {path}: it is cut short ({size} bytes of at least {least})")
