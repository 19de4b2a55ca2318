"""A quantity of the water column as a habitat sees it: converted at each depth, then averaged."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from spectrum.errors import InputError
from spectrum.forcing.depth import describe, layer_mean, layer_sum, layer_weights
from spectrum.forcing.seawater import USUAL_SALINITY
from spectrum.forcing.series import Array, Series
from spectrum.habitat import Habitat
from spectrum.readers.netcdf import times
from spectrum.readers.netcdf.catalog import Catalog
from spectrum.readers.netcdf.decoding import Tally
from spectrum.readers.netcdf.field import VALUES_AT_ONCE, Field
from spectrum.readers.netcdf.geometry import Indices
from spectrum.readers.netcdf.levels import Levels
from spectrum.readers.netcdf.oxygen import to_pressure

Located: TypeAlias = Mapping[Field, Indices]
"""The same places, as cells of each field's own grid."""

_PLANKTON_LAYER = 200.0  # m


@dataclass(frozen=True, eq=False)
class Column:
    """Reads one quantity. Oxygen brings the temperature and salinity that convert it."""

    quantity: str
    field: Field
    habitat: Habitat
    temperature: Field | None = None
    salinity: Field | None = None
    usual_salinity: float = USUAL_SALINITY

    @property
    def fields(self) -> list[Field]:
        return [field for field in (self.field, self.temperature, self.salinity) if field]

    @property
    def axis(self) -> Series:
        """The times of the result. A climatology of oxygen is converted at each temperature."""

        def detail(axis: Series) -> int:
            return 2 if axis.span else int(axis.cyclic)

        return max((field.axis for field in (self.field, self.temperature) if field), key=detail)

    @property
    def is_unconverted(self) -> bool:
        """Whether this is oxygen that stays in its own unit, for want of a temperature."""
        return self.quantity == "oxygen" and self.field.kind != "pressure" and not self.temperature

    def read(self, records: slice, cells: Located, tally: Tally | None = None) -> Array:
        """The values (record, cell) at `records` of the axis, with NaN where there are none."""
        values = np.empty((records.stop - records.start, len(cells[self.field])))
        for some in self.blocks(records, values.shape[1]):
            rows = slice(some.start - records.start, some.stop - records.start)
            values[rows] = self.read_block(some, cells, tally)
        return values

    def blocks(self, records: slice, cells: int) -> Iterator[slice]:
        """`records` in runs that are short enough to read at once."""
        step = max(VALUES_AT_ONCE // max(cells * self._load, 100), 1)
        for start in range(records.start, records.stop, step):
            yield slice(start, min(start + step, records.stop))

    def read_block(
        self, records: slice, cells: Located, tally: Tally | None, convert: bool = True
    ) -> Array:
        """Like `read`. Without `convert` it is quicker, and only the gaps are right."""
        step = max(8 * VALUES_AT_ONCE // self._load, 1)
        if (count := len(cells[self.field])) > step:
            pieces = (subset(cells, slice(first, first + step)) for first in range(0, count, step))
            return np.hstack([self.read_block(records, some, tally, convert) for some in pieces])
        layers = self._on_axis(self.field, records, cells, tally)
        if self.temperature is not None:
            temperature = self._beside(self.temperature, records, cells, tally)
            salinity: Array | float = self.usual_salinity
            if self.salinity is not None:
                salinity = self._beside(self.salinity, records, cells, tally)
            if convert:
                layers = to_pressure(layers, self.field.kind, temperature, salinity)
            else:
                layers = layers + temperature + salinity
        levels = self.field.levels
        if self.quantity != "plankton":
            return _in_habitat(layers, levels, self.habitat)
        if levels is not None:
            return layer_sum(layers, levels.bounds, axis=1)
        return layers[:, 0] * (_PLANKTON_LAYER if self.field.kind == "per_volume" else 1.0)

    @property
    def _load(self) -> int:
        """How many stored values go into one record of one cell."""
        # Temperature may come in many more records than the oxygen that it converts.
        return max(
            self._depth(field) * max(len(field.axis.time) // len(self.axis.time), 1)
            for field in self.fields
        )

    def _depth(self, field: Field) -> int:
        """How many levels of `field` are needed, from the top."""
        if field.levels is None:
            return 1
        habitat, count = self._habitat_of(field), len(field.levels.depths)
        if habitat == "bottom" or self.quantity == "plankton":
            return count
        if field is not self.field and (own := self.field.levels) and not own.same_as(field.levels):
            deepest = own.depths[self._depth(self.field) - 1]
            return min(int(np.searchsorted(field.levels.depths, deepest)) + 1, count)
        needed = np.flatnonzero(layer_weights(field.levels.bounds, habitat))
        return int(needed[-1]) + 1 if len(needed) else 1

    def _habitat_of(self, field: Field) -> Habitat:
        """Oxygen of one level is converted with the water of that level."""
        if field is self.field or self.field.levels is not None:
            return self.habitat
        return _level_as_habitat(self.field.level, self.habitat)

    def _on_axis(self, field: Field, records: slice, cells: Located, tally: Tally | None) -> Array:
        """The layers of `field` at the times of the result."""
        axis, depth = self.axis, self._depth(field)
        if field.axis is axis or np.array_equal(field.axis.time, axis.time):
            return field.read(records, depth, cells[field], tally)
        wanted = times.part_of(axis, records, np.empty(0))
        knots = wanted.time if wanted.edges is None else wanted.edges
        own = times.window(field.axis, knots[0], knots[-1], margin=int(wanted.edges is None))
        series = times.part_of(field.axis, own, field.read(own, depth, cells[field], tally))
        return series.at(knots) if wanted.edges is None else series.mean(knots)

    def _beside(self, field: Field, records: slice, cells: Located, tally: Tally | None) -> Array:
        """`field` at the times and depths of the oxygen."""
        layers, levels = self._on_axis(field, records, cells, tally), self.field.levels
        if field.levels is None or (levels is not None and levels.same_as(field.levels)):
            return layers
        if levels is None:
            return _in_habitat(layers, field.levels, self._habitat_of(field))[:, np.newaxis]
        layers = layers.copy()
        for level in range(1, layers.shape[1]):  # the two grids need not agree on the sea floor
            np.copyto(layers[:, level], layers[:, level - 1], where=np.isnan(layers[:, level]))
        profile = Series(field.levels.depths[: layers.shape[1]], np.moveaxis(layers, 1, 0))
        return np.moveaxis(profile.at(levels.depths[: self._depth(self.field)]), 0, 1)

    def describe(self) -> str:
        """What is read and how, for notes."""
        decode, levels = self.field.parts[0].decode, self.field.levels
        parts = [str(self.field), f"in {decode.unit}{decode.remark}" if decode.unit else ""]
        if self.quantity == "plankton" and levels:
            parts.append(f"summed over {levels.bounds[0, 0]:.4g}-{levels.bounds[-1, 1]:.4g} m")
        elif levels and self.habitat == "bottom":
            parts.append(f"deepest wet layer (the file ends at {levels.bounds[-1, 1]:.4g} m)")
        elif levels:
            parts.append(f"mean over {describe(self.habitat)}")
        elif self.quantity in ("temperature", "oxygen", "salinity"):
            parts.append(
                f"{self.field.level or 'one level'} only, used for {describe(self.habitat)}"
            )
        parts.append(times.describe(self.field.axis))
        if self.temperature and self.field.kind != "pressure":
            salinity = self.salinity or f"a salinity of {self.usual_salinity:g}"
            parts.append(f"turned into kPa with {self.temperature} and {salinity}")
        return f"{self.quantity.replace('_', ' ')}: " + ", ".join(filter(None, parts))

    def doubts(self) -> Iterator[str]:
        """The ways in which the files fall short of what was asked for."""
        field, levels, habitat = self.field, self.field.levels, self.habitat
        if self.quantity == "plankton":
            if levels is None and field.kind == "per_volume":
                yield f"{field} is per volume with no depths; taken to fill {_PLANKTON_LAYER:g} m"
        elif levels is None:
            deep = habitat == "bottom" or habitat[0] > 0
            if field.level == ("surface" if deep else "bottom"):
                yield f"{field} is of the {field.level}, but stands for {describe(habitat)}"
        elif habitat != "bottom":
            top, bottom = levels.bounds[0, 0], levels.bounds[-1, 1]
            if max(top - habitat[0], habitat[1] - bottom) > 0.1 * (habitat[1] - habitat[0]) + 1:
                yield f"{field} covers only {top:.4g}-{bottom:.4g} m of {describe(habitat)}"
        partner = self.temperature
        if (
            partner
            and not partner.levels
            and (levels or {partner.level, field.level} == {"surface", "bottom"})
        ):
            yield f"{field} is turned into kPa with {partner}, which is not of the same depths"


def column_of(catalog: Catalog, quantity: str, habitat: Habitat) -> Column | None:
    """The reader of `quantity` in `habitat`; None if the files do not hold it."""
    field = catalog.field(quantity, habitat)
    if field is None:
        return None
    levels = field.levels
    if quantity == "plankton":
        if levels is not None and field.kind == "per_area":
            raise InputError(f"{field} is per area but has depths; give its unit with --map")
    elif (
        levels is not None
        and habitat != "bottom"
        and not layer_weights(levels.bounds, habitat).any()
    ):
        raise InputError(
            f"{field} covers {levels.bounds[0, 0]:.4g}-{levels.bounds[-1, 1]:.4g} m, and nothing "
            f"of {describe(habitat)}; choose other depths with --depth"
        )
    if quantity != "oxygen":
        return Column(quantity, field, habitat)
    beside = habitat if levels else _level_as_habitat(field.level, habitat)

    def partner(name: str) -> Field | None:
        # A field of all depths may be passed over for one of the bottom alone, and the reverse.
        if levels:
            return catalog.field(name, (0.0, 1.0))
        return catalog.field(name, beside)

    temperature = partner("temperature")
    if field.kind == "pressure":
        # Where zeros mark land, only the temperature tells them from anoxia.
        masks = temperature is not None and 0.0 in temperature.parts[0].decode.missing
        return Column(quantity, field, habitat, temperature if masks else None)
    salinity = partner("salinity") if temperature else None
    usual = catalog.options.salinity
    return Column(
        quantity, field, habitat, temperature, salinity, USUAL_SALINITY if usual is None else usual
    )


def subset(cells: Located, which: slice | Indices) -> Located:
    """Some of the places of `cells`."""
    return {field: own[which] for field, own in cells.items()}


def _level_as_habitat(level: str | None, otherwise: Habitat) -> Habitat:
    return "bottom" if level == "bottom" else (0.0, 0.0) if level == "surface" else otherwise


def _in_habitat(layers: Array, levels: Levels | None, habitat: Habitat) -> Array:
    """The mean of (record, level, cell) over `habitat`. A shallower sea gives its deepest water."""
    if levels is None:
        return layers[:, 0]
    bounds = levels.bounds[: layers.shape[1]]
    mean = layer_mean(layers, bounds, habitat, axis=1)
    if habitat != "bottom" and not layer_weights(bounds, habitat)[0]:
        mean = np.where(np.isnan(mean), layer_mean(layers, bounds, "bottom", axis=1), mean)
    return mean
