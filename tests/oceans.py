"""A small ocean and a small community, for tests of gridded runs."""

import forcing_files as files
import numpy as np

import spectrum

LAT, LON = np.arange(-45.0, 50.0, 10.0), np.arange(10.0, 360.0, 20.0)
# With a given efficiency, a cell is exactly the place: a steepness would be set at another one.
SIZES = {"sizes.per_decade": 3, "sizes.headroom": 1000, "traits.reproductive_efficiency": 0.1}
SMALL_SCENARIO = {"community.count": 2, "community.largest": 1000, "time.spinup": 2, **SIZES}
SMALL_OPTIONS = [f"--set={key}={value}" for key, value in SMALL_SCENARIO.items()]


def community():
    return spectrum.Community.generic(2, 10, 1000).with_settings(SIZES)


def fields(years, lat=LAT, lon=LON):
    """Temperature, oxygen and plankton that differ in every cell and month, with some land."""
    month = np.arange(12 * years)[:, None, None]
    north, east = np.radians(lat)[:, None], np.radians(lon)
    season = np.sin(2 * np.pi * month / 12 + east)
    values = {
        "temperature": 25 * np.cos(north) ** 2 + 2 * season + month / 60,
        "oxygen": 15 + 5 * np.sin(east) * np.cos(north) - season - month / 200,
        "plankton": 0.08 * (1.5 + np.sin(3 * north + east)) * (1 + 0.3 * season),
    }
    for array in values.values():
        array[:, 3:5, 2:6] = np.nan
    return values


def write(path, values, start=2000, lat=LAT, lon=LON):
    dims = "time lat lon"
    return files.write(
        path,
        **files.months(len(values["temperature"]), start),
        **files.grid(lat, lon),
        thetao=files.celsius(dims, values["temperature"]),
        po2=(dims, values["oxygen"], {"units": "kPa"}),
        zmeso=(dims, values["plankton"], {"units": "mol m-2"}),
    )


def run(forcing, settings=(), **arguments):
    """The small community on `forcing`, which may be the path of a grid."""
    forcing = forcing if hasattr(forcing, "with_trend") else spectrum.read_grid(forcing)
    spinup = {} if "restart" in arguments else {"time.spinup": 2}
    return spectrum.run(community(), forcing, settings={**spinup, **dict(settings)}, **arguments)
