"""Runs under a forcing, against integrals that have a closed form."""

import numpy as np
import pytest
from scipy.special import i0

from spectrum.errors import InputError
from spectrum.forcing.forcing import Forcing, Water
from spectrum.forcing.series import Series
from spectrum.webs import FoodWeb, Osmond

SLOPE = np.log(2) / 10
# Far below its capacity, this plant's log biomass is the integral of 2^((T - 20)/10).
PLANT = FoodWeb([[0]], growth={"curve": "q10", "q10": 2, "coefficient": 1}, capacity=1e100)
MILD = Forcing.constant(20)


def integral(duration, forcing, **options):
    return np.log(PLANT.simulate(duration, forcing, biomass=1, **options).biomass[:, 0])


def test_a_ramp_spans_the_run():
    grown = integral(10, MILD.with_trend(warming=5))
    exact = np.expm1(SLOPE * grown.time / 2) / (SLOPE / 2)
    assert grown.values == pytest.approx(exact.values, rel=1e-5)


def test_seasons_speed_a_convex_rate_by_jensen_s_inequality():
    grown = integral(3, MILD.with_trend(seasonal_temperature=8))
    assert grown[-1] == pytest.approx(3 * i0(8 * SLOPE), rel=1e-5)


@pytest.mark.parametrize("method", ["RK45", "LSODA"])
@pytest.mark.parametrize(("duration", "error"), [(0.025, 1e-6), (0.0123, 1e-3)])
def test_a_short_heatwave_in_a_long_calm_is_not_stepped_over(method, duration, error):
    wave = MILD.with_trend(events=[{"start": 61.3, "duration": duration, "warming": 10}])
    assert integral(100, wave, method=method)[-1] == pytest.approx(100 + duration, abs=error)


def test_a_jump_acts_from_its_time_and_each_record_holds_its_own_temperature():
    step = MILD.with_trend(warming=10, shape="step", start=2020)
    run = PLANT.simulate(2, step, biomass=1, start=2019, interval=0.5)
    assert list(run.year) == [2019, 2019.5, 2020, 2020.5, 2021]
    assert run.temperature.values == pytest.approx([20, 20, 30, 30, 30])
    assert np.log(run.biomass.values.ravel()) == pytest.approx([0, 0.5, 1, 2, 3])


def test_a_series_is_read_from_its_first_year_in_the_model_s_unit_of_time():
    series = Forcing.from_arrays([2000.013, 2001.013], [20, 30])
    grown = integral(50, series, time_unit=0.01)
    assert grown.year[-1] == pytest.approx(2000.513)
    assert grown[-1] == pytest.approx(10 * (2**0.5 - 1) / SLOPE, rel=1e-5)


def test_a_pair_tracks_its_equilibrium_under_slow_warming():
    model = Osmond(size_rule="symmetric")
    run = model.simulate(1000, Forcing.constant(15).with_trend(warming=10), time_unit=0.01)
    steady = model.equilibrium(25).to_pandas()
    assert run.temperature[[0, -1]].values == pytest.approx([15, 25])
    assert run.biomass[-1].values == pytest.approx([steady.resource, steady.consumer], rel=2e-3)


def test_a_constant_forcing_is_a_constant_temperature():
    web = FoodWeb([[0, 1], [0, 0]], metabolism="arrhenius", scale_growth=True)
    forced, plain = (web.simulate(20, water).biomass for water in (Forcing.constant(12), 12))
    assert forced.values == pytest.approx(plain.values, rel=1e-12)


@pytest.mark.parametrize(
    ("web", "temperature", "message"),
    [
        (PLANT, Forcing.from_arrays([2000, 2005], [10, 12]), "2000 to 2010 but the forcing only"),
        (PLANT, Forcing(Water(Series.constant([10, 12]))), "is a grid"),
        (PLANT, [10, 12], "Forcing.from_arrays"),
        (FoodWeb([[0]], growth="eppley"), MILD.with_trend(warming=-15), "negative at 5 degC"),
        (FoodWeb([[0]], scale_growth=True), MILD.with_trend(warming=1), "need a constant one"),
    ],
)
def test_a_forcing_that_cannot_drive_the_run_is_explained(web, temperature, message):
    with pytest.raises(InputError, match=message):
        web.simulate(10, temperature)
