"""Which dimension of a variable is time, which depth, and which the map."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from spectrum.errors import InputError, suggestion
from spectrum.readers.headers import listed
from spectrum.readers.netcdf.geometry import Geometry
from spectrum.readers.netcdf.store import Store, StoredVariable
from spectrum.readers.netcdf.terrain import follows_terrain
from spectrum.readers.options import ReadOptions
from spectrum.readers.units import is_unit_of
from spectrum.readers.where import chosen

_TIME_NAME = re.compile(r"t|time\w*|\w+_time|tax\w*|date|years?|months?|dayofyear|doy|yday|juld")
_DEPTH_NAME = re.compile(
    r"depth.*|dep|z|z_rho|z_?[tl](_\w+)?|zlev|zax.*|o?lev(el)?|nav_lev|st_ocean|gdept.*"
    r"|pres(sure)?(_adjusted)?"
)
_NAMES = {
    "latitude": re.compile(r"(nav_|geo|grid|[tcx])?lat(itude)?(_\w+|\d\w*)?|gphit"),
    "longitude": re.compile(r"(nav_|geo|grid|[tcx])?lon(g|gitude)?(_\w+|\d\w*)?|glamt"),
}
_UNITS = {
    "latitude": re.compile(r"deg(rees?)?[ _]?n(orth)?"),
    "longitude": re.compile(r"deg(rees?)?[ _]?e(ast)?"),
}


@dataclass(frozen=True, eq=False)
class Layout:
    """The coordinates of a variable, and the one index read along every other dimension."""

    store: Store
    data: StoredVariable
    picks: dict[str, int]
    time: StoredVariable | None
    depth: StoredVariable | None
    latitude: StoredVariable | None
    longitude: StoredVariable | None
    time_unit: str
    depth_unit: str

    def dims_of(self, coordinate: StoredVariable | None) -> list[str]:
        """The dimensions of the data along which `coordinate` varies."""
        dims = coordinate.dims if coordinate else ()
        return [dim for dim in dims if dim in self.data.dims and dim not in self.picks]

    @property
    def level_dim(self) -> str | None:
        """The dimension that counts the levels."""
        others = {
            dim for v in (self.time, self.latitude, self.longitude) for dim in self.dims_of(v)
        }
        return next((dim for dim in self.dims_of(self.depth) if dim not in others), None)

    def axes_of(self, variable: StoredVariable, geometry: Geometry) -> list[str | None]:
        """The dimensions of time, level, row and column in the data, a flag, a mask or a term."""
        own = [next(iter(self.dims_of(self.time)), None), self.level_dim, *geometry.dims]
        axes = [d if d and variable.sizes.get(d) == self.data.sizes[d] else None for d in own]
        if self.level_dim and not axes[1]:
            # Interfaces have a level more, and a grid's file may have another name for them.
            extra = {
                d: size - self.data.sizes[self.level_dim] for d, size in variable.sizes.items()
            }
            axes[1] = next((d for d in extra if d not in own and extra[d] in (0, 1)), None)
        return axes

    def unread_times(self) -> list[str]:
        """The variables that look like the time of data for which none was found."""
        along = (v for v in self.store.variables.values() if v.dims[:1] == self.data.dims[:1] != ())
        names = (v.name for v in along if len(v.dims) < 3 and _TIME_NAME.fullmatch(v.name.lower()))
        return [] if self.time else [name for name in names if name.lower() != "t"]

    def geometry(self) -> Geometry:
        """The cells. Every other dimension must be time or depth, or have been picked."""
        dims = list(dict.fromkeys([*self.dims_of(self.latitude), *self.dims_of(self.longitude)]))
        dims = [dim for dim in dims if dim not in self.dims_of(self.time)]
        if len(dims) == 2 and len(self.dims_of(self.latitude)) == 2:
            dims.sort(key=self.data.dims.index)
        if len(dims) > 2:
            raise InputError(
                f"{self.data} has a grid of {len(dims)} dimensions; "
                f"pick a part with --where {dims[0]}=VALUE"
            )
        self.refuse_other_than({*dims, *self.dims_of(self.time), *self.dims_of(self.depth)})
        rows, columns = [*dims, None, None][:2]
        shape = self.data.sizes.get(rows or "", 1), self.data.sizes.get(columns or "", 1)
        return Geometry(
            self.store, self.latitude, self.longitude, (rows, columns), shape, self.picks
        )

    def refuse_other_than(self, known: set[str]) -> None:
        """Refuse a dimension of several entries that is neither `known` nor picked."""
        for dim, size in self.data.sizes.items():
            if size > 1 and dim not in known and dim not in self.picks:
                raise InputError(
                    f"{self.data} has {size} entries along '{dim}', which is not marked as time, "
                    f"depth, latitude or longitude; pick one with {self.how_to_pick(dim)}, "
                    "or name its coordinate with --map"
                )

    def how_to_pick(self, dim: str) -> str:
        """The option that picks an entry of `dim`, with its choices."""
        along = [v for v in self.store.variables.values() if v.labelled_dim == dim]
        named = [v for v in along if v.name == dim or not v.is_numeric]
        if named:
            return f"--where {named[0].name}=VALUE ({listed(named[0].labels(), 6)})"
        return f"--where {dim}=INDEX (0 to {self.data.sizes[dim] - 1})"


def find_layout(
    store: Store,
    data: StoredVariable,
    options: ReadOptions,
    used: set[str],
    stores: Sequence[Store],
) -> Layout:
    """The layout of `data`, whose grid may be in other `stores`. Adds the options to `used`."""
    if 0 in data.shape:
        raise InputError(f"{data} holds nothing: '{data.dims[data.shape.index(0)]}' has length 0")
    picks = {}
    for key, wanted in options.where.items():
        if key.lower() != "year" and (pick := _pick(store, data, key, wanted)) is not None:
            picks[pick[0]] = pick[1]
            used.add(f"--where {key}")
    attached = data.text("coordinates").split()
    bounds = {v.text(key) for v in store.variables.values() for key in ("bounds", "climatology")}
    links = ragged_links(store)
    reach = {*data.dims, *links, *(outer for outer, _ in links.values())}
    usable = [
        v
        for v in store.variables.values()
        if v.is_numeric and v is not data and v.name not in bounds
        if all(dim in reach or size == 1 for dim, size in v.sizes.items())
    ]

    if not any(_is_horizontal(v, "latitude") for v in usable):
        usable += [
            v
            for other in stores
            for v in other.variables.values()
            if len(v.dims) > 1 and v.sizes.items() <= data.sizes.items()
            if _is_horizontal(v, "latitude") or _is_horizontal(v, "longitude")
        ]

    def best(
        role: str, fits: Callable[[StoredVariable], bool], *merits: Callable
    ) -> StoredVariable | None:
        name, unit = options.mapped(role)
        if options.leaves_out(role):
            return None
        found = store.get(name)
        if found not in usable:
            found = max(
                filter(fits, usable),
                key=lambda v: [merit(v) for merit in merits],
                default=None,
            )
            if name or not unit or found is None:
                return found
        used.add(f"--map {role}")
        return found

    def is_attached(variable: StoredVariable) -> bool:
        return variable.name in attached or variable.dims == (variable.name,)

    latitude, longitude = (
        best(
            role,
            lambda v, role=role: _is_horizontal(v, role),  # type: ignore[misc]
            lambda v: v.name in attached,
            lambda v: len(v.dims),
            lambda v: v.name[0].lower() not in "uv",
        )
        for role in ("latitude", "longitude")
    )
    time = best(
        "time",
        lambda v: _is_time(v, reach),
        lambda v: v.text("standard_name") != "forecast_reference_time",
        lambda v: " since " in v.unit.lower(),
        lambda v: bool(set(v.dims) & reach),
        lambda v: -len(v.dims),
        is_attached,
        lambda v: v.text("standard_name") == "time",
    )
    horizontal = {dim for v in (latitude, longitude) if v for dim in v.dims}
    samples = bool(time and time.dims and set(data.dims) == set(time.dims))
    depth = best(
        "depth",
        lambda v: _is_depth(v) and bool(samples or set(v.dims) - horizontal or not v.dims),
        lambda v: bool(v.dims),
        follows_terrain,
        lambda v: is_unit_of("depth", v.unit),
        is_attached,
        lambda v: -len(v.dims),
    )
    units = [
        options.mapped(role)[1] or (v.unit if v else "")
        for role, v in (("time", time), ("depth", depth))
    ]
    return Layout(store, data, picks, time, depth, latitude, longitude, *units)


def _is_horizontal(variable: StoredVariable, role: str) -> bool:
    standard = variable.text("standard_name").lower()
    return not standard.startswith(("grid_", "projection_")) and bool(
        standard == role
        or _UNITS[role].fullmatch(variable.unit.lower())
        or _NAMES[role].fullmatch(variable.name.lower())
    )


def _is_time(variable: StoredVariable, dims: set[str]) -> bool:
    named = bool(_TIME_NAME.fullmatch(variable.name.lower()))
    marked = variable.text("axis").upper() == "T" or variable.text("standard_name") == "time"
    dated = bool(re.search(r" since | as %", variable.unit.lower()))
    if not set(variable.dims) & dims:
        return dated and not variable.dims and (named or marked)
    if variable.shape == (1,):
        return dated or variable.name.lower() in ("year", "month")
    return dated or marked or (named and variable.dims == (variable.name,))


def _pick(store: Store, data: StoredVariable, key: str, wanted: str) -> tuple[str, int] | None:
    """The dimension and index that `--where key=wanted` picks; None if `data` has no such key."""
    coordinate = store.get(key)
    dim = coordinate.labelled_dim if coordinate else None
    if coordinate is not None and dim in data.dims:
        labels = coordinate.labels()
    elif dim := next((dim for dim in data.dims if dim.lower() == key.lower()), None):
        labels = [str(index) for index in range(data.sizes[dim])]
    else:
        return None
    found = chosen(labels, wanted).nonzero()[0].tolist()
    if not found:
        raise InputError(
            f"{store.name} has no {key} '{wanted}' (--where picks one value along a "
            f"dimension); {suggestion(wanted, labels)}"
        )
    if len(found) > 1:
        raise InputError(
            f"--where {key}={wanted} fits {len(found)} entries of '{dim}' in {data}; pick one"
        )
    return str(dim), found[0]


def _is_depth(variable: StoredVariable) -> bool:
    """Whether this could be a vertical coordinate."""
    standard = variable.text("standard_name").lower()
    if re.search(
        r"bottom|floor|thickness|bathym|surface.(height|elev)|free.surf",
        f"{standard} {variable.text('long_name').lower()}",
    ):
        # POP describes interfaces as "depth from surface to bottom of layer".
        return variable.dims == (variable.name,) and "positive" in variable.attrs
    return (
        standard in ("depth", "sea_water_pressure", "depth_below_geoid")
        or follows_terrain(variable)
        or variable.text("axis").upper() == "Z"
        or variable.text("positive").lower() in ("up", "down")
        or bool(_DEPTH_NAME.fullmatch(variable.name.lower()))
    )


def ragged_links(store: Store) -> dict[str, tuple[str, StoredVariable]]:
    """For the inner dimension of each of CF's ragged arrays, the outer one and what links them."""
    links = {}
    for link in store.variables.values():
        if len(link.dims) == 1 and link.text("sample_dimension"):
            links[link.text("sample_dimension")] = link.dims[0], link
        elif len(link.dims) == 1 and link.text("instance_dimension"):
            links[link.dims[0]] = link.text("instance_dimension"), link
    return links
