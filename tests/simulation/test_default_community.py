"""The generic community, unforced and warmed."""

import numpy as np
import pytest

import spectrum
from spectrum import diagnostics


@pytest.fixture(scope="module")
def unforced():
    return spectrum.run(years=200, settings={"output.interval": 100})


def test_every_species_persists_and_has_settled(unforced):
    biomass = unforced.species_biomass
    assert (biomass[-1] > 0.05 * unforced.total_biomass[-1]).all()
    np.testing.assert_allclose(biomass[-1], biomass[0], rtol=1e-3)


def test_the_number_density_has_sheldons_slope(unforced):
    density = unforced.density[-1].sum("species").sel(size=slice(0.99, 1e4))
    assert np.polyfit(np.log(density["size"]), np.log(density), 1)[0] == pytest.approx(
        -2.05, abs=0.15
    )


def test_activity_is_interior_and_varies_with_size(unforced):
    biomass, activity = unforced.biomass[-1], unforced.activity[-1]
    assert biomass.where((activity > 0.05) & (activity < 0.95)).sum() > 0.8 * biomass.sum()
    by_size = ((biomass * activity).sum("species") / biomass.sum("species")).sel(size=slice(0, 1e5))
    assert by_size.max() > 1.5 * by_size.min()


def test_scope_and_pcrit_lie_within_the_quartiles_of_measured_fish(unforced):
    # Quartiles of Kraskura et al.'s 67 species, and of Verberk et al.'s 677 values.
    scope = unforced.factorial_scope[-1].where(unforced.biomass[-1] > 0)
    assert 3.3 < scope.min() <= scope.max() < 4.8
    fish = spectrum.individual(100, 15)
    assert fish.factorial_scope == pytest.approx(scope.max().item())
    assert 3.3 < fish.critical_oxygen < 7.0


def test_large_species_lose_three_to_seven_percent_a_degree():
    # Aquatic animals lose about 5 % a degree (Forster et al. 2012).
    warmed = {"climate": {"warming": 3, "shape": "step", "start": 1}, "output.interval": 300}
    adult = diagnostics.adult_weight(spectrum.run(years=300, settings=warmed)).isel(
        species=slice(3, None)
    )
    loss = 1 - (adult[-1] / adult[0]) ** (1 / 3)
    assert ((loss > 0.03) & (loss < 0.07)).all()


@pytest.mark.parametrize("mode", ["adaptive", "instant", "energy"])
def test_fish_recover_after_a_spell_of_hypoxia(mode):
    spell = {
        "climate.events": [{"start": 1, "duration": 1, "oxygen_loss": 0.8}],
        "activity.mode": mode,
    }
    result = spectrum.run(
        years=300,
        settings={
            **spell,
            "output.interval": 0.5,
            "output.variables": ["activity", "suffocation_mortality"],
        },
    )
    before, during, after = (result.sel(year=year) for year in (0, 1.5, 300))
    assert during.activity.max() < 0.02
    assert result.total_biomass.sel(year=2) < 0.8 * before.total_biomass
    assert result.activity.sel(year=2.5).mean() > 0.5 * before.activity.mean()
    np.testing.assert_allclose(after.species_biomass, before.species_biomass, rtol=0.01)


@pytest.mark.parametrize("change", [{"oxygen_loss": 1}, {"warming": 12}])
def test_anoxia_and_lethal_heat_empty_the_water_within_weeks(change):
    settings = {"climate": {**change, "shape": "step"}, "time.steps_per_year": 52}
    biomass = spectrum.run(years=6 / 52, settings=settings).total_biomass
    assert biomass[-1] < 0.01 * biomass[0]
    spared = spectrum.run(
        years=6 / 52,
        settings={**settings, "physiology": {"suffocation": False, "starvation": False}},
    )
    assert spared.total_biomass[-1] > 0.9 * biomass[0]


def test_an_adapted_community_is_the_same_at_any_baseline_but_for_pace_and_level():
    tight = {"time.settled": 1e-8}
    usual = spectrum.run(years=0, settings=tight)
    polar = spectrum.run(
        forcing=spectrum.Forcing.constant(-1, plankton=2.5), years=0, settings=tight
    )
    pace = np.exp(0.52 / 8.617333e-5 * (1 / 288.15 - 1 / 272.15))
    np.testing.assert_allclose(polar.species_biomass, usual.species_biomass / 4, rtol=1e-5)
    np.testing.assert_allclose(
        polar.species_production, usual.species_production * pace / 4, rtol=1e-5
    )


def test_a_frozen_activity_is_the_adaptive_one_of_the_baseline(unforced):
    frozen = spectrum.run(
        years=20, settings={"activity": {"mode": "fixed", "level": "stored"}, "climate.warming": 3}
    )
    np.testing.assert_allclose(
        frozen.preferred_activity[-1], unforced.preferred_activity[0], rtol=1e-12
    )


def test_an_egg_of_ten_grams_far_above_the_grids_start():
    shark = {"name": "shark", "asymptotic_weight": 5e4, "egg_weight": 10}
    community = spectrum.Community.from_species([{"name": "sprat", "asymptotic_weight": 20}, shark])
    biomass = spectrum.run(community, years=50).biomass.sel(species="shark")
    assert not biomass.sel(size=slice(0, 9.9)).any()
    assert (
        biomass[-1].sum() == pytest.approx(biomass[0].sum().item(), rel=1e-3)
        and biomass[-1].sum() > 0.01
    )


def test_outgrowing_the_classes_is_pointed_out():
    with pytest.warns(spectrum.SpectrumWarning, match="sizes.headroom"):
        spectrum.run(years=0, settings={"sizes.headroom": 1})


@pytest.mark.parametrize("scheme", ["first_order", "second_order"])
def test_a_first_order_run_says_that_it_is_coarse(scheme):
    result = spectrum.run(years=0, settings={"time": {"scheme": scheme, "spinup": 0}})
    assert ("for numbers to publish" in result.attrs["comment"]) == (scheme == "first_order")


def test_an_empty_scenario_is_not_taken_for_the_default_one(tmp_path):
    (tmp_path / "lost.toml").touch()
    with pytest.raises(spectrum.InputError, match="is empty"):
        spectrum.run_scenario(tmp_path / "lost.toml")
