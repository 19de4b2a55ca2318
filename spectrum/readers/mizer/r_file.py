"""R's data files (.rds, .rda, .RData), decoded into a tree of values. No code in them is run."""

import bz2
import gzip
import io
import lzma
import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rdata.parser import RObject, RObjectInfo, RObjectType, parse_data
from rdata.parser._xdr import ParserXDR

from spectrum.errors import InputError
from spectrum.readers.mizer.r_value import RValue

MOST_BYTES = 1_000_000_000
"""The most that a file may hold when it is unpacked."""
MOST_OBJECTS = 3_000_000

_UNPACKERS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\x00": lzma.open,
}
_ZSTANDARD = b"\x28\xb5\x2f\xfd"
_WORKSPACES = tuple(f"RD{form}{version}".encode() for form in "XAB" for version in "23")
_FORMATS = (b"X\n", b"A\n", b"A\r\n", b"B\n")
_CHUNK = 2**24
_DEEPEST = 50_000
"""The parser goes one level down for each object of a workspace."""

# R's codes for what a workspace with functions or plots holds, and `rdata` does not know.
_WEAK_REFERENCE, _RAW, _PACKAGE, _BASE_NAMESPACE, _UNBOUND = 23, 24, 248, 250, 252
_HAS_ATTRIBUTES = 1 << 9


def read_r_file(path: Path) -> dict[str, RValue]:
    """The objects in the file, by name. The one object of an .rds file has the name ''."""
    limit = sys.getrecursionlimit()
    try:
        data = _unpacked(path)
        workspace = data.startswith(_WORKSPACES)
        start = data.find(b"\n") + 1 if workspace else 0
        if not data.startswith(_FORMATS, start):
            raise InputError(
                f"{path} is {'not an R data file' if data else 'empty'}; "
                "save the model in R with saveRDS(params, file)"
            )
        sys.setrecursionlimit(max(limit, _DEEPEST))
        root = RValue(_parsed(path, data, start))
        return root.items() if workspace else {"": root}
    except InputError:
        raise
    except (FileNotFoundError, PermissionError) as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None
    except Exception:  # The parser reports a broken file by whichever operation fails on it.
        raise InputError(f"{path} is damaged or incomplete; copy or save it again") from None
    finally:
        sys.setrecursionlimit(limit)


def _unpacked(path: Path) -> bytes:
    with path.open("rb") as file:
        head = file.read(8)
    if head.startswith(_ZSTANDARD):
        raise InputError(f"{path} is compressed with zstd; save it with R's default compression")
    opener = next((how for magic, how in _UNPACKERS.items() if head.startswith(magic)), open)
    data = io.BytesIO()
    with opener(path, "rb") as file:
        while chunk := file.read(_CHUNK):
            data.write(chunk)
            if data.tell() > MOST_BYTES:
                raise _too_large(path, f"unpacks to more than {MOST_BYTES / 1e9:g} GB")
    return data.getvalue()


def _too_large(path: Path, how: str) -> InputError:
    return InputError(f"{path} {how}, which is the limit; save the MizerParams object alone")


def _parsed(path: Path, data: bytes, start: int) -> RObject:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if data.startswith(b"X\n", start):
            return _Parser(path, data, start + 2).parse_all().object
        return parse_data(data[start:], expand_altrep=False).object


def _bare(kind: RObjectType, value: Any = None) -> RObject:
    return RObject(RObjectInfo(kind, False, False, False, 0, 0), value, None)


_NOTHING = _bare(RObjectType.NILVALUE)


class _Parser(ParserXDR):
    """The parser of R's usual format, made to pass over the objects that `rdata` fails on."""

    def __init__(self, path: Path, data: Any, start: int) -> None:
        super().__init__(data, expand_altrep=False, altrep_constructor_dict={})
        self.file.seek(start)
        self._path, self._objects = path, 0

    def parse_R_object(
        self, reference_list: Any = None, bytecode_rep_list: Any = None, info_int: int | None = None
    ) -> RObject:
        self._objects += 1
        if self._objects > MOST_OBJECTS:
            raise _too_large(self._path, f"holds more than {MOST_OBJECTS:,} R objects")
        references = [] if reference_list is None else reference_list
        flags = self.parse_int()
        kind, found = flags & 0xFF, _NOTHING
        if kind == RObjectType.BCODE.value:
            self.parse_int()
            found = self._as_written(references)
        elif kind == _RAW:
            self.parse_string(self.parse_int())
        elif kind == _PACKAGE:
            self.parse_int()
            self._parse_vector_value(references, None)
            references.append(found)
        elif kind == _WEAK_REFERENCE:
            references.append(found)
        elif kind not in (_BASE_NAMESPACE, _UNBOUND):
            self.file.seek(-4, io.SEEK_CUR)
            return super().parse_R_object(references)
        if flags & _HAS_ATTRIBUTES:
            self.parse_R_object(references)
        return found

    def _as_written(self, references: list[RObject]) -> RObject:
        """Pass over byte code, but for its first constant: the expression that was compiled."""
        self.parse_R_object(references)
        constants = [self._constant(references) for _ in range(self.parse_int())]
        return constants[0]

    def _constant(self, references: list[RObject]) -> RObject:
        kind = self.parse_int()
        if kind == RObjectType.BCODE.value:
            return self._as_written(references)
        if kind == RObjectType.BCREPREF.value:  # A part that was read before.
            self.parse_int()
            return _NOTHING
        if kind == RObjectType.BCREPDEF.value:
            self.parse_int()
            kind = self.parse_int()
        if kind in (RObjectType.ATTRLANG.value, RObjectType.ATTRLIST.value):
            self.parse_R_object(references)
        elif kind not in (RObjectType.LANG.value, RObjectType.LIST.value):
            return self.parse_R_object(references)
        self.parse_R_object(references)
        return _bare(RObjectType.LANG, (self._constant(references), self._constant(references)))
