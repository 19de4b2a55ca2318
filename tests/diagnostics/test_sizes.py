"""Integrals over size and growth, against closed forms."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

import spectrum
from spectrum import Community, InputError, diagnostics
from spectrum.output.size_integral import class_shares, size_integral

EDGES = 10.0 ** np.arange(-1, 3.01, 0.5)


def test_a_cut_class_counts_in_part():
    np.testing.assert_allclose(class_shares([1, 10, 100, 1000], 10**0.75, 10**2.5), [0.25, 1, 0.5])
    assert size_integral([8.0], [[1, 16]], 2, 4) == pytest.approx(2.0)


@given(st.lists(st.floats(1e-3, 1e5), max_size=6))
def test_ranges_add_up_to_the_total(cuts):
    limits = np.array([0, *sorted(cuts), np.inf])
    amounts = np.arange(1.0, len(EDGES))
    assert size_integral(amounts, EDGES, limits[:-1], limits[1:]).sum() == pytest.approx(36)


@pytest.mark.parametrize("limits", [(5, 2), (-1, 2), (np.nan, 2), (1, np.nan)])
def test_an_impossible_range_is_refused(limits):
    with pytest.raises(InputError, match="smallest <= largest"):
        class_shares(EDGES, *limits)


def power_law(six, slope):
    """`six` with 2 w^slope g in each decade of each species, integrated over the classes."""
    low, high = six.size_bounds.values.T
    exact = 2 * (high**slope - low**slope) / (slope * np.log(10))
    return six.assign(biomass=six.biomass.copy(data=np.broadcast_to(exact, six.biomass.shape)))


@pytest.mark.parametrize("slope", [-0.3, -0.05, 0.2])
def test_a_power_law_gives_its_slope_and_integrals(six, slope):
    result = power_law(six, slope).isel(time=0)
    for limits in ((), (3.3, 777.0)):
        assert diagnostics.spectrum_slope(result, *limits) == pytest.approx(slope, abs=1e-10)

    def biomass(low, high):
        return 12 * (high**slope - low**slope) / (slope * np.log(10))

    assert diagnostics.biomass_between(result, 1, 1e3) == pytest.approx(biomass(1, 1e3))
    # Within a cut class the power law departs from an even spread by up to slope x width / 8.
    assert diagnostics.biomass_between(result, 3.3, 777) == pytest.approx(biomass(3.3, 777), 1e-3)
    share = diagnostics.large_fish_indicator(result, 100, smallest=1)
    assert share == pytest.approx(biomass(100, 1e6) / biomass(1, 1e6))
    spectrum_ = diagnostics.sheldon_spectrum(result).sel(size=1.0, method="nearest")
    assert spectrum_ == pytest.approx(biomass(1, 10**0.1) * 10)


def test_means_of_two_classes(six):
    record = six.isel(time=0, species=0)
    weight, biomass = record["size"].values, xr.zeros_like(record.biomass)
    biomass[[30, 40]] = [1.0, 3.0]
    assert weight[[30, 40]] == pytest.approx([1, 10])
    record = record.assign(biomass=biomass, maturity=xr.where(record["size"] > 5, 1.0, 0.5))
    assert diagnostics.mean_weight(record) == pytest.approx(4 / (1 + 0.3))
    assert diagnostics.adult_weight(record) == pytest.approx((0.5 + 30) / 3.5)
    assert diagnostics.spectrum_slope(record, 0, 100) == pytest.approx(np.log10(3))
    assert np.isnan(diagnostics.spectrum_slope(record, 5, 100))


def test_the_whole_range_is_the_total(six):
    np.testing.assert_allclose(diagnostics.biomass_between(six), six.total_biomass)
    by_species = diagnostics.biomass_between(six, by_species=True)
    np.testing.assert_allclose(by_species, six.species_biomass)


def von_bertalanffy(result, asymptote):
    """`result` with dw/dt = 3 w^(2/3) - b w, whose solution is known."""
    weight, rate = result["size"], 3 * asymptote ** (-1 / 3)
    ones = xr.ones_like(result.biomass)
    made, owed = ones * 3 * weight ** (2 / 3), ones * rate * weight
    growth = np.maximum(made - owed, 0)
    changed = result.assign(production=made, reproductive_demand=owed, maturity=ones, growth=growth)
    return changed, rate


@pytest.mark.parametrize("name", ["six", "odd"])
@pytest.mark.parametrize("asymptote", [100.0, 111.0, 2345.0])
def test_growth_follows_von_bertalanffy_without_snapping(results, name, asymptote):
    result, rate = von_bertalanffy(results(name).isel(time=0, species=0), asymptote)
    assert diagnostics.asymptotic_weight(result) == pytest.approx(asymptote, rel=1e-9)
    ages = np.array([0, 0.1, 1, 5, 20, 500])
    exact = (asymptote ** (1 / 3) + (0.1 - asymptote ** (1 / 3)) * np.exp(-rate * ages / 3)) ** 3
    # Straight lines between ten classes a decade miss the curve by a few parts in a thousand.
    np.testing.assert_allclose(diagnostics.growth_curves(result, ages), exact, rtol=6e-3)


def test_growth_curves_agree_with_an_ode_solver(six):
    record = six.isel(time=0, species=3)
    ages = [0.5, 1, 2, 4]
    solved = solve_ivp(
        lambda _, weight: np.interp(weight, record["size"], record.growth),
        (0, 4),
        [1e-3],
        t_eval=ages,
        rtol=1e-9,
        atol=1e-12,
    )
    np.testing.assert_allclose(diagnostics.growth_curves(record, ages), solved.y[0], rtol=1e-5)


def test_curves_start_at_each_species_own_egg(results):
    start = diagnostics.growth_curves(results("odd"), [0]).isel(time=0, age=0)
    np.testing.assert_allclose(start, 0.001 * 3.3 ** np.arange(4))


def test_asymptote_is_neither_a_juvenile_dip_nor_beyond_a_stop(six):
    result, _ = von_bertalanffy(six.isel(time=0, species=0), 100.0)
    weight = result["size"]
    dip = (weight > 0.1) & (weight < 0.3)
    production = result.production.where(~dip, 0.5 * result.reproductive_demand)
    production = production.where((weight < 1e3) | (weight > 1e4), 2 * result.reproductive_demand)
    result = result.assign(production=production, maturity=1.0 * (weight > 10))
    assert diagnostics.asymptotic_weight(result) == pytest.approx(100)


def test_no_asymptote_in_reach_is_nan(six):
    result, _ = von_bertalanffy(six.isel(time=0, species=0), 1e9)
    assert np.isnan(diagnostics.asymptotic_weight(result))
    assert np.isnan(diagnostics.asymptotic_weight(result.assign(production=-result.production)))


@pytest.mark.parametrize("scheme", ["first_order", "second_order"])
def test_share_allocation_stops_at_the_given_weight(scheme):
    community = Community.generic(3, 17, 4321).with_settings({"recruitment.allocation": "share"})
    result = spectrum.run(community, years=1, settings={"time.spinup": 0, "time.scheme": scheme})
    found = diagnostics.asymptotic_weight(result).isel(time=-1)
    np.testing.assert_allclose(found, np.geomspace(17, 4321, 3), rtol=1e-9)
