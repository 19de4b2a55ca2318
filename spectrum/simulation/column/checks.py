"""What a run says of its column and its benthos before it takes a step."""

from collections.abc import Iterator

import numpy as np

from spectrum.community import ocean
from spectrum.community.column import Benthos, Column
from spectrum.community.community import Community
from spectrum.errors import InputError
from spectrum.forcing.forcing import Forcing
from spectrum.habitat import USUAL_DEPTHS, in_words
from spectrum.physiology.depth_choice import move_in_step
from spectrum.simulation.column.layers import floor_layers, habitats_of
from spectrum.simulation.notes.note import Note, warning
from spectrum.simulation.schedule import AnyForcing

_NOTICEABLE = 1.0
"""m."""


def check_column(community: Community, forcing: AnyForcing, step: float) -> Iterator[Note]:
    """Refuse a column that the forcing cannot fill, and say what is assumed. `step` is in years."""
    column, is_place = community.column, isinstance(forcing, Forcing)
    yield from _idle(community)
    if isinstance(forcing, Forcing) and forcing.depths:  # It was checked when it was layered.
        return
    if column.profile and forcing.has_depths and community.preset is None:
        yield warning("idle profile", "column.profile has no effect, as the forcing has depths")
    if community.preset == "ocean" and community.sizes.per_decade < ocean.FINE_CLASSES:
        yield Note(
            "ocean sizes",
            "with the ocean community's usual size classes, a species' biomass errs by up to 5 % "
            "and its adult weight by 15 %; --accurate refines them",
        )
    if community.preset == "ocean" and column.layers < ocean.FINE_LAYERS:
        yield Note(
            "ocean layers",
            "with the ocean community's usual layers, total biomass errs by up to 7 % (22 % over "
            "an oxygen minimum), and a species' by up to 50 % (70 %); "
            f"column.layers={ocean.FINE_LAYERS} refines them",
        )
    if community.resource.follows_production and not forcing.has_production:
        yield Note(
            "production",
            "the forcing has no zooplankton production, so that is the plankton times a turnover "
            "that rises with temperature",
        )
    if not (forcing.has_depths or column.profile):
        yield from _without_depths(community, forcing)
    elif column.profile and not forcing.has_depths:
        profile = column.profile
        yield Note(
            "profile",
            f"the forcing is the surface of an idealised sea, with {profile.minimum_oxygen:g} kPa "
            f"of oxygen at {profile.minimum_depth:g} m and a floor at {profile.floor:g} m; "
            "see [column.profile]",
        )
    elif column.enabled or community.benthos.enabled:
        yield from _beyond_the_data(community, forcing, is_place)
    if community.benthos.enabled and community.benthos.flux is None and not forcing.has_floor_flux:
        yield Note(
            "floor flux",
            "the forcing has no flux of carbon to the floor, so that follows from the plankton "
            "and the floor's depth; set benthos.flux to give it",
        )
    moved = move_in_step(column.rate, step, column.choosiness)
    chooses = column.enabled and column.choice != "fixed"
    if chooses and moved < 0.99 * -np.expm1(-column.rate * step):
        yield Note(
            "depth rate",
            f"with this step and choosiness, the preference for depths moves at "
            f"{-np.log1p(-moved) / step:.3g} a year; a higher column.rate needs more steps a year",
        )


def _idle(community: Community) -> Iterator[Note]:
    column, species = community.column, community.species
    keys = [f"column.{key}" for key in column.model_dump(exclude_defaults=True) if key != "profile"]
    keys += ["juvenile_habitat"] * any(fish.juvenile_habitat for fish in species)
    keys += ["foraging_height"] * any("foraging_height" in x.model_fields_set for x in species)
    keys += ["sight"] * any(fish.sight for fish in species)
    keys += [f"fishing.gears.{n}.depth" for n, x in community.fishing.gears.items() if x.depth]
    if keys and not column.enabled:
        yield warning("idle column", f"{keys[0]} has no effect until column.enabled = true")
    if column.fixed_profile != Column().fixed_profile and column.choice != "fixed":
        yield warning(
            "idle profile", "column.fixed_profile has no effect until column.choice = 'fixed'"
        )
    if not community.benthos.enabled and community.benthos.model_dump() != Benthos().model_dump():
        yield warning("idle benthos", "[benthos] has no effect until benthos.enabled = true")


def _without_depths(community: Community, forcing: AnyForcing) -> Iterator[Note]:
    remedy = "give profiles, or lay an idealised one under it with [column.profile]"
    source = forcing.source if isinstance(forcing, Forcing) else None
    is_plain = source is not None and "files" not in source
    if community.column.enabled and community.column.layers > 1:
        if not is_plain:
            raise InputError(f"column.enabled needs depths, and the forcing has none; {remedy}")
        yield warning(
            "no depths", f"the forcing has no depths, so all layers have one water; {remedy}"
        )
    elif any(climate.varies_with_depth for climate in forcing.climates):
        text = f"the forcing has no depths, so by_depth is averaged over {in_words(USUAL_DEPTHS)}"
        yield warning("no depths", text)
    if community.benthos.enabled:
        text = f"the forcing has no depths, so its water lies on a floor at {USUAL_DEPTHS[1]:g} m"
        yield Note("no floor", text)


def _beyond_the_data(community: Community, forcing: AnyForcing, is_place: bool) -> Iterator[Note]:
    def where(cells: np.ndarray) -> str:
        return "" if is_place else f" in {cells.sum()} of {len(cells)} cells"

    whole = forcing.extent((0.0, np.inf))
    if community.benthos.enabled or floor_layers(community):
        if (unknown := np.isnan(whole.floor)).any():
            at = f", at {whole.bottom[0]:.4g} m" * is_place
            yield warning(
                "no floor",
                f"the forcing does not give the floor's depth{where(unknown)}, so the floor is "
                f"taken to lie where its data end{at}",
            )
        if (beyond := whole.floor > whole.bottom + _NOTICEABLE).any():
            yield Note(
                "deep floor",
                f"the profiles end above the floor{where(beyond)}; the floor has the forcing's "
                "bottom water, or else its deepest",
            )
    if not community.column.enabled:
        return
    asked = (forcing.source or {}).get("depth", USUAL_DEPTHS)
    if asked == "bottom":
        raise InputError(
            "column.enabled needs a range of depths, as in --depth 0:200, not 'bottom'"
        )
    for top, bottom in dict.fromkeys(
        own for own in (tuple(asked), *habitats_of(community)) if own != "bottom"
    ):
        range_ = in_words((top, bottom))
        short = whole.bottom < np.fmin(bottom, whole.floor) - _NOTICEABLE
        if (cut := short | (whole.top > top + _NOTICEABLE)).any():
            has = f"only {whole.top[0]:.4g}-{whole.bottom[0]:.4g} m" if is_place else "only a part"
            text = (
                f"the forcing has data for {has} of {range_}{where(cut)}; the layers keep to that"
            )
            # The usual range is only a default, and profiles begin a little below the surface.
            is_serious = short.any() and (top, bottom) != USUAL_DEPTHS
            yield warning(f"short {range_}", text) if is_serious else Note(f"short {range_}", text)
        if (shallow := whole.floor <= top).any():
            text = f"the floor lies above {range_}{where(shallow)}; its fish use the last layer"
            yield (
                warning(f"shallow {range_}", text) if is_place else Note(f"shallow {range_}", text)
            )
