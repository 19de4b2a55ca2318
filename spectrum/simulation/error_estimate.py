"""A run's numerical error, from running some of its cells again at a finer resolution."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from spectrum.engine.state import State
from spectrum.forcing.series import Array
from spectrum.physiology.budgets import TINY
from spectrum.simulation import accuracy, spinup
from spectrum.simulation.case import Case
from spectrum.simulation.model import BadCell, Model, Snapshot
from spectrum.simulation.notes.note import Note, warning
from spectrum.simulation.reference import with_unfished
from spectrum.simulation.steps import Carry, take_stretch

MOST_CELLS, MOST_MEMBERS = 16, 4
"""In the sample."""
SCARCE = 1e-3
"""A species is left out while it has less than this share of the fish in both runs."""

_MEASURES = {"biomass_error": "biomass", "adult_weight_error": "adult weight"}
_FINER, _FINER_IN_TIME_ALONE = 2, 8
_HARDEST_HIT = 4
_STEPS_AT_ONCE = 120
_NO_FISH = 1e-6


def sampled(cases: Sequence[Case]) -> list[Case]:
    """Those of `cases` whose error is estimated."""
    asked = [case for case in cases if case.settings.output.error or _must_check(case)]
    return [asked[k] for k in _spread(len(asked), MOST_MEMBERS)]


def _must_check(case: Case) -> bool:
    """Whether an accurate run may well miss its aim.

    Seasons and events can kill within days, and in a column fish can stall where they settle.
    """
    if not case.settings.time.accurate:
        return False
    needed = accuracy.steps_needed(case.community, case.forcing, case.schedule)
    return needed == accuracy.SEASONAL or case.community.column.enabled


def notes_on(case: Case, found: Mapping[str, Array]) -> Iterator[Note]:
    """The largest relative errors of `case`, over its records and a sample of its cells."""
    cells = _sample(len(case.cells), found)
    try:
        finer = _finer(case)
        errors = _differences(case, finer, cells)
    except BadCell as error:
        yield warning("error", f"the error is not known, as the finer run failed: {error}")
        return
    if case.settings.time.scheme == "second_order" and not case.community.own_grid:
        errors = errors / (1 - _FINER**-2)  # The finer run has a share of the error too.
    by_species, parts = errors.max(axis=1), []
    for measure, own, of_cells in zip(_MEASURES.values(), by_species, errors, strict=True):
        part = f"{100 * own.max():.2g} % in {measure} ('{case.community.names[own.argmax()]}'"
        typical = f"; {100 * np.median(of_cells.max(axis=1)):.2g} % in the median cell"
        parts.append(f"{part}{typical * (len(cells) > 1)})")
    second_run = f"{finer.schedule.steps_per_year} steps a year"
    if case.community.own_grid:
        second_run += " on the model's own size classes"
    else:
        second_run = (
            f"second order, {finer.community.sizes.per_decade:g} classes a decade, {second_run}"
        )
    where = f" in {len(cells)} of {len(case.cells)} cells" * (case.grid is not None)
    since = " since the restart" * (case.restart is not None)
    yield Note(
        "error",
        f"numerical error{since}{where}: up to {' and '.join(parts)}, judged from {second_run}",
        numbers=tuple(zip(_MEASURES, map(tuple, by_species.tolist()), strict=True)),
    )
    if case.settings.time.accurate and errors.max() > accuracy.AIM:
        text = f"the numerical error is {100 * errors.max():.2g} %, despite time.accurate"
        yield warning("error", f"{text}; raise sizes.per_decade and time.steps_per_year")


def _sample(count: int, found: Mapping[str, Array]) -> NDArray[np.intp]:
    """The cells that lost most of their fish, where errors are largest, and a spread."""
    start = found.get("start_biomass", np.ones(count))  # A checkpoint of format 1 lacks it.
    left = np.where(start > _NO_FISH, found["end_biomass"] / np.maximum(start, TINY), np.inf)
    hardest, others = np.split(np.argsort(left, kind="stable"), [_HARDEST_HIT])
    others = np.sort(others)[_spread(len(others), MOST_CELLS - _HARDEST_HIT)]
    return np.union1d(hardest, others)


def _spread(count: int, most: int) -> NDArray[np.intp]:
    """The middles of up to `most` equal parts of `count` things."""
    parts = min(count, most)
    return (2 * np.arange(parts) + 1) * count // (2 * max(parts, 1))


def _finer(case: Case) -> Case:
    """`case` with errors of a quarter of its own, or less."""
    community, settings, schedule = case.community, case.settings, case.schedule
    factor = _FINER_IN_TIME_ALONE if community.own_grid else _FINER
    if not community.own_grid:
        per_decade = max(_FINER * community.sizes.per_decade, accuracy.CLASSES_PER_DECADE)
        community, settings = accuracy.refined(community, settings, per_decade)
    counts = ("steps_per_year", "first", "last", "steps_per_record")
    schedule = replace(schedule, **{name: factor * getattr(schedule, name) for name in counts})
    finer = replace(case, community=community, settings=settings, schedule=schedule)
    if not community.unfished or case.restart:
        return finer
    resolution = (schedule.steps_per_year, settings.time.scheme, settings.time.settled)
    unknown = community.model_copy(update={"unfished": None})
    return replace(
        finer, community=with_unfished(unknown, None, finer.reference_year, resolution)[0]
    )


def _differences(case: Case, finer: Case, cells: NDArray[np.intp]) -> Array:
    """(measure, cell, species): the largest relative differences of `case` from `finer`."""
    both, water = (case, finer), case.load(case.years_of(None), cells)
    starts: list[Snapshot | None] = [None, None]
    if case.restart:
        start = case.restart.snapshot(case.model, case.sizes["habitat"], cells)
        starts = [start, _on_classes_of(finer.model, case.model, start)]
    carries = []
    for one, own in zip(both, starts, strict=True):
        model, year, time = one.model, one.mean_year(water), one.settings.time
        own, effort = own or model.first_guess(*year), one.start_effort()
        spun = spinup.settle(
            model, own, year, effort, one.spinup_years, time.settled, accelerate=time.accelerate
        )
        carries.append(Carry(spun.snapshot, {}))
    factor = finer.schedule.steps_per_year // case.schedule.steps_per_year
    steps = max(_STEPS_AT_ONCE // case.substeps.per_step, 1)
    errors = np.zeros((len(_MEASURES), len(cells), len(case.community.species)))
    for stretch in case.schedule.stretches(steps):
        water, measured = case.load(case.years_of(stretch), cells), []
        own_steps = stretch._replace(first=factor * stretch.first, last=factor * stretch.last)
        for k, (one, part) in enumerate(zip(both, (stretch, own_steps), strict=True)):
            course = one.schedule, one.substeps, part, ("biomass", "maturity"), ()
            carries[k], values = take_stretch(one.model, carries[k], water, *course)
            if values:
                measured.append(_measures(one.model, values["biomass"], values["maturity"]))
        if measured:
            rough, fine = measured
            biomass = np.maximum(rough[0], fine[0])
            counts = biomass > np.maximum(SCARCE * biomass.sum(axis=2, keepdims=True), _NO_FISH)
            # A species that the finer run loses is wrong by 100 %, and not by infinitely much.
            apart = np.abs(rough - fine) / np.maximum(np.maximum(fine, abs(rough - fine)), TINY)
            errors = np.maximum(errors, (apart * counts).max(axis=1))
    return errors


def _measures(model: Model, biomass: Array, maturity: Array) -> Array:
    """(measure, record, cell, species), from arrays by class."""
    mature, weight = biomass * maturity, model.grid.weight[model.grid.fish]
    adult_weight = (mature * weight).sum(axis=-1) / np.maximum(mature.sum(axis=-1), TINY)
    return np.stack([biomass.sum(axis=-1), adult_weight])


def _on_classes_of(model: Model, old: Model, snapshot: Snapshot) -> Snapshot:
    """`snapshot` of the `old` model, on the classes of `model`. Each species keeps its biomass."""
    if model.community.own_grid:
        return snapshot

    def moved(values: Array, of_fish: bool, power: float = 0.0) -> Array:
        before, after = (
            m.grid.weight[m.grid.fish if of_fish else slice(None)] for m in (old, model)
        )
        places = np.log(after), np.log(before)
        lines = np.apply_along_axis(lambda row: np.interp(*places, row), -1, values * before**power)
        return np.asarray(lines / after**power)

    state, arrays = snapshot.state, {}
    held = np.maximum(moved(old.engine.blueprint.occupiable, True), TINY)
    for name, values in state.arrays().items():
        if name in state.resources:
            arrays[name] = moved(values, False, power=2.0)  # Biomass varies far less than numbers.
        else:
            arrays[name] = (
                moved(values, True, 2.0) if name == "density" else moved(values, True) / held
            )
            arrays[name] *= model.engine.blueprint.occupiable
    new = State.of(arrays)
    had, has = (
        m.class_biomass(x).sum(axis=2, keepdims=True) for m, x in ((old, state), (model, new))
    )
    new = new._replace(density=new.density * (had / np.maximum(has, TINY)))
    return snapshot._replace(state=model.with_activity(new))
