"""Growth curves and steepness, which a run takes from its unfished state."""

import re
import warnings
from pathlib import Path

import numpy as np
import pytest

import spectrum
from spectrum import Community, Forcing, InputError, SpectrumWarning, diagnostics

pytestmark = pytest.mark.filterwarnings("error::spectrum.SpectrumWarning")

CURVES = {"goby": (10, 1.2, -0.1), "herring": (30, 0.4, -1), "cod": (120, 0.15, 0.3)}
CURVES |= {"halibut": (200, 0.08, -1.5)}
AGES = np.array([1.0, 2, 3, 5, 8, 12, 20, 30])
TRAITS = ("asymptotic_length", "growth_coefficient", "age_at_zero_length")
PAIR = Community.generic(2, 30, 3000)
STORED = Path(__file__).parents[1] / "project" / "stored" / "format_1"
PLAIN = {"traits.reproductive_efficiency": 0.1}


def by_length(*names):
    return Community.from_species(
        [{"name": name, **dict(zip(TRAITS, CURVES[name], strict=True))} for name in names]
    )


def off_the_curve(result):
    """Length at age over that of von Bertalanffy's formula, less one."""
    size, rate, start = np.transpose([CURVES[name] for name in result.species.values])[..., None]
    length = diagnostics.length_at_age(result, AGES).isel(time=-1).values
    return length / (size * (1 - np.exp(-rate * (AGES - start)))) - 1


@pytest.mark.parametrize("temperature", [4, 25])
@pytest.mark.parametrize("names", [CURVES, ["goby"], ["halibut"]])
def test_species_follow_their_curves_with_room_to_forage_more(names, temperature):
    result = spectrum.run(by_length(*names), Forcing.constant(temperature), years=1)
    assert abs(off_the_curve(result)).max() < 0.03
    activity = result.activity.where(result.biomass > 0)
    assert 0.05 < activity.min() < activity.max() < 0.85


@pytest.mark.parametrize(
    "settings",
    [
        {"time.scheme": "second_order", "fishing.effort": 0.2},
        {"climate.seasonal_temperature": 4, "output.statistic": "mean"},
        {"traits.optimal_temperature": 12, "traits.lethal_temperature": 22},
        {"recruitment.allocation": "share"},
    ],
)
def test_the_curve_holds_under_other_settings(settings):
    result = spectrum.run(
        by_length("goby", "cod"), Forcing.constant(7, 12), years=1, settings=settings
    )
    assert abs(off_the_curve(result)).max() < 0.1


def test_a_species_on_a_curve_still_shrinks_in_poor_water_and_restarts_as_it_was():
    hypoxic = Forcing.constant(8).with_trend(oxygen_loss=0.6, shape="step")
    whole = spectrum.run(by_length("goby", "cod"), hypoxic, years=6)
    half = spectrum.run(by_length("goby", "cod"), hypoxic, years=3)
    assert off_the_curve(whole)[1, 2] < -0.1
    for later in (
        spectrum.run(restart=half, years=3),
        spectrum.run_scenario(None, {"time.years": 3}, restart=half),
    ):
        np.testing.assert_array_equal(later.biomass[-1], whole.biomass[-1])


def test_curves_can_hold_in_the_fished_sea():
    fished = by_length("goby", "cod").with_settings({"fishing.mortality.cod": 0.5})
    usual = spectrum.run(fished, years=1)
    asked = spectrum.run(fished, years=1, settings={"fishing.curves_hold": "fished"})
    assert abs(off_the_curve(asked)).max() < 0.03 < abs(off_the_curve(usual)).max()
    assert "set fishing.curves_hold" in usual.comment


def test_a_restart_follows_a_new_curve():
    start = spectrum.run(by_length("goby"), years=1)
    later = spectrum.run(restart=start, years=30, settings={"traits.growth_coefficient": 0.6})
    length = diagnostics.length_at_age(later, [2])[-1].item()
    assert length == pytest.approx(10 * (1 - np.exp(-0.6 * 2.1)), rel=0.02)


def test_a_curve_that_cannot_be_followed_is_warned_of():
    with pytest.warns(SpectrumWarning) as caught:
        spectrum.run(by_length("goby"), Forcing.constant(10, 3), years=1)
    assert "'goby' cannot follow its growth curve" in str(caught[0].message)


def test_adults_that_end_far_from_their_given_weight_are_named():
    sea = Community.from_species(
        [{"name": "sprat", "asymptotic_weight": 30}, {"name": "cod", "asymptotic_weight": 13000}]
    )
    with pytest.warns(SpectrumWarning, match="adults end far") as caught:
        result = spectrum.run(sea, years=1)
    said = float(re.search(r"'cod' near (\S+) g, not 13000", str(caught[0].message))[1])
    assert said == pytest.approx(diagnostics.asymptotic_weight(result)[0, 1].item(), rel=0.15)


@pytest.mark.parametrize("steepness", [0.4, 0.75])
def test_steepness_keeps_the_unfished_state_and_has_its_definition(steepness):
    sea = PAIR.with_settings({"recruitment.steepness": steepness})
    plain, unfished = (
        spectrum.steady_state(x).isel(time=0) for x in (PAIR.with_settings(PLAIN), sea)
    )
    np.testing.assert_allclose(unfished.biomass, plain.biomass, rtol=1e-5, atol=1e-12)
    fished = spectrum.run(sea, years=5, settings={"fishing.effort": 0.3, "time.spinup": 0})
    eggs = fished.eggs / unfished.eggs
    # Beverton and Holt's curve in terms of steepness, as stock assessments write it.
    expected = 4 * steepness * eggs / (1 - steepness + (5 * steepness - 1) * eggs)
    np.testing.assert_allclose(fished.recruits / unfished.recruits, expected, rtol=1e-5)


def test_steepness_is_the_default_unless_an_efficiency_is_given():
    mixed = PAIR.with_settings({"species.30g.reproductive_efficiency": 0.1})
    np.testing.assert_array_equal(mixed.table().steepness, [np.nan, 0.75])
    hard = {"fishing.effort": 1.5, "traits.selection_weight": 20}
    for settings, lives in (({}, False), (PLAIN, True)):
        with warnings.catch_warnings(action="ignore"):
            result = spectrum.run(PAIR, years=1, settings=hard | settings)
        assert (result.species_biomass[0, 1] > 1e-3) == lives


def test_a_result_of_the_first_release_goes_on_with_its_own_recruitment():
    fished = {"fishing.effort": 1, "time.years": 5, "output.variables": ["recruits"]}
    stored = STORED / "place.nc"
    with warnings.catch_warnings(action="ignore"):
        own = spectrum.run_scenario(None, fished, restart=stored)
        by_scenario = spectrum.run_scenario(STORED / "scenario.toml", fished, restart=stored)
        plain = spectrum.run_scenario(STORED / "scenario.toml", fished | PLAIN, restart=stored)
        steep = spectrum.run_scenario(None, fished | {"recruitment.steepness": 0.5}, restart=stored)
    np.testing.assert_array_equal(by_scenario.recruits, plain.recruits)
    np.testing.assert_allclose(own.recruits, plain.recruits, rtol=0.01)
    assert (steep.recruits[-1] / own.recruits[-1]).min() < 0.9


def test_a_stored_unfished_state_goes_on():
    stored = spectrum.open_result(STORED / "growth_curve.nc")
    later = spectrum.run(restart=stored, years=1)
    np.testing.assert_allclose(later.recruits[-1], stored.recruits[-1], rtol=1e-3)
    np.testing.assert_allclose(later.growth[-1], stored.growth[-1], rtol=1e-3, atol=1e-6)


def test_a_mizer_model_takes_no_steepness(shared):
    model = Community.from_mizer(shared / "reference/mizer-north-sea")
    assert model.table().steepness.isna().all()
    with pytest.raises(InputError, match="brings its own recruitment"):
        model.with_settings({"recruitment.steepness": 0.7})
