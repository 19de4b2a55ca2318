"""The diagnostics that mizer has too, on the starting state of its North Sea model."""

import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

from spectrum import diagnostics

SCRIPT = """
if (!requireNamespace("mizer", quietly = TRUE)) quit(status = 77)
library(mizer)
from <- function(name, ...) read.csv(file.path(commandArgs(TRUE)[1], name), ...)
save <- function(values, name) write.csv(as.vector(unlist(values)), name, row.names = FALSE)
species <- from("species.csv")
resource <- from("resource.csv")
model <- newMultispeciesParams(
    species, as.matrix(from("interaction.csv", row.names = 1)), min_w_pp = resource$w[1] * 1.001)
model <- setPredKernel(model, pred_kernel = getPredKernel(model))
initialN(model)[] <- matrix(from("fish.csv")$n_0, nrow(species), byrow = TRUE)
initialNResource(model)[] <- resource$n_0
run <- project(model, t_max = 0.1, t_save = 0.1, progress_bar = FALSE)
edge <- w(model)
save(edge, "weights")
save(getDiet(model, proportion = TRUE)[, , 1:13], "diet")
save(getBiomass(run, min_w = edge[40], max_w = edge[70] * 0.9999)[1, ], "biomass")
save(getMeanWeight(run, min_w = edge[40])[1], "mean")
save(getCommunitySlope(run, min_w = edge[40], max_w = edge[90] * 0.9999)$slope[1], "slope")
save(getProportionOfLargeFish(run, min_w = edge[40], threshold_w = edge[75] * 0.9999)[1], "large")
save(getGrowthCurves(model, max_age = 20), "growth")
"""


@pytest.fixture(scope="module")
def theirs(shared, tmp_path_factory):
    if not shutil.which("Rscript"):
        pytest.skip("needs R with mizer")
    folder = tmp_path_factory.mktemp("mizer")
    (folder / "script.R").write_text(SCRIPT)
    arguments = ["Rscript", "script.R", shared / "reference" / "mizer-north-sea"]
    done = subprocess.run(arguments, cwd=folder, capture_output=True, text=True, check=False)
    if done.returncode == 77:
        pytest.skip("needs R with mizer")
    assert done.returncode == 0, done.stderr
    return lambda name: pd.read_csv(folder / name)["x"].to_numpy()


@pytest.fixture(scope="module")
def start(mizer, theirs):
    np.testing.assert_allclose(mizer["size"], theirs("weights"), rtol=1e-9)
    return mizer.isel(time=0)


def test_integrals_over_size(start, theirs):
    edge = start["size"].values
    for name, ours in {
        "biomass": diagnostics.biomass_between(start, edge[39], edge[69], by_species=True),
        "mean": diagnostics.mean_weight(start, edge[39]),
        "large": diagnostics.large_fish_indicator(start, edge[74], smallest=edge[39]),
        # mizer fits biomass per gram, where the Sheldon spectrum is per decade.
        "slope": diagnostics.spectrum_slope(start, edge[39], edge[89]) - 1,
    }.items():
        np.testing.assert_allclose(ours, theirs(name), rtol=1e-9, err_msg=name)


def test_diet(start, theirs):
    fish = (start.biomass > 0).values
    ours = (diagnostics.diet(start) / start.intake).values
    expected = theirs("diet").reshape(ours.shape, order="F")
    np.testing.assert_allclose(ours[fish], expected[fish], atol=1e-9)


def test_growth(start, theirs, shared):
    expected = theirs("growth").reshape(12, -1, order="F")
    ours = diagnostics.growth_curves(start, np.linspace(0, 20, expected.shape[1])).values
    largest = pd.read_csv(shared / "reference/mizer-north-sea/species.csv")["w_max"].to_numpy()
    np.testing.assert_allclose(diagnostics.asymptotic_weight(start), largest, rtol=1e-9)
    # The two differ by design in the class that holds the asymptotic weight.
    below = expected < 0.8 * largest[:, None]
    np.testing.assert_allclose(ours[below], expected[below], rtol=1e-3)
