import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

os.environ.setdefault("MPLBACKEND", "Agg")

SHARED = Path(os.environ.get("SPECTRUM_SHARED", Path(__file__).parents[2] / "shared"))
OPTIONAL_PROGRAMS = re.compile(r"\b(R|Rscript|cdo)\b")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    """In CI, a test of the shared data may skip only for want of that folder, R or cdo."""
    report = yield
    strict = os.environ.get("CI") and SHARED.is_dir()
    if strict and report.skipped and not hasattr(report, "wasxfail"):
        reason = report.longrepr[2]
        of_shared = "shared" in item.fixturenames or "shared" in reason
        if of_shared and not OPTIONAL_PROGRAMS.search(reason):
            report.outcome, report.longrepr = "failed", f"{SHARED} is there, and yet: {reason}"
    return report


@pytest.fixture(scope="session")
def shared():
    """The folder of other people's data and results, which is no part of the project."""
    if not (SHARED / "reference").is_dir():
        pytest.skip("needs the shared data: put it in ../shared or set SPECTRUM_SHARED")
    return SHARED.resolve()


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
