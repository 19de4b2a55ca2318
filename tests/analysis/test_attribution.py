import numpy as np
import pytest

import spectrum
from spectrum import Community, Forcing, InputError
from spectrum.analysis.diagnostics.sizes import adult_weight

THREE = Community.generic(3, 10, 1000)
CHANGE = {"warming": 3, "oxygen_loss": 0.5, "plankton_loss": 0.2}


def steady(community=THREE, **change):
    return spectrum.steady_state(community, Forcing.constant().with_trend(**change)).isel(time=0)


@pytest.fixture(scope="module")
def split():
    return spectrum.attribute(THREE, Forcing.constant().with_trend(**CHANGE))


@pytest.mark.parametrize(
    ("cause", "keys"),
    [
        ("all", CHANGE),
        ("temperature", ["warming"]),
        ("oxygen", ["oxygen_loss"]),
        ("plankton", ["plankton_loss"]),
    ],
)
def test_each_cause_is_the_difference_of_two_equilibria(split, cause, keys):
    before, after = steady(), steady(**{key: CHANGE[key] for key in keys})
    total = split.sel(cause=cause, pathway="total")
    for name in ("biomass", "species_production", "total_biomass", "growth"):
        np.testing.assert_allclose(total[name], after[name] - before[name], rtol=1e-7, atol=1e-8)
        np.testing.assert_allclose(split[f"baseline_{name}"], before[name], rtol=1e-7, atol=1e-8)
    np.testing.assert_allclose(total.adult_weight, adult_weight(after) - adult_weight(before))


def test_the_interaction_is_of_second_order(split, tmp_path):
    """By Taylor's theorem, halving small changes halves their effects and quarters this."""

    def effects(size):
        water = Forcing.constant().with_trend(warming=size, plankton_loss=size / 10)
        return spectrum.attribute(THREE, water).total_biomass.sel(pathway="total")

    ratio = effects(0.2) / effects(0.1)
    np.testing.assert_allclose(ratio.sel(cause=["temperature", "plankton"]), 2, rtol=0.05)
    assert ratio.sel(cause="interaction") == pytest.approx(4, rel=0.05)
    assert abs(split.total_biomass.sel(cause="interaction", pathway="total")) > 0.01
    split.to_netcdf(tmp_path / "split.nc")


def test_the_pathways_are_those_of_a_cohort_of_the_baselines_recruits(split):
    """At rest, the flux g N into a class is what leaves it by growth, g N, and by death, μ N dw."""
    before, after, direct = steady(), steady(**CHANGE), split.sel(cause="all", pathway="direct")
    growth, mortality = (before[name] + direct[name] for name in ("growth", "mortality"))
    width = before.size_bounds.diff("bounds").values[:, 0]
    flux, biomass = before.recruits.values, np.zeros(3)
    for k, weight in enumerate(before["size"].values):
        leaving = (growth[:, k] + mortality[:, k] * width[k]).values
        density = np.divide(flux, leaving, out=np.zeros(3), where=leaving > 0)
        biomass, flux = biomass + density * weight * width[k], density * growth.values[:, k]
    _, found_direct, found_indirect = split.species_biomass.sel(cause="all")
    np.testing.assert_allclose(found_direct, biomass - before.species_biomass, rtol=1e-6)
    np.testing.assert_allclose(found_indirect, after.species_biomass - biomass, rtol=1e-6)


def test_plankton_acts_only_through_food(split):
    plankton = split.total_biomass.sel(cause="plankton")
    assert abs(plankton.sel(pathway="direct")) < 1e-10 and plankton.sel(pathway="indirect") < -0.1


def test_fish_too_rare_to_affect_their_food_feel_no_indirect_effect():
    rare = {"traits.max_recruitment": 1e-12, "traits.reproductive_efficiency": 1e6}
    split = spectrum.attribute(THREE, settings={**rare, "climate.warming": 3})
    relative = (split.species_biomass / split.baseline_species_biomass).sel(cause="all")
    assert (abs(relative.sel(pathway="direct")) > 0.01).all()
    assert (abs(relative.sel(pathway="indirect")) < 1e-6).all()


def test_the_direct_effect_is_that_on_one_animal_with_the_baseline_food():
    """At full activity without oxygen, warming scales intake and costs, and leaves encounter."""
    settings = {"activity.mode": "fixed", "physiology.oxygen": False}
    before = steady(THREE.with_settings(settings))
    split = spectrum.attribute(THREE, settings={**settings, "climate.warming": 3})
    warmer = np.exp(0.52 * 3 / (8.617333e-5 * 288.15 * 291.15))
    intake = 1 / (1 / before.encounter + 1 / (warmer * 20 * before["size"] ** 0.75))
    expected = 0.6 * intake - 2 * warmer * before.metabolism - before.production
    direct = split.sel(cause="all", pathway="direct")
    np.testing.assert_allclose(direct.production, expected, rtol=1e-5, atol=1e-9)
    assert abs(direct.mortality.where(before.biomass > 0)).max() < 1e-10


def test_a_year_of_a_series_is_compared_with_its_baseline():
    forcing = Forcing.from_arrays([2000, 2010, 2011, 2050], [15, 15, 18, 18])
    dated = spectrum.attribute(THREE, forcing, year=2040)
    undated = spectrum.attribute(THREE, settings={"climate.warming": 3})
    np.testing.assert_allclose(dated.species_biomass, undated.species_biomass, atol=1e-9)
    with pytest.raises(InputError, match="nothing to attribute"):
        spectrum.attribute(THREE, forcing)
