"""The result of some cases: what they must share, how it is labelled, and the Dataset itself."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from spectrum.errors import InputError
from spectrum.output import dataset
from spectrum.output.imported_model import IMPORTED, set_aside
from spectrum.output.stored_settings import joint_settings
from spectrum.output.variables import DIMENSIONS, ON_A_GRID, VARIABLES, entry_of
from spectrum.simulation.case import Case
from spectrum.simulation.notes.note import Note, as_attributes
from spectrum.simulation.parallel.blocks import Division
from spectrum.simulation.restart import STATE_VARIABLES, clock_attribute, state_group
from spectrum.simulation.saving.spool import Spool
from spectrum.simulation.scenario.draws import scenario_and_draw
from spectrum.simulation.scenario.ensemble import about_member
from spectrum.simulation.scenario.settings import chosen_variables, range_variables

_WEEK = 0.02
"""Years. Shorter means are too close to the next one to be of another season."""


class Outline:
    """All of a result but its numbers, the same in memory and in a file."""

    def __init__(self, cases: Sequence[Case], swept: Mapping[str, Sequence[Any]]) -> None:
        """`swept` has each case's value of some settings."""
        _check_alike(cases)
        first, unlike = cases[0], _unlike_sizes(cases)
        self.cases, self.grid, self.per_area = cases, first.grid, first.community.per_area
        self.variables = _shared_variables(cases, unlike)
        each = {str(case.name): set_aside(case.full_settings()) for case in cases}
        settings = {name: own for name, (own, _) in each.items()}
        self.settings = settings.popitem()[1] if first.name is None else joint_settings(settings)
        """A scenario that gives the run again."""
        sizes = dataset.size_coordinates(first.community.names, first.model.grid)
        self.coordinates = {
            **dataset.time_coordinates(*first.schedule.record_times()),
            **{name: values for name, values in sizes.items() if unlike.isdisjoint(values.dims)},
            **dataset.range_coordinates(first.settings.output.weight_ranges),
            **({} if self.grid is None else dataset.grid_coordinates(self.grid)),
        }
        if any(fish.group for fish in first.community.species):
            groups = [fish.group or "" for fish in first.community.species]
            self.coordinates["group"] = dataset.labels("species", groups, "Functional group")
        if first.depth_bounds is not None and "depth" not in unlike:
            self.coordinates |= dataset.depth_coordinates(first.depth_bounds)
        if "gear_catch" in self.variables:
            self.coordinates["gear"] = dataset.labels("gear", first.gears, "Gear")
        if first.name is not None:
            names = [str(case.name) for case in cases]
            self.coordinates["member"] = dataset.labels("member", names, "Member")
            scenarios = [scenario_and_draw(name)[0] for name in names]
            if all(scenarios) and scenarios != names:
                self.coordinates["scenario"] = dataset.labels("member", scenarios, "Scenario")
        for key, values in swept.items():
            if all(isinstance(value, int | float) for value in values):
                name = re.sub("[^A-Za-z0-9]+", "_", key)
                name = f"swept_{name}" if name in VARIABLES or name in self.coordinates else name
                numbers, about = np.array(values, dtype=float), {"long_name": key}
                self.coordinates[name] = xr.Variable("member", numbers, about, dataset.NO_FILL)
        if models := list(dict.fromkeys(text for _, text in each.values() if text)):
            meaning = "Arrays of the imported model, for spectrum to read"
            self.coordinates[IMPORTED] = dataset.labels(IMPORTED, models, meaning)
        self.attributes = {
            **dataset.global_attributes(self.settings),
            **(_state_attributes(first) if first.is_one_place else {}),
            **_forcing_end(cases),
            "plankton_given": np.int32(all(case.forcing.has_plankton for case in cases)),
        }

    @property
    def map_size(self) -> int:
        """How many cells the grid has, land included."""
        return 1 if self.grid is None else math.prod(self.grid.shape)

    def describe(self, name: str) -> dataset.ResultVariable:
        """The dimensions and attributes of a recorded variable."""
        first = self.cases[0]
        return dataset.describe(
            name, self.per_area, first.schedule.means, first.name is not None, self.grid
        )

    def describe_state(self, division: Division) -> dict[str, dataset.ResultVariable]:
        """The same for the state at the end. That of a single place has no dimension `cell`."""
        cell = () if division.case.is_one_place else ("cell",)
        return {
            name: dataset.ResultVariable(
                (*cell, *entry.dims_in(division.case.sizes)), entry.attributes(self.per_area)
            )
            for name, entry in STATE_VARIABLES.items()
            if name in division.kept
        }

    def state_group(self, number: int) -> tuple[str, xr.Dataset] | None:
        """The name and the labels of the group that holds a case's state, if it is in one."""
        case = self.cases[number]
        if case.is_one_place or not case.keeps_state:
            return None
        weight = {"long_name": "Wet body weight", "units": "g"}
        labels = {"resource_size": xr.Variable("resource_size", case.model.grid.weight, weight)}
        if case.grid is not None:
            for name, towards, values in zip(
                ("lat", "lon"), ("north", "east"), case.grid.centres(), strict=True
            ):
                about = {"long_name": "Position of the cell", "units": f"degrees_{towards}"}
                labels[name] = xr.Variable("cell", values[case.cells], about)
        group = state_group(None if case.name is None else number)
        return group, xr.Dataset(labels, attrs=_state_attributes(case))

    def in_memory(
        self, divisions: Sequence[Division], spool: Spool, notes: Iterable[Note]
    ) -> xr.Dataset:
        """The result, as `open_result` would give it from a file. It empties `spool`."""
        first, variables, groups = self.cases[0], {}, {}
        every = (slice(0, first.schedule.records),)
        for name in divisions[0].recorded:
            described, members = self.describe(name), []
            for division in divisions:
                values = spool.recorded(division, name, every)
                members.append(dataset.as_maps(values, division.case.cells, self.grid, np.nan))
                spool.forget(division, name)
            values = members[0] if first.name is None else np.stack(members, axis=1)
            variables[name] = described.variable(values)
        for number, division in enumerate(divisions):
            state = {}
            for name, described in self.describe_state(division).items():
                values = spool.kept_in_all(division, name)
                state[name] = described.variable(values[0] if first.is_one_place else values)
                spool.forget(division, name)
            if first.is_one_place:
                variables |= state
            elif state and (group := self.state_group(number)):
                groups[group[0]] = group[1].assign(state)
        result = xr.Dataset(variables, self.coordinates, self.attributes | as_attributes(notes))
        result = dataset.indexed_by_year(result)
        result.encoding |= {"unlimited_dims": {"time"}, **({"groups": groups} if groups else {})}
        return result


def _state_attributes(case: Case) -> dict[str, Any]:
    schedule = case.schedule
    clock = clock_attribute((schedule.origin, schedule.steps_per_year, schedule.last))
    return {**clock, "plankton_given": np.int32(case.forcing.has_plankton)}


def _forcing_end(cases: Sequence[Case]) -> dict[str, float]:
    """Where means over parts of a year run out, so that a snapshot has the last part's water."""
    for case in cases:
        end = case.schedule.end
        for series in case.forcing.all_series():
            if series.edges is None or not series.span or abs(series.span[1] - end) > 1e-6:
                continue
            part = series.edges[-1] - series.edges[-2]
            if _WEEK < part < 0.9 and case.settings.time.beyond_forcing != "cycle":
                return {"forcing_end": end}
    return {}


def _check_alike(cases: Sequence[Case]) -> None:
    first = cases[0]
    for case in cases[1:]:
        grids = case.grid is first.grid or (
            case.grid is not None and first.grid is not None and case.grid.same_as(first.grid)
        )
        alike = {
            "species": case.community.names == first.community.names,
            "units (one is a mizer model)": case.community.per_area == first.community.per_area,
            "grids": grids,
            "times; set time.start and time.years": np.array_equal(
                first.schedule.years(first.schedule.marks), case.schedule.years(case.schedule.marks)
            ),
        }
        for what in (what for what, same in alike.items() if not same):
            raise InputError(f"the members '{first.name}' and '{case.name}' have different {what}")


def _shared_variables(cases: Sequence[Case], unlike: set[str]) -> list[str]:
    """The variables to save: those that were asked for, or the usual ones that all cases have."""
    output, each = cases[0].settings.output, []
    usual = VARIABLES if cases[0].grid is None else ON_A_GRID
    for case in cases:
        with about_member(case.name):
            plankton, habitats = (
                case.forcing.has_plankton,
                case.sizes["habitat"] > 1 or "layer" in case.sizes,
            )
            each.append(chosen_variables(output, usual, case.community, plankton, habitats))
    by_size = [name for name in each[0] if unlike & set(DIMENSIONS[entry_of(name).kind])]
    if "gear_catch" in by_size and output.variables is not None:
        raise InputError("output.variables has 'gear_catch', but the members have different gears")
    if by_size and output.variables is not None:
        if "depth" in DIMENSIONS[entry_of(by_size[0]).kind]:
            raise InputError(
                f"output.variables has '{by_size[0]}', but the members have different layers"
            )
        raise InputError(
            f"output.variables has '{by_size[0]}', but the members have different size classes; "
            "use output.weight_ranges"
        )
    names = [name for name in each[0] if name not in by_size and all(name in own for own in each)]
    return [*names, *range_variables(output, names)]


def _unlike_sizes(cases: Sequence[Case]) -> set[str]:
    """The dimensions of size and gear in which some cases differ."""
    if len(cases) == 1:
        return set()
    grids = [case.model.grid for case in cases]
    weights: dict[str, set[object]] = {
        "size": {grid.weight[grid.fish].tobytes() for grid in grids},
        "resource_size": {grid.weight.tobytes() for grid in grids},
        "depth": {np.array(case.depth_bounds, dtype=float).tobytes() for case in cases},
        "gear": {tuple(case.gears) for case in cases},
    }
    return {dim for dim, kinds in weights.items() if len(kinds) > 1}
