"""What the name of a column or variable says that it holds."""

import functools
import re
import unicodedata
from collections.abc import Iterable
from typing import Literal, NamedTuple, TypeAlias

from spectrum.habitat import Habitat, in_words
from spectrum.readers.cells.values import looks_like_unit, split_unit
from spectrum.readers.units import is_unit_of

QUANTITIES = ("temperature", "oxygen", "salinity", "plankton")
Level: TypeAlias = Literal["surface", "bottom"] | None


class Meaning(NamedTuple):
    """What a name stands for."""

    quantity: str
    level: Level = None
    """None for a name that may hold any depth."""
    rank: int = 1
    """Of several names for one quantity and level, the lowest rank is read."""
    unit: str | None = None
    """The unit that a convention fixes for this name, for a file that states none."""


def _names(names: str, *meaning: object, **more: object) -> dict[str, Meaning]:
    return dict.fromkeys(names.split(), Meaning(*meaning, **more))  # type: ignore[arg-type]


_STANDARD_NAMES = {
    **_names("sea_water_temperature", "temperature"),
    **_names("sea_water_potential_temperature", "temperature", rank=2),
    **_names("sea_water_conservative_temperature", "temperature", rank=3),
    **_names("sea_surface_temperature", "temperature", "surface"),
    **_names("sea_surface_foundation_temperature", "temperature", "surface"),
    **_names("sea_surface_subskin_temperature", "temperature", "surface", 2),
    **_names("sea_surface_skin_temperature", "temperature", "surface", 2),
    **_names("sea_water_temperature_at_sea_floor", "temperature", "bottom"),
    **_names("sea_water_potential_temperature_at_sea_floor", "temperature", "bottom"),
    **_names("sea_water_salinity sea_water_practical_salinity", "salinity"),
    **_names("sea_water_absolute_salinity", "salinity", rank=2),
    **_names("sea_surface_salinity", "salinity", "surface"),
    **_names("sea_water_salinity_at_sea_floor", "salinity", "bottom"),
    **_names(
        "mole_concentration_of_dissolved_molecular_oxygen_in_sea_water "
        "moles_of_oxygen_per_unit_mass_in_sea_water mass_concentration_of_oxygen_in_sea_water "
        "volume_fraction_of_oxygen_in_sea_water", "oxygen"),
    **_names("fractional_saturation_of_oxygen_in_sea_water", "oxygen", rank=2),
    **_names(
        "sea_floor_depth_below_geoid sea_floor_depth_below_mean_sea_level sea_floor_depth "
        "sea_floor_depth_below_sea_surface sea_floor_depth_below_reference_ellipsoid", "floor"),
    **_names("cell_thickness", "thickness"),
    **_names("sinking_mole_flux_of_particulate_organic_matter_expressed_as_carbon_in_sea_water",
        "floor_flux", rank=2),
}  # fmt: skip

# Keys are in lower case, with "_" between words.
_USUAL_NAMES = {
    **_names("temp_adjusted", "temperature", rank=0),
    **_names("to t_an votemper toce ctdtmp ctdtemp te wtmp", "temperature"),
    **_names("t090c t068c tv290c t090 temppr01 te90 t4990c", "temperature"),
    **_names("thetao theta ptemp pottemp potemp potemp090c t_mn", "temperature", rank=2),
    **_names("bigthetao thetao_con", "temperature", rank=3),
    **_names("tos sst sosstsst analysed_sst sstk", "temperature", "surface"),
    **_names("tob sbt bottomt btemp bottemp", "temperature", "bottom"),
    **_names("psal_adjusted", "salinity", rank=0),
    **_names("so s_an vosaline soce ctdsal sal00 psalpr01", "salinity"),
    **_names("s_mn salnty salnity so_abs", "salinity", rank=2),
    **_names("sos sss sosaline", "salinity", "surface"),
    **_names("sob sbs", "salinity", "bottom"),
    **_names("doxy_adjusted", "oxygen", rank=0),
    **_names("po2 ppox_doxy", "oxygen", rank=0),
    **_names("o_an dox1 dox2 doxyzz01 oxym", "oxygen"),
    **_names("ctdoxy", "oxygen", unit="umol/kg"),
    **_names("o2ml_l sbeox0ml_l", "oxygen", unit="ml/L"),
    **_names("sbeox0mg_l", "oxygen", unit="mg/L"),
    **_names("sbeox0mm_kg sbox0mm_kg sbeopox_mm_kg", "oxygen", unit="umol/kg"),
    **_names("sbeox0mm_l sbeopox_mm_l", "oxygen", unit="umol/L"),
    **_names("sbeopoxml_l oxml_l", "oxygen", unit="ml/L"),
    **_names("sbeopox_mg_l ox_mg_l", "oxygen", unit="mg/L"),
    **_names("sbeox0ps sbeopoxps", "oxygen", rank=2, unit="%"),
    **_names("o_mn", "oxygen", rank=2),
    **_names("o2os", "oxygen", "surface"),
    **_names("o2b o2btm", "oxygen", "bottom"),
    **_names("zmeso_vint", "plankton", rank=0),
    **_names("zmeso mesozoo mesozooplankton zoo2 mesozooc", "plankton"),
    **_names("zooc_vint plankton zmeso_observed", "plankton", rank=2),
    **_names("zooc zoo zooplankton", "plankton", rank=3),
    **_names("deptho bathymetry bathy_metry bottom_depth bot_depth floor_depth", "floor"),
    **_names("shelf_fraction", "shelf_fraction"),
    **_names("shelf_depth", "shelf_floor"),
    **_names("thkcello e3t e3t_0", "thickness"),
    **_names("expc_bot expcob floor_flux", "floor_flux", "bottom"),
    **_names("expc", "floor_flux", rank=2),
    **_names("zooplankton_production zmeso_production mesozooplankton_production", "production"),
    **_names("small_meso_production", "small_production"),
    **_names("large_meso_production", "large_production"),
}  # fmt: skip

_HEADS = {
    "temperature": "temperature temp t wtemp watertemp watertemperature seatemp temperatur "
    "wassertemperatur temperatura temperatuur tempc tmp wt sst",
    "oxygen": "oxygen o2 do oxy ox doxy odo do2 dissolvedoxygen disoxy po2 sauerstoff oxygene "
    "oxigeno syre syrgas oksygen",
    "salinity": "salinity sal salt psal s salin salinitet salinite salinidad salzgehalt",
    "plankton": "zooplankton mesozooplankton zmeso zooc plankton",
}
_LEVELS: dict[str, Level] = {
    **dict.fromkeys(["surface", "surf", "sfc", "sst"], "surface"),
    **dict.fromkeys(["bottom", "bot", "btm", "floor", "seafloor", "seabed"], "bottom"),
}
# Words that leave a name's meaning as it is, with what they add to its rank. Any other word
# ("air", "flag", "anomaly", "sd") makes it the name of something else.
_NEUTRAL = (
    "water sea seawater ocean dissolved diss molecular in situ insitu of the at mean avg average "
    "annual monthly daily ctd bottle btl sensor probe sonde winkler concentration conc content "
    "practical partial pressure biomass carbon wet dry weight ww dw total integrated vint value "
    "pelagic obs observed measured near w 1 2 its 90 body"
)
_QUALIFIERS = {
    **dict.fromkeys(_NEUTRAL.split(), 0),
    **dict.fromkeys(["adjusted", "corrected", "calibrated"], -1),
    **dict.fromkeys(["potential", "pot", "absolute", "saturation", "sat"], 1),
    "conservative": 2,
}


_LAYER = re.compile(r"[\s_,(]*(?<![a-zA-Z\d])\d+ ?m?(?:[-–_]| ?to ?)\d+ ?m(?![a-z])\)?")
"""The depths of a mean, as in 'temp_0-200m'."""
# A name with one of these is about oxygen, and yet not the oxygen in the water.
_NOT_OXYGEN = re.compile(
    r"flag|qual|qc|qf|qv|anom|error|\bs[de]\b|std|demand|util|solub|sol\b|isotop|18|flux|rate"
    r"|consum|volt|phase|method|temp|depth|code|count|change|trend|ratio\b|dioxide|proxy"
)


@functools.lru_cache(maxsize=65536)
def words_of(name: str) -> list[str]:
    """The words of a name, in lower case and without accents."""
    plain = unicodedata.normalize(
        "NFKD", re.sub(r"(?i)^G2(?=[a-z]{3})", "", name)
    )  # GLODAP's prefix
    plain = "".join(letter for letter in plain if not unicodedata.combining(letter))
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", plain).lower())


@functools.lru_cache(maxsize=4096)
def identify(name: str, standard_name: str = "", long_name: str = "") -> Meaning | None:
    """What a variable or column holds; None if it is nothing that forces a run."""
    standard = standard_name.strip().lower()
    by_name = _by_name(name)
    by_standard = _STANDARD_NAMES.get(standard)
    if re.fullmatch(r"m\w+_(?:of|content_of)_(meso)?zooplankton_expressed_as_\w+", standard):
        by_standard = Meaning("plankton", rank=1 if "meso" in standard else 3)
    if by_standard:
        # CMIP gives `o2os` and `o2` one standard name, and Argo `TEMP` and `TEMP_ADJUSTED`.
        if by_name and by_name.quantity == by_standard.quantity:
            return by_name._replace(level=by_name.level or by_standard.level)
        level = next((_LEVELS[word] for word in words_of(name) if word in _LEVELS), None)
        return by_standard._replace(level=by_standard.level or level, rank=by_standard.rank + 2)
    if re.search(r"\bair_|_anomaly|_flag|standard_error|_at_saturation|tendency|sea_ice", standard):
        return None
    if by_name or standard:
        return by_name
    by_description = _by_words(words_of(long_name))
    return by_description and by_description._replace(rank=by_description.rank + 4)


@functools.lru_cache(maxsize=65536)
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
    for start, ending in splits(name):
        meaning = identify(start)
        if meaning and is_unit_of(meaning.quantity, ending):
            return meaning, unit or ending
    return None, unit


def splits(name: str, units_only: bool = True) -> list[tuple[str, str]]:
    """The ways to cut a name such as 'o2_mmol_m3' into a name and a unit, longest unit first."""
    splits = []
    for cut in re.finditer(r"[\s_./-]+|(?=[%°])|(?<=[a-z])(?=[CFK]$)", name):
        start, ending = name[: cut.start()], name[cut.end() :].strip("._ ")
        # R and databases write "mg/L" as "mg.L", "mg_l" or "mgl".
        per = r"(?i)^([muµμ]?(?:mol|g|l)(?:[ _.]?(?:c|n|ww|dw))?)[ _.]*(?:per[ _.])?(l|kg|m[23])$"
        ending = re.sub(per, r"\1/\2", ending)
        ending = re.sub(r"(?i)[_.](l|kg|m)[_.](\d)$", r" \1-\2", ending)
        if start and ending and (not units_only or looks_like_unit(ending.replace("pct", "%"))):
            splits.append((start, ending))
    return splits


def looks_like_oxygen(name: str, description: str = "", loosely: bool = False) -> bool:
    """Whether a name that was not identified may yet be that of the water's oxygen."""
    words = " ".join(words_of(f"{name} {description}"))
    pattern = r"\b(?:oxy|p?o2|d ?o\b|dox)|oxygen" + r"|^\w*ox|\bodo|optode|\bml l\b" * loosely
    return bool(re.search(pattern, words)) and not _NOT_OXYGEN.search(words)


def unread_oxygen(described: Iterable[tuple[str, str, str]]) -> list[str]:
    """For a forcing without oxygen, a warning if some (name, file, description) looks like it."""
    for name, file, description in described:
        meaning = describe_header(name)[0]
        if meaning.quantity == "oxygen" if meaning else looks_like_oxygen(name, description, True):
            return [
                f"'{name}' of {file} looks like oxygen, but gives none, so the water is at air "
                f"saturation; use --map 'oxygen={name}[:UNIT]', or do without it with --map "
                "oxygen=none"
            ]
    return []


def preference(meaning: Meaning, habitat: Habitat, has_depths: bool = True) -> tuple[int, int]:
    """A sort key: the variable that suits `habitat` best has the lowest."""
    if habitat == "bottom":
        order: list[Level] = ["bottom", None, "surface"]
    elif habitat[1] == 0 and not has_depths:
        order = ["surface", None, "bottom"]
    else:
        order = [None, "surface", "bottom"]
    return order.index(meaning.level), meaning.rank


def level_as_habitat(level: str | None, otherwise: Habitat) -> Habitat:
    """Where a value of the surface or the bottom was taken."""
    return "bottom" if level == "bottom" else (0.0, 0.0) if level == "surface" else otherwise


def level_doubts(source: str, level: str | None, habitat: Habitat) -> list[str]:
    """A warning if a value of one `level` has to stand for water that is far from it."""
    is_far = habitat != "bottom" if level == "bottom" else habitat == "bottom" or habitat[0] > 0
    doubt = f"{source} is of the {level}, but stands for {in_words(habitat)}"
    return [doubt] if level and is_far else []


def listed(names: Iterable[str], most: int = 12) -> str:
    """Names in quotes for a message, cut short after `most`."""
    quoted = [f"'{name}'" for name in names]
    return ", ".join(quoted[:most]) + (f" and {len(quoted) - most} more" if quoted[most:] else "")


def _by_name(name: str) -> Meaning | None:
    # In the World Ocean Atlas, "O_an" is saturation and "o_an" concentration.
    if name in ("O_an", "O_mn"):
        return Meaning("oxygen", rank=3)
    if name.lower() == "g2oxygen":
        return Meaning("oxygen", unit="umol/kg")
    key = "_".join(words_of(name))
    if known := _USUAL_NAMES.get(key) or _STANDARD_NAMES.get(key):
        return known
    # A level may be written into a name, as in 'so-bot' and 'bottomtemp'.
    levels = "surface|surf|bottom|bot|btm"
    if parts := re.fullmatch(rf"({levels})_?(\w\w+?)|(\w\w+?)_?({levels})", key):
        rest = parts[2] or parts[3]
        plain = _by_words(rest.split("_")) or _USUAL_NAMES.get(rest)
        if plain and plain.quantity in QUANTITIES:
            return plain._replace(level=_LEVELS[parts[1] or parts[4]])
    return _by_words(words_of(name))


def _by_words(words: list[str]) -> Meaning | None:
    level = next((_LEVELS[word] for word in words if word in _LEVELS), None)
    for quantity, heads in _HEADS.items():
        found = [word for word in words if word in heads.split()]
        rest = [word for word in words if word not in found and word not in _LEVELS]
        if found and all(word in _QUALIFIERS for word in rest):
            rank = _USUAL_NAMES[found[0]].rank if found[0] in _USUAL_NAMES else 1
            # A lone letter is weak evidence: "t" may be the time.
            rank += 3 if len(found[0]) == 1 else 0
            return Meaning(quantity, level, rank + sum(_QUALIFIERS[word] for word in rest))
    return None
