"""A community under constant conditions, as a map from one state to the next."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from spectrum.engine.engine import Engine
from spectrum.engine.names import DepthChoice, Driver, Field, Mode, Stock
from spectrum.engine.state import Plan, Recorded, State
from spectrum.forcing.forcing import Conditions
from spectrum.forcing.series import Array
from spectrum.physiology.budgets import TINY, Number
from spectrum.simulation.drivers import Baseline
from spectrum.simulation.model import Model

Mask = NDArray[np.bool_]

_SAMPLES = 50
_LOOK = Plan(np.zeros(1, dtype=bool), np.zeros(1, dtype=np.int64), np.ones(1))


@dataclass(frozen=True, eq=False)
class System:
    """The model's own step, with its drivers and fishing effort held. States have one cell."""

    model: Model
    engine: Engine
    drivers: dict[Driver, Number]
    effort: Array

    @classmethod
    def of(cls, model: Model, conditions: Conditions, baseline: Baseline, effort: Array) -> Self:
        """`model`, adapted to `baseline`, under `conditions` and `effort` of a single step."""
        drivers, _ = model.drivers(conditions, baseline, np.zeros(1, dtype=bool))
        return cls(model, model.engine, drivers, effort)

    @property
    def step(self) -> float:
        """The length of a step, years."""
        return float(self.engine.blueprint.options["step"])

    @property
    def mode(self) -> Mode:
        """How the preferred activity is set."""
        return Mode(self.engine.blueprint.options["mode"])

    @cached_property
    def occupiable(self) -> Mask:
        """(species, class): where a species can be."""
        return self.engine.blueprint.occupiable > 0

    @cached_property
    def mass(self) -> Array:
        """(class): the biomass (g m-2) of a unit of number density."""
        grid = self.model.grid
        return np.asarray((grid.weight * grid.width)[grid.fish])

    @cached_property
    def capacities(self) -> dict[str, Array]:
        """(class of the full grid): each resource's capacity, or 0 where it can hold none."""
        resources = self.engine.blueprint.resources
        levels = np.array(self.drivers[Driver.RESOURCE_CAPACITY], ndmin=4).max(axis=(0, 1, 3))
        return {
            name: level * (np.arange(len(one.capacity)) < one.classes) * one.capacity
            for (name, one), level in zip(
                resources.items(), np.broadcast_to(levels, len(resources)), strict=True
            )
        }

    @property
    def chooses_depth(self) -> bool:
        """Whether the preference for depths ever changes."""
        layers, options = self.engine.blueprint.layers, self.engine.blueprint.options
        chooses = options["depth_choice"] <= DepthChoice.PRODUCTION
        return bool(layers and chooses and options["depth_rate"])

    @property
    def adapts(self) -> bool:
        """Whether the preferred activity ever changes."""
        if self.mode in (Mode.ADAPTIVE, Mode.LITERAL):
            return bool(np.any(self.drivers[Driver.ADAPTATION]))
        return self.mode != Mode.FIXED

    def with_options(self, **options: float) -> Self:
        """This system with another `step` (years) or activity `mode`."""
        blueprint = self.engine.blueprint
        changed = replace(blueprint, options={**blueprint.options, **options})
        return replace(self, engine=Engine(changed))

    def steps_in(self, years: float) -> int:
        """The number of steps nearest to `years`, and at least one."""
        return max(round(years / self.step), 1)

    def take(self, state: State, plan: Plan) -> tuple[State, Recorded]:
        """The state after the steps of `plan`, and its records."""
        return self.engine.advance(state, self.drivers, self.effort, plan, batched=False)

    def advance(self, state: State, steps: int = 1) -> State:
        """The state after `steps` steps."""
        return self.take(state, Plan.silent(steps))[0]

    def course(self, state: State, steps: int) -> tuple[State, Array]:
        """The state after `steps` steps, and the biomass (step, species) before each."""
        plan = Plan(
            np.ones(steps, dtype=bool), np.arange(steps), np.ones(steps), summed=(Field.BIOMASS,)
        )
        state, recorded = self.take(state, plan)
        return state, recorded.summed[Field.BIOMASS][:, 0]

    def mean_state(self, state: State, steps: int) -> State:
        """The mean of the states in the next `steps` steps."""
        # A few samples do for the layers' arrays, which the step records only as means over depth.
        pieces = min(steps, _SAMPLES) if self.engine.blueprint.layers else 1
        fields = (Field.DENSITY, Field.PREFERRED, Field.ACTIVITY)
        always = np.ones(steps // pieces, dtype=bool)
        slot = np.zeros(len(always), dtype=np.int64)
        plan = Plan(always, slot, always / len(always), fields, resources=True)
        means = []
        for _ in range(pieces):
            state, recorded = self.take(state, plan)
            density, preferred, activity = (recorded.by_class[field][0] for field in fields)
            if self.engine.blueprint.layers:
                means.append(state._replace(density=density))
            else:
                resources = {name: values[0] for name, values in recorded.resources.items()}
                means.append(State(density, preferred, activity, resources))
        mean = means[0].map(lambda *arrays: np.mean(arrays, axis=0), *means[1:])
        return mean if self.adapts else mean._replace(preferred=state.preferred)

    def look(self, state: State, *fields: Field) -> list[Array]:
        """The rates `fields` (species, class) in `state`."""
        by_class = self.take(state, replace(_LOOK, by_class=fields))[1].by_class
        return [by_class[field][0, 0] for field in fields]

    def stocks(self, state: State) -> dict[Stock, Array]:
        """The eggs and recruits (species) in `state`, m-2 year-1."""
        return {kind: values[0, 0] for kind, values in self.take(state, _LOOK)[1].stocks.items()}

    def biomass(self, state: State) -> Array:
        """(species), g m-2."""
        return np.asarray(state.density[0] @ self.mass)

    def shares(self, state: State) -> Array:
        """(species, class): the share of its species' biomass that each class holds."""
        total = np.maximum(self.biomass(state), TINY)
        return np.asarray(state.density[0] * self.mass / total[:, np.newaxis])


class Coordinates:
    """Some entries of a state as a vector of order one; the others stay as in `origin`.

    A density counts relative to its own, or if more, to `floor` times that of a full class.
    """

    def __init__(self, system: System, origin: State, free: State, floor: float = 1.0) -> None:
        self._shapes = {name: array.shape for name, array in origin.arrays().items()}
        self._origin = self._joined(origin)
        self._ends = np.cumsum([array.size for array in origin.arrays().values()])[:-1]
        self._free = np.flatnonzero(self._joined(free))
        shares = origin.map(np.ones_like)
        density = np.maximum(origin.density, floor * _below(origin.density, system.mass))
        resources = {
            name: np.maximum(origin.resources[name], floor * capacity)
            for name, capacity in system.capacities.items()
        }
        scale = self._joined(shares._replace(density=density, resources=resources))
        self._scale = np.maximum(scale[self._free], 1e-100)
        unbounded = dict.fromkeys(["density", *resources], np.array(np.inf))
        self._most = self._joined(State.of(shares.arrays() | unbounded))[self._free]

    def vector(self, state: State) -> Array:
        """The coordinates of `state`."""
        return np.asarray(self._joined(state)[self._free] / self._scale)

    def state(self, vector: Array) -> State:
        """The nearest possible state to `vector`."""
        values = self._origin.copy()
        values[self._free] = np.clip(vector * self._scale, 0.0, self._most)
        return self._split(values)

    def change(self, vector: NDArray[np.inexact]) -> State:
        """The change of state that a change of coordinates stands for."""
        values = np.zeros(len(self._origin), dtype=vector.dtype)
        values[self._free] = vector * self._scale
        return self._split(values)

    def _split(self, values: Array) -> State:
        parts = zip(self._shapes.items(), np.split(values, self._ends), strict=True)
        return State.of({name: part.reshape(shape) for (name, shape), part in parts})

    def _joined(self, state: State) -> Array:
        arrays = state.arrays()
        return np.concatenate(
            [np.broadcast_to(arrays[name], shape).ravel() for name, shape in self._shapes.items()]
        )


def _below(density: Array, mass: Array) -> Array:
    """The density at which a class would hold as much biomass as the fullest smaller one."""
    return np.asarray(np.maximum.accumulate(density * mass, axis=-1) / mass)
