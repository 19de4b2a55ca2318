"""Diets and budgets against what the step itself recorded."""

import numpy as np
import pytest
import xarray as xr

import spectrum
from spectrum import Community, Forcing, diagnostics

RUNS = ["six", "odd", "extinct"]


@pytest.mark.parametrize("name", ["six", "odd"])
def test_what_is_eaten_is_what_dies(results, name):
    result = results(name)
    number = result.biomass / result["size"]
    eaten = (diagnostics.diet(result) * number).sum(["species", "size"]).isel(prey=slice(-1))
    killed = (result.predation_mortality * result.biomass).sum("size")
    np.testing.assert_allclose(eaten, killed, rtol=1e-8)


def test_the_resource_keeps_a_name_of_its_own(results):
    assert list(diagnostics.diet(results("odd")).prey[-3::2]) == ["resource", "the resource"]


def test_a_chain_has_whole_trophic_levels():
    species = [
        {"name": name, "asymptotic_weight": 10.0**power, "egg_weight": 10.0 ** (power - 2)}
        | {"resource_interaction": float(power == 1)}
        for name, power in (("grazer", 1), ("hunter", 3), ("top", 5))
    ]
    community = Community.from_species(species, [[0, 0, 0], [1, 0, 0], [0, 1, 0]])
    result = spectrum.run(community, years=0, settings={"time.spinup": 0})
    level = diagnostics.trophic_level(result, resource_level=1)
    for extreme in (level.min(["time", "size"]), level.max(["time", "size"])):
        np.testing.assert_allclose(extreme, [2, 3, 4])


def test_trophic_level_of_a_mixed_diet():
    species = [{"name": "prey", "asymptotic_weight": 20}, {"name": "cod", "asymptotic_weight": 2e4}]
    community = Community.from_species(species, [[0, 0], [1, 0]])
    result = spectrum.run(community, years=0, settings={"time.spinup": 5}).isel(time=0)
    meals = diagnostics.diet(result).sel(species="cod")
    share = (meals.sel(prey="prey") / meals.sum("prey")).where(result.biomass[1] > 0)
    assert share.max() > 0.01
    np.testing.assert_allclose(diagnostics.trophic_level(result)[1], 3 + share)


@pytest.mark.parametrize("name", [*RUNS, "means"])
@pytest.mark.parametrize("summed", [False, True])
def test_the_carbon_budget_closes(results, name, summed):
    budget = diagnostics.carbon_budget(results(name), summed=summed)
    spent = budget.drop_vars(["intake", "deficit"]).to_dataarray()
    assert (spent >= 0).all()
    np.testing.assert_allclose(spent.sum("variable"), budget.intake + budget.deficit, rtol=1e-9)


def test_summed_growth_and_spawn_are_the_recorded_production(six):
    budget = diagnostics.carbon_budget(six, summed=True)
    np.testing.assert_allclose(budget.growth + budget.reproduction, six.species_production)
    assert budget.growth.units == "g m-2 year-1"


@pytest.mark.parametrize("name", RUNS)
def test_demand_meets_supply_just_where_oxygen_limits(results, name):
    result = results(name)
    budget = diagnostics.oxygen_budget(result)
    limited = (diagnostics.limiting_factor(result) == "oxygen").values
    breathes = (result.factorial_scope > 1).values
    assert (limited & breathes).any()
    used = (budget.demand / budget.supply).values
    np.testing.assert_allclose(used[limited & breathes], 1, rtol=1e-9)
    assert (used[breathes] < 1 + 1e-9).all()
    assert (budget.spare.values[limited & ~breathes] < 0).all()


def test_the_oxygen_budget_is_that_of_one_fish():
    traits = {"oxygen_per_mass": 0.3, "digestion_cost": 0.2}
    changes = {"activity.mode": "energy", "traits": traits, "time.spinup": 0}
    result = spectrum.run(None, Forcing.constant(15, 14), years=0, settings=changes)
    fish = result.isel(time=0, species=-1, size=slice(5, 80))
    alone = spectrum.individual(fish["size"], 15, 14, fish.food, **traits)
    budget = diagnostics.oxygen_budget(fish)
    np.testing.assert_allclose(budget.demand, alone.oxygen_demand, rtol=1e-9)
    np.testing.assert_allclose(budget.supply, alone.oxygen_supply, rtol=1e-9)


def test_the_plane_has_the_recorded_scope_along_the_path(results):
    result = results("odd")
    plane = diagnostics.aerobic_scope(result, result.temperature, result.oxygen)
    along = np.einsum("stt->ts", plane.values)
    for index, weight in enumerate(30.0 * 7 ** np.arange(4) / 4):
        scope = result.factorial_scope.isel(species=index)
        log_scope = np.log(scope.where(scope > 0)).assign_coords(size=np.log(result["size"]))
        np.testing.assert_allclose(along[:, index], np.exp(log_scope.interp(size=np.log(weight))))


def test_limited_shares(six):
    shares = diagnostics.limited_share(six, by_species=True)
    np.testing.assert_allclose(shares.sum("factor"), 1)
    capped = six.biomass.where(six.activity_limit < six.preferred_activity, 0).sum("size")
    np.testing.assert_allclose(shares.sel(factor="oxygen"), capped / six.species_biomass)
    names = diagnostics.limiting_factor(six)
    xr.testing.assert_equal(names == "none", six.biomass == 0)
