"""CI does not pass by skipping the comparisons with other people's data."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

TESTS = """
import pytest

def test_lacks_a_package(shared):
    pytest.importorskip("no_such_package")

def test_lacks_r(shared):
    pytest.skip("needs R with mizer")

def test_of_something_else():
    pytest.skip("not on this system")
"""


@pytest.mark.parametrize(
    ("folder", "outcome"),
    [
        ("shared/reference", "1 failed, 2 skipped"),
        ("shared/renamed", "1 skipped, 2 errors"),
        ("elsewhere", "3 skipped"),
    ],
)
def test_a_skip_fails_where_the_shared_data_is_present(tmp_path, folder, outcome):
    (tmp_path / folder).mkdir(parents=True)
    shutil.copy(Path(__file__).parents[1] / "conftest.py", tmp_path)
    (tmp_path / "test_some.py").write_text(TESTS)
    own = {"CI": "1", "SPECTRUM_SHARED": "shared", "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "-q"],
        cwd=tmp_path,
        env={**os.environ, **own},
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.stdout.splitlines()[-1].startswith(f"{outcome} in "), done.stdout
