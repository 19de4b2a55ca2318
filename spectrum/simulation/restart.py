"""The end of a run as variables of its result, from which another run can go on."""

import functools
import hashlib
import json
from collections.abc import Container, Hashable, Mapping
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from spectrum.errors import InputError, suggestion
from spectrum.forcing.climate import Climate
from spectrum.forcing.grid_map import position
from spectrum.forcing.series import Array
from spectrum.output.files import check_format, open_groups, open_result, reading
from spectrum.output.stored_settings import member_settings, settings_of
from spectrum.simulation.column.layers import floor_layers
from spectrum.simulation.drivers import Baseline
from spectrum.simulation.model import Model, Snapshot
from spectrum.simulation.scenario.draws import scenario_and_draw
from spectrum.simulation.schedule import Clock


class StateVariable(NamedTuple):
    """A part of the state in one cell."""

    source: str
    """Its name in `Snapshot.arrays`."""
    dims: tuple[str, ...]
    units: str
    long_name: str

    def attributes(self, per_area: bool) -> dict[str, str]:
        """Its CF attributes. An imported model's densities are totals, not `per_area`."""
        units = self.units if per_area else self.units.replace("g-1 m-2", "g-1")
        return {"units": units, "long_name": self.long_name}

    def dims_in(self, known: Container[Hashable]) -> tuple[str, ...]:
        """Its dimensions in a run that has those `known`; not all have layers, or two floors."""
        return tuple(dim for dim in self.dims if dim not in ("layer", "floor") or dim in known)


_CLASSES = ("species", "size")
_IN_LAYERS = ("layer", *_CLASSES)
STATE_VARIABLES = {
    "restart_density": StateVariable("density", _CLASSES, "g-1 m-2", "Number density at the end"),
    "restart_preferred_activity": StateVariable(
        "preferred", _IN_LAYERS, "1", "Preferred activity at the end"
    ),
    "restart_activity": StateVariable("activity", _IN_LAYERS, "1", "Activity in the last step"),
    "restart_resource_density": StateVariable(
        "resource",
        ("layer", "resource_size"),
        "g-1 m-2",
        "Number density of the resource at the end",
    ),
    "restart_benthos_density": StateVariable(
        "benthos", ("floor", "resource_size"), "g-1 m-2", "Number density of the benthos at the end"
    ),
    "restart_depth_preference": StateVariable(
        "depth_preference", _IN_LAYERS, "1", "Preferred share of time in the layer at the end"
    ),
    "baseline_temperature": StateVariable(
        "temperature", ("habitat",), "degC", "Temperature that the community is adapted to"
    ),
    "baseline_warm_season": StateVariable(
        "warm_season", ("habitat",), "K", "Warmest season above the baseline temperature"
    ),
    "baseline_plankton": StateVariable(
        "plankton", (), "g m-2", "Plankton that the community is adapted to (1 if none is given)"
    ),
    "baseline_search_depth": StateVariable(
        "search_depth", (), "m", "Thickness of the water in which a search by area is made"
    ),
    "baseline_level_temperature": StateVariable(
        "level_temperature", ("level",), "degC", "Baseline temperature of each part of a layer"
    ),
    "baseline_level_oxygen": StateVariable(
        "level_oxygen", ("level",), "kPa", "Baseline oxygen of each part of a layer"
    ),
}
"""The arrays of a `Snapshot`, as results and checkpoints hold them."""
BASELINE_VARIABLES = ("baseline_temperature", "baseline_warm_season", "baseline_plankton")
"""What every community is adapted to."""


def state_names(model: Model) -> list[str]:
    """The parts of the state of a run of `model`."""
    adapted = Baseline._fields if model.community.column.enabled else Baseline._fields[:3]
    sources = {*model.engine.blueprint.shapes, *adapted}
    return [name for name, entry in STATE_VARIABLES.items() if entry.source in sources]


def state_arrays(snapshot: Snapshot) -> dict[str, Array]:
    """The variables of `snapshot`, as (cell, ...)."""
    arrays = snapshot.arrays()
    return {
        name: arrays[entry.source] if entry.dims else arrays[entry.source][:, 0]
        for name, entry in STATE_VARIABLES.items()
        if entry.source in arrays
    }


def snapshot_of(arrays: Mapping[str, Array]) -> Snapshot:
    """The reverse of `state_arrays`."""
    return Snapshot.of(
        {
            entry.source: arrays[name] if entry.dims else arrays[name][:, np.newaxis]
            for name, entry in STATE_VARIABLES.items()
            if name in arrays
        }
    )


def state_group(member: int | None) -> str:
    """The netCDF group that holds the state of a grid, or of one member of an ensemble.

    Tools for maps do not look there, and so are not confused by it.
    """
    return "restart" if member is None else f"restart_{member}"


def clock_attribute(clock: Clock) -> dict[str, str]:
    """The attribute that says when a state is. That of an equilibrium is null."""
    return {"restart_clock": json.dumps(clock)}


@dataclass(frozen=True, eq=False)
class Restart:
    """Where an earlier run ended, or an equilibrium."""

    name: str
    result: xr.Dataset
    settings: dict[str, Any] = field(repr=False)
    """The scenario of the earlier run."""
    rows: NDArray[np.intp] | None = None
    """Where each cell of the new run's grid is stored; see `on_cells`."""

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
        restart = cls(name, result, settings_of(result.drop_vars("member", errors="ignore"), name))
        if restart.members:
            picked = "member" in result.coords and result["member"].ndim == 0
            return restart.member(str(result["member"].item())) if picked else restart
        if "cell_area" in result.variables:
            return restart._from_group(None, restart.settings)
        if "restart_density" not in result or "restart_clock" not in result.attrs:
            raise InputError(f"{name} holds no state to restart from")
        return restart

    @property
    def path(self) -> str | None:
        """The file that it was read from, if any."""
        return self.result.encoding.get("source")

    @functools.cached_property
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
        if name not in members and (draw := scenario_and_draw(name)[1]) is not None:
            # Scenarios may branch from the same draws of a common past.
            same = [one for one in members if scenario_and_draw(one)[1] == draw]
            name = same[0] if len(same) == 1 else name
        if name not in members:
            raise InputError(f"{self.name} has no member '{name}'; {suggestion(name, members)}")
        return self._from_group(members.index(name), member_settings(self.settings, name))

    def _from_group(self, member: int | None, settings: dict[str, Any]) -> Self:
        state = self._groups.get(state_group(member))
        if state is None:
            why = "copies made with xarray or cdo lose it"
            why = why if settings["output"]["restart"] else "it was run with output.restart = false"
            raise InputError(f"{self.name} holds no state to restart from; {why}")
        state = state.assign_coords(species=self.result["species"].values.ravel())
        state.attrs = {**self.result.attrs, "settings": json.dumps(settings), **state.attrs}
        state.encoding = {"source": self.path}
        return type(self)(self.name, state, settings)

    @functools.cached_property
    def _groups(self) -> Mapping[str, xr.Dataset]:
        if "groups" in self.result.encoding or self.path is None:
            return dict(self.result.encoding.get("groups", {}))
        groups = open_groups(self.path)
        if groups[""].attrs.get("settings") != self.result.attrs["settings"]:
            raise InputError(f"{self.path} has been replaced since this result was opened")
        return groups

    def fingerprint(self) -> str:
        """What tells this state from another."""
        density = self.result["restart_density"]
        with reading(self.name):
            some = density[:: max(len(density) // 100, 1)].values
        return hashlib.sha256(self.result.attrs["settings"].encode() + some.tobytes()).hexdigest()

    @property
    def clock(self) -> Clock | None:
        """When the earlier run ended; None for an equilibrium."""
        attributes = self.member(None).result.attrs
        try:
            clock = json.loads(attributes["restart_clock"])
            if clock is None:
                return None
            if np.isfinite(clock).all() and len(clock) == 3 and clock[1] >= 1:
                return float(clock[0]), int(clock[1]), int(clock[2])
        except (KeyError, TypeError, ValueError):
            pass
        raise InputError(f"{self.name} is damaged: its attribute restart_clock is no time")

    def same_climate(self, climate: Climate) -> Climate | None:
        """The earlier run's change of climate, with its dates, that `climate` goes on with."""
        earlier = (self.settings["climate"], *self.settings["further_climates"])
        for before in map(Climate.parse, earlier if self.clock else ()):
            if before.start is None or before.end is None:
                continue
            if climate.within(before.start, before.end).model_dump() == before.model_dump():
                return before
        return None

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
        layers, benthos = self.result.sizes.get("layer"), "restart_benthos_density" in self.result
        if layers != model.engine.blueprint.layers:
            had = f"with column.layers = {layers}" if layers else "without a column"
            raise InputError(f"{self.name} was run {had}, so this run must be too")
        if benthos and ("floor" in self.result.dims) != (floor_layers(model.community) == 2):
            raise InputError(f"{self.name} was run with another column.shelf than this run")
        if benthos != model.community.benthos.enabled:
            had = "with" if benthos else "without"
            raise InputError(f"{self.name} was run {had} a benthos, so this run must be too")
        if self.result.attrs.get("plankton_given", 0) != plankton_given:
            raise InputError(
                f"{self.name} was run with{'out' * plankton_given} plankton forcing, "
                "so this run must be too"
            )

    def on_cells(self, latitude: Array, longitude: Array) -> Self:
        """This restart for a run of the cells at these places. A part of its grid will do."""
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
        return replace(self, rows=rows)

    def snapshot(
        self, model: Model, habitats: int, cells: slice | NDArray[np.intp] = slice(None)
    ) -> Snapshot:
        """The state of one place or of a grid's `cells`, for a forcing with `habitats` rows."""
        stored = self.result[[name for name in STATE_VARIABLES if name in self.result]]
        if self.rows is None and "lat" in self.result:
            raise InputError(f"{self.name} is of a grid, and this run is of one place")
        with reading(self.name):
            if self.rows is not None:
                # Whole slices are read far more quickly than scattered rows.
                rows = self.rows[cells]
                pieces = np.split(rows, np.flatnonzero(np.diff(rows) != 1) + 1)
                read = [stored.isel(cell=slice(run[0], run[-1] + 1)).load() for run in pieces]
                stored = xr.concat(read, "cell") if len(read) > 1 else read[0]
            elif "cell" not in stored.dims:
                stored = stored.expand_dims("cell")
            arrays = {
                str(name): np.array(
                    values.transpose("cell", *STATE_VARIABLES[str(name)].dims_in(stored.dims))
                )
                for name, values in stored.items()
            }
        try:
            snapshot = snapshot_of(arrays)
        except (KeyError, TypeError):
            raise InputError(f"{self.name} holds only a part of a state to restart from") from None
        for name, array in arrays.items():
            if not np.isfinite(array).all() or (name.startswith("restart_") and array.min() < 0):
                raise InputError(f"{self.name} is damaged: its state is negative or not finite")
        if stored.sizes["habitat"] != habitats:
            raise InputError(f"{self.name} was run with other habitats than this run has")
        return snapshot._replace(state=model.with_activity(snapshot.state))
