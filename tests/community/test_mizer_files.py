"""Saved mizer models. mizer 3.2.1 gave the expected values; see `mizer_models/make.R`."""

import gzip
import json
import lzma
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner

import spectrum
from spectrum import diagnostics
from spectrum.cli import commands
from spectrum.readers.mizer import finding, r_file

OURS = Path(__file__).parent / "mizer_models"
STORED = Path(__file__).parents[1] / "project/stored"
BAY, WORKSPACE = OURS / "bay.rds", OURS / "workspace.RData"
EXPECTED = pd.read_csv(OURS / "biomass_after_5_years.csv", index_col=0)
PUBLISHED = [
    *("NS_sim", "baltic_jacobsen", "barents", "celtic_course", "celtic_ecopath", "community"),
    *("grand_banks", "hake_mullet", "prydz", "scotian_shelf", "single", "trait"),
]
CHANGED_SEA = {
    "physiology": {"temperature": True, "oxygen": True},
    "activity.mode": "adaptive",
    "climate": {"warming": 3, "oxygen_loss": 0.2},
}

pytestmark = pytest.mark.filterwarnings("ignore:the years of the fishing effort")
read, parse = cache(spectrum.Community.from_mizer), cache(r_file.read_r_file)


@pytest.fixture(autouse=True)
def _workspace_is_parsed_once(monkeypatch):
    monkeypatch.setattr(
        finding,
        "read_r_file",
        lambda path: (parse if path == WORKSPACE else parse.__wrapped__)(path),
    )


def model(name):
    return read(BAY if name == "bay" else f"{WORKSPACE}:models/{name}")


def at_start(community, **settings):
    return spectrum.run(community, years=0, settings=settings).isel(time=0)


@pytest.mark.parametrize("name", EXPECTED.columns)
def test_our_models_run_as_in_mizer(name):
    start = 2001 if name == "bay" else 0
    result = spectrum.run(model(name), years=5, settings={"time.start": start})
    assert list(result.species.values) == list(EXPECTED.index)
    np.testing.assert_allclose(result.species_biomass[-1], EXPECTED[name], rtol=1e-9)


@pytest.mark.parametrize("name", PUBLISHED)
def test_published_models_run_as_in_mizer_and_in_a_changed_sea(shared, name):
    folder = shared / "reference/mizer-models" / name
    community = read(next(folder.glob("*.[rR][dD]*")))
    direct, fourier, doubled = (
        pd.read_csv(folder / f"expected{kind}.csv", index_col=0)
        for kind in ("_direct", "", "_double_effort")
    )
    result = spectrum.run(community, years=10)
    for year in (0, 1, 10):
        np.testing.assert_allclose(result.species_biomass[year], direct[f"biomass_{year}"], 1e-6)
    np.testing.assert_allclose(result.species_catch[10], direct.yield_10, rtol=1e-6)

    gap = (direct / fourier - 1).abs().max(axis=None) + 1e-13  # The tables have 15 digits.
    fished = spectrum.run(community, years=10, settings={"fishing.effort": 2})
    np.testing.assert_allclose(fished.species_biomass[10], doubled.biomass_10, gap)

    changed = spectrum.run(community, years=10, settings=CHANGED_SEA)
    assert np.isfinite(changed.biomass).all() and (changed.species_biomass[-1] > 0).all()
    assert not np.allclose(changed.species_biomass[-1], result.species_biomass[-1], 1e-3, 0)


def test_the_north_sea_follows_its_history(shared):
    folder = shared / "reference/mizer-models/NS_sim"
    result = spectrum.run(read(folder / "NS_sim.rda"))
    expected = pd.read_csv(folder / "expected_historical_biomass.csv", index_col=0)
    np.testing.assert_array_equal(result.year, expected.index)
    # These are from mizer's Fourier sums, which differ so much from its direct ones.
    np.testing.assert_allclose(result.species_biomass, expected, rtol=1e-3)


def test_the_command_covers_a_simulations_history(tmp_path):
    path = tmp_path / "bay.nc"
    outcome = CliRunner().invoke(commands, ["run", "--mizer", str(BAY), "-o", str(path)])
    assert outcome.exit_code == 0, outcome.output
    result = spectrum.open_result(path)
    np.testing.assert_array_equal(result.year, np.arange(2001, 2007))
    np.testing.assert_allclose(result.species_biomass[-1], EXPECTED.bay, rtol=1e-9)


def test_a_run_before_the_history_is_pointed_out():
    with pytest.warns(spectrum.SpectrumWarning, match="2001 to 2006.*time.start"):
        result = spectrum.run(model("bay"), years=1)
    assert "a MizerSim of mizer 3.2.1" in result.comment


def test_a_simulations_constant_effort_is_pointed_out_and_can_be_taken():
    own, sims = (at_start(read(f"{WORKSPACE}:doubled{part}")) for part in ("", "@effort"))
    assert "FILE:@effort" in own.comment and "time.steps_per_year = 20" in own.comment
    assert (own.fishing_mortality.max(), sims.fishing_mortality.max()) == (0.4, 0.8)
    assert read(f"{BAY}:@params").fishing.gears["trawl"].effort == 0


@pytest.mark.parametrize("pack", [bytes, lzma.compress], ids=["uncompressed", "xz"])
def test_any_compression_and_any_name_will_do(tmp_path, pack):
    path = tmp_path / "å bay@2.RData"
    path.write_bytes(pack(gzip.decompress(BAY.read_bytes())))
    assert spectrum.Community.from_mizer(path) == model("bay")


def test_a_model_saved_as_text_runs_the_same():
    result = spectrum.run(read(OURS / "plain_as_text.rds"), years=5)
    np.testing.assert_allclose(result.species_biomass[-1], EXPECTED.plain, rtol=1e-9)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (f"{WORKSPACE}:refused/rate", "custom rate functions.*own_rate for Mort"),
        (f"{WORKSPACE}:refused/pool", "extra components.*detritus"),
        (f"{WORKSPACE}:refused/extended", "extension package.*mizerMR"),
        (f"{WORKSPACE}:refused/recruits", "stock-recruit function.*hockeyStickRDD"),
        (f"{WORKSPACE}:refused/closure", "custom stock-recruit function"),
        (f"{WORKSPACE}:refused/resource", "resource dynamics.*plankton_forcing"),
        (f"{WORKSPACE}:refused/scheme", "second_order_w"),
        (f"{WORKSPACE}:refused/gap", "'search_vol' has missing values"),
        (WORKSPACE, "holds 21 mizer models .*pick one, as in .*workspace.RData:models/plain"),
        (f"{WORKSPACE}:dubled", "did you mean 'doubled'"),
        (f"{WORKSPACE}:models/plain@params", "only after a MizerSim"),
        (OURS / "no_model.rda", "no MizerParams or MizerSim, only species, w"),
        (OURS / "make.R", "not an R data file"),
        (OURS / "absent.rds", "no file or folder"),
    ],
    ids=lambda given: str(given)[-16:],
)
def test_what_cannot_be_run_is_refused_in_one_line(source, message):
    with pytest.raises(spectrum.InputError, match=message) as error:
        spectrum.Community.from_mizer(source)
    assert "\n" not in str(error.value)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda data: b"", "empty"),
        (lambda data: data[: len(data) // 2], "damaged"),
        (lambda data: data[:999] + bytes(8) + data[1007:], "damaged"),
        (lambda data: gzip.decompress(data)[:-900], "damaged"),
    ],
)
def test_a_damaged_file_is_refused(tmp_path, damage, message):
    (tmp_path / "bay.rds").write_bytes(damage(BAY.read_bytes()))
    with pytest.raises(spectrum.InputError, match=message):
        spectrum.Community.from_mizer(tmp_path / "bay.rds")


@pytest.mark.parametrize(
    ("limit", "message"), [("MOST_BYTES", "unpacks"), ("MOST_OBJECTS", "holds")]
)
def test_a_file_beyond_the_limits_is_refused(monkeypatch, limit, message):
    monkeypatch.setattr(r_file, limit, 100)
    with pytest.raises(spectrum.InputError, match=f"{message} (to )?more than"):
        spectrum.Community.from_mizer(BAY)


@pytest.mark.parametrize(
    ("trait", "rate"),
    [
        ("background_mortality", "background_mortality"),
        ("metabolism_coefficient", "metabolism"),
        ("catchability", "fishing_mortality"),
    ],
)
def test_a_trait_scales_the_stored_array(trait, rate):
    bay = model("bay")
    for fish in bay.species:
        twice = bay.with_settings({f"species.{fish.name}.{trait}": 2 * getattr(fish, trait)})
        before, after = (at_start(one)[rate].sel(species=fish.name) for one in (bay, twice))
        assert before.max() > 0
        np.testing.assert_allclose(after, 2 * before, rtol=1e-12)


def test_a_selection_weight_replaces_the_stored_selectivity():
    changes = {"species.N.pout.selection_weight": 50, "fishing.gears.N.pout.effort": 2}
    fishing = at_start(model("bay").with_settings(changes)).fishing_mortality.sel(species="N.pout")
    np.testing.assert_allclose(fishing.sel(size=slice(50, 500)), 2 * 0.9)
    assert not fishing.sel(size=slice(49)).any()


@pytest.mark.parametrize(
    ("name", "key", "value", "message"),
    [
        ("bay", "species.N.pout.prey_ratio", 100, "predation kernel as an array"),
        ("own_allocation", "species.N.pout.maturation_length", 20, "allocation to reproduction"),
        ("plain", "fishing.gears.knife_edge_gear.selectivity", "stored", "no stored selectivity"),
    ],
)
def test_a_change_that_cannot_act_is_refused(name, key, value, message):
    with pytest.raises(spectrum.InputError, match=message):
        model(name).with_settings({key: value})


def test_a_result_keeps_the_arrays_apart_from_its_settings_and_goes_on(tmp_path):
    first = spectrum.run(model("bay"), years=2, settings={"time.start": 2001})
    first.to_netcdf(tmp_path / "first.nc")
    assert len(json.dumps(json.loads(first.settings)["community"]["stored"])) < 500
    rest = spectrum.run(restart=tmp_path / "first.nc", years=3)
    np.testing.assert_allclose(rest.species_biomass[-1], EXPECTED.bay, rtol=1e-9)
    part = first.drop_vars("imported_model")
    xr.testing.assert_equal(diagnostics.growth_curves(part), diagnostics.growth_curves(first))
    for needs_arrays in (diagnostics.diet, lambda x: spectrum.run(restart=x, years=1)):
        with pytest.raises(spectrum.InputError, match="imported_model"):
            needs_arrays(part)


def test_an_ensemble_of_models_keeps_the_arrays_of_each(tmp_path):
    names = ["both_sizes", "plain", "never_sated"]
    members = [{"name": x, "community": {"mizer": f"{WORKSPACE}:models/{x}"}} for x in names]
    settings = {"community.mizer": str(BAY), "ensemble.members": members, "time.years": 2}
    spectrum.run_scenario(settings=settings, output=tmp_path / "all.nc")
    rest = spectrum.run_scenario(restart=tmp_path / "all.nc", settings={"time.years": 3})
    np.testing.assert_allclose(rest.species_biomass[-1], EXPECTED[names].T, rtol=1e-9)


def test_the_diet_holds_the_external_food():
    start = spectrum.run(model("bay"), years=0)
    diet = diagnostics.diet(start).sel(species="N.pout", size=slice(500))
    own = start.sel(species="N.pout", size=slice(500))
    # make.R gives it 6 w^0.7 g a year.
    expected = own.intake * 6 * own["size"] ** 0.7 / own.encounter
    xr.testing.assert_allclose(diet.sel(prey="external", drop=True), expected, rtol=1e-10)


def test_an_equilibrium_is_where_a_run_ends_and_can_be_calibrated():
    # Its sprat diffuse on into classes in which they no longer grow.
    bay = read(f"{BAY}:@params").with_settings(
        {"fishing.gears.trawl.effort": 1, "species.sprat.asymptotic_weight": 12}
    )
    steady = spectrum.steady_state(bay).species_biomass[0]
    np.testing.assert_allclose(steady, spectrum.run(bay, years=300).species_biomass[-1], rtol=1e-6)
    guess = bay.with_settings({"species.kolja.max_recruitment": 2e8})
    observed = pd.DataFrame({"species": ["kolja"], "biomass": [float(steady[2])]})
    fitted = spectrum.calibrate(guess, biomass=observed, units={"biomass": "g"}).community
    assert fitted.species[2].max_recruitment == pytest.approx(5e7, rel=1e-3)


def test_what_release_1_stored_of_a_mizer_model_goes_on():
    # Both are of `plain`. The scenario was calibrated to 2e10 g of kolja, and starts at rest.
    rest = spectrum.run(restart=STORED / "format_1/mizer.nc", years=3)
    np.testing.assert_allclose(rest.species_biomass[-1], EXPECTED.plain, rtol=1e-9)
    calibrated = spectrum.run_scenario(STORED / "format_1/mizer.toml", {"time.years": 5})
    assert calibrated.species_biomass[-1, 2] == pytest.approx(2e10, rel=1e-7)


def test_a_stored_result_with_a_saved_model_goes_on():
    rest = spectrum.run(restart=STORED / "format_1/saved_mizer_model.nc", years=3)
    np.testing.assert_allclose(rest.species_biomass[-1], EXPECTED.bay, rtol=1e-9)


@pytest.mark.parametrize("name", ["bay", "both_sizes", "jumps", "fixed_resource"])
def test_a_column_that_is_alike_at_all_depths_changes_nothing(name):
    column = {"enabled": True, "plankton_depth": 1e30, "light_depth": 1e30}
    settings = {"column": column, "time.start": 2001 if name == "bay" else 0}
    result = spectrum.run(model(name), years=5, settings=settings)
    np.testing.assert_allclose(result.species_biomass[-1], EXPECTED[name], rtol=1e-9)


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("traits.encounter_ratio", 3, "a search rate for another resource"),
        ("traits.reproduction_rate", 1, "has no effect"),
        ("traits.reproduction_energy", 0, "has no effect"),
        ("traits.recruitment_exponent", 2, "has no effect"),
        ("traits.egg_weight", 1e-4, "below the smallest class"),
    ],
)
def test_a_trait_that_misleads_in_a_mizer_model_still_runs_with_a_warning(key, value, message):
    with pytest.warns(spectrum.SpectrumWarning, match=message):
        changed = model("plain").with_settings({key: value})
    assert at_start(changed).total_biomass == pytest.approx(at_start(model("plain")).total_biomass)
