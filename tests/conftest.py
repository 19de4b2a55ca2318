import os
import subprocess
import sys
from pathlib import Path

import pytest

os.environ.setdefault("MPLBACKEND", "Agg")


@pytest.fixture(scope="session")
def shared():
    """The folder of other people's data and results, which is no part of the project."""
    folder = Path(os.environ.get("SPECTRUM_SHARED", Path(__file__).parents[2] / "shared"))
    if not (folder / "reference").is_dir():
        pytest.skip("needs the shared data: put it in ../shared or set SPECTRUM_SHARED")
    return folder.resolve()


@pytest.fixture
def command(tmp_path):
    """Runs `spectrum ARGUMENTS` as a process in a scratch folder."""

    def run(*arguments):
        return subprocess.run(
            [sys.executable, "-m", "spectrum", *map(str, arguments)],
            cwd=tmp_path,
            capture_output=True,
            text=True,
            check=False,
        )

    return run
