"""What can be read: paths, patterns, and data that are held in memory."""

import functools
import glob
import hashlib
import os
import uuid
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from pydantic_core import core_schema

from spectrum.errors import InputError
from spectrum.readers.cells.text import require_file

Files: TypeAlias = Any
"""A path, a pattern, an xarray Dataset or DataArray, a DataFrame, or a list of them."""

_SMALL = 1_000_000


class InMemory:
    """A Dataset or a DataFrame, which stands where a path would. Its copies are equal to it."""

    def __init__(self, data: Any, name: str) -> None:
        self.data, self.name, self.identity = data, name, f"{name} {uuid.uuid4().hex}"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, InMemory) and self.identity == other.identity

    def __hash__(self) -> int:
        return hash(self.identity)

    def __deepcopy__(self, memo: object) -> "InMemory":
        return self

    @classmethod
    def __get_pydantic_core_schema__(cls, *_: Any) -> Any:
        """As a setting it passes through as it is, and leaves only its identity in JSON."""
        as_json = core_schema.plain_serializer_function_ser_schema(
            lambda value: getattr(value, "identity", value), when_used="json"
        )
        return core_schema.is_instance_schema(cls, serialization=as_json)

    def __repr__(self) -> str:
        return self.name

    @property
    def is_dataset(self) -> bool:
        return hasattr(self.data, "data_vars")

    @functools.cached_property
    def version(self) -> str:
        """A hash of a Dataset. A large variable gives only its first, middle and last record."""
        digest = hashlib.sha256()
        for name, variable in self.data.variables.items():
            some = variable
            if variable.size > _SMALL:
                some = variable[sorted({0, len(variable) // 2, len(variable) - 1})]
            values = np.asarray(some.values)
            digest.update(repr((name, variable.shape, variable.attrs.get("units"))).encode())
            digest.update(
                repr(values.tolist()).encode() if values.dtype == "O" else values.tobytes()
            )
        return digest.hexdigest()


Source: TypeAlias = Path | InMemory


def is_source(given: Any) -> bool:
    """Whether `given` is one path, Dataset, DataArray, DataFrame or Series."""
    return isinstance(given, str | os.PathLike | InMemory) or any(
        hasattr(given, method) for method in ("to_netcdf", "to_csv")
    )


def source_of(given: Any, number: str = "") -> str | InMemory:
    """A path as text, or data wrapped with a name for messages."""
    if isinstance(given, str | os.PathLike):
        return os.fspath(given)
    if isinstance(given, InMemory):
        return given
    if not is_source(given):
        raise InputError(f"a {type(given).__name__} is no path, Dataset or DataFrame")
    name = f"{type(given).__name__} {number}" if number else f"the {type(given).__name__}"
    if hasattr(given, "to_dataset"):
        given = given.to_dataset(name=given.name or "unnamed")
    return InMemory(given.copy(deep=False), name)


def with_data_held(settings: Any) -> Any:
    """`settings` with each Dataset or DataFrame wrapped, as it would pass for a group of them."""
    if is_source(settings):
        return source_of(settings)
    if isinstance(settings, Mapping):
        return {key: with_data_held(value) for key, value in settings.items()}
    return list(map(with_data_held, settings)) if isinstance(settings, list) else settings


def expand(files: Files) -> list[Source]:
    """The sources that `files` name, each once, with patterns filled in."""
    is_many = isinstance(files, Iterable) and not (is_source(files) or isinstance(files, Mapping))
    items = list(files) if is_many else [files]
    sources: dict[object, Source] = {}
    for number, item in enumerate(items, 1):
        given = source_of(item, str(number) * (len(items) > 1))
        if isinstance(given, InMemory):
            sources[given] = given
            continue
        if "://" in given:
            raise InputError(f"{given} is an address; download the file and give its path")
        path = Path(given).expanduser()
        matches = [] if path.exists() else sorted(map(Path, glob.glob(str(path))))
        if not matches:
            require_file(path)
        sources |= {match.resolve(): match for match in matches or [path]}
    if not sources:
        raise InputError("no forcing file was given")
    return list(sources.values())


def data_of(source: Any) -> Any:
    """The path, or the data that stand for one."""
    return source.data if isinstance(source, InMemory) else source
