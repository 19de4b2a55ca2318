"""Made-up fish come from `individual`, so the fit is checked against the model that users run."""

import runpy
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import spectrum
from spectrum import InputError, SpectrumWarning, fit_physiology

pytestmark = pytest.mark.filterwarnings("ignore:lethal_temperature and its error")

TRUTH = {
    "metabolism_coefficient": 2.5,
    "metabolism_exponent": 0.82,
    "activation_energy": 0.6,
    "aerobic_scope": 3.5,
    "supply_exponent": 0.87,
    "optimal_temperature": 17.0,
    "lethal_temperature": 28.0,
    "pcrit": 4.0,
}
UNITS = {"weight": "g", "temperature": "degC", "resting": "mg/h", "maximum": "mg/h", "pcrit": "kPa"}
HOURS = 8766


def made_up(temperatures=(6, 10, 14, 18, 22), fish=12, oxygen=21.0, **changes):
    """Each fish at each temperature, without error."""
    weight = np.repeat(np.geomspace(2, 200, fish), len(temperatures))
    temperature = np.tile(temperatures, fish).astype(float)
    budget = spectrum.individual(weight, temperature, oxygen, **{**TRUTH, **changes})
    maximum = budget.oxygen_supply * 1000 / HOURS
    return pd.DataFrame(
        {
            "id": np.repeat(np.arange(fish), len(temperatures)),
            "weight": weight,
            "temperature": temperature,
            "resting": maximum / budget.factorial_scope,
            "maximum": maximum,
            "pcrit": budget.critical_oxygen,
        }
    )


def noisy(table, random, between=0.12, within=0.08):
    table = table.copy()
    for quantity in ("resting", "maximum", "pcrit"):
        own = random.normal(0, between, table.id.max() + 1)[table.id]
        table[quantity] *= np.exp(own + random.normal(0, within, len(table)))
    return table


def quietly(table, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SpectrumWarning)
        return fit_physiology(table, **{"units": UNITS, **options})


def coverage(repeats, **options):
    """How often each 95 % interval holds the truth, and the standard error over the true spread."""
    exact, random = made_up(), np.random.default_rng(7)
    fits = [quietly(noisy(exact, random), **options).estimates for _ in range(repeats)]
    truth = pd.Series(TRUTH)
    column = {
        name: pd.DataFrame([dict(fit[name]) for fit in fits])[truth.index] for name in fits[0]
    }
    held = (column["lower"] <= truth) & (truth <= column["upper"])
    return held.mean(), column["standard_error"].mean() / column["estimate"].std()


def assert_truth(fit, names=TRUTH):
    for name in names:
        assert fit.estimates.estimate[name] == pytest.approx(TRUTH[name], rel=1e-5), name


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("curve", ["exponential", "hyperbolic"])
def test_exact_data_give_the_traits_back(curve):
    table = made_up(supply_curve=curve)
    fit = fit_physiology(table, units=UNITS, supply_curve=curve, fixed={"dome_shape": 2})
    assert fit.converged
    assert_truth(fit)
    again = spectrum.individual(table.weight, table.temperature, supply_curve=curve, **fit.traits)
    assert again.oxygen_supply * 1000 / HOURS == pytest.approx(table.maximum.to_numpy(), rel=1e-6)
    assert again.critical_oxygen == pytest.approx(table.pcrit.to_numpy(), rel=1e-6)


def test_the_dome_shape_can_be_fitted_or_fixed():
    table = made_up(dome_shape=0.8)
    freed = quietly(table, free="dome_shape")
    assert freed.traits["dome_shape"] == pytest.approx(0.8, rel=1e-4)
    held = quietly(table, fixed={"dome_shape": 0.8, "lethal_temperature": 28})
    assert_truth(held)
    assert held.estimates.status["lethal_temperature"] == "fixed"


def test_maximum_rates_in_hypoxia_give_pcrit():
    table = pd.concat([made_up(oxygen=level).assign(oxygen=level) for level in (9.0, 21.0)])
    assert_truth(quietly(table.drop(columns="pcrit"), units={**UNITS, "oxygen": "kPa"}))


def test_pcrit_and_resting_rates_give_the_dome():
    p50 = quietly(made_up()).traits["p50"]
    fit = quietly(made_up().drop(columns="maximum"), fixed={"p50": p50})
    assert_truth(fit, set(TRUTH) - {"aerobic_scope"})


def test_intervals_cover_the_truth_only_if_fish_are_told_apart():
    held, ratio = coverage(120)
    # Three binomial standard deviations of 120 trials are 0.06.
    assert held.min() >= 0.89
    assert 0.92 <= held.mean() <= 0.98
    assert ratio.between(0.8, 1.25).all()
    assert coverage(40, columns={"individual": None})[0]["metabolism_exponent"] < 0.85


def test_errors_of_a_mean_are_students():
    """With one weight and one temperature, the fit is a t-test on the fish's mean logs."""
    logs = np.array([0.1, -0.2, 0.05, 0.3, -0.1])
    table = {"id": [*"abcde"] * 2, "resting": 0.2 * np.exp([*(logs + 0.03), *(logs - 0.03)])}
    fit = quietly(pd.DataFrame(table).assign(weight=1.0, temperature=15.0))
    row = fit.estimates.loc["metabolism_coefficient"]
    error = logs.std(ddof=1) / np.sqrt(5)
    assert row.estimate == pytest.approx(0.2 * np.exp(logs.mean()) * HOURS / 1000 / 0.4)
    assert row.standard_error == pytest.approx(row.estimate * error, rel=1e-5)
    assert row.upper == pytest.approx(row.estimate * np.exp(2.776445 * error), rel=1e-5)


def test_a_lethal_temperature_is_not_claimed_from_the_rising_side():
    table = noisy(made_up((4, 7, 10, 13)), np.random.default_rng(1))
    with pytest.warns(SpectrumWarning, match="not identified.*lethal_temperature"):
        fit = fit_physiology(table, units=UNITS)
    assert fit.estimates.status["activation_energy"] == "fitted"


def test_a_lethal_temperature_from_a_wrong_dome_shape_is_warned_of():
    with pytest.warns(SpectrumWarning, match="only for the assumed dome_shape"):
        lethal = fit_physiology(made_up(dome_shape=0.8), units=UNITS).estimates.loc[
            "lethal_temperature"
        ]
    assert lethal.lower > TRUTH["lethal_temperature"]
    assert lethal.status == "given dome_shape"


def test_one_temperature_leaves_the_thermal_traits_assumed():
    with pytest.warns(SpectrumWarning, match="is not identified, as there"):
        fit = fit_physiology(made_up((12,)), units=UNITS)
    thermal = ["activation_energy", "optimal_temperature", "lethal_temperature"]
    assert set(fit.estimates.status[thermal]) == {"assumed"}
    assert_truth(fit, ["metabolism_exponent", "supply_exponent"])


def test_weight_and_temperature_that_rise_together_are_not_separated():
    table = made_up().iloc[[0] * 5 + [-1] * 5].drop(columns=["id", "maximum", "pcrit"])
    table["resting"] *= np.exp(np.random.default_rng(2).normal(0, 0.05, 10))
    estimates = quietly(table).estimates
    assert set(estimates.status) == {"not identified"}
    assert np.isinf(estimates.standard_error["activation_energy"])


def test_a_community_runs_with_the_measured_scope():
    fit = quietly(made_up())
    community = spectrum.Community.generic(2).with_settings({"traits": fit.traits_with_intake()})
    end = spectrum.run(community, spectrum.Forcing.constant(temperature=20), years=1).isel(time=-1)
    scope = end.factorial_scope.isel(species=1).sel(size=10, method="nearest")
    expected = fit.predict(float(scope["size"]), 20)
    assert float(scope) == pytest.approx(expected["maximum"] / expected["resting"])
    assert (end.species_biomass > 1e-3).all()


@pytest.mark.parametrize(
    ("unit", "per_milligram", "power"),
    [
        ("mg O2/kg/h", 1000, 1),
        ("mgO₂ kg⁻¹ min⁻¹", 1000 / 60, 1),
        ("mg/(kg·h)", 1000, 1),
        ("µmol O2 g-1 hr-1", 31.2512, 1),
        ("ml O2/h", 0.699764, 0),
        ("mg O2 per fish per day", 24, 0),
    ],
)
def test_units_come_from_headers(tmp_path, unit, per_milligram, power):
    table = made_up()
    factor = per_milligram / table.weight**power
    columns = {
        "Mass_kg": table.weight / 1000,
        "Temp [°F]": table.temperature * 1.8 + 32,
        f"SMR ({unit})": table.resting * factor,
        f"MMR ({unit})": table.maximum * factor,
        "Pcrit (mmHg)": table.pcrit * 7.500617,
    }
    path = tmp_path / "fish.csv"
    pd.DataFrame(columns).to_csv(path, sep=";", decimal=",", index=False, encoding="utf-16")
    assert_truth(fit_physiology(path))


def test_a_concentration_needs_a_salinity():
    """Air-saturated fresh water at 10 degC holds 11.29 mg/L, at 20.97 kPa (Benson & Krause)."""
    table = made_up((10,))
    table["pcrit"] *= 11.29 / 20.97
    units = {**UNITS, "pcrit": "mg/L"}
    with pytest.raises(InputError, match="needs a salinity"):
        quietly(table, units=units)
    rows = quietly(table, units=units, salinity=0).observations.query("quantity == 'pcrit'")
    assert rows.observed.to_numpy() == pytest.approx(made_up((10,)).pcrit.to_numpy(), rel=2e-3)


def test_species_are_not_pooled_unasked():
    cod, ling = made_up().assign(Species="cod"), made_up(pcrit=3.0).assign(Species="ling")
    with pytest.raises(InputError, match="2 species; choose one with where"):
        quietly(pd.concat([cod, ling]))
    assert_truth(quietly(pd.concat([cod, ling]), where={"species": "Cod"}))


def test_doubtful_rows_and_units_are_warned_of():
    table = made_up()
    table.loc[3, "weight"] = np.nan
    with pytest.warns(SpectrumWarning, match="left out 1 row.*row 3"):
        assert_truth(fit_physiology(table, units=UNITS))
    with pytest.warns(SpectrumWarning, match="unlike any fish"):
        fit_physiology(made_up(), units={**UNITS, "resting": "ug/h", "maximum": "ug/h"})


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({}, {"units": {}}, "'weight' has no unit"),
        ({}, {"units": {**UNITS, "resting": "mg/L"}}, "no clear unit of resting"),
        ({}, {"units": {**UNITS, "resting": "mg/kg^0.8/h"}}, "no clear unit of resting"),
        ({}, {"units": {**UNITS, "resting": "mg/min"}}, "maximum rates are below the resting"),
        ({}, {"units": {"wieght": "g"}}, "did you mean 'weight'"),
        ({}, {"columns": {"weight": "mass"}}, "no column 'mass'"),
        ({}, {"columns": {"temperature": None}}, "no column for temperature"),
        ({}, {"columns": {"resting": None}}, "Pcrit needs resting"),
        ({}, {"where": {"temperature": 11}}, "no row .* has temperature = '11'"),
        ({}, {"where": {"id": 0, "temperature": 10}}, "3 measurements cannot fit"),
        ({}, {"fixed": {"lethal_temperature": 20}}, "above the measured 22"),
        ({}, {"fixed": {"dome": 1}}, "cannot be in `fixed`"),
        ({}, {"fixed": {"dome_shape": -1}}, "fixed.dome_shape"),
        ({"smr": 1.0}, {}, "could each be the resting"),
        ({"resting": -999}, {}, "row 0: resting = -999 must be positive"),
        ({"temperature": 288.15}, {}, "outside -5 to 50"),
        ({"maximum": "high"}, {}, "'high' in column 'maximum' is not a number"),
    ],
)
def test_bad_input_is_named(columns, options, message):
    with pytest.raises(InputError, match=message):
        quietly(made_up().assign(**columns), **options)


def test_measured_resting_rates_give_the_regression_line(shared):
    path, species = shared / "data/physiology/metabolic_rates.csv", "Acipenser medirostris"
    units = {"temperature": "degC", "resting": "mg O2/h", "maximum": "mg O2/h"}
    fit = fit_physiology(path, units=units, where={"species latin": species})
    rows = pd.read_csv(path).query("`species latin` == @species")
    terms = [np.ones(len(rows)), np.log(rows.bw_g), -1 / (8.617333e-5 * (rows.temp + 273.15))]
    _, exponent, energy = np.linalg.lstsq(np.transpose(terms), np.log(rows.rmr))[0]
    assert fit.traits["metabolism_exponent"] == pytest.approx(exponent, rel=1e-4)
    assert fit.traits["activation_energy"] == pytest.approx(energy, rel=1e-4)
    community = spectrum.Community.generic(2).with_settings({"traits": fit.traits_with_intake()})
    assert (spectrum.run(community, years=1).species_biomass > 1e-3).all()


def test_the_experiment_scores_a_true_dome_without_error(monkeypatch):
    folder = Path(__file__).parents[2] / "experiments"
    monkeypatch.syspath_prepend(folder)
    script = runpy.run_path(str(folder / "respirometry.py"))
    folds = script["left_out"](made_up().assign(species="cod", study=1))
    assert list(folds.case) == ["colder", *["interpolated"] * 3, "warmer"]
    assert folds.dome_error.max() < 1e-3
    assert folds.arrhenius_bias.iloc[-1] > 50
