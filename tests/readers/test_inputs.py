"""Made-up files in the layouts of public ones, each with a result that follows from its values."""

import warnings
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from spectrum import InputError, SpectrumWarning, read_forcing
from spectrum.forcing.listing import as_columns

INPUTS = Path(__file__).parent / "inputs"
AT = {"at": (10, 10)}
MONTHS = 2001 + (np.arange(36) + 0.5) / 12

# A number holds for every record, and a dictionary gives some records by their index.
CASES = {
    "mooring_quality_control.nc": ({}, {"temperature": 12, "count": 114}),
    "mooring_time_depth_QC.nc": ({}, {"temperature": 10}),
    "erddap_qc_agg.csv": ({}, {"temperature": [14, 14]}),
    # Day 2,455,000 since the midnight of 1 January 4713 BC is 17 June 2009.
    "seadatanet_flags.nc": (
        {},
        {"temperature": [14, 14], "time": {0: 2009 + (5 + 16.5 / 30) / 12}},
    ),
    "woa18_monthly.nc": (
        {"at": (50.5, -20.5)},
        {"time": {0: 0.5 / 12, 7: 7.5 / 12}, "temperature": {0: 6, 7: 16}, "count": 12},
    ),
    "resample_MS.nc": ({}, {"time": MONTHS, "temperature": {0: 1, 11: 12}, "warning": "jumps"}),
    "two_days_of_one_year.nc": (
        {"at": (51, 2)},
        {"time": [2020 + 0.5 / 372, 2021 - 0.5 / 372], "temperature": [9, 11]},
    ),
    "mooring_timeK.cnv": (
        {},
        {"time": {0: 2021, 5: 2021 + (4 + 30 / 31) / 12}, "temperature": [7, 8, 9, 10, 11, 12]},
    ),
    "minidot_unix_time.txt": ({}, {"time": {0: 2021.5}, "temperature": 12, "oxygen": 19.37}),
    "logger_before_clock.csv": ({}, {"temperature": [7, 7.5], "warning": "2 rows .* no date"}),
    "sbe63_oxygen.cnv": ({}, {"oxygen": 4.681}),
    "argo_core.nc argo_b.nc": ({}, {"oxygen": 8.42}),
    "bottom_salinity.nc": ({**AT, "depth": "bottom"}, {"oxygen": 5.57}),
    "roms_packed_land.nc": ({"box": (59, 61, 3, 5)}, {"temperature": 9, "note": "8 used"}),
    "nemo_land_processors_nan.nc": ({"box": (49, 56, -31, -20)}, {"temperature": 12.5}),
    "zero_land_and_fill.nc": ({"at": (51, 3)}, {"temperature": 10, "warning": "zeros"}),
    "partial_bottom_cell.nc": (AT, {"temperature": 1830 / 110, "plankton": 0.11 * 120.11}),
    "bounds_with_time.nc": ({"at": (51, 2)}, {"temperature": 10.8}),
    "roms_s_levels.nc": ({"at": (60, 4)}, {"temperature": 10}),
    "fvcom_sigma.nc": ({"at": (38, 237)}, {"temperature": 12.5}),
    "mooring_tide.nc": ({}, {"mean": 12, "count": 96}),
    "mooring_depth_sensor_stops.nc": ({}, {"temperature": 10 + np.arange(10) / 2}),
    "whp_shared_minutes.csv": ({}, {"temperature": [16.99]}),
    "unsigned_false.nc": (AT, {"temperature": 15}),
    "plankton_as_phosphorus.nc": (AT, {"plankton": 0.001 * 106 * 120.11, "note": "106 C to 1 P"}),
    "ndbc_realtime.txt": ({}, {"temperature": [15, 15.5, 16]}),
    "hobo_events.csv": (
        {},
        {"temperature": [11, 11.5, 12], "time": {0: 2021 + (6 + (14 + 20 / 24) / 31) / 12}},
    ),
    "bare_flag.cnv": ({}, {"temperature": [15]}),
    "star_oddi.DAT": ({}, {"temperature": [9, 9.5]}),
    "woa_t00an01.csv": ({"at": (30.5, -40.5)}, {"temperature": [(21 + 19 + 2 * 17) / 4]}),
    "odv_water_body.txt": ({}, {"temperature": 15, "oxygen": 18.46}),
    "glodap.csv": ({}, {"temperature": [16], "time": [2010 + (2 + 3 / 31) / 12]}),
    "bottomtemp.csv": ({}, {"temperature": [6, 6.5, 7], "warning": "of the bottom"}),
    "ctd_and_bottle.nc": ({}, {"temperature": 15, "oxygen": 16.85}),
}


@pytest.mark.parametrize("names", CASES)
def test_each_file_gives_its_result(names):
    options, expected = CASES[names]
    with warnings.catch_warnings(action="error", category=SpectrumWarning):
        files = [INPUTS / name for name in names.split()]
        if "warning" in expected:
            with pytest.warns(SpectrumWarning, match=expected["warning"]):
                forcing = read_forcing(files, **options)
        else:
            forcing = read_forcing(files, **options)
    found = as_columns(forcing)
    found |= {"count": len(found["time"]), "mean": found["temperature"].mean()}
    assert expected.get("note", "") in " ".join(forcing.notes)
    for key in expected.keys() - {"note", "warning"}:
        values, wanted = found[key], expected[key]
        if isinstance(wanted, dict):
            values, wanted = values[list(wanted)], list(wanted.values())
        assert values == pytest.approx(wanted, abs=1e-6 if key == "time" else 0.005)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("names", [names for names in CASES if names.endswith(".nc")])
def test_a_dataset_gives_what_its_file_gives(names):
    files, options = [INPUTS / name for name in names.split()], CASES[names][0]
    undecodable = names.startswith("woa18")  # xarray cannot read 'months since'
    datasets = [xr.load_dataset(file, decode_times=not undecodable) for file in files]
    held, stored = (as_columns(read_forcing(one, **options)) for one in (datasets, files))
    for name, values in stored.items():
        np.testing.assert_allclose(held[name], values, rtol=1e-6 if name != "time" else 1e-10)


@pytest.mark.parametrize(
    ("name", "message"), [("standard_deviation.nc", "no mean"), ("ferret_list.dat", "no header")]
)
def test_what_cannot_force_a_run_is_refused(name, message):
    with pytest.raises(InputError, match=message):
        read_forcing(INPUTS / name, **AT)


@pytest.mark.parametrize("depth", ["0:200", "0:1000", "bottom"])
def test_calcofi_casts_are_the_same_in_both_formats(shared, depth):
    files = ("calcofi_casts.nc", "calcofi_line90_sta60.csv")
    one, other = (
        as_columns(read_forcing(shared / "data/stations" / f, depth=depth)) for f in files
    )
    for name, values in other.items():
        # The netCDF file holds the means of replicate bottles, taken before the conversion to kPa.
        np.testing.assert_allclose(one[name], values, rtol=3e-3 if name == "oxygen" else 1e-9)
