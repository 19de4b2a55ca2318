"""One community under one forcing, checked and ready to run, and the work on a block of its cells.

A place is a grid of one cell. `load`, `begin` and `advance` run on a thread or a cluster's worker.
"""

import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from spectrum.community import ocean
from spectrum.community.community import Community
from spectrum.forcing.cycle import repeating, repeating_window
from spectrum.forcing.forcing import Forcing
from spectrum.forcing.grid_map import Grid
from spectrum.forcing.series import Array
from spectrum.habitat import USUAL_DEPTHS
from spectrum.output.stored_settings import SCENARIO_FORMAT
from spectrum.simulation import accuracy, spinup
from spectrum.simulation.column import outputs
from spectrum.simulation.column.checks import check_column
from spectrum.simulation.column.layers import (
    floor_layers,
    habitats_of,
    levels_in_a_layer,
    with_depths,
)
from spectrum.simulation.effort_maps import EffortMaps
from spectrum.simulation.model import BadCell, Model, Snapshot
from spectrum.simulation.notes import findings
from spectrum.simulation.notes.checks import check_inputs
from spectrum.simulation.notes.note import Note
from spectrum.simulation.reference import as_settings, reference_cell, standard_sea, with_unfished
from spectrum.simulation.restart import Restart, state_arrays
from spectrum.simulation.scenario.settings import RunSettings
from spectrum.simulation.schedule import AnyForcing, Schedule, Stretch, make_schedule, starting_in
from spectrum.simulation.steps import Carry, take_stretch
from spectrum.simulation.substeps import Substeps

Values = dict[str, Array]

_UNDER_COMMUNITY = ("species", "interaction", "stored", "preset")
"""What a scenario keeps under `[community]`."""
_NOT_FOR_WORKERS = ("model", "restart", "on_spinup")
"""The engine's tables would lose their alignment on the way, and the others stay with the run."""


@dataclass(eq=False)
class Case:
    """A single run, or one member of an ensemble. Make one with `prepare`."""

    name: str | None
    """None outside an ensemble."""
    community: Community
    forcing: AnyForcing
    settings: RunSettings
    schedule: Schedule
    spinup_years: float | None
    """None is until settled."""
    notes: list[Note] = field(default_factory=list)
    restart: Restart | None = None
    on_spinup: Callable[[int], Any] | None = None
    """Told of the years that a spin-up has taken. It may raise, to end one that is not needed."""
    effort_maps: EffortMaps | None = None

    @classmethod
    def prepare(
        cls,
        community: Community,
        forcing: AnyForcing,
        settings: RunSettings,
        restart: Restart | None = None,
        name: str | None = None,
        earlier: Mapping[str, Any] | None = None,
    ) -> Self:
        """Fit the inputs to each other. What is wrong with them is raised here, before the run.

        `earlier` are the settings of the stopped run that this one finishes.
        """
        if community.preset == "ocean":
            usual = {k: x for k, x in ocean.TIME.items() if k not in settings.time.model_fields_set}
            settings = settings.model_copy(update={"time": settings.time.model_copy(update=usual)})
        community, settings = accuracy.as_asked(community, settings)
        if community.benthos.enabled or community.resource.follows_production:
            forcing = forcing.with_supply()
        given = forcing
        if isinstance(forcing, Forcing):
            own = () if community.column.enabled else [fish.habitat for fish in community.species]
            forcing = replace(with_depths(forcing.for_habitats(own), community), reader=None)
        history = community.fishing.period or (
            community.stored.period if community.stored else None
        )
        if community.fishing.period and restart is None:
            settings = starting_in(settings, forcing, community.fishing.period[0])
        timing = settings, forcing, restart.clock if restart else None, history
        schedule, chosen = make_schedule(*timing)
        if settings.time.accurate or community.preset == "ocean":
            steps = accuracy.steps_needed(community, forcing, schedule)
            if restart or settings.time.spinup is not None:  # It may start far from settled.
                steps = max(steps, accuracy.YEARLY)
            if settings.time.accurate or steps == accuracy.SLOW:
                schedule, chosen = make_schedule(*timing, steps)
        notes = [Note("forcing", text) for text in forcing.notes]
        notes += [Note("schedule", text) for text in chosen]
        if settings.time.accurate:
            notes += accuracy.notes_on(community, forcing, schedule)
        climates = [
            (restart and restart.same_climate(c)) or c.within(schedule.start, schedule.end)
            for c in forcing.climates
        ]
        has_state = restart is not None or community.has_state
        years = 0.0 if settings.time.spinup is None and has_state else settings.time.spinup
        case = cls(
            name, community, forcing.with_climates(climates), settings, schedule, years, notes
        )
        model, grid = case.model, case.grid
        case.notes += check_inputs(model, forcing, settings, schedule, restart is not None)
        case.notes += check_column(community, given, 1 / schedule.steps_per_year)
        if maps := EffortMaps.read(community, grid, case.cells):
            case.effort_maps = maps
            case.notes += maps.notes(model, schedule)
        if case.substeps.cut_any(schedule):
            text = "steps are cut where the water or the fishing effort changes within them"
            case.notes.append(Note("substeps", text))
        if restart:
            restart.check_fits(model, forcing.has_plankton)
            centres = [axis[case.cells] for axis in grid.centres()] if grid else None
            case.restart = restart.on_cells(*centres) if centres else restart
        community, found = with_unfished(
            community,
            earlier or (restart.settings if restart else None),
            case.reference_year,
            (schedule.steps_per_year, settings.time.scheme, settings.time.settled),
        )
        case.notes += found
        # A new case would build its model again.
        same = community.unfished == case.community.unfished
        return case if same else replace(case, community=community)

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key not in _NOT_FOR_WORKERS}

    @functools.cached_property
    def model(self) -> Model:
        """The community, ready to step. At one place the engine's vectors hold size classes."""
        per_year, scheme = self.schedule.steps_per_year, self.settings.time.scheme
        return Model(self.community, per_year, scheme, batched=self.grid is not None)

    @functools.cached_property
    def substeps(self) -> Substeps:
        """Where its steps are cut."""
        cycles = self.settings.time.beyond_forcing == "cycle"
        return Substeps.of(self.forcing, self.community.fishing, self.schedule, cycles)

    @property
    def grid(self) -> Grid | None:
        """The map of its cells; None at one place."""
        return None if isinstance(self.forcing, Forcing) else self.forcing.grid

    @property
    def cells(self) -> NDArray[np.intp]:
        """The flat indices in the grid of the cells that are run."""
        return np.zeros(1, np.intp) if isinstance(self.forcing, Forcing) else self.forcing.cells

    @property
    def is_one_place(self) -> bool:
        """Whether it is the whole run, and has no grid."""
        return self.name is None and self.grid is None

    @functools.cached_property
    def gears(self) -> list[str]:
        """The names of its gears."""
        return list(self.community.fishing.parts_of_fleets(self.community.species))

    @functools.cached_property
    def sizes(self) -> dict[str, int]:
        """The length of each dimension that a variable may have within one cell and record."""
        model, forcing = self.model, self.forcing
        if isinstance(forcing, Forcing):
            apart = any(habitat in forcing.habitats for habitat in model.habitats)
        else:
            apart = any(habitat is not None for habitat in model.habitats)
        column, by_depth = self.community.column, {}
        if column.enabled:
            apart = any(habitats_of(self.community))
            levels = column.layers * levels_in_a_layer(self.community)
            shelf = floor_layers(self.community) == 2
            by_depth = {"depth": column.layers - shelf, "layer": column.layers, "level": levels}
            by_depth |= {"floor": 2} if shelf else {}
        return {
            **by_depth,
            "species": len(self.community.species),
            "size": len(model.grid.weight[model.grid.fish]),
            "resource_size": len(model.grid.weight),
            "gear": len(self.gears),
            "weight_range": len(self.settings.output.weight_ranges),
            "habitat": 1 + len(self.community.species) if apart else 1,
        }

    @functools.cached_property
    def depth_bounds(self) -> Array | None:
        """(depth, 2): the top and the bottom (m) of the result's layers, if it has a column."""
        column, forcing = self.community.column, self.forcing
        if not column.enabled:
            return None
        if isinstance(forcing, Forcing):
            assert forcing.depths is not None
            return outputs.place_bounds(self.community, forcing.depths)
        usual = (
            forcing.options.depth
            if forcing.has_depths or not column.profile
            else (0.0, column.profile.bottom)
        )
        return outputs.shared_bounds(self.community, USUAL_DEPTHS if usual == "bottom" else usual)

    @property
    def baseline_period(self) -> tuple[float, int]:
        """The decimal year at which the baseline begins, and its length in years."""
        years = self.community.adaptation.baseline_years
        return spinup.baseline_period(self.schedule.start, years, self.forcing.span)

    def full_settings(self) -> dict[str, Any]:
        """A scenario that gives this case again. Its forcing is null if that came from arrays."""
        biology, run = self.community.model_dump(mode="json"), self.settings.model_dump(mode="json")
        del run["checkpoint"]  # It has no bearing on the result.
        schedule, source = self.schedule, self.forcing.source
        run["time"].update(
            start=schedule.start,
            end=None,
            years=(schedule.last - schedule.first) / schedule.steps_per_year,
            steps_per_year=schedule.steps_per_year,
        )
        climates = [climate.model_dump(mode="json") for climate in self.forcing.climates]
        return {
            "format": SCENARIO_FORMAT,
            "community": {key: biology.pop(key) for key in _UNDER_COMMUNITY}
            | as_settings(self.community.unfished),
            **biology,
            "forcing": source and dict(source),
            "climate": climates[0] if climates else {},
            "further_climates": climates[1:],
            **run,
        }

    def years_of(self, stretch: Stretch | None) -> tuple[float, float]:
        """The decimal years of `stretch`, or else of the baseline."""
        if stretch is None:
            return self.baseline_period[0], sum(self.baseline_period)
        return float(self.schedule.years(stretch.first)), float(self.schedule.years(stretch.last))

    def load(
        self, years: tuple[float, float], cells: slice | NDArray[np.intp] = slice(None)
    ) -> Forcing:
        """The forcing of `cells`, right within the decimal `years`."""
        forcing, cycles = self.forcing, self.settings.time.beyond_forcing == "cycle"
        if isinstance(forcing, Forcing):
            return repeating(forcing) if cycles else forcing

        def read(start: float, end: float) -> Forcing:
            return with_depths(forcing.load(start, end, cells, self.model.habitats), self.community)

        if cycles and forcing.span:
            return repeating_window(read, forcing.span, *years)
        return read(*years)

    def mean_year(self, forcing: Forcing) -> spinup.MeanYear:
        """The mean year of the baseline, from a `forcing` that was loaded for its years."""
        return spinup.mean_year(
            with_depths(forcing, self.community), self.model, self.substeps, *self.baseline_period
        )

    def effort(self, cells: slice, times: Array, instant: bool) -> Array:
        """`Model.effort`, with a last axis for `cells` if it has maps."""
        if self.effort_maps is None:
            return self.model.effort(times, instant)
        return self.effort_maps.effort(self.model, cells, times, instant)

    def start_effort(self, cells: slice = slice(None)) -> Array:
        """The fishing effort at the start, under which it spins up."""
        return self.effort(cells, np.array([self.schedule.start]), instant=True)

    def reference_year(self) -> tuple[spinup.MeanYear, Array, str]:
        """The mean year in which the unfished state is found, its effort, and on a grid where."""
        if isinstance(self.forcing, Forcing):
            return self.mean_year(self.load(self.years_of(None))), self.start_effort(), ""
        cell = reference_cell(self.community, self.forcing.grid, self.cells)
        if cell is None:
            water = standard_sea(self.community, self.forcing.has_plankton)
            return (
                self.mean_year(water),
                self.start_effort(slice(1)),
                "in a constant sea at air saturation",
            )
        one = slice(cell, cell + 1)
        water = self.load(self.years_of(None), one)
        return self.mean_year(water), self.start_effort(one), self.position(cell)

    def begin(
        self, cells: slice, forcing: Forcing, restarted: Snapshot | None
    ) -> tuple[Carry, Values]:
        """The state of `cells` at the start, after any spin-up, and the findings on that."""
        model, year = self.model, self.mean_year(forcing)
        with self._naming(cells):
            outcome = spinup.settle(
                model,
                restarted or model.first_guess(*year),
                year,
                self.start_effort(cells),
                self.spinup_years,
                self.settings.time.settled,
                self.on_spinup,
                self.settings.time.accelerate,
            )
        return Carry(outcome.snapshot, {}), findings.at_start(model, outcome, year)

    def advance(
        self, cells: slice, forcing: Forcing, carry: Carry, stretch: Stretch, names: Sequence[str]
    ) -> tuple[Carry | None, Values]:
        """The carry after `stretch`, and the variables `names` of its records (record, ..., cell).

        The last stretch carries nothing on, and adds the state and the findings at the end.
        """
        model, ranges = self.model, self.settings.output.weight_ranges
        with self._naming(cells):
            carry, by_cell = take_stretch(
                model,
                carry,
                forcing,
                self.schedule,
                self.substeps,
                stretch,
                names,
                ranges,
                self.depth_bounds if self.grid or "floor" in self.sizes else None,
                effort_at=functools.partial(self.effort, cells),
            )
        values = {name: x.transpose(0, *range(2, x.ndim), 1) for name, x in by_cell.items()}
        if model.batched:  # Here, so that the one thread that stores them need not reorder them.
            values = {name: np.ascontiguousarray(x) for name, x in values.items()}
        if stretch.last < self.schedule.last:
            return carry, values
        values |= findings.at_end(model, carry.snapshot)
        return None, values | (state_arrays(carry.snapshot) if self.keeps_state else {})

    @property
    def keeps_state(self) -> bool:
        """Whether the result holds the state at the end."""
        return self.settings.output.restart or self.is_one_place

    def position(self, cell: int) -> str:
        """Where one of its cells is, for a message; nothing at one place."""
        return "" if self.grid is None else f"at {self.grid.position(self.cells[cell])}"

    @contextmanager
    def _naming(self, cells: slice) -> Iterator[None]:
        try:
            yield
        except BadCell as error:
            member = "" if self.name is None else f"in member '{self.name}'"
            where = f"{member} {self.position(cells.start + error.cell)}".strip()
            raise BadCell(f"{where}, {error}" if where else str(error)) from None
