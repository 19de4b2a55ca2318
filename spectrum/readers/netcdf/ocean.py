"""Many cells at once: which can be used, and their series."""

import functools
import warnings
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from spectrum.errors import InputError, SpectrumWarning
from spectrum.forcing.depth import describe, layer_weights
from spectrum.forcing.forcing import PLAUSIBLE
from spectrum.forcing.grid_map import position
from spectrum.forcing.series import Array, Series
from spectrum.habitat import Habitat
from spectrum.physiology.oxygen import AIR_SATURATION
from spectrum.readers.netcdf import areas, times
from spectrum.readers.netcdf.catalog import Catalog
from spectrum.readers.netcdf.change import pattern_columns, read_change
from spectrum.readers.netcdf.column import Column, Located, column_of
from spectrum.readers.netcdf.decoding import Tally
from spectrum.readers.netcdf.field import Field
from spectrum.readers.netcdf.gaps import read_filled, survey
from spectrum.readers.netcdf.geometry import Indices, arc_length, nudged, on_sphere

_STRAY_VALUES = 0.01
"""The share of implausible values above which a field is wrong as a whole."""


@dataclass(frozen=True, eq=False)
class Census:
    """The cells that can be used, and what became of the others."""

    usable: Indices
    counts: dict[str, int]
    records: dict[str, slice]
    """Of each quantity, from the first record with a value to the last."""
    notes: list[str]
    warnings: list[str]


class Ocean:
    """The columns of a set of files. Cells are those of the temperature's grid."""

    def __init__(self, catalog: Catalog, habitat: Habitat) -> None:
        self.catalog, self.options, self.habitat = catalog, catalog.options, habitat
        names = ("temperature", "oxygen", "plankton")
        found = {name: column_of(catalog, name, habitat) for name in names}
        self.columns = {name: column for name, column in found.items() if column}
        self.patterns = pattern_columns(catalog, habitat)
        self.change = read_change(self.options) if self.patterns else None
        self._own_cells: dict[Field, Indices] = {}

    @functools.cached_property
    def main(self) -> Field:
        """The first field that is a map, or else the first."""
        fields = [column.field for column in self.all_columns]
        return next((field for field in fields if field.geometry.size > 1), fields[0])

    @property
    def all_columns(self) -> list[Column]:
        return [*self.columns.values(), *self.patterns.values()]

    def remarks(self) -> tuple[list[str], list[str]]:
        """The notes and the warnings about what is read."""
        notes = [column.describe() for column in self.all_columns]
        notes += [*self.catalog.reading.notes, *([self.change.note] if self.change else [])]
        doubts = [doubt for column in self.all_columns for doubt in column.doubts()]
        return list(dict.fromkeys(notes)), list(dict.fromkeys([*self.catalog.warnings, *doubts]))

    def area(self) -> tuple[Array | None, str]:
        """The area (m2) of each cell if it can be known, and where it comes from."""
        geometry, data = self.main.geometry, self.main.parts[0].layout.data
        outlines = areas.outlines(geometry)
        computed = None if outlines is None else areas.area_within(*outlines).ravel()
        if stored := areas.stored_area(geometry, data, self.catalog.stores):
            area = stored[0].numbers(geometry.picks, geometry.dims).ravel() * stored[1]
            return np.where(area > 0, area, 0.0 if computed is None else computed), str(stored[0])
        if computed is None and geometry.longitude is None:
            return np.cos(np.radians(geometry.centres()[0])), "the cosine of latitude"
        return computed, "the cells' bounds"

    def locate(self, columns: Iterable[Column], cells: Indices) -> Located:
        """`cells` of the main grid as cells of each field that `columns` read."""
        located = {}
        for field in (field for column in columns for field in column.fields):
            if field.geometry.size == 1:
                located[field] = np.zeros_like(cells)
            elif field.geometry.same_as(self.main.geometry):
                located[field] = cells
            else:
                if field not in self._own_cells:
                    self._own_cells[field] = self._nearest_cells(field)
                located[field] = self._own_cells[field][cells]
        return located

    def census(self, cells: Indices) -> Census:
        """Read every record of `cells` once, and set aside those that cannot force a run."""
        tally, longest = Tally(), self.options.max_gap
        usable, filled = np.ones(len(cells), dtype=bool), np.zeros(len(cells), dtype=bool)
        counts: dict[str, int] = {}
        records, notes = {}, []

        def set_aside(reason: str, which: Indices) -> None:
            if count := int(usable[which].sum()):
                counts[reason] = counts.get(reason, 0) + count
            usable[which] = False

        for column in self.all_columns:
            left, name = np.flatnonzero(usable), column.quantity.replace("_", " ")
            if not len(left):
                break
            found = survey(column, self.locate([column], cells[left]), tally)
            reason = "land" if column is self.all_columns[0] else f"without {name}"
            set_aside(reason, left[~found.present])
            set_aside(
                f"with a gap of over {longest:g} years", left[found.longest_gap > longest + 1e-6]
            )
            filled[left[found.longest_gap > 0]] = True
            records[column.quantity] = found.records
            if empty := len(column.axis.time) - (found.records.stop - found.records.start):
                notes.append(f"{name}: {empty} empty records at the ends were left out")
            _refuse_long_steps(column, longest)
        doubts = tally.verdict(self.options, _STRAY_VALUES)
        left = np.flatnonzero(usable)
        set_aside("repeating another cell", left[self._is_repeat(cells[left])])
        masked = ", ".join(f"{count} {reason}" for reason, count in counts.items())
        if not usable.any():
            raise InputError(f"{self.main} has no usable cell here ({masked})")
        notes.append(f"cells: {usable.sum()} used" + (f"; masked: {masked}" if masked else ""))
        counts = {"used": int(usable.sum()), "land": 0, **counts}
        for reason, count, how in (
            ("with gaps filled", (filled & usable).sum(), "by straight lines in time"),
            ("too shallow", self.too_shallow(cells[usable]), "so their deepest water is used"),
        ):
            if count:
                counts[reason] = int(count)
                notes.append(f"cells: {count} {reason}, {how}")
        notes += [
            f"{field} is on another grid; each cell takes the nearest value"
            for field in self._own_cells
        ]
        return Census(cells[usable], counts, records, notes, doubts)

    def series(
        self,
        quantity: str,
        habitat: Habitat,
        cells: Indices,
        years: tuple[float, float] = (-np.inf, np.inf),
        records: slice | None = None,
    ) -> Series | None:
        """The values (record, cell) at `records`, or those that cover `years`, with no gaps."""
        column = column_of(self.catalog, quantity, habitat)
        patterns = self.patterns_of(quantity, habitat)
        if column is not None:
            records = records or times.window(column.axis, *years)
            series = read_filled(column, records, self.locate([column], cells))
        elif patterns:
            series = Series.constant(np.full(len(cells), AIR_SATURATION))
        else:
            return None
        if self.change:
            maps = {
                name: pattern.read(slice(0, 1), self.locate([pattern], cells))[0]
                for name, pattern in patterns.items()
            }
            series = self.change.apply(quantity, series, maps, years)
        if (empty := np.isnan(series.values).any(axis=0)).any():
            where = position(*self.main.geometry.centre(cells[empty.argmax()]))
            raise InputError(f"the files have no {quantity} for {describe(habitat)} at {where}")
        in_kilopascals = quantity == "oxygen" and not (column and column.is_unconverted)
        # Concentrations were checked, but a high one in very warm water can get past that.
        if in_kilopascals and series.values.max() > (most := PLAUSIBLE["oxygen"][1]):
            message = f"oxygen exceeds {most:g} kPa in places, which is implausible; it was capped"
            warnings.warn(message, SpectrumWarning, stacklevel=2)
            np.minimum(series.values, most, out=series.values)
        return series

    def patterns_of(self, quantity: str, habitat: Habitat) -> dict[str, Column]:
        """The patterns that change `quantity` in `habitat`."""
        names = (name for name in self.patterns if name.startswith(quantity))
        return {
            name: column for name in names if (column := column_of(self.catalog, name, habitat))
        }

    def _nearest_cells(self, field: Field) -> Indices:
        """For each main cell, the nearest wet cell of `field`; -1 if none is beside it."""
        from scipy.spatial import KDTree

        geometry = field.geometry
        own = on_sphere(*geometry.centres())
        wanted = on_sphere(*nudged(*self.main.geometry.centres()))
        if geometry.latitude is None or geometry.longitude is None:
            raise InputError(f"{field} lacks a latitude or longitude to match it with {self.main}")
        placed = np.flatnonzero(np.isfinite(own).all(axis=1))
        wet = placed[field.is_wet(placed)]
        if not len(wet):
            return np.full(len(wanted), -1)
        chords, nearest = KDTree(own[wet]).query(np.nan_to_num(wanted))
        # The usual distance between diagonal neighbours, and a little more.
        some = own[placed[:: max(len(placed) // 500, 1)]]
        spacing = KDTree(own[placed]).query(some, k=min(len(placed), 5))[0][:, -1]
        reach = 1.5 * arc_length(np.percentile(spacing, 75))
        return np.where(arc_length(chords) <= reach, wet[nearest], -1)

    def _is_repeat(self, cells: Indices) -> np.ndarray:
        """Grids that wrap around may store a column twice, which would count its area twice."""
        latitude, longitude = (x[cells] for x in self.main.geometry.centres())
        places = latitude.round(5) + 1j * (longitude.round(5) % 360).round(5)
        repeat = np.isfinite(places)
        repeat[np.unique(places, return_index=True)[1]] = False
        return repeat

    def too_shallow(self, cells: Indices) -> int:
        """How many of `cells` have their sea floor above the habitat."""
        levels, habitat = self.main.levels, self.habitat
        if levels is None or habitat == "bottom" or "temperature" not in self.columns:
            return 0
        top = int(np.argmax(layer_weights(levels.bounds, habitat) > 0))
        if top == 0:
            return 0
        first = self.main.read(slice(0, 1), top + 1, cells)[0]
        return int((np.isnan(first[top]) & ~np.isnan(first[0])).sum())


def _refuse_long_steps(column: Column, longest: float) -> None:
    time = column.axis.time
    steps = np.diff(time)
    if (
        column.axis.edges is None
        and len(steps)
        and steps.max() > max(longest, 1.5 * np.median(steps))
    ):
        raise InputError(
            f"{column.field} has no records from {time[steps.argmax()]:.6g} to "
            f"{time[steps.argmax() + 1]:.6g}; add the missing file, or raise forcing.max_gap"
        )
