"""Fishing effort that differs between the cells of a grid."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from spectrum.community.community import Community
from spectrum.errors import InputError
from spectrum.forcing.grid_map import Grid
from spectrum.forcing.series import Array, Series
from spectrum.simulation.model import Model
from spectrum.simulation.notes.note import Note, warning
from spectrum.simulation.schedule import Schedule

_Source = tuple[str, str | None]
"""A file and its variable."""

_HIGHEST_MORTALITY = 20.0
"""1/year. Above it, a map is likely in hours or vessels, without a catchability to match."""


@dataclass(frozen=True, eq=False)
class EffortMaps:
    """Factors on the effort of each gear, as series of (record, cell)."""

    series: Mapping[_Source, Series]
    of_gears: tuple[tuple[_Source, ...], ...]
    """The maps of each gear in use."""
    blank: Mapping[_Source, int]
    """In how many cells each lacked a value."""

    @classmethod
    def read(cls, community: Community, grid: Grid | None, cells: NDArray[np.intp]) -> Self | None:
        """The maps of `community` in `cells` of `grid`, if it has any."""
        fishing = community.fishing
        of_gears = tuple(
            tuple((own.map, own.map_variable) for own in (fishing, gear) if own.map)
            for gear in fishing.in_use(community.species).values()
        )
        series, blank = {}, {}
        for source in dict.fromkeys(source for maps in of_gears for source in maps):
            if grid is None:
                raise InputError(f"the effort map {source[0]} needs a run on a grid")
            from spectrum.readers.maps import read_map

            found = read_map(*source, *(axis[cells] for axis in grid.centres()))
            if np.isnan(found.values).all():
                raise InputError(f"the effort map {source[0]} has no value in any cell of the run")
            if (wrong := (found.values < 0) | np.isinf(found.values)).any():
                where = grid.position(cells[wrong.any(axis=0).argmax()])
                raise InputError(f"the effort in {source[0]} is negative or infinite at {where}")
            series[source] = replace(found, values=np.nan_to_num(found.values))
            blank[source] = int(np.isnan(found.values).any(axis=0).sum())
        return cls(series, of_gears, blank) if series else None

    def effort(self, model: Model, cells: slice, times: Array, instant: bool = False) -> Array:
        """(step, gear, cell): `Model.effort` in `cells`."""
        factors = {
            source: replace(series, values=series.values[:, cells]).sample(times, instant)
            for source, series in self.series.items()
        }
        ones = np.ones(next(iter(factors.values())).shape)
        by_gear = [np.prod([ones, *map(factors.__getitem__, own)], axis=0) for own in self.of_gears]
        return model.effort(times, instant)[..., np.newaxis] * np.stack(by_gear, axis=1)

    def notes(self, model: Model, schedule: Schedule) -> Iterator[Note]:
        """What is assumed of the maps, and whether they give an absurd mortality."""
        for source, series in self.series.items():
            if count := self.blank[source]:
                yield Note("effort map", f"{source[0]} lacks {count} cells, which are not fished")
            span = series.span
            if span and (schedule.start < span[0] - 1e-6 or schedule.end > span[1] + 1e-6):
                text = f"{source[0]} is from {span[0]:g} to {span[1]:g}; its end values hold beyond"
                yield warning("years of the effort map", text)
        peaks = [np.prod([self.series[x].values.max() for x in own]) for own in self.of_gears]
        efforts = model.effort(schedule.years(schedule.marks), instant=True).max(axis=0)
        most = (peaks * efforts * model.engine.blueprint.selectivity.max(axis=(1, 2))).max()
        if most > _HIGHEST_MORTALITY:
            text = f"the effort map gives an F of up to {most:.3g} a year; lower the catchability"
            yield warning("effort map", text)
