import cftime
import numpy as np
import pytest
from forcing_files import celsius, months, write

from spectrum import read_forcing
from spectrum.errors import InputError

VALUES = 10 + np.arange(24) / 4
MONTH_EDGES = 2000 + np.arange(25) / 12


def series(tmp_path, stamps, attributes, values=VALUES, name="time", methods="", **more):
    path = write(
        tmp_path / "a.nc",
        thetao=celsius(name, values[: len(stamps)], cell_methods=methods),
        **{name: (name, stamps, attributes)},
        **more,
    )
    return read_forcing(path).water.temperature


def days(calendar, day=1, origin="1850-01-01"):
    dates = [cftime.datetime(2000 + m // 12, m % 12 + 1, day, calendar=calendar) for m in range(25)]
    return cftime.date2num(dates, f"days since {origin}", calendar).astype(float)


@pytest.mark.parametrize("bounded", [True, False])
@pytest.mark.parametrize(
    ("spelling", "calendar"),
    [
        *((name, name) for name in ["standard", "gregorian", "proleptic_gregorian", "julian"]),
        *((name, name) for name in ["noleap", "365_day", "all_leap", "366_day", "360_day"]),
        ("NOLEAP", "noleap"),
        ("no_leap", "noleap"),
        ("360", "360_day"),
        ("THIRTY_DAY_MONTHS", "360_day"),
    ],
)
def test_every_calendar_gives_the_same_months(tmp_path, spelling, calendar, bounded):
    edges = days(calendar)
    bounds = {"time_bnds": ("time nv", np.column_stack([edges[:-1], edges[1:]]))} if bounded else {}
    unit = {"units": "days since 1850-01-01", "calendar": spelling}
    found = series(tmp_path, (edges[:-1] + edges[1:]) / 2, unit, **bounds)
    np.testing.assert_allclose(found.edges, MONTH_EDGES, rtol=0, atol=1e-10)
    np.testing.assert_array_equal(found.values, VALUES)


@pytest.mark.parametrize(
    ("stamps", "unit", "calendar"),
    [
        (540.5 + np.arange(24), "months since 1955-01-01 00:00:00", "standard"),
        (np.arange(24), "Months since 2000-1", "360"),
        ((np.arange(24) + 0.5) / 12, "years since 2000-01-01", "noleap"),
        (days("noleap", 15, "0000-01-01")[:-1], "days since 0000-01-01 00:00:00", "noleap"),
        (days("standard")[:-1] * 24, "hours since 1850-01-01T00:00:00Z", "standard"),
        (days("standard")[1:] - 1, "day since 01-JAN-1850", "standard"),
        (np.arange(24) * 30.4375, "days since 2000-01-01 00:00:0.0", "standard"),
        (days("standard", 16, "1-1-1")[:-1], "days since 1-1-1", "standard"),
        (2000 + (np.arange(24) + 0.5) / 12, "year", "standard"),
        ([20000116.5 + m // 12 * 1e4 + m % 12 * 100 for m in range(24)], "day as %Y%m%d.%f", ""),
    ],
)
def test_monthly_records_without_bounds_fill_their_months(tmp_path, stamps, unit, calendar):
    found = series(tmp_path, stamps, {"units": unit, "calendar": calendar})
    np.testing.assert_allclose(found.edges, MONTH_EDGES, rtol=0, atol=1e-10)


@pytest.mark.parametrize("late", [1.0, 0.0, np.random.default_rng(1).uniform(0.3, 0.7, 24)])
def test_bounds_decide_wherever_the_stamps_are(tmp_path, late):
    edges = days("noleap")
    unit = {"units": "days since 1850-01-01", "calendar": "noleap", "bounds": "ends"}
    ends = ("time nv", np.column_stack([edges[:-1], edges[1:]]))
    found = series(tmp_path, edges[:-1] + late * np.diff(edges), unit, ends=ends)
    np.testing.assert_array_equal(found.mean(MONTH_EDGES), VALUES)


def test_means_stamped_february_to_january_are_january_to_december(tmp_path):
    unit = {"units": "days since 1850-01-01", "calendar": "noleap"}
    found = series(tmp_path, days("noleap")[1:], unit, methods="time: mean")
    assert found.span == (2000, 2002)


def test_annual_means_fill_their_years_and_snapshots_do_not(tmp_path):
    assert series(tmp_path, [2000, 2001, 2002], {}, name="year").span == (2000, 2003)
    unit = {"units": "days since 2000-01-01", "calendar": "noleap"}
    assert series(tmp_path, [182, 547, 912], unit).span == (2000, 2003)
    assert series(tmp_path, [0, 365, 730], unit, methods="time: point").span == (2000, 2002)


def test_a_day_is_a_share_of_its_month_and_the_zone_counts(tmp_path):
    found = series(tmp_path, [0, 12, 36], {"units": "hours since 2004-02-10 06:00:00 +06:00"})
    expected = 2004 + (1 + np.array([9, 9.5, 10.5]) / 29) / 12
    np.testing.assert_allclose(found.time, expected, rtol=0, atol=1e-11)


def test_climatologies_are_cycled_and_one_real_year_is_not(tmp_path):
    middles = 15 + 30.4 * np.arange(12)
    first = 30.0 * np.arange(12)
    spanning = ("time nv", np.column_stack([first, first + 29 * 360 + 30]))
    cf = {"units": "days since 1981-01-01", "calendar": "360_day", "climatology": "spanning"}
    by_cdo = {"units": cf["units"], "calendar": "360_day", "bounds": "spanning"}
    for found in (
        series(tmp_path, np.arange(1, 13), {}, name="month"),
        series(tmp_path, middles * 24, {"units": "hour since 0000-01-01 00:00:00"}),
        series(tmp_path, middles, {"units": "days since 1990-01-01", "modulo": " "}),
        series(tmp_path, first + 15 * 360 + 15, cf, spanning=spanning),
        series(tmp_path, first + 375, by_cdo, spanning=("time nv", first[:, None] + [0, 390])),
    ):
        assert found.span is None
        np.testing.assert_array_equal(found.mean(MONTH_EDGES), np.tile(VALUES[:12], 2))
    assert series(tmp_path, middles, {"units": "days since 1990-01-01"}).span == (1990, 1991)


def test_one_record_or_no_time_is_constant(tmp_path):
    assert series(tmp_path, [4326.0], {"units": "months since 1955-01-01"}).span is None
    path = write(tmp_path / "b.nc", thetao=celsius("", 7.5))
    assert read_forcing(path).water.temperature.at(1234.0) == 7.5


def test_files_are_joined_in_time_whatever_their_order_unit_and_calendar(tmp_path):
    late = write(
        tmp_path / "scenario.nc",
        time=(
            "time",
            days("noleap", 16)[12:24],
            {"units": "days since 1850-1-1", "calendar": "noleap"},
        ),
        thetao=("time", VALUES[12:] + 273.15, {"units": "K"}),
    )
    early = write(tmp_path / "historical.nc", **months(12), thetao=celsius("time", VALUES[:12]))
    found = read_forcing([late, early, late]).water.temperature
    np.testing.assert_allclose(found.mean(MONTH_EDGES), VALUES, rtol=1e-14)


def test_a_file_a_month_with_a_scalar_time(tmp_path):
    unit = {"units": "days since 1850-01-01"}
    paths = [
        write(tmp_path / f"{day}.nc", time=("", day, unit), thetao=celsius("", value))
        for day, value in zip(days("standard", 15), VALUES, strict=False)
    ]
    np.testing.assert_array_equal(read_forcing(paths).water.temperature.mean(MONTH_EDGES), VALUES)


def test_a_scenario_takes_over_where_it_overlaps_and_two_members_are_refused(tmp_path):
    def file(name, start, value):
        return write(tmp_path / name, **months(24, start), thetao=celsius("time", [value] * 24))

    forcing = read_forcing([file("a.nc", 2000, 10), file("b.nc", 2001, 12)])
    assert forcing.water.temperature.mean([2000, 2001, 2002, 2003]).round(12).tolist() == [
        10,
        12,
        12,
    ]
    assert any("overlaps" in note for note in forcing.notes)
    with pytest.raises(InputError, match=r"a\.nc and .*c\.nc cover the same times"):
        read_forcing([tmp_path / "a.nc", file("c.nc", 2000, 11)])


def test_a_missing_decade_is_a_gap(tmp_path):
    paths = [
        write(tmp_path / f"{year}.nc", **months(24, year), thetao=celsius("time", VALUES))
        for year in (2000, 2012)
    ]
    with pytest.raises(InputError, match="gap of 10 years"):
        read_forcing(paths)
    assert read_forcing(paths, where={"year": "2010..2012"}).span == (2012, 2013)


@pytest.mark.parametrize(
    ("attributes", "message"),
    [
        ({"units": "days since 2000-01-01", "calendar": "martian"}, "unknown calendar 'martian'"),
        ({"units": "days"}, "no starting date.*--map"),
        ({"units": "fortnights since 2000-01-01"}, "no unit of time"),
        ({"units": "days since 2000-13-01"}, "cannot read the times"),
    ],
)
def test_times_that_cannot_be_read_are_named(tmp_path, attributes, message):
    with pytest.raises(InputError, match=message):
        series(tmp_path, [0.0, 1.0, 2.0], attributes)


def test_map_gives_the_unit_of_time(tmp_path):
    path = write(tmp_path / "a.nc", step=("step", np.arange(24)), thetao=celsius("step", VALUES))
    assert read_forcing(path, map={"time": "step:months since 2000-01-01"}).span == (2000, 2002)
