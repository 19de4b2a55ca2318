"""mizer itself as the expected value, where R has mizer."""

import mizer_peer
import pytest

import spectrum

OWN = """suppressMessages(newMultispeciesParams(no_w = 70, initial_effort = 0.3, data.frame(
  species = c("a", "b", "c"), w_max = c(50, 1000, 20000), w_min = c(1e-3, 3e-3, 0.5),
  beta = c(100, 300, 50),
  sigma = c(1, 1.3, 2), R_max = c(Inf, 1e9, 1e6), interaction_resource = c(1, 0.7, 0.5))))"""


@pytest.fixture(scope="module")
def mizer():
    if not mizer_peer.installed():
        pytest.skip("needs R with mizer")
    with mizer_peer.Mizer() as session:
        yield session


@pytest.mark.parametrize("model", ["NS_params", OWN], ids=["NS_params", "own eggs and no R_max"])
def test_a_saved_model_runs_as_in_mizer(mizer, model, tmp_path):
    mizer(f"p <- {model}")
    result = spectrum.run(spectrum.Community.from_mizer(mizer.save("p", tmp_path)), years=10)
    theirs = mizer.density("p", 10, direct=True)
    assert (
        mizer_peer.largest_difference(result.density[-1].values, theirs, result["size"].values)
        < 1e-8
    )
