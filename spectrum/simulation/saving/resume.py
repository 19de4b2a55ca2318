"""What a checkpoint holds of a run, and how the run takes it up again."""

import functools
import hashlib
import itertools
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

from spectrum.forcing.forcing import Forcing
from spectrum.simulation.parallel.blocks import Block, Division
from spectrum.simulation.restart import snapshot_of, state_arrays
from spectrum.simulation.saving import checkpoint, format_1
from spectrum.simulation.saving.checkpoint import Saver
from spectrum.simulation.saving.outline import Outline
from spectrum.simulation.saving.spool import FileSpool
from spectrum.simulation.steps import Carry

_BEGUN = "begun_"
_SPOOL = -1
"""The part of a checkpoint that has the spool's checksums. The others are numbered by block."""
_SAMPLES, _SAMPLE_BYTES = 1024, 2**15


class Standing(NamedTuple):
    """How far a run has come."""

    divisions: Sequence[Division]
    spool: FileSpool
    done: dict[Block, int]
    """How many stages each block has finished."""
    carries: dict[Block, Carry]


def identity(outline: Outline) -> dict[str, Any]:
    """All that decides the result: the settings, and fingerprints of the data behind them."""
    run, content = dict(outline.settings), functools.cache(_content)
    for case in outline.cases:
        whose, forcing = format_1.whose(case), case.forcing
        data = forcing if isinstance(forcing, Forcing) else (forcing.files, forcing.versions)
        run[f"{checkpoint.CONTENT}{whose}"] = content(data)
        run[f"the state that it started from{whose}"] = case.restart and case.restart.fingerprint()
        if case.effort_maps:
            maps = b"".join(x.values.tobytes() for x in case.effort_maps.series.values())
            run[f"the maps of effort{whose}"] = hashlib.sha256(maps).hexdigest()
    return run


def standing(
    saver: Saver, outline: Outline, divisions: Sequence[Division], stack: ExitStack
) -> Standing:
    """Where the run stands, with its spool open on `stack`. A new run has `divisions`."""
    stored = saver.resumed if any(saver.done) else None
    old = stored is not None and stored.header["format"] == 1
    if stored and old:
        divisions = format_1.divisions(stored, outline)
    elif stored:
        cuts = zip(outline.cases, stored.header["divisions"], strict=True)
        divisions = [Division(case, *cut) for case, cut in cuts]
    saver.header["divisions"] = [division.as_stored() for division in divisions]
    blocks = [block for division in divisions for block in division.blocks]
    done = dict(zip(blocks, saver.done if stored else [0] * len(blocks), strict=True))
    spool, parts = FileSpool(divisions), stored.parts() if stored else {}
    has_records = stored is not None and not (old and outline.cases[0].is_one_place)
    stack.enter_context(spool.open(saver.folder / checkpoint.RECORDS, has_records))
    if stored and old:
        parts = format_1.take_up(saver, parts, spool, done)
    elif stored:
        spool.check(parts.pop(_SPOOL)["checksums"])
    carries = {}
    for number, arrays in parts.items():
        begun = {key.removeprefix(_BEGUN): arrays[key] for key in arrays if key.startswith(_BEGUN)}
        carries[blocks[number]] = Carry(snapshot_of(arrays), begun)
    return Standing(divisions, spool, done, carries)


def save(saver: Saver, now: Standing, carries: Iterable[tuple[Block, Carry]]) -> None:
    """Make a checkpoint."""
    numbers = {block: number for number, block in enumerate(now.done)}
    parts = (
        (numbers[block], state_arrays(snapshot) | {_BEGUN + key: x for key, x in begun.items()})
        for block, (snapshot, begun) in carries
    )
    now.spool.sync()
    checksums = [(_SPOOL, {"checksums": now.spool.checksums})]
    saver.save(now.done.values(), itertools.chain(checksums, parts))


def _content(data: Forcing | tuple[Sequence[Path], Sequence[object]]) -> str:
    """A hash of the series of a place, or of the files of a grid wherever they lie."""
    digest = hashlib.sha256()
    if isinstance(data, Forcing):
        for series in data.all_series():
            digest.update(series.time.tobytes() + series.values.tobytes())
        return digest.hexdigest()
    files = [
        file
        for path in data[0]
        for file in (sorted(filter(Path.is_file, path.rglob("*"))) if path.is_dir() else [path])
    ]
    # The version of a Dataset is a hash of its values.
    digest.update("".join(version for version in data[1] if isinstance(version, str)).encode())
    samples = max(_SAMPLES // max(len(files), 1), 1)
    for path in files:
        # Files too large to read whole are known by their size and by evenly spaced samples.
        size = path.stat().st_size
        digest.update(str(size).encode())
        with path.open("rb") as file:
            for start in range(0, size, max(size // samples, _SAMPLE_BYTES)):
                file.seek(start)
                digest.update(file.read(_SAMPLE_BYTES))
    return digest.hexdigest()
