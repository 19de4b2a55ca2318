"""Checkpoints that earlier releases left go on to the result of an unbroken run."""

import shutil
from pathlib import Path

import numpy as np
import oceans
import pytest

import spectrum
from spectrum import InputError
from spectrum.simulation.saving.checkpoint import Checkpoint

STORED = Path(__file__).parents[1] / "project" / "stored"
LAT, LON = oceans.LAT[:4], oceans.LON[:4]

pytestmark = pytest.mark.filterwarnings("ignore:spectrum .* began this run")


def sea(folder, warmer=0.0):
    """The forcing of the stored grids, at another path and of another date."""
    values = oceans.fields(2, LAT, LON)
    values["temperature"] += warmer
    return {"forcing.files": str(oceans.write(folder / "sea.nc", values, 2000, LAT, LON))}


def go_on(folder, settings):
    return spectrum.run_scenario(None, settings, restart=folder, output=folder.with_suffix(""))


@pytest.mark.parametrize(
    "name", ["format_1/stopped_place", "format_1/stopped_grid", "format_2/stopped_grid"]
)
def test_a_stored_checkpoint_gives_the_unbroken_run(tmp_path, name):
    folder = shutil.copytree(STORED / f"{name}.nc.checkpoint", tmp_path / "out.nc.checkpoint")
    scenario = Checkpoint.at(folder).header["request"]["scenario"]
    if "grid" in name:
        scenario["forcing"]["files"] = sea(tmp_path)["forcing.files"]
    rest = go_on(folder, scenario)
    whole = spectrum.run_scenario(None, {**scenario, "traits.reproductive_efficiency": 0.1})
    assert "spun up for 2 years" in rest.comment and "total_biomass" in rest
    for variable in rest.data_vars:
        np.testing.assert_allclose(rest[variable], whole[variable], rtol=1e-9, atol=1e-30)


@pytest.mark.parametrize(
    ("settings", "key"),
    [
        ({"fishing.gears.net.effort": 1}, "fishing.gears.net"),
        ({"benthos.enabled": True}, "benthos"),
    ],
)
def test_a_setting_that_the_checkpoint_lacks_must_keep_its_default(tmp_path, settings, key):
    stored = STORED / "format_1/stopped_place.nc.checkpoint"
    with pytest.raises(InputError, match=f"it differs in {key}"):
        go_on(shutil.copytree(stored, tmp_path / "out.nc.checkpoint"), settings)


def test_format_1_has_no_checksums_yet_other_water_and_zeros_are_found(tmp_path):
    folder = tmp_path / "out.nc.checkpoint"
    shutil.copytree(STORED / "format_1/stopped_grid.nc.checkpoint", folder)
    with pytest.raises(InputError, match="differs in the content of the forcing"):
        go_on(folder, sea(tmp_path, warmer=0.01))
    folder = shutil.copytree(STORED / "format_1/stopped.nc.checkpoint", tmp_path / "b.checkpoint")
    sound = (folder / "records.bin").read_bytes()
    for first, count in ((0, 8), (0, 4096), (48, 8)):
        (folder / "records.bin").write_bytes(sound[:first] + bytes(count) + sound[first + count :])
        with pytest.raises(InputError, match="damaged"):
            go_on(folder, {})
