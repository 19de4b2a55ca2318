"""The temperature, oxygen and plankton of a place, or of a set of cells, through time."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from spectrum.errors import InputError
from spectrum.forcing.climate import Climate
from spectrum.forcing.series import Array, Series
from spectrum.habitat import Habitat
from spectrum.physiology.oxygen import AIR_SATURATION

PLAUSIBLE = {
    "temperature": (-3.0, 45.0, "degC"),
    "oxygen": (0.0, 65.0, "kPa"),
    "plankton": (0.0, 1e5, "g m-2"),
}
"""The lowest and highest value that water can have, and the unit."""


class Water(NamedTuple):
    """Temperature (degC) and oxygen partial pressure (kPa; None is air saturation)."""

    temperature: Series
    oxygen: Series | None = None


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
    read_habitat: Callable[[Habitat], Water] | None = field(default=None, repr=False)
    """Reads the same files at another depth. Without it, all habitats share `water`."""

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
        time = np.atleast_1d(np.asarray(year, dtype=float))
        if (
            time.ndim != 1
            or not time.size
            or not np.isfinite(time).all()
            or (np.diff(time) <= 0).any()
        ):
            raise InputError("year must be a rising list of decimal years")
        water = Water(
            _checked("temperature", time, temperature),
            None if oxygen is None else _checked("oxygen", time, oxygen),
        )
        return cls(water, None if plankton is None else _checked("plankton", time, plankton))

    def with_trend(self, **climate: Any) -> Self:
        """This forcing with a trend, seasons or events on top: the keys of `[climate]`.

        For example `warming` (degC) and `oxygen_loss` (a share), reached at the end of the run.
        """
        return replace(self, climates=(*self.climates, Climate.parse(climate, "climate.")))

    def with_climates(self, climates: Sequence[Climate]) -> Self:
        """This forcing with `climates` in place of its own."""
        return replace(self, climates=tuple(climates))

    def __repr__(self) -> str:
        from spectrum.forcing import describe

        return describe.as_text(self)

    def _repr_html_(self) -> str:
        from spectrum.forcing import describe

        return describe.as_html(self)

    def for_habitats(self, habitats: Sequence[Habitat | None]) -> Self:
        """This forcing with the water of each of `habitats` read and ready."""
        if self.read_habitat is None:
            return self
        missing = dict.fromkeys(h for h in habitats if h is not None and h not in self.habitats)
        read = {habitat: self.read_habitat(habitat) for habitat in missing}
        return replace(self, habitats={**self.habitats, **read})

    def all_series(self) -> Iterator[Series]:
        """Every series that this forcing holds."""
        for water in (self.water, *self.habitats.values()):
            yield from (series for series in water if series is not None)
        if self.plankton is not None:
            yield self.plankton

    @property
    def has_plankton(self) -> bool:
        """Whether plankton is given."""
        return self.plankton is not None

    @property
    def span(self) -> tuple[float, float] | None:
        """The decimal years that every series covers; None if the forcing holds at all times."""
        spans = [series.span for series in self.all_series() if series.span is not None]
        if not spans:
            return None
        return max(span[0] for span in spans), min(span[1] for span in spans)

    def conditions(
        self, times: Array, habitats: Sequence[Habitat | None] = (None,), instant: bool = False
    ) -> Conditions:
        """The conditions in `habitats`: means between `times` (years), or values at them."""
        places = [h if h in self.habitats else None for h in habitats]
        waters = {h: self.water if h is None else self.habitats[h] for h in places}
        places = places if len(waters) > 1 else places[:1]

        def sampled(series: Series | None, default: float) -> Array:
            values = (series or Series.constant(default)).sample(times, instant)
            return values.reshape(len(values), -1)

        def by_habitat(values: Mapping[Habitat | None, Array]) -> Array:
            return np.stack(np.broadcast_arrays(*(values[place] for place in places)), axis=1)

        temperature = by_habitat({h: sampled(w.temperature, 0.0) for h, w in waters.items()})
        oxygen = by_habitat({h: sampled(w.oxygen, AIR_SATURATION) for h, w in waters.items()})
        plankton = sampled(self.plankton, 1.0)[:, np.newaxis]
        for climate in self.climates:
            warming, oxygen_left, plankton_left = climate.departures(times, instant)
            temperature = temperature + warming[:, None, None]
            oxygen = oxygen * oxygen_left[:, None, None]
            plankton = plankton * plankton_left[:, None, None]
        return Conditions(temperature, oxygen, plankton, self.plankton is not None)

    def map_series(self, change: Callable[[Series], Series]) -> Self:
        """This forcing with `change` applied to every series that it holds."""

        def changed(water: Water) -> Water:
            return Water(change(water.temperature), water.oxygen and change(water.oxygen))

        return replace(
            self,
            water=changed(self.water),
            plankton=self.plankton and change(self.plankton),
            habitats={habitat: changed(water) for habitat, water in self.habitats.items()},
        )


def _checked(name: str, time: Array, given: ArrayLike) -> Series:
    values = np.asarray(given, dtype=float)
    if values.shape not in ((), time.shape):
        raise InputError(f"{name} has {values.size} values for {time.size} years")
    low, high, unit = PLAUSIBLE[name]
    bad = values[~((values >= low) & (values <= high))]
    if bad.size:
        raise InputError(f"{name} = {bad[0]:g}: must be between {low:g} and {high:g} {unit}")
    return Series(time, np.broadcast_to(values, time.shape).copy())
