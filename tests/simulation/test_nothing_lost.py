"""No run destroys earlier work, and a damaged file gets one line."""

import copy
import json
import os
import pickle
import shutil
import signal
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import netCDF4
import numpy as np
import oceans
import pytest
import xarray as xr

import spectrum
from spectrum import Forcing, InputError, SpectrumWarning, cli

SWEEP = {"climate.warming": [0, 2]}
MEMBERS = [{"name": "unfished"}, {"name": "fished", "fishing.effort": 0.5}]


@pytest.fixture
def main(tmp_path, monkeypatch, capsys):
    """Runs the command in this process, and gives its exit status and what it complained of."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    monkeypatch.setattr(sys.modules["spectrum.cli.run"], "report", lambda *_: None)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["spectrum", *map(str, arguments)])
        try:
            with warnings.catch_warnings():
                cli.main()
        except SystemExit as stopped:
            return stopped.code, capsys.readouterr().err
        return 0, capsys.readouterr().err

    return run


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("saved") / "place.nc"
    oceans.run(Forcing.constant(), years=2, output=path)
    return path


@pytest.mark.parametrize("command", [["run", "--years", 1], ["steady"]])
def test_a_restart_onto_itself_keeps_the_earlier_file(main, saved, command):
    shutil.copy(saved, "r.nc")
    for kept in ("r.earlier.nc", "r.earlier-2.nc"):
        before = Path("r.nc").read_bytes()
        status, said = main(*command, "--restart", "r.nc", "-o", "r.nc", "-q")
        assert status == 0 and kept in said
        assert Path(kept).read_bytes() == before
        assert spectrum.open_result("r.nc").sizes["time"] < 3


@pytest.mark.parametrize("sweep", [None, SWEEP])
def test_so_does_one_from_the_returned_result_or_through_a_link(tmp_path, sweep):
    first = oceans.run(Forcing.constant(), years=2, sweep=sweep, output=tmp_path / "r.nc")
    os.symlink(tmp_path / "r.nc", tmp_path / "latest.nc")
    with pytest.warns(SpectrumWarning, match=r"kept as r\.earlier\.nc"):
        spectrum.run(restart=first, years=1, output=tmp_path / "latest.nc")
    assert spectrum.open_result(tmp_path / "r.earlier.nc").year.values.tolist() == [0, 1, 2]
    assert spectrum.open_result(tmp_path / "r.nc").year.values.tolist() == [2, 3]


@pytest.mark.parametrize("name", ["o.csv", "o.XLSX", "o.zarr"])
def test_an_output_named_for_another_format_warns_and_spares_such_a_file(tmp_path, name):
    output = tmp_path / name
    output.write_text("my table")
    for _ in range(2):
        with pytest.warns(SpectrumWarning) as caught:
            oceans.run(Forcing.constant(), years=1, output=output)
        assert "will be a netCDF file" in str(caught[0].message)
    assert output.with_stem("o.earlier").read_text() == "my table"
    assert len(list(tmp_path.iterdir())) == 2


def test_threads_may_run_save_and_open_at_once(tmp_path):
    def work(number):
        path = tmp_path / f"{number}.nc"
        oceans.run(
            Forcing.constant(10 + number), years=1, sweep=SWEEP if number % 2 else None, output=path
        )
        later = spectrum.run(restart=path, years=1, output=tmp_path / f"later{number}.nc")
        return float(spectrum.open_result(path).temperature.min()), float(later.year[-1])

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(work, range(4))) == [(10 + number, 2) for number in range(4)]


def test_an_open_result_can_be_copied_and_pickled(saved):
    result = spectrum.open_result(saved)
    for twin in (copy.deepcopy(result), pickle.loads(pickle.dumps(result))):
        xr.testing.assert_identical(twin.biomass, result.biomass)


def test_an_ensemble_in_memory_goes_on():
    whole, first = (oceans.run(Forcing.constant(), years=n, members=MEMBERS) for n in (4, 2))
    np.testing.assert_array_equal(spectrum.run(restart=first, years=2).biomass, whole.biomass[2:])
    last = spectrum.run(restart=first.sel(member="fished"), years=2)
    np.testing.assert_array_equal(last.biomass, whole.biomass[2:, 1])


@pytest.mark.parametrize(
    "text",
    [
        "a = " + "[" * 1000 + "]" * 1000,
        "a = " + "{a = " * 1000 + "1" + "}" * 1000,
        "traits" + ".a" * 1000 + " = 1",
        "time.years = " + "9" * 5000,
    ],
    ids=["lists", "tables", "keys", "digits"],
)
def test_toml_that_overflows_gets_one_line(main, text):
    Path("deep.toml").write_text(text)
    for arguments in (["deep.toml"], ["--set", text]):
        status, said = main("run", *arguments, "-o", "out.nc")
        assert status == 2 and len(said.splitlines()) == 1
        assert "levels deep" in said or "too many digits" in said


@pytest.mark.parametrize(
    ("attribute", "value"),
    [
        ("settings", '{"time": '),
        ("settings", "[]"),
        ("settings", "{}"),
        ("settings", 3.0),
        ("spectrum_format", "one"),
        ("spectrum_format", [1, 2]),
        ("restart_clock", "soon"),
        ("restart_clock", json.dumps([0, 0, 20])),
        ("restart_clock", json.dumps([0])),
    ],
)
def test_a_wrong_attribute_is_called_damaged(saved, tmp_path, attribute, value):
    with netCDF4.Dataset(shutil.copy(saved, tmp_path), "a") as file:
        file.setncattr(attribute, value)
    with pytest.raises(InputError, match=f"is damaged: its attribute {attribute}"):
        spectrum.run(restart=tmp_path / saved.name, years=1)


def test_spoilt_bytes_in_an_attribute_get_one_line(main, saved):
    content = saved.read_bytes()
    for word in (b'"further_climates"', b"Size spectrum of fish", b"Wet body weight"):
        Path("bad.nc").write_bytes(content.replace(word, b"\xff" * len(word)))
        for arguments in (["plot", "bad.nc"], ["run", "--restart", "bad.nc", "-o", "out.nc"]):
            status, said = main(*arguments)
            assert status == 2 and "is damaged" in said and len(said.splitlines()) == 1
