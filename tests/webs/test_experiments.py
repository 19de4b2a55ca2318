"""Each script draws its figures, and the tables beside them hold the sources' numbers."""

import importlib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def tables(tmp_path, monkeypatch):
    """Runs a script, and returns the table of each of its figures."""
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "experiments")

    def run(script, *options):
        importlib.import_module(script).main(["--out", str(tmp_path / "new"), *options])
        figures = sorted((tmp_path / "new").glob("*.png"))
        return {png.stem: pd.read_csv(png.with_suffix(".csv")) for png in figures}

    return run


def test_vasseur_mccann(tables):
    hopf, feasibility, regions, densities, times = tables("vasseur_mccann_2005").values()
    for surface, name, scope in (
        (hopf, "hopf", 4.1 / 8.7),
        (feasibility, "feasibility", 4.1 / 2.3),
    ):
        unmoved = surface.query("temperature == 20 or consumer_thermal_impact == 0")
        assert unmoved.query("consumer == 'vertebrate'")[name].values == pytest.approx(scope)
    assert (regions.hopf < regions.feasibility).all()
    cycling = densities.dropna(subset="period")
    assert (cycling.inverse_enrichment.max(), cycling.temperature.min()) == (0.9, 20)
    assert (times.return_time.notna() == times.regime.isin(["node", "focus"])).all()


def test_osmond(tables):
    *measures, feeding = tables("osmond_2017").values()
    assert len(measures) == 3
    for table in measures:
        assert table.query("temperature == 15").biomass_ratio.values == pytest.approx(0.3)
    plain = feeding.query("size_rule == 'none'")
    expected = -0.65 / (8.62e-5 * (plain.temperature.values + 273.15))
    assert plain.log_attack_over_prefactor.values == pytest.approx(expected)


def test_food_web(tables):
    persistence, rules, curves = tables("food_web", "--webs", "2").values()
    assert rules.rule.nunique() == curves.curve.nunique() == 6
    at_reference = persistence.query("temperature == 20").set_index("treatment").total_biomass
    assert list(at_reference["Arrhenius rates"]) == list(at_reference["with the aquatic size rule"])


def test_neubauer_andersen(tables):
    figures = tables("neubauer_andersen")
    peaks = figures["supply_domes"].query("temperature == optimal_temperature")
    assert len(peaks) == 9
    assert peaks.over_supply_coefficient.values == pytest.approx(np.exp(-peaks.dome_shape.values))
    # With the paper's traits, f = 1/2 and P = (0.6 x 5/2 - 2 x 0.3) w^0.75 for an unlimited fish.
    fish = figures["paper_responses"].query("varied == 'weight' and temperature == 15")
    assert fish.production.values == pytest.approx(0.9 * fish.weight.values**0.75, rel=1e-5)
