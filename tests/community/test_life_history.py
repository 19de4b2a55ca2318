"""Species that are given by their lengths."""

import numpy as np
import pytest

from spectrum import Community, InputError, SpectrumWarning

pytestmark = pytest.mark.filterwarnings("error::spectrum.SpectrumWarning")


@pytest.fixture
def read(tmp_path):
    def community(text):
        (tmp_path / "species.csv").write_text(text, encoding="utf-8")
        return Community.from_table(tmp_path / "species.csv")

    return community


def test_lengths_give_weights(read):
    table = read("species,l_max,a,b,l_mat\nsprat,15,0.01,3,10\ncod,120,0.01,3,50\n").table()
    assert list(table.asymptotic_weight) == pytest.approx([33.75, 17280])
    assert list(table.maturation_weight) == pytest.approx([10, 1250])
    assert table.growth_coefficient.isna().all()


@pytest.mark.parametrize(
    "text",
    [
        "Species,Loo,K,to,a,b,Lm\ncod,100,0.2,-0.5,0.008,3.1,50",
        "species,L∞ (mm),K (1/yr),t0 (years),a,b,Lm (mm)\ncod,1000,0.2,-0.5,0.008,3.1,500",
        "species,l_inf,k_vb,t0,a,b,l_mat\ncod,100,0.2,-0.5,0.008,3.1,50",
        f"species,Linf,K,t0,a,b,tm\ncod,100,0.2,-0.5,0.008,3.1,{np.log(2) / 0.2 - 0.5}",
        f"species,Linf,Lm,t0,a,b,age_mat\ncod,100,50,-0.5,0.008,3.1,{np.log(2) / 0.2 - 0.5}",
        f"species,Linf,Winfinity,K,t0,b,Lm\ncod,100,{0.008 * 100**3.1},0.2,-0.5,3.1,50",
    ],
)
def test_each_spelling_gives_the_same_curve(read, text):
    (cod,) = read(text).species
    ages = np.array([1.0, 4.0, 12.0])
    expected = 0.008 * (100 * (1 - np.exp(-0.2 * (ages + 0.5)))) ** 3.1
    assert cod.growth_curve().weight(ages) == pytest.approx(expected)
    assert cod.mature_from() == pytest.approx(0.008 * 50**3.1)


@pytest.mark.parametrize(
    "text", ["name,w_max,k,ks\ncod,9000,0,4", "name,max_weight,K\ncod,9000,1.1"]
)
def test_another_k_is_no_growth_coefficient(read, text):
    with pytest.warns(SpectrumWarning, match="not used as traits: '[kK]'"):
        assert read(text).species[0].growth_curve() is None


def test_the_weight_follows_a_change_of_length_and_the_reverse(read):
    sea = read("species,Linf,Lm\ncod,100,50")
    assert (
        sea.with_settings({"traits.length_coefficient": 0.02}).species[0].asymptotic_weight == 2e4
    )
    assert sea.with_settings({"traits.asymptotic_length": 200}).species[0].asymptotic_weight == 8e4
    assert sea.with_settings(
        {"traits.asymptotic_weight": 8e4}
    ).table().asymptotic_length.item() == (pytest.approx(200))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("species,Linf,Lm\ncod,100,120", r"line 2: cod: maturation_length \(120\) must .*'Lm'"),
        ("species,Linf,K\ncod,100,-0.2", r"line 2: cod.growth_coefficient = -0.2.*column 'K'"),
        ("species,Linf,a,b\ncod,100,1e-5,2.9", r"line 2: .* must be for g and cm \(column 'a'\)"),
        ("species,Linf,a,b\ncod,100,3,0.01", r"line 2: cod.length_exponent = 0.01.*column 'b'"),
        ("species,Linf,K,t0\ncod,100,0.5,-9", r"line 2: .*nearly grown.*column 't0'"),
        ("species,Linf,K,t0,tm\ncod,100,0.5,2,1", "line 2: .*must be below maturation_age"),
        ("species,Linf (kg)\ncod,100", "'Linf' is in 'kg', which cannot be turned into cm"),
    ],
)
def test_an_impossible_curve_names_its_cell(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)
