"""A run says when it starts with dead fish, and when a setting does nothing or misleads."""

import warnings

import numpy as np
import oceans
import pytest

import spectrum
from spectrum import Forcing, SpectrumWarning

BRIEF = {**oceans.SMALL_SCENARIO, "time.start": 2000, "time.years": 20, "time.spinup": 0}
SETTLED = {"time.spinup": None, "time.years": 0, "climate.start": 1999, "climate.warming": 0}
NO_TREND = {"climate.oxygen_loss": 0}


def warned(settings, **arguments):
    """The one warning of a small scenario, which its result holds too."""
    with pytest.warns(SpectrumWarning) as caught:
        result = spectrum.run_scenario(None, BRIEF | settings, **arguments)
    assert [str(one.message) for one in caught] == [result.attrs["warnings"]]
    return result.attrs["warnings"]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"forcing.oxygen": 0.5}, ["killed all fish", "oxygen falls to 0.5 kPa"]),
        ({"traits.lethal_temperature": 15.5}, ["all fish", "15 degC", "lethal_temperature (15.5"]),
        ({"species.1kg.lethal_temperature": 14}, ["killed '1kg':", "lethal_temperature (14"]),
        ({"fishing.effort": 50, "traits.selection_weight": 0.01}, ["all fish", "fishing effort"]),
        ({"traits.resource_interaction": 0}, ["all fish", "too little food"]),
    ],
)
def test_the_spinup_says_whom_it_killed_and_why(settings, words):
    text = warned(SETTLED | NO_TREND | settings)
    assert [word for word in words if word not in text] == [], text


def test_the_bottom_of_chesapeake_bay_is_dead_for_lack_of_oxygen(shared):
    forcing = spectrum.read_forcing(
        shared / "data/stations/chesapeake.csv",
        where={"station": "CB3.3C", "layer": "B"},
        map={"oxygen": "do:mg/L"},
    )
    with pytest.warns(SpectrumWarning, match="the spin-up killed all fish: oxygen falls to"):
        spectrum.run(forcing=forcing, years=1)


def test_dead_cells_and_members_are_named(tmp_path):
    values = oceans.fields(1)
    values["oxygen"][4:10, 2, 7:9] = 0.2
    sea = oceans.write(tmp_path / "sea.nc", values)
    with pytest.warns(
        SpectrumWarning, match="in 2 of 172 cells, as at 25S 150E: oxygen falls to 0.2"
    ):
        oceans.run(sea, {"time.spinup": 10}, years=0)
    sweep = {"ensemble.sweep": {"forcing.oxygen": [20, 0.5, 0.1]}}
    text = warned(SETTLED | NO_TREND | sweep)
    assert text.startswith("member 'forcing.oxygen=0.5': the spin-up killed all fish: oxygen")
    assert text.endswith("(likewise in 1 more)")


def test_a_sea_that_dies_later_is_noted_and_its_restart_warns():
    dying = oceans.run(Forcing.constant().with_trend(oxygen_loss=1, shape="step"), years=3)
    assert "no fish are left at the end" in dying.comment and "warnings" not in dying.attrs
    with pytest.warns(SpectrumWarning, match="the restart has no fish left"):
        spectrum.run(restart=dying, years=1)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (
            {"fishing.effort": [[2050, 0.8], [2060, 0]]},
            "after the run (2000 to 2020), so its first",
        ),
        ({"fishing.effort": [[0, 0], [20, 0.3]]}, "before the run (2000 to 2020), so its last"),
        ({"fishing.gears.net.effort": [[2010, 0.3]]}, "0.3, holds before too"),
        ({"fishing.mortality.1kg": [[2030, 0.1], [2040, 0]]}, "(2030 to 2040) lie after"),
        ({"climate.start": 0, "climate.end": 20}, "100% of the change strikes at once"),
        ({"climate.start": 0, "climate.end": None}, "99% of the change"),
        ({"climate.start": None, "climate.end": 20}, "climate.end (20) lies before"),
        ({"climate.start": 2020}, "climate.start (2020) lies after"),
        ({"climate.events": [{"start": 2005, "duration": 1}]}, "changes nothing"),
        ({"climate.warmest": 0.1}, "no effect without climate.seasonal_temperature"),
        ({"fishing.gears.net.selection_weight": 100}, "'net' catches nothing: it has no effort"),
        ({"fishing.gears.net": {"effort": 0.5, "species": []}}, "list of species is empty"),
        ({"fishing.gears.net": {"effort": 0.5, "selection_weight": 1e9}}, "selects none"),
        ({"fishing.effort": 0.5, "traits.catchability": 0}, "catchability is 0"),
        ({"community.interaction": [[50, 20], [100, 50]]}, "up to 100, where 1 is full"),
        ({"traits.resource_interaction": 80}, "divide it by 100"),
        ({"activity.mode": "energy", "activity.rate": 3}, "activity.rate has no effect"),
    ],
)
def test_a_setting_that_does_nothing_or_misleads_is_named(settings, words):
    assert words in warned(settings)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"fishing.effort": 0},
        {"fishing.effort": [[1990, 0.1], [2010, 0.3], [2050, 0]]},
        {"fishing.effort": [[2005, 0], [2010, 0.3]]},
        {"fishing.gears.net.selection_weight": 100, "fishing.mortality.1kg": 0.2},
        {"time.start": 2015},
    ],
)
def test_ordinary_settings_get_no_warning_nor_does_going_on(settings):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        first = spectrum.run_scenario(None, BRIEF | settings | {"time.years": 60})
        assert "warnings" not in spectrum.run(restart=first, years=1).attrs


@pytest.mark.parametrize(
    ("settings", "years"),
    [({}, [2000, 2100]), ({"time.years": 5}, [2000, 2005]), ({"time.end": 2010}, [2000, 2010])],
)
def test_the_built_in_scenario_as_a_step_warms_from_2000(settings, years):
    result = spectrum.run_scenario(
        None, {**oceans.SMALL_SCENARIO, "climate.shape": "step", **settings}
    )
    assert result.year[[0, -1]].values.tolist() == years
    np.testing.assert_array_equal(result.temperature, 18)


def test_a_step_within_a_run_from_year_0_does_not_move_it():
    result = oceans.run(Forcing.constant().with_trend(warming=3, shape="step", start=2), years=4)
    assert result.temperature.values.tolist() == [15, 15, 18, 18, 18]
