"""How a run is carried out, which has no bearing on its numbers."""

import hashlib
import os
from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from spectrum.errors import InputError
from spectrum.forcing.forcing import Forcing
from spectrum.output.files import check_spared, check_writable
from spectrum.simulation.checkpoint import Checkpoint, Saver, checkpointing
from spectrum.simulation.preparation import AnyForcing
from spectrum.simulation.restart import Restart
from spectrum.simulation.settings import Checkpoints


@dataclass(frozen=True)
class Job:
    """Where the result goes, who does the work, and what it goes on from."""

    output: Path | None = None
    workers: int | None = None
    client: Any = None
    """A `distributed.Client`, or the address of a scheduler."""
    progress: bool = False
    checkpoint: Checkpoint | None = None
    request: Mapping[str, Any] = field(default_factory=dict)
    """The `scenario` and the path of the `restart`, for a checkpoint to be resumed by itself."""

    def __post_init__(self) -> None:
        workers = self.workers
        if workers is not None and not (isinstance(workers, int | np.integer) and workers >= 1):
            raise InputError(f"workers = {workers!r}: must be a whole number, 1 or more")
        if workers is not None and self.client is not None:
            raise InputError("give either workers (threads here) or a Dask cluster, not both")
        if self.output is not None:
            check_writable(self.output)
        elif self.checkpoint is not None:
            raise InputError(f"to go on from {self.checkpoint.folder}, give the output too")

    def spare(self, inputs: Iterable[str | os.PathLike[str] | None]) -> None:
        """Refuse an output that would replace one of `inputs`."""
        if self.output is not None:
            check_spared(self.output, inputs)

    def checkpointing(
        self, run: Mapping[str, Any], settings: Checkpoints
    ) -> AbstractContextManager[Saver]:
        """The checkpoint of this job, whose result `run` decides."""
        assert self.output is not None
        return checkpointing(
            self.output, run, self.request, settings, self.checkpoint, self.progress
        )


def fingerprints(forcing: AnyForcing, restart: Restart | None) -> dict[str, Any]:
    """What tells the data behind a run from other data of the same name."""
    digest = hashlib.sha256()
    if isinstance(forcing, Forcing):
        for series in forcing.all_series():
            digest.update(series.time.tobytes() + series.values.tobytes())
    else:
        digest.update(repr(forcing.versions).encode())
    return {
        "the content of the forcing": digest.hexdigest(),
        "the state that it started from": restart and restart.fingerprint(),
    }
