"""`time.accurate`, and a run's estimate of its own error."""

import functools
from dataclasses import replace

import numpy as np
import oceans
import pytest
from click.testing import CliRunner
from stepping import advance, water

import spectrum
from spectrum import Community, Forcing, InputError, SpectrumWarning
from spectrum.cli.run import run as run_command
from spectrum.engine.names import Field
from spectrum.forcing.series import Series
from spectrum.forcing.water import Water
from spectrum.simulation.model import Model

# With an efficiency given, a run needs no search for its unfished state.
THREE = Community.generic(3, 10, 1000).with_settings({"traits.reproductive_efficiency": 0.1})
ACCURATE = {"time.accurate": True}
CASES = {
    "fished": {"fishing.effort": 0.4},
    "warmed": {"climate.warming": 3},
    "hypoxic": {"climate.oxygen_loss": 0.6},
}


def run(settings, years=30, **options):
    saved = {"output.variables": ["biomass", "maturity"]}
    return spectrum.run(THREE, years=years, settings=saved | settings, **options)


def measures(result):
    return np.array([result.species_biomass, spectrum.diagnostics.adult_weight(result)])


@functools.cache
def converged(case):
    """Without `sizes.subgrid`, so that it shares no bias with an accurate run."""
    fine = {"time.scheme": "second_order", "sizes.per_decade": 200, "time.steps_per_year": 5}
    return measures(run(CASES[case] | fine))


def true_error(result, case):
    return np.abs(measures(result) / converged(case) - 1).max(axis=1)


@pytest.mark.parametrize("case", CASES)
def test_an_accurate_run_is_within_one_per_cent(case):
    assert true_error(run(CASES[case] | ACCURATE), case).max() < 0.01


def test_without_the_subgrid_hypoxic_adults_are_too_heavy():
    plain = {"time.scheme": "second_order", "sizes.per_decade": 20}
    assert true_error(run(CASES["hypoxic"] | plain), "hypoxic")[1].max() > 0.03


@pytest.mark.parametrize("batched", [False, True])
def test_growth_that_is_held_back_goes_to_reproduction(batched):
    fields, rates = (Field.GROWTH, Field.REPRODUCTION), []
    models = [
        Model(THREE.with_settings({"sizes.subgrid": on}), batched=batched) for on in (False, True)
    ]
    start, _ = advance(models[0], models[0].first_guess(water()), water(), 100)
    for model in models:
        by_class = advance(model, start, water(), 1, by_class=fields)[1].by_class
        rates.append(np.array([by_class[field][0, 0] for field in fields]))
    np.testing.assert_allclose(rates[1].sum(axis=0), rates[0].sum(axis=0), rtol=1e-12)
    assert ((rates[1][0] < rates[0][0]).sum(axis=1) == 1).all()


def test_juveniles_that_starve_at_a_size_do_not_spawn():
    # Their food ends at 1 mg, so they stall at a few grams, far below maturity.
    starved = {"resource.cutoff": 1e-3, "interaction": [[0.0]], "sizes.subgrid": True}
    one = Community.generic(1, 1e4, 1e4).with_settings({"traits.reproductive_efficiency": 0.1})
    model = Model(one.with_settings(starved))
    start, _ = advance(model, model.first_guess(water()), water(), 20)
    fields = Field.PRODUCTION, Field.REPRODUCTION
    production, spawned = (
        x[0, 0, 0] for x in advance(model, start, water(), 1, by_class=fields)[1].by_class.values()
    )
    last_to_grow = np.argmax(production < 0) - 1
    assert 0.1 < model.grid.weight[model.grid.fish][last_to_grow] < 100
    assert spawned[last_to_grow] < 1e-6 * production[last_to_grow]


@pytest.mark.parametrize("scheme", ["first_order", "second_order"])
@pytest.mark.parametrize("case", ["fished", "hypoxic"])
def test_the_reported_error_is_within_a_factor_of_two(case, scheme):
    result = run(CASES[case] | {"output.error": True, "time.scheme": scheme})
    reported = np.array([result.biomass_error, result.adult_weight_error])
    ratios = reported.max(axis=1) / true_error(result, case).max(axis=1)
    assert ((ratios > 0.5) & (ratios < 2)).all()


@pytest.mark.parametrize(
    ("settings", "steps"),
    [
        ({"climate.warming": 2}, 4),
        ({"output.interval": 0.2}, 5),
        ({"climate.seasonal_temperature": 2, "time.settled": 0.1}, 48),
        ({"climate": {"warming": 2, "shape": "step"}}, 20),
        ({"climate": {"warming": 2, "start": 0, "end": 3}}, 20),
        ({"fishing.effort": [[0, 0], [5, 0.2]]}, 20),
        ({"time.spinup": 1}, 20),
    ],
)
def test_few_steps_are_taken_only_under_slow_change(settings, steps):
    assert f"20 classes a decade and {steps} steps" in run(settings | ACCURATE, 10).comment


@pytest.mark.parametrize(("noise", "steps"), [(0.0, 4), (0.3, 20)])
def test_a_yearly_series_is_slow_only_without_noise(noise, steps):
    years = np.arange(2000.0, 2021.0)
    warmth = 10 + 0.05 * (years - 2000) + noise * np.sin(2 * years)
    forcing = replace(Forcing.constant(), water=Water(Series(years, warmth), Series.constant(21)))
    assert f"and {steps} steps" in run(ACCURATE, 10, forcing=forcing).comment


def test_an_even_pattern_of_change_on_a_grid_is_slow(shared):
    files = [shared / "data" / "global" / f"{name}_2deg.nc" for name in ("baseline", "change_3d")]
    for scale, steps in (((), 4), ([[2000, 0], [2002, 1], [2100, 1]], 20)):
        sea = spectrum.read_grid(files, region="0,2,-152,-150", change_scale=scale)
        result = run(ACCURATE | {"time.start": 2000}, 10, forcing=sea)
        assert f"and {steps} steps" in result.comment


def test_an_accurate_run_goes_on_bit_for_bit_and_warns_of_too_few_steps():
    settings = {"climate": {"warming": 2, "start": 0, "end": 20}} | ACCURATE
    half = run(settings, 10)
    rest = spectrum.run(restart=half, years=10)
    np.testing.assert_array_equal(rest.restart_density, run(settings, 20).restart_density)
    with pytest.warns(SpectrumWarning, match="4 steps a year may be too few"):
        spectrum.run(restart=half, years=10, settings={"climate.seasonal_temperature": 3})


def test_an_accurate_run_says_when_suffocation_outruns_its_steps():
    event = {"start": 0.25, "duration": 1 / 12, "oxygen_loss": 0.85}
    with pytest.warns(SpectrumWarning, match="despite time.accurate"):
        result = run({"climate.events": [event]} | ACCURATE, 1)
    fine = run({"climate.events": [event], "time.steps_per_year": 2000} | ACCURATE, 1)
    true = abs(result.species_biomass / fine.species_biomass - 1).max().item()
    assert true > 0.05 and 0.5 < result.biomass_error.max() / true < 2


def test_an_accurate_run_of_a_column_checks_itself():
    result = spectrum.run(Community.ocean(), years=0, settings=ACCURATE)
    assert 0 < max(result.biomass_error.max(), result.adult_weight_error.max()) < 0.01


def test_after_a_restart_the_error_starts_from_nothing():
    start = run({}, 0)
    at_once, later = (run({"output.error": True}, years, restart=start) for years in (0, 20))
    assert "since the restart" in later.comment
    assert at_once.biomass_error.max() < 1e-12 < 0.03 < later.biomass_error.max()


def test_the_options_reach_the_summary_and_the_file(tmp_path):
    out = tmp_path / "out.nc"
    words = ["--accurate", "--error", "--years", "10", "-o", str(out)]
    printed = CliRunner().invoke(run_command, words, catch_exceptions=False).output
    with spectrum.open_result(out) as result:
        assert 0 < result.biomass_error.max() < 0.01 and len(result.adult_weight_error) == 6
        assert f"up to {100 * result.biomass_error.max():.2g} % in biomass" in printed


def test_a_grid_samples_its_cells_and_its_numbers_stay(tmp_path):
    lat, lon = oceans.LAT[:6], oceans.LON[:6]
    sea = oceans.write(tmp_path / "sea.nc", oceans.fields(2, lat, lon), 2000, lat, lon)
    plain, checked = (oceans.run(sea, {"output.error": on}) for on in (False, True))
    np.testing.assert_array_equal(checked.total_biomass, plain.total_biomass)
    assert "numerical error in 16 of" in checked.comment and checked.biomass_error.max() > 0.01
    assert "biomass_error" not in plain.attrs


def test_a_mizer_model_is_refined_in_time_alone(shared):
    sea = Community.from_mizer(shared / "reference" / "mizer-north-sea")
    with pytest.raises(InputError, match="keeps its own"):
        spectrum.run(sea, settings=ACCURATE)
    result = spectrum.run(sea, years=2, settings={"output.error": True})
    fine = spectrum.run(sea, years=2, settings={"time.steps_per_year": 1000})
    true = abs(result.species_biomass / fine.species_biomass - 1).max().item()
    assert 0.5 < result.biomass_error.max() / true < 2
