"""The bytes of a file as text, whatever saved it."""

import codecs
import gzip
import os
import re
import warnings
import zlib
from pathlib import Path

from spectrum.errors import InputError, SpectrumWarning, suggestion

MAX_BYTES = 500_000_000
# UTF-32's mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_STRAY = re.compile("[\udc80-\udcff]")


def read_text(path: str | os.PathLike[str], encoding: str | None = None) -> str:
    """The text of a file, without a byte-order mark and with '\\n' at the end of each line."""
    return decode(read_bytes(Path(path)), str(path), encoding)


def read_bytes(path: Path) -> bytes:
    """The content of a file, unpacked if it is gzipped."""
    require_file(path)
    if path.is_dir():
        raise InputError(f"{path} is a folder, not a file")
    too_large = f"{path} is larger than the limit of {MAX_BYTES // 10**6} MB for a table or text"
    if path.stat().st_size > MAX_BYTES:
        raise InputError(too_large)
    try:
        with path.open("rb") as file:
            packed = file.peek(2).startswith(b"\x1f\x8b")
            content = (gzip.GzipFile(fileobj=file) if packed else file).read(MAX_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', 0) or error}") from None
    if len(content) > MAX_BYTES:
        raise InputError(too_large)
    return content


def require_file(path: Path) -> None:
    """Refuse a path that does not exist, and offer the nearest that does."""
    if path.exists():
        return
    others = [entry.name for entry in path.parent.glob("*")]
    hint = suggestion(path.name, others)
    raise InputError(f"{path}: no such file" + (f"; {hint}" if hint.startswith("did") else ""))


def decode(content: bytes, name: str, encoding: str | None = None) -> str:
    """`content` as text. `name` is the file's, for messages."""
    # A line that an old program added to a UTF-8 file must not garble all the others.
    errors = "strict" if encoding else "surrogateescape"
    encoding = encoding or _encoding_of(content, name)
    try:
        text = content.decode(encoding, errors)
    except LookupError:
        raise InputError(f"unknown encoding '{encoding}'; try utf-8, cp1252 or cp1250") from None
    except UnicodeError:
        raise InputError(
            f"{name} is not {encoding} text; it is damaged, or needs --encoding"
        ) from None
    text = _STRAY.sub(lambda byte: bytes([ord(byte[0]) & 255]).decode("cp1252", "replace"), text)
    # Files joined with `cat` have marks in the middle, and DOS ended a file with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a")
    if "\0" in text:
        raise InputError(f"{name} is not a text file")
    return re.sub(r"\r+\n|\r", "\n", text) if "\r" in text else text


def _encoding_of(content: bytes, name: str) -> str:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    start = content[:2000]
    for offset, encoding in enumerate(("utf-16-be", "utf-16-le")):
        if start[offset::2].count(0) > len(start) / 3 and not start[1 - offset :: 2].count(0):
            return encoding
    if _decodes(content, "utf-8"):
        return "utf-8"
    valid = content.decode("utf-8", "ignore")
    stray = len(content) - len(valid.encode())
    if len(valid) - len(valid.encode("ascii", "ignore")) >= stray:
        return "utf-8"
    # Western text has its accents one or two at a time; detectors often mistake so few.
    if re.search(rb"[\x80-\xff]{4}", content) and b"\0" not in content:
        from charset_normalizer import from_bytes

        likely = ["cp1252", "cp1251", "cp1253", "cp932", "gb18030", "cp949", "big5"]
        if best := from_bytes(content, cp_isolation=likely).best():
            doubt = f"{name} was read as {best.encoding}; if names look wrong, save it as UTF-8"
            warnings.warn(doubt, SpectrumWarning, stacklevel=2)
            return best.encoding
    if re.search(rb"[ (\[]\xa1[CF]\b", content):  # a degree sign from Excel on a Mac
        return "mac-roman"
    if re.search(rb"[ (\[]\xf8[CF]\b", content):  # and from DOS
        return "cp850"
    return "cp1252" if _decodes(content, "cp1252") else "latin-1"


def _decodes(content: bytes, encoding: str) -> bool:
    try:
        content.decode(encoding)
    except UnicodeError:
        return False
    return True
