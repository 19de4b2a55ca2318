"""What a release has promised: its names keep working, and its files keep opening.

Add to `promised.txt` and `stored/`. A line may gain optional arguments; nothing else may change.
"""

import json
import runpy
import shutil
from pathlib import Path

import click
import numpy as np
import pytest
import xarray as xr

import spectrum
from spectrum.cli import commands
from spectrum.output.variables import RANGE_VARIABLES, VARIABLES
from spectrum.settings import flatten

HERE = Path(__file__).parent
STORED = HERE / "stored" / "format_1"


def surface():
    reference = runpy.run_path(str(HERE.parents[1] / "docs/make_reference.py"))
    for name, member in reference["public"]():
        yield name + reference["arguments"](member)
    for name, command in commands.commands.items():
        for option in command.params:
            if isinstance(option, click.Option):
                yield f"spectrum {name} {' '.join(option.opts)}"
    table = ""
    for line in reference["settings_page"]().splitlines():
        if line.startswith("## "):
            table = line.removeprefix("## ").split(":")[0].replace("`", "")
        elif line.startswith("| `"):
            yield f"setting {table}: {line.split('`')[1]}"
    for name, variable in (VARIABLES | RANGE_VARIABLES).items():
        yield f"variable {name} ({variable.units})"


def test_the_public_surface_is_the_promised_one():
    promised = (HERE / "promised.txt").read_text(encoding="utf-8").splitlines()
    assert sorted(surface()) == sorted(promised)


@pytest.fixture
def stored(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(STORED, tmp_path / "stored"))


@pytest.mark.usefixtures("stored")
@pytest.mark.parametrize("name", ["place.nc", "equilibrium.nc", "ensemble.nc", "column.nc"])
def test_a_stored_result_opens_whole_and_goes_on(name):
    result, raw = spectrum.open_result(name), xr.load_dataset(name, decode_times=False)
    for key in result.data_vars:
        np.testing.assert_array_equal(result[key], raw[key])
    assert set(raw.variables) <= set(result.variables)
    assert "sprat" in spectrum.diagnostics.summary(result)
    later = spectrum.run(restart=name, years=1)
    np.testing.assert_allclose(later.species_biomass[0], result.species_biomass[-1], rtol=1e-12)


@pytest.mark.usefixtures("stored")
def test_a_stored_scenario_means_what_it_meant():
    then, now = (
        flatten(json.loads(result.attrs["settings"]))
        for result in (spectrum.open_result("place.nc"), spectrum.run_scenario("scenario.toml"))
    )
    assert then.items() <= now.items()


@pytest.mark.usefixtures("stored")
def test_a_stored_checkpoint_goes_on():
    with pytest.warns(spectrum.SpectrumWarning, match="1.0.0 began this run"):
        result = spectrum.run_scenario(restart="stopped.nc.checkpoint", output="stopped.nc")
    xr.testing.assert_equal(result.biomass[0], spectrum.open_result("ensemble.nc").biomass[0])
    assert result.year[-1] == 2002
