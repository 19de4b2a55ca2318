"""The scripts of the three questions run, on one member each."""

import evenness
import indirect_effects
import numpy as np
import pandas as pd
import pytest
import stability
from scipy.stats import entropy

import spectrum
from spectrum.diagnostics import biomass_between

SECOND_ORDER = {"time.scheme": "second_order"}


def members_of(script, folder):
    script.main(["--out", str(folder), "--members", "1"])
    assert (folder / f"{script.__name__}.png").stat().st_size
    return pd.read_csv(folder / f"{script.__name__}_members.csv")


@pytest.mark.filterwarnings("ignore:the equilibrium is unstable")
def test_stability_is_that_of_the_public_solver(tmp_path):
    table = members_of(stability, tmp_path)
    row = table.query("resolution == 'standard' and exposure == 0.2 and rate == 1")
    row = row[row.climate == "+6 °C"].iloc[0]
    settings = {**SECOND_ORDER, "climate.warming": 6}
    found = spectrum.steady_state(stability.ensemble.member(1, 0)[0], settings=settings)
    assert row.biomass == pytest.approx(found.total_biomass.item(), rel=1e-6)
    assert row.recovery == pytest.approx(-found.eigenvalue_real[0].item(), rel=1e-3)


@pytest.mark.filterwarnings("ignore:the equilibrium is unstable")
def test_effects_by_weight_are_those_between_two_equilibria(tmp_path):
    table = members_of(indirect_effects, tmp_path)
    rows = table.query("resolution == 'standard' and quantity == 'biomass' and climate == '+6 °C'")
    rows = rows.set_index("smallest")
    community = indirect_effects.ensemble.member(1, 0)[0]
    before, after = (
        spectrum.steady_state(community, settings={**SECOND_ORDER, "climate.warming": warming})
        for warming in (0, 6)
    )
    for smallest, largest in ((0, np.inf), (1, 10), (100, 1000)):
        then, now = (biomass_between(x, smallest, largest).item() for x in (before, after))
        assert rows.total[smallest] == pytest.approx(100 * (now / then - 1), abs=0.01)
    # The page's finding: fish would gain from mild warming, but for their predators.
    mild = table.query("resolution == 'standard' and quantity == 'biomass' and smallest == 0").iloc[
        0
    ]
    assert mild.climate.startswith("+3") and mild.direct > 0 > mild.total


@pytest.mark.filterwarnings("ignore:the equilibrium is unstable")
def test_a_dominated_community_is_what_the_public_solver_finds(tmp_path):
    row = members_of(evenness, tmp_path).query("resolution == 'standard' and kind == 'dominated'")
    row = row.iloc[0]
    shares = evenness.shares_of(1, row.member)[1]["dominated"]
    drawn = evenness.ensemble.member(1, row.member)[0]
    community, _ = evenness.with_biomass(drawn, SECOND_ORDER, 10 * shares)
    change = {"climate.warming": 3, "climate.oxygen_loss": 0.1}
    before, after = (
        spectrum.steady_state(community, settings={**SECOND_ORDER, **climate})
        for climate in ({}, change)
    )
    then, now = (state.species_biomass.values[0] for state in (before, after))
    np.testing.assert_allclose(then, 10 * shares, rtol=0.01)
    assert row.evenness == pytest.approx(entropy(then, base=len(then)), rel=0.01)
    assert row.climate_shift == pytest.approx(np.abs(now - then).sum() / then.sum(), rel=1e-3)
