"""Made-up observations come from `steady_state` and its diagnostics, and the truth is known."""

import warnings

import numpy as np
import pandas as pd
import pytest

import spectrum
from spectrum import Community, Forcing, InputError, SpectrumWarning, calibrate
from spectrum.analysis.diagnostics.growth import growth_curves
from spectrum.analysis.diagnostics.records import over_sizes
from spectrum.readers.observations import read_observations

pytestmark = pytest.mark.filterwarnings(
    "error::spectrum.SpectrumWarning", "ignore:not identified", "ignore:adults end far"
)

TRAITS = ["max_recruitment", "search_coefficient", "intake_coefficient"]
TRUTH = {"N.pout": (40.0, 2.0, 25.0, 22.0), "=Cod": (2000.0, 0.05, 18.0, 17.0)}
UNITS = {"biomass": "g/m2", "catch": "g/m2/year", "age": "year", "weight": "g", "smallest": "g"}
WATER = Forcing.constant(temperature=12.0, oxygen=17.0)


def community(factors=((1, 1, 1), (1, 1, 1))):
    species = [
        {
            "name": name,
            "asymptotic_weight": size,
            "reproductive_efficiency": 0.1,
            **dict(zip(TRAITS, np.multiply(values, factor), strict=True)),
        }
        for (name, (size, *values)), factor in zip(TRUTH.items(), factors, strict=True)
    ]
    return Community.from_species(species).with_settings({"fishing.effort": 0.3})


def observe(truth, forcing=WATER, smallest=7.0, **options):
    state = spectrum.steady_state(truth, forcing, **options).isel(time=0)
    biomass = over_sizes(state, state["biomass"], smallest).to_series()
    weights = growth_curves(state, [0.5, 1, 2, 4, 8]).to_series().rename("weight")
    return {
        "biomass": biomass.to_frame("biomass").assign(smallest=smallest),
        "catch": state["species_catch"].to_series(),
        "growth": weights.to_frame(),
    }


@pytest.fixture(scope="module")
def observed():
    return observe(community())


def read(area=None, units=None, **sources):
    return read_observations(community(), sources, {}, units or {}, area)[0]


def test_known_traits_are_recovered_from_a_guess_that_loses_a_species(observed):
    guess = community([(100, 3, 2), (0.01, 1 / 30, 1 / 3)])
    assert spectrum.steady_state(guess, WATER)["extinct"].values.tolist() == [False, True]
    fit = calibrate(guess, WATER, **observed, units=UNITS)
    assert fit.converged
    for fish, (_, *values) in zip(fit.community.species, TRUTH.values(), strict=True):
        assert [getattr(fish, trait) for trait in TRAITS] == pytest.approx(values, rel=1e-4)
        assert list(fit.estimates.estimate[fish.name]) == pytest.approx(values, rel=1e-4)
    assert list(fit.observations.fitted) == pytest.approx(list(fit.observations.observed), rel=1e-5)


def test_recruitment_is_recovered_under_a_steepness():
    steep = {"recruitment.steepness": 0.75}
    biomass = observe(community().with_settings(steep))["biomass"]
    guess = community([(5, 1, 1), (0.2, 1, 1)]).with_settings(steep)
    fit = calibrate(guess, WATER, biomass=biomass, units=UNITS)
    assert list(fit.estimates.estimate) == pytest.approx([2.0, 0.05], rel=1e-4)


def test_the_standard_error_is_the_spread_that_the_errors_cause(observed):
    """With as many observations as unknowns, refitting to each one moved gives the derivatives."""

    def fitted(factors):
        table = observed["biomass"].assign(biomass=lambda t: t.biomass * factors, cv=0.05)
        return calibrate(community(), WATER, biomass=table, units=UNITS).estimates

    base = fitted([1, 1])
    slopes = [
        np.log(fitted(np.exp(0.01 * row)).estimate / base.estimate) / 0.01 for row in np.eye(2)
    ]
    expected = 0.05 * base.estimate * np.hypot(*slopes)
    assert list(base.standard_error) == pytest.approx(list(expected), rel=0.03)


@pytest.mark.parametrize(("count", "t"), [(2, 12.706), (3, 4.303), (6, 2.571)])
def test_a_scatter_that_few_observations_show_gives_students_interval(observed, count, t):
    """Repeated measurements of one biomass: the textbook interval of a mean, from tables of t."""
    logs = 0.005 * np.linspace(-1, 1, count)
    biomass = observed["biomass"].biomass["=Cod"] * np.exp(logs)
    table = {"species": ["=Cod"] * count, "biomass": biomass, "smallest": 7.0, "cv": 1e-4}
    with pytest.warns(SpectrumWarning):
        fit = calibrate(community(), WATER, biomass=table, units=UNITS).estimates.iloc[0]
    upper = observe(community([(1, 1, 1), (fit.upper / TRUTH["=Cod"][1], 1, 1)]))["biomass"]
    reach = np.log(upper.biomass["=Cod"] / observed["biomass"].biomass["=Cod"])
    assert reach == pytest.approx(t * logs.std(ddof=1) / np.sqrt(count), rel=0.05)
    assert np.log(fit.upper / fit.estimate) * fit.estimate / fit.standard_error == pytest.approx(
        t, rel=1e-3
    )


def test_a_von_bertalanffy_curve_is_the_same_in_length_and_in_weight():
    by_length = {"species": ["=Cod"], "Linf (mm)": [1000], "K (1/yr)": [0.2], "t0 (year)": [-0.5]}
    rows = read(growth={**by_length, "a": [0.01], "b": [3.1]})
    lengths = 100 * (1 - np.exp(-0.2 * (rows.age + 0.5)))
    assert list(rows.observed) == pytest.approx(list(0.01 * lengths**3.1))
    rows = read(growth={"species": ["cod"], "w_inf_kg": [10], "k_vb (per year)": [0.2]})
    assert list(rows.observed) == pytest.approx(list(1e4 * (1 - np.exp(-0.2 * rows.age)) ** 3))
    assert len(rows) == 4


def test_tables_are_matched_by_name_and_converted(tmp_path):
    path = tmp_path / "stocks.csv"
    path.write_text("Species;Biomass (kt);Cutoff (kg);CV (%)\ncod;1,5;0,1;30\nN pout;2;;\n")
    rows = read(biomass=path, area=1e9)
    assert list(rows.species) == ["=Cod", "N.pout"]
    assert rows[["observed", "smallest", "cv"]].to_numpy().tolist() == [
        [1.5, 100, 0.3],
        [2, 0, 0.2],
    ]
    assert read(catch={"cod": 3}, units={"catch": "t km-2 yr-1"}).observed[0] == pytest.approx(3)


def test_too_many_unknowns_are_not_identified_until_they_have_a_prior(observed):
    options = {"biomass": observed["biomass"], "units": UNITS, "fit": TRAITS[:2]}
    with pytest.warns(SpectrumWarning, match="not identified.*search_coefficient of N.pout"):
        assert np.isinf(calibrate(community(), WATER, **options).estimates.standard_error).all()
    held = calibrate(community(), WATER, **options, within=2).estimates
    assert (held.upper / held.estimate).between(1, 2).all()
    assert "mostly prior" in set(held.status)


def test_an_unfinished_search_says_so(observed):
    guess = community([(100, 1, 1), (0.01, 1, 1)])
    with pytest.warns(SpectrumWarning) as caught:
        fit = calibrate(guess, WATER, biomass=observed["biomass"], units=UNITS, trials=1)
    assert not fit.converged
    assert "did not converge" in str(caught[0].message)


def test_a_catch_at_odds_with_the_biomass_is_reported_or_moves_catchability(observed):
    stocks = {"biomass": observed["biomass"], "catch": observed["catch"] * [0.2, 1], "units": UNITS}
    with pytest.warns(SpectrumWarning, match="misses the observations.*'N.pout'"):
        calibrate(community(), WATER, **stocks)
    fit = calibrate(community(), WATER, **stocks, fit=["max_recruitment", "catchability"])
    assert fit.observations.residual.abs().max() < 1e-3
    assert fit.community.species[0].catchability == pytest.approx(0.2, rel=0.2)


def test_a_species_that_cannot_replace_itself_is_named(observed):
    barren = community().with_settings({"species.=Cod.reproductive_efficiency": 1e-9})
    options = {"biomass": observed["biomass"], "units": UNITS}
    with pytest.warns(SpectrumWarning) as caught:
        calibrate(barren, WATER, **options)
    assert "die out: =Cod" in str(caught[0].message)
    chosen = {"max_recruitment": list(TRUTH), "reproductive_efficiency": "=Cod"}
    assert calibrate(barren, WATER, **options, fit=chosen).observations.residual.abs().max() < 1e-3


def test_saved_files_run_to_the_observed_biomass(tmp_path):
    settings = {"time.scheme": "second_order", "activity.mode": "energy", "traits.habitat": "0:50"}
    water, wanted = WATER.with_trend(warming=1.0, shape="step"), {"N.pout": 2.0, "=Cod": 3.0}
    fit = calibrate(community(), water, biomass=wanted, units=UNITS, settings=settings)
    fit.save(tmp_path / "fit.toml")
    end = spectrum.run_scenario(tmp_path / "fit.toml", {"time.years": 100})["species_biomass"][-1]
    assert end.values == pytest.approx([2.0, 3.0], rel=1e-4)
    with pytest.warns(SpectrumWarning, match="lacks the settings of fishing, activity"):
        fit.save(tmp_path / "fit.csv")
    assert "\n=" not in (tmp_path / "fit.csv").read_text()
    again = Community.from_table(tmp_path / "fit.csv").species
    for saved, fitted in zip(again, fit.community.species, strict=True):
        assert {**dict(saved), "name": saved.name.removeprefix("'")} == dict(fitted)
    with pytest.raises(InputError, match=r"must end in \.toml"):
        fit.save(tmp_path / "fit.nc")


def test_an_imported_model_gives_back_mizers_recruitment(shared, tmp_path):
    """The observations are mizer's own biomasses after 100 years, by when it has nearly settled."""
    folder, chosen = shared / "reference/mizer-north-sea", ["Sprat", "Herring", "Sole", "Cod"]
    fish = pd.read_csv(folder / "fish.csv")
    tonnes = 1e-6 * fish.n_100 * fish.w**2 * (fish.w[1] / fish.w[0] - 1)
    biomass = tonnes.groupby(fish.species).sum()[chosen]
    truth = pd.read_csv(folder / "species.csv", index_col="species").R_max[chosen]
    guess = {
        name: {"max_recruitment": value} for name, value in (truth * [10, 0.1, 5, 0.2]).items()
    }
    model = Community.from_mizer(folder).with_settings({"species": guess})
    fit = calibrate(model, biomass=biomass, units={"biomass": "t"})
    assert dict(fit.estimates.estimate.droplevel("trait")) == pytest.approx(dict(truth), rel=1e-3)
    fit.save(tmp_path / "fit.toml")
    run = spectrum.run_scenario(tmp_path / "fit.toml", {"time.years": 5})["species_biomass"]
    assert (run.sel(species=chosen) / biomass.to_numpy()).values == pytest.approx(1e6, rel=1e-5)
    with pytest.raises(InputError, match="cannot hold a mizer model"):
        fit.save(tmp_path / "fit.csv")


COD = {"species": ["=Cod"]}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"biomass": None}, "nothing to fit to"),
        ({"biomass": {"Cdo": 1.0}}, "row 0: unknown species 'Cdo'"),
        ({"biomass": {"=Cod": -999}}, "must not be negative"),
        ({"biomass": {"=Cod": np.nan}}, "no observation of biomass"),
        ({"biomass": [1.0, 2.0]}, "must be a path or a DataFrame"),
        ({"biomass": {**COD, "biomass": [1], "cv": [20]}}, "cv = 20 must be a share"),
        ({"biomass": {**COD, "biomass": [1], "smallest": [1e6]}}, "none of it at those weights"),
        ({"units": {}}, "has no unit"),
        ({"units": {"biomass": "t"}}, "a total needs `area`"),
        ({"units": {"biomass": "tons/km2"}}, "no clear unit"),
        ({"units": {"biomas": "g/m2"}}, "did you mean 'biomass'"),
        ({"catch": {"=Cod": 1.0}, "settings": {"fishing.effort": 0}}, "set fishing.effort"),
        ({"growth": {**COD, "age": [0], "weight": [5]}}, "time since the egg"),
        ({"growth": {**COD, "k (1/year)": [0.2], "linf (cm)": [90]}}, "both a and b"),
        ({"fit": ["max_recruits"]}, "did you mean 'max_recruitment'"),
        ({"fit": {"catchability": ["Ling"]}}, "unknown species 'Ling'"),
        ({"settings": {"traits.catchability": 0}, "fit": "catchability"}, "first guess above zero"),
        ({"within": 0.5}, "factor above 1"),
    ],
)
def test_bad_input_is_named(options, message):
    warnings.filterwarnings("ignore", "the gear .* catches nothing")
    with pytest.raises(InputError, match=message):
        calibrate(community(), **{"biomass": {"=Cod": 1.0}, "units": UNITS, **options})


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({**COD, "catch": [1], "over (g)": [10]}, "not used: over"),
        ({"species": ["=Cod", "cod"], "catch": [1, 2]}, "are not added"),
        ({"species": ["=Cod", "N.pout"], "catch": [1, 0]}, "left out 1 catch of zero"),
    ],
)
def test_what_may_be_misread_is_warned_of(table, message):
    with pytest.warns(SpectrumWarning, match=message):
        read(catch=table, units=UNITS)
