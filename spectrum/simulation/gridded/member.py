"""The work on one member's cells. It runs on a thread or on a worker of a cluster."""

import functools
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from spectrum.community.community import Community
from spectrum.errors import SimulationError
from spectrum.forcing.forcing import Forcing
from spectrum.forcing.series import Array
from spectrum.simulation import environment
from spectrum.simulation.model import BadCell, Model, Snapshot
from spectrum.simulation.place import Place
from spectrum.simulation.preparation import AnyForcing, crowded, end_biomass, fit, spinup_years
from spectrum.simulation.provenance import full_settings
from spectrum.simulation.restart import Restart, state_arrays
from spectrum.simulation.schedule import Schedule
from spectrum.simulation.settings import RunSettings
from spectrum.simulation.spinup import settle
from spectrum.simulation.stretches import Carry, Stretch, take_stretch

Values = dict[str, Array]


@dataclass(eq=False)
class Member:
    """A community, a forcing and settings, checked and ready to run. One place is one cell."""

    name: str | None
    """None outside an ensemble."""
    community: Community
    forcing: AnyForcing
    settings: RunSettings
    schedule: Schedule
    baseline: tuple[float, int]
    spinup: float | None
    notes: list[str]
    variables: tuple[str, ...] = ()
    abandoned: bool = False
    """Set when the run has failed or was stopped, so that a long spin-up ends too."""

    @classmethod
    def prepare(
        cls,
        name: str | None,
        community: Community,
        forcing: AnyForcing,
        settings: RunSettings,
        restart: Restart | None,
    ) -> Self:
        """Fit the inputs to each other. Whatever is wrong with them is raised here."""
        if isinstance(forcing, Forcing):
            place = Place.prepare(community, forcing, settings, restart)
            forcing = replace(place.forcing, read_habitat=None)
            schedule, baseline, notes = place.schedule, place.baseline, place.notes
        else:
            _, schedule, climates, baseline, notes = fit(community, forcing, settings, restart)
            forcing = forcing.with_climates(climates)
        spinup = spinup_years(community, settings, restart is not None)
        return cls(name, community, forcing, settings, schedule, baseline, spinup, notes)

    def __getstate__(self) -> dict[str, Any]:
        # The engine's tables would lose their alignment on the way to a worker.
        return {key: value for key, value in self.__dict__.items() if key != "model"}

    @functools.cached_property
    def model(self) -> Model:
        """The community, ready to step."""
        batched = not isinstance(self.forcing, Forcing)
        return Model(
            self.community, self.schedule.steps_per_year, self.settings.time.scheme, batched
        )

    @property
    def cells(self) -> int:
        """How many cells are run."""
        return 1 if isinstance(self.forcing, Forcing) else len(self.forcing.cells)

    @property
    def habitats(self) -> int:
        """How many rows of water the forcing has: one, or the resource's and each species'."""
        if isinstance(self.forcing, Forcing):
            apart = any(habitat in self.forcing.habitats for habitat in self.model.habitats)
        else:
            apart = any(habitat is not None for habitat in self.model.habitats)
        return len(self.model.habitats) if apart else 1

    def full_settings(self) -> dict[str, Any]:
        """A scenario that gives this member again."""
        forcing = self.forcing
        return full_settings(
            self.community, forcing.source, forcing.climates, self.settings, self.schedule
        )

    def position(self, cell: int) -> str:
        """Where one of its cells is, and in which member, for a message."""
        parts = [] if self.name is None else [f"in member '{self.name}'"]
        if not isinstance(self.forcing, Forcing):
            parts.append(f"at {self.forcing.grid.position(self.forcing.cells[cell])}")
        return " ".join(parts)

    def years_of(self, stretch: Stretch | None) -> tuple[float, float]:
        """The decimal years of `stretch`, or else of the baseline."""
        if stretch is None:
            return self.baseline[0], sum(self.baseline)
        return float(self.schedule.years(stretch.first)), float(self.schedule.years(stretch.last))


def load(member: Member, years: tuple[float, float], cells: slice) -> Forcing:
    """The forcing of `cells` in `years`."""
    forcing = member.forcing
    if isinstance(forcing, Forcing):
        return forcing
    read = functools.partial(forcing.load, cells=cells, habitats=member.model.habitats)
    if member.settings.time.beyond_forcing == "cycle" and forcing.span:
        return environment.repeating_window(read, forcing.span, *years)
    return read(*years)


def cut(forcing: Forcing, cells: slice) -> Forcing:
    """The forcing of some of the cells that were loaded."""
    return forcing.map_series(
        lambda one: one if one.values.ndim == 1 else replace(one, values=one.values[:, cells])
    )


def begin(
    member: Member, cells: slice, forcing: Forcing, restarted: Snapshot | None
) -> tuple[Carry, Values]:
    """The state of `cells` at the start, after any spin-up, and how that went."""
    model, time = member.model, member.settings.time
    year = environment.mean_year(forcing, model, *member.baseline)
    snapshot = restarted or model.first_guess(year)
    effort = model.effort(np.array([member.schedule.start]), instant=True)

    def go_on(_: int) -> None:
        if member.abandoned:
            raise SimulationError("the run was stopped")

    with _naming(member, cells):
        snapshot, taken, settled = settle(
            model, snapshot, year, effort, member.spinup, time.settled, go_on
        )
    return Carry(snapshot, {}), {
        "spinup_years": taken.astype(float),
        "settled": settled.astype(float),
    }


def advance(
    member: Member, cells: slice, forcing: Forcing, carry: Carry, stretch: Stretch
) -> tuple[Carry | None, Values]:
    """The carry after `stretch`, and its records as (record, ..., cell).

    The last stretch carries nothing on, and adds the state at the end as (cell, ...).
    """
    model, output = member.model, member.settings.output
    with _naming(member, cells):
        carry, by_cell = take_stretch(
            model, carry, forcing, member.schedule, stretch, member.variables, output.weight_ranges
        )
    values = {name: np.ascontiguousarray(np.moveaxis(x, 1, -1)) for name, x in by_cell.items()}
    if stretch.last < member.schedule.last:
        return carry, values
    values["end_biomass"] = end_biomass(model, carry.snapshot).sum(axis=(1, 2))
    values["crowded"] = crowded(model, carry.snapshot).astype(float)
    return None, values | (state_arrays(carry.snapshot) if output.restart else {})


def records_per_year(forcing: AnyForcing) -> int:
    """How many records the densest quantity has in a year, at most."""
    steps = [np.median(np.diff(one.time)) for one in forcing.all_series() if len(one.time) > 1]
    return math.ceil(1 / min(steps, default=1.0) - 0.5) or 1


@contextmanager
def _naming(member: Member, cells: slice) -> Iterator[None]:
    try:
        yield
    except BadCell as error:
        raise BadCell(f"{member.position(cells.start + error.cell)}, {error}") from None
