"""What each column of a table is for."""

import functools
import re
from typing import NamedTuple

from spectrum.readers.cells import Table
from spectrum.readers.cells.values import split_unit
from spectrum.readers.headers import Meaning, describe_header, identify, splits, words_of
from spectrum.readers.options import ReadOptions
from spectrum.readers.units import is_unit_of

# Patterns for a name's words, joined by spaces. Within a role the earlier pattern wins.
_OF_SAMPLE = (
    r"(?:(?:sample|sampling|sampled|obs|observation|measurement|collection|activity|start|visit"
    r"|cast|event|iso|utc|gmt|local|ctd|sensor|nominal|decimal|dec|model|sim|simulation"
    r"|bottle|btl|niskin|instrument|standard|target) )*"
)
_ZONE = r"(?: (?:utc|gmt|local|start|iso|iso8601|[a-z][sd]t|sampled|collected))*"
_IN_DEGREES = r"(?: (?:dec|dd|deg|degrees?|decimal|[nsew]|north|south|east|west))*"


def _of_sample(names: str) -> str:
    return f"{_OF_SAMPLE}(?:{names}){_ZONE}"


_ROLES = {
    "time": [
        _of_sample(r"date ?(?:and )?time|time ?stamp|yyyy mm dd ?t? ?hh.*"),
        _of_sample(r"(?:s?date|datum|dato|data|fecha)(?: [ymd ]+)?"),
        _of_sample(r"yyyy ?mm(?: ?dd)?|year ?month|mon day yr|juld"),
        _of_sample(r"(?:time|zeit|tid)(?: years?| yr| counter| decimal)?"),
        r"(?:unix|epoch|posix) ?(?:time(?: ?stamp)?|seconds)?",
        r"(?:dec|decimal|frac|fractional) ?(?:year|yr|date|y)|(?:year|yr) (?:dec|frac)\w*",
    ],
    "year": [_of_sample(r"years?|yr|yyyy|yy|myear|jahr|ar|ano|annee|anno|jaar")],
    "month": [
        _of_sample(r"(?:month|mon|mo|mm|monat|manad|mes|mois|maand)(?: of year| name| number)?")
    ],
    "day": [_of_sample(r"(?:day|dd|dy|tag|dag|dia|jour)(?: of month)?")],
    "day_of_year": [r"doy|day of (?:the )?year|year ?day|yday|julian day|jday"],
    "clock": [_of_sample(r"s?time|time of day|timeutc|hh ?mm(?: ss)?|uhrzeit|zeit|tid|hora")],
    "hour": [_of_sample(r"hour|hr|hh")],
    "minute": [r"minute|mn|mm"],
    "depth": [
        r"ctdprs",  # in WHP files DEPTH is that of the sea floor
        _of_sample(r"(?:depth|deph|dep|depthm|dep ?sm|z|adepzz01)(?: water| below surface)?"),
        r"tiefe|djup|dyp|dybde|diepte|profondeur|profundidad|depth of sample",
        r"pres(?:sure)? adjusted",
        r"(?:sea |water |ctd )*(?:pres|press|pressure|prs|pr ?dm|prespr01)(?: ctd)?",
        r"(?:depth )?lev(?:el)?|water depth|altitude",
    ],
    "latitude": [_of_sample(r"(?:station )?lat(?:itude)?" + _IN_DEGREES)],
    "longitude": [_of_sample(r"(?:station )?lon(?:g|gitude)?" + _IN_DEGREES)],
    "station": [
        r"(?:monitoring )?(?:station|stn|sta|statn|site|location|buoy|mooring|stnnbr|estacion"
        r"|lake|float|wmo|platform(?= number)) ?(?:name|id|no|nr|number|code|identifier)?"
    ],
    "series": [
        r"(?:model|source id|gcm|esm|region|area|basin|lme|zone|layer|stratum|member|ensemble"
        r"|realization|treatment|scenario|experiment|ssp|rcp)(?: name| id| code| member)?"
    ],
    "parameter": [
        r"(?:variable|parameter|param|characteristic|determinand|analyte|quantity|var|measure"
        r"|name|key)(?: name| code| id)?"
    ],
    "value": [r"(?:result )?(?:measure ?)?(?:value|val|result|measurement|reading)"],
    "unit": [r"(?:result )?(?:measure )?(?:units?|uom|munit)(?: code| name)?"],
}
_PATTERNS = [(role, n, re.compile(p)) for role in _ROLES for n, p in enumerate(_ROLES[role])]


class TableColumn(NamedTuple):
    """A column that holds a quantity."""

    name: str
    unit: str
    """Empty if the file states none."""
    meaning: Meaning


def with_role(table: Table, role: str, options: ReadOptions | None = None) -> list[str]:
    """The columns that may hold `role`, the likeliest first; or the one that `map` names."""
    if options and options.leaves_out(role):
        return []
    marked = [column for column in table.data if table.attrs.get(column, {}).get("role") == role]
    if marked or (table.attrs and role != "station"):
        return marked
    if options and (mapped := mapped_column(table, role, options)[0]):
        return [mapped]
    ranks = {column: _roles(table.headers[column]).get(role, -1) for column in table.data}
    return sorted((column for column, rank in ranks.items() if rank >= 0), key=ranks.__getitem__)


def mapped_column(table: Table, name: str, options: ReadOptions) -> tuple[str | None, str | None]:
    """The column of this table that `map` gives to `name`, and the unit that it gives."""
    given = options.map.get(name, "")
    # Either part may hold a colon of its own, as "hours since 2000-01-01 00:00" does.
    for cut in [len(given), *(colon.start() for colon in re.finditer(":", given))]:
        column, unit = given[:cut].strip(), given[cut + 1 :].strip()
        if not column:
            return None, unit or None
        if found := table.find(column):
            return found, unit or None
    return None, None


def meaning_of(table: Table, column: str) -> tuple[Meaning | None, str]:
    """The quantity that a column holds, and its unit."""
    unit = table.units.get(column, "")
    if attrs := table.attrs.get(column):
        described = (str(attrs.get(key, "")) for key in ("standard_name", "long_name"))
        return None if "role" in attrs else identify(column, *described), unit
    return describe_header(table.headers[column], unit)


def unit_of(table: Table, column: str, name: str, options: ReadOptions) -> str:
    """The unit of the column that holds `name`: from `map`, the header, or the name's end."""
    stated = table.units.get(column, "")
    if name not in ("time", "salinity"):
        meaning, described = meaning_of(table, column)
        in_name = next((unit for _, unit in splits(column) if is_unit_of(name, unit)), "")
        stated = (described if meaning else stated) or in_name
    return mapped_column(table, name, options)[1] or stated


def quantity_columns(table: Table, quantity: str, options: ReadOptions) -> list[TableColumn]:
    """The columns that may hold `quantity`."""
    if options.leaves_out(quantity):
        return []
    meanings = {column: meaning_of(table, column)[0] for column in table.data}
    if mapped := mapped_column(table, quantity, options)[0]:
        known = meanings[mapped]
        meanings = {mapped: known if known and known.quantity == quantity else Meaning(quantity)}
    else:
        taken = {mapped_column(table, name, options)[0] for name in options.map}
        meanings = {c: meaning for c, meaning in meanings.items() if c not in taken}
    return [
        TableColumn(column, unit_of(table, column, quantity, options), meaning)
        for column, meaning in meanings.items()
        if meaning and meaning.quantity == quantity
    ]


def is_known(header: str, options: ReadOptions) -> bool:
    """Whether a cell names something that is read, which marks its row as the header."""
    named = {*options.where, *(options.mapped(name)[0] for name in options.map)}
    return len(header) < 100 and (
        not named.isdisjoint((header, split_unit(header)[0]))
        or (any(map(str.isalpha, header)) and bool(_roles(header) or describe_header(header)[0]))
    )


@functools.lru_cache(maxsize=65536)
def _roles(header: str) -> dict[str, int]:
    """The roles that a header may have, with how likely each is: the lower the likelier."""
    name, unit = split_unit(header)
    if unit.lower() in ("end", "stop", "bottom", "max"):
        return {}
    plain = {" ".join(words_of(one)) for one in (name, split_unit(name)[0])}
    deep = {" ".join(words_of(start)) for start, end in splits(name) if is_unit_of("depth", end)}
    return {
        role: rank
        for role, rank, pattern in reversed(_PATTERNS)
        if any(map(pattern.fullmatch, plain | deep if role == "depth" else plain))
    }
