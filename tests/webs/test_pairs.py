"""The two consumer-resource models: closed forms against each other and against simulation."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from spectrum.errors import InputError
from spectrum.webs import Osmond, VasseurMcCann

STABLE = {
    "plankton node": (VasseurMcCann(half_saturation=13), 15),
    "plankton focus": (VasseurMcCann(half_saturation=2, eaten_share=0.7), 25),
    "fish on krill": (
        VasseurMcCann(
            consumer="vertebrate",
            resource="invertebrate",
            consumer_mass_kg=1,
            resource_mass_kg=1e-3,
            half_saturation=0.8,
        ),
        18,
    ),
    "type I node": (Osmond(), 5),
    "type I focus": (Osmond(size_rule="asymmetric"), 28),
    "type II": (Osmond(response="II", size_rule="symmetric"), 25),
    "type III": (Osmond(response="III", hill_exponent=1.6, consumer_size="aquatic"), 24),
}


def state(steady):
    return np.array([steady.resource, steady.consumer])


@pytest.mark.parametrize(("model", "temperature"), STABLE.values(), ids=STABLE)
def test_a_run_settles_on_the_analytic_equilibrium(model, temperature):
    steady = model.equilibrium(temperature)
    run = model.simulate(40 * float(steady.return_time), temperature)
    assert run.biomass[-1].values == pytest.approx(state(steady), rel=1e-6)


@pytest.mark.parametrize(("model", "temperature"), STABLE.values(), ids=STABLE)
def test_a_disturbance_decays_at_the_analytic_eigenvalue(model, temperature):
    steady = model.equilibrium(temperature)
    centre, step = state(steady), 0.2 / float(model.rates(temperature).growth)

    def after(push):
        return model.simulate(step, temperature, biomass=centre + push, tolerance=1e-12).biomass[-1]

    flow = [(after(push) - after(-push)) / (2 * push.sum()) for push in np.diag(1e-4 * centre)]
    measured = np.log(np.linalg.eigvals(flow).astype(complex)) / step
    assert -measured.real.max() == pytest.approx(float(steady.stability), rel=1e-4)
    assert measured.imag.max() == pytest.approx(float(steady.angular_frequency), rel=1e-4)
    assert steady.regime == ("focus" if measured.imag.any() else "node")


def test_vasseur_mccann_follows_the_paper_s_equations_written_out():
    def warmed(energy):
        return np.exp(energy * 8 / (8.618e-5 * 301.15 * 293.15))

    growth = 0.8 * 0.386 * 6e-12**-0.25 * warmed(0.467)
    ingestion = 0.9 * 9.7 * 1e-7**-0.25 * warmed(0.772) / 0.45
    metabolism = (0.51 + 0.1) * 1e-7**-0.25 * warmed(0.652)

    def slope(time, biomass):
        resource, consumer = biomass
        eaten = ingestion * resource / (resource + 5)
        return [
            growth * resource * (1 - resource / 4) - eaten * consumer / 0.6,
            consumer * (0.45 * eaten - metabolism),
        ]

    run = VasseurMcCann(
        capacity=4,
        half_saturation=5,
        realised_growth=0.8,
        realised_ingestion=0.9,
        eaten_share=0.6,
        mortality_coefficient=0.1,
    ).simulate(0.2, 28, biomass=[3, 1], tolerance=1e-10)
    plain = solve_ivp(slope, (0, 0.2), [3, 1], t_eval=run.time, rtol=1e-11, atol=1e-14)
    assert run.biomass.values == pytest.approx(plain.y.T, rel=1e-6)
    assert run.time.units == "year"


def test_the_critical_temperatures_separate_the_regimes():
    model = VasseurMcCann(consumer="vertebrate", half_saturation=0.5)
    critical = model.critical_temperatures()
    lost, hopf = float(critical.feasibility), float(critical.hopf)
    regimes = model.equilibrium([lost - 0.01, lost + 0.01, hopf - 0.01, hopf + 0.01]).regime
    assert list(regimes) == ["extinct", "node", "focus", "cycle"]
    assert model.boundaries(lost).feasibility == pytest.approx(0.5)
    assert model.boundaries(hopf).hopf == pytest.approx(0.5)
    assert model.simulate(20, lost - 5).biomass[-1].values == pytest.approx([1, 0], abs=1e-9)


def test_a_boundary_that_is_never_crossed_has_no_temperature():
    assert np.isnan(VasseurMcCann(half_saturation=6).critical_temperatures().hopf)
    flat = VasseurMcCann(half_saturation=0.5, ingestion_energy=0.652).critical_temperatures()
    assert np.isnan(flat.to_array()).all()


@pytest.mark.parametrize("model", [model for model, _ in list(STABLE.values())[:3]])
def test_the_temperature_derivatives_match_finite_differences(model):
    temperature = np.array([0.0, 12, 24, 36])
    above, below = (state(model.equilibrium(temperature + step)) for step in (1e-4, -1e-4))
    slopes = model.sensitivity(temperature)[["resource_slope", "consumer_slope"]].to_array()
    assert slopes.values == pytest.approx((above - below) / 2e-4, rel=1e-6)


@pytest.mark.parametrize(
    ("model", "temperature"),
    [(VasseurMcCann(half_saturation=0.5), 20), (Osmond(response="II", handling=0.2), 15)],
)
def test_a_long_run_traces_the_limit_cycle(model, temperature):
    cycle = model.limit_cycle(temperature).to_pandas()
    period = cycle.period
    late = model.simulate(40 * period, temperature, interval=period / 4000).biomass[-4001:].values
    assert late.min(0) == pytest.approx([cycle.resource_minimum, cycle.consumer_minimum], rel=1e-3)
    assert late.max(0) == pytest.approx([cycle.resource_maximum, cycle.consumer_maximum], rel=1e-3)
    assert late[0] == pytest.approx(late[-1], rel=1e-3)


def test_the_cycle_is_born_at_the_hopf_point_and_grows_as_a_square_root():
    model = VasseurMcCann(half_saturation=0.9)
    temperature = float(model.critical_temperatures().hopf) + np.array([-0.01, 0.01, 0.04])
    cycles = model.limit_cycle(temperature)
    stable, near, far = (cycles.resource_maximum - cycles.resource_minimum).values
    assert np.isnan(stable)
    assert far / near == pytest.approx(2, rel=0.01)
    frequency = model.equilibrium(temperature[1]).angular_frequency.item()
    assert cycles.period[1] == pytest.approx(2 * np.pi / frequency, rel=1e-3)


def test_the_size_rule_reverses_the_effect_of_warming_on_stability():
    trends = [
        np.diff(Osmond(size_rule=rule).equilibrium(np.arange(15, 31)).stability)
        for rule in ("none", "symmetric")
    ]
    assert (trends[0] < 0).all()
    assert (trends[1] > 0).all()


@pytest.mark.parametrize(
    "settings", [{}, {"response": "II"}, {"response": "III", "hill_exponent": lambda ratio: 1.7}]
)
def test_every_response_has_the_same_equilibrium_at_15_degrees(settings):
    assert state(Osmond(**settings).equilibrium(15)) == pytest.approx([40, 12])


def test_the_hill_exponent_follows_the_ratio_of_weights():
    model = Osmond(
        response="III",
        size_rule="asymmetric",
        consumer_weight=100,
        hill_exponent=lambda ratio: min(1 + ratio / 100, 3),
    )
    assert model.rates([15, 25]).hill_exponent.values == pytest.approx([2, 1 + 0.6 / 0.8])


def test_a_resting_resource_leaves_attack_to_the_consumer_s_speed():
    attack = Osmond(resource_speed=0, consumer_speed_energy=0.7).rates(25).attack
    assert attack == pytest.approx(0.1 * np.exp(0.7 / 8.62e-5 * (1 / 288.15 - 1 / 298.15)))


@pytest.mark.parametrize(
    "model",
    [
        Osmond(growth_energy=0.9, supply_energy=0.32),
        Osmond(response="II", handling=0.2, handling_energy=0),
    ],
)
def test_without_coexistence_the_measures_are_undefined(model):
    steady = model.equilibrium(30)
    assert steady.regime == "extinct"
    assert list(state(steady)) == [model.rates(30).capacity, 0]
    assert np.isnan([steady.biomass_ratio, steady.stability, steady.return_time]).all()


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda: VasseurMcCann(capacty=2), "did you mean 'capacity'"),
        (lambda: VasseurMcCann(resource="invertebrate", growth_energy=0.5), "is for a unicell"),
        (lambda: VasseurMcCann(resource="vertebrate").rates(-10), "cannot grow at -10"),
        (lambda: VasseurMcCann().equilibrium(293.15), "looks like kelvin"),
        (lambda: VasseurMcCann().simulate(1, 20, time_unit=2), "per year"),
        (lambda: VasseurMcCann().simulate(1, 20, biomass=[1, -1]), "cannot be negative"),
        (lambda: Osmond(size_rule="symetric"), "did you mean 'symmetric'"),
        (lambda: Osmond(size_rule="asymmetric").equilibrium(40), "no body at 40"),
        (lambda: Osmond(handling=0.1), "no effect on a type I "),
        (lambda: Osmond(response="III"), "needs a hill_exponent"),
        (lambda: Osmond(response="III", hill_exponent=0.5).rates(15), "at least 1"),
        (lambda: Osmond(response="II", handling=0.25), "starves the consumer"),
    ],
)
def test_bad_input_is_explained(action, message):
    with pytest.raises(InputError, match=message):
        action()
