"""mizer, in an R process that stays open, so that its runs can alternate with ours."""

import os
import shutil
import subprocess
from pathlib import Path
from typing import Self

import numpy as np

_DONE = "-- done --"

NORTH_SEA = """local({
  p <- suppressMessages(newMultispeciesParams(NS_species_params_gears, inter))
  initial_effort(p) <- c(Industrial = 0, Pelagic = 1, Beam = 0.5, Otter = 0.5)
  p})"""


def installed(package: str = "mizer") -> bool:
    """Whether R and `package` are there."""
    probe = ["Rscript", "-e", f'quit(status = !nzchar(system.file(package = "{package}")))']
    return (
        bool(shutil.which("Rscript"))
        and subprocess.run(probe, capture_output=True, check=False).returncode == 0
    )


class Session:
    """An R session with one package, on one thread."""

    def __init__(self, package: str) -> None:
        environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1", "TZ": "UTC"}
        self._process = subprocess.Popen(
            ["R", "--vanilla", "--no-echo"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            env=environment,
        )
        self(f"suppressMessages(library({package}))")
        self.version = self(f'cat(format(packageVersion("{package}")))')

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._process.communicate()

    def __call__(self, code: str) -> str:
        """What R prints for `code`."""
        assert self._process.stdin and self._process.stdout
        self._process.stdin.write(f'{code}\ncat("\\n{_DONE}\\n"); flush(stdout())\n')
        self._process.stdin.flush()
        lines = []
        for line in self._process.stdout:
            if line.strip() == _DONE:
                return "".join(lines).strip()
            lines.append(line)
        raise RuntimeError(f"R stopped at: {code}")


class Mizer(Session):
    """A session with mizer."""

    def __init__(self) -> None:
        super().__init__("mizer")

    def save(self, name: str, folder: Path) -> Path:
        """The file in `folder` to which the MizerParams called `name` is saved."""
        path = folder / f"{name}.rds"
        self(f'saveRDS({name}, "{path.as_posix()}")')
        return path

    def density(self, name: str, years: int, direct: bool) -> np.ndarray:
        """(species, class) after `years`, with `direct` sums or the default Fourier transform."""
        params = f"setPredKernel({name}, pred_kernel = getPredKernel({name}))" if direct else name
        printed = self(
            f"n <- finalN(project({params}, t_max = {years}, progress_bar = FALSE))\n"
            'cat(nrow(n), sprintf("%.17g", t(n)))'
        ).split()
        return np.array(printed[1:], dtype=float).reshape(int(printed[0]), -1)

    def seconds(self, name: str, years: int) -> float:
        """How long `project` takes, with its default method and dt = 0.1."""
        return float(
            self(f"cat(system.time(project({name}, t_max = {years}, progress_bar = FALSE))[[3]])")
        )


def largest_difference(ours: np.ndarray, theirs: np.ndarray, weight: np.ndarray) -> float:
    """Relative, in the classes that hold over 1e-12 of their species' biomass."""
    biomass = theirs * weight**2
    held = biomass > 1e-12 * biomass.sum(axis=1, keepdims=True)
    return float(np.abs(ours[held] / theirs[held] - 1).max())
