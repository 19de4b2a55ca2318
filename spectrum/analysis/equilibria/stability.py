"""The leading eigenvalues of an equilibrium, with activity free or frozen."""

import json
from collections.abc import Sequence
from typing import Any, Literal, TypeAlias, get_args

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from spectrum.analysis.equilibria.modes import Modes, leading_modes
from spectrum.analysis.equilibria.newton import residual
from spectrum.analysis.equilibria.system import System
from spectrum.engine.names import Mode
from spectrum.errors import InputError, suggestion
from spectrum.forcing.forcing import FIELDS_OF, Conditions
from spectrum.forcing.water import Depths, Extent
from spectrum.output.stored_settings import community_of
from spectrum.simulation.model import Model
from spectrum.simulation.restart import Restart
from spectrum.simulation.scenario.scenario import FilePath

Activity: TypeAlias = Literal["free", "frozen"]

MOST_MODES = 100

_STILL_STEADY = 1e-6


def stability(
    equilibrium: xr.Dataset | FilePath,
    *,
    activity: Activity = "free",
    modes: int = 4,
) -> xr.Dataset:
    """The slowest `modes` of a result of `steady_state`, or of its file.

    They are those of the model as it is stepped, with the result's scheme and time step. With
    `activity="frozen"` each class keeps the preferred activity that it has at the equilibrium.
    """
    frozen = is_frozen(activity)
    if not (isinstance(modes, int | np.integer) and 1 <= modes <= MOST_MODES):
        raise InputError(f"modes = {modes}: must be a whole number from 1 to {MOST_MODES}")
    stored = Restart.of(equilibrium)
    result, time = stored.result, stored.settings["time"]
    name = "this result" if isinstance(equilibrium, xr.Dataset) else stored.name
    if "conditions" not in result.attrs:
        raise InputError(f"{name} is no equilibrium; find one with steady_state(restart=...)")
    conditions = _from_text(result.attrs["conditions"], bool(result.attrs["plankton_given"]))
    model = Model(community_of(result), time["steps_per_year"], time["scheme"])
    state, baseline = stored.snapshot(model, result.sizes["habitat"])
    system = System.of(model, conditions, baseline, model.effort(np.zeros(1), instant=True))
    if residual(system, state) > _STILL_STEADY:
        raise InputError(f"{name} was changed and is no longer steady; run steady_state on it")
    if frozen:
        system = system.with_options(mode=Mode.FIXED)
    found = leading_modes(system, state, modes)
    return xr.Dataset(mode_variables(found, model.community.names), attrs={"activity": activity})


def as_text(conditions: Conditions) -> str:
    """`conditions` as JSON: temperature, oxygen and plankton, and then all that has depths."""
    temperature, oxygen, plankton, _, depths, *_ = conditions
    more = {name: x for name, x in conditions.arrays().items() if name not in FIELDS_OF}
    stored = [temperature, oxygen, plankton, *([depths, more] if depths else [])]
    return json.dumps(stored, default=np.ndarray.tolist)


def _from_text(text: str, plankton_given: bool) -> Conditions:
    stored = json.loads(text)
    temperature, oxygen, plankton = map(np.array, stored[:3])
    conditions = Conditions(temperature, oxygen, plankton, plankton_given)
    if len(stored) == 3:
        return conditions
    (usual, whole, *levels), more = stored[3:]
    depths = Depths(Extent(*np.array(usual)), Extent(*np.array(whole)), *map(np.array, levels))
    arrays: dict[str, Any] = {name: np.array(x) for name, x in more.items()}
    return conditions._replace(depths=depths, **arrays)


def is_frozen(activity: Activity) -> bool:
    """Whether `activity` is "frozen" and not "free". Anything else is refused."""
    if activity not in get_args(Activity):
        hint = suggestion(str(activity), get_args(Activity))
        raise InputError(f"unknown activity '{activity}'; {hint}")
    return activity == "frozen"


def variable(dims: str | Sequence[str], values: ArrayLike, units: str, meaning: str) -> xr.Variable:
    """A variable with its CF attributes."""
    return xr.Variable(dims, values, {"units": units, "long_name": meaning})


def time_scales(leading: ArrayLike, dims: str | Sequence[str] = ()) -> dict[str, xr.Variable]:
    """`stable`, `return_time` and `period` from the `leading` eigenvalue (1/year)."""
    real, imaginary = np.real(leading), np.imag(leading)
    with np.errstate(divide="ignore"):
        return_time = np.where(real >= 0, np.inf, np.divide(-1, real))
        period = np.where(imaginary > 0, np.divide(2 * np.pi, imaginary), np.nan)
    return {
        "stable": variable(dims, ~np.greater(real, 0), "1", "Whether small disturbances die away"),
        "return_time": variable(dims, return_time, "year", "Time in which they fall by a factor e"),
        "period": variable(dims, period, "year", "Period with which they oscillate"),
    }


def mode_variables(modes: Modes, names: Sequence[str]) -> dict[str, xr.Variable]:
    """`modes` of a community with the species `names`. With no fish there is one, of NaN."""
    values = modes.eigenvalues if len(modes.eigenvalues) else np.array([modes.leading])
    species = np.array([names[i] for i in modes.species] or [""], dtype=object)
    return {
        "eigenvalue_real": variable("mode", values.real, "year-1", "Growth rate of the mode"),
        "eigenvalue_imag": variable("mode", values.imag, "year-1", "Its angular frequency"),
        "mode_species": xr.Variable(
            "mode", species, {"long_name": "Species that it moves most"}, {"dtype": "S1"}
        ),
        **time_scales(modes.leading),
    }
