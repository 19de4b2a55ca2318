"""Members drawn from ranges, or from the errors of a calibration."""

import json

import numpy as np
import pytest
from scipy import stats

import spectrum
from spectrum import Community, InputError
from spectrum.settings import nest
from spectrum.simulation.scenario.ensemble import Ensemble

TWO = Community.generic(2, 10, 1000)
RANGE = {"draws": 3, "ranges": {"traits.egestion": [0.2, 0.3]}}
FIT = {
    "keys": ["species.N.pout.max_recruitment", "climate.warming"],
    "values": [1e9, 2.0],
    "log": [True, False],
    "covariance": [[0.04, -0.06], [-0.06, 0.25]],
}


def values_of(table):
    members = Ensemble.parse(table).expand()
    return np.array([list(member.swept.values())[1:] for member in members]).T


def test_each_stratum_of_a_range_has_one_draw():
    table = {"draws": 20, "ranges": {"a.b": [-1, 3]}, "log_ranges": {"c": [0.01, 100]}}
    linear, log = values_of(table)
    assert sorted((linear + 1) // 0.2) == sorted((np.log10(log) + 2) // 0.2) == list(range(20))
    np.testing.assert_array_equal(values_of(table), [linear, log])
    assert not np.isin(values_of({**table, "seed": 1}), [linear, log]).any()


@pytest.mark.parametrize("freedom", [None, 4])
def test_the_errors_of_a_fit_have_its_distribution(freedom):
    recruits, warming = values_of({"draws": 3000, "fit": {**FIT, "degrees_of_freedom": freedom}})
    errors = np.array([np.log(recruits / 1e9), warming - 2])
    # The squared Mahalanobis distance of a bivariate normal is chi-squared; of a t, twice an F.
    distance = (errors * np.linalg.solve(FIT["covariance"], errors)).sum(axis=0)
    expected = stats.f(2, freedom, scale=2) if freedom else stats.chi2(2)
    assert stats.kstest(distance, expected.cdf).pvalue > 0.05
    assert stats.kendalltau(*errors)[0] == pytest.approx(2 / np.pi * np.arcsin(-0.6), abs=0.03)


def test_the_errors_of_a_fit_lie_unused_without_draws():
    assert [member.name for member in Ensemble.parse({"fit": FIT}).expand()] == [None]


def test_scenarios_share_the_draws_and_keep_what_they_set(tmp_path):
    ensemble = {"draws": 2, "ranges": {"traits.egestion": [0.2, 0.3], "climate.warming": [1, 3]}}
    members = [{"name": "control", "climate.warming": 0}, {"name": "warm"}]
    settings = {"time.spinup": 5, "ensemble": ensemble}
    result = spectrum.run(
        TWO, years=3, settings=settings, members=members, output=tmp_path / "o.nc"
    )
    assert list(result.member[1:3]) == ["control, draw=2", "warm, draw=1"]
    control, warm = (result.sel(scenario=name) for name in ("control", "warm"))
    np.testing.assert_array_equal(control.traits_egestion, warm.traits_egestion)
    np.testing.assert_allclose(result.temperature[-1] - 15, result.climate_warming, atol=1e-12)
    assert (control.climate_warming == 0).all() and (warm.climate_warming > 1).all()
    own = {"traits.egestion": warm.traits_egestion[1].item(), "time.spinup": 5}
    own["climate.warming"] = warm.climate_warming[1].item()
    alone = spectrum.run(TWO, years=3, settings=own)
    np.testing.assert_allclose(warm.species_biomass[:, 1], alone.species_biomass, rtol=1e-12)


def test_scenarios_branch_from_the_draws_of_a_hindcast(tmp_path):
    settings = {"time.spinup": 5, "ensemble": RANGE}
    past = spectrum.run(TWO, years=2, settings=settings, output=tmp_path / "past.nc")
    sweep = {"climate.warming": [0, 2]}
    future = spectrum.run(restart=past, years=2, settings={"ensemble": RANGE}, sweep=sweep)
    np.testing.assert_allclose(future.total_biomass[0], np.tile(past.total_biomass[-1], 2))
    later = spectrum.run_scenario(restart=tmp_path / "past.nc", settings={"time.years": 2})
    np.testing.assert_allclose(later.total_biomass, future.total_biomass[:, :3], rtol=1e-12)
    assert spectrum.diagnostics.summary(later).startswith("Medians of 3 draws")
    assert len(json.loads(later.attrs["settings"])["ensemble"]["members"]) == 3


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"ranges": {}}, "needs something to draw from"),
        ({"draws": 20_000}, "more than the limit"),
        ({"ranges": {"traits.egestion": 0.2}}, "needs its lowest and highest value"),
        ({"ranges": {"traits.egestion": [0.3, 0.2]}}, "must rise"),
        ({"ranges": {"traits.egstion": [0.2, 0.3]}}, "did you mean 'traits.egestion'"),
        ({"ranges": {"traits.egestion": [1, 2]}}, "member 'draw=1'.*egestion"),
        ({"ranges": {"output.interval": [1, 2]}}, "the same for all members"),
        ({"log_ranges": {"climate.warming": [0, 2]}}, "must lie above 0"),
        ({"log_ranges": RANGE["ranges"]}, "drawn twice"),
        ({"sweep": RANGE["ranges"]}, "every scenario sets its own"),
        ({"fit": {**FIT, "values": [1.0]}}, "need 2 entries"),
        ({"fit": {**FIT, "covariance": [[1, 2], [2, 1]]}}, "positive semi-definite"),
    ],
)
def test_a_mistake_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        spectrum.run(TWO, years=1, settings={"ensemble": {**RANGE, **changes}})


def test_ranges_are_not_ignored_for_want_of_draws():
    with pytest.raises(InputError, match="need a number of draws"):
        Ensemble.parse(nest({"ranges.traits.egestion": [0.2, 0.3]}))
