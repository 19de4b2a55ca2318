"""The accelerated spin-up ends where ordinary steps would, and never on an unstable equilibrium."""

import numpy as np
import pytest
from stepping import water

import spectrum
from spectrum import Community, Forcing, SpectrumWarning
from spectrum.engine.engine import Engine
from spectrum.simulation.long_steps import _Search
from spectrum.simulation.model import Model
from spectrum.simulation.spinup import MeanYear, settle

THREE = Community.generic(3, 10, 1000)
PLAIN = {"time.accelerate": False}
# Its larvae cycle every 3 years, and long steps damp that.
WEAKLY_UNSTABLE = {
    "time.scheme": "second_order",
    "recruitment.level": 200,
    "traits.prey_width": 1.0,
}


def spun_up(settings, community=THREE, forcing=None):
    return spectrum.run(community, forcing, years=0, settings=settings)


@pytest.mark.parametrize(
    ("settings", "forcing"),
    [
        ({}, Forcing.constant(0)),
        ({"time.scheme": "second_order"}, Forcing.constant(28)),
        ({"fishing.effort": 0.5, "activity.mode": "energy"}, Forcing.constant(15, 8)),
        ({"column.enabled": True, "column.profile.minimum_oxygen": 2, "column.layers": 3}, None),
        ({"climate.seasonal_temperature": 5}, None),
    ],
)
def test_it_ends_where_ordinary_steps_do_in_fewer(settings, forcing, monkeypatch):
    steps, advance = [], Engine.advance

    def counted(engine, state, drivers, effort, plan, batched):
        steps[-1] += plan.advances.sum()
        return advance(engine, state, drivers, effort, plan, batched)

    monkeypatch.setattr(Engine, "advance", counted)
    # With an efficiency given, no search for the unfished state adds its steps.
    ends, settings = [], settings | {"traits.reproductive_efficiency": 0.1}
    for own in ({}, PLAIN, PLAIN | {"time.settled": 1e-6}):
        steps.append(0)
        ends.append(spun_up(settings | own, forcing=forcing).species_biomass)
    np.testing.assert_allclose(ends[0], ends[2], rtol=2e-4)
    assert steps[0] < steps[1] / (1 if "climate.seasonal_temperature" in settings else 2)


def test_an_unstable_equilibrium_that_long_steps_reach_is_refused():
    community = Community.generic().with_settings(
        {key: x for key, x in WEAKLY_UNSTABLE.items() if key != "time.scheme"}
    )
    model = Model(community, scheme="second_order")
    state, baseline = model.first_guess(water())
    drivers, _ = model.drivers(water(), baseline, np.zeros(1))
    search = _Search(model, state, drivers, np.zeros((1, 1)), None)
    assert search.converge(np.arange(1), [(1.0, 2.0, 4.0)], 1e-4, finish=True).size == 1

    swings = []
    for own, waited in (({}, r"\d\d0"), (PLAIN, "1000")):
        settings = WEAKLY_UNSTABLE | own | {"output.interval": 0.1, "output.variables": []}
        with pytest.warns(SpectrumWarning, match=f"after {waited} years.* it may cycle"):
            biomass = spectrum.run(years=50, settings=settings).species_biomass
        swings.append(biomass.std("time") / biomass.mean("time"))
    assert swings[1].max() > 0.01
    np.testing.assert_allclose(swings[0].max(), swings[1].max(), rtol=0.05)


def test_steps_that_hide_a_cycle_are_warned_of():
    with pytest.warns(SpectrumWarning, match="may hide a cycle"):
        spun_up(WEAKLY_UNSTABLE | {"time.steps_per_year": 1}, Community.generic())


@pytest.mark.filterwarnings("ignore::spectrum.SpectrumWarning")
@pytest.mark.parametrize("efficiency", [1e-4, 3e-4])
def test_the_same_species_die_and_none_is_set_to_zero(efficiency):
    settings = {"traits.reproductive_efficiency": efficiency}
    fast, plain = (
        spun_up(settings | own, Community.generic()).species_biomass.values[0]
        for own in ({}, PLAIN)
    )
    assert (plain < 1e-8).any() and (fast > 0).all()
    np.testing.assert_allclose(fast, plain, rtol=5e-4, atol=1e-8)


def test_a_spin_up_of_given_length_takes_ordinary_steps():
    given = {"time.spinup": 20}
    np.testing.assert_array_equal(
        spun_up(given).restart_density, spun_up(given | PLAIN).restart_density
    )


def test_a_cell_has_the_same_bits_whatever_its_neighbours():
    model = Model(THREE, batched=True)
    temperature, oxygen = np.linspace(-1, 30, 11), np.linspace(0, 21, 11)

    def ends(cells):
        conditions = water(temperature[cells], oxygen[cells])
        start, year = model.first_guess(conditions), MeanYear(conditions, np.ones(1))
        return settle(model, start, year, np.zeros((1, 1)), None, 1e-4, accelerate=True)

    together = ends(slice(None))
    assert len(set(together.years)) > 5
    for cells in (slice(4, 5), slice(2, None, 3)):
        for name, values in ends(cells).snapshot.state.arrays().items():
            np.testing.assert_array_equal(values, together.snapshot.state.arrays()[name][cells])
