"""Other people's tools accept our files."""

import shutil
import subprocess
import sys

import forcing_files as files
import netCDF4
import numpy as np
import oceans
import pytest
import xarray as xr

import spectrum
from spectrum import InputError, SpectrumWarning, diagnostics

WHO = {"institution": "An institute", "contact": "Name <name@example.org>"}
ROUND_3B = {"round": "3b", "climate_forcing": "gfdl-esm4", "climate_scenario": "ssp585", **WHO}
ROUND_3A = {
    "round": "3a",
    "climate_forcing": "gfdl-mom6-cobalt2",
    "climate_scenario": "obsclim",
    "sens_scenario": "60arcmin",
    **WHO,
}
ISIMIP = {"output.isimip": True}


@pytest.fixture(scope="module", params=["regular", "curvilinear"])
def saved(request, ocean, tmp_path_factory):
    """Snapshots on a regular grid, or means on a curvilinear one."""
    folder = tmp_path_factory.mktemp("cf")
    settings = {"output.variables": ["biomass", "limiting_factor"], "output.weight_ranges": [1, 99]}
    if request.param == "curvilinear":
        lon, lat = np.meshgrid(oceans.LON, oceans.LAT)
        ocean = files.write(
            folder / "bent.nc",
            nav_lat=("j i", lat + 4 * np.sin(np.radians(lon)), {"units": "degrees_north"}),
            nav_lon=("j i", lon + lat / 10, {"units": "degrees_east"}),
            thetao=files.celsius(
                "j i", oceans.fields(1)["temperature"][0], coordinates="nav_lat nav_lon"
            ),
        )
        settings = {"output.statistic": "mean", "output.compression": 1}
    oceans.run(ocean, settings, years=3, output=folder / "result.nc").close()
    return folder / "result.nc"


def test_compliance_checker_finds_nothing(saved, tmp_path):
    runner = pytest.importorskip("compliance_checker.runner")
    runner.CheckSuite.load_all_available_checkers()
    report = tmp_path / "report.txt"
    passed, failed = runner.ComplianceChecker.run_checker(
        str(saved), ["cf:1.11"], 0, "normal", output_filename=str(report)
    )
    assert passed and not failed, report.read_text()


@pytest.mark.skipif(not shutil.which("cdo"), reason="needs the Climate Data Operators (cdo)")
def test_cdo_reads_the_file_and_agrees_on_the_mean(saved):
    def cdo(*arguments):
        command = ["cdo", "-s", *arguments, saved]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout

    assert "points=180 (18x10)" in cdo("sinfo")
    cdo("outputf,%g", "-fldmean")
    result = spectrum.open_result(saved)
    for name in ("total_biomass", "species_biomass"):
        theirs = np.array(cdo("outputf,%.15g", "-fldmean", f"-selname,{name}").split(), dtype=float)
        np.testing.assert_allclose(
            theirs, diagnostics.area_mean(result, name).values.ravel(), 1e-12
        )


def test_xarray_saves_it_twice(saved, tmp_path):
    for source, copy in ((saved, "once.nc"), (tmp_path / "once.nc", "twice.nc")):
        with xr.open_dataset(source) as opened:
            opened.to_netcdf(tmp_path / copy)
    xr.testing.assert_equal(*map(spectrum.open_result, (saved, tmp_path / "twice.nc")))
    with netCDF4.Dataset(saved) as file:
        assert not any("_FillValue" in file[name].ncattrs() for name in ("time", "lat", "lon"))


@pytest.fixture(scope="module")
def one_degree(tmp_path_factory):
    """Runs of a patch of the 1-degree grid across the date line, by round."""
    folder, lat, lon = tmp_path_factory.mktemp("patch"), np.arange(10.5, 16), np.arange(176.5, 184)
    results = {}
    for name, start, years, effort in (("3b", 2014, 2, None), ("3a", 1961, 1, 0.5)):
        path = oceans.write(folder / f"{name}.nc", oceans.fields(years, lat, lon), start, lat, lon)
        results[name] = oceans.run(path, {**ISIMIP, "fishing.effort": effort})
    return results


def test_isimip_files_hold_the_runs_numbers(one_degree, tmp_path):
    result = one_degree["3a"]
    with pytest.warns(SpectrumWarning, match="period is 1961-2010; the run has 1961-1961"):
        paths = spectrum.write_isimip(
            result, tmp_path, **ROUND_3A, soc_scenario="histsoc", demersal=["1kg"]
        )
    assert paths[0].name == (
        "adaptive-spectrum_gfdl-mom6-cobalt2_obsclim_histsoc_60arcmin_tcb_global_monthly_1961_1961.nc"
    )
    written = xr.merge([xr.load_dataset(path) for path in paths])
    assert written.time.dt.month.values.tolist() == list(range(1, 13))
    assert written.tcb.count() == written.bp90cm.count() == result.total_biomass.count()
    patch = written.sel(lat=result.lat.values, lon=(result.lon.values + 180) % 360 - 180)
    small, large = result.species_biomass.transpose("species", ...)  # of 10 and 46 cm
    for name, expected in {
        "tcb": result.total_biomass,
        "tcblog10": result.range_biomass,
        "tc": result.total_catch / 12,
        "tclog10": result.range_catch / 12,
        "tpb": small,
        "bp30cm": small,
        "tdb": large,
        "bd30to90cm": large,
        "bd90cm": 0 * large,
        "tdc": result.species_catch[:, 1] / 12,
    }.items():
        np.testing.assert_allclose(patch[name], expected, rtol=1e-6, atol=1e-37, err_msg=name)


@pytest.mark.filterwarnings("ignore:the .* period is")
def test_remapping_keeps_the_total_and_a_region_is_the_mean(ocean, tmp_path):
    result = oceans.run(ocean, ISIMIP, years=1)
    mean = diagnostics.area_mean(result, "total_biomass")
    with pytest.warns(SpectrumWarning, match="remapped"):
        remapped = xr.load_dataset(spectrum.write_isimip(result, tmp_path, **ROUND_3B)[0]).tcb
    by_area = remapped.astype(float).weighted(np.cos(np.radians(remapped.lat)))
    np.testing.assert_allclose(by_area.mean(("lat", "lon")), mean, rtol=1e-6)
    regional = spectrum.write_isimip(result, tmp_path, **ROUND_3B, region="hawaii")[0]
    np.testing.assert_allclose(xr.load_dataset(regional).tcb[:, 0, 0], mean, rtol=1e-6)


@pytest.mark.filterwarnings("ignore:the .* period is")
@pytest.mark.parametrize("region", ["global", "hawaii"])
@pytest.mark.parametrize("naming", [ROUND_3B, {**ROUND_3A, "soc_scenario": "histsoc"}])
def test_isimip_qc_finds_nothing(one_degree, shared, tmp_path, naming, region):
    pytest.importorskip("isimip_qc")
    result = one_degree[naming["round"]]
    paths = spectrum.write_isimip(result, tmp_path / "files", **naming, region=region)
    sector = "global" if region == "global" else "regional"
    # The checker would look up its own latest version.
    script = "import isimip_qc.main as m; m.check_version = lambda *_: None; m.main()"
    done = subprocess.run(
        [
            *(sys.executable, "-c", script),
            f"ISIMIP{naming['round']}/OutputData/marine-fishery_{sector}",
            *("--protocol-location", shared / "reference" / "isimip-protocol"),
            *("--unchecked-path", tmp_path / "files", "--skip-time-span-check"),
        ],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        check=True,
    )
    log = done.stdout + done.stderr
    assert log.count("CHECKING") == len(paths) == 20, log
    assert not any(level in log for level in ("WARNING", "ERROR", "CRITICAL")), log


@pytest.mark.filterwarnings("ignore:the .* period is")
def test_isimip_refuses_what_would_mislead(one_degree, ocean, tmp_path):
    place = oceans.run(spectrum.Forcing.constant(), {**ISIMIP, "time.start": 2015}, years=1)
    for result, naming, message in (
        (oceans.run(ocean, years=1), ROUND_3B, "output.isimip=true"),
        (one_degree["3a"], ROUND_3A, "has catch, which does not fit --soc-scenario nat"),
        (one_degree["3b"], {**ROUND_3B, "soc_scenario": "histsoc"}, "has no catch"),
        (one_degree["3b"], ROUND_3A, "no whole year"),
        (one_degree["3b"], {**ROUND_3B, "climate_scenario": "historical"}, "beyond 2014"),
        (one_degree["3b"], {**ROUND_3B, "model": "../up"}, "model"),
        (one_degree["3b"], {**ROUND_3B, "demersal": ["cod"]}, "unknown species 'cod'"),
        (place, ROUND_3B, "--region"),
        (place, {**ROUND_3B, "region": "hawaii"}, "--at=LAT,LON"),
    ):
        with pytest.raises(InputError, match=message):
            spectrum.write_isimip(result, tmp_path, **naming)
    assert not list(tmp_path.iterdir())
