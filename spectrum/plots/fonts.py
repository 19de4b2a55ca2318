"""Fonts for names in any script."""

import functools
import warnings

from matplotlib import font_manager
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

from spectrum.errors import SpectrumWarning


def cover(text: Text) -> None:
    """Give `text` installed fonts for the letters that its own lacks, or warn that it has boxes."""
    words = text.get_text()
    if words.isascii():
        return
    families = list(text.get_fontfamily())
    own = font_manager.get_font(font_manager.findfont(text.get_fontproperties()))
    lacking = {x: _family_with(x) for x in words if x != "\n" and not own.get_char_index(ord(x))}
    text.set_fontfamily([*families, *filter(None, dict.fromkeys(lacking.values()))])
    if boxes := "".join(letter for letter, family in lacking.items() if family is None):
        warnings.warn(
            f"no font that matplotlib knows has '{boxes}', so the figure shows boxes; "
            "install one, such as Noto Sans CJK, and clear matplotlib's font cache",
            SpectrumWarning,
            stacklevel=1,
        )


@functools.cache
def _family_with(letter: str) -> str | None:
    # An upright sans-serif of normal weight is most like the default.
    fonts = sorted(
        font_manager.fontManager.ttflist,
        key=lambda x: (x.style != "normal", x.weight != 400, "Sans" not in x.name, x.name),
    )
    for font in fonts:
        # That font has a box for every letter.
        if not font.name.startswith("Last Resort") and ord(letter) in _letters_of(font.fname):
            return font.name
    return None


@functools.cache
def _letters_of(path: str) -> frozenset[int]:
    try:
        font = FT2Font(path)
    except (OSError, RuntimeError):
        return frozenset()
    return frozenset(font.get_charmap() if font.scalable else ())
