"""The step of a column against a plain NumPy one and the one-box model, and what always holds."""

import numpy as np
import pytest
from numpy_column import NumpyColumn
from stepping import advance, random_community, scrambled

from spectrum import Community, Forcing
from spectrum.engine.names import Field
from spectrum.engine.state import Plan
from spectrum.output.variables import VARIABLES, sources
from spectrum.simulation.column.layers import with_depths
from spectrum.simulation.model import Model

COLUMN = {"column.enabled": True}
SCHEMES = ["first_order", "second_order"]


def sea(model, depth, temperature, oxygen, **more):
    """One step of the conditions of these profiles."""
    forcing = Forcing.from_profiles([0], depth, temperature, oxygen, **more).with_supply()
    return with_depths(forcing, model.community).conditions(np.zeros(1), model.habitats, True)


def varied(rng, **settings):
    """A random community in a column, whose species differ in their depths and senses too."""
    ranges = [None, "0:60", "20:150", "bottom"]
    community = random_community(rng, **COLUMN, **settings)
    own = {
        name: {
            "habitat": ranges[rng.integers(4)],
            "juvenile_habitat": ranges[rng.integers(3)],
            "settling_weight": 10 ** rng.uniform(-1, 1),
            "foraging_height": rng.choice([10, 80]),
            "sight": rng.choice([0, 0.5, 1]),
            "benthos_interaction": rng.choice([0, 0.3, 1]),
        }
        for name in community.names
    }
    own[community.names[0]]["habitat"] = "0:200"
    gears = {"trawl": {"depth": "bottom"}, "net": {"depth": "10:45"}}
    return community.with_settings(
        {"species": own, "fishing.gears": gears, "benthos.enabled": True}
    )


@pytest.mark.parametrize("batched", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_compiled_step_equals_numpy_on_random_states(seed, batched):
    rng = np.random.default_rng(seed)
    settings = {
        "column.layers": int(rng.integers(2, 7)),
        "column.choice": ["fitness", "production"][seed % 4 == 3],
        "column.choosiness": [2.0, 0.7, 4.0][seed % 3],
        "column.rate": 10 ** rng.uniform(-1, 1),
        "sizes.subgrid": seed % 2 == 1,
        "activity.mode": ["adaptive", "instant", "energy"][seed % 3],
    }
    model = Model(varied(rng, **settings), rng.choice([4, 10, 50]), batched=batched)
    depth, place = [0, 20, 50, 120, 300], {"floor": rng.uniform(160, 290), "floor_flux": 30.0}
    usual = np.sort(rng.uniform(4, 22, 5))[::-1]
    before = sea(model, depth, usual, 21, **place)
    now = sea(model, depth, usual + rng.uniform(-3, 8, 5), rng.choice([0, 1, 5, 9, 20], 5), **place)
    start = scrambled(model.first_guess(before), rng, model.engine.blueprint.occupiable)
    after, _ = advance(model, start, now, 1)
    expected = NumpyColumn(model, now.depths)(
        {name: values[0] for name, values in start.state.arrays().items()},
        np.array([0.3, 0.5]),
        *(x.ravel() for x in (now.level_temperature, now.level_oxygen, before.level_temperature)),
        (now.floor_temperature.item(), now.floor_oxygen.item(), 30.0),
    )
    assert expected.keys() == after.state.arrays().keys()
    for name, got in after.state.arrays().items():
        least = 1e-12 if name in ("activity", "preferred", "depth_preference") else 1e-90
        np.testing.assert_allclose(got[0], expected[name], rtol=1e-7, atol=least, err_msg=name)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("layers", [1, 2, 7])
@pytest.mark.parametrize("oxygen", [21.0, 5.5, 4.4])
def test_layers_of_one_water_with_even_plankton_are_the_one_box_model(oxygen, layers, scheme):
    community = random_community(np.random.default_rng(3))
    even = {**COLUMN, "column.layers": layers, "column.plankton_depth": 1e30}
    ends = []
    for model in (Model(community, 10, scheme), Model(community.with_settings(even), 10, scheme)):
        start = model.first_guess(sea(model, [0, 200], 12, 21))
        ends.append(advance(model, start, sea(model, [0, 200], 14, oxygen), 40)[0].state)
    box, column = ends
    np.testing.assert_allclose(column.density, box.density, rtol=1e-9, atol=1e-80)
    np.testing.assert_allclose(*np.broadcast_arrays(column.activity, box.activity), atol=1e-10)


def test_one_layer_is_the_one_box_model_in_any_profile():
    ends = []
    for settings in ({}, {**COLUMN, "column.layers": 1}):
        model = Model(Community.generic().with_settings({**settings, "benthos.enabled": True}))
        water = sea(model, [0, 50, 150], [20, 12, 8], [21, 8, 1], floor=150)
        ends.append(advance(model, model.first_guess(water), water, 50)[0].state)
    np.testing.assert_allclose(ends[1].density, ends[0].density, rtol=1e-10, atol=1e-80)
    np.testing.assert_allclose(*(end.resources["benthos"] for end in ends), rtol=1e-10)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("seed", range(3))
def test_what_is_eaten_in_a_layer_is_what_dies_there(seed, scheme):
    rng = np.random.default_rng(seed)
    # With fish as the only food and gears as the only measure, both sides are recorded by layer.
    community = varied(rng, **{"traits.resource_interaction": 0, "column.layers": 4})
    model = Model(community.with_settings({"traits.benthos_interaction": 0}), scheme=scheme)
    water = sea(model, [0, 60, 300], [18, 12, 8], [21, 6, 3], floor=250)
    start = scrambled(model.first_guess(water), rng, model.engine.blueprint.occupiable)
    drivers, _ = model.drivers(water, start.baseline, np.zeros(1))
    look = Plan(np.zeros(1, bool), np.zeros(1, int), np.ones(1), by_layer=(Field.UNASSIMILATED,))
    eaten = model.step(start.state, drivers, np.zeros((1, 2)), look)[1].by_layer[
        Field.UNASSIMILATED
    ]
    eaten = (eaten[0, 0] / model.traits.egestion[:, None]).sum(axis=0)
    assert (eaten > 0).sum() > 1
    # The predation of all layers is a mean over a fish's time; an empty layer adds nothing to it.
    look = Plan(np.zeros(1, bool), np.zeros(1, int), np.ones(1), (Field.PREDATION, Field.BIOMASS))
    for z in range(4):
        idle = start.state.preferred * (np.arange(4) == z)[:, None, None]
        fields = model.step(start.state._replace(preferred=idle), drivers, np.zeros((1, 2)), look)[
            1
        ].by_class
        killed = (fields[Field.PREDATION] * fields[Field.BIOMASS]).sum()
        assert killed == pytest.approx(eaten[z], rel=1e-11, abs=1e-30)


def test_what_fish_take_from_the_floor_is_what_the_benthos_loses():
    only_benthos = {"traits.resource_interaction": 0, "interaction": np.zeros((6, 6)).tolist()}
    still = {"benthos.enabled": True, "benthos.rate": 1e-20, "benthos.flux": 1e-19}
    model = Model(Community.generic().with_settings({**COLUMN, **only_benthos, **still}), 1e5)
    water = sea(model, [0, 80], [15, 10], [21, 5.5], floor=80)
    start = model.first_guess(water)
    end, recorded = advance(model, start, water, 1, by_layer=(Field.UNASSIMILATED,))
    lost = start.state.resources["benthos"] - end.state.resources["benthos"]
    eaten = recorded.by_layer[Field.UNASSIMILATED][0, 0].sum(axis=0) / 0.25
    assert not eaten[:-1].any()
    assert eaten[-1] == pytest.approx(
        1e5 * lost[0] @ (model.grid.weight * model.grid.width), rel=1e-4
    )


@pytest.mark.parametrize("choice", ["fitness", "production", "fixed", "frozen"])
@pytest.mark.parametrize("seed", range(8))
def test_any_profile_gives_finite_densities_and_shares_that_sum_to_one(seed, choice):
    rng = np.random.default_rng(seed)
    settings = {
        "column.layers": int(rng.choice([1, 2, 8])),
        "column.choice": choice,
        "column.choosiness": rng.choice([0, 2, 6]),
        "column.rate": rng.choice([0, 2, 1e6]),
        "traits.background_mortality": rng.choice([0, 0.2]),
    }
    model = Model(varied(rng, **settings), rng.choice([1, 10]), SCHEMES[seed % 2], seed % 4 == 3)
    floor = [5.0, 5000.0][seed] if seed < 2 else 10 ** rng.uniform(0.7, 3.7)
    depth = np.append(0, np.sort(rng.uniform(1, 1000, 5)))
    oxygen = rng.choice([0, 0.5, 5, 25], 6) * (seed % 3 > 0)  # Every third is wholly anoxic.
    place = {"floor": floor, "depth_range": (0, rng.choice([200, 1000]))}
    start = model.first_guess(sea(model, depth, rng.uniform(-2, 30, 6), 21, **place))
    water = sea(model, depth, rng.uniform(-2, 40, 6), oxygen, **place)
    fields = (*sources(VARIABLES, "class"), Field.TIME_SHARE)
    end, recorded = advance(model, start, water, 25, by_class=fields, by_layer=(Field.BIOMASS,))
    assert [x.name for x in fields if not np.isfinite(recorded.by_class[x]).all()] == []
    assert all(np.isfinite(x).all() and (x >= 0).all() for x in end.state.arrays().values())
    occupiable = model.engine.blueprint.occupiable
    np.testing.assert_allclose(end.state.depth_preference.sum(axis=1)[0], occupiable, atol=1e-12)
    whole = (
        recorded.by_class[Field.DENSITY] @ (model.grid.weight * model.grid.width)[model.grid.fish]
    )
    np.testing.assert_allclose(recorded.by_layer[Field.BIOMASS].sum(axis=3), whole, rtol=1e-12)
    lived = recorded.by_class[Field.DEPTH][..., occupiable > 0]
    assert lived.min() > 0 and lived.max() < floor


@pytest.mark.parametrize("steps_per_year", [4, 10])
@pytest.mark.parametrize("choosiness", [1, 2, 3, 6])
def test_the_shares_do_not_chatter_at_the_highest_rate(choosiness, steps_per_year):
    settings = {**COLUMN, "column.choosiness": choosiness, "column.rate": 1e6}
    model = Model(
        Community.generic(4).with_settings({**settings, "sizes.per_decade": 6}), steps_per_year
    )
    water = sea(model, [0, 30, 120, 500], [22, 20, 14, 8], [21, 20, 7, 3], depth_range=(0, 500))
    settled, _ = advance(model, model.first_guess(water), water, 600)
    _, recorded = advance(model, settled, water, 12, by_class=(Field.DEPTH,))
    moves = np.diff(recorded.by_class[Field.DEPTH], axis=0)
    reversals = (moves[1:] * moves[:-1] < -1e-6).sum(axis=0)
    assert reversals.max() <= 2
