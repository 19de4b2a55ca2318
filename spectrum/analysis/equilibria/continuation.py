"""Follow an equilibrium along temperature, oxygen or any setting, and find where it changes."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from spectrum.analysis.equilibria.equilibrium import baseline_guess, converged, first_guess
from spectrum.analysis.equilibria.held import Held
from spectrum.analysis.equilibria.modes import leading_modes
from spectrum.analysis.equilibria.stability import Activity, is_frozen, time_scales, variable
from spectrum.community.community import Community
from spectrum.engine.names import Mode
from spectrum.engine.state import State
from spectrum.errors import InputError, SimulationError, SpectrumWarning
from spectrum.forcing.forcing import FIELDS_OF, Forcing
from spectrum.forcing.series import Array
from spectrum.output.variables import VARIABLES
from spectrum.simulation.run import inputs_of


class _Point(NamedTuple):
    value: float
    state: State | None
    """None where no equilibrium was found."""
    biomass: Array
    residual: float
    leading: complex

    def differences(self, later: "_Point", names: list[str]) -> Iterator[tuple[str, str]]:
        """What happens between this point and a `later` one, and to which species."""
        if (self.leading.real > 0) != (later.leading.real > 0):
            yield "turns unstable" if later.leading.real > 0 else "turns stable", ""
        for name, before, after in zip(names, self.biomass > 0, later.biomass > 0, strict=True):
            if before != after:
                yield "loses a species" if before else "gains a species", name


def follow(
    parameter: str,
    values: ArrayLike,
    community: Community | None = None,
    forcing: Forcing | None = None,
    *,
    settings: Mapping[str, Any] | None = None,
    activity: Activity = "free",
    tolerance: float = 0.01,
) -> xr.Dataset:
    """The equilibrium and its leading eigenvalue at each of `values` of `parameter`, in order.

    `parameter` is "temperature" (degC) or "oxygen" (kPa), to which the community does not adapt,
    or any dotted setting, such as "climate.warming" or "activity.rate". The other arguments are
    those of `steady_state`. With `activity="frozen"`, each class keeps its baseline preference.

    Where stability or the list of species differs between two values, the `transition` is located
    to within `tolerance` times their distance.
    """
    path = _checked(values)
    if not 1e-9 <= tolerance <= 1:
        raise InputError(f"tolerance = {tolerance}: must be between 1e-9 and 1")
    held_at = _holder(parameter, community, forcing, settings or {})
    # A value that is out of range is refused before any work is spent.
    ends = [held_at(value) for value in (path[0], path[-1])]
    names = ends[0].place.model.community.names
    branch = _Branch(held_at, is_frozen(activity), names)
    points: list[_Point] = []
    for value in path:
        points.append(branch.at(value, next((p for p in points[::-1] if p.state), None)))
    if lost := [f"{point.value:g}" for point in points if point.state is None]:
        warnings.warn(
            f"found no equilibrium at {parameter} = {', '.join(lost)}",
            SpectrumWarning,
            stacklevel=2,
        )
    transitions = [
        transition
        for start, end in pairwise(point for point in points if point.state)
        for transition in branch.transitions(start, end, tolerance * abs(end.value - start.value))
    ]
    result = _dataset(points, transitions, ends[0].place.model.community)
    return result.assign_attrs(parameter=parameter, activity=activity)


class _Branch:
    """Finds each equilibrium from its neighbour."""

    def __init__(self, held_at: Callable[[float], Held], frozen: bool, names: list[str]) -> None:
        self._held_at, self._frozen, self._names = held_at, frozen, names
        self._baseline: tuple[Community, State] | None = None

    def at(self, value: float, near: _Point | None) -> _Point:
        held = self._held_at(value)
        system, guess = held.system, near.state if near else None
        if guess is None or system.engine.blueprint.shapes != {
            name: array.shape[1:] for name, array in guess.arrays().items()
        }:
            guess = first_guess(held)
        try:
            if self._frozen or not system.adapts:
                system = system.with_options(mode=Mode.FIXED)
                guess = guess._replace(preferred=self._baseline_state(held).preferred)
            state, residual, _ = converged(system, guess, held.absent)
            leading = leading_modes(system, state, count=2).leading
        except SimulationError:
            return _Point(
                value, None, np.full(len(self._names), np.nan), np.nan, complex(np.nan, np.nan)
            )
        return _Point(value, state, system.biomass(state), residual, leading)

    def transitions(
        self, start: _Point, end: _Point, tolerance: float
    ) -> Iterator[tuple[float, str, str]]:
        """Where the two points come to differ, by bisection."""
        changes = list(start.differences(end, self._names))
        halfway = (start.value + end.value) / 2
        if changes and abs(end.value - start.value) > tolerance:
            middle = self.at(halfway, start)
            if middle.state:
                yield from self.transitions(start, middle, tolerance)
                yield from self.transitions(middle, end, tolerance)
                return
        yield from ((halfway, kind, name) for kind, name in changes)

    def _baseline_state(self, held: Held) -> State:
        community = held.place.model.community
        if self._baseline is None or self._baseline[0] != community:
            found = converged(held.under(held.usual), baseline_guess(held), held.absent)
            self._baseline = community, found.state
        return self._baseline[1]


def _checked(values: ArrayLike) -> list[float]:
    try:
        path = np.array(values, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        raise InputError(f"values must be numbers, not {values!r}") from None
    steps = np.diff(path)
    monotonic = (steps > 0).all() or (steps < 0).all()
    if path.ndim != 1 or not path.size or not np.isfinite(path).all() or not monotonic:
        raise InputError("values must be a rising or a falling list of finite numbers")
    return list(path.tolist())


def _holder(
    parameter: str,
    community: Community | None,
    forcing: Forcing | None,
    settings: Mapping[str, Any],
) -> Callable[[float], Held]:
    """A function that gives the community and its conditions at a value of `parameter`."""
    if parameter not in ("temperature", "oxygen"):
        if "." not in parameter:
            raise InputError(
                f"cannot follow '{parameter}'; give 'temperature', 'oxygen' or a dotted setting, "
                "such as 'climate.warming' or 'activity.rate' (κ)"
            )
        return lambda value: Held.of(
            *inputs_of(community, forcing, None, {**settings, parameter: value}, None)
        )
    held = Held.of(*inputs_of(community, forcing, None, settings, None))
    if not getattr(held.place.model.community.physiology, parameter):
        raise InputError(f"{parameter} has no effect until physiology.{parameter} = true")

    def in_water(value: float) -> Held:
        Forcing.constant(**{parameter: value})  # Refuses water that cannot be.
        # Habitats and layers keep their distance from the resource's water.
        now = held.conditions.arrays()
        least = 0.0 if parameter == "oxygen" else -np.inf
        moved = {
            name: np.maximum(now[name] - now[parameter][:, :1] + value, least)
            for name in now.keys() & FIELDS_OF[parameter]
        }
        return replace(held, conditions=held.conditions.with_arrays(moved))

    return in_water


def _dataset(
    points: list[_Point], transitions: list[tuple[float, str, str]], community: Community
) -> xr.Dataset:
    biomass = np.array([point.biomass for point in points])
    leading = np.array([point.leading for point in points])
    residual = np.array([point.residual for point in points])
    scales, per_area = time_scales(leading, "value"), community.per_area
    scales["stable"].values &= np.isfinite(residual)
    where, kind, species = ([row[k] for row in transitions] for k in range(3))
    return xr.Dataset(
        {
            "species_biomass": (
                ("value", "species"),
                biomass,
                VARIABLES["species_biomass"].attributes(per_area),
            ),
            "total_biomass": (
                "value",
                biomass.sum(axis=1),
                VARIABLES["total_biomass"].attributes(per_area),
            ),
            "residual": variable(
                "value", residual, "year-1", "Fastest relative change that is left"
            ),
            "eigenvalue_real": variable("value", leading.real, "year-1", "Leading growth rate"),
            "eigenvalue_imag": variable("value", leading.imag, "year-1", "Its angular frequency"),
            **scales,
            "transition_value": ("transition", np.array(where, dtype=float)),
            "transition_kind": ("transition", np.array(kind, dtype=str)),
            "transition_species": ("transition", np.array(species, dtype=str)),
        },
        {"value": [point.value for point in points], "species": community.names},
    )
