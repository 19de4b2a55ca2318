"""The temperature, oxygen and plankton of a place, or of a set of cells, through time."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from spectrum import display
from spectrum.errors import InputError
from spectrum.forcing.climate import Climate
from spectrum.forcing.series import Array, Series, common_span, years_in_words
from spectrum.forcing.water import (
    PLAUSIBLE,
    Depths,
    Extent,
    Layering,
    Layers,
    Profiles,
    Reader,
    Supply,
    Water,
)
from spectrum.habitat import Habitat
from spectrum.physiology.oxygen import AIR_SATURATION

_ROUNDING = 1e-6  # m


FIELDS_OF = {
    "temperature": ("temperature", "level_temperature", "floor_temperature"),
    "oxygen": ("oxygen", "level_oxygen", "floor_oxygen"),
    "plankton": ("plankton", "level_plankton", "floor_flux", "production"),
}
"""The fields of `Conditions` through which each cause of change acts."""


class Conditions(NamedTuple):
    """The forcing of each time step, as plain arrays.

    Temperature (degC) and oxygen (kPa) are (step, habitat, cell), with a single row where
    all habitats have the same water. Plankton is (step, 1, cell): g wet weight m-2 where
    `plankton_given`, else a factor on the resource's own level.
    """

    temperature: Array
    oxygen: Array
    plankton: Array
    plankton_given: bool
    depths: Depths | None = None
    """With a column, a benthos or a climate by depth. The rest are (step, level or 1, cell)."""
    level_temperature: Array | None = None
    level_oxygen: Array | None = None
    level_plankton: Array | None = None
    """In proportion to the plankton in each level."""
    floor_temperature: Array | None = None
    floor_oxygen: Array | None = None
    floor_flux: Array | None = None
    """Carbon that reaches the floor, g m-2 year-1."""
    production: Array | None = None
    """Zooplankton production that is left to predators, g of carbon m-2 year-1."""

    def arrays(self) -> dict[str, Array]:
        """Those of its fields that have a value for each step, by name."""
        return {name: x for name, x in self._asdict().items() if isinstance(x, np.ndarray)}

    def with_arrays(self, arrays: Mapping[str, Any]) -> "Conditions":
        """These conditions with some of their `arrays` replaced."""
        return self._replace(**arrays)


@dataclass(frozen=True, eq=False)
class Forcing:
    """Temperature, oxygen and plankton through time. `read_forcing` makes one from files."""

    water: Water
    plankton: Series | None = None
    """Zooplankton, g wet weight m-2."""
    habitats: Mapping[Habitat, Water] = field(default_factory=dict)
    """The water of species that have a habitat of their own."""
    climates: tuple[Climate, ...] = ()
    notes: tuple[str, ...] = ()
    """What was read and what was assumed, a line each."""
    source: Mapping[str, Any] | None = field(default=None, repr=False)
    """The `[forcing]` table of a scenario that would give this forcing again, if there is one."""
    reader: Reader | None = field(default=None, repr=False)
    """Keeps the depths. Without it, all habitats share `water`."""
    constants: Mapping[str, float] = field(default_factory=dict)
    """The quantities that are held at one value, at every depth."""
    edges: Array | None = None
    """Of `layers`, in m, as (layer + 1, cell)."""
    layers: Layers | None = None
    supply: Supply = field(default_factory=Supply)
    floor: Water | None = None
    """The water on the sea floor, where a run needs it."""
    depths: Depths | None = None
    """Where its waters lie, if a run needs to know. `layers` are then those of its levels."""

    @classmethod
    def constant(
        cls, temperature: float = 15.0, oxygen: float | None = None, plankton: float | None = None
    ) -> Self:
        """Unchanging water: degC, kPa (default: air saturation), g wet weight m-2."""
        given = {"temperature": temperature, "oxygen": oxygen, "plankton": plankton}
        source = {name: float(value) for name, value in given.items() if value is not None}
        return replace(cls.from_arrays([0.0], temperature, oxygen, plankton), source=source)

    @classmethod
    def from_arrays(
        cls,
        year: ArrayLike,
        temperature: ArrayLike,
        oxygen: ArrayLike | None = None,
        plankton: ArrayLike | None = None,
    ) -> Self:
        """Values (degC, kPa, g wet weight m-2) at decimal years, joined by straight lines."""
        time = _rising("year", year)
        water = Water(
            _checked("temperature", time, temperature),
            None if oxygen is None else _checked("oxygen", time, oxygen),
        )
        return cls(water, None if plankton is None else _checked("plankton", time, plankton))

    @classmethod
    def from_profiles(
        cls,
        year: ArrayLike,
        depth: ArrayLike,
        temperature: ArrayLike,
        oxygen: ArrayLike | None = None,
        plankton: ArrayLike | None = None,
        *,
        depth_range: tuple[float, float] = (0.0, 200.0),
        floor: float | None = None,
        floor_flux: ArrayLike | None = None,
        production: ArrayLike | None = None,
    ) -> Self:
        """Profiles (year, depth) in degC, kPa and g wet weight m-3, joined by straight lines.

        One profile stands for all years. `depth`, `floor` and `depth_range`, in which species
        without a habitat live, are in m. `floor_flux` and zooplankton `production` have a value
        for each year, in g of carbon m-2 yr-1.
        """
        time, depths = _rising("year", year), _rising("depth", depth)
        if depths[0] < 0 or not (floor is None or floor > depths[0]):
            raise InputError("depth must be in m below the surface, and begin above the floor")
        given = {"temperature": temperature, "oxygen": oxygen, "plankton": plankton}
        warmth, air, food = (
            None if x is None else _checked(name, time, x, len(depths)).values
            for name, x in given.items()
        )
        rates = {"floor_flux": floor_flux, "production": production}
        supply = Supply(*(None if x is None else _checked(n, time, x) for n, x in rates.items()))
        assert warmth is not None
        reader = Profiles(time, depths, warmth, air, food, depth_range, floor or np.nan, supply)
        column = np.concatenate(reader.extent((0.0, np.inf))[:2])
        total = None if food is None else reader.means(food, column)[:, 0] * np.diff(column)
        summed = None if total is None else Series(time, total)
        return cls(reader.water(depth_range), summed, reader=reader)

    def with_trend(self, **climate: Any) -> Self:
        """This forcing with a trend, seasons or events on top: the keys of `[climate]`.

        For example `warming` (degC) and `oxygen_loss` (a share), reached at the end of the run.
        """
        return replace(self, climates=(*self.climates, Climate.parse(climate, "climate.")))

    def with_climates(self, climates: Sequence[Climate]) -> Self:
        """This forcing with `climates` in place of its own."""
        return replace(self, climates=tuple(climates))

    def with_constants(self, constants: Mapping[str, float]) -> Self:
        """This forcing with some quantities the same at all times and depths."""
        if not constants:
            return self
        held = replace(self, constants={**self.constants, **constants})
        return replace(
            held,
            water=held._held(self.water),
            habitats={habitat: held._held(water) for habitat, water in self.habitats.items()},
            plankton=Series.constant(constants["plankton"])
            if "plankton" in constants
            else self.plankton,
            source=self.source and {**self.source, **constants},
            notes=(*self.notes, *(f"{name} is held at {x:g}" for name, x in constants.items())),
        )

    def for_habitats(self, habitats: Sequence[Habitat | None]) -> Self:
        """This forcing with the water of each of `habitats` read and ready."""
        if self.reader is None:
            return self
        missing = dict.fromkeys(h for h in habitats if h is not None and h not in self.habitats)
        read = {habitat: self._held(self.reader.water(habitat)) for habitat in missing}
        return replace(self, habitats={**self.habitats, **read})

    def extent(self, depths: tuple[float, float] | None = None) -> Extent:
        """The part of `depths` (m; default: those asked for) that each cell has water for."""
        return self._profiles().extent(depths)

    def with_layers(self, layering: Layering) -> Self:
        """This forcing with `layers` between these edges (m), which must lie in its `extent`."""
        edges = np.asarray(layering(self.extent()) if callable(layering) else layering, float)
        edges = edges.reshape(len(np.atleast_1d(edges)), -1)
        if len(edges) < 2 or not (np.diff(edges, axis=0) >= 0).all():
            raise InputError("the edges of layers must be two or more depths, from the top down")
        top, bottom, *_ = self.extent((edges.min(), edges.max()))
        edges = np.broadcast_to(edges, (len(edges), len(top)))
        if (beyond := (edges[0] < top - _ROUNDING) | (edges[-1] > bottom + _ROUNDING)).any():
            cell = beyond.argmax()
            raise InputError(
                f"the layers span {edges[0, cell]:.4g}-{edges[-1, cell]:.4g} m, of which the "
                f"forcing has water only for {top[cell]:.4g}-{bottom[cell]:.4g} m"
            )
        return replace(self, edges=edges, layers=self._held(self._profiles().layers(edges)))

    def with_supply(self) -> Self:
        """This forcing with its `supply` read and ready, as far as the files give one."""
        notes = list(self.notes)
        supply = self.reader.supply(notes) if self.reader else self.supply
        return replace(self, supply=supply, notes=tuple(dict.fromkeys(notes)))

    def _profiles(self) -> Reader:
        if self.reader is None or not self.reader.has_depths:
            raise InputError("the forcing has no depths; give profiles or a file with levels")
        return self.reader

    def _held(self, water: Any) -> Any:
        shape = water.temperature.values.shape[1:]
        held = {n: Series.constant(np.full(shape, x)) for n, x in self.constants.items()}
        return water._replace(**{name: held[name] for name in Water._fields if name in held})

    def all_series(self) -> Iterator[Series]:
        """Every series that this forcing holds."""
        waters = self.water, *self.habitats.values()
        groups = *waters, [self.plankton], self.layers, self.supply, self.floor
        return (series for group in groups for series in group or () if series is not None)

    def map_series(self, change: Callable[[Series], Series]) -> Self:
        """This forcing with `change` applied to every series that it holds."""

        def changed(group: Any) -> Any:
            return group and group._make(series and change(series) for series in group)

        return replace(
            self,
            water=changed(self.water),
            plankton=self.plankton and change(self.plankton),
            habitats={habitat: changed(water) for habitat, water in self.habitats.items()},
            layers=changed(self.layers),
            supply=changed(self.supply),
            floor=changed(self.floor),
        )

    def of_cells(self, cells: slice) -> Self:
        """Some of the cells that were loaded from a grid, without the files behind them."""
        some = self.map_series(
            lambda x: x if x.values.ndim == 1 else replace(x, values=x.values[..., cells])
        )
        edges = None if self.edges is None else self.edges[:, cells]
        return replace(
            some, reader=None, edges=edges, depths=self.depths and self.depths.take(cells)
        )

    @property
    def has_depths(self) -> bool:
        """Whether temperature or oxygen is known as a profile."""
        return self.reader is not None and self.reader.has_depths

    @property
    def has_oxygen(self) -> bool:
        """Whether oxygen is given. If not, the water is at air saturation."""
        return self.water.oxygen is not None

    @property
    def has_plankton(self) -> bool:
        """Whether plankton is given."""
        return self.plankton is not None

    @property
    def has_floor_flux(self) -> bool:
        """Whether its `supply` holds the flux of carbon to the floor."""
        return self.supply.floor_flux is not None

    @property
    def has_production(self) -> bool:
        """Whether its `supply` holds zooplankton production."""
        return self.supply.production is not None

    @property
    def span(self) -> tuple[float, float] | None:
        """The decimal years that every series covers; None if the forcing holds at all times."""
        return common_span(self.all_series())

    def conditions(
        self, times: Array, habitats: Sequence[Habitat | None] = (None,), instant: bool = False
    ) -> Conditions:
        """The conditions in `habitats`: means between `times` (years), or values at them."""
        places = [h if h in self.habitats else None for h in habitats]
        waters = {h: self.water if h is None else self.habitats[h] for h in places}
        places = places if len(waters) > 1 else places[:1]
        depths = self.depths

        def sampled(series: Series | None, default: float = 1.0) -> Array:
            values = (series or Series.constant(default)).sample(times, instant)
            return values if values.ndim == 3 else values.reshape(len(values), 1, -1)

        def changed(water: list[Array], between: Any = None) -> list[Array]:
            """Temperature, oxygen and any amounts of food, under the climates."""
            for climate in self.climates:
                warming, oxygen_left, food_left = climate.departures(times, instant, between)
                water = [
                    water[0] + warming,
                    water[1] * oxygen_left,
                    *(x * food_left for x in water[2:]),
                ]
            return water

        def of(water: Water | Layers) -> list[Array]:
            return [sampled(water.temperature), sampled(water.oxygen, AIR_SATURATION)]

        rows = {place: of(water) for place, water in waters.items()}
        by_habitat = [
            np.concatenate(np.broadcast_arrays(*(rows[place][k] for place in places)), axis=1)
            for k in range(2)
        ]
        food = {"plankton": self.plankton} | {n: x for n, x in self.supply._asdict().items() if x}
        between = depths and tuple(np.stack([depths.of(place) for place in places], axis=1))
        found = changed([*by_habitat, *map(sampled, food.values())], between)
        named: dict[str, Any] = dict(zip(["temperature", "oxygen", *food], found, strict=True))
        if depths and self.floor:
            on_floor = changed(of(self.floor), tuple(x[np.newaxis] for x in depths.of("bottom")))
            named["floor_temperature"], named["floor_oxygen"] = on_floor
        if depths and self.layers:
            levels = changed(of(self.layers), (depths.tops, depths.bottoms))
            if self.floor:  # Below the last profile, only the floor's water is known.
                beyond = (depths.tops + depths.bottoms) / 2 > depths.whole.bottom
                levels = [np.where(beyond, *pair) for pair in zip(on_floor, levels, strict=True)]
            named["level_temperature"], named["level_oxygen"] = np.broadcast_arrays(*levels)
            if self.layers.plankton_share:
                named["level_plankton"] = sampled(self.layers.plankton_share)
        return Conditions(**named, plankton_given=self.plankton is not None, depths=depths)

    def given(self) -> dict[str, Series]:
        """The temperature, oxygen and plankton that are given, by name."""
        every = {**self.water._asdict(), "plankton": self.plankton}
        return {name: series for name, series in every.items() if series is not None}

    def __repr__(self) -> str:
        ranges = (f"{n} {x.range_in_words()} {PLAUSIBLE[n][2]}" for n, x in self.given().items())
        return display.one_line(
            "Forcing", years_in_words(self.span), ", ".join(ranges), *changes(self.climates)
        )

    def _repr_html_(self) -> str:
        rows = [
            (name, series.range_in_words(), PLAUSIBLE[name][2], series.times_in_words())
            for name, series in self.given().items()
        ]
        if not self.has_oxygen:
            rows.insert(1, ("oxygen", "air saturation", "", "not given"))
        return display.card(
            f"Forcing: {years_in_words(self.span)}",
            display.table(["quantity", "values", "unit", "records"], rows),
            display.notes([*changes(self.climates), *self.notes]),
        )


def changes(climates: Sequence[Climate]) -> list[str]:
    """What `climates` lay over a forcing, in words."""
    given = (climate.model_dump(exclude_defaults=True) for climate in climates)
    return [f"with {display.brief(keys)[1:-1]}" for keys in given if keys]


def _rising(name: str, given: ArrayLike) -> Array:
    values = np.atleast_1d(np.asarray(given, dtype=float))
    if values.ndim != 1 or not (
        values.size and np.isfinite(values).all() and all(np.diff(values) > 0)
    ):
        raise InputError(
            f"{name} must be a rising list of {'decimal years' if name == 'year' else 'depths'}"
        )
    return values


def _checked(name: str, time: Array, given: ArrayLike, *depths: int) -> Series:
    values, shape = np.asarray(given, dtype=float), (len(time), *depths)
    if values.shape not in ((), depths, shape):
        axes = f"{time.size} years" + "".join(f" and {count} depths" for count in depths)
        raise InputError(f"{name} has {values.size} values for {axes}")
    low, high, unit = PLAUSIBLE.get(name, (0.0, 1e5, "g m-2 yr-1"))
    bad = values[~((values >= low) & (values <= high))]
    if bad.size:
        raise InputError(f"{name} = {bad[0]:g}: must be between {low:g} and {high:g} {unit}")
    return Series(time, np.broadcast_to(values, shape).copy())
