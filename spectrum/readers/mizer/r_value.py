"""One value of an R file. It is converted when asked for, so the rest of a file cannot fail."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from rdata.parser import RObject, RObjectType

_LONGEST_SEQUENCE = 10_000_000
_NUMBERS = (RObjectType.LGL, RObjectType.INT, RObjectType.REAL)


class RValue:
    """A vector, list, function or S4 object. The slots of an S4 object are its attributes."""

    def __init__(self, parsed: RObject) -> None:
        while parsed.referenced_object is not None:
            parsed = parsed.referenced_object
        self._type, self._value, self._attributes = (
            parsed.info.type,
            parsed.value,
            parsed.attributes,
        )
        self._parsed, self._short_form = parsed, ""
        if self._type == RObjectType.ALTREP:
            form, self._value, self._attributes = parsed.value
            self._short_form = RValue(form.value[0]).texts()[0]
            if self._short_form.startswith("wrap_"):
                inner = RValue(self._value.value[0])
                self._type, self._value, self._short_form = (
                    inner._type,
                    inner._value,
                    inner._short_form,
                )

    @cached_property
    def attributes(self) -> dict[str, "RValue"]:
        """By name."""
        return {} if self._attributes is None else RValue(self._attributes).items()

    @property
    def is_function(self) -> bool:
        """Whether it is an R function."""
        return self._type == RObjectType.CLO

    @property
    def is_list(self) -> bool:
        """Whether it is a list or a data frame."""
        return self._type == RObjectType.VEC

    @property
    def is_text(self) -> bool:
        """Whether it is a vector of strings or a factor."""
        strings = self._type == RObjectType.STR or self._short_form == "deferred_string"
        return strings or "levels" in self.attributes

    def items(self) -> dict[str, "RValue"]:
        """The entries of a list by name, or by position (from 1) where they have none."""
        if self.is_list:
            names = self.attributes["names"].texts() if "names" in self.attributes else []
            names += [""] * (len(self._value) - len(names))
            entries = enumerate(zip(names, self._value, strict=False), start=1)
            return {name or str(n): RValue(entry) for n, (name, entry) in entries}
        found, pair = {}, self._parsed
        while pair.info.type == RObjectType.LIST:
            if pair.tag is not None:
                found[RValue(pair.tag).texts()[0]] = RValue(pair.value[0])
            pair = pair.value[1]
        return found

    def numbers(self) -> NDArray[np.float64]:
        """In the value's own shape; NaN for NA and for text that is no number."""
        values: Any = []
        if self.is_text:
            values = [_number(text) for text in self.texts()]
        elif self._short_form.startswith("compact_"):
            count, first, step = self._value.value
            values = first + step * np.arange(min(int(count), _LONGEST_SEQUENCE))
        elif self._type in _NUMBERS:
            values = np.ma.filled(self._value.astype(float), np.nan)
        elif self._type == RObjectType.CPLX:
            values = self._value.real
        return self._shaped(np.asarray(values, dtype=float))

    def complex_numbers(self) -> NDArray[Any]:
        """In the value's own shape."""
        return self._shaped(self._value) if self._type == RObjectType.CPLX else self.numbers() + 0j

    def texts(self) -> list[str]:
        """Strings, a factor's labels, a symbol's name, or numbers written out; '' for NA."""
        if self._type == RObjectType.SYM:
            return [_text(self._value)]
        if self._type == RObjectType.STR:
            return [_text(string) for string in self._value]
        if self._short_form == "deferred_string":
            return RValue(self._value.value[0]).texts()
        if "levels" in self.attributes:
            labels = ["", *self.attributes["levels"].texts()]
            return [labels[code] for code in np.ma.filled(self._value, 0)]
        return ["" if np.isnan(x) else f"{x:.15g}" for x in self.numbers().ravel(order="F")]

    def labels(self, axis: int = 0) -> list[str]:
        """The names along an axis of an array, or those of a vector; none if it has none."""
        if "dimnames" in self.attributes:
            return RValue(self.attributes["dimnames"]._value[axis]).texts()
        return self.attributes["names"].texts() if "names" in self.attributes else []

    def symbols(self) -> set[str]:
        """The names that the body of a function mentions."""
        return set(RValue(self._value[1])._symbols())

    def _symbols(self) -> Iterator[str]:
        if self._type == RObjectType.SYM:
            yield self.texts()[0]
        elif self._type in (RObjectType.LANG, RObjectType.LIST):
            for part in self._value:
                yield from RValue(part)._symbols()

    def _shaped(self, values: NDArray[Any]) -> NDArray[Any]:
        if "dim" not in self.attributes:
            return values
        return values.reshape(self.attributes["dim"].numbers().astype(int), order="F")


def _text(string: RObject) -> str:
    raw: bytes = string.value or b""
    try:
        return raw.decode()
    except UnicodeDecodeError:  # R on Windows
        return raw.decode("cp1252", errors="replace")


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return np.nan
