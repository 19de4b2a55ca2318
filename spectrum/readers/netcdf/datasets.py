"""The variables of an xarray Dataset, described as a file would describe them."""

from typing import Any

import numpy as np

_MOVED = ("bounds", "climatology", "coordinates", "formula_terms", "cell_measures")
"""Attributes that xarray may keep in `encoding`."""


def as_stored(dataset: Any, name: Any) -> tuple[Any, dict[str, Any]]:
    """A variable and its attributes. Dates become numbers; all else stays as lazy as it is."""
    variable = dataset.variables[name]
    encoding = variable.encoding
    attrs = {key: encoding[key] for key in _MOVED if encoding.get(key)} | dict(variable.attrs)
    attrs.setdefault("coordinates", " ".join(map(str, dataset[name].coords)))
    # xarray unpacks the values, and leaves their limits packed.
    for key in ("valid_range", "valid_min", "valid_max"):
        if key in attrs and {"scale_factor", "add_offset"} & set(encoding):
            limits, scale = np.ravel(attrs.pop(key)), encoding.get("scale_factor", 1.0)
            if limits.dtype.kind in "iu" and encoding.get("_Unsigned") != "true":
                wider = limits + {"valid_min": -0.5, "valid_max": 0.5}.get(
                    key, np.array([-0.5, 0.5])
                )
                attrs[key] = wider * scale + encoding.get("add_offset", 0.0)
            elif limits.dtype.kind == "f":
                attrs[key] = limits
    unit = "seconds since 1970-01-01"
    if variable.dtype.kind == "M":
        seconds = (variable.values - np.datetime64("1970-01-01")) / np.timedelta64(1, "s")
        return np.asarray(seconds), attrs | {"units": unit, "calendar": "proleptic_gregorian"}
    if variable.dtype == object and variable.size:
        first = np.asarray(variable[(0,) * variable.ndim].values).item()
        if calendar := getattr(first, "calendar", None):
            import cftime

            if " since -471" in encoding.get("units", ""):  # only this marks Julian day numbers
                unit = encoding["units"]
            counts = np.asarray(cftime.date2num(variable.values, unit), dtype=float)
            return counts, attrs | {"units": unit, "calendar": calendar}
    return (variable.astype("i1") if variable.dtype == bool else variable), attrs
