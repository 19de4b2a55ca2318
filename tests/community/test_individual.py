import io

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from spectrum import InputError, individual

RESULTS = [
    "activity_optimum",
    "activity_limit",
    "activity",
    "feeding_level",
    "production",
    "oxygen_supply",
    "oxygen_demand",
]


def test_the_command_matches_neubauers_code(shared, command, tmp_path):
    reference = pd.read_csv(shared / "reference/individual.csv")
    reference.drop(columns=RESULTS).to_csv(tmp_path / "fish.csv", index=False)
    printed = pd.read_csv(io.StringIO(command("individual", "fish.csv").stdout))
    np.testing.assert_allclose(printed[RESULTS], reference[RESULTS], rtol=1e-5)


@pytest.mark.parametrize("curve", ["exponential", "hyperbolic"])
@pytest.mark.parametrize("threshold", [0, 1.5])
def test_scope_and_pcrit_come_back_as_given(curve, threshold):
    traits = {
        "aerobic_scope": 3,
        "pcrit": 4,
        "optimal_temperature": 12,
        "lethal_temperature": 26,
        "oxygen_threshold": threshold,
    }
    budget = individual(1, 12, np.array([21, 4, threshold]), supply_curve=curve, **traits)
    np.testing.assert_allclose(budget.factorial_scope, [3, 1, 0], rtol=1e-10)
    np.testing.assert_allclose(budget.critical_oxygen, 4, rtol=1e-10)


def test_pcrit_beside_a_supply_coefficient_and_scope_beside_a_p50():
    window = {"optimal_temperature": 12, "lethal_temperature": 26}
    assert individual(
        1, 12, supply_coefficient=30, pcrit=5, **window
    ).critical_oxygen == pytest.approx(5)
    assert individual(1, 12, aerobic_scope=4, p50=5, **window).factorial_scope == pytest.approx(4)


def test_supply_follows_the_papers_curves():
    traits = {
        "supply_coefficient": 10,
        "p50": 7,
        "dome_shape": 2,
        "optimal_temperature": 15,
        "lethal_temperature": 30,
        "supply_exponent": 0.5,
    }
    budget = individual(16, np.array([15, 22.5, 30, 35]), 14, supply_curve="hyperbolic", **traits)
    dome = np.array([np.exp(-2), 0.25 * np.exp(-1), 0, 0])
    np.testing.assert_allclose(budget.oxygen_supply, 10 * dome * (14 / 21) * 4)
    assert np.isinf(budget.critical_oxygen[2:]).all()


def test_asymptotic_weight_has_its_closed_form_where_all_exponents_agree():
    traits = {"food": 2.0, "search_exponent": 0.75, "reproduction_rate": 1.3}
    budget = individual(1, oxygen=np.array([21, 10, 1]), **traits)
    np.testing.assert_allclose(
        budget.asymptotic_weight, (np.maximum(budget.production, 0) / 1.3) ** 4, rtol=1e-9
    )
    assert individual(1, reproduction_rate=0).asymptotic_weight == np.inf


def test_activity_cost_may_have_its_own_exponent():
    own = individual(16, activity_cost=1, activity_cost_exponent=1.0)
    assert own.production == pytest.approx(individual(16, activity_cost=16**0.25).production)


def test_the_papers_table_is_a_preset():
    # h = 5 and γΘ = h at 1 g, so f = 1/2 at full activity; k = 0.1 α h = 0.3, doubled by foraging.
    budget = individual(1, preset="paper")
    assert (budget.activity, budget.feeding_level, budget.production) == pytest.approx(
        (1, 0.5, 0.6 * 2.5 - 0.6)
    )


def test_labelled_arrays_keep_their_dimensions():
    budget = individual(
        xr.DataArray([1, 10, 100], dims="weight"), xr.DataArray([5, 20], dims="temperature")
    )
    assert budget.activity.dims == ("weight", "temperature")
    assert budget.production[1, 1] == pytest.approx(individual(10, 20).production)


def test_wide_ranges_give_finite_budgets_within_the_limit():
    rng = np.random.default_rng(0)
    some = lambda values: values * (rng.random(5000) > 0.1)  # noqa: E731
    budget = individual(
        10 ** rng.uniform(-4, 7, 5000), rng.uniform(-2, 40, 5000), some(rng.uniform(0, 30, 5000)),
        some(10 ** rng.uniform(-8, 4, 5000)), activity_cost=some(rng.choice([0.5, 3], 5000)),
    )  # fmt: skip
    assert all(np.isfinite(getattr(budget, name)).all() for name in RESULTS)
    assert ((budget.activity >= 0) & (budget.activity <= budget.activity_limit)).all()
    active = budget.activity > 0
    assert (budget.oxygen_demand[active] <= budget.oxygen_supply[active] * (1 + 1e-9)).all()


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"temperature": 288.15}, "temperature = 288.15"),
        ({"oxygen": -1}, "oxygen = -1"),
        ({"activty_cost": 1}, "did you mean 'activity_cost'"),
        ({"egestion": np.array([0.2, 0.9])}, "less than 1"),
        ({"aerobic_scope": 6, "pcrit": 5}, "needs a pcrit below 3.5"),
        ({"optimal_temperature": 20, "lethal_temperature": 18}, "must be below"),
        ({"preset": "papre"}, "did you mean 'paper'"),
    ],
)
def test_impossible_fish_are_refused(given, message):
    with pytest.raises(InputError, match=message):
        individual(1, **given)
