"""Samples that each have their own time, depth and place: Argo floats, casts and CF's features."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from spectrum.errors import InputError
from spectrum.forcing.depth import describe, profile_mean
from spectrum.forcing.seawater import USUAL_SALINITY, partial_pressure
from spectrum.forcing.series import Array, Series
from spectrum.habitat import Habitat
from spectrum.readers.found import Found
from spectrum.readers.headers import listed
from spectrum.readers.netcdf.calendars import to_years
from spectrum.readers.netcdf.catalog import Candidate, Catalog
from spectrum.readers.netcdf.decoding import Tally
from spectrum.readers.netcdf.geometry import STATION_REACH, Mask, arc_length, in_box, on_sphere
from spectrum.readers.netcdf.layout import Layout, matches, ragged_links
from spectrum.readers.netcdf.levels import metres
from spectrum.readers.netcdf.store import Store, Variable
from spectrum.readers.units import OxygenUnit

Samples = dict[str, Any]
"""Flat arrays of one length, by name."""

_BAD_FLAGS = ("3", "4", "3.0", "4.0")  # in the schemes of Argo, OceanSITES, QARTOD and WOCE
_NEAR = 10.0
"""How far (m) a sample may be from a depth and still stand for it."""
_CAST = 1 / 365 / 8
"""Samples less than three hours apart can belong to one profile."""


def read_profiles(catalog: Catalog, habitat: Habitat) -> list[Found]:
    """The mean of each profile over `habitat`. Their files are then taken out of `catalog`."""
    files: dict[Store, dict[str, Candidate]] = {}
    for quantity in ("temperature", "oxygen", "salinity"):
        for candidate in catalog.best(quantity, habitat):
            if catalog.is_profiles(candidate):
                files.setdefault(candidate.store, {})[quantity] = candidate
    if not files:
        return []
    for quantity, candidates in catalog.candidates.items():
        catalog.candidates[quantity] = [c for c in candidates if c.store not in files]
    tally = Tally()
    tables = [_samples(catalog, chosen, tally) for chosen in files.values()]
    catalog.warnings += tally.verdict(catalog.options)
    samples = {key: np.concatenate([table[key] for table in tables]) for key in tables[0]}
    keep = _of_one_place(catalog, samples, next(iter(files)))
    found = []
    for quantity in ("temperature", "oxygen"):
        sources = [chosen[quantity].variable for chosen in files.values() if quantity in chosen]
        if not sources:
            continue
        source = f"{sources[0]}" + f" and {len(sources) - 1} more" * (len(sources) > 1)
        usable = keep & np.isfinite(samples[quantity] + samples["time"] + samples["depth"])
        columns = (samples[key][usable] for key in ("time", "depth", quantity))
        means, count = _profile_means(*columns, habitat)  # type: ignore[call-arg]
        if len(means):
            how = "deepest sample" if habitat == "bottom" else f"mean over {describe(habitat)}"
            deepest = samples["depth"][usable].max()
            found.append(Found(quantity, Series(*means.T), source))
            catalog.reading.notes.append(
                f"{quantity}: {source}, in {sources[0].unit}, {how} of "
                f"{len(means)} of {count} profiles"
            )
            if habitat != "bottom" and deepest < habitat[1] - max(0.25 * np.ptp(habitat), _NEAR):
                catalog.warnings.append(
                    f"{source} reaches only {deepest:.4g} m of {describe(habitat)}"
                )
        elif quantity == "temperature":
            raise InputError(f"{source} has no good values at {describe(habitat)}; try --depth")
        else:
            catalog.warnings.append(f"{source} has no good values at {describe(habitat)}")
    catalog.reading.resolves_depth = True
    return found


def _samples(catalog: Catalog, chosen: dict[str, Candidate], tally: Tally) -> Samples:
    """One file's samples: decimal years, m, degC and kPa, with NaN for what is flagged bad."""
    options, notes = catalog.options, catalog.reading.notes
    layout = catalog.layout(next(iter(chosen.values())), of_samples=True)
    store, size = layout.store, int(np.prod(layout.data.shape))

    def coordinate(variable: Variable | None, default: float = np.nan) -> Array:
        if variable is None:
            return np.full(size, default)
        return _spread(layout, variable, variable.numbers())

    def measured(quantity: str) -> Array:
        if quantity not in chosen or chosen[quantity].variable.dims != layout.data.dims:
            return np.full(size, np.nan)
        candidate = chosen[quantity]
        decode = catalog.decoder(quantity, candidate)
        values = decode(_unflagged(store, candidate.variable, notes), tally)
        plain = store.get(candidate.variable.name.removesuffix("_ADJUSTED"))
        # Argo leaves the adjusted values of a profile empty until it has been checked.
        unchecked = decode.variable.is_fill(decode.variable.raw()).all(axis=-1)
        if plain is not None and plain is not candidate.variable and unchecked.any():
            decode = catalog.decoder(quantity, candidate._replace(variable=plain))
            values[unchecked] = decode(_unflagged(store, plain, notes, unchecked), tally)
            if np.isfinite(values[unchecked]).any():
                notes.append(f"{quantity}: '{plain.name}' stands in where none is adjusted")
        return values.ravel()

    time, depth = layout.time, layout.depth
    samples: Samples = {"latitude": coordinate(layout.latitude), "time": coordinate(time, 0.0)}
    samples |= {"longitude": coordinate(layout.longitude), "depth": coordinate(depth, 0.0)}
    if time is not None:
        unit = options.mapped("time")[1] or time.unit
        samples["time"] = to_years(samples["time"], unit, time)
    if depth is not None:
        if adjusted := store.get(f"{depth.name}_ADJUSTED"):
            better = coordinate(adjusted)
            samples["depth"] = np.where(np.isnan(better), samples["depth"], better)
        samples["depth"][_spread(layout, depth, _is_flagged(store, depth))] = np.nan
        latitude = np.nan_to_num(samples["latitude"], nan=45.0)
        unit = options.mapped("depth")[1] or depth.unit
        samples["depth"] = metres(samples["depth"], unit, depth, latitude)
    temperature = samples["temperature"] = measured("temperature")
    samples["oxygen"] = measured("oxygen")
    if "oxygen" in chosen:
        salinity = measured("salinity")
        if np.isnan(salinity).all():
            salinity[:] = USUAL_SALINITY if options.salinity is None else options.salinity
            notes.append(f"oxygen: turned into kPa at a salinity of {salinity[0]:g}")
        kind = OxygenUnit(catalog.decoder("oxygen", chosen["oxygen"]).kind, 1.0)  # type: ignore[arg-type]
        samples["oxygen"] = partial_pressure(samples["oxygen"], kind, temperature, salinity)
    platform = next(_platforms(store), None)
    samples["platform"] = _labels(layout, platform) if platform else np.full(size, "")
    keep = np.ones(size, dtype=bool)
    for key, wanted in options.where.items():
        labels = _labels(layout, store.get(key) or key)
        if labels is None and key.lower() == "year":
            labels = np.floor(samples["time"]).astype(str)
        if labels is not None:
            catalog.reading.selected.add(key)
            keep &= np.isin(labels, [x for x in np.unique(labels) if matches(x, wanted)])
    return {key: values[keep] for key, values in samples.items()}


def _spread(layout: Layout, variable: Variable, values: Any) -> Any:
    """The `values` of a coordinate, repeated for each sample."""
    data, dims = layout.data, variable.dims[: np.ndim(values)]
    links = ragged_links(layout.store)
    while len(dims) == 1 and dims[0] in links and dims[0] not in data.dims:
        inner, link = links[dims[0]]
        index = np.nan_to_num(link.numbers()).astype(int)
        values = np.repeat(values, index) if link.text("sample_dimension") else values[index]
        dims = (inner,)
    values = np.transpose(
        values, np.argsort([data.dims.index(d) if d in data.dims else -1 for d in dims])
    )
    shape = [size if dim in dims else 1 for dim, size in data.sizes.items()]
    if values.size != np.prod(shape):
        raise InputError(f"{variable} does not match the samples of '{data.name}'")
    return np.broadcast_to(values.reshape(shape), data.shape).flatten()


def _labels(layout: Layout, key: Variable | str) -> Any:
    """As text, each sample's value of a variable, or its index along a dimension."""
    if isinstance(key, Variable):
        return _spread(
            layout, key, np.array(key.labels()) if key.labelled_dim else key.raw().astype(str)
        )
    if key not in layout.data.dims:
        return None
    return np.indices(layout.data.shape)[layout.data.dims.index(key)].ravel().astype(str)


def _platforms(store: Store) -> Iterator[Variable]:
    for variable in store.variables.values():
        named = variable.name.lower() == "platform_number"
        if named or variable.text("cf_role") in ("timeseries_id", "trajectory_id"):
            yield from [variable] * bool(variable.labelled_dim)


def _is_flagged(store: Store, variable: Variable) -> Mask:
    flags = store.get(f"{variable.name}_QC")
    if flags is None or flags.dims != variable.dims:
        return np.zeros(variable.shape, dtype=bool)
    return np.isin(flags.raw().astype(str), _BAD_FLAGS)


def _unflagged(store: Store, variable: Variable, notes: list[str], which: Any = ...) -> Array:
    raw, flagged = variable.raw()[which], _is_flagged(store, variable)[which]
    if not flagged.any():
        return raw
    notes.append(f"values of '{variable.name}' with the quality flag 3 or 4 were left out")
    return np.where(flagged | variable.is_fill(raw), np.nan, raw)


def _of_one_place(catalog: Catalog, samples: Samples, store: Store) -> Mask:
    """Which samples `at` or `box` keep. Without either, several stations are refused."""
    options, places = catalog.options, on_sphere(samples["latitude"], samples["longitude"])
    keep: Mask = np.isfinite(places.sum(axis=1))
    if not len(keep):
        raise InputError(f"--where keeps no sample of {store.path.name}")
    if not keep.any():
        return ~keep
    if options.box:
        if not (keep := in_box(samples["latitude"], samples["longitude"], options.box)).any():
            raise InputError(f"no sample of {store.path.name} lies in the box")
        return keep
    centre = on_sphere(*options.at) if options.at else places[keep][0]
    distance = np.where(keep, arc_length(np.linalg.norm(places - centre, axis=1)), np.inf)
    platforms = np.unique(samples["platform"])
    if options.at:
        if distance.min() > STATION_REACH:
            catalog.warnings.append(
                f"the nearest profile is {distance.min() / 1e3:.0f} km from --at"
            )
        nearest = samples["platform"] == samples["platform"][distance.argmin()]
        return nearest & (distance <= distance.min() + STATION_REACH)
    spread = distance[keep].max()
    if len(platforms) > 1 or (spread > STATION_REACH and not platforms[0]):
        variable = next(_platforms(store), None)
        choice = f", or --where {variable.name}=VALUE ({listed(platforms, 6)})" if variable else ""
        raise InputError(
            f"{store.path.name} mixes several stations; pick with --at or --box{choice}"
        )
    if spread > STATION_REACH:
        catalog.warnings.append(f"the profiles drift up to {spread / 1e3:.0f} km from the first")
    return np.ones_like(keep)


def _profile_means(time: Array, depth: Array, values: Array, habitat: Habitat) -> tuple[Array, int]:
    """Rows of time and mean for the profiles that sample `habitat`, and how many there were."""
    order = np.argsort(time, kind="stable")
    time, depth, values = time[order], depth[order], values[order]
    # A mooring or glider never pauses, so its samples are also parted at the end of each day.
    breaks = (np.diff(time) > _CAST) | (np.diff(np.floor(time * 365)) > 0)
    profiles = np.split(np.arange(len(time)), np.flatnonzero(breaks) + 1) if len(time) else []
    rows, covered = [], []
    for profile in profiles:
        depths, which = np.unique(depth[profile], return_inverse=True)
        means = np.bincount(which, values[profile]) / np.bincount(which)
        top, bottom = (0.0, np.inf) if habitat == "bottom" else habitat
        covered.append(min(depths[-1], bottom) - max(depths[0], top))
        mean = means[-1] if habitat == "bottom" else profile_mean(depths, means, top, bottom)
        rows.append((time[profile[0]], mean))
    # A profile that stops short would bias the series: it must cover most of what the best does.
    share = np.array(covered)
    enough = share >= 0.75 * np.percentile(share, 90).clip(0) - _NEAR if rows else []
    return np.array(rows).reshape(-1, 2)[enough], len(profiles)
