import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import spectrum
from spectrum import InputError, diagnostics
from spectrum.cli.export import export


def values_of(table, name):
    return table.loc[table.variable == name, "value"].to_numpy()


@pytest.mark.parametrize("name", ["table.csv", "table.xlsx"])
def test_the_command_writes_years_names_and_units(results, tmp_path, name):
    result = results("odd")
    result.to_netcdf(tmp_path / "odd.nc")
    arguments = [str(tmp_path / "odd.nc"), "-o", str(tmp_path / name)]
    CliRunner().invoke(export, arguments, catch_exceptions=False)
    table = (pd.read_csv if name.endswith("csv") else pd.read_excel)(tmp_path / name)
    assert list(table.columns[:2]) == ["year", "species"]
    assert list(table.columns[-3:]) == ["variable", "value", "unit"]
    assert not table.duplicated(list(table.columns[:-2])).any()
    biomass = table.query("variable == 'species_biomass'")
    wide = biomass.pivot(index="year", columns="species", values="value")
    np.testing.assert_array_equal(wide.index, result.year)
    np.testing.assert_allclose(wide[result.species.values], result.species_biomass, rtol=1e-12)
    assert set(biomass.unit) == {"g m-2"}
    np.testing.assert_allclose(values_of(table, "temperature"), result.temperature)
    assert "activity" not in set(table.variable)


def test_size_classes_and_diagnostics(six):
    part = six.isel(time=-1)
    table = spectrum.export(part, variables="activity, adult_weight,limiting_factor")
    row = table.query("variable == 'activity' and species == '63g'").iloc[20]
    assert (row.year, row["weight (g)"]) == (2040, six["size"][20])
    assert row.value == part.activity.sel(species="63g")[20]
    np.testing.assert_array_equal(values_of(table, "adult_weight"), diagnostics.adult_weight(part))
    assert {"oxygen", "none"} <= set(values_of(table, "limiting_factor"))


def test_scenarios_and_draws_have_a_column_each(draws, scenarios):
    table = spectrum.export(draws, variables="total_biomass").set_index(
        ["scenario", "draw", "year"]
    )
    assert table.loc[("warm", 2, 2007), "value"] == draws.total_biomass.sel(year=2007)[6]
    assert "draw" not in spectrum.export(scenarios)
    bands = spectrum.export(draws, variables="total_biomass", quantiles=True)
    warm = bands.query("scenario == 'warm' and year == 2010")
    np.testing.assert_allclose(
        warm.value, np.quantile(draws.total_biomass[-1, 5:], warm["quantile"])
    )


def test_a_grid_gives_its_wet_cells_or_their_mean(results):
    grid = results("grid")
    table = spectrum.export(grid, variables="total_biomass")
    assert len(table) == grid.total_biomass.count() < grid.total_biomass.size
    row = table.iloc[-7]
    assert row.value == grid.total_biomass.sel(year=row.year, lat=row.lat, lon=row.lon)
    mean = spectrum.export(grid, variables="total_biomass", area_mean=True)
    expected = grid.total_biomass.weighted(grid.cell_area).mean(["lat", "lon"])
    np.testing.assert_allclose(mean.value, expected)


def test_a_mistake_is_named(six, tmp_path, monkeypatch):
    with pytest.raises(InputError, match="did you mean 'species_biomass'"):
        spectrum.export(six, variables="species biomass")
    with pytest.raises(InputError, match=r"must end in \.csv or \.xlsx"):
        spectrum.export(six, tmp_path / "table.nc")
    monkeypatch.setattr("spectrum.analysis.export.MOST_ROWS", 100)
    with pytest.raises(InputError, match="over 100 rows"):
        spectrum.export(six)
