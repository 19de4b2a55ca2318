"""A step never feels the mean of water or effort that changes within it.

The reference is the same model in steps so short that none of them is cut.
"""

import forcing_files as files
import numpy as np
import oceans
import pytest

import spectrum
from spectrum import Forcing
from spectrum.forcing.forcing import Water
from spectrum.forcing.series import Series

DAYS = 2000 + np.arange(2 * 360 + 1) / 360
FINE = {"time.steps_per_year": 360}


def run(forcing, settings=(), **arguments):
    return oceans.run(forcing, {"time.spinup": 0, **dict(settings)}, **arguments)


def dip(days, usual=20.0, low=1.0):
    values = np.full(len(DAYS), usual)
    values[days] = low
    return values


def means(edges, temperature, oxygen):
    middles, ones = (edges[:-1] + edges[1:]) / 2, np.ones(len(edges) - 1)
    return Forcing(Water(*(Series(middles, x * ones, edges) for x in (temperature, oxygen))))


def end(result):
    return result.total_biomass[-1].item()


def test_three_days_of_hypoxia_kill_a_tenth(shared):
    control, hypoxic = (
        spectrum.run(
            forcing=spectrum.read_forcing(shared / f"inputs/running/daily_{name}.csv"),
            settings={"time.spinup": 30},
        )
        for name in ("control", "hypoxia")
    )
    # Release 1.0.0 gives these with time.steps_per_year = 1460 and 365.
    assert -0.119 < end(hypoxic) / end(control) - 1 < -0.098
    assert "steps are cut" in hypoxic.comment


@pytest.mark.parametrize("steps", [None, 1])
@pytest.mark.parametrize("more", [{}, {"time.scheme": "second_order", "adaptation.timescale": 2}])
def test_daily_water_acts_as_in_daily_steps_in_the_run_and_the_spinup(steps, more):
    oxygen = dip([*range(200, 204), *range(560, 564)])
    forcing = Forcing.from_arrays(DAYS, 15 + 3 * np.sin(40 * DAYS), oxygen)
    more = {"time.spinup": 3, **more}
    cut, fine = (run(forcing, more | x) for x in ({"time.steps_per_year": steps}, FINE))
    for name in ("biomass", "activity", "baseline_temperature", "baseline_warm_season"):
        np.testing.assert_allclose(cut[name], fine[name], rtol=1e-4, atol=1e-12, err_msg=name)
    assert cut.total_biomass[0] < 0.7 * run(Forcing.constant(15, 20), more, years=0).total_biomass


def test_a_mean_weighs_each_piece_by_its_length():
    edges = 2000 + np.array([0, 0.013, 0.35, 0.351, 1])
    temperature = np.array([20, 10, 18, 12])
    settings = {"output.statistic": "mean", "time.years": 1}
    result = run(means(edges, temperature, 20), settings)
    expected = (temperature * np.diff(edges)).sum()
    assert result.temperature.item() == pytest.approx(expected)
    assert result.baseline_temperature.item() == pytest.approx(expected)


MONTHS = 2000 + np.arange(25) / 12
ANOXIC = {"start": 2001.525, "duration": 1 / 120, "oxygen_loss": 0.95}


@pytest.mark.parametrize(
    ("forcing", "steps", "short"),
    [
        (means(MONTHS, 15, np.where(np.arange(24) == 19, 1.5, 20)), 2, 12),
        (Forcing.from_arrays(MONTHS, 15, np.where(np.arange(25) % 2, 0, 12)), 12, 48),
        (Forcing.from_arrays(MONTHS, np.where(np.arange(25) % 2, 32, 8)), 4, 48),
        (Forcing.constant(15, 11).with_trend(seasonal_oxygen=0.9), 1, 10),
    ],
    ids=["month", "casts", "heat", "seasons"],
)
def test_long_steps_are_cut_into_those_that_fit_the_forcing(forcing, steps, short):
    years = {"time.start": 2000, "time.years": 2, "adaptation.baseline_years": 1}
    cut, fine = (run(forcing, years | {"time.steps_per_year": n}) for n in (steps, short))
    np.testing.assert_allclose(cut.species_biomass, fine.species_biomass, rtol=1e-4)
    assert "steps are cut" in cut.comment and "steps are cut" not in fine.comment


@pytest.mark.parametrize(
    "change",
    [
        {"events": [ANOXIC]},
        {"events": [{**ANOXIC, "start": 2000.525, "every": 0.7}]},
        {"oxygen_loss": 0.95, "shape": "step", "start": 2002 - 1 / 240},
    ],
)
def test_an_event_within_a_step_kills_as_it_does_in_short_steps(change):
    def loss(steps):
        years = {"time.start": 2000, "time.years": 2, "time.steps_per_year": steps}
        struck, control = (run(x, years) for x in (water.with_trend(**change), water))
        return 1 - end(struck) / end(control)

    water = Forcing.constant()
    assert loss(10) == pytest.approx(loss(240), rel=0.1)
    assert loss(10) > 0.1


def test_a_short_fishing_season_is_fished_when_it_is_open():
    def after(opens):
        effort = [[0, 0], [opens, 30], [opens + 0.05, 0]]
        settings = {"fishing.gears.trap": {"effort": effort, "passive": True}}
        return [
            run(Forcing.constant(), settings | {"time.steps_per_year": n}, years=0.1).biomass[-1]
            for n in (10, 20)
        ]

    early, late = after(1e-12), after(0.05)
    np.testing.assert_allclose(*early, rtol=1e-9)
    np.testing.assert_allclose(*late, rtol=1e-9)
    assert abs(early[0].sum() / late[0].sum() - 1) > 0.001


@pytest.mark.parametrize(
    "forcing",
    [
        means(MONTHS, 15 + 8 * np.sin(np.arange(24)), 12),
        means(2000 + np.arange(3.0), np.array([10, 17]), 12),
        Forcing.from_arrays([2000, 2000.93, 2002], [10, 17, 12]),
        Forcing.from_arrays(MONTHS, 15 + 5 * np.sin(2 * np.pi * MONTHS), 18),
        Forcing.constant().with_trend(warming=3, seasonal_temperature=5),
    ],
)
def test_yearly_and_monthly_forcing_is_not_cut(forcing):
    assert "steps are cut" not in run(forcing, years=2).comment


def test_a_cycle_and_a_restart_are_cut_alike():
    forcing = Forcing.from_arrays(DAYS[:361], 15, dip([200, 201, 202])[:361])
    written_out = Forcing.from_arrays(DAYS, 15, dip([200, 201, 202, 560, 561, 562]))
    cycle = {"time.beyond_forcing": "cycle"}
    whole = run(forcing, cycle, years=2)
    np.testing.assert_allclose(whole.biomass, run(written_out).biomass, rtol=1e-5, atol=1e-12)
    rest = oceans.run(forcing, years=1.3, restart=run(forcing, cycle, years=0.7))
    np.testing.assert_array_equal(rest.biomass[-1], whole.biomass[-1])


def test_records_a_minute_apart_are_taken_by_the_hour():
    minutes = 2000 + np.arange(0.1 * 8760 * 60 + 1) / (8760 * 60)
    nights = np.where(np.arange(len(minutes)) // 60 % 24 < 6, 1.0, 20.0)
    settings = {"time.beyond_forcing": "hold", "time.years": 0.1}
    hourly = run(Forcing.from_arrays(minutes, 15, nights), settings | {"time.steps_per_year": 8760})
    assert end(run(Forcing.from_arrays(minutes, 15, nights), settings)) == pytest.approx(
        end(hourly), rel=1e-4
    )


def test_a_cell_of_a_daily_grid_is_cut_as_alone_whatever_its_neighbours(tmp_path):
    lat, lon = np.array([0.0, 10]), np.array([0.0, 10, 20])

    def grid(name, cells):
        oxygen = np.full((365, 2, 3), 20.0)
        oxygen[200:203, 0, cells] = 1
        days = {"units": "days since 2001-01-01", "calendar": "noleap"}
        return files.write(
            tmp_path / name,
            time=("time", np.arange(365) + 0.5, days),
            **files.grid(lat, lon),
            thetao=files.celsius("time lat lon", np.full_like(oxygen, 15)),
            po2=("time lat lon", oxygen, {"units": "kPa"}),
        )

    settings = {"time.spinup": 1, "time.years": 2, "time.beyond_forcing": "cycle"}
    one, two = (run(grid(*x), settings).total_biomass for x in (("a.nc", [0]), ("b.nc", [0, 1])))
    np.testing.assert_array_equal(one[..., [0, 2]], two[..., [0, 2]])
    alone = run(spectrum.read_forcing(tmp_path / "a.nc", at=(0, 0)), settings).total_biomass
    np.testing.assert_allclose(one[:, 0, 0], alone, rtol=1e-9)
    assert (one[:, 0, 0] < 0.9 * one[:, 0, 1]).all()
