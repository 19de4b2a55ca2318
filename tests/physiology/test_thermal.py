import numpy as np
import pytest

from spectrum.errors import InputError
from spectrum.physiology import thermal
from spectrum.responses import ThermalCurve

FINE = np.linspace(0, 45, 45001)
CURVES = ["none", "arrhenius", "q10", "eppley", "johnson_lewin", "gaussian"]


def test_arrhenius_plot_is_straight_with_the_activation_energy_as_slope():
    coldness = 1 / (8.617333262e-5 * (FINE + 273.15))
    logs = np.log(thermal.arrhenius(FINE, 0.65, 15.0))
    assert np.diff(logs) / np.diff(coldness) == pytest.approx(-0.65)


def test_q10_compounds():
    assert thermal.q10(np.array([5, 15, 25, 35]), 3, 15) == pytest.approx([1 / 3, 1, 3, 9])


def test_the_energy_of_a_q10_gives_the_same_slope_at_that_temperature():
    energy = thermal.activation_energy_from_q10(2.5, 12.0)
    assert thermal.arrhenius(12.001, energy, 12.0) - 1 == pytest.approx(2.5**1e-4 - 1, rel=1e-5)


def test_eppley_has_its_roots_and_peak_where_the_algebra_puts_them():
    assert thermal.eppley(np.array([7.5, 42.5]), 0.0631, 25, 35) == pytest.approx(0)
    peak = FINE[thermal.eppley(FINE, 0.0631, 25, 35).argmax()]
    assert peak == pytest.approx(25 - 1 / 0.0631 + np.hypot(1 / 0.0631, 17.5), abs=1e-3)


def test_johnson_lewin_peaks_at_its_optimum_and_is_arrhenius_in_the_cold():
    assert FINE[thermal.johnson_lewin(FINE, 0.6, 3.0, 22.0, 10.0).argmax()] == pytest.approx(22)
    cold = thermal.johnson_lewin(-20.0, 0.6, 3.0, 22.0, 10.0)
    assert cold == pytest.approx(thermal.arrhenius(-20.0, 0.6, 10.0))


def test_gaussian_width_is_a_standard_deviation():
    bell = thermal.gaussian(np.array([14, 20, 26]), 20, 6)
    assert bell == pytest.approx(np.exp([-0.5, 0, -0.5]))


@pytest.mark.parametrize("curve", CURVES)
def test_every_factor_is_one_at_the_reference_and_broadcasts(curve):
    temperature = np.array([10.0, 15.0, 20.0])
    factor = ThermalCurve(curve=curve).factor(temperature, temperature[:, None], [[[0.4]], [[0.6]]])
    assert factor.shape == (2, 3, 3)
    assert np.diagonal(factor, axis1=1, axis2=2) == pytest.approx(1)
    assert (factor[:, 0, 2] > 1).all() == (curve != "none")


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, np.exp(0.5 / 8.617333262e-5 * (1 / 288.15 - 1 / 298.15))),
        ({"activation_energy": 0}, 1.0),
        ({"curve": "q10", "q10": 2.7}, 2.7),
        ({"curve": "eppley", "exponent": 0.1, "centre": 15, "breadth": 40}, np.e * 0.75),
        ({"curve": "gaussian", "optimal_temperature": 15, "width": 5}, np.exp(-2)),
    ],
)
def test_given_parameters_take_effect(settings, expected):
    assert ThermalCurve.parse(settings).factor(25, 15, 0.5) == pytest.approx(expected)


@pytest.mark.parametrize("curve", CURVES)
def test_a_stored_curve_parses_again(curve):
    chosen = ThermalCurve(curve=curve)
    assert ThermalCurve.parse(chosen.model_dump()) == chosen


def test_a_parameter_of_another_family_is_refused():
    with pytest.raises(InputError, match=r"intake: q10 is no parameter .* set curve = 'q10'"):
        ThermalCurve.parse({"q10": 2}, "intake.")


@pytest.mark.parametrize(
    ("settings", "temperature", "reference", "message"),
    [
        ({"curve": "eppley"}, [20, 5, 2], 15, r"negative at 2 degC.* 7\.5 to 42\.5"),
        ({"curve": "eppley"}, 3, 4, "negative at 4 degC"),
        ({"curve": "eppley"}, 20, 7.5, "zero at the reference"),
        ({"curve": "johnson_lewin", "deactivation_energy": 0.4}, 20, 15, "between 0 and"),
    ],
)
def test_a_curve_that_is_not_positive_is_explained(settings, temperature, reference, message):
    with pytest.raises(InputError, match=message):
        ThermalCurve.parse(settings).factor(temperature, reference, 0.5)
