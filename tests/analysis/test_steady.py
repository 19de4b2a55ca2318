import numpy as np
import pytest
import xarray as xr
from click.testing import CliRunner

import spectrum
from spectrum import Community, Forcing, InputError, SimulationError, SpectrumWarning
from spectrum.analysis.equilibria import newton
from spectrum.analysis.equilibria.held import Held
from spectrum.cli import commands
from spectrum.simulation.run import inputs_of

SECOND_ORDER = {"time.scheme": "second_order"}
CYCLING = {**SECOND_ORDER, "recruitment.level": 500, "traits.prey_width": 1.0}
THREE = Community.generic(3, 10, 1000)


def drift(equilibrium, **options):
    """The largest change in 50 years: of a class, as a share of its species, or of activity."""
    run = spectrum.run(restart=equilibrium, years=50, **options)
    start = equilibrium.isel(time=0, drop=True)
    moved = abs(run.biomass - start.biomass) / start.species_biomass
    return max(float(moved.max()), float(abs(run.activity - start.activity).max()))


@pytest.fixture(scope="module")
def default():
    return spectrum.steady_state()


def test_the_equilibrium_is_where_a_long_run_ends(default):
    end = spectrum.run(years=0, settings={"time.spinup": 600})
    np.testing.assert_allclose(default.species_biomass, end.species_biomass, rtol=1e-9)
    assert default.attrs["outcome"] == "fixed point"
    assert default.residual < 1e-11 and default.years_stepped == 0
    assert drift(default) < 1e-9


@pytest.mark.parametrize(
    "settings",
    [
        SECOND_ORDER,
        {**SECOND_ORDER, "climate.warming": 4, "climate.oxygen_loss": 0.4},
        {"activity.mode": "instant"},
        {"activity.mode": "energy"},
        {"activity.mode": "fixed", "activity.level": 0.4},
        {"activity.mode": "fixed", "activity.level": "stored", "climate.warming": 2},
        {"activity.rate": 0},
        {"resource.dynamics": "logistic"},
        {"recruitment.allocation": "share"},
        {"size_rule.fish.rule": "aquatic", "climate.warming": 2, "climate.plankton_loss": 0.2},
        {"adaptation.timescale": 20, "climate.warming": 3},
        {"fishing.effort": [[0, 0.3], [10, 0]], "fishing.gears.trap.passive": True},
        {"time.steps_per_year": 50, "output.statistic": "mean"},
    ],
    ids=str,
)
def test_a_restarted_run_does_not_drift(settings):
    assert drift(spectrum.steady_state(THREE, settings=settings)) < 1e-8


@pytest.mark.parametrize("scheme", ["first_order", "second_order"])
def test_a_mizer_model(shared, scheme):
    north_sea = Community.from_mizer(shared / "reference" / "mizer-north-sea")
    found = spectrum.steady_state(north_sea, settings={"time.scheme": scheme})
    assert found.attrs["outcome"] == "fixed point"
    assert drift(found) < 1e-9


def test_one_species_without_predators_has_the_closed_form():
    """Upwind with no predation: each class passes on g / (g + μ dw) of what enters it."""
    alone = Community.from_species([{"name": "a", "asymptotic_weight": 100}], [[0.0]])
    alone = alone.with_settings({"recruitment.level": 5})
    found = spectrum.steady_state(alone).isel(time=0, species=0)
    width = found.size_bounds.diff("bounds").values[:, 0]
    leaving = found.growth.values + 0.6 * 100**-0.25 * width
    entering = found.recruits.item() * np.cumprod(np.append(1, found.growth.values / leaving))
    np.testing.assert_allclose(found.density, entering[:-1] / leaving, rtol=1e-9)


@pytest.mark.parametrize("scheme", ["first_order", "second_order"])
def test_an_egg_of_ten_grams(scheme):
    shark = {"name": "shark", "asymptotic_weight": 2e4, "egg_weight": 10}
    community = Community.from_species([{"name": "sprat", "asymptotic_weight": 30}, shark])
    found = spectrum.steady_state(community, settings={"time.scheme": scheme})
    sharks = found.biomass.sel(species="shark")
    assert sharks.sel(size=slice(0, 9.9)).sum() == 0 < sharks.sel(size=slice(9.9, 12)).sum()
    assert found.attrs["outcome"] == "fixed point"
    assert drift(found) < 1e-9


def test_a_species_that_starts_at_zero_stays_absent():
    start = spectrum.run(THREE, years=0)
    start["restart_density"][1] = 0
    found = spectrum.steady_state(restart=start)
    assert found.extinct.values.tolist() == [False, True, False]
    assert found.attrs["outcome"] == "extinction"
    assert drift(found) < 1e-9

    # Its invasion rate is the rate at which a trace of it grows in a run.
    seeded = found.copy(deep=True)
    seeded["restart_density"][1, 0] = 1e-80
    trace = spectrum.run(restart=seeded, years=30).species_biomass.values[:, 1]
    assert found.invasion_rate[1] == pytest.approx(np.log(trace[30] / trace[25]) / 5, rel=0.01)


def test_overfishing_is_an_extinction_of_the_species_that_a_run_loses():
    fished = {"fishing.effort": 3, "traits.selection_weight": 1, "activity.mode": "instant"}
    found = spectrum.steady_state(settings=fished)
    end = spectrum.run(years=0, settings={**fished, "time.spinup": 500}).species_biomass[0]
    assert found.attrs["outcome"] == "extinction"
    assert found.extinct.values.tolist() == (end < 1e-12).values.tolist()
    assert 0 < found.extinct.sum() < 6 and (found.invasion_rate[found.extinct] < 0).all()
    np.testing.assert_allclose(found.species_biomass[0], end, rtol=1e-7, atol=1e-12)


def test_a_rare_species_is_not_taken_for_extinct():
    start = spectrum.run(THREE, years=0)
    usual = spectrum.steady_state(restart=start)
    start["restart_density"][2] *= 1e-14
    found = spectrum.steady_state(restart=start)
    np.testing.assert_allclose(found.species_biomass, usual.species_biomass, rtol=1e-9)


def test_anoxia_leaves_no_fish(tmp_path):
    found = spectrum.steady_state(THREE, Forcing.constant(15, oxygen=0))
    assert found.attrs["outcome"] == "extinction" and found.extinct.all()
    found.to_netcdf(tmp_path / "empty.nc")
    assert np.isnan(spectrum.stability(tmp_path / "empty.nc").return_time)


def test_a_cycle_is_not_called_steady_when_its_period_divides_the_checking_interval():
    """Temperature sets the pace of an adapted community, so it can tune the period to 2.5 years."""
    with pytest.warns(SpectrumWarning, match="unstable"):
        period = spectrum.steady_state(settings=CYCLING).cycle_period.item()
    kelvin = 1 / (1 / 288.15 - 8.617333e-5 / 0.52 * np.log(period / 2.5))
    with pytest.warns(SpectrumWarning, match="not steady"):
        found = spectrum.steady_state(forcing=Forcing.constant(kelvin - 273.15), settings=CYCLING)
    assert found.attrs["outcome"] == "cycle" and not found.stable
    assert found.cycle_period == pytest.approx(2.5, rel=0.01)
    assert found.residual < 1e-11

    settings = {"output.interval": 0.1, "output.variables": [], "time.spinup": 500}
    kicked = found.assign(restart_density=1.05 * found.restart_density)
    run = spectrum.run(restart=kicked, years=100, settings=settings).species_biomass
    swing = (run.max("time") - run.min("time")) / run.mean("time")
    np.testing.assert_allclose(found.cycle_swing.max(), swing.max(), rtol=0.05)
    widest = run[:, int(swing.argmax("species"))].values
    upward = np.flatnonzero(np.diff(np.sign(widest - widest.mean())) > 0)
    assert np.diff(upward).mean() / 10 == pytest.approx(2.5, rel=0.01)


def test_time_stepping_takes_over_where_newton_fails(monkeypatch):
    held = Held.of(*inputs_of(THREE, None, None, {}, None))
    exact = newton.solve(held.system, held.start.state)
    monkeypatch.setattr(newton, "_newton", lambda system, guess: guess)
    stepped = newton.solve(held.system, held.start.state)
    assert stepped.converged and stepped.years > 0
    np.testing.assert_allclose(stepped.state.density, exact.state.density, rtol=1e-6, atol=1e-20)


def test_no_equilibrium_is_an_error():
    immortal = {"name": "a", "asymptotic_weight": 10, "background_mortality": 0}
    community = Community.from_species([immortal], [[0.0]])
    with pytest.raises(SimulationError, match="no equilibrium"):
        spectrum.steady_state(community, settings={"physiology.starvation": False})


def test_a_warmed_community_keeps_its_baseline():
    found = spectrum.steady_state(THREE, Forcing.constant(10).with_trend(warming=3))
    step = Forcing.constant(10).with_trend(warming=3, shape="step")
    end = spectrum.run(THREE, step, years=400, settings={"output.interval": 400})
    assert (found.temperature.item(), found.baseline_temperature.item()) == (13, 10)
    np.testing.assert_allclose(found.species_biomass[0], end.species_biomass[-1], rtol=1e-8)


def test_frozen_activity_is_that_of_the_baseline():
    frozen = {"activity.mode": "fixed", "activity.level": "stored", "climate.warming": 3}
    found, usual = spectrum.steady_state(THREE, settings=frozen), spectrum.steady_state(THREE)
    xr.testing.assert_allclose(found.preferred_activity, usual.preferred_activity, atol=1e-9)


@pytest.mark.parametrize(("year", "expected"), [(None, 15), (2050, 16), (2200, 17)])
def test_a_dated_trend_counts_as_far_as_it_has_come(year, expected):
    forcing = Forcing.constant().with_trend(warming=2, start=2000, end=2100, seasonal_temperature=3)
    found = spectrum.steady_state(THREE, forcing, year=year)
    assert found.temperature.item() == pytest.approx(expected)
    assert found.baseline_warm_season.item() == pytest.approx(3, rel=0.1)
    assert ("has not begun" in found.attrs["comment"]) == (year is None)
    assert drift(found) < 1e-9


@pytest.mark.parametrize(("year", "expected"), [(None, 10.5), (2030, 13.05)])
def test_a_series_is_held_at_its_mean(year, expected):
    forcing = Forcing.from_arrays([2000, 2040], [10, 14], oxygen=[20, 16], plankton=[8, 4])
    found = spectrum.steady_state(THREE, forcing, year=year)
    assert found.temperature.item() == pytest.approx(expected)
    assert found.oxygen.item() == pytest.approx(30 - expected)
    assert found.baseline_temperature.item() == pytest.approx(10.5)
    assert drift(found) < 1e-9
    with pytest.raises(InputError, match="has no year 2100"):
        spectrum.steady_state(THREE, forcing, year=2100)


def test_from_the_end_of_a_run_it_holds_that_end():
    forcing = Forcing.constant().with_trend(warming=2)
    found = spectrum.steady_state(restart=spectrum.run(THREE, forcing, years=20))
    assert (found.temperature.item(), found.baseline_temperature.item()) == (17, 15)


@pytest.mark.parametrize(
    "options", [(), ("--set", "climate.warming=2", "--set", "traits.egestion=0.2")]
)
def test_the_command_writes_what_run_restarts_from(tmp_path, monkeypatch, options):
    monkeypatch.chdir(tmp_path)
    found = CliRunner().invoke(commands, ["steady", *options, "-o", "eq.nc"])
    assert found.exit_code == 0, found.exception
    assert f"at {17 if options else 15} degC" in found.stdout
    assert "Outcome: fixed point" in found.stdout and "Residual" in found.stdout
    ran = CliRunner().invoke(
        commands, ["run", *options, "--restart=eq.nc", "--years=50", "-oout.nc"]
    )
    assert ran.exit_code == 0, ran.exception
    biomass = spectrum.open_result(tmp_path / "out.nc").species_biomass
    assert len(biomass) == 51 and abs(biomass / biomass[0] - 1).max() < 1e-9
