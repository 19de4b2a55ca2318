"""Scenario files: TOML, the paths in it, and the examples that come with the package."""

import os
import re
import tomllib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from spectrum.errors import InputError, suggestion
from spectrum.readers.cells.text import read_text
from spectrum.readers.cells.values import as_it_looks

EXAMPLES = Path(__file__).parents[1] / "examples"
BUILT_IN = EXAMPLES / "warming.toml"

_PATH_KEYS = (
    *(f".community.{key}" for key in ("species", "interaction", "mizer")),
    *(f".forcing.{key}" for key in ("files", "baseline", "change_scale")),
)


def example_path(name: str) -> Path:
    """The scenario file of this name that comes with the package."""
    files = {path.stem: path for path in sorted(EXAMPLES.glob("*.toml"))}
    if name not in files:
        raise InputError(f"there is no example '{name}'; {suggestion(name, files)}")
    return files[name]


def read_scenario(path: Path) -> dict[str, Any]:
    """The keys of a scenario file, not yet checked."""
    text = read_text(path)
    if not text.strip():
        raise InputError(f"{path} is empty")
    try:
        values = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        try:  # Text that was pasted from a page has spaces and quotes of its own.
            values = tomllib.loads("\n".join(map(as_it_looks, text.splitlines())))
        except tomllib.TOMLDecodeError:
            number = re.search(r"at line (\d+)", str(error))
            line = text.split("\n")[int(number[1]) - 1].strip()[:80] if number else ""
            hint = "; put a path with backslashes in single quotes" if "\\" in line else ""
            raise InputError(
                f"{path} is not valid TOML: {error}{line and ': '}{line}{hint}"
            ) from None
    # Paths in a scenario are relative to it, so that its folder can be moved.
    return with_paths(values, lambda own: str(path.parent / os.path.expanduser(own)))


def with_paths(values: Any, change: Callable[[str], str], key: str = "") -> Any:
    """`values` with `change` applied to each path, in an ensemble's members too."""
    if isinstance(values, Mapping):
        return {name: with_paths(x, change, f"{key}.{name}") for name, x in values.items()}
    if isinstance(values, list):
        return [with_paths(item, change, key) for item in values]
    return change(values) if isinstance(values, str) and key.endswith(_PATH_KEYS) else values
