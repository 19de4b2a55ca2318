import subprocess
import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest
from click.testing import CliRunner
from pictures import PLOTS, text_faults
from PIL import Image

from spectrum import InputError, diagnostics, plots
from spectrum.cli.plot import plot
from spectrum.output.files import save_result

pytestmark = pytest.mark.filterwarnings(
    "error::RuntimeWarning", "error::UserWarning", "ignore:.*has room for one scenario"
)

# The other plots look the same whatever the species are.
WITH_SPECIES = ["sheldon_spectrum", "diet", "limiting_factor", "biomass", "overview"]
CASES = {
    **dict.fromkeys(["one", "six", "extinct"], PLOTS),
    "thirty": [*WITH_SPECIES, "activity", "growth_curves", "against_control"],
    "odd": [*WITH_SPECIES, "temperature_oxygen"],
    "grids": [*WITH_SPECIES, "temperature_oxygen", "carbon_budget", "size_time", "spectrum_slope"],
    "ensemble": ["overview", "growth_curves", "forcing", "activity", "by_size"],
    "means": ["overview"],
}


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


def test_every_plot_is_looked_at():
    tested_elsewhere = {"animation", "grid_map", "members", "compare", "depth_size", "depth_time"}
    assert set(plots.__all__) - set(PLOTS) == tested_elsewhere | {"calibration", "yield_curves"}


@pytest.mark.parametrize(("case", "name"), [(c, n) for c, names in CASES.items() for n in names])
def test_no_text_is_clipped_or_overlaps(results, case, name):
    assert text_faults(PLOTS[name](results(case)).figure) == []


@pytest.mark.parametrize("name", ["overview", "oxygen_budget", "temperature_oxygen", "time_series"])
def test_a_mizer_run(mizer, name):
    figure = PLOTS[name](mizer).figure
    assert text_faults(figure) == []
    assert not any("m⁻²" in ax.get_ylabel() for ax in figure.axes)


def test_faults_are_found():
    figure, ax = plt.subplots()
    ax.set_xticks([0.5, 0.51], ["one", "other"])
    ax.set_title("wide " * 40)
    assert {fault.split(":")[0] for fault in text_faults(figure)} == {"clipped", "overlap"}


def test_overviews_of_parts_of_a_result(six, results):
    parts = {
        6: six.isel(time=-1, species=2).drop_vars("exposure"),
        3: six[["temperature", "oxygen", "total_biomass", "species_biomass"]],
        5: results("grid").isel(time=0, species=0).drop_vars("activity"),
    }
    for count, part in parts.items():
        figure = plots.overview(part)
        assert sum(bool(ax.get_title("left")) for ax in figure.axes) == count
        assert text_faults(figure) == []


def test_a_plot_draws_its_numbers_on_the_given_axes(six, reopened):
    _, ax = plt.subplots()
    assert plots.biomass(reopened, 1, 100, ax=ax) is ax
    expected = diagnostics.biomass_between(six, 1, 100, by_species=True)
    np.testing.assert_allclose([line.get_ydata() for line in ax.lines], expected.T)
    np.testing.assert_array_equal(ax.lines[0].get_xdata(), six.year)
    assert ax.get_ylabel() == "Biomass from 1 to 100 g (g m⁻²)"
    drawn = plots.activity(six, year=2010).lines[1].get_ydata()
    np.testing.assert_array_equal(drawn[:40], six.activity.sel(year=2010)[1, :40])
    assert np.isnan(drawn[-1])


@pytest.mark.parametrize("draw", [plots.biomass, plots.time_series, plots.growth_curves])
def test_a_second_plot_hides_nothing_of_the_first(six, results, draw):
    _, (left, right) = plt.subplots(1, 2, sharex=True, sharey=True)
    before = draw(six, ax=left).viewLim.frozen()
    draw(results("one"), ax=right)
    draw(results("one"), ax=left)
    assert (left.viewLim.min <= before.min).all() and (left.viewLim.max >= before.max).all()


def test_a_selection_of_a_diagnostic_is_drawn(six):
    weight = diagnostics.adult_weight(six).sel(species="63g").isel(time=slice(2, 9))
    (line,) = plots.time_series(six, weight).lines
    np.testing.assert_allclose(line.get_xydata().T, [weight.year, weight])


def test_names_stay_text(results):
    texts = plots.biomass(results("odd")).get_legend().get_texts()
    assert [text.get_text() for text in texts[:2]] == [r"$\frac$ cod_1 <b>", "_hidden"]
    assert not text_faults(plots.carbon_budget(results("odd"), r"$\frac$ cod_1 <b>").figure)


def test_scenario_against_control(six):
    control = six.isel(time=slice(4, None))
    control = control.assign(
        species_biomass=control.species_biomass * 2, biomass=control.biomass / 1.25
    )
    line = plots.against_control(six, control).lines[-1]
    np.testing.assert_array_equal(line.get_xdata(), control.year)
    np.testing.assert_allclose(line.get_ydata(), -50)
    ax = plots.against_control(six, control, "biomass", year=2020)
    np.testing.assert_allclose(ax.lines[0].get_ydata()[:30], 25)
    ax = plots.against_control(six, six.isel(time=0), "temperature")
    assert ax.lines[-1].get_ydata()[-1] == pytest.approx(4)
    assert ax.get_ylabel() == "Temperature against control (°C)"
    with pytest.raises(InputError, match="share no record"):
        plots.against_control(six.isel(time=[0, 1]), control)


def test_members_have_a_line_each(results):
    ax = plots.members(results("ensemble"))
    lines = [line.get_ydata() for line in ax.lines]
    np.testing.assert_allclose(lines, results("ensemble").total_biomass.T)
    assert text_faults(ax.figure) == []


def colour_at(ax, lon, lat):
    ax.figure.canvas.draw()
    pixels = np.asarray(ax.figure.canvas.buffer_rgba())
    x, y = ax.transData.transform((lon, lat))
    return pixels[len(pixels) - int(y), int(x)]


@pytest.mark.parametrize("kind", ["regular", "corners", "centres"])
def test_each_cell_of_a_map_is_in_its_place(results, kind):
    grid = results("grid")[["temperature"]].assign_coords(cell_area=results("grid").cell_area)
    field = grid.temperature.isel(time=-1).stack(cell=["lat", "lon"]).dropna("cell")
    if kind != "regular":
        grid = grid.stack(cell=["lat", "lon"]).reset_index("cell")
        grid = grid.assign_coords(lon=grid.lon % 360)
    if kind == "corners":
        for name, offsets in (("lat", [-2, -2, 2, 2]), ("lon", [-2, 2, 2, -2])):
            grid[f"{name}_bounds"] = ("cell", "corner"), grid[name].values[:, None] + offsets
    ax = plots.grid_map(grid, "temperature")
    assert text_faults(ax.figure) == []
    assert np.ptp(ax.get_xlim()) < 45
    for cell in (field[field.argmax("cell")], field[field.argmin("cell")]):
        expected = ax.collections[0].to_rgba(float(cell), bytes=True)
        np.testing.assert_allclose(colour_at(ax, cell.lon, cell.lat), expected, atol=1)


@pytest.mark.parametrize("case", ["one", "grid"])
def test_an_animation_is_saved(results, case, tmp_path):
    plots.animation(results(case), frames=3).save(tmp_path / "run.gif", writer="pillow", dpi=40)
    assert Image.open(tmp_path / "run.gif").n_frames == 3


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda run: plots.activity(run, year=1900), "outside the result"),
        (lambda run: plots.diet(run, "63 g"), "did you mean '63g'"),
        (lambda run: plots.by_size(run, "activty"), "did you mean 'activity'"),
        (lambda run: plots.by_size(run, "temperature"), "size dimension"),
        (lambda run: plots.by_size(run, diagnostics.diet(run)), "select one prey"),
        (lambda run: plots.size_time(run, "limiting_factor"), "category"),
        (lambda run: plots.time_series(run, "density"), "does not add up"),
        (lambda run: plots.activity(run.drop_vars("activity")), "output.variables"),
        (plots.grid_map, "on a grid"),
        (plots.members, "member dimension"),
    ],
)
def test_a_mistake_is_named(six, draw, message):
    with pytest.raises(InputError, match=message):
        draw(six)


def test_the_command(six, tmp_path):
    saved = tmp_path / "run.nc"
    save_result(six, saved)

    def invoke(*arguments):
        return CliRunner().invoke(plot, list(map(str, arguments)), catch_exceptions=False)

    assert diagnostics.summary(six) in invoke(saved).output
    assert Image.open(tmp_path / "run.png").width > 1000
    assert invoke(saved, "-o", tmp_path / "run.pdf", "-q").output == ""
    assert (tmp_path / "run.pdf").read_bytes().startswith(b"%PDF")
    with pytest.raises(InputError, match=r"must end in \.png"):
        invoke(saved, "-o", saved)
    with pytest.raises(InputError, match="not a netCDF file"):
        invoke(tmp_path / "run.png")
    with pytest.raises(InputError, match="would overwrite"):
        invoke(saved.rename(tmp_path / "result.png"), "-o", tmp_path / "result.png")


def test_the_overview_of_a_place_loads_nothing_heavy(reopened, tmp_path):
    script = (
        "import sys; from spectrum.cli.plot import plot;"
        "plot.main(sys.argv[1:], standalone_mode=False);"
        "print({'cmocean', 'matplotlib.pyplot'} & set(sys.modules))"
    )
    arguments = [reopened.encoding["source"], "-q", "-o", tmp_path / "page.png"]
    done = subprocess.run(
        [sys.executable, "-c", script, *arguments], capture_output=True, text=True
    )
    assert done.stdout.strip() == "set()", done.stderr
