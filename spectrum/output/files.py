"""Save and open results. A file is replaced whole or not at all."""

import errno
import itertools
import json
import os
import shutil
import tempfile
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from spectrum.errors import InputError, SimulationError, SpectrumWarning
from spectrum.output.dataset import RESULT_FORMAT, dates_of, indexed_by_year
from spectrum.readers.lock import NETCDF_LOCK

_NEARLY_FULL = 2**20
_OTHER_FORMATS = (
    ".csv", ".tsv", ".txt", ".dat", ".xls", ".xlsx", ".toml", ".json", ".png", ".pdf", ".svg",
    ".zarr", ".parquet", ".npy", ".npz", ".pkl", ".mat", ".rds", ".rda", ".rdata", ".py", ".ipynb",
)  # fmt: skip
_HDF5_SIGNATURE = b"\x89HDF"


def check_writable(path: str | os.PathLike[str]) -> None:
    """Refuse a path that cannot be written, before any work is spent on it."""
    path = Path(path)
    if path.exists() and not path.is_file():
        raise InputError(f"cannot write {path}: it is a folder or a device, not a file")
    if not path.parent.is_dir():
        raise InputError(f"cannot write {path}: the folder {path.parent} does not exist")
    if not os.access(path.resolve().parent, os.W_OK) or (
        path.exists() and not os.access(path, os.W_OK)
    ):
        raise InputError(f"cannot write {path}: permission denied")


def check_spared(output: Path, inputs: Iterable[str | os.PathLike[str] | None]) -> None:
    """Refuse an `output` that would replace one of `inputs`."""
    for path in inputs:
        if path and output.exists() and Path(path).exists() and output.samefile(path):
            raise InputError(f"the output {output} would overwrite an input of this run")


def warn_of_suffix(output: Path) -> None:
    """Warn where the name of a result promises another format."""
    if output.suffix.lower() in _OTHER_FORMATS:
        message = f"{output} will be a netCDF file, whatever its name; call it {output.stem}.nc"
        warnings.warn(message, SpectrumWarning, stacklevel=2)


@contextmanager
def reading(name: str | os.PathLike[str]) -> Iterator[None]:
    """Say in one line that a result is damaged. netCDF4 and xarray raise all these for that."""
    try:
        with NETCDF_LOCK:
            yield
    except InputError:
        raise
    except (
        OSError,
        RuntimeError,
        ValueError,
        AttributeError,
        LookupError,
        TypeError,
        OverflowError,
    ):
        raise InputError(f"{name} is not a netCDF file, or is damaged") from None


@contextmanager
def writing(path: str | os.PathLike[str], folder: Path) -> Iterator[None]:
    """Say in one line why `path` could not be written. `folder` is on the same disk."""
    try:
        yield
    except SimulationError:
        raise
    except (OSError, RuntimeError) as error:
        code, reason = getattr(error, "errno", None), getattr(error, "strerror", None) or str(error)
        # HDF5 does not say that the disk is full.
        if code == errno.ENOSPC or (
            folder.is_dir() and shutil.disk_usage(folder).free < _NEARLY_FULL
        ):
            reason = "the disk is full"
        elif code == errno.EFBIG or "HDF error" in reason:
            reason = f"the disk is full, or a quota or a limit on file size is reached ({reason})"
        raise SimulationError(f"cannot write {path}: {reason}") from error


def sync(path: Path) -> None:
    """Return when the file is on the disk."""
    with path.open("rb+") as file:
        os.fsync(file.fileno())


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """A scratch path that becomes `path` if the block ends well, and is removed otherwise."""
    check_writable(path)
    target = Path(path).resolve()
    with tempfile.TemporaryDirectory(prefix=f".{target.name[:100]}.", dir=target.parent) as folder:
        scratch = Path(folder, target.name)
        with writing(path, target.parent):
            yield scratch
            sync(scratch)
        os.replace(scratch, target)


@contextmanager
def replacing_result(path: str | os.PathLike[str], restart: str | None = None) -> Iterator[Path]:
    """As `replacing`. But the run's `restart`, or a file of another format, is kept beside it."""
    with replacing(path) as scratch:
        yield scratch
        target = Path(path).resolve()
        if not target.is_file():
            return
        if restart and Path(restart).exists() and target.samefile(restart):
            why = "holds the earlier years"
        elif Path(path).suffix.lower() in _OTHER_FORMATS and not _is_hdf5(target):
            why = "was no result"
        else:
            return
        names = (f"{target.stem}.earlier{f'-{n}' * (n > 1)}" for n in itertools.count(1))
        kept = next(x for x in map(target.with_stem, names) if not os.path.lexists(x))
        sync(scratch)
        os.rename(target, kept)
    warnings.warn(f"{path} {why}, so it is kept as {kept.name}", SpectrumWarning, stacklevel=3)


def _is_hdf5(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(_HDF5_SIGNATURE)) == _HDF5_SIGNATURE


def save_result(
    result: xr.Dataset, path: str | os.PathLike[str], restart: str | None = None
) -> None:
    """Write `result`, which went on from the file `restart`, as netCDF; see `replacing_result`."""
    with replacing_result(path, restart) as scratch, NETCDF_LOCK:
        result.to_netcdf(scratch, engine="netcdf4")


def open_result(path: str | os.PathLike[str]) -> xr.Dataset:
    """Open a saved result, lazily, as `run` returned it."""
    if not Path(path).is_file():
        raise InputError(f"{path}: no such file")
    options: dict[str, Any] = {
        "engine": "netcdf4",
        "decode_timedelta": False,
        "decode_coords": "all",
        "lock": NETCDF_LOCK,
    }
    with reading(path):
        try:
            dates = xr.coders.CFDatetimeCoder(use_cftime=True)
            result = xr.open_dataset(path, decode_times=dates, **options)
        except (ValueError, OverflowError):  # As for a run too long for cftime.
            result = _with_dates(xr.open_dataset(path, decode_times=False, **options))
    check_format(result, str(path))
    for variable in result.variables.values():
        variable.encoding.setdefault("_FillValue", None)  # Else saving it again would add one.
    return indexed_by_year(result)


def _with_dates(result: xr.Dataset) -> xr.Dataset:
    encoding = {key: result["time"].attrs.pop(key) for key in ("units", "calendar")}
    for name in {"time", "time_bounds"} & set(result.variables):
        days = result[name].variable
        dates = dates_of(days.values, encoding["units"])
        about = {key: x for key, x in days.attrs.items() if key not in encoding}
        result.coords[name] = xr.Variable(days.dims, dates, about, days.encoding | encoding)
    return result


def open_groups(path: str) -> dict[str, xr.Dataset]:
    """The groups of a saved result by name, lazily. The result proper is called ''."""
    import netCDF4

    # Unlike this, `xarray.open_groups` would read them under a lock of its own.
    opener: Any = netCDF4.Dataset
    file = xr.backends.CachingFileManager(opener, path, mode="r", lock=NETCDF_LOCK)
    if not Path(path).is_file():
        raise InputError(f"{path}: no such file")
    with reading(path):
        stores = {
            name: xr.backends.NetCDF4DataStore(file, name or None, "r", NETCDF_LOCK)
            for name in ("", *file.acquire().groups)
        }
        return {
            name: xr.open_dataset(x, decode_cf=False, cache=False) for name, x in stores.items()
        }


def check_format(result: xr.Dataset, name: str) -> None:
    """Refuse a Dataset that is no result of ours, or is one of a later release."""
    version = result.attrs.get("spectrum_format")
    if version is None:
        raise InputError(f"{name} is not a result of spectrum")
    if not isinstance(version, int | float | np.number):
        raise InputError(f"{name} is damaged: its attribute spectrum_format is no number")
    if version > RESULT_FORMAT:
        raise InputError(
            f"{name} has format {version}, from spectrum {result.attrs.get('spectrum_version')}; "
            f"this release reads up to format {RESULT_FORMAT}, so upgrade"
        )
    for key, kind in (("settings", dict), ("restart_clock", list | None), ("conditions", list)):
        try:
            sound = key not in result.attrs or isinstance(json.loads(result.attrs[key]), kind)
        except (TypeError, ValueError, RecursionError):
            sound = False
        if not sound:
            raise InputError(f"{name} is damaged: its attribute {key} cannot be read")
