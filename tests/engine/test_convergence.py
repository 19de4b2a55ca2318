import numpy as np
import pytest
from cohort import cohort_error

import spectrum


@pytest.mark.parametrize(("scheme", "order"), [("first_order", 1), ("second_order", 2)])
def test_observed_order_against_a_closed_form(scheme, order):
    coarse, fine = (cohort_error(scheme, n, n) for n in (80, 160))
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.15)


def _biomass(**settings):
    """Ten years after fishing and warming begin."""
    shock = {
        "fishing.effort": [[0, 0], [1, 0.3]],
        "climate": {"warming": 2},
        "time.spinup": 60,
        "output.variables": [],
    }
    return spectrum.run(years=10, settings={**shock, **settings}).species_biomass.values[-1]


@pytest.mark.parametrize("scheme", ["first_order", "second_order"])
@pytest.mark.parametrize("key", ["sizes.per_decade", "time.steps_per_year"])
def test_a_community_converges_as_classes_and_steps_shrink(key, scheme):
    # Adults pile up at their asymptotic weight, so no scheme has its full order in size here.
    a, b, c = (_biomass(**{key: n, "time.scheme": scheme}) for n in (20, 40, 80))
    assert np.abs(a - b).sum() > 1.7 * np.abs(b - c).sum() > 0


def test_both_schemes_converge_to_the_same_answer():
    coarse, fine = (_biomass(**{"sizes.per_decade": n, "time.steps_per_year": n}) for n in (40, 80))
    second = _biomass(
        **{"sizes.per_decade": 40, "time.steps_per_year": 40, "time.scheme": "second_order"}
    )
    np.testing.assert_allclose(2 * fine - coarse, second, rtol=5e-3)


@pytest.mark.parametrize("allocation", ["demand", "share"])
def test_an_asymptotic_weight_between_two_edges_is_not_snapped(allocation):
    def biomass(weight, per_decade):
        community = spectrum.Community.from_species([{"name": "fish", "asymptotic_weight": weight}])
        settings = {"recruitment.allocation": allocation, "sizes.per_decade": per_decade}
        return spectrum.run(community, years=0, settings=settings).total_biomass.item()

    # At ten classes a decade, all three lie in the class from 1000 to 1259 g.
    assert len({round(biomass(weight, 10), 4) for weight in (1010, 1100, 1200)}) == 3
    coarse, middle, fine = (biomass(1100, per_decade) for per_decade in (40, 80, 160))
    assert (coarse - middle) / (middle - fine) == pytest.approx(2, abs=0.2)
