"""Give a run's community its unfished state: that of the run before it, or of a reference place."""

import hashlib
import pickle
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spectrum.community.community import Community
from spectrum.community.traits import steepness_of
from spectrum.community.unfished import Unfished
from spectrum.errors import InputError
from spectrum.forcing.forcing import Forcing
from spectrum.forcing.grid_map import Grid, position
from spectrum.forcing.series import Array
from spectrum.readers.places import on_sphere
from spectrum.simulation.model import Scheme
from spectrum.simulation.notes.note import Note, warning
from spectrum.simulation.spinup import MeanYear
from spectrum.simulation.unfished import UnfishedState, find_unfished, fits_while_fished

TOPIC = "unfished"
"""How the topic of each note on the unfished state begins."""

_CLOSER = 1e-3
"""The unfished state is found this much more closely than a spin-up settles."""
_FARTHEST = np.radians(10.0)
_REMEMBERED = 8
_UNFISHED_CURVES = (
    "growth curves hold without fishing, and a thinned stock grows faster; for curves that were "
    "measured under the fishing of the start, set fishing.curves_hold=fished"
)
_recent: dict[str, UnfishedState] = {}
"""Members that differ only in fishing or in a later climate share one unfished state."""


def with_unfished(
    community: Community,
    earlier: Mapping[str, Any] | None,
    reference: Callable[[], tuple[MeanYear, Array, str]],
    resolution: tuple[int, Scheme, float],
) -> tuple[Community, list[Note]]:
    """`community` with the numbers that its steepness and its growth curves need, and notes.

    Those in the `earlier` settings of a restart hold on. Release 1.0.0 stored none, so its runs
    go on without the default steepness. The rest are found in the `reference` year, with the
    steps a year, the scheme and the tolerance of `resolution`.
    """
    known, notes = community.unfished, []
    if earlier is not None:
        stored = earlier["community"].get("unfished") or {}
        known = {name: Unfished.parse(x, "community.unfished.") for name, x in stored.items()}
        if not known and not np.isnan(steepness_of(community)).all():
            notes.append(Note(TOPIC, "the earlier run had no default steepness, so this has none"))
    community = community.model_copy(update={"unfished": known})
    kept, missing = {}, []
    for fish, steepness in zip(community.species, steepness_of(community), strict=True):
        own, curve = (known or {}).get(fish.name), fish.growth_curve()
        if own and own.curve == (curve and curve.numbers):
            kept[fish.name] = own
        lacks_stock = known is None or earlier is not None or own is None
        lacks_stock = lacks_stock and not np.isnan(steepness) and not (own and own.survival)
        if lacks_stock or (fish.name not in kept and (curve or own)):
            missing.append(fish.name)
    if missing:
        year, effort, where = reference()
        found = _found(community, year, effort, resolution)
        kept |= {name: found.species[name] for name in missing}
        notes += _notes(community, found, missing, where)
        curves = any(fish.growth_curve() for fish in community.species)
        if curves and effort.any() and not fits_while_fished(community, effort):
            notes.append(Note(TOPIC, _UNFISHED_CURVES))
    if known is None and not kept:
        return community, notes
    return community.model_copy(update={"unfished": kept}), notes


def as_settings(unfished: Mapping[str, Unfished] | None) -> dict[str, Any]:
    """The key `community.unfished` of a result's settings, if there is anything to store."""
    if not unfished:
        return {}
    return {
        "unfished": {
            name: own.model_dump(mode="json", exclude_unset=True) for name, own in unfished.items()
        }
    }


def reference_cell(community: Community, grid: Grid, cells: NDArray[np.intp]) -> int | None:
    """Which of `cells` is the reference place. None if the species are alike in every place."""
    place = community.recruitment.reference_place
    local = community.benthos.enabled or any(
        fish.growth_curve() or (fish.optimal_temperature, fish.lethal_temperature) != (None, None)
        for fish in community.species
    )
    if place is None and not local:
        return None
    points = np.nan_to_num(on_sphere(*(axis[cells] for axis in grid.centres())))
    nearness = points @ (points.mean(axis=0) if place is None else on_sphere(*place))
    if place is not None and (abs(place[0]) > 90 or nearness.max() < np.cos(_FARTHEST)):
        raise InputError(
            f"recruitment.reference_place ({position(*place)}) is not near any cell of the run"
        )
    return int(nearness.argmax())


def standard_sea(community: Community, has_plankton: bool) -> Forcing:
    """The water for which the traits are given."""
    temperature = float(np.mean([fish.reference_temperature for fish in community.species]))
    plankton = community.resource.biomass if has_plankton and community.per_area else None
    water = Forcing.constant(temperature, plankton=plankton)
    return water.for_habitats([fish.habitat for fish in community.species])


def _found(
    community: Community, year: MeanYear, effort: Array, resolution: tuple[int, Scheme, float]
) -> UnfishedState:
    steps_per_year, scheme, settled = resolution
    community = community.model_copy(update={"unfished": None})
    fished = fits_while_fished(community, effort)
    biology = community.model_dump_json(exclude=None if fished else {"fishing"})
    key = hashlib.sha256(repr((biology, steepness_of(community).tolist(), resolution)).encode())
    key.update(pickle.dumps((year.conditions.depths, effort if fished else None)))
    for values in (
        *year.conditions.arrays().values(),
        year.lengths,
        year.conditions.plankton_given,
    ):
        key.update(np.asarray(values, dtype=float).tobytes())
    if (found := _recent.get(key.hexdigest())) is None:
        found = find_unfished(community, year, effort, steps_per_year, scheme, settled * _CLOSER)
        if len(_recent) >= _REMEMBERED:
            _recent.clear()
        _recent[key.hexdigest()] = found
    return found


def _notes(community: Community, found: UnfishedState, names: list[str], where: str) -> list[Note]:
    notes = [warning(f"{TOPIC} {problem[:40]}", problem) for problem in found.problems]
    if where:
        notes.append(Note(TOPIC, f"steepness and growth curves hold {where}"))
        steep = np.array(community.names)[~np.isnan(steepness_of(community))]
        if lost := [name for name in names if name in steep and not found.species[name].survival]:
            text = f"{', '.join(lost)} cannot live {where}, so steepness is not applied"
            notes.append(warning(TOPIC, f"{text}; set recruitment.reference_place"))
    return notes
