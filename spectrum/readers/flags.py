"""Quality flags: which belong to a column or variable, and which of their codes reject a value."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from spectrum.forcing.series import Mask
from spectrum.readers.cells.values import is_blank, split_unit
from spectrum.readers.headers import identify, listed, words_of
from spectrum.readers.options import MAPPABLE, ReadOptions

_MARKS = {"flag", "flags", "qflag", "wodflag", "qc", "qf", "qv", "qual", "quality", "qartod"}
_SCHEMES = frozenset(
    [
        "q",
        "w",
        "odv",
        "seadatanet",
        "woce",
        "argo",
        "wod",
        "code",
        "control",
        "agg",
        "aggregate",
        "primary",
        "rollup",
        "gtspp",
        "iode",
    ]
)
# 3 and 4 are doubtful and bad in the WOCE, Argo, SeaDataNet and QARTOD schemes, and 51 and 52 are
# those digits as bytes. SMHI has B and S, and the US estuarine reserves <1> and negative codes.
_BAD = re.compile(
    r"[349bs]|5[127]|-9.99e-29|<(-\d|1)>.*|bad|suspect|questionable|fail(ed)?|rejected"
)
_HARMLESS = re.compile(
    r"[0-8aeq<>]|-9+|-12[78]|4[89]|5[03-6]|<\d>.*|good|pass(ed)?|ok|accepted|blank"
)
_BAD_MEANING = re.compile(
    r"(?<!not_)(?<!no_)(bad|fail|suspect|question|doubt|reject|missing|no_?data|invalid|erro|spike|worst"
    r"|poor|low_qual|out_of_range|not_trip|do_not_use)"
)
_GOOD_MEANING = re.compile(r"good|pass|accept|valid|ok|best|correct|no_problem")
_WATER = re.compile(r"water|sea|ocean|wet")


class Scheme(NamedTuple):
    """What the codes of one column or variable of flags mean."""

    name: str
    attrs: Mapping[str, Any]
    stated: str | None = None
    """The codes that the user calls bad, between commas."""

    def rejects(self, flags: Any) -> Mask:
        """Which of `flags`, as they are stored, mark a bad or doubtful value."""
        found = np.zeros(flags.shape, dtype=bool)
        for code in _distinct(flags):
            if self._is_bad(_spelt(code)):
                found |= flags == code
        return found

    def unclear(self, flags: Any) -> list[str]:
        """The codes among `flags` that may or may not reject a value."""
        if self.stated or self._meanings("flag_values") or self._meanings("flag_masks"):
            return []
        codes = [code for code in map(_spelt, _distinct(flags)) if not is_blank(code)]
        if set(codes) == {"0", "1"} and not re.search(
            r"(?i)odv|seadatanet|wod|^q[fv]|^G2", self.name
        ):
            return ["1"]
        return [c for c in codes if not (self._is_bad(c) or _HARMLESS.fullmatch(c))]

    def doubts(self, flags: Any, role: str, file: str) -> list[str]:
        """A warning if some of `flags` are unclear."""
        if not (codes := self.unclear(flags)):
            return []
        key = f"{role}_flag" if f"{role}_flag" in MAPPABLE else "flag"
        return [
            f"'{self.name}' of {file} has quality flags of unknown meaning ({listed(codes, 4)}), "
            "whose "
            f"values are used; to leave them out give --map '{key}={self.name}:{codes[0]}'"
        ]

    def _is_bad(self, code: str) -> bool:
        if self.stated:
            return code in map(_spelt, self.stated.split(","))
        if meanings := self._meanings("flag_values"):
            # Characters are declared as bytes, and bytes as digits.
            other = str(ord(code)) if len(code) == 1 else code
            if meaning := meanings.get(code) or meanings.get(other):
                is_other = meanings.get("0") == "accepted" != meaning
                return is_other or bool(_BAD_MEANING.search(meaning))
        elif masks := self._meanings("flag_masks"):
            bits = (int(bit) for bit, meaning in masks.items() if _BAD_MEANING.search(meaning))
            return code.isdigit() and any(int(code) & bit for bit in bits)
        if re.search(r"(?i)wod", self.name):
            return code.isdigit() and code != "0"
        # ODV's own scheme and CalCOFI's have 8 for bad; in the others it is "interpolated".
        is_eight = code == "8" and re.search(r"(?i)odv|^qf|qual$", self.name)
        return bool(is_eight or _BAD.fullmatch(code))

    def _meanings(self, attribute: str) -> dict[str, str]:
        meanings = declared(self.attrs, attribute)
        told = any(_BAD_MEANING.search(m) or _GOOD_MEANING.search(m) for m in meanings.values())
        return meanings if told else {}


def declared(attrs: Mapping[str, Any], attribute: str = "flag_values") -> dict[str, str]:
    """The meaning of each code, as CF's attributes give it."""
    codes = attrs.get(attribute, [])
    codes = re.findall(r"-?\d+|\b[A-Z]\b", codes) if isinstance(codes, str) else np.ravel(codes)
    meanings = str(attrs.get("flag_meanings", "")).lower().replace(",", " ").split()
    return (
        dict(zip(map(_spelt, codes), meanings, strict=True)) if len(codes) == len(meanings) else {}
    )


def dry_codes(name: str, attrs: Mapping[str, Any]) -> str | None:
    """The codes that mark land, between commas, if this variable is a land mask."""
    standard, meanings = attrs.get("standard_name"), declared(attrs)
    if standard == "sea_binary_mask" or re.fullmatch(
        r"(wetdry_)?mask_rho|tmask|wet(_nodes)?", name
    ):
        return "0"
    if standard == "land_binary_mask":
        return "1"
    if "mask" in name.lower() and any(map(_WATER.search, meanings.values())):
        return ",".join(code for code, meaning in meanings.items() if meaning == "land") or None
    return None


def is_flag(name: str, attrs: Mapping[str, Any]) -> bool:
    """Whether a column or variable holds quality flags, by its name or its attributes."""
    described = f"{attrs.get('standard_name', '')} {attrs.get('long_name', '')}".lower()
    is_marked = _subject(name) is not None or "flag_meanings" in attrs
    return is_marked or bool(re.search(r"_flag\b|quality[ _](fl|co)", described))


def flags_of(
    name: str, role: str, others: Mapping[str, Mapping[str, Any]], options: ReadOptions
) -> list[Scheme]:
    """The flags of the column or variable `name`, among `others` and their attributes."""
    key = next((key for key in (f"{role}_flag", "flag") if key in options.map), "")
    chosen, codes = options.mapped(key)
    if options.leaves_out(key):
        return []
    found = [other for other in others if chosen and other.casefold() == chosen.casefold()]
    if not found:
        listed = str(others[name].get("ancillary_variables", "")).replace(",", " ").split()
        found = [n for n in listed if n in others and is_flag(n, others[n])]
        found += _named_for(name, list(others), beside=not others[name])
    # ERDDAP packs the results of all tests into the digits of one number, beside their summary.
    return [Scheme(n, others[n], codes) for n in dict.fromkeys(found) if not n.endswith("_tests")]


def stray_flags(
    names: Sequence[str], heeded: Sequence[list[str]], options: ReadOptions
) -> list[str]:
    """The flags among `names` that may concern the values read, and were not `heeded` by each."""
    if not heeded or any(key.endswith("flag") for key in options.map):
        return []
    taken = {n for own in heeded for n in own if _subject(n) or all(n in other for other in heeded)}
    bare = {tuple(_words(name)) for name in names}

    def is_stray(name: str) -> bool:
        subject = _subject(name)
        if subject is None or name in taken or (subject and tuple(subject) in bare):
            return False
        words = [word for word in subject if word not in ("data", "level", "indicator", "row")]
        return not words or identify(" ".join(words)) is not None

    # A bare flag that repeats after every column, as in ODV, belongs to the column before it.
    return [
        name
        for name in names
        if is_stray(name) and f"{name.split('#')[0]}#2" not in names and "#" not in name
    ]


def unused_flags(names: Sequence[str], file: str) -> list[str]:
    """The warning for flags that are not heeded, if there are any."""
    return [
        f"{file} has quality flags that are not used for every value, in {listed(names, 3)}; heed "
        f"them with --map 'flag={name}[:BAD,CODES]', or give --map flag=none"
        for name in names[:1]
    ]


def _named_for(name: str, names: list[str], beside: bool) -> list[str]:
    own = _words(name)
    glued = {f"F_{name}", f"Q_{name}", *(name + ending for ending in ("qc", "QC", "flag"))}
    glued |= (
        {f"{name}f", f"{name}F"} if not name.lower().endswith("temp") else set()
    )  # GLODAP; not Fahrenheit
    for other in names[names.index(name) + 1 :][:beside]:
        if (subject := _subject(other)) is not None and set(subject) <= set(own):
            return [other]
    own = [word for word in own if word not in _SCHEMES]
    return [
        other
        for other in names
        if other != name and (sorted(_subject(other) or []) == sorted(own) != [] or other in glued)
    ]


def _words(name: str) -> list[str]:
    return words_of(split_unit(re.sub(r"#\d+$", "", name))[0])


def _subject(name: str) -> list[str] | None:
    """The words of a flag's name that say what it is about; None if it is no flag."""
    words = _words(name)
    if re.fullmatch(r"(?i)qualt\d", name):
        return []
    return None if _MARKS.isdisjoint(words) else [w for w in words if w not in _MARKS | _SCHEMES]


def _distinct(flags: Any) -> list[Any]:
    return list(set(flags.ravel().tolist())) if flags.dtype.kind in "OT" else list(np.unique(flags))


def _spelt(code: Any) -> str:
    text = code.decode(errors="replace") if isinstance(code, bytes) else str(code)
    try:
        return f"{float(text):.10g}"
    except ValueError:
        return text.strip().lower()
