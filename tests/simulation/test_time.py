"""When forcing acts, and which times the records hold."""

import numpy as np
import pytest
import xarray as xr

import spectrum
from spectrum import Forcing, InputError
from spectrum.forcing.forcing import Water
from spectrum.forcing.series import Series

QUICK = {"time.spinup": 0}


def run(forcing=None, years=None, **settings):
    return spectrum.run(
        forcing=forcing,
        years=years,
        settings={**QUICK, **{k.replace("__", "."): v for k, v in settings.items()}},
    )


def annual(first, temperatures):
    years = first + np.arange(len(temperatures) + 1.0)
    return Forcing(Water(Series(years[:-1], np.array(temperatures, dtype=float), years)))


def test_the_final_state_is_saved_whatever_the_interval():
    every_third, every = run(years=10, output__interval=3), run(years=10)
    assert list(every_third.year) == [0, 3, 6, 9, 10]
    np.testing.assert_array_equal(every_third.biomass[-1], every.biomass[-1])


def test_records_do_not_change_the_run():
    seasons = Forcing.constant().with_trend(warming=3, seasonal_temperature=4)
    for scheme in ("first_order", "second_order"):
        often, once = (
            run(seasons, 3, output__interval=n, time__scheme=scheme, adaptation__timescale=2)
            for n in (0.1, 3)
        )
        np.testing.assert_array_equal(often.biomass[-1], once.biomass[-1])


def test_a_jump_acts_from_its_time_and_not_a_step_early():
    settings = {"output__interval": 0.1, "adaptation__baseline_years": 1}
    jump, control = (
        run(annual(2019, [10, 13, 13]), **settings),
        run(annual(2019, [10, 10, 10]), **settings),
    )
    assert list(jump.year) == [round(2019 + k / 10, 1) for k in range(21)]
    assert list(jump.temperature[9:12]) == [10, 13, 13]
    np.testing.assert_array_equal(jump.biomass[:11], control.biomass[:11])
    assert (jump.total_biomass[11:] != control.total_biomass[11:]).all()
    assert jump.time.values[10].isoformat() == "2020-01-01T00:00:00"


def test_each_record_uses_its_own_forcing():
    result = run(
        Forcing.constant().with_trend(warming=4, seasonal_temperature=2, warmest=0.5),
        2,
        output__interval=0.5,
    )
    np.testing.assert_allclose(result.temperature, [13, 18, 15, 20, 17], atol=1e-12)
    factor = spectrum.individual(1, result.temperature.values).temperature_factor
    np.testing.assert_allclose(result.metabolism[:, 0].sel(size=1, method="nearest"), 1.2 * factor)


def test_means_are_those_of_the_steps_and_have_bounds():
    forcing = annual(2000, [10, 12, 11, 14, 13, 9])
    means, steps = (
        run(forcing, output__statistic="mean", output__interval=2),
        run(forcing, output__interval=0.1),
    )
    assert list(means.year) == [2001, 2003, 2004.5] and means.time_bounds.values[2, 1].year == 2005
    np.testing.assert_allclose(means.temperature, [11, 12.5, 13])
    np.testing.assert_allclose(means.growth[1], steps.growth[20:40].mean("time"), rtol=1e-12)


def test_a_run_beyond_its_forcing_is_refused_held_or_repeated():
    forcing = annual(2000, [10, 11, 12])
    with pytest.raises(InputError, match=r"forcing from 2000 to 2003.*beyond_forcing"):
        run(forcing, 5)
    assert list(run(forcing, 5, time__beyond_forcing="hold").temperature) == [
        10,
        11,
        12,
        12,
        12,
        12,
    ]
    assert list(run(forcing, 5, time__beyond_forcing="cycle").temperature) == [
        10,
        11,
        12,
        10,
        11,
        12,
    ]


def test_events_recur_and_set_a_step_that_resolves_them():
    heatwave = {"start": 0.5, "duration": 0.05, "every": 1, "warming": 5}
    result = run(years=2, climate__events=[heatwave], output__interval=0.05)
    assert list(result.year[result.temperature == 20]) == [0.5, 1.5]
    assert "40 steps a year" in result.comment
    with pytest.warns(spectrum.SpectrumWarning, match="outside the run"):
        run(years=2, climate__events=[{**heatwave, "start": 2030}])


@pytest.mark.parametrize(
    ("between", "expected"), [("step", [0, 0, 0.4, 0.4]), ("ramp", [0, 0.2, 0.4, 0.4])]
)
def test_effort_may_vary_in_time(between, expected):
    result = run(years=3, fishing={"effort": [[0, 0], [2, 0.4]], "between": between})
    np.testing.assert_allclose(result.fishing_mortality[:, 0, 40], expected)
    np.testing.assert_allclose(
        result.total_catch, (result.fishing_mortality * result.biomass).sum(["species", "size"])
    )


def test_a_knife_edge_takes_its_part_of_the_class_that_it_cuts():
    result = run(
        years=0,
        fishing={
            "gears": {"trawl": {"effort": 1, "selection_weight": 10**1.025, "species": ["400g"]}}
        },
    )
    np.testing.assert_allclose(result.fishing_mortality[0, 2, 39:42], [0, 0.75, 1], atol=1e-12)
    assert list(result.species_catch[0] > 0) == [False, False, True, False, False, False]


def test_the_baseline_leaves_out_trends_and_allows_for_the_warm_season():
    result = run(
        Forcing.constant(8).with_trend(
            warming=3, shape="step", seasonal_temperature=4, warmest=0.55
        ),
        1,
    )
    assert result.baseline_temperature.item() == pytest.approx(8)
    assert result.baseline_warm_season.item() == pytest.approx(4 * np.sinc(0.1))


def test_monthly_records_fall_on_the_first_of_each_month():
    result = run(years=1, time__start=2019, output__interval=0.0833)
    assert [(t.month, t.day, t.hour) for t in result.time.values] == [
        (m % 12 + 1, 1, 0) for m in range(13)
    ]


def test_a_result_can_be_opened_and_saved_twice(tmp_path):
    community = spectrum.Community.from_species(
        [{"name": "Kabeljau, größer $x$", "asymptotic_weight": 1e3}]
    )
    result = spectrum.run(community, years=2, settings={"time.start": 2019})
    result.to_netcdf(tmp_path / "0.nc")
    for n in (0, 1):
        with xr.open_dataset(tmp_path / f"{n}.nc") as opened:
            assert n or not any(
                "_FillValue" in coordinate.encoding for coordinate in opened.coords.values()
            )
            opened.to_netcdf(tmp_path / f"{n + 1}.nc")
    with spectrum.open_result(tmp_path / "2.nc") as opened:
        xr.testing.assert_equal(opened.load(), result)


def test_a_run_too_long_for_cftime_is_saved_and_opened(tmp_path):
    small = spectrum.Community.generic(1, 10, 10).with_settings({"sizes.per_decade": 1})
    settings = {"time.steps_per_year": 1, "output.interval": 1.5e5, "output.statistic": "mean"}
    result = spectrum.run(small, years=3e5, settings=settings, output=tmp_path / "long.nc")
    assert [date.year for date in result.time_bounds.values[:, 1]] == [150_000, 300_000]
    xr.testing.assert_identical(spectrum.open_result(tmp_path / "long.nc"), result)


def test_a_restarted_run_equals_an_unbroken_one():
    forcing = Forcing.constant().with_trend(warming=3, seasonal_temperature=2, start=0, end=6)
    settings = {**QUICK, "adaptation.timescale": 4, "time.steps_per_year": 12}
    whole = spectrum.run(forcing=forcing, years=6, settings=settings)
    rest = spectrum.run(
        years=3.5, restart=spectrum.run(forcing=forcing, years=2.5, settings=settings)
    )
    assert rest.year[-1] == 6
    np.testing.assert_array_equal(rest.biomass[-1], whole.biomass[-1])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"time__steps_per_year": 100_000, "years": 1e4}, "limit is 50,000,000"),
        ({"years": 1e5}, "GB"),
        (
            {"sizes__per_decade": 1000, "traits__prey_width": 5, "sizes__headroom": 1e6},
            "20000 classes",
        ),
        ({"time__steps_per_year": 10, "output__interval": 0.25}, "not a whole number of steps"),
    ],
)
def test_what_is_too_large_or_does_not_fit_is_refused_at_once(settings, message):
    with pytest.raises(InputError, match=message):
        run(**settings)
