"""Small netCDF files, written the way a test asks for them."""

import netCDF4
import numpy as np

LAT = np.array([-15.0, -5.0, 5.0, 15.0])
LON = np.array([5.0, 15.0, 25.0, 345.0, 355.0])


def write(path, format="NETCDF4", attrs=None, **variables):
    """Store each `name=(dims, values, attributes)` as it is, with nothing packed or masked."""
    with netCDF4.Dataset(path, "w", format=format) as file:
        file.setncatts(attrs or {})
        for name, (dims, values, *rest) in variables.items():
            dims, values, own = dims.split(), np.asarray(values), dict(*rest)
            for dim, size in zip(dims, values.shape, strict=True):
                if dim not in file.dimensions:
                    file.createDimension(dim, size)
            dtype = str if values.dtype.kind == "U" else values.dtype
            variable = file.createVariable(
                name, dtype, dims, fill_value=own.pop("_FillValue", None)
            )
            variable.set_auto_maskandscale(False)
            variable.setncatts(own)
            variable[...] = values
    return path


def months(count, start=2000):
    """A time axis of monthly means."""
    unit = {"units": f"days since {start}-01-01", "calendar": "360_day", "bounds": "time_bnds"}
    first = 30.0 * np.arange(count)
    return {
        "time": ("time", first + 15, unit),
        "time_bnds": ("time bnds", np.column_stack([first, first + 30])),
    }


def grid(lat=LAT, lon=LON):
    return {
        "lat": ("lat", lat, {"units": "degrees_north"}),
        "lon": ("lon", lon, {"units": "degrees_east"}),
    }


def layers(*edges):
    """A depth axis with these interfaces (m)."""
    bounds = np.column_stack([edges[:-1], edges[1:]]).astype(float)
    return {
        "lev": (
            "lev",
            bounds.mean(axis=1),
            {"units": "m", "positive": "down", "bounds": "lev_bnds"},
        ),
        "lev_bnds": ("lev bnds", bounds),
    }


def celsius(dims, values, **attributes):
    return dims, np.asarray(values, dtype=float), {"units": "degC", **attributes}


def numbered(*shape):
    """Temperatures that tell every entry from the others."""
    return np.linspace(2.0, 28.0, int(np.prod(shape))).reshape(shape)
