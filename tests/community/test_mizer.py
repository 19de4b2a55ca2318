"""mizer 3.2.1's North Sea model is the expected value."""

import shutil

import numpy as np
import pandas as pd
import pytest

import spectrum


@pytest.fixture(scope="module")
def folder(shared):
    return shared / "reference/mizer-north-sea"


@pytest.fixture(scope="module")
def result(folder):
    return spectrum.run_scenario(settings={"community.mizer": str(folder)})


@pytest.fixture
def export(folder, tmp_path):
    """A copy that may be changed, without the columns that a user's export lacks."""
    copy = tmp_path / "export"
    copy.mkdir()
    for name in ("species", "interaction", "effort"):
        shutil.copyfile(folder / f"{name}.csv", copy / f"{name}.csv")
    for name, columns in (
        ("fish", ["species", "w", "n_0"]),
        ("resource", ["w", "capacity", "rate", "n_0"]),
    ):
        pd.read_csv(folder / f"{name}.csv", dtype=str)[columns].to_csv(
            copy / f"{name}.csv", index=False
        )
    return copy


def expected(folder, column):
    return pd.read_csv(folder / "fish.csv")[column].to_numpy().reshape(12, 100)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ("encounter", "encounter"),
        ("feeding_level", "feeding_level"),
        ("growth", "growth"),
        ("predation_mortality", "pred_mort"),
        ("mortality", "mort"),
    ],
)
def test_rates_at_the_start(result, folder, ours, theirs):
    held = expected(folder, "n_0") > 0
    # mizer's growth in the last class of all is rounding noise.
    np.testing.assert_allclose(
        result[ours][0].values[held],
        expected(folder, theirs)[held],
        rtol=1e-8,
        atol=1e-9 * (ours == "growth"),
    )


def test_recruitment_at_the_start(result, folder):
    table = pd.read_csv(folder / "recruitment.csv")
    np.testing.assert_allclose(result.eggs[0], table.rdi, rtol=1e-8)
    np.testing.assert_allclose(result.recruits[0], table.rdd, rtol=1e-8)


@pytest.mark.parametrize("year", [1, 10, 100])
def test_densities(result, folder, year):
    np.testing.assert_allclose(
        result.density.sel(year=year), expected(folder, f"n_{year}"), rtol=1e-8
    )
    resource = pd.read_csv(folder / "resource.csv")[f"n_{year}"].astype(float)
    np.testing.assert_allclose(result.resource_density.sel(year=year), resource, rtol=1e-8)


def test_a_users_export_in_any_order_runs_the_same(export, result):
    for name in ("fish", "resource", "interaction", "effort"):
        lines = (export / f"{name}.csv").read_text().splitlines()
        (export / f"{name}.csv").write_text(
            "\r\n".join(lines[:1] + lines[:0:-1]), encoding="utf-8-sig"
        )
    again = spectrum.run(spectrum.Community.from_mizer(export), years=1)
    np.testing.assert_array_equal(again.density[1], result.density[1])
    assert again.total_biomass.units == "g"


def test_switching_on_temperature_and_oxygen_changes_nothing_at_the_baseline(folder, result):
    on = {"physiology.temperature": True, "physiology.oxygen": True}
    community, cold = (
        spectrum.Community.from_mizer(folder).with_settings(on),
        spectrum.Forcing.constant(9),
    )
    np.testing.assert_allclose(
        spectrum.run(community, cold, years=10).density[10], result.density[10], rtol=1e-9
    )
    changed = spectrum.run(
        community,
        cold.with_trend(warming=3, oxygen_loss=0.6),
        years=10,
        settings={"activity.mode": "adaptive"},
    )
    assert 0 < changed.activity_limit.sel(species="Cod")[-1, 50] < 1
    assert changed.metabolism[-1, 0, 0] > 1.2 * changed.metabolism[0, 0, 0]


def test_warming_a_model_that_ignores_temperature_is_pointed_out(folder):
    with pytest.warns(spectrum.SpectrumWarning, match="physiology.temperature"):
        spectrum.run(
            spectrum.Community.from_mizer(folder), years=1, settings={"climate.warming": 2}
        )


def test_the_shared_effort_scales_each_gears_own(folder, result):
    halved = spectrum.run(
        spectrum.Community.from_mizer(folder), years=0, settings={"fishing.effort": 0.5}
    )
    np.testing.assert_allclose(halved.fishing_mortality[0], result.fishing_mortality[0] / 2)


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("species", lambda t: t.drop(columns="gamma"), "lacks the column 'gamma'"),
        ("species", lambda t: t.assign(k=0.1), "k = 0"),
        ("species", lambda t: t.assign(pred_kernel_type="box"), "lognormal"),
        ("effort", lambda t: t[1:], "lacks the gear 'Industrial'"),
        ("fish", lambda t: t[1:], "Sprat must have a row"),
        ("fish", lambda t: t.assign(n_0=-t.n_0), "line 2: 'n_0'"),
        ("resource", lambda t: t.drop(index=5), "evenly spaced"),
    ],
)
def test_what_cannot_be_run_as_mizer_would_is_refused(export, name, change, message):
    path = export / f"{name}.csv"
    change(pd.read_csv(path)).to_csv(path, index=False)
    with pytest.raises(spectrum.InputError, match=message):
        spectrum.Community.from_mizer(export)
