"""Each thermal curve and size rule moves the spectrum by the amount of its closed form."""

import numpy as np
import pytest

import spectrum
from spectrum import diagnostics

BOLTZMANN = 8.617333e-5


def arrhenius(energy, temperature=18.0):
    return np.exp(energy / BOLTZMANN * (1 / 288.15 - 1 / (temperature + 273.15)))


def johnson_lewin(kelvin):
    return np.exp(-0.5 / BOLTZMANN / kelvin) / (
        1 + 0.5 / 1.5 * np.exp(2 / BOLTZMANN * (1 / 290.15 - 1 / kelvin))
    )


CURVES = [
    ({"curve": "none"}, 1.0),
    ({"activation_energy": 0.7}, arrhenius(0.7)),
    ({"curve": "q10", "q10": 2.5}, 2.5**0.3),
    ({"curve": "gaussian", "optimal_temperature": 14, "width": 5}, np.exp((1 - 16) / 50)),
    (
        {"curve": "eppley", "exponent": 0.06, "centre": 16, "breadth": 20},
        np.exp(0.18) * 0.96 / 0.99,
    ),
    (
        {
            "curve": "johnson_lewin",
            "activation_energy": 0.5,
            "deactivation_energy": 2,
            "optimal_temperature": 17,
        },
        johnson_lewin(291.15) / johnson_lewin(288.15),
    ),
]
RATES = {
    "intake": lambda r: r.intake / r.feeding_level,
    "metabolism": lambda r: r.metabolism,
    "search": lambda r: r.encounter / r.food,
    "background": lambda r: r.background_mortality,
    "reproduction": lambda r: r.reproductive_demand,
}
NO_FISH = {"traits.max_recruitment": 0}
# With temperature acting on nothing else and a sated fish, only the size rule moves its sizes.
ONLY_SIZE = {
    "thermal": {rate: {"curve": "none"} for rate in ("intake", "metabolism", "reproduction")},
    "physiology.oxygen": False, "activity.mode": "fixed", "traits.encounter_ratio": 1e6,
    "sizes": {"per_decade": 40, "headroom": 100},
}  # fmt: skip


def warmed(settings, years=1, forcing=None):
    """A record at 15 degC, and one at 18 degC after `years`."""
    step = {
        "climate": {"warming": 3, "shape": "step", "start": 0.1},
        "time.spinup": 0,
        "output.interval": years,
    }
    return spectrum.run(forcing=forcing, years=years, settings={**step, **settings})


def change(values):
    return (values[-1] / values[0]).values


@pytest.mark.parametrize(("curve", "factor"), CURVES)
@pytest.mark.parametrize("rate", RATES)
def test_any_curve_on_any_rate(rate, curve, factor):
    result = warmed({f"thermal.{rate}": curve}).sel(species="100kg", size=slice(0, 1e5))
    np.testing.assert_allclose(change(RATES[rate](result)), factor, rtol=1e-6)


def test_by_default_temperature_acts_on_intake_metabolism_and_reproduction_alone():
    result = warmed({}).sel(species="100kg", size=slice(0, 1e5))
    factors = [change(rate(result)).mean() for rate in RATES.values()]
    assert factors == pytest.approx(
        [arrhenius(0.52), arrhenius(0.52), 1, 1, arrhenius(0.5)], rel=1e-6
    )


@pytest.mark.parametrize("dynamics", ["semi_chemostat", "logistic"])
def test_the_resource_follows_the_consumer_resource_laws(dynamics):
    laws = {
        "resource": {
            "dynamics": dynamics,
            "rate": 1,
            "metabolic_energy": 0.32,
            "supply_energy": 0.9,
        }
    }
    resource = warmed({**NO_FISH, **laws}).resource_density.sel(resource_size=slice(1e-3, 50))
    capacity = arrhenius(0.9 - 0.32)
    left = np.exp(-0.9 * arrhenius(0.32) * resource.resource_size.values**-0.25)
    exact = (
        capacity + (1 - capacity) * left
        if dynamics == "semi_chemostat"
        else capacity / (1 + (capacity - 1) * left)
    )
    np.testing.assert_allclose(change(resource), exact, rtol=1e-6)


def test_plankton_forcing_sets_the_resource_in_place_of_those_laws():
    settings = {
        **NO_FISH,
        "resource.supply_energy": 0.9,
        "sizes.per_decade": 40,
        "time.scheme": "second_order",
    }
    forcing = spectrum.Forcing.from_arrays([0, 1, 2, 5], 15, plankton=[4, 4, 7, 7])
    result = warmed({**settings, "adaptation.baseline_years": 1}, 5, forcing)
    biomass = (
        result.resource_density
        * result.resource_size
        * result.resource_size_bounds.diff("bounds").squeeze()
    )
    np.testing.assert_allclose(
        biomass.sel(resource_size=slice(1e-5, 1)).sum("resource_size"), [4, 7], rtol=1e-3
    )


def forster_hirst(intercept, slope, weight):
    return (1 + (intercept + slope * np.log10(1000 * weight / 6.5)) / 100) ** 3


RULES = [
    ({"rule": "linear", "slope": 0.04}, lambda _: 0.88),
    ({"rule": "aquatic"}, lambda weight: forster_hirst(-3.9, -0.53, weight)),
    ({"rule": "terrestrial"}, lambda weight: forster_hirst(-1.72, 0.54, weight)),
    ({"rule": "maximum"}, lambda _: 0.92**3),
    ({"rule": "reverse"}, lambda _: 1.04**3),
]


@pytest.mark.parametrize(("rule", "factor"), RULES)
@pytest.mark.parametrize("allocation", ["demand", "share"])
def test_a_size_rule_scales_maturation_and_asymptotic_weight(allocation, rule, factor):
    result = warmed({**ONLY_SIZE, "size_rule.fish": rule, "recruitment.allocation": allocation})
    expected = factor(np.geomspace(10, 1e5, 6)) * np.ones(6)
    np.testing.assert_allclose(change(diagnostics.asymptotic_weight(result)), expected, rtol=2e-3)
    weight, matures_at = result["size"].values[:161], 2.5 * expected[0]
    np.testing.assert_allclose(
        result.maturity[-1, 0, :161], 1 / (1 + (weight / matures_at) ** -10), atol=1e-7
    )


@pytest.mark.parametrize(("rule", "factor"), RULES)
def test_a_size_rule_moves_the_resource(rule, factor):
    result = warmed({**NO_FISH, "size_rule.resource": rule}, years=10)
    size, resource = factor(100.0), result.resource_density
    level = size ** (2.05 - 1 - 0.81)
    np.testing.assert_allclose(change(resource.sel(resource_size=slice(0, 30))), level, rtol=1e-6)
    # The classes that it fills, the cut one in part, reach to the new cut-off.
    filled = (
        resource[-1]
        / (level * resource[0, 0] * (result.resource_size / result.resource_size[0]) ** -2.05)
    ).sum()
    assert result.resource_size[0] * 10 ** (filled / 10) == pytest.approx(100 * size, rel=1e-5)


def test_the_baseline_can_trail_the_climate():
    result = warmed({"adaptation.timescale": 5}, years=10)
    assert result.baseline_temperature.item() == pytest.approx(18 - 3 * np.exp(-9.9 / 5))
    pace = change(result.background_mortality[:, -1, 0])
    assert pace == pytest.approx(arrhenius(0.52, 18 - 3 * np.exp(-9.9 / 5)), rel=1e-6)


def test_a_curve_that_goes_negative_names_its_rate():
    with pytest.raises(
        spectrum.InputError, match=r"thermal\.intake: the eppley curve goes negative at 18"
    ):
        warmed({"thermal.intake": {"curve": "eppley", "centre": 12, "breadth": 10}})
