"""Save a figure, and know it again as ours."""

import os
import warnings
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from spectrum._version import __version__
from spectrum.output.files import replacing

_SOFTWARE = "spectrum "


def save_figure(figure: Figure, path: str | os.PathLike[str]) -> None:
    """Write `figure` in the format that `path` ends in, whole or not at all."""
    form = Path(path).suffix[1:].lower() or "png"
    options: dict[str, Any] = {}
    if form == "png":
        stamp = {"Software": _SOFTWARE + __version__}
        options = {"pil_kwargs": {"compress_level": 1}, "metadata": stamp}
    with warnings.catch_warnings(), replacing(path) as scratch:
        # `fonts.cover` has said so already, once for each name.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(scratch, format=form, dpi=100, **options)


def drawn_by_us(path: Path) -> bool:
    """Whether `path` is a PNG that `save_figure` wrote."""
    from PIL import Image

    try:
        with Image.open(path, formats=["PNG"]) as image:
            return str(image.info.get("Software")).startswith(_SOFTWARE)
    except (OSError, ValueError, Image.DecompressionBombError):
        return False
