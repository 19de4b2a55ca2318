import pickle
from html.parser import HTMLParser

import numpy as np
import pytest

import spectrum
from spectrum import Community, Forcing
from spectrum.readers.grid import GridForcing
from spectrum.simulation.scenario.scenario import EXAMPLES, Scenario

MARKUP = "<img src=x> & $cod$"
OUR_TAGS = {"div", "p", "strong", "table", "thead", "tbody", "tr", "th", "td", "ul", "li"}


def shown_text(thing):
    texts, tags = [], set()
    parser = HTMLParser()
    parser.handle_data = texts.append
    parser.handle_starttag = lambda tag, _: tags.add(tag)
    parser.feed(thing._repr_html_())
    assert tags <= OUR_TAGS
    assert str(thing) == repr(thing)
    assert len(repr(thing)) < 330 and "\n" not in repr(thing)
    return texts


def test_a_community_shows_its_species_and_changes():
    species = [{"name": MARKUP, "asymptotic_weight": 800, "pcrit": 3.5}]
    community = Community.from_species(species).with_settings({"activity.mode": "energy"})
    assert {MARKUP, "200", "pcrit (kPa)", "3.5", "activity.mode"} <= set(shown_text(community))
    assert repr(community) == f"<Community: 1 species of 800 g; energy activity; {MARKUP}>"
    assert "and 460 more" in shown_text(Community.generic(500))


def test_a_community_that_cannot_run_says_why():
    community = Community.generic().with_settings({"traits.activity_cost": 50})
    assert "cannot pay for its metabolism" in " ".join(shown_text(community))


def test_a_mizer_model_stays_short(shared):
    community = Community.from_mizer(shared / "reference" / "mizer-north-sea")
    assert "Cod" in shown_text(community)
    assert len(community._repr_html_()) < 15_000
    assert community.table().attrs["units"]["max_recruitment"] == "year-1"


def test_the_table_has_the_traits_that_were_left_unset():
    table = Community.generic(2, 16, 256).table()
    assert list(table["maturation_weight"]) == pytest.approx([4, 64])
    assert list(table["background_mortality"]) == pytest.approx([0.6 / 2, 0.6 / 4])
    assert table["optimal_temperature"].isna().all()
    assert table.attrs["units"]["egg_weight"] == "g"


def test_the_table_gives_the_same_run_again(tmp_path):
    changes = {"species.10g.habitat": "0:50", "species.1kg.p50": 6.0}
    community = Community.generic(3).with_settings(changes)
    community.table().to_csv(tmp_path / "species.csv")
    again = Community.from_table(tmp_path / "species.csv")
    assert again.species[0].habitat == (0, 50)
    runs = [spectrum.run(one, years=3, settings={"time.spinup": 0}) for one in (community, again)]
    np.testing.assert_allclose(*(run.biomass for run in runs), rtol=1e-9)


def test_forcing_shows_its_years_ranges_and_trend():
    forcing = Forcing.from_arrays([1990, 2000, 2020], [8, 12.5, 9]).with_trend(warming=2)
    assert repr(forcing) == "<Forcing: 1990 to 2020; temperature 8 to 12.5 degC; with warming = 2>"
    assert {"8 to 12.5", "air saturation", "with warming = 2"} <= set(shown_text(forcing))
    assert MARKUP in shown_text(Forcing(forcing.water, notes=(MARKUP,)))


def test_a_grid_shows_its_cells():
    forcing = pickle.loads(pickle.dumps(GridForcing(EXAMPLES / "levitus_temperature.nc")))
    assert f"{len(forcing.cells)} cells of a 45 x 90 regular grid" in repr(forcing)
    assert "levitus_temperature.nc" in shown_text(forcing)


def test_a_scenario_shows_what_is_not_default():
    scenario = Scenario.load(None, {"climate.warming": 2.5, "forcing.files": [MARKUP]})
    assert {"climate.warming", "2.5", f"[{MARKUP}]"} <= set(shown_text(scenario))
    assert repr(Scenario()) == "<Scenario: the defaults>"
