"""The package's parts import one way, in the order that docs/architecture.md gives."""

import ast
import graphlib
import re
from pathlib import Path

import pytest

import spectrum

PACKAGE = Path(spectrum.__file__).parent
MANUAL = (Path(__file__).parents[2] / "docs/architecture.md").read_text(encoding="utf-8")
ORDER = re.findall(r"^\| `(\w+)(?:/|\.py)` \|", MANUAL, re.MULTILINE)
STRICTER = {"physiology": set()}
CONSTRUCTORS = {"community": {"readers"}}


def imports_of(part):
    files = (
        [PACKAGE / f"{part}.py"]
        if (PACKAGE / f"{part}.py").exists()
        else (PACKAGE / part).rglob("*.py")
    )
    names = imported(files)
    return {(name + ".").split(".")[1] for name in names if name.split(".")[0] == "spectrum"} - {
        part
    }


def imported(files):
    names = set()
    for node in (
        node for file in files for node in ast.walk(ast.parse(file.read_text(encoding="utf-8")))
    ):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "imports are absolute"
            names |= {f"{node.module}.{alias.name}" for alias in node.names}
    return names


def test_the_manual_lists_every_part():
    parts = {
        path.stem
        for path in PACKAGE.iterdir()
        if path.suffix == ".py" or (path / "__init__.py").exists()
    }
    assert sorted(ORDER) == sorted(parts - {"__init__"})


@pytest.mark.parametrize("part", ORDER)
def test_a_part_imports_only_those_above_it(part):
    allowed = STRICTER.get(part, set(ORDER[: ORDER.index(part)]))
    assert imports_of(part) <= allowed | CONSTRUCTORS.get(part, set())


def test_no_files_import_each_other_in_a_circle():
    """Imports inside functions and for type checking count too."""
    files = {
        ".".join(file.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(
            ".__init__"
        ): file
        for file in PACKAGE.rglob("*.py")
    }
    graph = {
        module: {name if name in files else name.rpartition(".")[0] for name in imported([file])}
        for module, file in files.items()
    }
    assert "spectrum.forcing.series" in graph["spectrum.forcing.forcing"]
    graphlib.TopologicalSorter(graph).prepare()


def test_no_class_name_has_two_meanings():
    sources = (file.read_text(encoding="utf-8") for file in PACKAGE.rglob("*.py"))
    names = [name for text in sources for name in re.findall(r"^class ([A-Z]\w*)", text, re.M)]
    assert sorted({name for name in names if names.count(name) > 1}) == []
