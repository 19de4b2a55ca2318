"""Compiled code on disk is never stale, and a bad copy only costs a compilation."""

import errno
import importlib.util
import os
import time
from pathlib import Path

import numba
import pytest

from spectrum import SpectrumWarning
from spectrum.engine import cache


@pytest.fixture
def installed(tmp_path):
    """Installs a function that inlines an equation from another file, and imports it afresh."""

    def install(factor):
        equation, loop = tmp_path / "equation.py", tmp_path / "loop.py"
        equation.write_text(f"def scaled(x):\n    return {factor} * x\n")
        loop.write_text("def step(x):\n    return scaled(x)\n")
        for file in (equation, loop):
            os.utime(file, (1e9, 1e9))
        inlined = {}
        exec(equation.read_text(), inlined)
        module = importlib.util.module_from_spec(
            importlib.util.spec_from_file_location("loop", loop)
        )
        exec(compile(loop.read_text(), loop, "exec"), vars(module))
        module.step.__module__ = __name__
        module.scaled = numba.njit(inlined["scaled"])
        return cache.keep_on_disk(numba.njit(module.step), [equation, loop])

    return install


def kept(function):
    return sorted(Path(function._cache.cache_path).glob("*.step-*"))


def was_compiled(function):
    return bool(function.stats.cache_misses)


def test_it_is_compiled_once_for_each_kind_of_argument_and_again_after_an_upgrade(installed):
    first = installed(2)
    assert (first(1.5), first(2), was_compiled(first)) == (3.0, 4, True)
    again = installed(2)
    assert (again(2), again(1.5), was_compiled(again)) == (4, 3.0, False)
    upgraded = installed(3)
    assert (upgraded(1.5), len(kept(upgraded))) == (4.5, 1)


def test_a_failed_save_after_an_upgrade_does_not_bring_the_old_code_back(installed, monkeypatch):
    installed(2)(1.0)

    def full(*_):
        raise OSError(errno.EDQUOT, "Disk quota exceeded")

    with monkeypatch.context() as patch, pytest.warns(SpectrumWarning, match="quota exceeded"):
        patch.setattr(Path, "write_bytes", full)
        assert installed(3)(1.0) == 3.0
    assert installed(3)(1.0) == 3.0


@pytest.mark.parametrize(
    "damage",
    [
        lambda content, other: b"",
        lambda content, other: content[: len(content) // 2],
        lambda content, other: content[:600] + bytes(200) + content[800:],
        lambda content, other: other,
    ],
    ids=["empty", "cut short", "zeroed", "of other arguments"],
)
def test_a_damaged_copy_is_compiled_again_and_replaced(installed, damage):
    first = installed(2)
    first(1.5)
    (file,) = kept(first)
    first(1)
    (other,) = set(kept(first)) - {file}
    file.write_bytes(damage(file.read_bytes(), other.read_bytes()))
    with pytest.warns(SpectrumWarning, match="damaged"):
        assert installed(2)(1.5) == 3.0
    mended = installed(2)
    assert (mended(1.5), was_compiled(mended)) == (3.0, False)


def test_it_runs_where_no_folder_can_be_written(installed, monkeypatch):
    def refuse(self):
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr("numba.core.caching._CacheLocator.ensure_cache_path", refuse)
    with pytest.warns(SpectrumWarning, match="NUMBA_CACHE_DIR"):
        assert installed(2)(1.5) == 3.0


def test_code_from_before_an_upgrade_is_not_saved_as_the_new_code(installed, tmp_path):
    running = installed(2)
    equation = tmp_path / "equation.py"
    equation.write_text("def scaled(x):\n    return 3 * x\n")
    os.utime(equation, (time.time() - 1e-3,) * 2)
    late = cache.keep_on_disk(numba.njit(running.py_func), [equation, tmp_path / "loop.py"])
    with pytest.warns(SpectrumWarning, match="changed since it was imported"):
        assert late(1.0) == 2.0
    assert installed(3)(1.0) == 3.0
