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
from spectrum.output.files import save_result
from spectrum.output.variables import VARIABLES
from spectrum.simulation import environment
from spectrum.simulation.checkpoint import Saver
from spectrum.simulation.job import Job, fingerprints
from spectrum.simulation.model import Model, Snapshot
from spectrum.simulation.preparation import crowded, crowding, fit, spinup_years
from spectrum.simulation.progress import progress_bar
from spectrum.simulation.provenance import full_settings
from spectrum.simulation.restart import Restart, clock_attribute, restart_variables
from spectrum.simulation.schedule import Schedule
from spectrum.simulation.settings import RunSettings, chosen_variables, range_variables
from spectrum.simulation.spinup import LONGEST_SPINUP, settle
from spectrum.simulation.stretches import Carry, stretches, take_stretch

MOST_BYTES = 8e9
"""The largest result that a run at one place holds in memory."""

_CLASS_STEPS_AT_ONCE = 4e6
"""Between stretches of this much work, a run shows its progress and can be interrupted."""


def steps_at_once(model: Model) -> int:
    """The most steps in a stretch at one place."""
    return max(int(_CLASS_STEPS_AT_ONCE / model.engine.blueprint.occupiable.size), 1)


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
    baseline: tuple[float, int]
    """The decimal year at which the baseline begins, and its length in years."""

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
        model, schedule, climates, baseline, notes = fit(community, forcing, settings, restart)
        forcing = replace(forcing, climates=climates)
        if settings.time.beyond_forcing == "cycle":
            forcing = environment.repeating(forcing)
        year = environment.mean_year(forcing, model, *baseline)
        said = any("air saturation" in note for note in notes)
        if forcing.water.oxygen is None and community.physiology.oxygen and not said:
            notes.append("oxygen is not given, so it starts at air saturation (21 kPa)")
        return cls(model, forcing, settings, schedule, year, restart, notes, baseline)

    def start(self, progress: bool = False) -> Snapshot:
        """The state at the start: the restart's, or a first guess, after any spin-up."""
        model, time = self.model, self.settings.time
        if self.restart:
            snapshot = self.restart.snapshot(model, self.year.temperature.shape[1])
        else:
            snapshot = model.first_guess(self.year)
        years = spinup_years(model.community, self.settings, self.restart is not None)
        if years == 0:
            return snapshot
        effort = model.effort(np.array([self.schedule.start]), instant=True)
        with progress_bar("spin-up", years, progress) as advance:
            snapshot, taken, settled = settle(
                model, snapshot, self.year, effort, years, time.settled, advance
            )
        self.notes.append(
            f"spun up for {taken[0]} years at a baseline of "
            f"{snapshot.baseline.temperature[0, 0]:.2f} degC"
        )
        if years is None and not settled[0]:
            warnings.warn(
                f"the community had not settled after {LONGEST_SPINUP} years of spin-up; "
                "it may cycle",
                SpectrumWarning,
                stacklevel=2,
            )
        return snapshot

    def run(self, progress: bool = False, saver: Saver | None = None) -> xr.Dataset:
        """Spin up, run, and return the result. `saver` keeps checkpoints, and may have one."""
        schedule, output, names = self.schedule, self.settings.output, self.variables()
        names += range_variables(output, names)
        planned = stretches(schedule, steps_at_once(self.model))
        done, carry, values = self._resume(saver) or (0, Carry(self.start(progress), {}), {})
        years = (schedule.last - planned[done].first) / schedule.steps_per_year
        with progress_bar("run", years, progress) as advance:
            for number, stretch in enumerate(planned[done:], start=done):
                if saver and saver.due:
                    so_far = {name: x[: stretch.records.start] for name, x in values.items()}
                    notes = {"notes": np.array(self.notes, dtype=str)}
                    saver.save([number + 1], enumerate([carry.arrays(), so_far, notes]))
                carry, part = take_stretch(
                    self.model, carry, self.forcing, schedule, stretch, names, output.weight_ranges
                )
                for name, array in part.items():
                    if len(planned) == 1 and array.flags.writeable:
                        values[name] = array[:, 0]
                    else:
                        if name not in values:
                            values[name] = np.zeros((schedule.records, *array.shape[2:]))
                        values[name][stretch.records] = array[:, 0]
                advance((stretch.last - stretch.first) / schedule.steps_per_year)
        for species in np.flatnonzero(crowded(self.model, carry.snapshot)[0]):
            problem = crowding(self.model.community.names[species])
            warnings.warn(problem, SpectrumWarning, stacklevel=2)
        clock = (schedule.origin, schedule.steps_per_year, schedule.last)
        return self.result(values, carry.snapshot, clock)

    def carry_out(self, job: Job) -> xr.Dataset:
        """Run; and if `job` has an output, keep checkpoints and save the result there."""
        if job.output is None:
            return self.run(job.progress)
        identity = {**self._full_settings(), **fingerprints(self.forcing, self.restart)}
        with job.checkpointing(identity, self.settings.checkpoint) as saver:
            result = self.run(job.progress, saver)
            save_result(result, job.output)
        return result

    def _resume(self, saver: Saver | None) -> tuple[int, Carry, dict[str, Array]] | None:
        """The stretches done, the carry and the records, as the checkpoint has them."""
        if not (saver and saver.resumed and any(saver.done)):
            return None
        parts, values = saver.resumed.parts(), {}
        self.notes[:] = parts[2]["notes"].tolist()
        for name, so_far in parts.get(1, {}).items():
            values[name] = np.zeros((self.schedule.records, *so_far.shape[1:]))
            values[name][: len(so_far)] = so_far
        return saver.done[0] - 1, Carry.of(parts[0]), values

    def _full_settings(self) -> dict[str, Any]:
        forcing = self.forcing
        return full_settings(
            self.model.community, forcing.source, forcing.climates, self.settings, self.schedule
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
                f"the result would take {size / 1e9:.0f} GB, "
                f"and the limit is {MOST_BYTES / 1e9:.0f} GB; "
                "save fewer output.variables, or use a longer output.interval"
            )
        return names

    def result(
        self, values: dict[str, Array], end: Snapshot, clock: tuple[float, int, int] | None
    ) -> xr.Dataset:
        """The Dataset of the recorded `values` (record, ...), with `end` to restart from."""
        community, forcing = self.model.community, self.forcing
        per_area = community.stored is None
        attributes: dict[str, Any] = {
            **dataset.global_attributes(self._full_settings(), self.notes),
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
                **dataset.range_coordinates(
                    self.settings.output.weight_ranges if "range_biomass" in values else ()
                ),
            },
            attributes,
        )
        result = dataset.indexed_by_year(result)
        result.encoding["unlimited_dims"] = {"time"}
        return result
