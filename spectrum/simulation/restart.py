"""The end of a run as variables of its result, from which another run can go on."""

import hashlib
import json
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, Self

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from spectrum.engine.engine import State
from spectrum.errors import InputError, suggestion
from spectrum.forcing.series import Array
from spectrum.output.files import check_format, open_result
from spectrum.output.stored_settings import member_settings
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


def state_descriptions(per_area: bool) -> dict[str, tuple[tuple[str, ...], dict[str, str]]]:
    """The dimensions and attributes of each variable of a state."""
    described = {}
    for name, (dimensions, units, meaning) in {**STATE_VARIABLES, **BASELINE_VARIABLES}.items():
        units = units if per_area or name in BASELINE_VARIABLES else units.removesuffix(" m-2")
        described[name] = dimensions, {"units": units, "long_name": meaning}
    return described


def state_arrays(snapshot: Snapshot) -> dict[str, Array]:
    """The variables of `snapshot`, as (cell, ...)."""
    temperature, warm_season, plankton = snapshot.baseline
    values = (*snapshot.state, temperature.T, warm_season.T, plankton[0])
    return dict(zip((*STATE_VARIABLES, *BASELINE_VARIABLES), values, strict=True))


def restart_variables(snapshot: Snapshot, per_area: bool = True) -> dict[str, xr.Variable]:
    """The snapshot of one place as variables."""
    arrays = state_arrays(snapshot)
    return {
        name: xr.Variable(dimensions, arrays[name][0], attributes, {"_FillValue": None})
        for name, (dimensions, attributes) in state_descriptions(per_area).items()
    }


def state_group(member: int | None) -> str:
    """The netCDF group that holds the state of a grid, or of one member of an ensemble.

    Tools for maps do not look there, and so are not confused by it.
    """
    return "restart" if member is None else f"restart_{member}"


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
        elif Path(source).is_dir():
            raise InputError(f"{source} is a folder; only `spectrum run` goes on from a checkpoint")
        else:
            name, result = str(source), open_result(source)
        restart = cls(name, result)
        if restart.members:
            picked = "member" in result.coords and result["member"].ndim == 0
            return restart.member(str(result["member"].item())) if picked else restart
        if "cell_area" in result.variables:
            return restart._from_group(None, restart.settings)
        missing = [key for key in (*STATE_VARIABLES, *BASELINE_VARIABLES) if key not in result]
        if missing or "restart_clock" not in result.attrs:
            raise InputError(f"{name} holds no state to restart from")
        return restart

    @property
    def members(self) -> list[str]:
        """The names of its members, if it is an ensemble."""
        return [one["name"] for one in self.settings.get("ensemble", {}).get("members", ())]

    def member(self, name: str | None) -> Self:
        """Where the member `name` goes on from. All members can branch from a single run."""
        members = self.members
        if not members:
            return self
        if name is None:
            raise InputError(f"{self.name} is an ensemble, and this run has no members")
        if name not in members:
            raise InputError(f"{self.name} has no member '{name}'; {suggestion(name, members)}")
        return self._from_group(members.index(name), member_settings(self.settings, name))

    def _from_group(self, member: int | None, settings: dict[str, Any]) -> Self:
        if not settings["output"]["restart"] or "source" not in self.result.encoding:
            raise InputError(
                f"{self.name} holds no state to restart from: a grid or an ensemble keeps it only "
                "in its output file, with output.restart = true"
            )
        path = self.result.encoding["source"]
        with open_result(path) as saved:
            if saved.attrs["settings"] != self.result.attrs["settings"]:
                raise InputError(f"{path} has been replaced since this result was opened")
            species = saved["species"].values
        try:
            state = xr.open_dataset(path, engine="netcdf4", group=state_group(member), cache=False)
        except OSError:
            raise InputError(
                f"{self.name} holds no state to restart from; "
                "copies made with xarray or cdo lose it"
            ) from None
        state = state.assign_coords(species=species)
        state.attrs |= {**self.result.attrs, "settings": json.dumps(settings), **state.attrs}
        state.encoding["source"] = path
        return type(self)(self.name, state)

    def fingerprint(self) -> str:
        """What tells this state from another."""
        density = self.result["restart_density"]
        some = density[:: max(len(density) // 100, 1)].values
        return hashlib.sha256(self.result.attrs["settings"].encode() + some.tobytes()).hexdigest()

    @property
    def settings(self) -> dict[str, Any]:
        """The scenario of the earlier run."""
        return dict(json.loads(self.result.attrs["settings"]))

    @property
    def clock(self) -> tuple[float, int, int] | None:
        """The origin, steps a year and next step of the earlier run; None for an equilibrium."""
        clock = json.loads(self.member(None).result.attrs["restart_clock"])
        return None if clock is None else (float(clock[0]), int(clock[1]), int(clock[2]))

    def check_fits(self, model: Model, plankton_given: bool) -> None:
        """Refuse a run whose species, classes or kind of resource are not those of the state."""
        names = [str(name) for name in np.atleast_1d(self.result["species"].values)]
        if names != model.community.names:
            raise InputError(
                f"{self.name} has the species {', '.join(names)}, "
                f"but this run has {', '.join(model.community.names)}"
            )
        weight = self.result["resource_size"].values
        same = weight.shape == model.grid.weight.shape and np.allclose(
            weight, model.grid.weight, rtol=1e-9, atol=0
        )
        if not same or self.result.sizes["size"] != len(weight) - model.grid.first_fish:
            raise InputError(
                f"{self.name} has other size classes than this run; keep its sizes, weights, "
                "prey traits and time.scheme"
            )
        if self.result.attrs.get("plankton_given", 0) != plankton_given:
            raise InputError(
                f"{self.name} was run with{'out' * plankton_given} plankton forcing, "
                "so this run must be too"
            )

    def rows_at(self, latitude: Array, longitude: Array) -> NDArray[np.intp]:
        """Where the state of each of these cells is stored. A part of the earlier grid will do."""
        from spectrum.forcing.grid_map import position

        if "lat" not in self.result:
            raise InputError(f"{self.name} is of one place, and this run is of a grid")

        def places(north: Array, east: Array) -> list[complex]:
            return list((north.round(4) + 1j * (east.round(4) % 360).round(4)).tolist())

        stored = places(self.result["lat"].values, self.result["lon"].values)
        row_of = {place: row for row, place in enumerate(stored)}
        rows = np.array([row_of.get(place, -1) for place in places(latitude, longitude)])
        if len(lacking := np.flatnonzero(rows < 0)):
            raise InputError(
                f"{self.name} has no state for {len(lacking)} cells of this run, as at "
                f"{position(latitude[lacking[0]], longitude[lacking[0]])}; "
                "use the same grid and mask"
            )
        return rows

    def snapshot(
        self, model: Model, habitats: int, rows: NDArray[np.intp] | None = None
    ) -> Snapshot:
        """The state of one place or of a grid's `rows`, for a forcing with `habitats` rows."""
        stored = self.result[[*STATE_VARIABLES, *BASELINE_VARIABLES]]
        if rows is not None:
            # Whole slices are read far more quickly than scattered rows.
            pieces = np.split(rows, np.flatnonzero(np.diff(rows) != 1) + 1)
            read = [stored.isel(cell=slice(run[0], run[-1] + 1)).load() for run in pieces]
            stored = xr.concat(read, "cell") if len(read) > 1 else read[0]
        elif "lat" in self.result:
            raise InputError(f"{self.name} is of a grid, and this run is of one place")
        elif "cell" not in stored.dims:
            stored = stored.expand_dims("cell")
        state = [
            np.array(stored[name].transpose("cell", *dims).values)
            for name, (dims, _, _) in STATE_VARIABLES.items()
        ]
        cells = stored.sizes["cell"]
        baseline = [stored[name].values.reshape(cells, -1).T.copy() for name in BASELINE_VARIABLES]
        if not all(np.isfinite(array).all() and (array >= 0).all() for array in state):
            raise InputError(f"{self.name} is damaged: its state is negative or not finite")
        if len(baseline[0]) != habitats:
            raise InputError(f"{self.name} was run with other habitats than this run has")
        return Snapshot(model.with_activity(State(*state)), Baseline(*baseline))
