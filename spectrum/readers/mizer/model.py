"""Read a mizer model, whichever way it is kept."""

from os import PathLike
from pathlib import Path
from typing import Any

from spectrum.errors import InputError
from spectrum.readers.mizer.finding import find_model
from spectrum.readers.mizer.folder import read_export
from spectrum.readers.mizer.translation import translated

_AS_MIZER: dict[str, dict[str, Any]] = {
    "activity": {"mode": "fixed"},
    "physiology": {"temperature": False, "oxygen": False, "starvation": False},
    "recruitment": {"allocation": "share"},
    "adaptation": {"rescale": False},
}


def read_mizer(source: str | PathLike[str]) -> dict[str, Any]:
    """The settings of a `Community` that runs the model as mizer would.

    `source` is a folder of tables, an R data file, or FILE:NAME for one of the objects in it.
    """
    path, name = _file_and_name(source)
    if path.is_dir() and not name:
        settings = read_export(path)
    elif path.is_file():
        settings = _read_saved(path, name)
    else:
        raise InputError(f"there is no file or folder {source}")
    return {**settings, **{key: {**x, **settings.get(key, {})} for key, x in _AS_MIZER.items()}}


def _read_saved(path: Path, name: str) -> dict[str, Any]:
    try:
        return translated(find_model(path, name))
    except InputError:
        raise
    except (LookupError, ValueError, TypeError, AttributeError, ArithmeticError):
        raise InputError(f"{path} is damaged: the parts of its model do not fit together") from None


def _file_and_name(source: str | PathLike[str]) -> tuple[Path, str]:
    """The parts of FILE:NAME. The name is '' if `source` is only a path."""
    whole = Path(source).expanduser()
    text = str(whole)
    if not whole.exists():
        for at in (n for n, letter in enumerate(text) if letter == ":"):
            if Path(text[:at]).is_file():
                return Path(text[:at]), text[at + 1 :]
    return whole, ""
