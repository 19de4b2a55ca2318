"""The forcing of a run, of a place or of a grid as the files and options decide."""

from collections.abc import Mapping
from typing import Any

from spectrum.forcing.forcing import Forcing
from spectrum.readers.forcing import parsed, read_place
from spectrum.readers.grid import GridForcing, is_gridded
from spectrum.readers.options import ReadOptions
from spectrum.readers.sources import Files, expand
from spectrum.readers.sources import is_source as is_source


def read_water(
    files: Files,
    options: ReadOptions | Mapping[str, Any] | None = None,
    constants: Mapping[str, float] | None = None,
    one_place: bool = False,
) -> Forcing | GridForcing:
    """Every wet cell if `files` hold a map and no place is picked, and else one place.

    `constants` stand in for the files' temperature (degC), oxygen (kPa) or plankton (g m-2).
    """
    sources, settings, held = expand(files), parsed(options), dict(constants or {})
    if unread := {name: "none" for name in held if name != "temperature"}:
        settings = settings.model_copy(update={"map": {**settings.map, **unread}})
    if not one_place and is_gridded(sources, settings):
        return GridForcing(sources, settings).with_constants(held)
    return read_place(sources, settings).with_constants(held)
