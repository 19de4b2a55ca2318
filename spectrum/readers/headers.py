"""Which variable or column is temperature, oxygen, salinity or plankton."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Literal, NamedTuple, TypeAlias

from spectrum.habitat import Habitat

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
}  # fmt: skip

# Keys are in lower case, with "_" between words.
_USUAL_NAMES = {
    **_names("temp_adjusted", "temperature", rank=0),
    **_names("to t_an votemper toce ctdtmp ctdtemp te wtmp", "temperature"),
    **_names("t090c t068c tv290c t090 temppr01", "temperature"),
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
    **_names("o_an dox1 dox2 doxyzz01", "oxygen"),
    **_names("ctdoxy", "oxygen", unit="umol/kg"),
    **_names("o2ml_l sbeox0ml_l", "oxygen", unit="ml/L"),
    **_names("sbeox0mg_l", "oxygen", unit="mg/L"),
    **_names("sbeox0mm_kg sbox0mm_kg", "oxygen", unit="umol/kg"),
    **_names("o_mn", "oxygen", rank=2),
    **_names("o2os", "oxygen", "surface"),
    **_names("o2b o2btm", "oxygen", "bottom"),
    **_names("zmeso_vint", "plankton", rank=0),
    **_names("zmeso mesozoo mesozooplankton zoo2 mesozooc", "plankton"),
    **_names("zooc_vint plankton", "plankton", rank=2),
    **_names("zooc zoo zooplankton", "plankton", rank=3),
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
    "pelagic obs observed measured near w 1 2"
)
_QUALIFIERS = {
    **dict.fromkeys(_NEUTRAL.split(), 0),
    **dict.fromkeys(["adjusted", "corrected", "calibrated"], -1),
    **dict.fromkeys(["potential", "pot", "absolute", "saturation", "sat"], 1),
    "conservative": 2,
}


def words_of(name: str) -> list[str]:
    """The words of a name, in lower case and without accents."""
    plain = unicodedata.normalize("NFKD", name)
    plain = "".join(letter for letter in plain if not unicodedata.combining(letter))
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", plain).lower())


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


def preference(meaning: Meaning, habitat: Habitat, has_depths: bool = True) -> tuple[int, int]:
    """A sort key: the variable that suits `habitat` best has the lowest."""
    if habitat == "bottom":
        order: list[Level] = ["bottom", None, "surface"]
    elif habitat[1] == 0 and not has_depths:
        order = ["surface", None, "bottom"]
    else:
        order = [None, "surface", "bottom"]
    return order.index(meaning.level), meaning.rank


def listed(names: Iterable[str], most: int = 12) -> str:
    """Names in quotes for a message, cut short after `most`."""
    quoted = [f"'{name}'" for name in names]
    return ", ".join(quoted[:most]) + (f" and {len(quoted) - most} more" if quoted[most:] else "")


def _by_name(name: str) -> Meaning | None:
    # In the World Ocean Atlas, "O_an" is saturation and "o_an" concentration.
    if name in ("O_an", "O_mn"):
        return Meaning("oxygen", rank=3)
    words = words_of(name)
    key = "_".join(words)
    return _USUAL_NAMES.get(key) or _STANDARD_NAMES.get(key) or _by_words(words)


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
