"""Tables and netCDF files together, and the runs that they give."""

import numpy as np
import pytest
from forcing_files import celsius, months, write

import spectrum
from spectrum.forcing.seawater import partial_pressure
from spectrum.readers.units import oxygen_unit

WARMTH = 12 + 3 * np.sin(np.arange(24) / 2)
MILLIMOLES = 200 - 2.0 * np.arange(24)
PRESSURE = partial_pressure(MILLIMOLES, oxygen_unit("mmol m-3"), WARMTH)


def monthly(path, **columns):
    dates = [f"{2000 + n // 12}-{n % 12 + 1:02}" for n in range(24)]
    rows = zip(dates, *columns.values(), strict=True)
    path.write_text(
        "\n".join([",".join(["date", *columns]), *(",".join(map(str, r)) for r in rows)])
    )
    return path


@pytest.fixture
def sources(tmp_path):
    """The same two years of water, in several files and units."""
    oxygen = ("time", MILLIMOLES / 1000, {"units": "mol m-3"})
    warm = write(tmp_path / "warm.nc", **months(24), thetao=celsius("time", WARMTH))
    airy = write(tmp_path / "airy.nc", **months(24), o2=oxygen)
    kelvin, millilitres = {"T (K)": WARMTH + 273.15}, {"DO (ml/L)": MILLIMOLES / 44.6596}
    return [
        [monthly(tmp_path / "a.csv", temperature=WARMTH, pO2_kPa=PRESSURE)],
        [monthly(tmp_path / "b.csv", **kelvin, **millilitres)],
        [warm, monthly(tmp_path / "c.csv", **millilitres)],
        [airy, monthly(tmp_path / "d.csv", **kelvin)],
    ]


def test_oxygen_in_one_kind_of_file_takes_the_temperature_of_the_other(sources):
    for files in sources:
        water = spectrum.read_forcing(files).water
        np.testing.assert_allclose(water.oxygen.values, PRESSURE, rtol=1e-6)
        np.testing.assert_allclose(water.oxygen.edges, 2000 + np.arange(25) / 12, atol=1e-9)


def test_the_runs_are_the_same(sources):
    community = spectrum.Community.generic(2, 10, 1000)
    clean, *others = (spectrum.run(community, spectrum.read_forcing(files)) for files in sources)
    for result in others:
        np.testing.assert_allclose(result.total_biomass, clean.total_biomass, rtol=1e-6)
