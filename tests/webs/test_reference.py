"""Every row of reference/consumer-resource.csv, in the order of the file.

Each case names the start of its row's quantity, so a row that moves or is added fails a test.
"""

import csv
from functools import partial

import numpy as np
import pytest
from scipy.optimize import brentq

from spectrum.errors import SpectrumWarning
from spectrum.physiology import thermal
from spectrum.webs import FoodWeb, Osmond, VasseurMcCann, trophic_ranks

CHAIN = [[0, 1, 0], [0, 0, 1], [0, 0, 0]]
OMNIVORY = [[0, 1, 1], [0, 0, 1], [0, 0, 0]]
TOP_VERTEBRATE = [True, False, False]
HANDLING_PER_PREFACTOR = np.exp(0.65 / (8.62e-5 * 288.15))
PACKAGE_BUG = None


def pick(result, *names):
    return np.hstack([result[name].values for name in names])


def converted(q10):
    return VasseurMcCann.published_energies().set_index("q10").energy_from_q10[q10]


def plankton(poverty):
    return VasseurMcCann(half_saturation=poverty)


def scope(**settings):
    return VasseurMcCann(**settings).boundaries(20).relative_ingestion


def scaled_rates():
    bounds = plankton(6).boundaries(30)
    return [plankton(6).rates(30).growth, bounds.relative_metabolism, bounds.relative_ingestion]


def metabolic_share():
    fish = partial(VasseurMcCann, consumer="vertebrate")
    return fish().rates(20).loss / fish(mortality_coefficient=0.73).rates(20).loss


def kink(poverty, node, focus):
    def oscillates(temperature):
        return float(plankton(poverty).equilibrium(temperature).regime == "focus") - 0.5

    return brentq(oscillates, node, focus, xtol=1e-6)


def fish_boundaries():
    fish = VasseurMcCann(consumer="vertebrate", ingestion_coefficient=2.8 * 2.3)
    return pick(fish.boundaries(40), "hopf", "feasibility")


def three(temperature, **settings):
    steady = Osmond(**settings).equilibrium(temperature)
    return pick(steady, "interaction_strength", "biomass_ratio", "stability")


def reversing_slope():
    def trend(slope):
        rule = {"rule": "linear", "slope": slope}
        steady = Osmond(resource_size=rule, consumer_size=rule).equilibrium([14.999, 15.001])
        return np.diff(steady.stability)[0]

    return brentq(trend, 0, 0.02)


def largest_prefactor():
    handling = brentq(lambda time: three(15, response="II", handling=time)[2], 0.01, 0.2)
    return handling / HANDLING_PER_PREFACTOR


def feeding(**settings):
    web = FoodWeb(OMNIVORY, vertebrates=TOP_VERTEBRATE, hill_exponent=2, **settings)
    return pick(web.budget([0.5, 0.3, 0.8]), "gain", "predation")


def classical(interference):
    rates = {"attack": {"coefficient": 16}, "handling": {"coefficient": 0.125}}
    return feeding(response="classical", interference=interference, **rates)


def plants(productivity):
    web = FoodWeb(np.zeros((4, 4)), productivity=productivity)
    return web.simulate(15, biomass=1).biomass[-1]


def nutrient_terms():
    web = FoodWeb(
        [[0, 1], [0, 0]], productivity="nutrients", nutrients={"half_saturation": [0.2, 0.4]}
    )
    terms = web.budget(0.5, nutrients=2).sel(species="2")
    return [terms.production, terms.production - terms.respiration, *terms.nutrient_change]


def cold(rate, curve):
    web = FoodWeb(OMNIVORY, wet_mass_mg=[100, 10, 1], vertebrates=TOP_VERTEBRATE, **{rate: curve})
    values = web.rates(270 - 273.15)[rate].values
    return values[web.diet] if values.ndim == 2 else values


def cold_growth(curve):
    """Only producers grow, so the three masses are given to producers."""
    web = FoodWeb(np.zeros((3, 3)), wet_mass_mg=[100, 10, 1], growth=curve)
    return web.rates(270 - 273.15).growth


def negative_growth():
    with pytest.warns(SpectrumWarning, match="growth: the eppley curve goes negative"):
        return cold_growth("eppley")


def resized(rule):
    web = FoodWeb(CHAIN, dry_mass_mg=[1.0, 0.8, 0.2], size_rule=rule)
    return web.rates(295 - 273.15).wet_mass


EPPLEY_1972 = partial(thermal.eppley, exponent=0.0275 * np.log(10), centre=0, breadth=np.inf)
MEASURES = "B_CR, C:R, stability"
CASES = [
    *(
        ("E from Q10", partial(converted, q10))
        for q10 in (1.44, 1.83, 1.7, 3, 1.9, 1.88, 2.8, 3.41)
    ),
    ("Q10 of the Eppley", lambda: EPPLEY_1972(20) / EPPLEY_1972(10)),
    ("y at 20 C, invertebrate", scope),
    ("y at 20 C, vertebrate", partial(scope, consumer="vertebrate")),
    (
        "PTE and CTI",
        lambda: pick(
            plankton(6).sensitivity(20), "potential_thermal_efficiency", "consumer_thermal_impact"
        ),
    ),
    ("metabolic share", metabolic_share),
    ("r (1/yr), x, y", scaled_rates),
    ("feasibility temperature", lambda: plankton(13).critical_temperatures().feasibility),
    ("Hopf temperature", lambda: plankton(0.9).critical_temperatures().hopf),
    (
        "Re/K",
        lambda: (
            pick(plankton(6).equilibrium(20), "resource", "consumer") / [1, (1e-7 / 6e-12) ** 0.25]
        ),
    ),
    (
        "temperature of peak",
        lambda: brentq(
            lambda degrees: plankton(13).sensitivity(degrees).consumer_slope.item(), 5, 40
        ),
    ),
    ("node-to-focus", lambda: [kink(6, 0, 20), kink(13, 20, 40)]),
    ("return times", lambda: [plankton(q).equilibrium(10).return_time for q in (13, 6, 0.9)]),
    (
        "limit cycle",
        lambda: pick(plankton(0.9).limit_cycle(30), "resource_minimum", "resource_maximum"),
    ),
    ("Hopf and feasibility", fish_boundaries),
    (
        "r, K, a, m, e",
        lambda: pick(
            Osmond(size_rule="asymmetric").rates(15),
            "growth",
            "capacity",
            "attack",
            "loss",
            "efficiency",
        ),
    ),
    (MEASURES, partial(three, 15)),
    (MEASURES, partial(three, 5)),
    (MEASURES, partial(three, 30)),
    (MEASURES, partial(three, 30, size_rule="symmetric")),
    (MEASURES, partial(three, 30, size_rule="asymmetric")),
    (MEASURES, partial(three, 30, size_rule="symmetric", growth_energy=0.9)),
    (
        "temperature at which B_CR=1",
        lambda: brentq(lambda t: three(t, growth_energy=0.9, supply_energy=0.32)[0] - 1, 15, 30),
    ),
    ("beta at which", reversing_slope),
    ("log10 of the largest", lambda: np.log10(largest_prefactor())),
    ("largest stable h0", largest_prefactor),
    (MEASURES, partial(three, 30, response="II", size_rule="symmetric")),
    (MEASURES, partial(three, 30, response="II", size_rule="symmetric", growth_energy=0.9)),
    ("stability", lambda: three(15, response="III", hill_exponent=2, handling=0.1)[2]),
    ("trophic ranks", partial(trophic_ranks, OMNIVORY)),
    ("trophic ranks", partial(trophic_ranks, [[0, 1, 1, 0], [0, 0, 0, 1], [0, 0, 0, 1], [0] * 4])),
    ("body masses", lambda: FoodWeb(CHAIN, mass_ratio=10).rates().wet_mass),
    ("x", lambda: FoodWeb(CHAIN, vertebrates=TOP_VERTEBRATE).rates().metabolism),
    ("dB/dt", lambda: FoodWeb([[0, 1, 0], [0, 0, 0], [0, 1, 0]]).budget([0.2, 0.4, 0.1]).change),
    ("gains", partial(feeding, interference=1)),
    ("gains", partial(classical, 0)),
    ("gains", partial(classical, 1)),
    ("biomass of each", partial(plants, "system")),
    ("biomass of each", partial(plants, "competitive")),
    ("producer r*G*B", nutrient_terms),
    ("r", negative_growth),
    ("r at both ends", lambda: FoodWeb([[0]], growth="eppley").rates([7.5, 42.5]).growth[:, 0]),
    ("r", partial(cold_growth, "arrhenius")),
    ("x", partial(cold, "metabolism", "arrhenius")),
    ("a_12, a_13, a_23 (package", PACKAGE_BUG),
    ("a_12 (corrected", lambda: cold("attack", "arrhenius")[0]),
    ("ht_13, ht_23 (package", PACKAGE_BUG),
    ("ht_12, ht_13, ht_23 (corrected", partial(cold, "handling", "arrhenius")),
    ("r", partial(cold_growth, "johnson_lewin")),
    ("x", partial(cold, "metabolism", "johnson_lewin")),
    ("a_12", partial(cold, "attack", "johnson_lewin")),
    ("r", partial(cold_growth, "gaussian")),
    ("x", partial(cold, "metabolism", "gaussian")),
    ("a_12", partial(cold, "attack", "gaussian")),
    ("ht_12", partial(cold, "handling", "gaussian")),
    *(("wet", partial(resized, rule)) for rule in ("aquatic", "terrestrial", "maximum", "reverse")),
]


@pytest.fixture(scope="module")
def rows(shared):
    with (shared / "reference" / "consumer-resource.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def values_of(row):
    return np.array(row["value"].split(), dtype=float)


@pytest.mark.parametrize("index", [index for index, case in enumerate(CASES) if case[1]])
def test_row(rows, index):
    (quantity, compute), row = CASES[index], rows[index]
    assert row["quantity"].startswith(quantity)
    tolerance = float(row["tolerance"])
    np.testing.assert_allclose(
        np.array(compute(), dtype=float), values_of(row).squeeze(), 0, tolerance
    )


def test_only_the_rows_that_record_a_bug_are_left_out(rows):
    left_out = [compute is PACKAGE_BUG for _, compute in CASES]
    assert left_out == ["package behaviour" in row["quantity"] for row in rows]


def test_the_corrections_change_nothing_else_in_those_rows(rows):
    attack, handling = (values_of(row) for row in rows if "package behaviour" in row["quantity"])
    assert cold("attack", "arrhenius")[1:] == pytest.approx(attack[1:], rel=1e-6)
    assert cold("handling", "arrhenius")[1:] * 4e6**2 == pytest.approx(handling, rel=1e-6)
