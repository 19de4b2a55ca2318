"""Checkpoints: a folder beside the output, from which a stopped run goes on."""

import contextlib
import json
import os
import sys
import time
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, Self

import numpy as np
from numpy.typing import NDArray

from spectrum._version import __version__
from spectrum.errors import InputError, SimulationError, SpectrumWarning
from spectrum.output.files import sync, writing
from spectrum.simulation.scenario.scenario import Scenario
from spectrum.simulation.scenario.settings import Checkpoints

CHECKPOINT_FORMAT = 2
"""The version of a checkpoint's layout."""
SUFFIX = ".checkpoint"
CONTENT = "the content of the forcing"
"""The key of its fingerprint."""

Arrays = Mapping[str, NDArray[Any]]

_STATE, _NEXT_STATE, _HEADER, _LOCK = "state.zip", "state.new", "header.json", "lock"
RECORDS, RESULT = "records.bin", "result.part"
"""The records so far, and the result while it is written, which a resumed run begins anew."""

_PATHS = ("forcing.files", "forcing.baseline", "forcing.change_scale")
"""Files may move, as their content is compared."""
_USUAL_SECONDS = 60.0
_WORK_PER_SAVE = 20
"""By default, a run works at least this many times as long as it took to save."""


def folder_for(output: str | os.PathLike[str]) -> Path:
    """Where the run that writes `output` keeps its checkpoint."""
    return Path(f"{os.fspath(output)}{SUFFIX}")


@dataclass(frozen=True)
class Checkpoint:
    """A checkpoint on disk."""

    folder: Path
    header: dict[str, Any]
    """`run` tells it from other runs, `request` is what the user asked for, and `done` has the
    number of finished stages of each block."""

    @classmethod
    def at(cls, path: Any) -> Self | None:
        """The checkpoint that `path` names; None if it names something else."""
        if not isinstance(path, str | os.PathLike):
            return None
        folder = Path(path)
        folder = folder.parent if folder.name in (_STATE, RECORDS, RESULT) else folder
        if not (folder / _STATE).is_file():
            if folder.suffix == SUFFIX and not folder.is_file():
                raise InputError(
                    f"there is no checkpoint at {folder}: the run has finished, or stopped before "
                    "it began; run it without this restart"
                )
            return None
        with _reading(folder) as archive:
            header = json.loads(archive.read(_HEADER))
            if header["format"] > CHECKPOINT_FORMAT:
                raise InputError(
                    f"{folder} has format {header['format']}, from spectrum {header['version']}; "
                    f"this release reads up to {CHECKPOINT_FORMAT}, so upgrade"
                )
        return cls(folder, header)

    def parts(self) -> dict[int, dict[str, NDArray[Any]]]:
        """What was saved of each part of the run that was under way."""
        parts: dict[int, dict[str, NDArray[Any]]] = {}
        with _reading(self.folder) as archive:
            for name in (name for name in archive.namelist() if name != _HEADER):
                part, _, key = name.removesuffix(".npy").partition("/")
                with archive.open(name) as file:
                    values = np.lib.format.read_array(file, allow_pickle=False)
                    file.read()  # The checksum is compared at the end.
                parts.setdefault(int(part), {})[key] = values
        return parts


class Saver:
    """Keeps the checkpoint of a run. Make one with `keeping`."""

    def __init__(
        self,
        folder: Path,
        header: dict[str, Any],
        settings: Checkpoints,
        resumed: Checkpoint | None,
        announce: bool,
    ) -> None:
        self.folder, self.resumed = folder, resumed
        self.done: list[int] = resumed.header["done"] if resumed else []
        self.taken_up = False
        """Whether the run has read the checkpoint, and found nothing wrong with it."""
        self.header = {**(resumed.header if resumed else {}), **header}
        self._settings, self._announce = settings, announce
        self._plan_next(0.0)

    @property
    def due(self) -> bool:
        """Whether it is time for the next checkpoint."""
        return self._settings.enabled and time.monotonic() >= self._next

    def save(self, done: Iterable[int], parts: Iterable[tuple[int, Arrays]]) -> None:
        """Replace the checkpoint, whole or not at all."""
        began, stages, scratch = time.monotonic(), list(done), self.folder / _NEXT_STATE
        with writing(self.folder, self.folder):
            with zipfile.ZipFile(scratch, "w") as archive:
                archive.writestr(_HEADER, json.dumps({**self.header, "done": stages}))
                for part, arrays in parts:
                    for name, values in arrays.items():
                        with archive.open(f"{part}/{name}.npy", "w", force_zip64=True) as file:
                            np.lib.format.write_array(file, values, allow_pickle=False)
            if any(stages):
                sync(scratch)
            os.replace(scratch, self.folder / _STATE)
        self.done = stages
        self._plan_next(time.monotonic() - began)
        if any(stages):
            self.announce()

    def announce(self) -> None:
        """Say, once, where the checkpoint is."""
        if self._announce and self._settings.enabled:
            print(f"\rnote: if this run is stopped, {self.advice}", file=sys.stderr, flush=True)
        self._announce = False

    @property
    def advice(self) -> str:
        """How to go on."""
        return f"add --restart {self.folder} to go on from its checkpoint"

    def _plan_next(self, took: float) -> None:
        minutes = self._settings.minutes
        wait = max(_USUAL_SECONDS, _WORK_PER_SAVE * took) if minutes is None else 60 * minutes
        self._next = time.monotonic() + wait


@contextlib.contextmanager
def keeping(
    output: Path,
    run: Mapping[str, Any],
    request: Mapping[str, Any],
    settings: Checkpoints,
    resumed: Checkpoint | None,
    announce: bool,
) -> Iterator[Saver]:
    """The checkpoint of the run that writes `output`. It is removed if the block ends well.

    `run` holds all that decides the result: `resumed` is refused if it differs in any of it.
    """
    header = {"format": CHECKPOINT_FORMAT, "version": __version__, "run": run, "request": request}
    folder = resumed.folder if resumed else folder_for(output)
    if resumed:
        _check_same_run(resumed, run)
    with _locked(folder):
        if resumed:
            resumed = Checkpoint.at(folder)  # It may have moved on until the lock was ours.
        else:
            _refuse_to_lose(folder)
        saver = Saver(folder, header, settings, resumed, announce)
        try:
            if settings.enabled and not resumed:
                saver.save([], [])
            yield saver
        except BaseException as error:
            if not any(saver.done):
                _remove(folder)
                raise
            for name in (_NEXT_STATE, RESULT):
                (folder / name).unlink(missing_ok=True)
            if isinstance(error, InputError) and not saver.taken_up:
                raise
            if isinstance(error, SimulationError):
                raise SimulationError(f"{error}; {saver.advice}") from error
            warnings.warn(f"the run was stopped; {saver.advice}", SpectrumWarning, stacklevel=3)
            raise
        _remove(folder)


def _check_same_run(resumed: Checkpoint, run: Mapping[str, Any]) -> None:
    before, now = _leaves(resumed.header["run"]), _leaves(json.loads(json.dumps(run)))
    release, old = resumed.header["version"], resumed.header["format"] < CHECKPOINT_FORMAT
    usual = _leaves(Scenario().model_dump(mode="json"))
    for key in {**before, **now}:
        # An earlier release could not record the settings that were added after it. They must be
        # at their defaults, or be worked out from the species.
        added = key not in before and not key.startswith("forcing.")
        if added and (
            "community." in key or (now[key] == usual[key] if key in usual else not now[key])
        ):
            continue
        # `format_1.py` has its own ways to compare these.
        apart = old and key.startswith((CONTENT, "its blocks"))
        if before.get(key) != now.get(key) and not (apart or any(x in key for x in _PATHS)):
            values = f" ({before.get(key)}, not {now.get(key)})"
            raise InputError(
                f"{resumed.folder} is of another run: it differs in {key}"
                f"{values if len(values) < 80 else ''}; give the same inputs and settings"
            )
    if old or release != __version__:
        message = f"spectrum {release} began this run, and {__version__} finishes it"
        warnings.warn(f"{message}; their numbers may differ", SpectrumWarning, stacklevel=2)


def _leaves(values: Any, key: str = "") -> dict[str, Any]:
    """Nested `values` by dotted key. A list of tables, such as the species, is numbered."""
    if isinstance(values, list) and values and isinstance(values[0], dict):
        values = {"count": len(values), **dict(enumerate(values, start=1))}
    if not isinstance(values, dict):
        return {key[1:]: values}
    return {k: x for name, own in values.items() for k, x in _leaves(own, f"{key}.{name}").items()}


def _refuse_to_lose(folder: Path) -> None:
    if not (folder / _STATE).exists():
        return
    try:
        earlier = Checkpoint.at(folder)
    except InputError as error:
        raise InputError(f"{error}; or delete it to begin again") from None
    if earlier and any(earlier.header["done"]):
        raise InputError(
            f"an earlier run left a checkpoint; add --restart {folder} to go on from it, "
            "or delete that folder to begin again"
        )


@contextlib.contextmanager
def _reading(folder: Path) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(folder / _STATE) as archive:
            yield archive
    except InputError:
        raise
    except (zipfile.BadZipFile, KeyError, TypeError, ValueError, EOFError):
        raise InputError(f"the checkpoint {folder} is damaged") from None


@contextlib.contextmanager
def _locked(folder: Path) -> Iterator[None]:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"cannot keep a checkpoint in {folder}: a file has that name")
    with writing(folder, folder.parent):
        folder.mkdir(exist_ok=True)
        file = (folder / _LOCK).open("w")
    with file:
        if not _lock(file):
            raise InputError(f"another run is using {folder}; stop it, or choose another output")
        yield


def _lock(file: IO[str]) -> bool:
    """False if another process holds the lock. The system frees it when that process dies."""
    try:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    except (ImportError, OSError):  # Windows and some cluster file systems have no such locks.
        pass
    return True


def _remove(folder: Path) -> None:
    """Remove our files alone, and the state first, so that none is left without its records."""
    for name in (_STATE, _NEXT_STATE, RECORDS, RESULT, _LOCK):
        with contextlib.suppress(OSError):
            (folder / name).unlink()
    with contextlib.suppress(OSError):
        folder.rmdir()
