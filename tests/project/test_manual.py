"""The manual's code runs, its links lead somewhere, and its generated pages are current."""

import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

import spectrum

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    """The README's two set-up commands are left to `.ci/run`."""
    found = re.findall(
        r"^```(sh|python)\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE
    )
    return [(language, code) for language, code in found if not code.startswith("python3 -m venv")]


@pytest.mark.filterwarnings("ignore::spectrum.SpectrumWarning")
@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name
)
def test_every_block_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    for folder in ("data", "experiments", "tests"):
        (tmp_path / folder).symlink_to(ROOT / folder)
    names = {"__name__": "__main__"}
    for language, code in blocks(page):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
        else:
            done = subprocess.run(
                ["bash", "-ec", code], capture_output=True, text=True, check=False
            )
            assert done.returncode == 0, code + done.stderr


def anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(
        r"^```.*?^```|^    .*?$",
        "",
        page.read_text(encoding="utf-8"),
        flags=re.DOTALL | re.MULTILINE,
    )
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", prose):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists() and (not anchor or anchor in anchors(target)), link


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    assert [page.name for page in PAGES[2:] if f"docs/{page.name}" not in readme] == []


def test_the_generated_pages_are_current():
    for name, page in runpy.run_path(str(ROOT / "docs/make_reference.py"))["PAGES"].items():
        assert (ROOT / "docs" / name).read_text(encoding="utf-8") == page(), (
            "run docs/make_reference.py"
        )


def test_the_api_lists_what_the_manual_teaches():
    public = runpy.run_path(str(ROOT / "docs/make_reference.py"))["public"]
    listed = {name for name, _ in public()} | {"spectrum.__version__"}
    listed |= {name.rsplit(".", parts)[0] for name in listed for parts in (1, 2)}
    text = "\n".join(page.read_text(encoding="utf-8") for page in PAGES)
    taught = set(re.findall(r"(?<![\w/.-])spectrum(?:\.\w+)+", text))
    for module, names in re.findall(r"^from (spectrum[\w.]*) import (.*)", text, re.MULTILINE):
        taught |= {f"{module}.{name.strip()}" for name in names.split(",")}
    assert taught - listed == set()


def test_the_citation_has_this_version():
    assert f"\nversion: {spectrum.__version__}\n" in (ROOT / "CITATION.cff").read_text()
