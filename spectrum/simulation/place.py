"""A run at one place."""

import warnings
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import xarray as xr

from spectrum.community.community import Community
from spectrum.errors import InputError, SpectrumWarning
from spectrum.forcing.forcing import Conditions, Forcing
from spectrum.forcing.series import Array
from spectrum.output import dataset
from spectrum.output.variables import VARIABLES
from spectrum.simulation import environment
from spectrum.simulation.model import Model, Snapshot
from spectrum.simulation.progress import progress_bar
from spectrum.simulation.provenance import full_settings, timed_climates
from spectrum.simulation.restart import Restart, clock_attribute, restart_variables
from spectrum.simulation.schedule import Schedule, make_schedule
from spectrum.simulation.settings import RunSettings, chosen_variables
from spectrum.simulation.spinup import LONGEST_SPINUP, settle
from spectrum.simulation.stepping import take_steps

MOST_BYTES = 8e9
"""The largest result that a run at one place holds in memory."""

_CLASS_STEPS_AT_ONCE = 4e6
"""Between stretches of this much work, a run shows its progress and can be interrupted."""
_CROWDED_TOP = 0.01


@dataclass(eq=False)
class Place:
    """A community, a forcing and settings, checked and ready to run."""

    model: Model
    forcing: Forcing
    settings: RunSettings
    schedule: Schedule
    year: Conditions
    """The mean year of the baseline."""
    restart: Restart | None
    notes: list[str]

    @classmethod
    def prepare(
        cls,
        community: Community,
        forcing: Forcing,
        settings: RunSettings,
        restart: Restart | None = None,
    ) -> Self:
        """Fit the three to each other. Whatever is wrong with them is raised here."""
        forcing = forcing.for_habitats([fish.habitat for fish in community.species])
        coverage = environment.coverage_of(forcing)
        schedule, chosen = make_schedule(settings, coverage, restart.clock if restart else None)
        model = Model(community, schedule.steps_per_year, settings.time.scheme)
        if restart:
            restart.check_fits(model, forcing.plankton is not None)
        varied = any(len(series.time) > 1 for series in forcing.all_series())
        environment.warn_of_idle_forcing(community, forcing.climates, schedule, varied)
        forcing = replace(forcing, climates=timed_climates(forcing.climates, schedule, restart))
        if settings.time.beyond_forcing == "cycle":
            forcing = environment.repeating(forcing)
        year = environment.mean_year(
            forcing, model, *environment.baseline_years(community, schedule, coverage.span)
        )
        notes = [*forcing.notes, *chosen]
        said = any("air saturation" in note for note in notes)
        if forcing.water.oxygen is None and community.physiology.oxygen and not said:
            notes.append("oxygen is not given, so it starts at air saturation (21 kPa)")
        return cls(model, forcing, settings, schedule, year, restart, notes)

    def start(self, progress: bool = False) -> Snapshot:
        """The state at the start: the restart's, or a first guess, after any spin-up."""
        model, time = self.model, self.settings.time
        if self.restart:
            snapshot = self.restart.snapshot(model, self.year.temperature.shape[1])
        else:
            snapshot = model.first_guess(self.year)
        has_state = self.restart is not None or model.community.stored is not None
        years = 0.0 if time.spinup is None and has_state else time.spinup
        if years == 0:
            return snapshot
        effort = model.effort(np.array([self.schedule.start]), instant=True)
        with progress_bar("spin-up", years, progress) as advance:
            snapshot, taken, settled = settle(
                model, snapshot, self.year, effort, years, time.settled, advance
            )
        self.notes.append(
            f"spun up for {taken[0]} years at a baseline of {snapshot.baseline.temperature[0, 0]:.2f} degC"
        )
        if years is None and not settled[0]:
            warnings.warn(
                f"the community had not settled after {LONGEST_SPINUP} years of spin-up; it may cycle",
                SpectrumWarning,
                stacklevel=2,
            )
        return snapshot

    def run(self, progress: bool = False) -> xr.Dataset:
        """Spin up, run, and return the result."""
        schedule = self.schedule
        names = self.variables()
        snapshot = self.start(progress)
        count = len(schedule.marks) - schedule.means
        at_once = max(int(_CLASS_STEPS_AT_ONCE / snapshot.state.density.size), 1)
        at_once = at_once // schedule.steps_per_record * schedule.steps_per_record or at_once
        values: dict[str, Array] = {}
        with progress_bar("run", schedule.end - schedule.start, progress) as advance:
            for first in range(schedule.first, max(schedule.last, schedule.first + 1), at_once):
                last = min(first + at_once, schedule.last)
                snapshot, records, part = take_steps(
                    self.model, snapshot, self.forcing, schedule, first, last, names
                )
                for name, array in part.items():
                    if last - first == schedule.last - schedule.first and array.flags.writeable:
                        values[name] = array[:, 0]
                    else:
                        if name not in values:
                            values[name] = np.zeros((count, *array.shape[2:]))
                        values[name][records] += array[:, 0]
                advance((last - first) / schedule.steps_per_year)
        self._warn_of_crowded_top(snapshot)
        return self.result(
            values, snapshot, (schedule.origin, schedule.steps_per_year, schedule.last)
        )

    def variables(self) -> list[str]:
        """The names of the variables to save."""
        names = chosen_variables(
            self.settings.output,
            VARIABLES,
            self.model.community,
            self.forcing.plankton is not None,
            bool(self.forcing.habitats),
        )
        by_class = sum(VARIABLES[name].kind == "class" for name in names)
        size = (
            8.0
            * len(self.schedule.marks)
            * (by_class * self.model.engine.blueprint.occupiable.size + 500)
        )
        if size > MOST_BYTES:
            raise InputError(
                f"the result would take {size / 1e9:.0f} GB, and the limit is {MOST_BYTES / 1e9:.0f} GB; "
                "save fewer output.variables, or use a longer output.interval"
            )
        return names

    def result(
        self, values: dict[str, Array], end: Snapshot, clock: tuple[float, int, int] | None
    ) -> xr.Dataset:
        """The Dataset of the recorded `values` (record, ...), with `end` to restart from."""
        community, forcing = self.model.community, self.forcing
        per_area = community.stored is None
        settings = full_settings(
            community, forcing.source, forcing.climates, self.settings, self.schedule
        )
        attributes: dict[str, Any] = {
            **dataset.global_attributes(settings, self.notes),
            **clock_attribute(clock),
            "plankton_given": np.int32(forcing.plankton is not None),
        }
        result = xr.Dataset(
            {
                **dataset.data_variables(values, per_area, self.schedule.means),
                **restart_variables(end, per_area),
            },
            {
                **dataset.time_coordinates(*self.schedule.record_times()),
                **dataset.size_coordinates(community.names, self.model.grid),
            },
            attributes,
        )
        result = dataset.indexed_by_year(result)
        result.encoding["unlimited_dims"] = {"time"}
        return result

    def _warn_of_crowded_top(self, snapshot: Snapshot) -> None:
        community, grid = self.model.community, self.model.grid
        if community.recruitment.allocation == "share":
            return
        biomass = snapshot.state.density[0] * (grid.weight * grid.width)[grid.fish]
        for name, classes, occupiable in zip(
            community.names, biomass, self.model.engine.blueprint.occupiable, strict=True
        ):
            if classes[np.flatnonzero(occupiable)[-1]] > _CROWDED_TOP * classes.sum():
                warnings.warn(
                    f"over {_CROWDED_TOP:.0%} of '{name}' has outgrown its size classes; raise sizes.headroom",
                    SpectrumWarning,
                    stacklevel=2,
                )
