"""A run that is stopped and goes on equals an unbroken one, bit for bit."""

import json
import random
import shutil
import subprocess
import sys
import time
import zipfile

import numpy as np
import oceans
import pytest
import xarray as xr

import spectrum
from spectrum import InputError, SpectrumWarning
from spectrum.simulation.saving import checkpoint
from spectrum.simulation.saving.writer import Writer

OFTEN = {"checkpoint.minutes": 0}
MEANS = {"output.statistic": "mean", "adaptation.timescale": 3}


@pytest.fixture
def stop(monkeypatch):
    """`stop(n, run)` interrupts `run` just after its nth checkpoint."""

    def stopping(count, run):
        save, saved = checkpoint.Saver.save, []

        def counted(self, done, parts):
            save(self, done, parts)
            saved.extend([1] * any(self.done))
            if len(saved) == count:
                raise KeyboardInterrupt

        with monkeypatch.context() as patch:
            patch.setattr(checkpoint.Saver, "save", counted)
            with pytest.warns(SpectrumWarning, match="--restart"), pytest.raises(KeyboardInterrupt):
                run()

    return stopping


def resumed(forcing, settings, output, **arguments):
    settings = {"time.spinup": 2, **settings}
    return oceans.run(forcing, settings, output=output, restart=f"{output}.checkpoint", **arguments)


@pytest.mark.usefixtures("short_stretches")
@pytest.mark.parametrize("settings", [{"output.variables": ["biomass"]}, MEANS])
def test_a_finished_grid_goes_on(ocean, tmp_path, settings):
    whole = oceans.run(ocean, settings, output=tmp_path / "whole.nc")
    first = oceans.run(ocean, settings, years=2, output=tmp_path / "first.nc")
    given = {"forcing.region": [0, 50, 100, 300]}
    for changes, restart in (({}, tmp_path / "first.nc"), (given, first)):
        rest = spectrum.run_scenario(None, changes, restart=restart)
        for name in whole.data_vars:
            expected = whole[name].sel(lat=rest.lat, lon=rest.lon)[2:]
            np.testing.assert_array_equal(rest[name], expected)


def test_a_restart_must_fit(ocean, tmp_path):
    part = oceans.run(
        spectrum.read_grid(ocean, region=(0, 50, 0, 360)), years=1, output=tmp_path / "a.nc"
    )
    place = spectrum.read_forcing(ocean, at=(5, 10))
    part.to_netcdf(tmp_path / "copy.nc")
    for forcing, restart, message in (
        (ocean, part, "no state for 82 cells of this run, as at 45S 10E"),
        (place, part, "is of a grid"),
        (ocean, oceans.run(place, years=1), "is of one place"),
        (ocean, oceans.run(ocean, {"output.restart": False}, years=1), "output.restart = false"),
        (ocean, tmp_path / "copy.nc", "copies made with xarray"),
        (ocean, tmp_path / "b.nc.checkpoint", "there is no checkpoint"),
    ):
        with pytest.raises(InputError, match=message):
            oceans.run(forcing, restart=restart)


@pytest.mark.usefixtures("short_stretches")
@pytest.mark.parametrize("count", [1, 5, 20, 39])
def test_a_grid_goes_on_from_any_checkpoint(ocean, tmp_path, stop, count, monkeypatch):
    monkeypatch.setattr("spectrum.simulation.parallel.blocks.STATE_BYTES", 200_000)
    oceans.run(ocean, MEANS, output=tmp_path / "whole.nc")
    output = tmp_path / "out.nc"
    output.write_text("earlier")
    stop(count, lambda: oceans.run(ocean, MEANS | OFTEN, output=output, workers=2))
    assert output.read_text() == "earlier"
    resumed(ocean, MEANS, output, workers=1)
    assert output.read_bytes() == (tmp_path / "whole.nc").read_bytes()
    assert not checkpoint.folder_for(output).exists()


@pytest.mark.parametrize("settings", [{}, MEANS])
@pytest.mark.parametrize("count", [1, 4])
def test_one_place_goes_on_from_a_checkpoint(ocean, tmp_path, stop, monkeypatch, settings, count):
    monkeypatch.setattr("spectrum.simulation.parallel.blocks.CLASS_STEPS_AT_ONE_PLACE", 400)
    forcing, output = spectrum.read_forcing(ocean, at=(5, 10)), tmp_path / "out.nc"
    oceans.run(forcing, settings, output=tmp_path / "whole.nc")
    stop(count, lambda: oceans.run(forcing, settings | OFTEN, output=output))
    resumed(forcing, settings, output)
    assert output.read_bytes() == (tmp_path / "whole.nc").read_bytes()


@pytest.mark.usefixtures("short_stretches")
def test_a_checkpoint_knows_its_scenario_and_its_restart(ocean, tmp_path, stop, monkeypatch):
    first, output = tmp_path / "first.nc", tmp_path / "out.nc"
    oceans.run(ocean, years=2, output=first)
    sweep = {"ensemble.sweep.climate.warming": [0, 2]}
    spectrum.run_scenario(None, sweep, restart=first, output=tmp_path / "whole.nc")
    stop(2, lambda: spectrum.run_scenario(None, sweep | OFTEN, restart=first, output=output))
    stop(9, lambda: spectrum.run_scenario(restart=f"{output}.checkpoint", output=output))
    spectrum.run_scenario(restart=f"{output}.checkpoint", output=tmp_path / "elsewhere.nc")
    assert (tmp_path / "elsewhere.nc").read_bytes() == (tmp_path / "whole.nc").read_bytes()


def test_a_checkpoint_is_neither_lost_nor_misused(tmp_path, stop):
    ocean, output = oceans.write(tmp_path / "ocean.nc", oceans.fields(1)), tmp_path / "out.nc"
    stop(2, lambda: oceans.run(ocean, OFTEN, output=output))
    folder = checkpoint.folder_for(output)
    state, records = folder / "state.zip", folder / "records.bin"
    sound = {path: path.read_bytes() for path in (state, records)}

    def refused(message, settings=()):
        with pytest.raises(InputError, match=message):
            resumed(ocean, dict(settings), output)
        for path, content in sound.items():
            path.write_bytes(content)

    with pytest.raises(InputError, match="an earlier run left a checkpoint"):
        oceans.run(ocean, output=output)
    with checkpoint._locked(folder):
        refused("another run is using")
    refused(r"differs in activity.rate \(1.0, not 2.0\)", {"activity.rate": 2})
    records.write_bytes(sound[records][:-8])
    refused("damaged")
    middle = len(sound[state]) // 2
    state.write_bytes(sound[state][:middle] + b"spoilt" + sound[state][middle + 6 :])
    refused("damaged")
    with zipfile.ZipFile(state, "w") as archive:
        archive.writestr("header.json", json.dumps({"format": 99, "version": "9.0"}))
    refused("has format 99")
    oceans.write(ocean, {name: 1.01 * x for name, x in oceans.fields(1).items()})
    refused("differs in the content of the forcing")


@pytest.mark.usefixtures("short_stretches")
@pytest.mark.parametrize("at", [None, (5, 10)])
def test_changed_records_are_called_damaged(ocean, tmp_path, stop, monkeypatch, at):
    monkeypatch.setattr("spectrum.simulation.parallel.blocks.CLASS_STEPS_AT_ONE_PLACE", 400)
    forcing = ocean if at is None else spectrum.read_forcing(ocean, at=at)
    output = tmp_path / "out.nc"
    stop(9, lambda: oceans.run(forcing, OFTEN, output=output))
    records = checkpoint.folder_for(output) / "records.bin"
    sound = records.read_bytes()
    last = len(sound.rstrip(b"\0")) - 1
    flipped = sound[:last] + bytes([sound[last] ^ 1]) + sound[last + 1 :]
    for spoilt in (bytes(4096) + sound[4096:], flipped):
        records.write_bytes(spoilt)
        with pytest.raises(InputError, match="damaged"):
            resumed(forcing, {}, output)
    assert not output.exists()


@pytest.mark.parametrize("move", [shutil.move, shutil.copy])
@pytest.mark.parametrize("more", [{}, {"forcing.at": [5, 10]}])
def test_a_checkpoint_goes_on_after_its_forcing_has_moved(ocean, tmp_path, stop, move, more):
    here, output = shutil.copy(ocean, tmp_path / "here.nc"), tmp_path / "out.nc"
    settings = {**oceans.SMALL_SCENARIO, "forcing.files": str(here), "time.years": 2, **more}
    whole = spectrum.run_scenario(None, settings)
    stop(1, lambda: spectrum.run_scenario(None, settings | OFTEN, output=output))
    there = {"forcing.files": str(move(here, tmp_path / "there.nc"))}
    rest = spectrum.run_scenario(None, there, restart=f"{output}.checkpoint", output=output)
    xr.testing.assert_equal(rest, whole)


def test_a_checkpoint_of_an_earlier_release_goes_on(ocean, tmp_path, stop, monkeypatch):
    oceans.run(ocean, output=tmp_path / "whole.nc")
    output = tmp_path / "out.nc"
    state = checkpoint.folder_for(output) / "state.zip"
    stop(2, lambda: oceans.run(ocean, OFTEN, output=output))
    with zipfile.ZipFile(state) as archive:
        content = {name: archive.read(name) for name in archive.namelist()}
    header = {**json.loads(content["header.json"]), "version": "0.9"}
    del header["run"]["adaptation"]["timescale"]
    with zipfile.ZipFile(state, "w") as archive:
        for name, data in {**content, "header.json": json.dumps(header)}.items():
            archive.writestr(name, data)
    with pytest.warns(SpectrumWarning, match=r"spectrum 0\.9 began this run"):
        resumed(ocean, {}, output)
    assert output.read_bytes() == (tmp_path / "whole.nc").read_bytes()


def long_run(ocean):
    years = ["--years", "150", "--set=time.beyond_forcing=cycle"]
    return ["run", "--forcing", ocean, *oceans.SMALL_OPTIONS, *years, "-q"]


def stages_done(folder):
    try:
        return sum(checkpoint.Checkpoint.at(folder).header["done"])
    except InputError:
        return -1


@pytest.fixture(scope="module")
def unbroken(ocean, tmp_path_factory):
    settings = {"forcing.files": ocean, "time.years": 150, "time.beyond_forcing": "cycle"}
    output = tmp_path_factory.mktemp("unbroken") / "whole.nc"
    spectrum.run_scenario(None, oceans.SMALL_SCENARIO | settings, output=output)
    return output.read_bytes()


def test_kill_at_random_moments(ocean, unbroken, tmp_path, command):
    folder, chance = tmp_path / "out.nc.checkpoint", random.Random(1)
    arguments = [*long_run(ocean), "--set=checkpoint.minutes=0", "-o", tmp_path / "out.nc"]
    for restart in ([], ["--restart", folder], ["--restart", folder]):
        goal = stages_done(folder) + chance.randint(1, 6)
        with subprocess.Popen([sys.executable, "-m", "spectrum", *arguments, *restart]) as process:
            while stages_done(folder) < goal and process.poll() is None:
                time.sleep(0.002)
            time.sleep(chance.uniform(0, 0.02))
            process.kill()
        assert not (tmp_path / "out.nc").exists()
    done = command(*arguments, "--restart", folder)
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "out.nc").read_bytes() == unbroken


@pytest.mark.parametrize("name", ["state.new", "result.part"])
def test_a_full_disk_leaves_the_checkpoint_whole(ocean, unbroken, tmp_path, monkeypatch, name):
    resource = pytest.importorskip("resource")
    output, limits = tmp_path / "out.nc", resource.getrlimit(resource.RLIMIT_FSIZE)
    owner, method = {
        "state.new": (checkpoint.Saver, "save"),
        "result.part": (Writer, "finish"),
    }[name]
    original = getattr(owner, method)

    def filling(self, *arguments):
        if stages_done(checkpoint.folder_for(output)) > 5:
            resource.setrlimit(resource.RLIMIT_FSIZE, (1000, limits[1]))
        original(self, *arguments)

    settings = {"forcing.files": ocean, "time.years": 150, "time.beyond_forcing": "cycle"}
    with monkeypatch.context() as patch, pytest.raises(spectrum.SimulationError) as caught:
        patch.setattr(owner, method, filling)
        try:
            spectrum.run_scenario(None, oceans.SMALL_SCENARIO | settings | OFTEN, output=output)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert caught.match("the disk is full.*--restart") and not output.exists()
    spectrum.run_scenario(restart=checkpoint.folder_for(output), output=output)
    assert output.read_bytes() == unbroken


def test_a_run_that_cannot_fit_on_the_disk_does_not_begin(ocean, tmp_path, monkeypatch):
    usage = shutil.disk_usage(tmp_path)._replace(free=1000)
    monkeypatch.setattr(shutil, "disk_usage", lambda path: usage)
    with pytest.raises(InputError, match="disk is too full"):
        oceans.run(ocean, output=tmp_path / "out.nc")
    assert not list(tmp_path.iterdir())
