from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

NOTEBOOKS = sorted((Path(__file__).parents[2] / "experiments" / "notebooks").glob("*.ipynb"))


def execute(notebook, folder, monkeypatch):
    # The kernel then draws inline, as a user's does.
    monkeypatch.delenv("MPLBACKEND", raising=False)
    NotebookClient(notebook, timeout=900, resources={"metadata": {"path": folder}}).execute()
    return [output for cell in notebook.cells for output in cell.get("outputs", ())]


def test_there_are_five():
    assert len(NOTEBOOKS) == 5


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_runs_without_warnings(path, tmp_path, monkeypatch):
    notebook = nbformat.read(path, as_version=4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    outputs = execute(notebook, tmp_path, monkeypatch)
    drawing = [cell for cell in notebook.cells if cell.source.endswith(";")]
    assert len(drawing) >= 3
    for cell in drawing:
        assert any("image/png" in output.get("data", {}) for output in cell.outputs), cell.source
    assert not [output.text for output in outputs if "Warning" in output.get("text", "")]


def test_a_run_shows_its_progress_unasked(tmp_path, monkeypatch):
    code = (
        "import spectrum, spectrum.simulation.notes.progress as progress\n"
        "progress._NOTEBOOK_DELAY = 0\n"
        "spectrum.run(years=7, settings={'time.spinup': 0});"
    )
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)])
    assert "/7 years" in str(execute(notebook, tmp_path, monkeypatch))
