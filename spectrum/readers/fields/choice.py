"""Which fields make up the column of each quantity."""

from dataclasses import replace

from spectrum.errors import InputError
from spectrum.forcing.averaging import overlap
from spectrum.forcing.seawater import USUAL_SALINITY
from spectrum.habitat import Habitat, in_words
from spectrum.readers.fields.catalog import PATTERNS, Catalog
from spectrum.readers.fields.column import FieldReader
from spectrum.readers.found import GROUND, SUPPLY
from spectrum.readers.headers import level_as_habitat
from spectrum.readers.options import ReadOptions


def column_of(catalog: Catalog, quantity: str, habitat: Habitat) -> FieldReader | None:
    """The reader of `quantity` in `habitat`; None if the files do not hold it."""
    habitat = "bottom" if quantity in (*GROUND, "floor_flux") else habitat
    is_needed = quantity not in (*GROUND, "salinity")
    field = (catalog.field if is_needed else catalog.optional)(
        quantity.removesuffix("_share"), habitat
    )
    if field is None or (quantity == "plankton_share" and field.levels is None):
        return None
    column, levels, options = FieldReader(quantity, field, habitat), field.levels, catalog.options
    if levels and column.is_summed and field.measure.kind == "per_area":
        raise InputError(f"{field} is per area but has depths; give its unit with --map")
    is_missed = levels and habitat != "bottom" and not overlap(*levels.bounds.T, *habitat).any()  # type: ignore[call-arg]
    if is_missed and not column.is_summed:
        raise InputError(
            f"{field} covers {levels.bounds[0, 0]:.4g}-{levels.bounds[-1, 1]:.4g} m, and nothing "  # type: ignore[union-attr]
            f"of {in_words(habitat)}; choose other depths with --depth"
        )
    is_pressed = options.hydrostatic and quantity == "oxygen" and field.measure.kind != "pressure"
    if (levels and not levels.terrain) or (is_pressed and not levels and field.level == "bottom"):
        floor = catalog.optional("floor")
        if floor and (floor.geometry.size > 1 or field.geometry.size == 1):
            column = replace(column, floor=floor)
    if quantity != "oxygen":
        return column
    # A field of all depths may be passed over for one of the bottom alone, and the reverse.
    beside = (0.0, 1.0) if levels else level_as_habitat(field.level, habitat)
    temperature = catalog.field("temperature", beside)
    if field.measure.kind == "pressure":
        # Where zeros mark land, only the temperature tells them from anoxia.
        masks = temperature is not None and 0.0 in temperature.parts[0].missing
        return replace(column, temperature=temperature if masks else None)
    salinity = catalog.field("salinity", beside) if temperature else None
    for other in (temperature, salinity):
        if (
            levels
            and other
            and other.levels
            and not levels.same_as(other.levels)
            and (levels.terrain or other.levels.terrain)
        ):
            raise InputError(
                f"{field} and {other} are on other levels, of which some follow the terrain"
            )
    usual = USUAL_SALINITY if options.salinity is None else options.salinity
    return replace(
        column,
        temperature=temperature,
        salinity=salinity,
        usual_salinity=usual,
        hydrostatic=is_pressed,
    )


def pattern_columns(catalog: Catalog, habitat: Habitat) -> dict[str, FieldReader]:
    """The patterns of change that the files hold, by name."""
    found = {}
    for name in dict.fromkeys(PATTERNS.values()):
        quantity = name.partition("_")[0]
        if catalog.options.leaves_out(quantity) or not (
            column := column_of(catalog, name, habitat)
        ):
            continue
        if len(column.axis.time) > 1:
            raise InputError(f"{column.field} varies in time, but a pattern of change is one map")
        if quantity == "plankton" and not any(catalog.candidates[x] for x in ("plankton", *SUPPLY)):
            catalog.warnings.append(f"{column.field} is not used, as no file gives the plankton")
        else:
            found[name] = column
    if found and not catalog.candidates["temperature"]:
        raise InputError(
            f"{next(iter(found.values())).field} is a pattern of change, and needs a baseline: "
            "give a netCDF file of temperature as well"
        )
    given = sorted(key for key in catalog.options.model_fields_set if key.startswith("change_"))
    changed = [k for k in given if getattr(catalog.options, k) != getattr(ReadOptions(), k)]
    if changed and not found:
        raise InputError(
            f"forcing.{changed[0]} is set, but no file holds a pattern ({', '.join(PATTERNS)})"
        )
    return found
