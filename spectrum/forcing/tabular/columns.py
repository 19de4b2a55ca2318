"""What each column of a table is for."""

import functools
import re
from typing import NamedTuple

from spectrum.forcing.names import Meaning, identify, words_of
from spectrum.forcing.options import ReadOptions
from spectrum.forcing.units import is_unit_of
from spectrum.tables import Table
from spectrum.tables.cells import looks_like_unit, split_unit

# Patterns for a name's words, joined by spaces. Within a role the earlier pattern wins.
_OF_SAMPLE = r"(?:(?:sample|sampling|sampled|obs|observation|measurement|collection|activity|start|visit|cast|event|iso|utc|gmt|local|ctd|sensor|nominal|decimal|dec) )*"
_ZONE = r"(?: (?:utc|gmt|local|start|iso|iso8601|[a-z][sd]t|sampled|collected))*"
_ROLES = {
    "time": [
        rf"{_OF_SAMPLE}(?:date ?(?:and )?time|time ?stamp|yyyy mm dd ?t? ?hh.*){_ZONE}",
        rf"{_OF_SAMPLE}(?:date|datum|dato|fecha|yyyy ?mm(?: ?dd)?|year ?month|mon day yr|sdate|juld)(?: [ymd ]+)?{_ZONE}",
        rf"{_OF_SAMPLE}(?:time|zeit|tid)(?: years?| yr| counter| decimal)?{_ZONE}",
        r"dec(?:imal)? ?(?:year|yr|date|y)|(?:year|yr) (?:decimal|dec|frac|fraction)|frac(?:tional)? year",
    ],
    "year": [rf"{_OF_SAMPLE}(?:years?|yr|yyyy|yy|myear|jahr|ar|ano|annee|anno|jaar){_ZONE}"],
    "month": [rf"{_OF_SAMPLE}(?:month|mon|mo|mm|monat|manad|mes|mois|maand)(?: of year| name| number)?{_ZONE}"],
    "day": [rf"{_OF_SAMPLE}(?:day|dd|dy|tag|dag|dia|jour)(?: of month)?{_ZONE}"],
    "day_of_year": [r"doy|day of (?:the )?year|year ?day|yday|julian day|jday"],
    "clock": [rf"{_OF_SAMPLE}(?:time|time of day|timeutc|hh ?mm(?: ss)?|stime|uhrzeit|zeit|tid|hora){_ZONE}"],
    "hour": [rf"(?:hour|hr|hh){_ZONE}"],
    "minute": [r"minute|mn"],
    "depth": [
        r"ctdprs",  # in WHP files DEPTH is that of the sea floor
        rf"{_OF_SAMPLE}(?:depth|deph|dep|depthm|dep ?sm|z|tiefe|djup|dyp|dybde|diepte|profondeur|profundidad|adepzz01)(?: water| below surface| of sample)?",
        r"pres(?:sure)? adjusted",
        r"(?:sea |water |ctd )*(?:pres|press|pressure|prs|pr ?dm|prdm|prespr01)(?: ctd)?",
        r"(?:depth )?lev(?:el)?|water depth",
    ],
    "latitude": [rf"{_OF_SAMPLE}(?:station )?lat(?:itude)?(?: (?:dec|dd|deg|degrees?|n|north|decimal))*"],
    "longitude": [rf"{_OF_SAMPLE}(?:station )?lon(?:g|gitude)?(?: (?:dec|dd|deg|degrees?|e|east|w|west|decimal))*"],
    "station": [
        r"(?:monitoring )?(?:station|stn|sta|statn|site|location|buoy|mooring|stnnbr|estacion)"
        r" ?(?:name|id|no|nr|number|code|identifier)?"
    ],
    "series": [
        r"(?:model|source id|gcm|esm|region|area|basin|lme|zone|layer|stratum|member|ensemble|realization|"
        r"treatment|scenario|experiment|ssp|rcp)(?: (?:name|id|code|member))?"
    ],
    "parameter": [r"(?:variable|parameter|param|characteristic|determinand|analyte|quantity|var|measure|name|key)(?: name| code| id)?"],
    "value": [r"(?:result )?(?:measure ?)?(?:value|val|result|measurement|reading)"],
    "unit": [r"(?:result )?(?:measure )?(?:units?|uom|munit)(?: code| name)?"],
}  # fmt: skip
_FLAG_WORDS = {"flag", "flags", "qflag", "qc", "qf", "qv", "qual", "quality"}


class Column(NamedTuple):
    """A column that holds a quantity."""

    name: str
    unit: str
    """Empty if the file states none."""
    meaning: Meaning


def with_role(table: Table, role: str, options: ReadOptions | None = None) -> list[str]:
    """The columns that may hold `role`, the likeliest first; or the one that `map` names."""
    if options and options.leaves_out(role):
        return []
    if options and (mapped := mapped_column(table, role, options)[0]):
        return [mapped]
    ranks = {column: _role_rank(table.headers[column], role) for column in table.columns}
    return sorted((c for c, rank in ranks.items() if rank is not None), key=lambda c: ranks[c] or 0)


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


def unit_of(table: Table, column: str, name: str, options: ReadOptions) -> str:
    """The unit of the column that holds `name`: from `map`, the header, or the name's end."""
    stated = table.units.get(column, "")
    if stated and name in ("temperature", "oxygen", "plankton", "depth"):
        described = describe_header(column, stated)
        stated = described[1] if described[0] else stated
    in_name = next((unit for _, unit in _splits(column) if is_unit_of(name, unit)), "")
    if name not in ("temperature", "oxygen", "plankton", "depth"):
        in_name = ""
    return mapped_column(table, name, options)[1] or stated or in_name


def quantity_columns(table: Table, quantity: str, options: ReadOptions) -> list[Column]:
    """The columns that may hold `quantity`."""
    if options.leaves_out(quantity):
        return []
    meanings = {
        c: describe_header(table.headers[c], table.units.get(c, ""))[0] for c in table.columns
    }
    if mapped := mapped_column(table, quantity, options)[0]:
        known = meanings[mapped]
        meanings = {mapped: known if known and known.quantity == quantity else Meaning(quantity)}
    else:
        taken = {mapped_column(table, name, options)[0] for name in options.map}
        meanings = {c: meaning for c, meaning in meanings.items() if c not in taken}
    return [
        Column(column, unit_of(table, column, quantity, options), meaning)
        for column, meaning in meanings.items()
        if meaning and meaning.quantity == quantity
    ]


@functools.lru_cache(maxsize=4096)
def describe_header(header: str, unit: str = "") -> tuple[Meaning | None, str]:
    """The quantity that a header names, and its unit."""
    name, bracket = split_unit(header)
    unit = bracket or unit
    # Brackets may hold a part of the name, as in "Temperature (bottom)" and "Temp (air)".
    if unit and not looks_like_unit(unit):
        if meaning := identify(f"{name} {unit}"):
            return meaning, ""
        if {"air", "anomaly", "flag", "sd", "std", "code"} & set(words_of(unit)):
            return None, unit
    if meaning := identify(name):
        return meaning, unit
    # ICES and SeaDataNet add a code: "Temperature (TEMPPR01_UPAA) [degC]".
    bare, code = split_unit(name)
    if re.fullmatch(r"[A-Z\d_]{8,}", code) and (meaning := identify(bare)):
        return meaning, unit
    for start, ending in _splits(name):
        meaning = identify(start)
        if meaning and is_unit_of(meaning.quantity, ending):
            return meaning, unit or ending
    return None, unit


def flag_column(table: Table, column: str) -> str | None:
    """The column of quality flags that belongs to `column`."""
    own = set(words_of(split_unit(column)[0]))
    following = table.columns[table.columns.index(column) + 1 :][:1]
    for other in following + table.columns:
        words = set(words_of(split_unit(re.sub(r"#\d+$", "", other))[0]))
        rest = words - _FLAG_WORDS - {"q", "w", "odv", "seadatanet", "woce", "argo", "code"}
        if (
            other != column
            and words & _FLAG_WORDS
            and (rest == own - {"w"} or (other in following and rest <= own))
        ):
            return other
    return None


def is_known(header: str, options: ReadOptions) -> bool:
    """Whether a cell names something that is read, which marks its row as the header."""
    named = {*options.where, *(options.mapped(name)[0] for name in options.map)}
    return len(header) < 100 and (
        not named.isdisjoint((header, split_unit(header)[0]))
        or any(_role_rank(header, role) is not None for role in _ROLES)
        or describe_header(header)[0] is not None
    )


@functools.lru_cache(maxsize=16384)
def _role_rank(header: str, role: str) -> int | None:
    name, unit = split_unit(header)
    if unit.lower() in ("end", "stop", "bottom", "max"):
        return None
    names = [name, split_unit(name)[0]]
    if role == "depth":
        names += [start for start, unit in _splits(name) if is_unit_of("depth", unit)]
    spellings = [" ".join(words_of(name)) for name in names]
    for rank, pattern in enumerate(_ROLES[role]):
        if any(re.fullmatch(pattern, spelling) for spelling in spellings):
            return rank
    return None


def _splits(name: str) -> list[tuple[str, str]]:
    """The ways to cut a name such as 'o2_mmol_m3' into a name and a unit, longest unit first."""
    splits = []
    for cut in re.finditer(r"[\s_./-]+|(?=[%°])|(?<=[a-z])(?=[CFK]$)", name):
        start, ending = name[: cut.start()], name[cut.end() :].strip("._ ")
        # R and databases write "mg/L" as "mg.L", "mg_l" or "mgl".
        per = r"(?i)^([muµμ]?(?:mol|g|l)(?:[ _.]?(?:c|n|ww|dw))?)[ _.]*(?:per[ _.])?(l|kg|m[23])$"
        ending = re.sub(per, r"\1/\2", ending)
        ending = re.sub(r"(?i)[_.](l|kg|m)[_.](\d)$", r" \1-\2", ending)
        if start and ending and looks_like_unit(ending.replace("pct", "%")):
            splits.append((start, ending))
    return splits
