import numpy as np
import pytest

import spectrum
from spectrum import Community, InputError, SpectrumWarning
from spectrum.analysis.equilibria import modes

SECOND_ORDER = {"time.scheme": "second_order"}
NARROW = {**SECOND_ORDER, "recruitment.level": 500, "traits.prey_width": 1.2}
FROZEN = {"activity.mode": "fixed", "activity.level": "stored"}
THREE = Community.generic(3, 10, 1000)


def simulated_mode(equilibrium, kick, years, settings=None):
    """The growth rate and period in a run after a kick, from its last turning points."""
    kicked = equilibrium.assign(restart_density=(1 + kick) * equilibrium.restart_density)
    settings = {"output.interval": 0.1, "output.variables": [], **(settings or {})}
    run = spectrum.run(restart=kicked, years=years, settings=settings)
    departure = run.total_biomass.values - equilibrium.total_biomass.item()
    turns = np.flatnonzero(np.diff(np.sign(np.diff(departure)))) + 1
    # A faint swing is flat at its top, where rounding makes it turn several times.
    turns = turns[np.diff(turns, prepend=0) > 5][-5:]
    swings, period = np.abs(np.diff(departure[turns])), (turns[-1] - turns[0]) / 20
    return np.log(swings[-1] / swings[1]) / period, period


@pytest.mark.parametrize("scheme", ["first_order", "second_order"])
def test_the_leading_eigenvalue_predicts_decay_and_period(scheme):
    found = spectrum.steady_state(settings={"time.scheme": scheme})
    rate, period = simulated_mode(found, 0.01, 300)
    assert found.return_time == pytest.approx(-1 / rate, rel=0.01)
    assert found.period == pytest.approx(period, rel=0.01)


def test_it_predicts_growth_away_from_an_unstable_equilibrium():
    with pytest.warns(SpectrumWarning, match="unstable"):
        found = spectrum.steady_state(settings=NARROW)
    rate, period = simulated_mode(found, 1e-8, 100)
    assert found.eigenvalue_real[0] == pytest.approx(rate, rel=0.05)
    assert found.period == pytest.approx(period, rel=0.05)
    assert np.isinf(found.return_time)


def test_frozen_activity_predicts_a_frozen_run():
    found = spectrum.steady_state(settings=SECOND_ORDER)
    frozen = spectrum.stability(found, activity="frozen")
    rate, period = simulated_mode(found, 0.01, 400, FROZEN)
    assert frozen.return_time == pytest.approx(-1 / rate, rel=0.05)
    assert frozen.period == pytest.approx(period, rel=0.05)
    assert abs(frozen.period / found.period - 1) > 0.1


def test_empty_classes_do_not_pass_for_the_leading_mode():
    """Fish put into them would die at the background rate, more slowly than a run returns."""
    found, roomy = (spectrum.steady_state(settings={"sizes.headroom": x}) for x in (10, 1e3))
    assert found.return_time < 0.6 / found.mortality[0, -1, -1]
    assert roomy.return_time == pytest.approx(found.return_time.item(), rel=1e-3)


def test_activity_that_creeps_to_no_effect_does_not_either():
    """Under heavy fishing some classes prefer to forage nearly always, and hardly adapt."""
    fished = {"fishing.effort": 3, "traits.selection_weight": 1}
    found = spectrum.steady_state(settings=fished)
    kicked = found.assign(restart_density=1.01 * found.restart_density)
    run = spectrum.run(restart=kicked, years=7).species_biomass.sel(species=found.mode_species[0])
    left = run.values - found.species_biomass.sel(species=found.mode_species[0]).item()
    assert found.return_time == pytest.approx(3 / np.log(left[4] / left[7]), rel=0.05)


def test_a_lone_stock_at_fixed_recruitment_returns_at_its_mortality():
    """With food, recruits and risk all fixed, the slowest mode is the death of the full-grown."""
    lone = {"name": "a", "asymptotic_weight": 100, "background_mortality": 0.25}
    community = Community.from_species([{**lone, "max_recruitment": 1e-12}], [[0.0]])
    settings = {"traits.reproductive_efficiency": 1e6, "activity.mode": "fixed"}
    found = spectrum.steady_state(community, settings=settings)
    assert found.eigenvalue_real[0] == pytest.approx(-np.log(1 + 0.25 * 0.1) / 0.1, rel=1e-4)
    assert np.isnan(found.period)


def test_arnoldi_agrees_with_the_whole_jacobian(monkeypatch):
    found = spectrum.steady_state(THREE, settings={"sizes.per_decade": 5})
    few = spectrum.stability(found, modes=3)
    monkeypatch.setattr(modes, "_slow_subspace", lambda system, step, size, wanted: np.eye(size))
    whole = spectrum.stability(found, modes=3)
    for part in ("eigenvalue_real", "eigenvalue_imag"):
        np.testing.assert_allclose(few[part], whole[part], atol=1e-4)


def test_only_an_equilibrium_has_a_stability():
    found = spectrum.steady_state(THREE)
    with pytest.raises(InputError, match="is no equilibrium"):
        spectrum.stability(spectrum.run(THREE, years=1))
    with pytest.raises(InputError, match="no longer steady"):
        spectrum.stability(found.assign(restart_density=2 * found.restart_density))
    with pytest.raises(InputError, match="did you mean 'frozen'"):
        spectrum.stability(found, activity="froze")


def test_following_gives_the_equilibria_of_steady_state():
    path = spectrum.follow("temperature", [15, 17, 19], THREE, activity="frozen")
    found = spectrum.steady_state(THREE, settings={**FROZEN, "climate.warming": 4})
    np.testing.assert_allclose(path.species_biomass[-1], found.species_biomass[0], rtol=1e-8)
    assert path.return_time[-1] == pytest.approx(found.return_time.item(), rel=1e-3)
    assert path.sizes["transition"] == 0


@pytest.mark.filterwarnings("ignore:the equilibrium is unstable")
def test_it_locates_the_rate_of_adaptation_at_which_cycles_begin():
    path = spectrum.follow("activity.rate", [0.1, 1], settings=NARROW)
    assert path.transition_kind.values.tolist() == ["turns unstable"]
    for factor, grows in ((0.9, False), (1.1, True)):
        rate = factor * path.transition_value.item()
        found = spectrum.steady_state(settings={**NARROW, "activity.rate": rate})
        kicked = found.assign(restart_density=(1 + 1e-6) * found.restart_density)
        run = spectrum.run(restart=kicked, years=3000, settings={"output.variables": []})
        assert (run.total_biomass[-100:].std() > 1e-6) == grows


def test_it_locates_the_oxygen_at_which_a_species_is_lost():
    # The runs below have other baselines, at which a steepness would be set anew.
    one = Community.generic(1, 100, 100).with_settings({"traits.reproductive_efficiency": 0.1})
    path = spectrum.follow("oxygen", [21, 10, 3], one, tolerance=0.002)
    assert path.transition_kind.values.tolist() == ["loses a species"]
    assert path.transition_species.values.tolist() == one.names
    for offset, survives in ((0.05, True), (-0.05, False)):
        water = spectrum.Forcing.constant(15, oxygen=path.transition_value.item() + offset)
        end = spectrum.run(one, water, years=0, settings={"time.spinup": 2000})
        assert (end.total_biomass.item() > 1e-6) == survives


@pytest.mark.parametrize(
    ("parameter", "values", "message"),
    [
        ("kappa", [1, 2], "activity.rate"),
        ("activity.rat", [1, 2], "did you mean"),
        ("temperature", [15, 288], "must be between"),
        ("oxygen", [21, 10, 15], "rising or a falling"),
        ("oxygen", [], "rising or a falling"),
    ],
)
def test_a_bad_path_is_refused(parameter, values, message):
    with pytest.raises(InputError, match=message):
        spectrum.follow(parameter, values, THREE)
