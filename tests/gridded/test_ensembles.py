"""A member of an ensemble is the same run alone."""

import itertools

import numpy as np
import oceans
import pytest
import xarray as xr

import spectrum
from spectrum import Forcing, InputError
from spectrum.output.result_file import ResultFile
from spectrum.output.stored_settings import community_of
from spectrum.simulation import restart
from spectrum.simulation.scenario.inputs import ForcingSource


def assert_same(member, alone):
    for name in member.data_vars:
        np.testing.assert_array_equal(member[name], alone[name], err_msg=name)


@pytest.mark.parametrize("gridded", [False, True])
@pytest.mark.parametrize("sweep", [None, {"climate.warming": [0, 1]}])
def test_the_result_in_memory_is_that_in_the_file(ocean, tmp_path, gridded, sweep):
    forcing = ocean if gridded else Forcing.constant()
    settings = {"output.variables": ["limiting_factor"], "output.weight_ranges": [1, 10]}
    oceans.run(forcing, settings, years=1, sweep=sweep, output=tmp_path / "out.nc")
    held = oceans.run(forcing, settings, years=1, sweep=sweep)
    xr.testing.assert_identical(held, spectrum.open_result(tmp_path / "out.nc"))
    held.to_netcdf(tmp_path / "again.nc")
    xr.testing.assert_identical(held, spectrum.open_result(tmp_path / "again.nc"))


@pytest.mark.parametrize("gridded", [False, True])
def test_a_sweep_runs_every_combination(ocean, gridded):
    forcing = spectrum.read_grid(ocean) if gridded else spectrum.read_forcing(ocean, at=(5, 10))
    sweep = {"climate.warming": np.array([0, 2.5]), "activity.mode": ["adaptive", "energy"]}
    result = oceans.run(forcing, years=3, sweep=sweep)
    assert result.climate_warming.values.tolist() == [0, 0, 2.5, 2.5]
    assert ("biomass" in result) != gridded
    member = result.sel(member="climate.warming=2.5, activity.mode=energy")
    assert_same(
        member, oceans.run(forcing, {"climate.warming": 2.5, "activity.mode": "energy"}, years=3)
    )
    assert community_of(member).activity.mode == "energy"


def test_members_may_bring_their_own_forcing_and_community():
    fished = oceans.community().with_settings({"fishing.effort": 1})
    members = [{"name": "plain"}, {"forcing": Forcing.constant(5, 10), "community": fished}]
    result = oceans.run(
        Forcing.constant(), years=2, members=members, sweep={"activity.rate": [1, 3]}
    )
    assert result.member.values[[0, 3]].tolist() == ["plain, activity.rate=1", "2, activity.rate=3"]
    settings = {"activity.rate": 3, "time.spinup": 2}
    alone = spectrum.run(fished, Forcing.constant(5, 10), years=2, settings=settings)
    assert_same(result.isel(member=3), alone)


def test_members_with_other_size_classes_share_what_they_can():
    sweep = {"sizes.per_decade": [3, 6], "time.steps_per_year": [10, 20]}
    result = oceans.run(
        Forcing.constant(), {"output.weight_ranges": [1, 100]}, years=2, sweep=sweep
    )
    assert "size" not in result.dims and "range_biomass" in result
    settings = {"sizes.per_decade": 6, "time.steps_per_year": 20, "output.weight_ranges": [1, 100]}
    assert_same(result.isel(member=3), oceans.run(Forcing.constant(), settings, years=2))
    with pytest.raises(InputError, match="different size classes"):
        oceans.run(Forcing.constant(), {"output.variables": ["biomass"]}, years=2, sweep=sweep)


@pytest.mark.parametrize("at", [None, (5, 10)])
def test_an_ensemble_goes_on_from_its_result(ocean, tmp_path, at):
    settings = {
        **oceans.SMALL_SCENARIO,
        "forcing": {"files": ocean, "at": at},
        "climate": {"start": 2000, "end": 2004},
        "ensemble.sweep": {"climate.warming": [0, 3], "traits.activity_cost": [1, 2]},
    }
    whole = spectrum.run_scenario(None, settings)
    first = spectrum.run_scenario(None, {**settings, "time.years": 2}, output=tmp_path / "first.nc")
    assert_same(spectrum.run_scenario(restart=first), whole.isel(time=slice(2, None)))
    rest = spectrum.run(restart=tmp_path / "first.nc")
    np.testing.assert_array_equal(rest.total_biomass, whole.total_biomass[2:])
    last = spectrum.run(restart=first.isel(member=3))
    np.testing.assert_array_equal(last.total_biomass, whole.total_biomass[2:, 3])


def test_what_costs_as_much_as_all_members_is_not_done_for_each(tmp_path, monkeypatch):
    """That is to open the file, and to write after defining, when netCDF visits every group."""
    calls = []

    def counted(owner, name):
        original = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *a, **k: calls.append(name) or original(*a, **k))

    for method in ("define", "write"):
        counted(ResultFile, method)
    for function in ("open_result", "open_groups"):
        counted(restart, function)
    counted(ForcingSource, "build_place_or_grid")

    def costly(members):
        calls.clear()
        sweep = {"ensemble.sweep": {"climate.warming": list(range(members))}, "time.years": 1}
        path = tmp_path / f"{members}.nc"
        spectrum.run_scenario(None, oceans.SMALL_SCENARIO | sweep, output=path)
        spectrum.run_scenario(None, {"time.years": 1}, restart=path)
        switches = list(itertools.pairwise(calls)).count(("define", "write"))
        return switches, [name for name in calls if name not in ("define", "write")]

    few = costly(2)
    assert costly(5) == few and few[0] == 1


def test_a_scenario_lists_members_with_files_beside_it(tmp_path, command):
    folder = tmp_path / "study"
    folder.mkdir()
    for name, degrees in (("cold", 5), ("warm", 20)):
        (folder / f"{name}.csv").write_text(f"year,temperature\n2000,{degrees}\n2003,{degrees}\n")
    (folder / "two.toml").write_text(
        '[[ensemble.members]]\nname = "cold"\nforcing.files = "cold.csv"\n'
        '[[ensemble.members]]\nname = "warm"\n"forcing.files" = ["warm.csv"]\n'
    )
    done = command("run", "study/two.toml", *oceans.SMALL_OPTIONS, "-o", "two.nc")
    assert done.returncode == 0, done.stderr
    assert spectrum.open_result(tmp_path / "two.nc").temperature[-1].values.tolist() == [5, 20]
    assert "cold" in done.stdout and "warm" in done.stdout


@pytest.mark.parametrize(
    ("ensemble", "message"),
    [
        ({"sweep": {"climate.warming": 2}}, "needs a list of values"),
        ({"sweep": {"climate.warming": []}}, "needs a list of values"),
        ({"sweep": {"climate.warmin": [1]}}, "did you mean 'climate.warming'"),
        ({"sweep": {"activity.rate": [1, -1]}}, "member 'activity.rate=-1': activity.rate"),
        ({"sweep": {"activity.rate": [1, 1]}}, "2 members are called"),
        ({"sweep": {"output.interval": [1, 2]}}, "the same for all members"),
        ({"sweep": {"time.years": [1, 2]}}, "different times"),
        ({"sweep": {"community.count": [2, 3]}}, "different species"),
        ({"sweep": {key: list(range(10)) for key in "abcde"}}, "more than the limit"),
    ],
)
def test_a_bad_ensemble_is_refused(ensemble, message):
    with pytest.raises(InputError, match=message):
        spectrum.run_scenario(None, {**oceans.SMALL_SCENARIO, "ensemble": ensemble})
