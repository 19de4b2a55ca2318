"""The food web against its equations in matrix form, and against closed forms."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from spectrum.errors import InputError, SpectrumWarning
from spectrum.webs import FoodWeb, measures, niche_model, trophic_ranks

PAIR = [[0, 1], [0, 0]]
CHAIN = [[0, 1, 0], [0, 0, 1], [0, 0, 0]]
DIET = niche_model(12, 0.2, seed=3)
PLANTS = ~DIET.any(axis=1)
BIOMASS = np.random.default_rng(1).uniform(0.1, 1, 12)
WARM_RATES = dict.fromkeys(["growth", "metabolism", "attack", "handling"], "arrhenius")


@pytest.mark.parametrize("response", ["bioenergetic", "classical"])
@pytest.mark.parametrize("curve", ["gaussian", "arrhenius"])
def test_feeding_matches_the_equations_in_matrix_form(response, curve):
    crowding = np.linspace(0, 1, 12)
    web = FoodWeb(
        DIET,
        mass_ratio=10,
        response=response,
        hill_exponent=1.4,
        interference=crowding,
        **dict.fromkeys(WARM_RATES, curve),
    )
    rates = web.rates(14).fillna(0)
    attack, handling, metabolism = (rates[n].values for n in ("attack", "handling", "metabolism"))
    efficiency = np.where(PLANTS, 0.45, 0.85)
    hindrance = (1 + crowding * BIOMASS)[:, None]
    if response == "classical":
        met = attack * BIOMASS**1.4
        eaten = BIOMASS[:, None] * met / (hindrance + (met * handling).sum(1, keepdims=True))
    else:
        met = (BIOMASS * attack * handling) ** 1.4 / np.maximum(DIET.sum(1, keepdims=True), 1)
        top = (metabolism[:, None] if curve == "gaussian" else 1) / np.where(DIET, handling, 1)
        eaten = BIOMASS[:, None] * top * met / (hindrance + met.sum(1, keepdims=True)) / efficiency
    own = np.where(PLANTS, rates.growth * (1 - BIOMASS), -metabolism) * BIOMASS
    expected = own + eaten @ efficiency - eaten.sum(0)
    assert web.budget(BIOMASS, 14).change.values == pytest.approx(expected, rel=1e-12)
    moved = web.simulate(1e-8, 14, biomass=BIOMASS).biomass[-1].values - BIOMASS
    assert moved / 1e-8 == pytest.approx(expected, rel=1e-4)


def test_the_order_of_species_does_not_matter():
    order = np.random.default_rng(0).permutation(12)
    first, second = (
        FoodWeb(DIET[np.ix_(each, each)], mass_ratio=10, attack="gaussian", handling="gaussian")
        .simulate(5, biomass=BIOMASS[each])
        .biomass.values
        for each in (np.arange(12), order)
    )
    assert second == pytest.approx(first[:, order], rel=1e-6)


@pytest.mark.parametrize("method", ["RK45", "DOP853", "LSODA", "BDF", "Radau"])
def test_a_pair_settles_where_yodzis_and_innes_put_it(method):
    run = FoodWeb(PAIR, half_saturation=3, mass_ratio=16).simulate(300, method=method)
    resource = 3 / (8 - 1)
    consumer = 0.45 / (0.3141 / 2) * resource * (1 - resource)
    assert run.biomass[-1].values == pytest.approx([consumer, resource], rel=1e-5)


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"capacity": [1, 2, 3]}, [1, 2, 3]),
        ({"productivity": "system", "capacity": 6}, 2),
        ({"productivity": "competitive", "capacity": 6, "competition": 0.25}, 4),
        ({"producer_mortality": lambda biomass: 0.3 * biomass}, 0.7),
    ],
)
def test_producers_alone_reach_their_share(settings, expected):
    run = FoodWeb(np.zeros((3, 3)), **settings).simulate(100, biomass=[0.1, 0.2, 0.3])
    assert run.biomass[-1].values == pytest.approx(expected, rel=1e-6)


def test_the_producer_that_needs_least_nutrient_wins():
    halves = {"nutrients.half_saturation": [[0.1, 0.3], 0.15]}
    run = FoodWeb(np.zeros((2, 2)), productivity="nutrients", **halves).simulate()
    left = 0.1 * 0.138 / (1 - 0.138)
    assert run.nutrient[-1].values == pytest.approx([left, 4 - (4 - left) / 2], rel=1e-5)
    assert run.biomass[-1].values == pytest.approx([0.25 * (4 - left) / 0.138, 0], rel=1e-5)


@pytest.mark.parametrize("method", ["RK45", "LSODA"])
def test_starving_twins_die_on_time_and_stay_dead(method):
    web = FoodWeb(
        [[0, 0, 1], [0, 0, 1], [0, 0, 0]], consumer_mortality=lambda biomass: 0.1 * biomass
    )
    run = web.simulate(50, biomass=[1, 1, 0], method=method)
    time = np.log(1e6) / 0.4141
    assert run.extinction_time.values == pytest.approx([time, time, 0])
    expected = np.exp(-0.4141 * run.time) * (run.time < time)
    assert run.biomass[:, 0].values == pytest.approx(expected.values, rel=1e-6, abs=0)
    assert measures(run).persistence == 0


@pytest.mark.parametrize("threshold", [0, 1e-6])
@pytest.mark.parametrize("trace", [0, 1e-323])
def test_a_species_that_starts_at_nothing_stays_extinct(trace, threshold):
    run = FoodWeb(PAIR).simulate(400, biomass=[trace, 1], extinction_threshold=threshold)
    assert (run.biomass[:, 0] == 0).all()
    assert measures(run).persistence == 0.5


def test_the_end_is_recorded_and_the_result_saves(tmp_path):
    run = FoodWeb(CHAIN, productivity="nutrients").simulate(10, interval=3)
    assert list(run.time) == [0, 3, 6, 9, 10]
    assert all("units" in variable.attrs for variable in run.data_vars.values())
    run.to_netcdf(tmp_path / "web.nc")
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "web.nc"), run)


@pytest.mark.parametrize("temperature", [0, 15.2, 40])
def test_arrhenius_feeding_is_finite_and_feeds_the_consumer(temperature):
    run = FoodWeb(PAIR, mass_ratio=100, **WARM_RATES).simulate(50, temperature)
    assert np.isfinite(run.biomass).all()
    terms = FoodWeb(PAIR, **WARM_RATES).budget(1e12, 20).sel(species="1")
    assert terms.gain / terms.respiration == pytest.approx(np.exp(16.54 - 9.66))


def test_the_q10_defaults_follow_the_arrhenius_ones():
    by_q10 = FoodWeb(CHAIN, mass_ratio=10, **dict.fromkeys(WARM_RATES, "q10")).rates([18, 22])
    by_energy = FoodWeb(CHAIN, mass_ratio=10, **WARM_RATES).rates([18, 22])
    xr.testing.assert_allclose(by_q10, by_energy, rtol=3e-3)


def test_the_manual_s_gaussians_peak_at_the_temperature_free_web():
    peak = FoodWeb(CHAIN, **FoodWeb.GAUSSIAN_MANUAL).rates(25)
    xr.testing.assert_allclose(peak, FoodWeb(CHAIN).rates(25))


def test_a_uniform_size_rule_is_not_scaled_away():
    rates = FoodWeb(PAIR, wet_mass_mg=[80, 5], size_rule="maximum").rates(30)
    speed = 0.92 ** (10 * -0.25)
    assert rates.growth[1] == pytest.approx(speed)
    assert rates.metabolism[0] == pytest.approx(0.3141 / 2 * speed)


def test_the_scalings_are_by_the_smallest_producer():
    scalings = dict.fromkeys(["scale_growth", "scale_metabolism", "relative_intake"], True)
    diet = [[0, 1, 1], [0, 0, 0], [0, 0, 0]]
    rates = FoodWeb(diet, wet_mass_mg=[1, 256, 16], scale_mass=False, **scalings).rates()
    assert rates.growth.values == pytest.approx([0, 0.5, 1])
    assert rates.metabolism[0] == pytest.approx(2 * 0.3141)
    assert rates.relative_intake[0, 1] == pytest.approx(8 / 0.3141)


def test_one_flag_makes_all_consumers_vertebrates_and_a_type_has_its_own_values():
    metabolism = {"coefficient": 2, "vertebrate": {"coefficient": 3}}
    assert list(FoodWeb(CHAIN, vertebrates=True, metabolism=metabolism).rates().metabolism) == [
        3,
        3,
        2,
    ]


def test_a_table_s_columns_are_matched_to_its_rows_by_name():
    table = pd.DataFrame({"algae": [1, 0], "krill": [0, 0]}, index=["krill", "algae"])
    kinds = FoodWeb(table).rates().metabolic_type.to_series()
    assert kinds.to_dict() == {"krill": "invertebrate", "algae": "producer"}


def test_values_that_carry_names_are_matched_by_name():
    masses = pd.Series({"algae": 1, "krill": 16})
    web = FoodWeb(PAIR, names=["krill", "algae"], wet_mass_mg=masses)
    assert list(web.rates().wet_mass) == [16, 1]
    first = web.simulate(1, biomass={"algae": 0.9, "krill": 0.1}).biomass
    assert first[0].values == pytest.approx([0.1, 0.9])
    second = web.simulate(1, biomass=first[-1, ::-1]).biomass
    assert second[0].values == pytest.approx(first[-1].values)
    with pytest.raises(InputError, match="see 'krill'"):
        web.simulate(1, biomass={"algae": 1})


def test_ranks_count_cannibals_and_leave_out_prey_with_no_path():
    diet = [[0, 0, 0, 0], [1, 1, 0, 0], [0, 0, 1, 0], [0, 1, 1, 0]]
    assert list(trophic_ranks(diet)) == [1, 2.5, 1, 3]


@pytest.mark.parametrize("seed", range(5))
def test_niche_webs_have_unbroken_diets_and_the_connectance_asked_for(seed):
    diet = niche_model(25, 0.15, seed=seed)
    assert diet.mean() == pytest.approx(0.15, abs=0.01)
    assert (np.diff(diet, prepend=0) == 1).sum(axis=1).max() == 1
    assert ((trophic_ranks(diet) > 1) == diet.any(axis=1)).all()
    assert (diet == niche_model(25, 0.15, seed=seed)).all()


def test_measures_of_known_series():
    time = np.linspace(0, 8, 801)
    biomass = np.stack([1 + 0.5 * np.sin(2 * np.pi * time), 3 + 0 * time, 0 * time], axis=1)
    summary = measures(xr.Dataset({"biomass": (("time", "species"), biomass)}, {"time": time}))
    spread = 0.5 / np.sqrt(2)
    assert summary.to_pandas().to_dict() == pytest.approx(
        {
            "richness": 2,
            "persistence": 2 / 3,
            "total_biomass": 4,
            "variability": spread / 2,
            "total_variability": spread / 4,
            "evenness": 2 - 0.75 * np.log2(3),
        }
    )


def test_a_negative_curve_can_be_looked_at_but_not_run():
    web = FoodWeb(PAIR, metabolism="eppley")
    with pytest.warns(SpectrumWarning, match="negative at 0 degC"):
        assert web.rates(0).metabolism[0] == pytest.approx(-0.843, abs=1e-3)
    with pytest.raises(InputError, match="metabolism: the eppley curve goes negative at 0 degC"):
        web.simulate(1, 0)


@pytest.mark.parametrize(
    ("diet", "settings", "message"),
    [
        ([[0, 1], [1, 0]], {}, "no producer"),
        ([[0, 1, 0], [0, 0, 0]], {}, r"must be square.*\(2, 3\)"),
        ([[0, 1], [0]], {}, "regular array"),
        ([], {}, "must be square"),
        ([[0, 0.5], [0, 0]], {}, "holds 0.5"),
        ([[0, np.nan], [0, 0]], {}, "missing"),
        (pd.DataFrame(PAIR, ["cod", "kelp"], ["cod", "kelps"]), {}, "'kelp' is not both"),
        (PAIR, {"names": ["cod", "cod"]}, "2 different names"),
        (PAIR, {"vertebrates": [False, True]}, "'2' eats nothing"),
        (PAIR, {"wet_mass_mg": [1, 2, 3]}, "a list for 2 species"),
        (PAIR, {"wet_mass_mg": [1, 0]}, "must be positive"),
        (PAIR, {"wet_mass_mg": 1, "mass_ratio": 10}, "not both"),
        (PAIR, {"attack": "eppley"}, "attack has no 'eppley' curve"),
        (PAIR, {"handling": "johnson_lewin"}, "handling has no 'johnson_lewin' curve"),
        (PAIR, {"growth": {"curve": "gaussian", "widht": 3}}, "did you mean 'growth.width'"),
        (PAIR, {"metabolism.vertebrate.coeficient": 3}, "'metabolism.vertebrate.coefficient'"),
        (PAIR, {"growth.activation_energy": 0.5}, "no parameter of the 'none' curve"),
        (PAIR, {"attack.producer.coefficient": 3}, "has no attack"),
        (PAIR, {"competition": 2}, "set productivity = 'competitive'"),
        (PAIR, {"handling.coefficient": 0}, "infinite or undefined"),
        (PAIR, {"consumer_mortality": lambda biomass: -biomass}, "cannot be negative"),
    ],
)
def test_bad_input_is_explained(diet, settings, message):
    with pytest.raises(InputError, match=message):
        FoodWeb(diet, **settings).simulate(1)
