"""Units, implausible values, depths, and the choice of columns and rows."""

import pickle

import gsw
import numpy as np
import pytest

from spectrum.errors import InputError, SpectrumWarning
from spectrum.forcing.seawater import partial_pressure, saturated_pressure
from spectrum.readers.forcing import read_forcing
from spectrum.readers.units import oxygen_unit, plankton_unit

TEMPERATURE, SALINITY = np.array([4.0, 12.0, 25.0]), np.array([7.0, 33.0, 36.0])
SHARE = np.array([0.3, 0.8, 1.05])
PRESSURE = SHARE * saturated_pressure(TEMPERATURE, SALINITY)
PER_KILOGRAM = SHARE * gsw.O2sol_SP_pt(SALINITY, TEMPERATURE)
PER_LITRE = PER_KILOGRAM * gsw.rho_t_exact(gsw.SR_from_SP(SALINITY), TEMPERATURE, 0) / 1000
OXYGEN = {
    "mol m-3": PER_LITRE / 1000,
    "1e-3 mol m-3": PER_LITRE,
    "mmol/m^3": PER_LITRE,
    "µmol/L": PER_LITRE,
    "nmol/cm^3": PER_LITRE,
    "nmol/cm3": PER_LITRE,
    "µM": PER_LITRE,
    "µg-at/l": PER_LITRE * 2,
    "μmol kg⁻¹": PER_KILOGRAM,
    "ml/L": PER_LITRE * 0.0223916,
    "mg O2/L": PER_LITRE * 0.0319988,
    "% saturation": SHARE * 100,
    "kPa": PRESSURE,
    "atm": PRESSURE / 101.325,
    "mbar": PRESSURE * 10,
    "torr": PRESSURE * 760 / 101.325,
}


def table(**columns):
    lines = zip(range(2000, 2100), *columns.values(), strict=False)
    return "\n".join([",".join(["year", *columns]), *(",".join(map(str, row)) for row in lines)])


def in_units(oxygen="kPa", temperature="degC"):
    warmth = {"degC": TEMPERATURE, "K": TEMPERATURE + 273.15, "°F": TEMPERATURE * 1.8 + 32}
    columns = {f"temp ({temperature})": warmth[temperature], f"O2 ({oxygen})": OXYGEN[oxygen]}
    return table(salinity=SALINITY, **columns)


def test_saturated_water_matches_published_tables():
    # Benson & Krause (1984): 9.092 mg/L in fresh water at 20 degC, whose vapour has 2.339 kPa.
    pressure = partial_pressure(9.092, oxygen_unit("mg/L"), 20.0, 0.0)
    assert pressure == pytest.approx(0.20946 * (101.325 - 2.339), rel=5e-4)


@pytest.mark.parametrize("units", [*((u, "degC") for u in OXYGEN), ("ml/L", "K"), ("ml/L", "°F")])
def test_every_unit_gives_the_same_water(columns, units):
    read = columns(in_units(*units))
    np.testing.assert_allclose(read["temperature"], TEMPERATURE, rtol=1e-12)
    np.testing.assert_allclose(read["oxygen"], PRESSURE, rtol=1e-5)


@pytest.mark.parametrize(
    ("unit", "grams"),
    [
        ("mol m-2", 120.11),
        ("mg C/m2", 0.01),
        ("g ww m-2", 1),
        ("g DW/m²", 4),
        ("mol N m-2", 795.73),
    ],
)
def test_plankton_becomes_wet_weight(unit, grams):
    assert plankton_unit(unit).factor == pytest.approx(grams, rel=1e-5)


def test_plankton_per_volume_is_summed_over_depth_and_mesozooplankton_is_preferred(columns):
    header = "depth,temperature,zooc (mol m-3),zmeso (mg C m-3)\n"
    assert columns(header + "0,10,1,20\n100,10,1,0\n")["plankton"] == pytest.approx([10])


def test_oxygen_becomes_a_pressure_before_it_is_averaged(columns):
    saturated = gsw.O2sol_SP_pt(35, [28, 4])
    text = f"depth,temp,o2 (umol/kg)\n0,28,{saturated[0]}\n200,4,{saturated[1]}\n"
    expected = saturated_pressure(np.array([28, 4])).mean()
    assert columns(text)["oxygen"] == pytest.approx([expected], rel=1e-12)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"temp (degC)": [10, 283]}, r"line 3: 283 in column 'temp' .*--map temperature=NAME:UNIT"),
        ({"temp (K)": [10, 11]}, "line 2: 10 .* -263"),
        ({"temp": [50, 60]}, "has no unit .*--map temperature=temp:UNIT"),
        ({"temp": [10, 11], "do": [7, 8]}, "has no unit .*--map oxygen=do:UNIT"),
        ({"temp": [10, 11], "do (ml/L)": [250, 260]}, "line 2: 250 .* outside the plausible"),
        ({"temp": [10, 11], "do (ml/L)": [5, -30]}, "line 3: -30"),
        ({"temp": [10, 11], "do (volts)": [2, 3]}, "'volts' is not a known unit"),
        ({"temp": [10, 11], "oxygen_rinko (ml/L)": [5, 6]}, "--map 'oxygen=oxygen_rinko'"),
        ({"temp": [10, 11], "sal": [35, 70], "do (ml/L)": [5, 6]}, "line 3: 70 .* salinity"),
        ({"temp": [10, 11], "zooplankton (g/m2)": [5, 6]}, "carbon or wet weight"),
        ({"temp_1": [10, 11], "temp_2": [12, 13]}, "2 columns of temperature.*--map"),
        ({"air temperature": [10, 11]}, "no sea temperature .*'air temperature'.*--map"),
        ({"temperature anomaly": [0, 1]}, "no sea temperature"),
    ],
)
def test_doubt_names_its_cause_and_the_option(forcing, columns, message):
    with pytest.raises(InputError, match=message):
        forcing(table(**columns))


def test_options_settle_the_doubt(columns):
    text = table(a=[50, 59], b=[0, 1], do=[8, 77], temp=[1, 2])
    read = columns(text, map={"temperature": "A:degF", "oxygen": "do:kPa"}, missing=77)
    assert read["temperature"] == pytest.approx([10, 15])
    assert read["oxygen"].tolist() == [8, 8]
    assert columns(text, map={"oxygen": "none"})["oxygen"].tolist() == [21, 21]
    assert columns(table(temp=[10, 77, 12]), drop_implausible=True)["temperature"][1] == 11
    with pytest.raises(InputError, match=r"--map temperature: there is no 'tmep'.*'temp'"):
        columns(text, map={"temperature": "tmep"})


def test_nines_and_zeros_that_can_be_data_are_data(columns):
    text = table(temp=[9, 9.9, 0], **{"o2 (umol/kg)": [99, 99.9, 0]})
    expected = partial_pressure(
        np.array([99, 99.9, 0]), oxygen_unit("umol/kg"), np.array([9, 9.9, 0])
    )
    assert columns(text)["oxygen"] == pytest.approx(expected)


def test_oxygen_in_too_small_a_unit_is_pointed_out(forcing):
    with pytest.warns(SpectrumWarning, match="never reaches 1 kPa"):
        forcing(table(temp=[10, 11], **{"o2 (mmol/m3)": [0.25, 0.26]}))


PROFILES = "date,depth,temperature\n" + "".join(
    f"2017-0{month}-01,{depth},{20 - depth / 10}\n"
    for month, deepest in enumerate([100, 100, 20, 100], 1)
    for depth in range(0, deepest + 1, 20)
)


@pytest.mark.parametrize(("depth", "mean"), [(None, 15), ("10:30", 18), (50, 15), ("bottom", 10)])
def test_depth_means_leave_out_a_cast_that_stops_short(columns, depth, mean):
    assert columns(PROFILES, depth=depth)["temperature"] == pytest.approx([mean] * 3)


def test_depths_that_were_not_sampled_are_refused(forcing):
    with pytest.raises(InputError, match="from 0 to 100 m, and none at 500-900 m"):
        forcing(PROFILES, depth=(500, 900))


def test_each_habitat_gets_its_own_water_even_in_another_process(forcing):
    habitats = [None, (0.0, 20.0), "bottom"]
    read = pickle.loads(pickle.dumps(forcing(PROFILES))).for_habitats(habitats)
    water = read.conditions(np.array([2017.0, 2017.01]), habitats).temperature
    assert water.ravel() == pytest.approx([15, 19, 10])


def test_habitats_in_a_table_without_depths(forcing):
    levels = forcing(table(tos=[20, 21], tob=[2, 3])).for_habitats(["bottom"])
    assert levels.water.temperature.values.tolist() == [20, 21]
    assert levels.habitats["bottom"].temperature.values.tolist() == [2, 3]
    with pytest.warns(SpectrumWarning, match="no depths"):
        forcing(table(temp=[20, 21])).for_habitats(["bottom"])


def stations(label="station", placed=False):
    lines = [f"{label},date,temperature" + ",lat,lon" * placed]
    for name, day, warmth, place in (("A", 1, 10, ",55,10"), ("B", 1 + placed, 20, ",56,-1")):
        lines += [f"{name},2017-0{m}-0{day},{warmth + m}" + place * placed for m in (1, 2, 3)]
    return "\n".join(lines)


@pytest.mark.parametrize("label", ["station", "model", "Gebiet"])
def test_mixed_series_must_be_chosen_from(columns, label):
    with pytest.raises(InputError, match=f"mixes several series .*--where {label}=A"):
        columns(stations(label))
    assert columns(stations(label), where={label: "b"})["temperature"].tolist() == [21, 22, 23]
    assert columns(stations(label), where={label: ["A", "B"]})["temperature"][0] == 16


def test_mixed_places_are_chosen_by_position(columns):
    text = stations("ship", placed=True)
    with pytest.raises(InputError, match=r"mixes places.*--at="):
        columns(text)
    assert columns(text, at=(56.1, 359))["temperature"].tolist() == [21, 22, 23]
    assert columns(text, box=(50, 60, 5, 15))["temperature"].tolist() == [11, 12, 13]
    with pytest.warns(SpectrumWarning, match="556 km away"):
        columns(text, at=(50, 10))


def test_where_takes_ranges_and_names_what_it_cannot_find(columns):
    text = table(temp=range(10))
    assert columns(text, where={"year": "2003..2005"})["temperature"].tolist() == [3, 4, 5]
    dated = "date,temp\n2001-05-05,1\n2002-05-05,2\n2003-05-05,3\n"
    assert columns(dated, where={"year": "2002.."})["temperature"].tolist() == [2, 3]
    with pytest.raises(InputError, match=r"no row .* station = 'C'; choose from A, B"):
        columns(stations(), where={"station": "A,C"})
    with pytest.raises(InputError, match="did you mean 'station'"):
        columns(stations(), where={"staton": "A"})


def test_patterns_and_the_record_of_the_source(write, tmp_path):
    paths = write("year,temp\n2000,1\n2001,2", "year,temp\n2002,3\n2003,4")
    read = read_forcing(tmp_path / "table*.csv", depth="0:50")
    assert read.source == {"files": list(map(str, paths)), "depth": [0, 50]}
    assert read_forcing(**read.source).water.temperature.values.tolist() == [1, 2, 3, 4]


def test_the_command_prints_the_series_and_says_how_it_read_them(command, write):
    (path,) = write("station,year,warmth\nA,2000,283.15\nA,2001,284.15\nB,2000,1\n")
    done = command("forcing", path, "--where", "station=A", "--map", "temperature=warmth:K")
    assert done.stdout == "time,temperature,oxygen\n2000,10,21\n2001,11,21\n"
    assert "'warmth'" in done.stderr
    assert "air saturation" in done.stderr
    refused = command("forcing", path)
    assert (refused.returncode, refused.stdout, refused.stderr.count("\n")) == (2, "", 1)


def test_oxygen_takes_no_temperature_from_far_below_it(forcing):
    text = "depth,temp,o2 (umol/kg)\n0,,200\n100,10,200\n150,,200\n200,10,200\n"
    read = forcing(text)
    assert any("1 samples left out for want of a temperature" in note for note in read.notes)
    assert read.water.oxygen.values == pytest.approx(
        partial_pressure(200, oxygen_unit("umol/kg"), 10)
    )


def test_only_the_years_that_all_quantities_cover_are_printed(columns):
    read = columns(table(temp=["", 11, 12, 13], **{"O2 (KPA)": [20, 19, 18, ""]}))
    assert read["time"].tolist() == [2001, 2002]


def test_merged_cells_keep_their_rows(columns):
    text = "site,year,month,temp\nA,2000,11,1\n,,12,2\n,2001,1,3\n,,2,4\nB,2000,11,9\n,,12,9\n"
    assert columns(text, where={"site": "A"})["temperature"].tolist() == [1, 2, 3, 4]


@pytest.mark.parametrize("name", ["temp_0_200m", "Temperature (0-200 m)", "T 0 to 200 m [degC]"])
def test_a_name_may_give_the_depths_of_its_mean(columns, name):
    assert columns(table(**{name: [10, 11]}))["temperature"].tolist() == [10, 11]


def test_bottom_oxygen_for_surface_water_is_pointed_out(forcing):
    with pytest.warns(SpectrumWarning, match="of the bottom, but stands for 0-200 m"):
        forcing(table(sst=[20, 21], bottom_po2_kPa=[5, 6]))
