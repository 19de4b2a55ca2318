"""Write a result as ISIMIP files."""

import math
import os
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Final

import netCDF4
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from spectrum.community.community import Community
from spectrum.community.traits import species_traits
from spectrum.errors import InputError, SpectrumWarning, suggestion
from spectrum.forcing.series import Array
from spectrum.output.dataset import days_since
from spectrum.output.files import open_result, replacing
from spectrum.output.isimip import protocol, remap
from spectrum.output.isimip.protocol import ProtocolVariable, Submission
from spectrum.output.stored_settings import community_of, settings_of
from spectrum.readers.lock import NETCDF_LOCK

_FILL = np.float32(1e20)
_COMPRESSION: Final = 5
_VALUES_AT_ONCE = 2e6
_AXES = {
    "time": ("time", "Time", "T"),
    "bins": ("log10_weight_bins", "log10 Weight Bins", "Z"),
    "lat": ("latitude", "Latitude", "Y"),
    "lon": ("longitude", "Longitude", "X"),
}


def write_isimip(
    result: xr.Dataset | str | os.PathLike[str], folder: str | os.PathLike[str], **naming: Any
) -> list[Path]:
    """Write a run with `output.isimip = true` below `folder`, a file for each variable and period.

    `naming` has `round`, `climate_forcing`, `climate_scenario`, `institution` and `contact`, and
    the other options of `spectrum isimip` as they are needed. Returns the paths.
    """
    names = Submission.parse({key: value for key, value in naming.items() if value is not None})
    result = result if isinstance(result, xr.Dataset) else open_result(result)
    settings = settings_of(result)
    _check_content(result)
    if names.region == "global":
        target = remap.global_grid(result, names.cell_width)
    else:
        target = remap.one_cell(result, settings["forcing"] or {}, names.at)
    community = community_of(result)
    demersal, lengths = _groups(community, settings["forcing"] or {}, names)
    attributes = {
        "title": result.attrs["title"],
        "source": result.attrs["source"],
        "institution": names.institution,
        "contact": names.contact,
    }
    periods, fished, paths = list(_periods(result, names)), _is_fished(result, names), []
    gears = _industrial_gears(result, community, names, fished)
    for period, years, part in periods:
        for quantity in protocol.quantities(fished, bool(names.industrial)):
            held = (lengths >= quantity.lengths[0]) & (lengths < quantity.lengths[1])
            held &= quantity.demersal is None or demersal == quantity.demersal
            path = Path(folder, names.path(period, quantity.name, *years))
            path.parent.mkdir(parents=True, exist_ok=True)
            comment = f"{_content(quantity, community)} {target.comment}".strip()
            source = part[quantity.source]
            if quantity.name == "tic" and gears:
                source = part["gear_catch"].sel(gear=gears)
            with replacing(path) as scratch, _new_file(scratch) as file:
                years_of_records = part["year"].values
                with NETCDF_LOCK:
                    file.setncatts({**attributes, "comment": comment})
                    variable = _define(file, quantity, years_of_records, target, names)
                for records, values in _values(source, held, target):
                    with NETCDF_LOCK:
                        variable[records] = np.where(np.isnan(values), _FILL, values)
            paths.append(path)
    return paths


@contextmanager
def _new_file(path: Path) -> Iterator[netCDF4.Dataset]:
    with NETCDF_LOCK:
        file = netCDF4.Dataset(path, "w", format="NETCDF4_CLASSIC")
    try:
        yield file
    finally:
        with NETCDF_LOCK:
            file.close()


def _content(quantity: ProtocolVariable, community: Community) -> str:
    """Which part of the protocol's "all consumers" a file holds."""
    binned = quantity.source.startswith("range")
    sentences = [
        f"Wet weight of the modelled fish species only, from {'1 g' if binned else 'the egg'} up.",
        "Catch is per month." if "catch" in quantity.source else "Values are monthly means.",
    ]
    if "biomass" in quantity.source:
        cutoff = community.resource.cutoff
        sentences.append(
            "This is a part of all consumers: it leaves out any benthos, and the model's resource "
            f"spectrum, which stands for zooplankton and other prey of up to {cutoff:g} g."
        )
        if overlapped := sum(edge < cutoff for edge in protocol.BIN_EDGES) * binned:
            sentences.append(f"Bins 1 to {overlapped} therefore lack its consumers.")
    if quantity.lengths != (0.0, math.inf):
        sentences.append(
            "Species are classed by their asymptotic length, which is (asymptotic weight / "
            "0.01)^(1/3) in cm and g unless their own length-weight relation is given."
        )
    return " ".join(sentences)


def _check_content(result: xr.Dataset) -> None:
    if "member" in result.dims:
        raise InputError("the result is an ensemble; choose one member with --member")
    has_all = {"time_bounds", "range_biomass", "range_catch", "species_catch"} <= {
        *result.variables
    }
    if not (
        has_all
        and np.array_equal(result["smallest_weight"], protocol.BIN_EDGES[:-1])
        and np.array_equal(result["largest_weight"][:-1], protocol.BIN_EDGES[1:-1])
        and np.allclose(np.diff(result["year"]), 1 / 12, rtol=0, atol=1e-6)
    ):
        raise InputError(
            "ISIMIP needs monthly means in its six bins of weight; "
            "run with --set output.isimip=true"
        )
    if "m-2" not in result["total_biomass"].attrs["units"]:
        raise InputError("ISIMIP needs biomass per m2, and that of a mizer model is a total")


def _groups(
    community: Community, forcing: Mapping[str, Any], names: Submission
) -> tuple[NDArray[np.bool_], Array]:
    """Whether each species is demersal, and its asymptotic length (cm)."""
    for name in (name for name in names.demersal or () if name not in community.names):
        raise InputError(
            f"--demersal: unknown species '{name}'; {suggestion(name, community.names)}"
        )
    demersal = [
        fish.group == "demersal" or (fish.habitat or forcing.get("depth")) == "bottom"
        if names.demersal is None
        else fish.name in names.demersal
        for fish in community.species
    ]
    return np.array(demersal), species_traits(community).asymptotic_length.round(9)


def _industrial_gears(
    result: xr.Dataset, community: Community, names: Submission, fished: bool
) -> list[str]:
    """The gears whose catch is `tic`, if that is less than the whole catch."""
    if not names.industrial:
        if fished and names.round == "3a":
            warnings.warn(
                "FishMIP's protocol for 3a also asks for the industrial catch, tic; "
                "to write it, give --industrial all, or each industrial gear",
                SpectrumWarning,
                stacklevel=3,
            )
        return []
    if not fished:
        raise InputError("--industrial: the run has no catch")
    known = list(community.fishing.fleets(community.species))
    for gear in sorted({*names.industrial} - {*known, "all"}):
        raise InputError(
            f"--industrial: unknown gear '{gear}'; {suggestion(gear, [*known, 'all'])}"
        )
    if {*names.industrial} >= {*known} or "all" in {*names.industrial} - {*known}:
        return []
    if "gear_catch" not in result:
        raise InputError("the catch of some gears needs a run with gear_catch in output.variables")
    return list(dict.fromkeys(names.industrial))


def _is_fished(result: xr.Dataset, names: Submission) -> bool:
    catch, fished = result["total_catch"], names.soc_scenario != "nat"
    step = max(int(_VALUES_AT_ONCE * len(catch) / catch.size), 1)
    if any((catch[k : k + step] > 0).any() for k in range(0, len(catch), step)) != fished:
        raise InputError(
            f"the run has {'no ' * fished}catch, which does not fit --soc-scenario "
            f"{names.soc_scenario} (nat is without fishing)"
        )
    return fished


def _periods(
    result: xr.Dataset, names: Submission
) -> Iterator[tuple[str, tuple[int, int], xr.Dataset]]:
    """Each of the protocol's periods in which the result has whole years, with those years."""
    months, periods = result["year"].values * 12 - 0.5, protocol.PERIODS[names.round]
    if not np.allclose(months, months.round(), rtol=0, atol=1e-4):
        raise InputError("the records are not calendar months; set time.start to a whole year")
    begin, end = round(months[0]), round(months[-1]) + 1
    covered = {
        period: (max(first, math.ceil(begin / 12)), min(last, end // 12 - 1))
        for period, (first, last) in periods.items()
    }
    covered = {period: years for period, years in covered.items() if years[0] <= years[1]}
    if not covered:
        listed = ", ".join(f"{first}-{last}" for first, last in periods.values())
        raise InputError(
            f"the run ({begin / 12:g} to {end / 12:g}) has no whole year in the periods of "
            f"ISIMIP{names.round} ({listed}); see time.start"
        )
    if "future" in covered and names.climate_scenario == "historical":
        raise InputError("the run goes beyond 2014; name its --climate-scenario, such as ssp585")
    if "future" in covered and names.soc_scenario == "histsoc":
        message = "histsoc ends in 2014; the protocol's fished future is 2015soc-from-histsoc"
        warnings.warn(message, SpectrumWarning, stacklevel=3)
    for period, (first, last) in covered.items():
        if (first, last) != (whole := periods[period]):
            message = f"the {period} period is {whole[0]}-{whole[1]}; the run has {first}-{last}"
            warnings.warn(message, SpectrumWarning, stacklevel=3)
        records = slice(12 * first - begin, 12 * (last + 1) - begin)
        yield period, (first, last), result.isel(time=records)


def _define(
    file: netCDF4.Dataset,
    quantity: ProtocolVariable,
    years: Array,
    target: remap.FileGrid,
    names: Submission,
) -> Any:
    epoch = protocol.EPOCHS[names.round]
    axes = {
        "time": (days_since(years, epoch), f"days since {epoch}-01-01 00:00:00"),
        "bins": (np.arange(1.0, len(protocol.BIN_EDGES)), "-"),
        "lat": (target.latitude, "degrees_north"),
        "lon": (target.longitude, "degrees_east"),
    }
    if not quantity.source.startswith("range"):
        del axes["bins"]
    for name, (values, units) in axes.items():
        file.createDimension(name, None if name == "time" else len(values))
        axis = file.createVariable(name, "f8", (name,), chunksizes=(len(values),))
        about = dict(zip(("standard_name", "long_name", "axis"), _AXES[name], strict=True))
        axis.setncatts({**about, "units": units})
        axis[:] = values
    file["time"].calendar = "365_day"
    variable = file.createVariable(
        quantity.name,
        "f4",
        tuple(axes),
        zlib=True,
        complevel=_COMPRESSION,
        chunksizes=[1, *(len(values) for values, _ in list(axes.values())[1:])],
        fill_value=_FILL,
    )
    variable.setncatts({"long_name": quantity.long_name, "units": "g m-2", "missing_value": _FILL})
    return variable


def _values(
    source: xr.DataArray, held: NDArray[np.bool_], target: remap.FileGrid
) -> Iterator[tuple[slice, Array]]:
    """A few records at a time, of the species that are `held` or of all bins."""
    cells = target.latitude.size * target.longitude.size
    step = max(int(_VALUES_AT_ONCE / max(source[0].size, cells * source.shape[1])), 1)
    for first in range(0, len(source), step):
        records = source[first : first + step]
        maps = (records.sum("gear", skipna=False) if "gear" in source.dims else records).values
        maps = maps.reshape(*maps.shape[:2], -1)
        if "species" in source.dims:
            maps = np.einsum("tsc,s->tc", maps, held)  # Land stays NaN where no species is held.
        values = target.convert(maps.reshape(-1, maps.shape[-1]))
        per_record = 1 / 12 if "year-1" in source.attrs["units"] else 1.0
        shape = (*maps.shape[:-1], *values.shape[1:])
        yield slice(first, first + len(maps)), per_record * values.reshape(shape)
