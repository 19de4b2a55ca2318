"""The closed forms against brute force, and the replicator step against an ODE solver."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from spectrum.physiology import activity

GRID = np.linspace(0, 1, 20001)[:, None]


@pytest.fixture
def fish():
    rng = np.random.default_rng(0)

    def draw(low, high, zeros=0.0):
        return np.where(rng.random(400) < zeros, 0.0, 10 ** rng.uniform(low, high, 400))

    return {
        "encounter": draw(-1, 3, 0.05), "max_intake": draw(0.5, 2), "metabolism": draw(-1, 1),
        "foraging_cost": draw(-1, 1.3, 0.1), "assimilation": rng.uniform(0.3, 0.9, 400),
        "base_risk": draw(-2, 1), "foraging_risk": draw(-2, 1.5, 0.1),
    }  # fmt: skip


def intake(tau, fish):
    return (
        fish["max_intake"]
        * tau
        * fish["encounter"]
        / (tau * fish["encounter"] + fish["max_intake"])
    )


def production(tau, fish):
    return (
        fish["assimilation"] * intake(tau, fish) - fish["metabolism"] - tau * fish["foraging_cost"]
    )


def fitness(tau, fish):
    return production(tau, fish) / (fish["base_risk"] + tau * fish["foraging_risk"])


def step(tau, fish, speed):
    proposed = activity.replicator_step(tau, speed * activity.fitness_gradient(tau, **fish))
    return activity.within_margin(
        activity.stop_at(tau, proposed, activity.fittest_activity(**fish))
    )


def test_optimum_maximises_production(fish):
    found = activity.activity_optimum(
        *(fish[k] for k in ("encounter", "max_intake", "foraging_cost", "assimilation"))
    )
    np.testing.assert_allclose(found, GRID[production(GRID, fish).argmax(axis=0), 0], atol=1e-4)


def test_limit_is_the_highest_activity_that_the_supply_pays_for(fish):
    spare = np.random.default_rng(1).uniform(-1, 8, 400)
    affordable = 0.15 * intake(GRID, fish) + GRID * fish["foraging_cost"] <= spare
    found = activity.activity_limit(
        fish["encounter"], fish["max_intake"], fish["foraging_cost"], 0.15, spare
    )
    np.testing.assert_allclose(found, (GRID * affordable).max(axis=0), atol=1e-4)
    assert {0.0, 1.0} < set(found)


def test_fittest_activity_maximises_fitness_or_else_loses_least(fish):
    thrives = production(GRID, fish).max(axis=0) > 0
    best = np.where(
        thrives, fitness(GRID, fish).argmax(axis=0), production(GRID, fish).argmax(axis=0)
    )
    assert 50 < thrives.sum() < 350
    np.testing.assert_allclose(activity.fittest_activity(**fish), GRID[best, 0], atol=1e-4)


def test_the_papers_gradient_is_the_slope_of_fitness(fish):
    slope = (fitness(0.4 + 1e-6, fish) - fitness(0.4 - 1e-6, fish)) / 2e-6
    found = activity.fitness_gradient(0.4, **fish, least_production=-np.inf)
    np.testing.assert_allclose(found, slope, rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize("start", [0.05, 0.9])
def test_small_replicator_steps_follow_the_differential_equation(start):
    fish = {
        "encounter": 100.0,
        "max_intake": 20.0,
        "metabolism": 1.2,
        "foraging_cost": 1.2,
        "assimilation": 0.6,
        "base_risk": 1.0,
        "foraging_risk": 2.0,
    }

    def replicator(_, tau):
        return tau * (1 - tau) * (fitness(tau + 1e-6, fish) - fitness(tau - 1e-6, fish)) / 2e-6

    expected = solve_ivp(replicator, (0, 0.5), [start], rtol=1e-9, atol=1e-12).y[0, -1]
    errors = []
    for steps in (200, 2000):
        tau = start
        for _ in range(steps):
            tau = step(tau, fish, 0.5 / steps)
        errors.append(abs(tau - expected))
    assert abs(expected - start) > 0.05 and errors[1] < 1e-4
    assert errors[0] / errors[1] == pytest.approx(10, rel=0.1)


@pytest.mark.parametrize("rate", [0, 1e-3, 1, 30, 1e3, 1e6, 1e9])
def test_the_step_neither_chatters_nor_overflows(fish, rate):
    path = [np.random.default_rng(2).uniform(1e-4, 1 - 1e-4, 400)]
    with np.errstate(over="raise", invalid="raise", divide="raise"):
        for _ in range(50):
            path.append(step(path[-1], fish, 0.1 * rate))
    target = activity.within_margin(activity.fittest_activity(**fish))
    assert (np.diff(path, axis=0) * np.sign(target - path[0]) >= -1e-15).all()
    if rate == 0:
        np.testing.assert_allclose(path[-1], path[0], rtol=1e-13)
    if rate == 1e9:
        moves = (fish["encounter"] > 0) | (fish["foraging_cost"] > 0)
        np.testing.assert_allclose(path[1][moves], target[moves], rtol=1e-12)
