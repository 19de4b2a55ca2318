"""The outputs of a fishery, yield curves, and calibration to series."""

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import spectrum
from spectrum import Community, Forcing, InputError, SpectrumWarning, diagnostics
from spectrum.cli import commands

pytestmark = pytest.mark.filterwarnings("error::spectrum.SpectrumWarning", "ignore:not identified")

SPECIES = "species,Linf,K,Lm,l50,l25\nsprat,14,0.7,9,8,7\n=cod,110,0.2,50,30,26\n"
YEARS = np.arange(1990, 2010)
F = pd.DataFrame(
    {"year": YEARS, "sprat": 0.3, "=cod": np.interp(YEARS, [1990, 2000, 2009], [0.1, 0.6, 0.2])}
)
UNITS = {"spawning_biomass": "g/m2", "catch": "g/m2"}


@pytest.fixture(scope="module")
def sea(tmp_path_factory):
    path = tmp_path_factory.mktemp("sea") / "species.csv"
    path.write_text(SPECIES)
    return Community.from_table(path).with_settings({"recruitment.steepness": 0.75})


@pytest.fixture(scope="module")
def truth(sea):
    traits = {
        "sprat": {"max_recruitment": 3.0},
        "=cod": {"max_recruitment": 0.002, "steepness": 0.85},
    }
    return sea.with_fishing(F).with_settings({"species": traits})


@pytest.fixture(scope="module")
def stocks(truth):
    """Spawning biomass on each first of January, and the catch of each year."""
    start = spectrum.run(truth, settings={"time.settled": 1e-7})
    means = spectrum.run(truth, settings={"time.settled": 1e-7, "output.statistic": "mean"})
    return pd.DataFrame(
        {
            "year": YEARS.repeat(2),
            "species": truth.names * len(YEARS),
            "ssb": start.spawning_biomass[:-1].values.ravel(),
            "catch": means.species_catch.values.ravel(),
        }
    )


@pytest.mark.parametrize("statistic", ["snapshot", "mean"])
def test_the_outputs_are_the_sums_that_define_them(sea, statistic):
    gears = {"trawl": {"effort": 0.2}, "net": {"effort": 0.5, "passive": True, "species": ["=cod"]}}
    settings = {
        "fishing.gears": gears,
        "fishing.mortality.sprat": 0.4,
        "output.statistic": statistic,
    }
    result = spectrum.run(sea, years=2, settings=settings)
    spawners = (result.biomass * result.maturity).sum("size")
    np.testing.assert_allclose(result.spawning_biomass, spawners, rtol=1e-12)
    np.testing.assert_allclose(result.gear_catch.sum("gear"), result.species_catch, rtol=1e-12)
    mean = (result.catch * result.fishing_mortality).sum("size") / result.species_catch
    np.testing.assert_allclose(result.mean_fishing_mortality, mean, rtol=1e-5)
    length = (result["size"] / 0.01) ** (1 / 3)
    trawled = (0.2 * result.biomass / (1 + 3 ** ((30 - length) / 4))).sum("size")
    cod = {"species": "=cod"}
    np.testing.assert_allclose(result.gear_catch.sel(gear="trawl", **cod), trawled.sel(cod))
    assert not result.gear_catch.sel(gear="net", species="sprat").any()


def test_a_cohort_carries_the_years_that_it_lived_through(sea):
    water = Forcing.constant(8).with_trend(oxygen_loss=0.6, shape="step", start=2)
    result = spectrum.run(sea, water, years=6, settings={"time.start": 0, "output.interval": 0.1})
    cod = result.sel(species="=cod")
    weight = 1e-3
    for time in np.arange(1, 5, 0.002):  # Euler's method, on the record before each moment
        growth = cod.growth.values[int(time * 10 + 0.5)]
        weight += 0.002 * np.interp(weight, cod["size"].values, growth)
    assert diagnostics.weight_at_age(result, [4]).sel(year=5)[1].item() == pytest.approx(
        weight, rel=0.02
    )


def test_yield_has_a_peak_that_runs_confirm_and_a_large_species_collapses(sea):
    curves = spectrum.yield_curves(
        sea, species="=cod", mortality=[0.1, 0.2, 0.4, 1.5], oxygen_loss=0.5
    ).sel(species="=cod")
    now, poor = (curves.sel(climate=name) for name in ("baseline", "-50 % oxygen"))
    settings = {"time.settled": 1e-7}
    members = [
        {"name": str(x), "fishing": {"mortality": {"=cod": x * now.f_msy.item()}}}
        for x in (0.9, 1, 1.1)
    ]
    catch = spectrum.run(sea, years=1, members=members, settings=settings).species_catch[0, :, 1]
    assert catch[1] == pytest.approx(now.msy.item(), rel=1e-4)
    assert catch[0] < catch[1] > catch[2]
    assert now.spawning_biomass.sel(F=1.5) < 0.01 * now.ssb_unfished
    assert poor.msy < now.msy


def test_a_yield_without_a_peak_has_no_msy(sea):
    with pytest.warns(SpectrumWarning, match="'sprat' has no MSY"):
        assert spectrum.yield_curves(sea, species=["sprat"], mortality=[0.01, 0.02]).msy.isnull()


def test_known_traits_are_recovered_from_the_early_years_of_a_series(sea, stocks):
    chosen = {"max_recruitment": sea.names, "steepness": "=cod"}
    later = stocks.assign(ssb=stocks.ssb * np.where(stocks.year > 2003, 3, 1))
    fit = spectrum.calibrate(sea.with_fishing(F), stocks=later, units=UNITS, until=2003, fit=chosen)
    assert list(fit.estimates.estimate) == pytest.approx([3.0, 0.002, 0.85], rel=2e-3)
    assert fit.misfit().later[:, "spawning_biomass"].values == pytest.approx(np.log(3), rel=2e-3)
    assert fit.result.year[-1] == 2010


def test_errors_that_persist_from_year_to_year_widen_the_interval(truth, stocks):
    """The mean of an AR(1) series has (1 + r) / (1 - r) times the variance of white noise's."""
    sprat = stocks[stocks.species == "sprat"].drop(columns="catch").assign(cv=0.01)
    errors = []
    for noise in (np.tile([1, -1], 10), np.repeat([1, -1, 1, -1], 5)):
        table = sprat.assign(ssb=sprat.ssb * np.exp(0.1 * noise))
        with pytest.warns(SpectrumWarning, match="misses the observations"):
            errors.append(
                spectrum.calibrate(truth, stocks=table, units=UNITS).estimates.standard_error.item()
            )
    assert errors[1] / errors[0] > np.sqrt((1 + 0.6) / (1 - 0.6))


def test_the_commands_lead_from_tables_to_members_and_an_msy(stocks, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "species.csv").write_text(SPECIES)
    F.to_csv("f.csv", index=False)
    totals = stocks.assign(ssb=stocks.ssb * 500, catch=stocks.catch * 500)
    totals.rename(columns={"ssb": "SSB (t)", "catch": "catch_t"}).to_csv("stocks.csv", index=False)
    for line in (
        "calibrate --species species.csv --effort f.csv --observed stocks.csv --area 500 "
        "-o fit.toml --set recruitment.steepness=0.75 --fit max_recruitment --fit steepness==cod",
        "yield fit.toml --of =cod --mortality 0.1,0.2,0.4,1 -o yield.csv",
    ):
        done = CliRunner().invoke(commands, line.split(), catch_exceptions=False)
        assert done.exit_code == 0, done.output
    assert {"fit.png", "fit.fit.csv", "yield.png", "yield.msy.csv"} <= {
        x.name for x in tmp_path.iterdir()
    }
    assert 0.1 < pd.read_csv("yield.msy.csv")["f_msy (year-1)"].item() < 1
    members = spectrum.run_scenario("fit.toml", {"ensemble.draws": 4}).spawning_biomass[:-1]
    ratio = members / stocks.ssb.values.reshape(-1, 1, 2)
    assert 0.01 < ratio.std("member").mean() < 0.3
    assert ratio.mean() == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"until": 1980}, "no observation up to 1980 lies within the run"),
        ({"year": 1995}, "leave `year` out"),
        ({"fit": "intake_coefficient"}, "the curve of 'sprat' sets its intake_coefficient"),
        ({"fit": "catchability"}, "the F of 'sprat' is given"),
        ({"settings": {"fishing.effort": 0}}, "catch of 'sprat' in 1990 cannot be fitted"),
        ({"units": {**UNITS, "spawning_biomass": "cm"}}, "'cm' is no clear unit"),
    ],
)
def test_what_cannot_be_fitted_is_named(truth, stocks, options, message):
    with pytest.raises(InputError, match=message):
        spectrum.calibrate(truth, stocks=stocks, **{"units": UNITS, **options})
