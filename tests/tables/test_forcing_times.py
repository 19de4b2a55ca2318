"""Dates, gaps, joined files and the delta method."""

import numpy as np
import pytest

from spectrum.errors import InputError, SpectrumWarning

MARCH_4 = 2017 + (2 + 3 / 31) / 12
DECEMBER_25 = 2017 + (11 + 24 / 31) / 12


def series(header, *times):
    return f"{header};temperature\n" + "".join(f"{time};{n}\n" for n, time in enumerate(times))


def annual(first, values, name="temperature"):
    return f"year,{name}\n" + "".join(f"{first + n},{value}\n" for n, value in enumerate(values))


@pytest.mark.parametrize(
    "spelling",
    [
        "date 2017-03-04 2017-12-25",
        "date 2017/3/4 2017/12/25",
        "date 04/03/2017 25/12/2017",
        "date 3/4/2017 12/25/2017",
        "date 3/4/17 12/25/17",
        "Datum 04.03.2017 25.12.2017",
        "date 4-Mar-17 25-Dec-17",
        "date 04MAR2017 25DEC2017",
        "date March_4th,_2017 Monday,_December_25,_2017",
        "date 4._März_2017 25._Dez_2017",
        "date 2017年3月4日 2017年12月25日",
        "date 20170304 20171225",
        "date 201703040000 201712250000",
        "date 42798 43094",
        "when 2017-03-04T00:00:00Z 2017-12-25T02:00+02:00",
        "time 2017-03-04_12:00_AM 2017-12-24_19:00:00-05:00",
        "time_(days_since_2017-01-01) 62 358",
        "time_(seconds_since_1970-01-01T00:00:00Z) 1488585600 1514160000",
        "year;month;day 2017;3;4 2017;12;25",
        "Year;Month;Day 2017;Mar;4 2017;Dec;25",
        "year;doy 2017;63 2017;359",
        "date;time 2017-03-03;24:00 2017-12-25;00:00",
    ],
)
def test_date_spellings(columns, spelling):
    text = series(*(part.replace("_", " ") for part in spelling.split()))
    assert columns(text)["time"] == pytest.approx([MARCH_4, DECEMBER_25], abs=1e-8)


def test_day_and_month_in_doubt_are_asked_for(columns):
    text = series("date", "04/03/2017", "05/06/2017")
    with pytest.raises(InputError, match=r"line 2: '04/03/2017'.*--date-order dmy or mdy"):
        columns(text)
    assert columns(text, date_order="dmy")["time"][0] == pytest.approx(MARCH_4, abs=1e-8)
    hinted = text.replace("date", "date (mm/dd/yyyy)")
    assert columns(hinted)["time"][0] == pytest.approx(2017 + (3 + 2 / 30) / 12, abs=1e-8)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (series("date", "25/12/2017", "12/25/2017"), "write all dates in one order"),
        (
            series("date", "2017-01-01", "2017-02-30"),
            "line 3: '2017-02-30' in 'date' is not a date",
        ),
        (series("date", "2017-01-01", "soon", "2017-03-01"), "line 3: 'soon'"),
        (series("year;month", "2017;12", "2017;13"), "line 3"),
        (series("time", 1488585600, 1514160000), "give its unit"),
        (series("time", 2015.01, 2015.02), "decimal year or a month"),
        (series("step", 1, 2), "--map time=COLUMN"),
        (series("year", 2000, 2000, 2001), "lines 2 and 3"),
    ],
)
def test_times_that_cannot_be_read(forcing, text, message):
    with pytest.raises(InputError, match=message):
        forcing(text)


@pytest.mark.parametrize(
    "spelling",
    [
        "date 2015-09 2015-10 2015-11 2015-12",
        "date 2015.09 2015.1 2015.11 2015.12",
        "Date_(yyyy.mm) 2015.09 2015.10 2015.11 2015.12",
        "month 2015-09 2015-10 2015-11 2015-12",
        "date 201509 201510 201511 201512",
        "date Sep_2015 Oct_2015 Nov_2015 Dec_2015",
        "date 9/2015 10/2015 11/2015 12/2015",
        "year;month 2015;9 2015;10 2015;11 2015;12",
        "time_(months_since_2015-01-01) 8 9 10 11",
    ],
)
def test_monthly_means_hold_for_their_month(forcing, spelling):
    read = forcing(series(*(part.replace("_", " ") for part in spelling.split())))
    assert read.water.temperature.edges == pytest.approx(2015 + np.arange(8, 13) / 12, abs=1e-9)
    assert read.water.temperature.time[1] == pytest.approx(2015 + 9.5 / 12, abs=1e-9)


def test_a_jump_at_new_year_acts_from_then_and_not_before(forcing):
    read = forcing(annual(2019, [10, 14]))
    steps = read.conditions(2019 + 0.1 * np.arange(21)).temperature.ravel()
    assert steps.tolist() == [10] * 10 + [14] * 10
    assert read.span == (2019, 2021)


def test_decimal_years_and_far_apart_years_are_instants(forcing):
    assert forcing(series("time", 2000.25, 2000.5)).water.temperature.at(2000.375) == [0.5]
    assert forcing(series("year", 2000, 2100)).water.temperature.at(2050) == [0.5]


def test_a_360_day_calendar(columns):
    dates = [f"2001-{month:02}-30" for month in range(1, 13)]
    expected = 2001 + (np.arange(12) + 29 / 30) / 12
    assert columns(series("date", *dates))["time"] == pytest.approx(expected, abs=1e-8)


def test_a_climatology_repeats_and_its_missing_month_is_filled(forcing):
    read = forcing("month,temperature\n" + "".join(f"{m},{m}\n" for m in range(1, 12)))
    assert read.span is None
    assert read.water.temperature.at([1990.04, 2050.5, 2050.99]) == pytest.approx([1, 7, 6])


@pytest.mark.parametrize(
    "text", ["temperature (degC)\n9\n", annual(2000, [9]), "depth,temp\n0,10\n200,8\n"]
)
def test_one_record_is_constant(forcing, text):
    read = forcing(text)
    assert read.span is None
    assert read.water.temperature.at([1800, 2200]).tolist() == [9, 9]


def test_an_empty_last_year_shortens_the_forcing_and_says_so(forcing):
    read = forcing(annual(2000, [10, 11, 12, ""]))
    assert read.span == (2000, 2003)
    assert any("covers 2000-2003" in note for note in read.notes)


def test_gaps_are_interpolated_up_to_the_limit_and_reported(forcing):
    text = "year,temperature\n2000,10\n2001,NA\n2004,14\n2005,15\n"
    read = forcing(text)
    assert read.water.temperature.values == pytest.approx([10, 11, 12, 13, 14, 15])
    assert read.water.temperature.time.tolist() == list(range(2000, 2006))
    assert "temperature: 1 gap interpolated: 3 years, from 2001 to 2004" in read.notes
    with pytest.raises(InputError, match=r"gap of 3 years, from 2001 to 2004.*--max-gap"):
        forcing(text, max_gap=2)
    with pytest.raises(InputError, match="gap of 29"):
        forcing(series("date", "1980-01-01", "1980-06-01", "2009-06-01"))


def test_files_are_joined_in_order_of_time(columns):
    read = columns(annual(2003, [13, 14]), annual(2000, [10, 11]), annual(2001, [11]))
    assert read["temperature"] == pytest.approx([10, 11, 12, 13, 14])


def test_two_scenarios_are_not_blended(forcing):
    with pytest.raises(InputError, match=r"given twice.*table0.*table1"):
        forcing(annual(2000, [10, 11]), annual(2000, [10, 12]))
    with pytest.raises(InputError, match="no time in common"):
        forcing(annual(2000, [10, 11]), annual(2010, [20, 20], "oxygen (kPa)"))


def test_a_break_in_a_series_is_pointed_out(forcing):
    values = 10 + 0.01 * np.arange(60) + (np.arange(60) >= 40)
    with pytest.warns(SpectrumWarning, match=r"jumps by \+1.01 degC at 2040"):
        forcing(annual(2000, values))


def test_the_delta_method_shifts_temperature_and_scales_oxygen(columns, write):
    header = "year,temperature,oxygen (kPa)\n"
    model = header + "2000,10,20\n2001,12,20\n2002,15,10\n"
    observed = write(header + "1999,0,1\n2000,5,15\n2001,9,17\n")
    read = columns(model, baseline=observed)
    assert read["temperature"] == pytest.approx([6, 8, 11])
    assert read["oxygen"] == pytest.approx([16, 16, 8])
    read = columns(model, baseline=observed, reference=(2001, 2001))
    assert read["temperature"] == pytest.approx([7, 9, 12])
    with pytest.raises(InputError, match="no years in common"):
        columns(model, baseline=observed, reference="1950:1960")


def test_a_seasonal_baseline_keeps_its_seasons(columns, write):
    observed = write("month,temperature\n" + "".join(f"{m},{m}\n" for m in range(1, 13)))
    read = columns(annual(2000, [20, 22]), baseline=observed, reference=(2000, 2000))
    assert read["temperature"] == pytest.approx([*range(1, 13), *range(3, 15)])


def test_a_baselines_fault_names_its_own_option(forcing, write):
    observed = write("year,temperature,do\n2000,10,8\n2001,10,8\n")
    with pytest.raises(InputError, match=r"^baseline: .*--baseline-map oxygen=do:UNIT"):
        forcing(annual(2000, [10, 11]), baseline=observed)
