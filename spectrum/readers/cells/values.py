"""What the text of one cell is: blank, a number, a date, a unit or a name with a unit."""

import functools
import re
import unicodedata
from collections.abc import Iterable

BLANKS = frozenset(
    ["", "na", "n/a", "#n/a", "<na>", "n.a.", "nan", "-nan", "nat", "null", "none", "nd", "n.d.",
     "missing", "-", "--", "---", "–", "—", ".", "?"]
)  # fmt: skip
"""In lower case, the spellings of a missing value."""

_NUMBER = re.compile(r"[-+−]?(?:\d+(?:[.,'’ ]\d{3})*[.,]?\d*|[.,]\d+)(?:[eEdD][-+−]?\d+)?")
_DATE = re.compile(
    r"\d{1,4}[-/.]\d{1,2}(?:[-/.]\d{1,4})?(?:[T ,]+\d\d?:\d\d.*)?|\d\d?:\d\d(?::[\d.]+)?"
    r"|(?:\d\d?[-. ]*)?(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[-., ]+\d[-\d,: ]*",
    re.IGNORECASE,
)
_UNIT_WORD = re.compile(
    r"[munkcdhμ]?(?:m|g|l|mol|moles?|pa|bars?|s)[cn]?|(?:micro|milli|kilo|centi|deci)?"
    r"(?:met(?:er|re)|gram(?:me)?|lit(?:er|re)|mole?|bar)s?|deg(?:rees?)?[cfkne]?|[cfknew]|celsius|kelvin"
    r"|fahrenheit|psu|pss|ppt|ppm|its|ipts|atm|torr|mmhg|db|percent|sat(?:uration)?|per|utc|gmt|t|tonnes?"
    r"|y|yrs?|years?|mo|months?|d|dy|days?|hr?|hours?|mn|min|seconds?|since|north|east|ww|wet|weight|o|ft"
    r"|y+m*d*|d+m*y*|m+d*y*|ddthh|hh|hhmm|ssz?|units?|unitless|dimensionless|none|text|date|avg|smp|ts|rn"
)
_BRACKETS = re.compile(r"(.*?\S)[\s_]*(?:\(((?:[^()]|\([^()]*\))*)\)|\[([^\[\]]*)\]|\{([^{}]*)\})")


def as_it_looks(text: str) -> str:
    """`text` without the differences that nobody can see: odd spaces and composed accents."""
    if text.isascii():
        return text
    visible = re.sub("[\u200b\u200e\u200f\u2060\u00ad]", "", text)
    return unicodedata.normalize("NFC", re.sub("[\u00a0\u202f\u2009]", " ", visible))


def is_blank(cell: str) -> bool:
    """Whether a cell is empty or spells a missing value."""
    return cell.lower() in BLANKS


def is_value(cell: str) -> bool:
    """Whether a cell is a number or a date."""
    return len(cell) < 60 and bool(_NUMBER.fullmatch(cell) or _DATE.fullmatch(cell))


def as_plain_text(cell: str) -> str:
    """A cell to write to a CSV file, marked so that no spreadsheet runs it as a formula."""
    is_formula = cell.startswith(("=", "+", "-", "@")) and not (is_value(cell) or is_blank(cell))
    return "'" + cell if is_formula else cell


def unmarked(cell: str) -> str:
    """The reverse of `as_plain_text`."""
    return cell[1:] if cell and as_plain_text(cell[1:]) == cell else cell


def looks_like_unit(cell: str) -> bool:
    """Whether a cell could stand in a row of units."""
    text = unicodedata.normalize("NFKC", cell).lower()
    words = re.findall(r"[^\W\d_]+", text)
    if not words:
        return bool(re.search(r"[%‰°]|^[(\[].*[)\]]$", text))
    in_brackets = text[0] in "([" and text[-1] in ")]"
    return in_brackets or all(_UNIT_WORD.fullmatch(word) for word in words)


@functools.lru_cache(maxsize=65536)
def split_unit(header: str) -> tuple[str, str]:
    """The name and the unit of a header such as 'depth (m)', 'depth [m]' or 'depth, m'."""
    text = " ".join(header.translate(str.maketrans("（）［］【】", "()[][]")).split())
    text = re.sub(r" ?\([^()]*S/N[^()]*\)$", "", text)  # a logger's serial numbers
    if len(text) < 300 and (parts := _BRACKETS.fullmatch(text)):
        return parts[1], (parts[2] or parts[3] or parts[4] or "").strip()
    parts = re.fullmatch(r"(.+?)(?:, ?| in | / )(.+)", text)
    if parts and looks_like_unit(parts[2]):
        return parts[1], parts[2]
    return text, ""


def simplified(name: str) -> str:
    """A name without what people vary: case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark that `cells` prove; None if they have both, or only such as 1,234."""
    marks = set()
    for cell in cells:
        if ("," in cell or "." in cell) and _NUMBER.fullmatch(cell):
            last = max(",.", key=cell.rfind)
            if not is_grouped(cell, last):
                marks.add(last)
    return marks.pop() if len(marks) == 1 else None


def is_grouped(cell: str, mark: str) -> bool:
    """Whether `mark` may separate thousands in `cell`."""
    return bool(re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+", cell))


def parse_number(cell: str, decimal: str | None) -> float:
    """The number in a cell of a table with the mark `decimal`. A ValueError says what is wrong."""
    text = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("–", "-").replace("’", "'")
    text = text.removeprefix("'")
    if not _NUMBER.fullmatch(text):
        raise ValueError("is not a number")
    text = re.sub(r"[' ]", "", text).lower().replace("d", "e")
    if "," in text and "." in text:
        text = text.replace(min(",.", key=text.rfind), "")
    elif is_grouped(text, ",") and (decimal != "," or text.count(",") > 1):
        if decimal is None and text.count(",") == 1:
            raise ValueError(
                f"may be {text.replace(',', '.')} or {text.replace(',', '')}; "
                "write it so, or give the decimal mark (--decimal)"
            )
        text = text.replace(",", "")
    elif is_grouped(text, ".") and (decimal == "," or text.count(".") > 1):
        text = text.replace(".", "")
    try:
        return float(text.replace(",", "."))
    except ValueError:
        raise ValueError("is not a number") from None
