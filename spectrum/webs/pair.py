"""One consumer on one logistic resource: what the two published models have in common.

dR/dt = growth R (1 - R/capacity) - eaten C        dC/dt = (efficiency eaten - loss) C
eaten = attack R^hill / (1 + attack handling R^hill)
"""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from spectrum.errors import InputError
from spectrum.forcing.forcing import Forcing
from spectrum.settings import Section
from spectrum.webs.course import course_of
from spectrum.webs.cycles import Cycle, find_cycle
from spectrum.webs.equations import Array, RateTables
from spectrum.webs.integration import Solver, integrate
from spectrum.webs.values import by_temperature, celsius, in_order, one_each

_RECORDS = 2000
_NAMES = ("resource", "consumer")


class PairRates(NamedTuple):
    """The parameters of the pair's equations, each a number or an array along temperature."""

    growth: Any
    capacity: Any
    attack: Any
    handling: Any
    hill_exponent: Any
    efficiency: Any
    loss: Any


class Pair(ABC):
    """A consumer and its resource, whose rates depend on temperature."""

    settings: Section
    _time: ClassVar[str] = "1"
    _per_time: ClassVar[str] = "1"

    @abstractmethod
    def _rates(self, temperature: Array) -> PairRates: ...

    def __repr__(self) -> str:
        given = ", ".join(f"{key}={value!r}" for key, value in self.settings.given().items())
        return f"{type(self).__name__}({given})"

    def rates(self, temperature: ArrayLike) -> xr.Dataset:
        """The rates at one `temperature` (degC) or along a list of them."""
        temperature = celsius(temperature)
        rates, per_time = self._rates(temperature), self._per_time
        return by_temperature(
            temperature,
            {
                "growth": (rates.growth, "intrinsic growth rate of the resource", per_time),
                "capacity": (rates.capacity, "carrying capacity of the resource", "1"),
                "attack": (rates.attack, "attack rate", per_time),
                "handling": (rates.handling, "handling time", self._time),
                "hill_exponent": (rates.hill_exponent, "exponent of the response", "1"),
                "efficiency": (rates.efficiency, "consumer made per resource killed", "1"),
                "loss": (rates.loss, "metabolism and mortality of the consumer", per_time),
            },
        )

    def equilibrium(self, temperature: ArrayLike) -> xr.Dataset:
        """The equilibrium and its stability at one `temperature` (degC) or along a list of them.

        Where the consumer cannot persist, the resource is at its capacity and the measures of
        coexistence are NaN. Where `regime` is 'cycle', the equilibrium is unstable.
        """
        temperature = celsius(temperature)
        growth, capacity, attack, handling, hill, efficiency, loss = self._rates(temperature)
        searching = 1 - loss * handling / efficiency
        searching = np.where(searching > 0, searching, np.nan)
        resource = (loss / (attack * efficiency * searching)) ** (1 / hill)
        coexist = resource < capacity
        room = np.where(coexist, 1 - resource / capacity, np.nan)
        ratio = efficiency * growth * room / loss
        trace = growth * (2 * room - 1 - hill * searching * room)
        determinant = hill * searching * loss * growth * room
        discriminant = trace**2 - 4 * determinant
        stability = -(trace + np.sqrt(np.maximum(discriminant, 0))) / 2
        frequency = np.sqrt(np.maximum(-discriminant, 0)) / 2
        regime = np.select(
            [~coexist, stability <= 0, discriminant < 0], ["extinct", "cycle", "focus"], "node"
        )
        return_time = 1 / np.where(stability > 0, stability, np.nan)
        return by_temperature(
            temperature,
            {
                "resource": (np.where(coexist, resource, capacity), "resource biomass", "1"),
                "consumer": (np.where(coexist, ratio * resource, 0.0), "consumer biomass", "1"),
                "biomass_ratio": (ratio, "consumer over resource biomass, C:R", "1"),
                "interaction_strength": (
                    capacity / resource,
                    "resource without the consumer over resource with it, B_CR",
                    "1",
                ),
                "stability": (stability, "minus the eigenvalues' top real part", self._per_time),
                "angular_frequency": (frequency, "the eigenvalues' imaginary part", self._per_time),
                "return_time": (return_time, "time for a disturbance to decay by e", self._time),
                "regime": (regime, "extinct, node, focus or cycle", "1"),
            },
        )

    def limit_cycle(self, temperature: ArrayLike) -> xr.Dataset:
        """The extremes and period of the cycle at `temperature` (degC); NaN where there is none."""
        temperature = celsius(temperature)
        cycles = np.full((temperature.size, len(Cycle._fields)), np.nan)
        for cycle, degrees in zip(cycles, temperature.reshape(-1, 1), strict=True):
            centre = self.equilibrium(degrees[0])
            if centre.regime == "cycle":
                cycle[:] = find_cycle(
                    self._system(degrees), float(centre.resource), float(centre.consumer)
                )
        return by_temperature(
            temperature,
            {
                name: (
                    values.reshape(temperature.shape),
                    name.replace("_", " ") + " of the limit cycle",
                    self._time if name == "period" else "1",
                )
                for name, values in zip(Cycle._fields, cycles.T, strict=True)
            },
        )

    def simulate(
        self,
        duration: float,
        temperature: float | Forcing,
        *,
        biomass: ArrayLike | None = None,
        start: float | None = None,
        time_unit: float = 1.0,
        **solver: Any,
    ) -> xr.Dataset:
        """Run for `duration` at a constant `temperature` (degC) or under a forcing.

        `biomass` is the starting (resource, consumer): by default a half and a twentieth of the
        capacity. A forcing is read from the decimal year `start` (default: its first), and one
        unit of the model's time lasts `time_unit` years. `solver` takes `interval`, `method`,
        `tolerance` and `extinction_threshold`.
        """
        if self._time == "year" and time_unit != 1:
            raise InputError("this model's rates are per year, so time_unit must be 1")
        course = course_of(temperature, duration, start, time_unit)
        if biomass is None:
            biomass = self._rates(course.left[0]).capacity * np.array([0.5, 0.05])
        return integrate(
            self._system(course.table()),
            course,
            Solver.parse({"interval": course.duration / _RECORDS, **solver}),
            _NAMES,
            one_each("biomass", in_order("biomass", biomass, _NAMES), 2),
            np.zeros(0),
            time_label=self._time,
        ).assign_attrs(model=repr(self))

    def _system(self, temperatures: Array) -> RateTables:
        rates = PairRates(*np.broadcast_arrays(temperatures, *self._rates(temperatures))[1:])
        zero, one = np.zeros_like(temperatures), np.ones_like(temperatures)
        resource = [rates.growth, rates.capacity, zero, rates.hill_exponent]
        consumer = [zero, one, rates.loss, one]
        link = [rates.attack, rates.attack * rates.handling, rates.efficiency]
        return RateTables(
            temperatures,
            species=np.ascontiguousarray(np.transpose([resource, consumer])),
            links=np.ascontiguousarray(np.transpose([link])),
            predator=np.array([1]),
            prey=np.array([0]),
            producer=np.array([True, False]),
            interference=np.zeros(2),
        )
