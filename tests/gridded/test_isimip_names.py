"""What FishMIP's files are called, and what they say that they hold."""

import json
import threading

import numpy as np
import pytest
import xarray as xr

import spectrum
from spectrum import Community, InputError, SpectrumWarning
from spectrum.output.isimip.protocol import Submission

pytestmark = pytest.mark.filterwarnings("ignore:the .* period is", "ignore:adults end far")

WHO = {"institution": "An institute", "contact": "Name <name@example.org>"}
REGION = {"climate_forcing": "gfdl-esm4", "region": "hawaii", "at": (22, -158), **WHO}
ROUND_3A = {"round": "3a", "climate_scenario": "obsclim", "soc_scenario": "histsoc", **REGION}
FUTURE = "2015soc-from-histsoc"


def scenarios_in(climate, soc, period):
    given = {"round": "3b", "climate_scenario": climate, "soc_scenario": soc, **REGION}
    return tuple(Submission.parse(given).path(period, "tcb", 1, 2).split("_")[3:5])


def run(start, years=1, **species):
    fish = [
        {"name": "sprat", "asymptotic_weight": 30, "gear": "seine"},
        {"name": "eel", "asymptotic_weight": 2000, "gear": "trap", **species},
    ]
    settings = {"output.isimip": True, "time.start": start, "time.spinup": 3, "fishing.effort": 0.3}
    settings["output.variables"] = ["gear_catch"]
    return spectrum.run(Community.from_species(fish), years=years, settings=settings)


@pytest.mark.parametrize(
    ("given", "period", "expected"),
    [
        (("picontrol", FUTURE), "historical", ("picontrol", "histsoc")),
        (("picontrol", FUTURE), "future", ("picontrol", FUTURE)),
        (("historical", "nat"), "pre-industrial", ("picontrol", "nat")),
        (("historical", "histsoc"), "pre-industrial", ("picontrol", "1850soc")),
        (("historical", FUTURE), "historical", ("historical", "histsoc")),
    ],
)
def test_each_period_has_its_own_names(given, period, expected):
    assert scenarios_in(*given, period) == expected


def test_the_names_are_those_of_the_protocols_experiments(shared):
    folder = shared / "reference/isimip-protocol/output/definitions/ISIMIP3b/OutputData"
    experiments = json.loads((folder / "marine-fishery_global.json").read_text())["experiments"]
    cases = [
        ((one["future"]["climate"], one["future"]["soc"]), period, tuple(one[period].values()))
        for one in experiments
        for period in ("pre-industrial", "historical", "future")
        if isinstance(one[period], dict)
    ]
    assert len(cases) > 10
    for given, period, expected in cases:
        assert scenarios_in(*given, period) == expected


def test_a_fished_control_across_two_periods(tmp_path):
    naming = {"round": "3b", "climate_scenario": "picontrol", **REGION}
    result = run(2014, 2)
    paths = spectrum.write_isimip(result, tmp_path, **naming, soc_scenario=FUTURE)
    names = {(path.parent.name, path.name.split("_")[4]) for path in paths}
    assert names == {("historical", "histsoc"), ("future", FUTURE)}
    with pytest.warns(SpectrumWarning, match="histsoc ends in 2014"):
        spectrum.write_isimip(result, tmp_path, **naming, soc_scenario="histsoc")


def files_of(paths):
    return {path.name.split("_")[5]: xr.load_dataset(path) for path in paths}


def test_the_files_state_their_part_of_all_consumers(tmp_path):
    # An eel of 2 kg is 110 cm long, where the usual relation would give 58 cm.
    result = run(1961, length_coefficient=0.0015)
    files = files_of(spectrum.write_isimip(result, tmp_path, **ROUND_3A, industrial="all"))
    for name in ("tcb", "tcblog10", "tpb"):
        assert "part of all consumers" in files[name].comment and "100 g" in files[name].comment
    assert "Bins 1 to 2 therefore lack" in files["tcblog10"].comment
    np.testing.assert_allclose(files["bp90cm"].bp90cm[:, 0, 0], result.species_biomass[:, 1], 1e-6)
    np.testing.assert_allclose(files["tic"].tic[:, 0, 0], result.total_catch / 12, 1e-6)


def test_the_industrial_catch_is_asked_for(tmp_path):
    result = run(1961)
    with pytest.warns(SpectrumWarning, match="also asks for the industrial catch"):
        assert "tic" not in files_of(spectrum.write_isimip(result, tmp_path, **ROUND_3A))
    tic = files_of(spectrum.write_isimip(result, tmp_path, **ROUND_3A, industrial="seine"))["tic"]
    np.testing.assert_allclose(tic.tic[:, 0, 0], result.species_catch[:, 0] / 12, 1e-6)
    with pytest.raises(InputError, match="needs a run with gear_catch"):
        spectrum.write_isimip(
            result.drop_vars("gear_catch"), tmp_path, **ROUND_3A, industrial="trap"
        )
    with pytest.raises(InputError, match="did you mean 'seine'"):
        spectrum.write_isimip(result, tmp_path, **ROUND_3A, industrial="siene")


def test_threads_write_at_once(tmp_path):
    run(1961).to_netcdf(tmp_path / "run.nc")
    written = {}

    def write(name):
        naming = {**ROUND_3A, "industrial": "all"}
        written[name] = spectrum.write_isimip(tmp_path / "run.nc", tmp_path / name, **naming)

    threads = [threading.Thread(target=write, args=[name]) for name in "abc"]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert len({tuple(path.read_bytes() for path in written[name]) for name in "abc"}) == 1
