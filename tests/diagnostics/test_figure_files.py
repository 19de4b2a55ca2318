"""A figure shows names in any script, and replaces no picture of the user's."""

import shutil

import matplotlib as mpl
import matplotlib.pyplot as plt
import pytest
from click.testing import CliRunner
from fontTools.ttLib import TTFont
from matplotlib import font_manager
from pictures import text_faults

from spectrum import SpectrumWarning, diagnostics, plots
from spectrum.cli.plot import plot
from spectrum.plots import fonts

NAMES = ["鳕鱼", "대구", "ปลาทู"]


@pytest.fixture
def named(results, monkeypatch):
    """A result with Chinese, Korean and Thai names, where only matplotlib's own fonts exist."""
    own = [x for x in font_manager.fontManager.ttflist if x.fname.startswith(mpl.get_data_path())]
    monkeypatch.setattr(font_manager.fontManager, "ttflist", own)
    fonts._family_with.cache_clear()
    yield results("extinct").isel(time=[0, 1]).assign_coords(species=NAMES)
    fonts._family_with.cache_clear()
    plt.close("all")


@pytest.mark.filterwarnings("error::UserWarning")
def test_an_installed_font_fills_in(named, tmp_path):
    font = TTFont(font_manager.findfont("DejaVu Sans Mono"))
    for table in font["cmap"].tables:
        if table.isUnicode():
            table.cmap.update(dict.fromkeys(map(ord, "".join(NAMES)), "A"))
    for record in font["name"].names:
        record.string = "Made Up" if record.nameID in (1, 4, 6, 16) else record.string
    font.save(tmp_path / "made-up.ttf")
    font_manager.fontManager.addfont(tmp_path / "made-up.ttf")
    # matplotlib warns of each letter that it draws as a box.
    for ax in (
        plots.biomass(named),
        plots.limiting_factor(named),
        plots.size_time(named, species="대구"),
    ):
        ax.figure.savefig(tmp_path / "figure.png")


@pytest.mark.filterwarnings("ignore:Glyph")
def test_without_one_there_is_a_warning(named):
    with pytest.warns(SpectrumWarning, match="no font that matplotlib knows") as caught:
        plots.biomass(named)
    assert "'鳕鱼'" in str(caught[0].message)


def test_wide_letters_keep_the_summary_in_line(named):
    lines = diagnostics.summary(named[["species_biomass"]]).splitlines()
    chinese, korean, thai = (len(line) for line in lines[-3:])
    assert chinese + 2 == korean + 2 == len(lines[-4]) == thai - 1  # One Thai letter is a mark.


def test_the_warnings_of_a_run_are_on_its_overview(six):
    figure = plots.overview(six.assign_attrs(warnings="the spin-up killed $10g$ " * 12))
    assert figure.texts[0].get_text().startswith("Warning: the spin-up killed $10g$")
    assert text_faults(figure) == []
    plt.close(figure)
    figure = plots.overview(six.assign_attrs(warnings="\n".join("abcde")))
    assert "Warning: c\nand 2 more" in figure.texts[0].get_text()
    plt.close(figure)


@pytest.mark.parametrize("theirs", ["picture", "text", "folder"])
def test_only_our_own_figure_is_replaced(six, tmp_path, theirs):
    six[["total_biomass"]].to_netcdf(tmp_path / "run.nc")
    usual = tmp_path / "run.png"
    if theirs == "picture":
        shutil.copy(f"{mpl.get_data_path()}/images/home.png", usual)
    else:
        usual.write_text("mine") if theirs == "text" else usual.mkdir()
    before = usual.stat().st_mtime_ns
    for _ in range(2):
        with pytest.warns(SpectrumWarning, match=r"is kept; the new one is .*run\.overview\.png"):
            CliRunner().invoke(plot, [str(tmp_path / "run.nc")], catch_exceptions=False)
    assert usual.stat().st_mtime_ns == before
    assert {path.name for path in tmp_path.iterdir()} == {"run.nc", "run.png", "run.overview.png"}
