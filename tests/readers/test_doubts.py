"""Flags, times and layouts of each kind, and the warnings where a file leaves doubt."""

import io
import subprocess
import sys
import warnings
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner
from forcing_files import celsius, grid, layers, months, numbered, write

import spectrum
from spectrum import InputError, SpectrumWarning, read_forcing, read_grid
from spectrum.cli.forcing import forcing as forcing_command
from spectrum.readers.cells import read_table
from spectrum.readers.maps import read_map

pytestmark = pytest.mark.filterwarnings("error::spectrum.SpectrumWarning")

DAYS = {"units": "days since 2000-01-01", "calendar": "360_day"}


def temperatures(source, **options):
    return read_forcing(source, **options).water.temperature.values.tolist()


def frame(**columns):
    return pd.DataFrame({"date": ["2000-01-01", "2000-01-02", "2000-01-03"], **columns})


def argo(path, **more):
    dims, flags = "N_PROF N_LEVELS", lambda *rows: np.array([list(r) for r in rows], dtype="S1")
    variables = {
        "JULD": ("N_PROF", [0.0, 10, 20], DAYS),
        "LATITUDE": ("N_PROF", [10.0, 10.01, 10.02]),
        "LONGITUDE": ("N_PROF", [20.0, 20.01, 20.02]),
        "PRES": (dims, [[0.0, 100, 300]] * 3, {"units": "decibar"}),
        "TEMP": celsius(dims, [[9] * 3, [30] * 3, [12] * 3]),
    }
    for name, value in more.items():
        if isinstance(value, str):
            value = (dims, flags(*value.split())) if " " in value else ("N_PROF", flags(value)[0])
        variables[name] = value
    return write(path / "argo.nc", **variables)


@pytest.mark.parametrize(
    "more",
    [
        {"JULD_QC": "141"},
        {"POSITION_QC": "931"},
        {
            "PRES_ADJUSTED": ("N_PROF N_LEVELS", [[0.0, 100, 300]] * 3, {"units": "decibar"}),
            "PRES_ADJUSTED_QC": "111 444 111",
        },
        {
            "TEMP_ADJUSTED": celsius("N_PROF N_LEVELS", [[9] * 3, [np.nan] * 3, [np.nan] * 3]),
            "TEMP_ADJUSTED_QC": "111 444 000",
        },
    ],
)
def test_argo_profiles_that_were_rejected_stay_out(tmp_path, more):
    path = argo(tmp_path, **more)
    assert temperatures(path) == temperatures(xr.load_dataset(path)) == pytest.approx([9, 12])


@pytest.mark.parametrize(
    ("codes", "attributes"),
    [
        ([0, 7, 0], {"flag_values": [0, 7], "flag_meanings": "good_data sensor_failed"}),
        ([4, 1, 4], {"flag_values": [1, 4], "flag_meanings": "bad good"}),
        ([1, 3, 0], {"flag_masks": [1, 2], "flag_meanings": "interpolated out_of_range"}),
        ([0, 2, 0], {"flag_values": [0, 2], "flag_meanings": "accepted inversion"}),
        ([1, 4, 2], {"standard_name": "status_flag"}),
    ],
)
def test_flags_mean_what_their_file_says_on_a_grid_too(tmp_path, codes, attributes):
    def mapped(values):
        return "time lat lon", np.broadcast_to(np.array(values)[:, None, None], (3, 4, 5))

    sst = celsius(*mapped([10, 30, 12]), ancillary_variables="status")
    path = write(
        tmp_path / "a.nc", **months(3), **grid(), sst=sst, status=(*mapped(codes), attributes)
    )
    forcing = read_grid(path)
    assert forcing.load(2000, 2000.25).water.temperature.values[:, 0] == pytest.approx([10, 11, 12])
    assert any("20 values left out" in note for note in forcing.notes)
    assert temperatures(path, at=(5, 5), map={"flag": "none"}) == [10, 30, 12]


@pytest.mark.parametrize(
    "columns",
    [
        {"temp": [10, 30, 12], "sal": 35, "QC_temp": [1, 4, 1]},
        {"Temp": [10, 30, 12], "F_Temp": ["<0>", "<-3> [GIM]", "<0>"]},
        {"G2temperature": [10, 30, 12], "G2temperaturef": [2, 9, 2]},
        {"temp_5m": [10, 30, 12], "temp_5m_qc": [1, 3, 1]},
    ],
)
def test_flags_are_found_by_name(columns):
    assert temperatures(frame(**columns)) == [10, 12]


@pytest.mark.parametrize(
    ("columns", "warning", "settled"),
    [
        ({"note": "x", "QC": [1, 4, 1]}, "not used .* 'QC'.*--map 'flag=QC", {"flag": "QC"}),
        (
            {"temp_flag": [0, 1, 0]},
            "unknown meaning.*temp_flag:1",
            {"temperature_flag": "temp_flag:1"},
        ),
    ],
)
def test_doubtful_flags_are_named_with_their_option(columns, warning, settled):
    table = frame(temp=[10, 30, 12], **columns).assign(note=["a", "b", "c"])
    with pytest.warns(SpectrumWarning, match=warning):
        assert temperatures(table) == [10, 30, 12]
    assert temperatures(table, map=settled) == [10, 12]


def test_air_saturation_is_never_assumed_in_silence_beside_oxygen(tmp_path):
    water = {"thetao": celsius("lat lon", numbered(4, 5)), "oxy_rinko": ("lat lon", numbered(4, 5))}
    path = write(tmp_path / "a.nc", **grid(), **water)
    empty = frame(temp=10, **{"oxygen (ml/L)": np.nan})
    for read in (
        lambda: read_grid(path),
        lambda: read_forcing(path, at=(5, 5)),
        lambda: read_forcing(empty),
    ):
        with pytest.warns(SpectrumWarning, match="looks like oxygen.*--map 'oxygen="):
            assert not read().has_oxygen
    assert not read_grid(path, map={"oxygen": "none"}).has_oxygen


def test_a_time_that_is_not_used_is_named():
    cast = pd.DataFrame({"elapsed_time_x": [5, 6], "depth": [0, 200], "temp": [10, 12]})
    with pytest.warns(SpectrumWarning, match="'elapsed_time_x' .* looks like a time.*--map"):
        read_forcing(cast)


def test_sulphide_is_no_oxygen_in_any_format():
    table = frame(temp=5, **{"o2 (ml/L)": [5, -3, 5]})
    field = xr.Dataset(
        {"temp": ((), 5, {"units": "degC"}), "o2": ("year", [5, -3, 5], {"units": "ml/L"})}
    )
    for source in (table, field.assign_coords(year=[2000, 2001, 2002])):
        with pytest.warns(SpectrumWarning, match="1 negative values, read as 0"):
            assert read_forcing(source).water.oxygen.values[1] == 0


def test_halo_columns_in_single_precision_count_once(tmp_path):
    east = np.float32(73.3 + 90 * np.arange(5))
    path = write(tmp_path / "a.nc", **grid(lon=east), tos=celsius("lat lon", numbered(4, 5)))
    assert read_grid(path).counts["repeating another cell"] == 4


def test_a_file_that_is_being_written_is_not_called_damaged(tmp_path):
    path = write(tmp_path / "a.nc", tos=celsius("x", [10]))
    script = (
        "import netCDF4, sys; f = netCDF4.Dataset(sys.argv[1], 'a'); print(flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script, path], **pipes) as writer:
        writer.stdout.readline()
        with pytest.raises(InputError, match="another program has it open"):
            read_forcing(path)
        writer.communicate(b"\n")


def test_empty_formatted_rows_of_a_workbook_are_never_parsed(tmp_path, monkeypatch):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for row in (["year", "temp"], [2000, 10], [2001, 11]):
        book.active.append(row)
    book.save(saved)
    empty = "".join(f'<row r="{n}"><c r="A{n}" s="0"/></row>' for n in range(4, 50_000))
    with zipfile.ZipFile(saved) as given, zipfile.ZipFile(tmp_path / "a.xlsx", "w") as padded:
        for name in given.namelist():
            padded.writestr(
                name, given.read(name).replace(b"</sheetData>", f"{empty}</sheetData>".encode())
            )
    parser, calls = openpyxl.worksheet._reader.WorkSheetParser, []
    parse = parser.parse_row
    monkeypatch.setattr(parser, "parse_row", lambda *args: calls.append(1) or parse(*args))
    assert temperatures(tmp_path / "a.xlsx") == [10, 11]
    assert len(calls) == 2 * 3


def test_the_work_on_a_wide_table_grows_with_its_width(tmp_path):
    def calls(width):
        path, count = tmp_path / f"{width}.csv", [0]
        others = {f"probe {width} {n}": [1.5, 2, 3] for n in range(width)}
        frame(temp=[10, 11, 12], **others).to_csv(path, index=False)
        sys.setprofile(lambda *_: count.__setitem__(0, count[0] + 1))
        try:
            assert temperatures(path) == [10, 11, 12]
        finally:
            sys.setprofile(None)
        return count[0]

    calls(10)
    assert calls(400) < 4.5 * calls(100)


def test_a_lazy_dataset_is_read_piece_by_piece(tmp_path):
    array = pytest.importorskip("dask.array")
    cube = celsius("time lev lat lon", numbered(48, 2, 4, 5))
    path = write(tmp_path / "a.nc", **months(48), **layers(0, 50, 300), **grid(), thetao=cube)
    dataset, asked = xr.load_dataset(path), []

    def noted(block, block_id=None):
        asked.append(block_id[0])
        return block

    lazy = array.from_array(cube[1], chunks=(1, -1, -1, -1)).map_blocks(noted, meta=cube[1][:0])
    forcing = read_grid(dataset.assign(thetao=dataset.thetao.copy(data=lazy)))
    asked.clear()
    found, stored = (x.load(2002, 2002.5).water.temperature for x in (forcing, read_grid(path)))
    assert np.array_equal(found.values, stored.values)
    assert set(asked) == set(range(23, 31)) and forcing.source is None


def test_data_in_memory_stand_wherever_a_path_does():
    model = pd.Series([10.0, 11, 12], pd.Index([2000, 2001, 2002], name="year"), name="temp")
    observed = xr.DataArray(20.0, name="tos", attrs={"units": "degC"})
    assert temperatures(model, baseline=observed) == [19, 20, 21]
    species = pd.DataFrame({"w_inf (kg)": [0.03, 40]}, pd.Index(["Sprat", "Cod"], name="species"))
    eaten = pd.DataFrame([[0.1, 0.2], [0.3, 0.4]], ["Cod", "Sprat"], ["Cod", "Sprat"])
    community = spectrum.Community.from_table(species, eaten)
    assert community.species[0].asymptotic_weight == 30
    assert community.interaction == ((0.4, 0.3), (0.2, 0.1))
    zoned = pd.DataFrame({"temp": [1, 2]}, pd.date_range("2000-02-01 01:00", periods=2, tz="CET"))
    assert read_forcing(zoned).span[0] == pytest.approx(2000 + 1 / 12, abs=1e-9)
    with pytest.raises(InputError, match="must be a path or a DataFrame"):
        read_table(5)


def test_a_run_takes_data_in_memory(tmp_path):
    species = pd.DataFrame({"name": ["Sprat"], "w_inf": [30]})
    path = write(
        tmp_path / "a.nc", **months(12), **grid(), tos=celsius("time lat lon", numbered(12, 4, 5))
    )
    dataset, quick = xr.load_dataset(path), {"time.spinup": 0}
    given = {"forcing.files": dataset, "forcing.at": (5, 5), "community.species": species}
    with warnings.catch_warnings(action="ignore"):
        results = (
            spectrum.run_scenario(settings=given | quick),
            spectrum.run(
                spectrum.Community.from_table(species), dataset.sel(lat=5, lon=5), settings=quick
            ),
            spectrum.run(
                spectrum.Community.from_table(species),
                read_forcing(path, at=(5, 5)),
                settings=quick,
            ),
        )
    assert len({result.total_biomass.values.tobytes() for result in results}) == 1


def test_a_map_is_read_at_given_places(tmp_path):
    path = write(
        tmp_path / "a.nc", **months(2), **grid(), hours=("time lat lon", numbered(2, 4, 5))
    )
    found = read_map(path, None, np.array([-4.0, 80]), np.array([16.0, 16]))
    assert found.values[:, 0].tolist() == numbered(2, 4, 5)[:, 1, 1].tolist()
    assert np.isnan(found.values[:, 1]).all() and found.is_monthly


@pytest.mark.parametrize(("options", "panels"), [([], 1), (["--at=5,5"], 2)])
def test_the_command_draws_what_it_read(tmp_path, options, panels):
    from spectrum.plots.water import water_figure
    from spectrum.readers.water import read_water

    cube = celsius("time lev lat lon", numbered(3, 2, 4, 5))
    path = write(tmp_path / "a.nc", **months(3), **layers(0, 50, 300), **grid(), thetao=cube)
    done = CliRunner().invoke(
        forcing_command, [str(path), *options, "--plot", str(tmp_path / "a.png")]
    )
    assert done.exit_code == 0 and (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    figure = water_figure(read_water(path, {"at": (5, 5) if options else None}))
    assert len(figure.axes) == panels + 1
    assert figure.axes[panels - 1].get_ylabel() == ("Depth (m)" if options else "Latitude (°N)")


def test_what_instruments_write_around_their_numbers(tmp_path):
    lines = [
        "* Sea-Bird SBE 9 Data File:",
        "*",
        "<Sensors>",
        "# name 0 = depSM: Depth [salt water, m]",
    ]
    lines += [
        "# name 1 = c0S/m: Conductivity [S/m]",
        "# name 2 = t090C: Temperature [deg C]",
        "*END*",
    ]
    lines += ["      0.000-1468.54470    12.0000", "    200.000    3.50000    10.0000"]
    (tmp_path / "a.cnv").write_text("\n".join(lines))
    assert temperatures(tmp_path / "a.cnv") == [11]
    legend = "% Start_Date_Time [UTC]: 2022-07-01T00:00:00\n% TE90: Temperature [deg F]\n"
    (tmp_path / "a.csv").write_text(legend + "PRES,TE90\n1,50\n210,50\n")
    cast = read_forcing(tmp_path / "a.csv").water.temperature
    assert (cast.time[0], cast.values[0]) == pytest.approx((2022.5, 10))


def test_the_world_ocean_database_has_a_ragged_array_for_each_variable(tmp_path):
    def ragged(name, sizes, values, unit):
        return {
            name: (f"{name}_obs", np.array(values, dtype=float), {"units": unit}),
            f"{name}_row_size": ("casts", sizes, {"sample_dimension": f"{name}_obs"}),
        }

    path = write(
        tmp_path / "a.nc",
        time=("casts", [0.0, 100], DAYS),
        **ragged("z", [3, 2], [0, 100, 200, 0, 200], "m"),
        **ragged("Temperature", [3, 2], [20, 10, 10, 16, 8], "degree_C"),
        **ragged("pO2", [0, 2], [20, 10], "kPa"),
    )
    assert temperatures(path) == [12.5, 12]
    assert read_forcing(path).water.oxygen.values.tolist() == [15]


def test_sensors_at_several_depths_are_not_strung_together_in_silence():
    time = pd.date_range("2000-01-01", periods=40, freq="6h")
    with pytest.warns(SpectrumWarning, match="joins single samples at 10-90 m"):
        read_forcing(pd.DataFrame({"time": time, "depth": np.repeat([10, 90], 20), "temp": 9}))


def test_a_mooring_that_relieves_another_takes_over():
    first, second = (
        pd.DataFrame({"time": pd.date_range(start, periods=3), "temp": value})
        for start, value in (("2000-01-01", 10), ("2000-01-03", 11))
    )
    with pytest.warns(SpectrumWarning, match="overlaps .* DataFrame 1, which is used from"):
        assert temperatures([second, first]) == [10, 10, 11, 11, 11]
