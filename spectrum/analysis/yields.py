"""Equilibrium yield and spawning biomass against fishing mortality, and the maximum yield."""

import itertools
import warnings
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike
from scipy.optimize import minimize_scalar

from spectrum.analysis.equilibria.equilibrium import converged, first_guess
from spectrum.analysis.equilibria.held import Held
from spectrum.community.community import Community
from spectrum.engine.names import Field
from spectrum.engine.state import State
from spectrum.errors import InputError, SimulationError, SpectrumWarning, suggestion
from spectrum.forcing.forcing import Forcing
from spectrum.forcing.series import Array
from spectrum.output.dataset import labels
from spectrum.output.variables import VARIABLES
from spectrum.simulation.run import inputs_of
from spectrum.simulation.scenario.settings import RunSettings

USUAL_MORTALITIES = np.array(
    [
        0.02,
        0.04,
        0.07,
        0.1,
        0.15,
        0.2,
        0.25,
        0.3,
        0.4,
        0.5,
        0.65,
        0.8,
        1,
        1.25,
        1.5,
        2,
        2.5,
        3,
        4,
        6,
        10,
    ]
)
"""1/year."""

_COLLAPSED = 0.01
"""A stock has collapsed below this share of its spawning biomass without fishing."""
_POINTS = {
    "msy": ("species_catch", "Maximum sustainable yield"),
    "f_msy": ("fishing_mortality", "F that gives the maximum sustainable yield"),
    "ssb_msy": ("spawning_biomass", "Spawning biomass at that F"),
    "ssb_unfished": ("spawning_biomass", "Spawning biomass at F = 0"),
    "f_collapse": ("fishing_mortality", "Lowest of the F that leaves under 1 % of that"),
}
"""Each reference point, with a variable that has its unit."""


class _Stock(NamedTuple):
    catch: float
    spawners: float
    state: State


def yield_curves(
    community: Community | None = None,
    forcing: Forcing | None = None,
    *,
    species: Collection[str] | None = None,
    mortality: ArrayLike | None = None,
    warming: ArrayLike = (),
    oxygen_loss: ArrayLike = (),
    settings: Mapping[str, Any] | None = None,
    year: float | None = None,
) -> xr.Dataset:
    """Each species' equilibrium `yield` and `spawning_biomass` against its `F`, with its MSY.

    One of `species` (default: all) at a time is fished with its own selectivity, at each
    `mortality` (1/year; default: 0 to 10), while the others are fished as the community has it.
    `msy`, `f_msy` and `ssb_msy` are NaN if the yield has no peak among those.

    The dimension `climate` has the baseline, each `warming` (degC), each `oxygen_loss` (a share),
    and each pair of the two. The other arguments are those of `steady_state`.
    """
    inputs = inputs_of(community, forcing, None, settings, None)
    return curves_of(*inputs, species, mortality, warming, oxygen_loss, year)


def curves_of(
    community: Community,
    forcing: Forcing,
    settings: RunSettings,
    species: Collection[str] | None,
    mortality: ArrayLike | None,
    warming: ArrayLike,
    oxygen_loss: ArrayLike,
    year: float | None,
) -> xr.Dataset:
    """`yield_curves` of inputs that are already put together."""
    names = (
        [species] if isinstance(species, str) else list(dict.fromkeys(species or community.names))
    )
    for name in set(names) - set(community.names):
        raise InputError(f"unknown species '{name}'; {suggestion(name, community.names)}")
    rates = np.unique(np.append(USUAL_MORTALITIES if mortality is None else mortality, 0.0))
    if len(rates) < 3 or rates[0] < 0 or not np.isfinite(rates).all():
        raise InputError("mortality must list two or more values of F above zero, and none below")
    climates = dict(_climates(warming, oxygen_loss))
    waters = [forcing.with_trend(**x, shape="step") if x else forcing for x in climates.values()]
    baseline = Held.of(community, forcing, settings, None, year)
    # The species keep the recruitment and the growth that they have in the baseline.
    community = baseline.place.community
    rows, problems = [], []
    for (climate, water), name in itertools.product(zip(climates, waters, strict=True), names):
        fished = community.with_settings({"fishing": {"mortality": {name: 0.0}}})
        rows.append(row := _curve(Held.of(fished, water, settings, None, year), name, rates))
        where = f"'{name}'" + f" ({climate})" * (len(climates) > 1)
        problems += [f"{where} {problem}" for problem in _problems(row, rates)]
    for problem in problems:
        warnings.warn(problem, SpectrumWarning, stacklevel=3)

    def variable(key: str, like: str, meaning: str) -> xr.Variable:
        values = np.array([row[key] for row in rows])
        values = values.reshape(len(climates), len(names), *values.shape[1:])
        units = VARIABLES[like].attributes(community.per_area)["units"]
        dimensions = ("climate", "species", "F")[: values.ndim]
        return xr.Variable(dimensions, values, {"long_name": meaning, "units": units})

    meanings = {
        "yield": ("species_catch", "Yield"),
        "spawning_biomass": ("spawning_biomass", "Spawning biomass"),
    }
    return xr.Dataset(
        {key: variable(key, *about) for key, about in {**meanings, **_POINTS}.items()},
        {
            "climate": labels("climate", list(climates), "Climate"),
            "species": labels("species", names, "Species"),
            "F": ("F", rates, {"long_name": "F of fully selected fish", "units": "year-1"}),
        },
        {"comment": "\n".join(baseline.notes)},
    )


def as_table(curves: xr.Dataset, names: Collection[str]) -> pd.DataFrame:
    """The variables `names` of `yield_curves` as columns, with their units in the headers."""
    table = curves[list(names)].to_dataframe().reset_index()
    units = {name: curves[name].attrs.get("units") for name in table.columns}
    return table.rename(columns={name: f"{name} ({unit})" for name, unit in units.items() if unit})


def reference_points(curves: xr.Dataset) -> pd.DataFrame:
    """MSY and the other reference points, a row for each climate and species."""
    return as_table(curves, _POINTS)


def _climates(warming: Any, oxygen_loss: Any) -> Iterator[tuple[str, dict[str, float]]]:
    degrees, shares = ([0.0, *np.atleast_1d(x).astype(float)] for x in (warming, oxygen_loss))
    for loss, warmer in itertools.product(shares, degrees):
        words = [f"{warmer:+g} °C"] * bool(warmer) + [f"{-100 * loss:+g} % oxygen"] * bool(loss)
        change = {"warming": float(warmer), "oxygen_loss": float(loss)} if words else {}
        yield ", ".join(words) or "baseline", change


def _curve(held: Held, name: str, rates: Array) -> dict[str, Any]:
    """The yields and spawners of one species at `rates`, and its reference points."""
    community, system = held.place.community, held.system
    gears = community.fishing.in_use(community.species).values()
    own = np.array([gear.share is not None and gear.species == (name,) for gear in gears])
    row = community.names.index(name)

    def at(rate: float, near: State) -> _Stock:
        fished = replace(system, effort=np.where(own, rate, system.effort))
        try:
            state = converged(fished, near, held.absent).state
        except SimulationError:
            return _Stock(np.nan, np.nan, near)
        catch, spawners = fished.look(state, Field.CATCH, Field.SPAWNING_BIOMASS)
        return _Stock(catch[row].sum(), spawners[row].sum(), state)

    stocks = [at(0.0, first_guess(held))]
    for rate in rates[1:]:
        stocks.append(stocks[-1] if stocks[-1].spawners == 0 else at(rate, stocks[-1].state))
    catch, spawners = np.array([stock[:2] for stock in stocks]).T
    collapsed = rates[spawners < _COLLAPSED * spawners[0]]
    found = dict.fromkeys(_POINTS, np.nan) | {"yield": catch, "spawning_biomass": spawners}
    found |= {"ssb_unfished": spawners[0], "f_collapse": min(collapsed, default=np.nan)}
    if 0 < (peak := int(np.nan_to_num(catch).argmax())) < len(rates) - 1:
        best = minimize_scalar(
            lambda rate: -np.nan_to_num(at(rate, stocks[peak].state).catch),
            bounds=rates[[peak - 1, peak + 1]],
            options={"xatol": 2e-3 * rates[peak]},
        )
        rate = best.x if -best.fun > catch[peak] else rates[peak]
        top = at(rate, stocks[peak].state)
        found |= {"msy": top.catch, "f_msy": rate, "ssb_msy": top.spawners}
    return found


def _problems(curve: Mapping[str, Any], rates: Array) -> Iterator[str]:
    if len(failed := rates[np.isnan(curve["yield"])]):
        yield f"gave no equilibrium at {len(failed)} values of F, as {failed[0]:g}"
    if curve["ssb_unfished"] == 0:
        yield "dies out even without fishing"
    elif np.isnan(curve["msy"]):
        yield f"has no MSY: its yield does not fall up to F = {rates[-1]:g}"
