import numpy as np
import pytest
from forcing_files import celsius, write

from spectrum import read_forcing
from spectrum.errors import InputError

DAYS = {"units": "days since 2000-01-01", "calendar": "360_day", "standard_name": "time"}
DEPTHS = np.array([0.0, 100, 200, 0, 200, 0, 20, 0, 200])
WARMTH = np.array([20.0, 10, 10, 18, 10, 25, 24, 5, 3])
COUNTS = np.array([3, 2, 2, 2])
CASTS = {
    "time": ("cast", [0.0, 90, 180, 0], DAYS),
    "lat": ("cast", [10.0, 10, 10, 60]),
    "lon": ("cast", [20.0, 20, 20, 20]),
    "station": ("cast", np.array(["A", "A", "A", "B"]), {"cf_role": "timeseries_id"}),
}


def forms():
    samples = {"depth": ("obs", DEPTHS, {"units": "m"}), "temp": celsius("obs", WARMTH)}
    cast = np.repeat(np.arange(4), COUNTS)
    yield {**CASTS, **samples, "size": ("cast", COUNTS, {"sample_dimension": "obs"})}
    yield {**CASTS, **samples, "index": ("obs", cast, {"instance_dimension": "cast"})}
    yield {**{k: ("obs", np.array(v[1])[cast], *v[2:]) for k, v in CASTS.items()}, **samples}
    padded = np.full((2, 4, 3), np.nan)
    padded[:, np.arange(3) < COUNTS[:, None]] = DEPTHS, WARMTH
    yield {
        **CASTS,
        "depth": ("cast z", padded[0], {"units": "m"}),
        "temp": celsius("cast z", padded[1]),
    }


@pytest.mark.parametrize("variables", list(forms()))
def test_casts_in_each_of_cfs_forms(tmp_path, variables):
    path = write(tmp_path / "a.nc", **variables)
    for choice in ({"where": {"station": "A"}}, {"at": (10, 20)}, {"box": (0, 20, 0, 30)}):
        found = read_forcing(path, **choice).water.temperature
        # The cast that stops at 20 m is left out.
        assert (found.time.tolist(), found.values.tolist()) == ([2000, 2000.25], [12.5, 14])
    with pytest.raises(InputError, match=r"mixes places.*--where 'station="):
        read_forcing(path)


def test_argo_uses_adjusted_values_where_there_are_any_and_heeds_flags(tmp_path):
    dims, marks = "N_PROF N_LEVELS", {"_FillValue": 99999.0}
    path = write(
        tmp_path / "a.nc",
        JULD=("N_PROF", [0.0, 10], DAYS),
        LATITUDE=("N_PROF", [10.0, 10.1]),
        LONGITUDE=("N_PROF", [20.0, 20.1]),
        PRES=(dims, [[0.0, 100, 300]] * 2, {"units": "decibar"}),
        TEMP=celsius(dims, [[9, 9, 9], [12, 30, 12]], **marks),
        TEMP_QC=(dims, np.array([list("111"), list("141")], dtype="S1")),
        TEMP_ADJUSTED=celsius(dims, [[10, 10, 10], [99999] * 3], **marks),
    )
    np.testing.assert_allclose(read_forcing(path).water.temperature.values, [10, 12])
