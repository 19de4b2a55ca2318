"""The compiled step against a plain NumPy one, and what must hold in any state."""

import numpy as np
import pytest
from numpy_step import NumpyStep
from scipy.integrate import solve_ivp
from stepping import advance, random_community, scrambled, water

from spectrum import Community
from spectrum.engine.names import Field
from spectrum.engine.resource import logistic, semi_chemostat
from spectrum.output.variables import VARIABLES, sources
from spectrum.simulation.model import Model

MODES = ["adaptive", "instant", "energy", "fixed", "literal"]


@pytest.mark.parametrize("batched", [False, True])
@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("seed", range(6))
def test_compiled_step_equals_numpy_on_random_states(seed, mode, batched):
    rng = np.random.default_rng(seed)
    settings = {
        "activity.mode": mode,
        "activity.rate": 10 ** rng.uniform(-1, 2),
        "recruitment.allocation": ["demand", "share"][seed % 2],
    }
    model = Model(random_community(rng, **settings), rng.choice([4, 10, 50]), batched=batched)
    baseline, oxygen = rng.uniform(0, 28, 11), rng.uniform(2, 24, 11)
    temperature = baseline + rng.uniform(-6, 13, 11)
    before = scrambled(model.first_guess(water(baseline)), rng, model.engine.blueprint.occupiable)
    after, _ = advance(model, before, water(temperature, oxygen), 1)
    plain = NumpyStep(model)
    for cell in range(11):
        expected = plain(
            [x[cell] for x in before.state.arrays().values()],
            np.array([0.3, 0.5]),
            temperature[cell],
            oxygen[cell],
            baseline[cell],
        )
        for (name, got), want in zip(after.state.arrays().items(), expected, strict=True):
            np.testing.assert_allclose(
                got[cell],
                want,
                rtol=1e-8,
                atol=1e-100 if "activity" not in name else 1e-12,
                err_msg=name,
            )


@pytest.mark.parametrize("scheme", ["first_order", "second_order"])
def test_a_cell_gets_the_same_bits_whatever_its_neighbours(scheme):
    rng = np.random.default_rng(1)
    model = Model(random_community(rng), scheme=scheme, batched=True)
    temperature, oxygen = rng.uniform(0, 30, 19), rng.uniform(0, 21, 19)
    start = model.first_guess(water(temperature - 2))
    together, _ = advance(model, start, water(temperature, oxygen), 30)
    for cell in (0, 9, 18):
        one = slice(cell, cell + 1)
        alone, _ = advance(model, start.take(one), water(temperature[one], oxygen[one]), 30)
        unbatched, _ = advance(
            Model(model.community, scheme=scheme),
            start.take(one),
            water(temperature[one], oxygen[one]),
            30,
        )
        for name, single in alone.arrays().items():
            np.testing.assert_array_equal(together.arrays()[name][one], single)
            np.testing.assert_allclose(unbatched.arrays()[name], single, rtol=1e-9, atol=1e-90)


@pytest.mark.parametrize("scheme", ["first_order", "second_order"])
@pytest.mark.parametrize("seed", range(4))
def test_biomass_eaten_equals_biomass_killed(seed, scheme):
    rng = np.random.default_rng(seed)
    # Without a resource, all that is eaten is fish.
    model = Model(random_community(rng, **{"traits.resource_interaction": 0}), scheme=scheme)
    start = scrambled(model.first_guess(water()), rng, model.engine.blueprint.occupiable)
    _, recorded = advance(
        model,
        start,
        water(),
        3,
        by_class=(Field.INTAKE, Field.DENSITY, Field.BIOMASS, Field.PREDATION),
    )
    fields = recorded.by_class
    eaten = (fields[Field.INTAKE] * fields[Field.DENSITY] * model.grid.width[model.grid.fish]).sum(
        axis=(1, 2, 3)
    )
    killed = (fields[Field.PREDATION] * fields[Field.BIOMASS]).sum(axis=(1, 2, 3))
    assert eaten.min() > 0
    np.testing.assert_allclose(eaten, killed, rtol=1e-12)


def test_biomass_eaten_includes_what_the_resource_loses():
    model = Model(Community.generic().with_settings({"resource.rate": 1e-30}), steps_per_year=1e4)
    start = model.first_guess(water())
    after, recorded = advance(
        model, start, water(), 1, by_class=(Field.INTAKE, Field.BIOMASS, Field.PREDATION)
    )
    fields, grid, held = recorded.by_class, model.grid, start.state.resources["resource"][0] > 0
    resource = start.state.resources["resource"][0, held]
    grazing = 1e4 * np.log(resource / after.state.resources["resource"][0, held])
    killed = (fields[Field.PREDATION] * fields[Field.BIOMASS]).sum() + (
        grazing * resource * (grid.weight * grid.width)[held]
    ).sum()
    eaten = (fields[Field.INTAKE] * start.state.density * grid.width[grid.fish]).sum()
    assert eaten == pytest.approx(killed, rel=1e-9)


@pytest.mark.parametrize("scheme", ["first_order", "second_order"])
@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("seed", range(4))
def test_no_nan_no_negative_density_and_no_activity_above_its_limit(seed, mode, scheme):
    rng = np.random.default_rng(seed)
    settings = {
        "activity.mode": mode,
        "activity.rate": rng.choice([0, 1, 1e3, 1e9]),
        "resource.dynamics": ["semi_chemostat", "logistic"][seed % 2],
        "size_rule.fish.rule": ["emergent", "aquatic"][seed // 2],
        "traits.background_mortality": rng.choice([0, 0.2]),
    }
    model = Model(random_community(rng, **settings), rng.choice([1, 10]), scheme, batched=True)
    cells = 64
    temperature = np.append([-2, 40], rng.uniform(-2, 40, cells - 2))
    oxygen, food = (
        np.where(rng.random(cells) < 0.15, 0, x)
        for x in (rng.uniform(0, 30, cells), 10 ** rng.uniform(-6, 2, cells))
    )
    start = model.first_guess(water(rng.uniform(-2, 32, cells), 21, food))
    start = start._replace(
        state=start.state._replace(
            resources={"resource": start.state.resources["resource"] * food[:, None]},
            density=start.state.density * (food > 0)[:, None, None],
        )
    )
    fields = (*sources(VARIABLES, "class"), Field.CLASS_PRODUCTION)
    end, recorded = advance(model, start, water(temperature, oxygen, food), 12, by_class=fields)
    end, _ = advance(model, end, water(temperature, oxygen, food), 300)
    values = recorded.by_class
    assert [field.name for field in fields if not np.isfinite(values[field]).all()] == []
    assert all(
        np.isfinite(x).all() and (x >= 0).all()
        for x in (*end.state.arrays().values(), values[Field.DENSITY])
    )
    assert (values[Field.ACTIVITY] <= values[Field.LIMIT]).all() and values[Field.LIMIT].max() <= 1
    assert not ((end.state.density > 0) & (end.state.density < 1e-300)).any()


@pytest.mark.parametrize("rate", [0, 1e-3, 1, 1e3, 1e6, 1e9])
def test_activity_in_a_community_does_not_chatter(rate):
    model = Model(Community.generic().with_settings({"activity.rate": rate}))
    settled, _ = advance(model, model.first_guess(water()), water(), 2000)
    _, recorded = advance(model, settled, water(), 20, by_class=(Field.PREFERRED,))
    moves = np.diff(recorded.by_class[Field.PREFERRED], axis=0)
    reversals = (moves[1:] * moves[:-1] < -1e-18).sum(axis=0)
    assert reversals.max() <= 1


@pytest.mark.parametrize("start", [0.0, 1e-323])
def test_an_absent_species_stays_absent(start):
    model = Model(Community.generic())
    snapshot = model.first_guess(water())
    snapshot.state.density[0, 2] = start * model.engine.blueprint.occupiable[2]
    end, _ = advance(model, snapshot, water(), 500)
    assert not end.state.density[0, 2].any() and end.state.density[0, 3].any()


@pytest.mark.parametrize("grazing", [0.0, 1.0, 3.0, 40.0])
def test_the_resource_is_stepped_exactly(grazing):
    laws = {
        semi_chemostat: lambda _, n: 3 * (5 - n) - grazing * n,
        logistic: lambda _, n: 3 * n * (1 - n / 5) - grazing * n,
    }
    for step, law in laws.items():
        expected = solve_ivp(law, (0, 0.4), [2.0], rtol=1e-11, atol=1e-20).y[0, -1]
        assert step(2.0, 3.0, 5.0, grazing, 0.4) == pytest.approx(expected, rel=1e-7)


def test_a_state_of_the_wrong_shape_never_reaches_the_compiled_step():
    start = Model(Community.generic(3)).first_guess(water())
    with pytest.raises(ValueError, match="species and classes"):
        advance(Model(Community.generic(4)), start, water(), 1)
