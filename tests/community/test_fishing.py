"""Gears, and tables of F and effort. The expected values are the curves' own definitions."""

import numpy as np
import pytest

import spectrum
from spectrum import Community, InputError, SpectrumWarning
from spectrum.simulation.model import Model

pytestmark = pytest.mark.filterwarnings("error::spectrum.SpectrumWarning")

SEA = Community.from_species(
    [
        {"name": "N.pout", "asymptotic_length": 20},
        {
            "name": "cod",
            "asymptotic_length": 120,
            "length_coefficient": 0.005,
            "length_exponent": 3.2,
        },
    ]
).with_settings({"sizes.per_decade": 60})


def mortality(community, lengths, year=2000.0, species=1):
    """F at `lengths` (cm), from the arrays that the engine steps."""
    model, fish = Model(community), community.species[species]
    effort = model.effort(np.array([year]), instant=True)[0]
    by_class = np.tensordot(effort, model.engine.blueprint.selectivity, 1)[species]
    weights = fish.length_coefficient * np.array(lengths, dtype=float) ** fish.length_exponent
    return np.interp(weights, model.grid.weight[model.grid.fish], by_class)


def table(tmp_path, text):
    (tmp_path / "table.csv").write_text(text)
    return tmp_path / "table.csv"


@pytest.mark.parametrize(
    "settings",
    [
        {"fishing.gears.trawl": {"l50": 40, "l25": 35}},
        {"fishing.gears.trawl": {"l50": 40, "selection_range": 10}},
        {"species.cod": {"l50": 40, "l25": 35}},
        {"fishing.gears.trawl": {"l50": 9, "by_species": {"cod": {"l50": 40, "l25": 35}}}},
    ],
)
def test_a_logistic_gear_has_its_quartiles(settings):
    fished = SEA.with_settings({**settings, "fishing.effort": 2})
    assert mortality(fished, [35, 40, 45, 110]) == pytest.approx([0.5, 1, 1.5, 2], abs=2e-3)


def test_a_dome_falls_again_and_a_lone_l50_is_a_knife_edge():
    net = {"effort": 1, "l50": 20, "l25": 19, "l50_right": 70, "l25_right": 75}
    fished = SEA.with_settings({"fishing.gears.net": net})
    assert mortality(fished, [20, 35, 70, 75]) == pytest.approx([0.5, 1, 0.5, 0.25], abs=2e-3)
    edge = SEA.with_settings({"fishing.gears.net": {"effort": 1, "l50": 40}})
    assert list(mortality(edge, [38, 41])) == [0, 1]


def test_the_gears_of_a_species_add_up_and_share_its_f(tmp_path):
    gears = "gear,species,q,L50 (mm)\ntrawl,cod,3,300\ntrawl,N pout,1,100\nline,Cod,1,600\n"
    fished = SEA.with_fishing(gears=table(tmp_path, gears)).with_settings({"fishing.effort": 0.1})
    assert mortality(fished, [20, 40, 80]) == pytest.approx([0, 0.3, 0.4])
    given = fished.with_settings({"fishing.mortality.cod": 8})
    assert mortality(given, [20, 40, 80]) == pytest.approx([0, 0.6, 0.8])
    assert mortality(given, [15], species=0) == pytest.approx([0.1])


@pytest.mark.parametrize(
    "text",
    [
        "year,cod,N.pout\n1990,0.2,1\n1991,0.4,0.5\n",
        "Year;F_Cod;F_N.pout\n1991;0,4;0,5\n1990;0,2;1\n",
        '"","N.pout","cod"\n"1990",1,0.2\n"1991",0.5,0.4\n',
        "species,1990,1991\ncod,0.2,0.4\nN.pout,1,0.5\n",
        "species,year,f_per_yr,ssb_t\ncod,1990,.2,9\ncod,1991,.4,9\nN.pout,1990,1,9\nN.pout,1991,.5,9\n",
    ],
)
def test_f_is_read_from_any_layout_and_holds_through_its_year(tmp_path, text):
    fished = SEA.with_settings({"traits.catchability": 7}).with_fishing(table(tmp_path, text))
    cod = [mortality(fished, [100], year)[0] for year in (1980, 1990, 1990.9, 1991, 2020)]
    assert cod == pytest.approx([0.2, 0.2, 0.2, 0.4, 0.4])
    assert mortality(fished, [19], 1991.5, species=0) == pytest.approx([0.5])


@pytest.mark.parametrize(
    "text",
    ["year,Trawl\n1990,10\n1991,30\n", "fleet,year,effort (days)\ntrawl,1990,10\ntrawl,1991,30"],
)
def test_effort_by_gear_is_multiplied_by_catchability(tmp_path, text):
    fished = SEA.with_settings({"traits.gear": "trawl", "traits.catchability": 0.01})
    assert mortality(fished.with_fishing(table(tmp_path, text)), [100], 1991) == pytest.approx(
        [0.3]
    )


def test_a_run_feels_the_table(tmp_path):
    sea = Community.generic(2, 30, 3000).with_fishing(table(tmp_path, "year,F\n2000,0.1\n2001,0.3"))
    result = spectrum.run(sea, years=1)
    assert result.fishing_mortality.max("size").values.tolist() == [[0.1, 0.1], [0.3, 0.3]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,cod\n1990,0.2\n", "no F for 'N.pout'"),
        ("year,cod,N.pout,remarks\n1990,0.2,1,provisional\n", "'remarks' has no numbers"),
        ("year,cod,N.pout\n1990,0.2,1\n1991,,1\n", "lacks the F of cod at 1"),
    ],
)
def test_what_a_table_leaves_open_is_said(tmp_path, text, message):
    with pytest.warns(SpectrumWarning, match=message):
        SEA.with_fishing(table(tmp_path, text))


@pytest.mark.parametrize(
    ("kind", "text", "message"),
    [
        ("effort", "year,codd\n1990,1\n", "'codd' is no species or gear; did you mean 'cod'"),
        ("effort", "species,year,F\nling,1990,1\n", "line 2: unknown species 'ling'"),
        ("effort", "year,cod\n1990,1\n1991,-999\n", "line 3: -999 in column 'cod' is negative"),
        ("effort", "year,cod\n1990,45\n", "line 2: 45 in column 'cod' is too high"),
        ("effort", "year,cod (t)\n1990,1\n", "'cod' is in 't'"),
        ("effort", "species,year,F\ncod,1990,1\ncod,1990,2\n", "line 3: 2 .* second for cod"),
        ("gears", "gear,l50,l25\ntrawl,30,35\n", r"line 2: trawl: l25 \(35\) must be below l50"),
        ("gears", "gear,species,l50\ntrawl,ling,30\n", "line 2: unknown species 'ling'"),
        ("gears", "gear,l50 (kg)\ntrawl,30\n", "'l50' is in 'kg'"),
    ],
)
def test_a_bad_cell_is_named(tmp_path, kind, text, message):
    with pytest.raises(InputError, match=message):
        SEA.with_fishing(**{kind: table(tmp_path, text)})
