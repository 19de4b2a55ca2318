"""The scripts of the three questions run, on one member each."""

import evenness
import indirect_effects
import numpy as np
import pandas as pd
import pytest
import stability

import spectrum


def members_of(script, folder):
    script.main(["--out", str(folder), "--members", "1"])
    assert (folder / f"{script.__name__}.png").stat().st_size
    return pd.read_csv(folder / f"{script.__name__}_members.csv")


@pytest.mark.filterwarnings("ignore:the equilibrium is unstable")
def test_stability_is_that_of_the_public_solver(tmp_path):
    table = members_of(stability, tmp_path)
    row = table.query("resolution == 'standard' and exposure == 0.2 and rate == 1")
    row = row[row.climate == "+6 °C"].iloc[0]
    settings = {"time.scheme": "second_order", "climate.warming": 6}
    found = spectrum.steady_state(stability.ensemble.member(1, 0)[0], settings=settings)
    assert row.biomass == pytest.approx(found.total_biomass.item(), rel=1e-6)
    assert row.recovery == pytest.approx(-found.eigenvalue_real[0].item(), rel=1e-3)


def test_direct_and_indirect_effects_add_up(tmp_path):
    table = members_of(indirect_effects, tmp_path)
    np.testing.assert_allclose(table.direct + table.indirect, table.total, atol=1e-3)


def test_even_and_dominated_communities_have_equal_biomass(tmp_path):
    table = members_of(evenness, tmp_path)
    np.testing.assert_allclose(table.biomass, evenness.TOTAL_BIOMASS, rtol=0.01)
    assert (
        table.query("kind == 'even'").evenness.min() > table.query("kind != 'even'").evenness.max()
    )
