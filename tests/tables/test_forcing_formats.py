"""The same two casts, laid out as archives and programs export them. All values are made up."""

import numpy as np
import pytest

from spectrum.errors import InputError

CASTS = [
    ("2017-03-14", 0, 12.0, 35.0, 260.0),
    ("2017-03-14", 50, 10.0, 35.1, 240.0),
    ("2017-03-14", 200, 7.0, 35.2, 150.0),
    ("2017-08-21", 0, 18.0, 34.5, 230.0),
    ("2017-08-21", 50, 11.0, 35.0, 235.0),
    ("2017-08-21", 200, 7.5, 35.2, 120.0),
]


def rows(form):
    lines = []
    for n, (date, z, t, s, o) in enumerate(CASTS):
        y, m, d = date.split("-")
        values = {"date": date, "y": y, "m": m, "d": d, "z": z, "t": t, "s": s, "o": o}
        lines.append(form.format(**values, n=n + 1, cast=n // 3 + 1, up=-z, kelvin=t + 273.15))
    return "\n".join(lines) + "\n"


CLEAN = "date,depth (m),temperature (degC),salinity,oxygen (umol/kg)\n" + rows(
    "{date},{z},{t},{s},{o}"
)
ODV_ROWS = "".join(
    (f"C1\t{n}\tB\t{date}T00:00\t-20.0\t60.0\t2500" if z == 0 else "\t" * 6)
    + f"\t{z}\t0\t{t}\t0\t{s}\t0\t{o}\t0\n"
    for n, (date, z, t, s, o) in enumerate(CASTS)
)
LAYOUTS = {
    "ODV": "//<Encoding>UTF-8</Encoding>\n//\nCruise\tStation\tType\tyyyy-mm-ddThh:mm:ss.sss\t"
    "Longitude [degrees_east]\tLatitude [degrees_north]\tBot. Depth [m]\tDepth [m]\tQV:ODV:Depth\t"
    "Temperature [degC]\tQV:ODV\tSalinity [psu]\tQV:ODV\tOxygen [~$m~#mol/kg]\tQV:ODV\n"
    + ODV_ROWS
    + "\t" * 7
    + "100\t0\t30\t8\t35\t0\t5\t4\n",
    "WHP exchange": "BOTTLE,20180101XYZ\n# a comment\n"
    "EXPOCODE,STNNBR,CASTNO,DATE,TIME,LATITUDE,LONGITUDE,DEPTH,CTDPRS,CTDTMP,CTDSAL,CTDSAL_FLAG_W,"
    "OXYGEN,OXYGEN_FLAG_W\n,,,,,,,METERS,METERS,ITS-90,PSS-78,,UMOL/KG,\n"
    + rows("  X1,  1,  {cast},{y}{m}{d},0000, 60.0, -20.0, 2500, {z}, {t}, {s},2, {o},2")
    + "X1,1,2,20170821,0000,60.0,-20.0,2500,100,-999.0000,-999.0000,9,20.0,4\nEND_DATA\n",
    "ERDDAP": "time,latitude,longitude,depth,sea_water_temperature,sea_water_practical_salinity,"
    "moles_of_oxygen_per_unit_mass_in_sea_water\n"
    "UTC,degrees_north,degrees_east,m,degree_C,1e-3,umol kg-1\n"
    + rows("{date}T00:00:00Z,60.0,-20.0,{z},{t},{s},{o}"),
    "ICES": "Cruise,Station,Type,Year,Month,Day,Hour,Minute,Longitude [degrees_east],"
    "Latitude [degrees_north],Bot. Depth [m],Secchi Depth [m],Depth (ADEPZZ01_ULAA) [m],"
    "QV:ODV:Depth (ADEPZZ01_ULAA) [m],Temperature (TEMPPR01_UPAA) [degC],"
    "QV:ODV:Temperature (TEMPPR01_UPAA) [degC],Salinity (PSALPR01_UUUU) [dmnless],"
    "Oxygen (DOXYZZXX_UMLL) [umol/kg]\n"
    + rows("06XX,000{cast},B,{y},{m},{d},0,0,-20,60,2500,,{z},0,{t},0,{s},{o}"),
    "PANGAEA": "/* DATA DESCRIPTION:\nParameter(s):\tDEPTH, water [m]\n\tTemperature, water\n*/\n"
    "Event\tDate/Time\tDepth water [m]\tTemp [°C]\tSal\tO2 [µmol/kg]\tTTT [°C]\n"
    + rows("E{cast}\t{date}T00:00\t{z}\t{t}\t{s}\t{o}\t3"),
    "R write.csv": '"","Date","Depth..m.","Temperature...C.","Salinity","Oxygen..umol.kg."\n'
    + rows('"{n}",{date},{z},{t},{s},{o}'),
    "R write.table": '"date" "depth_m" "temp_c" "sal" "o2_umol_kg"\n'
    + rows('"{n}" {date} {z} {t} {s} {o}'),
    "R write.csv2": "date;depth;temperature (°C);salinity;oxygen (µmol/kg)\n"
    + rows("{d}/{m}/{y};{z};{t};{s};{o}").replace(".", ","),
    "pandas index": ",z,T_K,S,O2 [umol/kg]\n" + rows("{date} 00:00:00,{up},{kelvin},{s},{o}"),
    "CalCOFI database": "Sta_ID,Date,Depthm,T_degC,Salnty,Oxy_µmol/Kg,T_qual,O2Sat\n"
    + rows("090.0 060.0,{m}/{d}/{y},{z},{t},{s},{o},,80"),
    "spaces": "# year month day depth temp(degC) salt oxy(umol/kg)\n"
    + rows("{y} {m} {d}  {z} {t} {s} {o}"),
    "long": "date,depth,variable,value,unit\n"
    + rows(
        "{date},{z},Water temperature,{t},deg C\n{date},{z},Salinity,{s},psu\n"
        "{date},{z},Dissolved oxygen,{o},umol/kg\n{date},{z},Air temperature,-20,deg C"
    ),
    "a column a depth": "date,"
    + ",".join(f"temp_{z}m (degC),sal_{z}m,oxygen_{z}m (umol/kg)" for z in (0, 50, 200))
    + "\n2017-03-14,12,35,260,10,35.1,240,7,35.2,150\n2017-08-21,18,34.5,"
    "230,11,35,235,7.5,35.2,120\n",
    "units in cells": "date,depth,temperature,salinity,oxygen\n"
    + rows("{date},{z} m,{t} °C,{s},{o} µmol/kg"),
    "unsorted, with repeats": "\n".join([CLEAN.splitlines()[0], *CLEAN.splitlines()[:0:-1] * 2]),
    "fill values": CLEAN + "2017-03-14,20,-999,99.99,9999\n2017-03-14,30,1e20,-9,9.96921e36\n",
    "other columns": "date,depth (m),air temperature (degC),temperature (degC),temperature_sd,"
    "salinity,oxygen (umol/kg),oxygen (%),pressure (hPa),bottom depth\n"
    + rows("{date},{z},3,{t},0.1,{s},{o},,1013,900"),
}


def test_the_clean_casts_give_the_trapezoid_mean(columns):
    read = columns(CLEAN)
    np.testing.assert_allclose(read["time"], [2017 + (2 + 13 / 31) / 12, 2017 + (7 + 20 / 31) / 12])
    expected = [(11 * 50 + 8.5 * 150) / 200, (14.5 * 50 + 9.25 * 150) / 200]
    np.testing.assert_allclose(read["temperature"], expected)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_same_forcing(columns, layout):
    read, clean = columns(LAYOUTS[layout]), columns(CLEAN)
    for name in clean:
        np.testing.assert_allclose(read[name], clean[name], rtol=1e-12, err_msg=name)


def test_a_file_for_each_quantity_or_each_cast(columns):
    names = {"t": "temperature (degC)", "s": "salinity", "o": "oxygen (umol/kg)"}
    by_quantity = [
        f"date,depth,{name}\n" + rows(f"{{date}},{{z}},{{{k}}}") for k, name in names.items()
    ]
    header, *lines = CLEAN.splitlines()
    by_cast = ["\n".join([header, *part]) for part in (lines[3:], lines[:3])]
    for files in (by_quantity, by_cast):
        np.testing.assert_allclose(columns(*files)["oxygen"], columns(CLEAN)["oxygen"])


def test_bottles_with_times_of_their_own_make_casts(columns):
    text = "time,depth,temperature\n" + rows("{date} 00:0{n},{z},{t}")
    np.testing.assert_allclose(columns(text)["temperature"], columns(CLEAN)["temperature"])


@pytest.mark.parametrize(
    "text",
    [
        "CTD,20180101XYZ\nNUMBER_HEADERS = 3\nDATE = 20170314\nLATITUDE = 60.0\n"
        "CTDPRS,CTDTMP,CTDTMP_FLAG_W\nDBAR,ITS-90,\n0.0,12.0,2\n101.0,10.0,2\nEND_DATA\n",
        "* Sea-Bird SBE 9 Data File:\n# name 0 = prDM: Pressure, Digiquartz [db]\n"
        "# name 1 = t090C: Temperature [ITS-90, deg C]\n# name 2 = flag: 0.000e+00\n"
        "# start_time = Mar 14 2017 00:00:00 [NMEA time]\n*END*\n"
        "  0.0  12.0  0.0\n 101.0  10.0  0.0\n",
    ],
    ids=["WHP", "Sea-Bird"],
)
def test_a_ctd_file_has_its_date_above_the_table(columns, text):
    read = columns(text, depth=50)
    assert read["time"] == pytest.approx([2017 + (2 + 13 / 31) / 12])
    # 101 dbar is 100.1 m (UNESCO 1983).
    assert read["temperature"] == pytest.approx([11.0], abs=0.003)


def test_a_buoy_file_with_commented_names_and_units(columns):
    text = (
        "#YY  MM DD hh mm PRES  ATMP  WTMP\n#yr  mo dy hr mn hPa  degC  degC\n"
        "2017 01 01 00 00 1013.0 3.0 8.0\n2017 01 01 12 00 1012.0 4.0 999.0\n"
        "2017 01 02 00 00 1011.0 4.0 9.0\n"
    )
    read = columns(text)
    assert read["temperature"].tolist() == [8, 9]
    assert read["time"] == pytest.approx([2017, 2017 + 1 / 31 / 12], abs=1e-8)


def test_a_short_cast_in_a_file_of_its_own_is_left_out(columns):
    short = "date,depth,temperature\n2017-05-01,0,20\n2017-05-01,30,19\n"
    assert columns(CLEAN, short)["temperature"].tolist() == columns(CLEAN)["temperature"].tolist()


def test_a_file_for_each_depth(columns):
    header, *lines = CLEAN.splitlines()
    files = ["\n".join([header, *lines[level::3]]) for level in range(3)]
    np.testing.assert_allclose(columns(*files)["oxygen"], columns(CLEAN)["oxygen"])


def test_two_sets_of_profiles_for_the_same_days_are_not_averaged(columns):
    with pytest.raises(InputError, match="given twice"):
        columns(CLEAN, CLEAN.replace("18.0", "21.0"))
