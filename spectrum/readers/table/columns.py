"""What each column of a table is for."""

import functools
import re
from typing import NamedTuple

from spectrum.readers.cells import Table
from spectrum.readers.cells.values import is_value, looks_like_unit, split_unit
from spectrum.readers.headers import Meaning, identify, words_of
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
    "minute": [r"minute|mn"],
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
_LAYER = re.compile(r"[\s_,(]*(?<![a-zA-Z\d])\d+ ?m?(?:[-–_]| ?to ?)\d+ ?m(?![a-z])\)?")
"""The depths of a mean, as in 'temp_0-200m'."""
_WITH_UNITS = ("temperature", "oxygen", "plankton", "depth")
# A name with one of these is about oxygen, and yet not the oxygen in the water.
_NOT_OXYGEN = re.compile(
    r"flag|qual|qc|qf|qv|anom|error|\bs[de]\b|std|demand|util|solub|sol\b|isotop|18|flux|rate"
    r"|consum|volt|phase|method|temp|depth|code|count|change|trend"
)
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
    if name in _WITH_UNITS:
        meaning, described = describe_header(table.headers[column], stated)
        in_name = next((unit for _, unit in _splits(column) if is_unit_of(name, unit)), "")
        stated = (described if meaning else stated) or in_name
    return mapped_column(table, name, options)[1] or stated


def unread_columns(table: Table, quantity: str, options: ReadOptions) -> list[str]:
    """Columns of unusual name that look like oxygen, which must not be passed over in silence."""
    if quantity != "oxygen" or quantity in options.map:
        return []
    names = {column: " ".join(words_of(table.headers[column])) for column in table.columns}
    return [
        column
        for column, name in names.items()
        if re.search(r"\b(?:oxy|p?o2|d ?o\b|dox)|oxygen", name)
        and not _NOT_OXYGEN.search(name)
        and any(map(is_value, table.text(column)))
    ]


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
    name, bracket = split_unit(_LAYER.sub(" ", header).strip())
    unit = "" if _LAYER.fullmatch(unit) else unit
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
