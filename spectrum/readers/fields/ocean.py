"""Many cells at once: which can be used, and their series."""

import functools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from spectrum.errors import InputError
from spectrum.forcing.change import Scaling
from spectrum.forcing.grid_map import position
from spectrum.forcing.series import Array, Indices, Mask, Series
from spectrum.forcing.water import PLAUSIBLE, Extent
from spectrum.habitat import Habitat, in_words
from spectrum.physiology.oxygen import AIR_SATURATION
from spectrum.readers.fields.catalog import Catalog
from spectrum.readers.fields.choice import column_of, pattern_columns
from spectrum.readers.fields.column import Cells, FieldReader
from spectrum.readers.fields.coverage import read_filled, survey
from spectrum.readers.fields.field import StoredField
from spectrum.readers.found import GROUND, SUPPLY, WATER
from spectrum.readers.gaps import long_steps
from spectrum.readers.netcdf import areas
from spectrum.readers.options import ReadOptions
from spectrum.readers.places import on_sphere
from spectrum.readers.quality import Tally, warn_of

EXTRAS = (*SUPPLY, *GROUND, "salinity")
"""What is read only when asked for, and masks no cell."""
_SAME_PLACE = 1e-4  # degrees
_STRAY_VALUES = 0.01
"""The share of implausible values above which a field is wrong as a whole."""


@dataclass(frozen=True, eq=False)
class Census:
    """The cells that can be used, and what became of the others."""

    usable: Indices
    counts: dict[str, int]
    notes: list[str]
    warnings: list[str]


class Ocean:
    """The columns of a set of files. Cells are those of the temperature's grid."""

    def __init__(
        self,
        catalog: Catalog,
        habitat: Habitat,
        scaling: Scaling,
        extras: Sequence[str] = (),
        main: StoredField | None = None,
    ) -> None:
        self.catalog, self.options, self.habitat = catalog, catalog.options, habitat
        self.columns, self.extras = self.columns_of(WATER), self.columns_of(extras)
        self.patterns = pattern_columns(catalog, habitat)
        self.change = scaling if self.patterns else None
        self.records: dict[str, slice] = {}
        """Of each quantity, from the first record with a value to the last."""
        self._main = main
        self._own_cells: dict[tuple[StoredField, bool], Indices] = {}

    def columns_of(self, quantities: Iterable[str]) -> dict[str, FieldReader]:
        """The columns of those `quantities` that the files hold."""
        found = {name: column_of(self.catalog, name, self.habitat) for name in quantities}
        return {name: column for name, column in found.items() if column}

    @functools.cached_property
    def main(self) -> StoredField:
        """The first field that is a map, or else the first."""
        fields = [column.field for column in self.all_columns or self.extras.values()]
        return self._main or next((field for field in fields if field.geometry.size > 1), fields[0])

    @property
    def all_columns(self) -> list[FieldReader]:
        return [*self.columns.values(), *self.patterns.values()]

    @property
    def profiles(self) -> list[FieldReader]:
        """The columns of temperature and oxygen that have depths, whatever the habitat prefers."""
        names = (name for name in WATER[:2] if name in self.columns)
        bottom = self.habitat == "bottom"
        columns = (
            column_of(self.catalog, n, (0.0, 1e5)) if bottom else self.columns[n] for n in names
        )
        return [column for column in columns if column and column.field.levels]

    def describe(self, column: FieldReader) -> str:
        """What is read of a column and how, for notes."""
        is_scaled = column.quantity in SUPPLY and self.follows(column.quantity, column)
        acts = is_scaled and "plankton" in self.options.change_acts_on
        return column.describe() + ", and changes with the plankton's pattern" * bool(acts)

    def supply_axes(self, quantities: Iterable[str]) -> dict[str, Series]:
        """The times of those `quantities` of the supply that the files hold."""
        return {
            name: self.change.axis(x.axis) if self.change and self.follows(name, x) else x.axis
            for name, x in self.columns_of(quantities).items()
        }

    def axes(self) -> dict[str, Series]:
        """The times of temperature, oxygen and plankton."""
        axes = {
            n: c.axis.part(self.records.get(n, slice(0, len(c.axis.time))))
            for n, c in self.columns.items()
        }
        if self.change and any(name.startswith("oxygen") for name in self.patterns):
            axes.setdefault("oxygen", Series.constant(0.0))
        return {name: self.change.axis(x) for name, x in axes.items()} if self.change else axes

    def remarks(self) -> tuple[list[str], list[str]]:
        """The notes and the warnings about what is read."""
        columns = [*self.all_columns, *self.extras.values()]
        notes = [self.describe(column) for column in columns]
        notes += [*self.catalog.notes, *([self.change.note] if self.change else [])]
        doubts = [doubt for c in columns if c.quantity != "salinity" for doubt in c.doubts()]
        return list(dict.fromkeys(notes)), list(dict.fromkeys([*self.catalog.warnings, *doubts]))

    def area(self) -> tuple[Array | None, str]:
        """The area (m2) of each cell if it can be known, and where it comes from."""
        geometry, data = self.main.geometry, self.main.parts[0].layout.data
        outlines = areas.outlines(geometry)
        computed = None if outlines is None else areas.area_within(*outlines).ravel()
        if stored := areas.stored_area(geometry, data, self.catalog.stores):
            area = stored[0].numbers(geometry.picks, geometry.dims).ravel() * stored[1]
            return np.where(area > 0, area, 0.0 if computed is None else computed), str(stored[0])
        if computed is not None and not computed.all() and computed.any():  # bounds are missing
            computed = np.where(computed > 0, computed, np.median(computed[computed > 0]))
        if computed is None and geometry.longitude is None:
            return np.cos(np.radians(geometry.centres()[0])), "the cosine of latitude"
        return computed, "the cells' bounds"

    def locate(self, column: FieldReader, cells: Indices, edges: Array | None = None) -> Cells:
        """`cells` of the main grid as cells of each field that `column` reads."""
        own = {}
        for field in column.fields:
            key = field, column.quantity in SUPPLY
            if field.geometry.size == 1:
                own[field] = np.zeros_like(cells)
            elif not key[1] and field.geometry.same_as(self.main.geometry):
                own[field] = cells
            else:
                if key not in self._own_cells:
                    self._own_cells[key] = self._nearest_cells(*key)
                own[field] = self._own_cells[key][cells]
        return Cells(own, edges)

    def check(self, column: FieldReader, cells: Indices, notes: list[str]) -> list[str]:
        """Read every record of a column that masks no cell, and give the warnings on its values."""
        survey(column, self.locate(column, cells), tally := Tally())
        return tally.verdict(self.options, notes, _STRAY_VALUES)

    def extents(self, cells: Indices) -> list[Extent]:
        """What each of the `profiles` covers in `cells`."""
        return [column.extent(self.locate(column, cells)) for column in self.profiles]

    def census(self, cells: Indices) -> Census:
        """Read every record of `cells` once, and set aside those that cannot force a run."""
        tally, longest = Tally(), self.options.max_gap
        usable, filled = np.ones(len(cells), dtype=bool), np.zeros(len(cells), dtype=bool)
        counts: dict[str, int] = {}
        notes = []

        def set_aside(reason: str, which: Indices) -> None:
            if count := int(usable[which].sum()):
                counts[reason] = counts.get(reason, 0) + count
            usable[which] = False

        for column in (columns := self.all_columns or list(self.extras.values())[:1]):
            left, name = np.flatnonzero(usable), column.quantity.replace("_", " ")
            if not len(left):
                break
            found = survey(column, self.locate(column, cells[left]), tally)
            reason = "land" if column is columns[0] else f"without {name}"
            set_aside(reason, left[~found.present])
            set_aside(
                f"with a gap of over {longest:g} years", left[found.longest_gap > longest + 1e-6]
            )
            filled[left[found.longest_gap > 0]] = True
            self.records[column.quantity] = found.records
            if empty := len(column.axis.time) - (found.records.stop - found.records.start):
                notes.append(f"{name}: {empty} empty records at the ends were left out")
            _refuse_long_steps(column, self.options)
        doubts = tally.verdict(self.options, notes, _STRAY_VALUES)
        left = np.flatnonzero(usable)
        set_aside("repeating another cell", left[self._is_repeat(cells[left])])
        masked = ", ".join(f"{count} {reason}" for reason, count in counts.items())
        if not usable.any():
            raise InputError(f"{self.main} has no usable cell here ({masked})")
        notes.append(f"cells: {usable.sum()} used" + (f"; masked: {masked}" if masked else ""))
        counts = {"used": int(usable.sum()), "land": 0, **counts}
        for reason, count, how in (
            ("with gaps filled", (filled & usable).sum(), "by straight lines in time"),
            (
                "too shallow",
                self.too_shallow(self.locate(columns[0], cells[usable])),
                "so their deepest water is used",
            ),
        ):
            if count:
                counts[reason] = int(count)
                notes.append(f"cells: {count} {reason}, {how}")
        notes += [
            f"{field} is on another grid; each cell takes the nearest value"
            for field, _ in self._own_cells
        ]
        return Census(cells[usable], counts, notes, doubts)

    def series(
        self,
        quantity: str,
        habitat: Habitat,
        cells: Indices,
        years: tuple[float, float] = (-np.inf, np.inf),
        edges: Array | None = None,
        records: slice | None = None,
    ) -> Series | None:
        """The values (record, cell) at `records`, or those that cover `years`, with no gaps.

        With the `edges` of layers in `habitat`, they are (record, layer, cell).
        """
        column = column_of(self.catalog, quantity, habitat)
        follows = self.follows(quantity, column)
        patterns = self.patterns_of(follows, habitat)
        if column is not None:
            records = records or column.axis.window(*years)
            series = read_filled(column, records, self.locate(column, cells, edges))
        elif patterns:
            series = Series.constant(
                np.full(Cells({self.main: cells}, edges).shape, AIR_SATURATION)
            )
        else:
            return None
        if self.change and follows:
            maps = {
                n: p.read(slice(0, 1), self.locate(p, cells, edges))[0] for n, p in patterns.items()
            }
            series = self.change.apply(follows, series, maps, years)
        if (
            empty := np.isnan(series.values).reshape(-1, len(cells)).any(axis=0)
        ).any() and quantity not in GROUND:
            where = position(*self.main.geometry.centre(cells[empty.argmax()]))
            raise InputError(f"the files have no {quantity} for {in_words(habitat)} at {where}")
        # Concentrations were checked, but a high one in very warm water can get past that.
        is_pressure = quantity == "oxygen" and not (column and column.is_unconverted)
        if is_pressure and series.values.max() > PLAUSIBLE[quantity][1]:
            capped(quantity, series.values)
        return series

    def follows(self, quantity: str, column: FieldReader | None) -> str:
        """Whose pattern changes `quantity`. A supply without years goes with the plankton."""
        if (
            quantity in SUPPLY
            and column
            and not column.axis.span
            and "plankton_ratio" in self.patterns
        ):
            return "plankton"
        return quantity if quantity in WATER else ""

    def patterns_of(self, quantity: str, habitat: Habitat) -> dict[str, FieldReader]:
        """The patterns that change `quantity` in `habitat`."""
        names = (name for name in self.patterns if name.partition("_")[0] == quantity)
        return {
            name: column for name in names if (column := column_of(self.catalog, name, habitat))
        }

    def _nearest_cells(self, field: StoredField, however_far: bool) -> Indices:
        if field.geometry.latitude is None or field.geometry.longitude is None:
            raise InputError(f"{field} lacks a latitude or longitude to match it with {self.main}")
        return field.geometry.nearest_cells(
            *self.main.geometry.centres(), field.is_wet, however_far
        )

    def _is_repeat(self, cells: Indices) -> Mask:
        """Grids that wrap around may store a column twice, which would count its area twice."""
        latitude, longitude = (x[cells] for x in self.main.geometry.centres())
        places = latitude.round(5) + 1j * (longitude.round(5) % 360).round(5)
        repeat = np.isfinite(places)
        repeat[np.unique(places, return_index=True)[1]] = False
        # In single precision, a longitude plus 360 is not quite the same place.
        is_halo = longitude > np.fmin.reduce(longitude, initial=np.inf) + 360 - _SAME_PLACE
        if (halo := np.flatnonzero(is_halo & np.isfinite(places) & ~repeat)).size:
            from scipy.spatial import KDTree

            points = on_sphere(latitude, longitude)
            chords = KDTree(points[~is_halo & np.isfinite(places)]).query(points[halo])[0]
            repeat[halo] = chords < np.radians(_SAME_PLACE)
        return repeat

    def too_shallow(self, cells: Cells) -> int:
        """How many `cells` of the temperature have their sea floor above the habitat."""
        column = self.columns.get("temperature")
        if not column or not column.field.levels or self.habitat == "bottom" or not self.habitat[0]:
            return 0
        return int((column.extent(cells).bottom < self.habitat[0] + 1e-6).sum())


def capped(quantity: str, values: Array) -> Array:
    """`values`, held in place within what water can have."""
    low, high, unit = PLAUSIBLE[quantity]
    if values.min() < low or values.max() > high:
        warn_of(
            [f"{quantity} leaves the plausible {low:g} to {high:g} {unit} in places; it was capped"]
        )
        np.clip(values, low, high, out=values)
    return values


def _refuse_long_steps(column: FieldReader, options: ReadOptions) -> None:
    time = column.axis.time
    if column.axis.edges is None and len(time) > 1:
        for step in np.flatnonzero(long_steps(time, options) & (np.diff(time) > options.max_gap)):
            raise InputError(
                f"{column.field} has no records from {time[step]:.6g} to {time[step + 1]:.6g}; "
                "add the missing file, or raise forcing.max_gap"
            )
