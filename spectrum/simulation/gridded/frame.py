"""What the members of a run share: its grid, its variables and its coordinates."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from spectrum.errors import InputError
from spectrum.forcing.forcing import Forcing
from spectrum.forcing.grid_map import Grid
from spectrum.output import dataset
from spectrum.output.maps import grid_variables
from spectrum.output.stored_settings import joint_settings
from spectrum.output.variables import DIMENSIONS, ON_A_GRID, VARIABLES, entry_of
from spectrum.simulation.ensemble import about_member
from spectrum.simulation.gridded.member import Member
from spectrum.simulation.settings import chosen_variables, range_variables


def grid_of(member: Member) -> Grid | None:
    """Its grid; None at one place."""
    return None if isinstance(member.forcing, Forcing) else member.forcing.grid


def check_alike(members: Sequence[Member]) -> None:
    """Refuse members that cannot share a file."""
    first = members[0]
    for member in members[1:]:
        grids = grid_of(first), grid_of(member)
        alike = {
            "species": member.community.names == first.community.names,
            "units (one is a mizer model)": (member.community.stored is None)
            == (first.community.stored is None),
            "grids": grids[0] is grids[1] or (all(grids) and grids[0].same_as(grids[1])),  # type: ignore[union-attr, arg-type]
            "times; set time.start and time.years": np.array_equal(
                first.schedule.years(first.schedule.marks),
                member.schedule.years(member.schedule.marks),
            ),
        }
        for what in (what for what, same in alike.items() if not same):
            raise InputError(
                f"the members '{first.name}' and '{member.name}' have different {what}"
            )


def shared_variables(members: Sequence[Member]) -> tuple[str, ...]:
    """The variables to save: those that were asked for, or the usual ones that all members have."""
    output = members[0].settings.output
    usual = VARIABLES if grid_of(members[0]) is None else ON_A_GRID
    each = []
    for member in members:
        with about_member(member.name):
            plankton, habitats = member.forcing.has_plankton, member.habitats > 1
            each.append(chosen_variables(output, usual, member.community, plankton, habitats))
    unlike = _unlike_sizes(members)
    by_size = [name for name in each[0] if unlike & set(DIMENSIONS[entry_of(name).kind])]
    if by_size and output.variables is not None:
        raise InputError(
            f"output.variables has '{by_size[0]}', but the members have different size classes; "
            "use output.weight_ranges"
        )
    names = [name for name in each[0] if name not in by_size and all(name in own for own in each)]
    return (*names, *range_variables(output, names))


def settings_of_all(members: Sequence[Member]) -> dict[str, Any]:
    """A scenario that gives the run again."""
    if members[0].name is None:
        return members[0].full_settings()
    return joint_settings({str(member.name): member.full_settings() for member in members})


def frame(
    members: Sequence[Member], settings: Mapping[str, Any], swept: Mapping[str, Sequence[Any]]
) -> xr.Dataset:
    """The result without its variables. `swept` has each member's value of some settings."""
    first = members[0]
    unlike, grid = _unlike_sizes(members), grid_of(first)
    sizes = dataset.size_coordinates(first.community.names, first.model.grid)
    coordinates = {
        **dataset.time_coordinates(*first.schedule.record_times()),
        **{name: values for name, values in sizes.items() if unlike.isdisjoint(values.dims)},
        **dataset.range_coordinates(first.settings.output.weight_ranges),
        **({} if grid is None else grid_variables(grid)),
    }
    if first.name is not None:
        coordinates["member"] = dataset.labels("member", [str(m.name) for m in members], "Member")
    for key, values in swept.items():
        if all(isinstance(value, int | float) for value in values):
            name = re.sub("[^A-Za-z0-9]+", "_", key)
            name = f"swept_{name}" if name in VARIABLES or name in coordinates else name
            numbers = np.array(values, dtype=float)
            coordinates[name] = xr.Variable("member", numbers, {"long_name": key}, dataset.NO_FILL)
    plankton = np.int32(all(member.forcing.has_plankton for member in members))
    attributes = {**dataset.global_attributes(settings, ()), "plankton_given": plankton}
    return xr.Dataset(coords=coordinates, attrs=attributes)


def _unlike_sizes(members: Sequence[Member]) -> set[str]:
    """The dimensions of size in which some members differ."""

    def weights(member: Member, dim: str) -> Any:
        grid = member.model.grid
        return grid.weight[grid.fish if dim == "size" else slice(None)]

    return {
        dim
        for dim in ("size", "resource_size")
        if not all(np.array_equal(weights(members[0], dim), weights(m, dim)) for m in members)
    }
