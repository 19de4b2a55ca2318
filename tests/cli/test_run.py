"""`spectrum run` as a user meets it."""

import json
import signal
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from compliance_checker.runner import CheckSuite, ComplianceChecker

import spectrum
from spectrum import cli


@pytest.fixture
def fails(tmp_path, monkeypatch, capsys):
    """Runs the command in this process, expects it to fail, and returns its one line."""

    def run(*arguments):
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr(sys, "argv", ["spectrum", "run", "-q", "-o", "out.nc", *arguments])
        monkeypatch.setattr(signal, "signal", lambda *_: None)
        (tmp_path / "out.nc").write_text("earlier")
        with pytest.raises(SystemExit) as stopped:
            cli.main()
        assert stopped.value.code and (tmp_path / "out.nc").read_text() == "earlier"
        (line,) = capsys.readouterr().err.splitlines()
        return line

    return run


def test_the_built_in_scenario(command, tmp_path):
    done = command("run", "-o", "out.nc")
    assert done.returncode == 0, done.stderr
    assert "air saturation" in done.stderr and "100%" in done.stderr and "100kg" in done.stdout
    assert sorted(path.name for path in tmp_path.iterdir()) == ["out.nc", "out.png"]
    with spectrum.open_result(tmp_path / "out.nc") as result:
        assert list(result.year[[0, -1]]) == [2000, 2100]
        np.testing.assert_allclose([result.temperature[-1], result.oxygen[-1]], [18, 18.9])
        assert result.biomass.dims == ("time", "species", "size")
        assert all(variable.attrs["units"] for variable in result.data_vars.values())
        assert result.spectrum_version == spectrum.__version__
        assert json.loads(result.settings)["activity"]["rate"] == 1

    CheckSuite.load_all_available_checkers()
    report = tmp_path / "report.txt"
    passed, crashed = ComplianceChecker.run_checker(
        str(tmp_path / "out.nc"), ["cf"], 0, "normal", output_filename=str(report)
    )
    assert passed and not crashed, report.read_text()


def test_a_real_series(command, shared, tmp_path):
    done = command(
        "run", "--forcing", shared / "data/series/cesm1le_rcp85_global_0-1000m.csv", "-o", "out.nc"
    )
    assert done.returncode == 0, done.stderr
    table = np.loadtxt(
        shared / "data/series/cesm1le_rcp85_global_0-1000m.csv", delimiter=",", skiprows=1
    )
    with spectrum.open_result(tmp_path / "out.nc") as result:
        np.testing.assert_allclose(
            np.column_stack([result.year, result.temperature, result.oxygen]), table, rtol=1e-12
        )
        assert (result.species_biomass > 0.1).all()


def test_help_loads_no_numerical_library():
    code = "import sys, spectrum.cli; print({'numba', 'numpy'} & set(sys.modules))"
    assert (
        subprocess.run(
            [sys.executable, "-c", code], capture_output=True, text=True, check=True
        ).stdout
        == "set()\n"
    )


def test_a_scenario_with_its_own_tables_and_overrides(tmp_path):
    (tmp_path / "fish.csv").write_text("name,asymptotic_weight\nN.pout,100\ncod,20000\n")
    (tmp_path / "diet.csv").write_text(",cod,N.pout\ncod,0,1\nN.pout,0,0\n")
    (tmp_path / "sea.toml").write_text(
        '[community]\nspecies = "fish.csv"\ninteraction = "diet.csv"\n'
        "[time]\nend = 50\n[traits]\nbackground_mortality = 0.3\n"
    )
    result = spectrum.run_scenario(
        tmp_path / "sea.toml", {"species.N.pout.background_mortality": 0.7, "time.years": 1}
    )
    assert list(result.background_mortality[0, :, 0]) == [0.7, 0.3] and result.year[-1] == 1
    assert list(result.predation_mortality[0].max("size") > 0) == [True, False]


def test_the_stored_settings_give_the_run_again():
    settings = {
        "time.years": 3,
        "fishing.effort": 0.2,
        "traits.activity_cost": 1.5,
        "climate.seasonal_temperature": 1,
    }
    result = spectrum.run_scenario(settings=settings)
    xr.testing.assert_equal(spectrum.run_scenario(settings=json.loads(result.settings)), result)


@pytest.mark.parametrize(
    ("override", "words"),
    [
        ("climate.warmng=2", ["'climate.warmng'", "'climate.warming'"]),
        ("climat.warming=2", ["'climat.warming'", "'climate.warming'"]),
        ("warming=2", ["'warming'", "'climate.warming'"]),
        ("forcing.warming=2", ["'forcing.warming'", "'climate.warming'"]),
        ("output.intervall=2", ["'output.interval'"]),
        ("traits.activty_cost=2", ["'traits.activty_cost'", "'traits.activity_cost'"]),
        ("activity_cost=2", ["'traits.activity_cost'"]),
        ("activity.activity_cost=2", ["'traits.activity_cost'"]),
        ("thermal.search.q1=2", ["'thermal.search.q10'"]),
        ("fishing.gears.net.efort=2", ["'fishing.gears.net.effort'"]),
        ("species.100kgg.egestion=0.2", ["unknown species '100kgg'", "'100kg'"]),
        ("species.10g.egestion=2", ["species.10g.egestion = 2"]),
        ("fishing.gears.net.species=['cod']", ["unknown species 'cod'"]),
        ("activity.mode=adaptiv", ["activity.mode", "'adaptive'"]),
        ("activity.level=2", ["activity.level = 2", "between 0 and 1"]),
        ("activity=1", ["activity.mode"]),
        ("climate.oxygen_loss=10", ["climate.oxygen_loss = 10"]),
        ("climate.warming=nan", ["climate.warming", "finite"]),
        ("climate.warming=true", ["climate.warming", "true or false"]),
        ("climate.events=[{start=2010}]", ["duration is required"]),
        ("forcing.temperature=288", ["forcing.temperature = 288"]),
        ("fishing.effort=-1", ["fishing.effort = -1"]),
        ("output.variables=biomas", ["'biomas'", "'biomass'"]),
        ("time.years=-1", ["time.years = -1"]),
        ("format=2", ["upgrade"]),
        ("warming", ["KEY=VALUE"]),
    ],
)
def test_a_bad_setting_gets_one_clear_line(fails, override, words):
    line = fails("--set", override)
    assert [word for word in words if word not in line] == [], line


def test_bad_files_get_one_clear_line(fails, tmp_path):
    (tmp_path / "broken.toml").write_text("[climate\n")
    assert "line 1" in fails("broken.toml")
    assert "absent.toml" in fails("absent.toml")
    assert "absent" in fails("--mizer", "absent")
    assert "not a netCDF file" in fails("--restart", "broken.toml")
    assert "does not exist" in fails("-o", "absent/out.nc")
    assert "overwrite an input" in fails("--forcing", "out.nc")


def test_a_failure_while_saving_leaves_the_earlier_file(fails, monkeypatch, tmp_path):
    def breaks(_, path, **options):
        path.write_text("half")
        raise RuntimeError("NetCDF: HDF error")

    monkeypatch.setattr(xr.Dataset, "to_netcdf", breaks)
    assert "cannot write out.nc" in fails("--years", "1")
    assert [path.name for path in tmp_path.iterdir()] == ["out.nc"]


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run_leaves_the_earlier_file(tmp_path, stop):
    (tmp_path / "out.nc").write_text("earlier")
    arguments = ["run", "--years", "1e6", "--set", "output.interval=1e4", "-o", "out.nc"]
    process = subprocess.Popen(
        [sys.executable, "-m", "spectrum", *arguments], cwd=tmp_path, stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )  # fmt: skip
    shown = b""
    while b"run:" not in shown and process.poll() is None:
        shown += process.stderr.read(1)
    process.send_signal(stop)
    rest = process.communicate()[1].decode()
    assert process.returncode == 130 and "interrupted" in rest and "Traceback" not in rest
    assert (tmp_path / "out.nc").read_text() == "earlier"
