"""One file's variable with its coordinates, flags, land mask and thicknesses."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spectrum.readers.fields.field import Part
from spectrum.readers.flags import Scheme, dry_codes, flags_of, stray_flags, unused_flags
from spectrum.readers.headers import Meaning
from spectrum.readers.measures import measure_of
from spectrum.readers.netcdf import axis
from spectrum.readers.netcdf.layout import Layout
from spectrum.readers.netcdf.levels import read_levels
from spectrum.readers.netcdf.store import Store, StoredVariable
from spectrum.readers.options import ReadOptions

_EXTREME = re.compile(r"time\w*: *(maximum|minimum)")


class Candidate(NamedTuple):
    store: Store
    variable: StoredVariable
    meaning: Meaning


class Surroundings(NamedTuple):
    """The options and the other files, and where warnings go."""

    options: ReadOptions
    stores: Sequence[Store]
    thicknesses: Sequence[Candidate]
    warnings: list[str]


def flags_for(candidate: Candidate, options: ReadOptions) -> list[Scheme]:
    """The quality flags of a variable."""
    store, data, meaning = candidate
    others = {
        name: {"long_name": "", **variable.attrs}
        for name, variable in store.variables.items()
        if set(variable.dims) <= set(data.dims)
    }
    return flags_of(data.name, meaning.quantity, others, options)


def read_part(
    quantity: str, candidate: Candidate, layout: Layout, around: Surroundings, notes: list[str]
) -> Part:
    """Read the coordinates of a variable, and find its companions."""
    (store, data, meaning), options = candidate, around.options
    unit = options.mapped(quantity)[1] or data.unit or meaning.unit or ""
    described = f"{data.text('standard_name')} {data.text('long_name')}"
    measure = measure_of(quantity, unit, data.name, str(data), described)
    geometry, levels = layout.geometry(), read_levels(layout, around.stores, notes)
    time, schemes = layout.time, flags_for(candidate, options)
    records = axis.read_records(store, data, time, layout.time_unit, layout.picks) if time else None
    plan = {dim: data.sizes[dim] for dim in geometry.dims if dim}

    def fits(other: Store, variable: StoredVariable) -> bool:
        return plan.items() <= variable.sizes.items() and _same_axes(store, other, list(plan))

    masks = {
        name: (mask, Scheme(name, {}, codes))
        for other in (*around.stores, store)
        for name, mask in other.variables.items()
        if plan and (codes := dry_codes(name, mask.attrs)) and fits(other, mask)
    }
    notes += [f"land: where {mask} says so" for mask, _ in masks.values()]
    thickness = None
    for other, variable, _ in around.thicknesses if levels and not levels.terrain else ():
        level = layout.axes_of(variable, geometry)[1]
        is_whole = level and variable.sizes[level] == data.sizes[layout.level_dim or ""]
        if not (is_whole and fits(other, variable)):
            notes.append(f"depth: {variable} is not used for {data}, as their cells differ")
        elif thickness is None or other is store:
            thickness = variable
    doubts = around.warnings
    doubts += [f"{data} {measure.doubt}"] if measure.doubt else []
    if extreme := _EXTREME.search(data.text("cell_methods")):
        doubts.append(f"{data} is a {extreme[1]}, and is used as if it were a mean")
    if quantity in ("temperature", "oxygen"):
        alike = [name for name, other in store.variables.items() if other.dims == data.dims]
        doubts += unused_flags(stray_flags(alike, [[x.name for x in schemes]], options), store.name)
        for name in layout.unread_times() if not options.leaves_out("time") else ():
            advice = f"give --map 'time={name}:UNIT', or --map time=none"
            doubts.append(f"'{name}' of {store.name} looks like a time, and is not used; {advice}")
    flags = tuple((store.variables[scheme.name], scheme) for scheme in schemes)
    missing = () if quantity == "floor" else options.missing
    return Part(
        layout, measure, geometry, levels, records, missing, flags, tuple(masks.values()), thickness
    )


def _same_axes(one: Store, other: Store, dims: list[str]) -> bool:
    """Another file may order the same grid differently."""
    shared = (dim for dim in dims if dim in one.variables and dim in other.variables)
    pairs = ((one.variables[dim], other.variables[dim]) for dim in shared if one is not other)
    return all(
        not a.is_numeric or np.allclose(a.numbers(), b.numbers(), atol=1e-3) for a, b in pairs
    )
