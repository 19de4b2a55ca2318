import numpy as np
import pytest

from spectrum.errors import InputError
from spectrum.responses import SizeRule

ONE_MG_DRY = 0.0065


@pytest.mark.parametrize(
    ("rule", "weight", "per_degree"),
    [
        ("emergent", 1, 1),
        # Forster et al. 2012: the intercept at 1 mg dry, and a slope for each factor of ten.
        ("aquatic", ONE_MG_DRY, 1 - 0.0390),
        ("aquatic", 100 * ONE_MG_DRY, 1 - 0.0390 - 2 * 0.0053),
        ("terrestrial", ONE_MG_DRY, 1 - 0.0172),
        ("terrestrial", 1e4 * ONE_MG_DRY, 1 - 0.0172 + 4 * 0.0054),
        ("maximum", 1, 0.92),
        ("reverse", 1, 1.04),
    ],
)
def test_the_change_per_degree_compounds(rule, weight, per_degree):
    warming = np.array([-2, 0, 1, 3])
    factor = SizeRule(rule=rule).factor(12 + warming, 12, [[weight]] * 2)
    assert factor == pytest.approx(np.tile(per_degree ** warming.astype(float), (2, 1)))


def test_the_linear_rule_does_not_compound():
    assert SizeRule(rule="linear").factor([5, 25], 15, 1) == pytest.approx([1.2, 0.8])
    assert SizeRule(rule="linear", slope=0).factor(25, 15, 1) == 1


def test_a_rule_that_leaves_no_body_is_refused():
    with pytest.raises(InputError, match="no body at 40 degC"):
        SizeRule(rule="linear", slope=0.04).factor([30, 40], 15, 1)
    with pytest.raises(InputError, match="positive weight"):
        SizeRule(rule="aquatic").factor(20, 15, 0)


def test_a_slope_without_the_linear_rule_is_refused():
    with pytest.raises(InputError, match="set rule = 'linear'"):
        SizeRule.parse({"rule": "aquatic", "slope": 0.03})
