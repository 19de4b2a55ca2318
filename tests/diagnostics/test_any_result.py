"""A diagnostic gives the same numbers however the result was opened, sliced or laid out."""

import numpy as np
import pytest
import xarray as xr

import spectrum
from spectrum import InputError, diagnostics
from spectrum.analysis.diagnostics import records

OTHERS = {"aerobic_scope", "area_mean", "quantiles", "summary"}
OF_A_RESULT = sorted(set(diagnostics.__all__) - OTHERS)
every_diagnostic = pytest.mark.parametrize("name", OF_A_RESULT)


def assert_same(one, other):
    one, other = (x.to_dataarray() if isinstance(x, xr.Dataset) else x for x in (one, other))
    assert set(one.dims) == set(other.dims)
    other = other.transpose(*one.dims)
    if one.dtype.kind == "U":
        np.testing.assert_array_equal(one, other)
    else:
        assert np.isfinite(one).any()
        np.testing.assert_allclose(one, other, rtol=1e-9)


@every_diagnostic
def test_reopened_sliced_or_in_pieces(six, reopened, name, monkeypatch):
    diagnostic = getattr(diagnostics, name)
    whole = diagnostic(six)
    for values in whole.values() if isinstance(whole, xr.Dataset) else [whole]:
        assert values.attrs.keys() == {"long_name", "units"}
        assert values.dims[0] == "time"
    assert_same(diagnostic(reopened), whole)
    assert_same(diagnostic(reopened.chunk(time=9)), whole)
    if not name.endswith("_at_age"):  # A cohort needs the years before.
        assert_same(diagnostic(six.sel(year=2030)), whole.sel(year=2030))
        assert_same(diagnostic(reopened.isel(time=slice(3, 6))), whole.isel(time=slice(3, 6)))
    monkeypatch.setattr(records, "_VALUES_AT_ONCE", six.biomass.size / 2)
    assert_same(diagnostic(six).sel(year=2040), whole.sel(year=2040))


@every_diagnostic
def test_a_cell_of_a_member_is_a_result_too(results, name):
    grids, diagnostic = results("grids"), getattr(diagnostics, name)
    wet = grids.total_biomass.isel(time=0, member=0).notnull().values
    whole = diagnostic(grids)
    sea, land = (dict(zip(("lat", "lon"), np.argwhere(x)[3], strict=True)) for x in (wet, ~wet))
    assert_same(diagnostic(grids.isel(member=1, **sea)), whole.isel(member=1, **sea))
    ashore = whole.isel(land)
    ashore = ashore.to_dataarray() if isinstance(ashore, xr.Dataset) else ashore
    assert (ashore == "none" if name == "limiting_factor" else ashore.isnull()).all()


def test_each_member_has_its_own_traits(results):
    ensemble = results("ensemble")
    budget = diagnostics.carbon_budget(ensemble, summed=True).isel(time=-1, species=0)
    np.testing.assert_allclose(budget.egestion / budget.intake, [0.25, 0.35])
    eaten = (diagnostics.diet(ensemble) * ensemble.biomass / ensemble["size"]).isel(prey=0)
    killed = (ensemble.predation_mortality * ensemble.biomass).isel(species=0)
    np.testing.assert_allclose(eaten.sum(["species", "size"]), killed.sum("size"), rtol=1e-8)


@pytest.mark.parametrize("name", ["carbon_budget", "oxygen_budget", "growth_curves"])
@pytest.mark.parametrize("chosen", ["resource", ["resource", "_hidden"]])
def test_selected_species_keep_their_traits(results, name, chosen):
    result, diagnostic = results("odd"), getattr(diagnostics, name)
    assert_same(diagnostic(result.sel(species=chosen)), diagnostic(result).sel(species=chosen))


@pytest.mark.parametrize("cut", [{"species": [0, 1]}, {"species": 0}, {"size": slice(5, None)}])
def test_a_diet_needs_all_prey(six, cut):
    with pytest.raises(InputError, match="all species and sizes"):
        diagnostics.diet(six.isel(cut))


@every_diagnostic
def test_a_missing_variable_names_the_setting(six, name):
    totals = six.drop_vars([key for key in six.data_vars if "size" in six[key].dims])
    with pytest.raises(InputError, match=r"lacks .* output\.variables"):
        getattr(diagnostics, name)(totals)
    with pytest.raises(InputError, match="open_result"):
        getattr(diagnostics, name)("run.nc")


def test_area_means(results, monkeypatch):
    grid = results("grid")
    monkeypatch.setattr(records, "_VALUES_AT_ONCE", 100)
    by_area = grid.total_biomass.weighted(grid.cell_area).mean(["lat", "lon"])
    assert_same(diagnostics.area_mean(grid, "total_biomass"), by_area)
    assert_same(diagnostics.area_mean(grid, diagnostics.biomass_between(grid)), by_area)
    weight = diagnostics.adult_weight(grid)
    fish = (grid.species_biomass * grid.cell_area).fillna(0)
    assert_same(diagnostics.area_mean(grid, weight), weight.weighted(fish).mean(["lat", "lon"]))
    one = diagnostics.area_mean(grid, weight.isel(time=1, species=1))
    assert one == pytest.approx(weight.weighted(fish).mean(["lat", "lon"])[1, 1])


def test_the_summary_has_the_ends_of_the_run(six, reopened):
    text = diagnostics.summary(six)
    assert diagnostics.summary(reopened) == text
    rows = {line.split()[0]: line.split() for line in text.splitlines() if line}
    assert rows["temperature"][2:] == ["15", "19", "+4.00"]
    assert rows["oxygen"][2:] == ["21", "13.65", "-35.0%"]
    ends = six.isel(time=[0, -1]).sel(species="63g")
    activity = (ends.activity * ends.biomass).sum("size") / ends.species_biomass
    expected = np.concatenate([ends.species_biomass, diagnostics.adult_weight(ends), activity])
    shown = [float(rows["63g"][column]) for column in (1, 3, 5, 7, 9, 11)]
    assert shown == pytest.approx(expected, rel=0.005, abs=0.005)
    assert "Extinct" not in text


def test_the_summary_of_other_results(six, results):
    summary = diagnostics.summary
    assert summary(results("extinct")).endswith("of its start): 10g, 1kg, 100kg")
    assert summary(results("extinct").isel(time=-1)).endswith("Absent: 10g, 1kg, 100kg")
    assert "oxygen-limited" not in summary(results("means"))
    assert "->" not in summary(six.isel(time=3, species=1))
    assert summary(six[["oxygen"]]).splitlines()[1].endswith("-35.0%")
    cells = int(results("grid").temperature[0].count())
    assert summary(results("grids")).startswith(f"Means over {cells} cells\n\n2 scenarios")
    assert summary(results("ensemble")).splitlines()[-1].split()[:4] == (
        ["wasteful", "15.00", "->", "17.00"]
    )


def test_only_the_named_variables_are_needed():
    wanted = ["production", "reproductive_demand", "maturity"]
    result = spectrum.run(years=0, settings={"time.spinup": 0, "output.variables": wanted})
    assert diagnostics.asymptotic_weight(result).notnull().all()
