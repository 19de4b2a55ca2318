"""Steepness, growth curves and maps of effort on a grid. A run at one place is the reference."""

import forcing_files as files
import numpy as np
import oceans
import pytest

import spectrum
from spectrum import Community, InputError, SpectrumWarning

LAT, LON = oceans.LAT[:3], oceans.LON[:4]
PLACE = (float(LAT[1]), float(LON[2]))
SHORT = {"time.spinup": 3, "sizes.per_decade": 4}


@pytest.fixture(scope="module")
def sea(tmp_path_factory):
    path = tmp_path_factory.mktemp("fishing") / "sea.nc"
    return oceans.write(path, oceans.fields(2, LAT, LON), 2000, LAT, LON)


def test_the_reference_place_is_as_if_alone_and_its_numbers_hold_everywhere(sea):
    fish = [{"name": "goby", "asymptotic_length": 10, "growth_coefficient": 1}]
    community = Community.from_species(fish).with_settings({"recruitment.reference_place": PLACE})
    grid = spectrum.run(community, spectrum.read_grid(sea), settings=SHORT)
    alone = spectrum.run(community, spectrum.read_forcing(sea, at=PLACE), settings=SHORT)
    np.testing.assert_allclose(grid.total_biomass[:, 1, 2], alone.total_biomass, rtol=1e-6)
    assert "steepness and growth curves hold at 35S 50E" in grid.comment
    far = community.with_settings({"recruitment.reference_place": [60, 0]})
    with pytest.raises(InputError, match="is not near any cell"):
        spectrum.run(far, spectrum.read_grid(sea))


def test_the_generic_community_has_one_steepness_whatever_the_region(sea):
    fished = {**SHORT, "fishing.effort": 1, "traits.selection_weight": 20, "time.spinup": 20}
    pair, box = Community.generic(2, 10, 1000), (-40, -30, 40, 60)
    whole = spectrum.run(pair, spectrum.read_grid(sea), settings=fished).species_biomass
    part = spectrum.run(pair, spectrum.read_grid(sea, region=box), settings=fished).species_biomass
    place = {"lat": PLACE[0], "lon": PLACE[1]}
    np.testing.assert_array_equal(part.sel(place), whole.sel(place))
    plain = {**fished, "traits.reproductive_efficiency": 0.1}
    without = spectrum.run(pair, spectrum.read_grid(sea, region=box), settings=plain)
    assert part.sel(place)[-1, 1] < 0.8 * without.species_biomass.sel(place)[-1, 1]


def test_each_cell_feels_its_own_series_of_effort(sea, tmp_path):
    hours = np.arange(24)[:, None, None] + 10 * np.arange(12.0).reshape(3, 4)
    hours[:, 0, 0] = np.nan
    path = files.write(
        tmp_path / "effort.nc",
        **files.months(24, 2000),
        **files.grid(LAT, LON),
        hours=("time lat lon", hours, {"units": "h"}),
    )
    gear = {"catchability": 0.01, "map": path}
    output = {"output.variables": ["gear_catch"]}
    grid = oceans.run(sea, {"fishing.gears.trawl": gear, **output})
    pairs = np.column_stack([2000 + np.arange(24) / 12, 0.01 * hours[:, 1, 2]]).round(10)
    water = spectrum.read_forcing(sea, at=PLACE)
    alone = oceans.run(water, {"fishing.gears.trawl.effort": pairs, **output})
    np.testing.assert_allclose(grid.gear_catch[..., 1, 2], alone.gear_catch, rtol=1e-6)
    assert not grid.gear_catch[..., 0, 0].any() and "lacks 1 cells" in grid.comment
    with pytest.warns(SpectrumWarning, match="an F of up to 133"):
        oceans.run(sea, {"fishing.map": path, "time.spinup": 0})
    with pytest.raises(InputError, match="needs a run on a grid"):
        oceans.run(water, {"fishing.map": path})
