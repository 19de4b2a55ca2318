"""The end of a run as variables of its result, from which another run can go on."""

import json
from dataclasses import dataclass
from os import PathLike
from typing import Any, Self

import numpy as np
import xarray as xr

from spectrum.engine.engine import State
from spectrum.errors import InputError
from spectrum.output.files import check_format, open_result
from spectrum.simulation.drivers import Baseline
from spectrum.simulation.model import Model, Snapshot

_CLASSES = ("species", "size")
STATE_VARIABLES = {
    "restart_density": (_CLASSES, "g-1 m-2", "Number density at the end"),
    "restart_preferred_activity": (_CLASSES, "1", "Preferred activity at the end"),
    "restart_activity": (_CLASSES, "1", "Activity in the last step"),
    "restart_resource_density": (
        ("resource_size",),
        "g-1 m-2",
        "Number density of the resource at the end",
    ),
}
"""Dimensions, units and meaning of the fields of `State`, in order."""
BASELINE_VARIABLES = {
    "baseline_temperature": (("habitat",), "degC", "Temperature that the community is adapted to"),
    "baseline_warm_season": (("habitat",), "K", "Warmest season above the baseline temperature"),
    "baseline_plankton": (
        (),
        "g m-2",
        "Plankton that the community is adapted to (1 if none is given)",
    ),
}
"""The same for `Baseline`."""


def restart_variables(snapshot: Snapshot, per_area: bool = True) -> dict[str, xr.Variable]:
    """The snapshot of one place as variables."""
    temperature, warm_season, plankton = snapshot.baseline
    values = [
        *(array[0] for array in snapshot.state),
        temperature[:, 0],
        warm_season[:, 0],
        plankton[0, 0],
    ]
    variables = {}
    for (name, (dimensions, units, meaning)), array in zip(
        {**STATE_VARIABLES, **BASELINE_VARIABLES}.items(), values, strict=True
    ):
        units = units if per_area or name in BASELINE_VARIABLES else units.removesuffix(" m-2")
        variables[name] = xr.Variable(
            dimensions, array, {"units": units, "long_name": meaning}, {"_FillValue": None}
        )
    return variables


def clock_attribute(clock: tuple[float, int, int] | None) -> dict[str, str]:
    """The attribute that says when a state is: origin, steps a year and next step, or timeless."""
    return {"restart_clock": json.dumps(clock)}


@dataclass(frozen=True, eq=False)
class Restart:
    """Where an earlier run ended, or an equilibrium."""

    name: str
    result: xr.Dataset

    @classmethod
    def of(cls, source: xr.Dataset | str | PathLike[str]) -> Self:
        """From a result, or the path of one."""
        if isinstance(source, xr.Dataset):
            name, result = "the restart", source
            check_format(result, name)
        else:
            name, result = str(source), open_result(source)
        missing = [key for key in (*STATE_VARIABLES, *BASELINE_VARIABLES) if key not in result]
        if missing or "restart_clock" not in result.attrs:
            raise InputError(f"{name} holds no state to restart from")
        return cls(name, result)

    @property
    def settings(self) -> dict[str, Any]:
        """The scenario of the earlier run."""
        return dict(json.loads(self.result.attrs["settings"]))

    @property
    def clock(self) -> tuple[float, int, int] | None:
        """The origin, steps a year and next step of the earlier run; None for an equilibrium."""
        clock = json.loads(self.result.attrs["restart_clock"])
        return None if clock is None else (float(clock[0]), int(clock[1]), int(clock[2]))

    def check_fits(self, model: Model, plankton_given: bool) -> None:
        """Refuse a run whose species, classes or kind of resource are not those of the state."""
        names = [str(name) for name in np.atleast_1d(self.result["species"].values)]
        if names != model.community.names:
            raise InputError(
                f"{self.name} has the species {', '.join(names)}, but this run has {', '.join(model.community.names)}"
            )
        weight = self.result["resource_size"].values
        same = weight.shape == model.grid.weight.shape and np.allclose(
            weight, model.grid.weight, rtol=1e-9, atol=0
        )
        if not same or self.result.sizes["size"] != len(weight) - model.grid.first_fish:
            raise InputError(
                f"{self.name} has other size classes than this run; keep its sizes, weights, prey traits and time.scheme"
            )
        if self.result.attrs.get("plankton_given", 0) != plankton_given:
            raise InputError(
                f"{self.name} was run with{'out' * plankton_given} plankton forcing, so this run must be too"
            )

    def snapshot(self, model: Model, habitats: int) -> Snapshot:
        """The state of one place, for a run whose forcing has `habitats` rows."""
        state = [
            self.result[name].transpose(*dims).values[np.newaxis]
            for name, (dims, _, _) in STATE_VARIABLES.items()
        ]
        baseline = [self.result[name].values.reshape(-1, 1) for name in BASELINE_VARIABLES]
        if not all(np.isfinite(array).all() and (array >= 0).all() for array in state):
            raise InputError(f"{self.name} is damaged: its state is negative or not finite")
        if len(baseline[0]) != habitats:
            raise InputError(f"{self.name} was run with other habitats than this run has")
        return Snapshot(model.with_activity(State(*state)), Baseline(*baseline))
