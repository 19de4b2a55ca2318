"""The constant conditions that an equilibrium belongs to, from a forcing that may vary."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from spectrum.analysis.equilibria.system import Mask, System
from spectrum.community.community import Community
from spectrum.community.fishing import Effort
from spectrum.errors import InputError
from spectrum.forcing.climate import AMOUNTS, Climate
from spectrum.forcing.forcing import Conditions, Forcing
from spectrum.forcing.series import Series
from spectrum.simulation.case import Case
from spectrum.simulation.drivers import Baseline
from spectrum.simulation.model import Snapshot, effort_series
from spectrum.simulation.notes.note import warn_of
from spectrum.simulation.reference import TOPIC
from spectrum.simulation.restart import Restart
from spectrum.simulation.scenario.settings import RunSettings
from spectrum.simulation.spinup import MeanYear


@dataclass(frozen=True, eq=False)
class Held:
    """A community under constant conditions."""

    place: Case
    """A run of no length, whose forcing and fishing effort are constant."""
    start: Snapshot
    """The restart's state or a first guess, with the baseline that the community is adapted to."""
    usual: Conditions
    """One step of the baseline's mean conditions."""
    conditions: Conditions
    """One step of the conditions that are held."""
    restarted: bool
    notes: list[str]
    baseline_run: Case
    """The run that these conditions are taken from."""

    @classmethod
    def of(
        cls,
        community: Community,
        forcing: Forcing,
        settings: RunSettings,
        restart: Restart | None = None,
        year: float | None = None,
    ) -> Self:
        """Hold the mean of the forcing's baseline years, or of the `year` (decimal) if given.

        A trend with dates counts as far as it has come by then, and one without counts in full.
        Seasons and events are left out.
        """
        if year is not None and not math.isfinite(year):
            raise InputError(f"the year of the conditions must be a number, not {year}")
        output = settings.output.model_copy(update={"statistic": "snapshot"})
        settings = settings.model_copy(update={"output": output})
        timing = settings if year is not None else _timed(settings, years=0.0, end=None)
        run = Case.prepare(community, forcing, _timed(timing, beyond_forcing="hold"), restart)
        span, when = run.forcing.span, run.schedule.start if year is None else year
        water, (first, count) = run.load(run.years_of(None)), run.baseline_period
        mean_year = run.mean_year(water)
        usual = _mean(mean_year)
        if year is not None:
            first, count = year, 1
            if span and not span[0] - 1 < year <= span[1]:
                raise InputError(
                    f"the forcing is from {span[0]:g} to {span[1]:g}, and has no year {year:g}"
                )

        # What the forcing does in the course of a run is of no concern here.
        notes = [note.text for note in run.notes if not note.warns and note.topic != "substeps"]
        steps = [
            _step(*pair, when) for pair in zip(forcing.climates, run.forcing.climates, strict=True)
        ]
        for climate, step in zip(forcing.climates, steps, strict=True):
            if _changes(climate) and not _changes(step):
                notes.append(
                    f"the trend has not begun in {when:g}; for a later year, use --conditions-of"
                )
            if _changes(climate) and climate.shape == "ramp" and not _dated(climate):
                notes.append(
                    "the trend has no dates, so it counts in full; "
                    "for the equilibrium before it, set climate.start"
                )
            if climate.events or climate.seasonal_temperature or climate.seasonal_oxygen:
                notes.append("an equilibrium leaves out the seasons and events of [climate]")
        constant = _constant(water, first, count, notes)
        constant = replace(constant, climates=tuple(filter(_changes, steps)))
        lasting = _timed(
            settings,
            start=float(when),
            years=0.0,
            end=None,
            steps_per_year=run.schedule.steps_per_year,
        )
        place = Case.prepare(_with_effort_of(run.community, when, notes), constant, lasting)
        warn_of(place.notes + [note for note in run.notes if note.topic.startswith(TOPIC)])
        now = place.load((when, when))
        conditions = now.conditions(np.array([when]), place.model.habitats, instant=True)
        start = (
            restart.snapshot(run.model, run.sizes["habitat"])
            if restart
            else run.model.first_guess(*mean_year)
        )
        return cls(place, start, usual, conditions, restart is not None, notes, run)

    @cached_property
    def system(self) -> System:
        """The community in the conditions that are held."""
        return self.under(self.conditions)

    @property
    def absent(self) -> Mask:
        """(species): those that start at zero, and so stay there."""
        return np.asarray(~self.start.state.density[0].any(axis=1))

    def under(self, conditions: Conditions) -> System:
        """The same community, with the same baseline, under one step of other `conditions`."""
        model = self.place.model
        effort = model.effort(np.zeros(1), instant=True)
        return System.of(model, conditions, self.baseline(conditions), effort)

    def baseline(self, conditions: Conditions) -> Baseline:
        """The baseline at an equilibrium in `conditions`: one that trails them has caught up."""
        baseline = self.start.baseline
        if self.place.model.community.adaptation.timescale is None:
            return baseline
        return baseline._replace(
            temperature=self.place.model.drivers.baseline(conditions, None).temperature
        )


def _timed(settings: RunSettings, **time: float | str | None) -> RunSettings:
    return settings.model_copy(update={"time": settings.time.model_copy(update=time)})


def _mean(year: MeanYear) -> Conditions:
    means: dict[str, Any] = {
        name: np.average(values, axis=0, weights=year.lengths, keepdims=True)
        for name, values in year.conditions.arrays().items()
    }
    return year.conditions._replace(**means)


def _changes(climate: Climate) -> bool:
    return any(getattr(climate, name) for name in AMOUNTS)


def _dated(climate: Climate) -> bool:
    return climate.start is not None or climate.end is not None


def _step(given: Climate, timed: Climate, when: float) -> Climate:
    """The change that `given` has made by the year `when`, as a step with no date."""
    share = 1.0
    if _dated(given):
        unit = Climate(warming=1.0, shape=timed.shape, start=timed.start, end=timed.end)
        share = float(unit.departures(np.array([when]), instant=True)[0].item())
    reached = {name: share * getattr(given, name) for name in AMOUNTS}
    return Climate(shape="step", by_depth=given.by_depth, **reached)


def _constant(forcing: Forcing, first: float, years: int, notes: list[str]) -> Forcing:
    """`forcing` at its mean over `years` years from `first`, with a source that says the same."""
    if all(len(series.time) == 1 for series in forcing.all_series()):
        return forcing
    held = forcing.map_series(lambda s: Series.constant(s.mean([first, first + years])[0]))
    period = f"{first:g} to {first + years:g}" if forcing.span else "a year"
    notes.append(f"the forcing is held at its mean over {period}")
    if forcing.habitats or forcing.depths:
        notes.append("the water differs with depth, so a restart follows the forcing's files again")
        return held
    series = {**held.water._asdict(), "plankton": held.plankton}
    source = {name: one.values.item() for name, one in series.items() if one is not None}
    return replace(held, source=source, reader=None)


def _with_effort_of(community: Community, when: float, notes: list[str]) -> Community:
    """`community` with the fishing effort of the year `when` at all times."""
    fishing = community.fishing
    if not any(isinstance(effort, tuple) for effort in fishing.efforts()):
        return community

    def held(effort: Effort) -> float:
        if not isinstance(effort, tuple):
            return effort
        return float(effort_series(effort, fishing.between).at(when).item())

    notes.append(f"fishing effort is held at that of {when:g}")
    constant = fishing.with_efforts(held)
    return community.model_copy(update={"fishing": constant})
