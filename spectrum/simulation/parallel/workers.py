"""Who does the work: threads of this process, or a Dask cluster."""

import ctypes
import gc
import os
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from typing import Any, Protocol

from threadpoolctl import threadpool_limits

from spectrum._version import __version__
from spectrum.errors import InputError, SimulationError

_CONNECT_SECONDS = 30
_SECONDS_BETWEEN_TRIMS = 0.5


class WorkerPool(Protocol):
    """Runs functions whose arguments may be the futures of earlier ones."""

    @property
    def width(self) -> int:
        """How many functions run at once."""

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """The future of a piece of work."""

    def then(self, future: Any, function: Callable[..., Any], argument: Any) -> Any:
        """The future of a part of a result, which takes no time to pick."""

    def share(self, value: Any) -> Any:
        """What to pass for a value that many pieces of work need."""


class Threads:
    """Threads of this process. The step and the file reads both release the GIL."""

    def __init__(self, executor: Executor, width: int) -> None:
        self._executor, self.width = executor, width

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        # Work begins in the order of submission, so whatever this waits for is under way.
        return self._executor.submit(
            lambda: function(*(x.result() if isinstance(x, Future) else x for x in arguments))
        )

    def then(self, future: Future[Any], function: Callable[..., Any], argument: Any) -> Future[Any]:
        part: Future[Any] = Future()

        def pick(whole: Future[Any]) -> None:
            try:
                part.set_result(function(whole.result(), argument))
            except BaseException as error:
                part.set_exception(error)

        future.add_done_callback(pick)
        return part

    def share(self, value: Any) -> Any:
        return value


class _AtOnce(Executor):
    def submit(self, function: Callable[..., Any], /, *arguments: Any, **more: Any) -> Future[Any]:
        done: Future[Any] = Future()
        done.set_result(function(*arguments, **more))
        return done


CALLING_THREAD = Threads(_AtOnce(), 1)
"""For a single cell, which has no work to share. It costs nothing, and Ctrl-C stops it at once."""


class Cluster:
    """A Dask cluster. State stays on the workers, and Dask redoes the work of one that is lost."""

    def __init__(self, client: Any) -> None:
        self._client = client

    @property
    def width(self) -> int:
        # An adaptive cluster has no workers until it sees work.
        return max(sum(self._client.nthreads().values()), 2)

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        return self._client.submit(function, *arguments, pure=False)

    def then(self, future: Any, function: Callable[..., Any], argument: Any) -> Any:
        return self._client.submit(function, future, argument, pure=False, priority=1)

    def share(self, value: Any) -> Any:
        # Scattered data would be lost with its worker.
        return self.submit(_of_this_release, value, __version__)


def _of_this_release(value: Any, version: str) -> Any:
    if version != __version__:
        raise InputError(f"a Dask worker has spectrum {__version__}, and this is {version}")
    return value


@contextmanager
def pool_of(workers: int | None, client: Any) -> Iterator[WorkerPool]:
    """A cluster if there is a `client` or a scheduler's address, else `workers` threads."""
    # A netCDF file that someone dropped unclosed is closed by the collector, without our lock. In
    # one thread, while another reads or writes, that crashes HDF5.
    gc.collect()
    if client is not None:
        with _cluster(client) as cluster:
            yield cluster
        return
    width = workers or _cores()
    executor = ThreadPoolExecutor(width, "spectrum")
    try:
        with threadpool_limits(1):
            yield Threads(executor, width)
    finally:
        executor.shutdown(cancel_futures=True)


def memory_trimmer() -> Callable[[], None]:
    """A function that gives freed memory back to the system, now and then.

    glibc keeps a heap for each thread, so state that moves between threads would count twice.
    """
    trim = getattr(ctypes.CDLL(None), "malloc_trim", None) if sys.platform == "linux" else None
    due = 0.0

    def release() -> None:
        nonlocal due
        if trim and time.monotonic() >= due:
            trim(0)
            due = time.monotonic() + _SECONDS_BETWEEN_TRIMS

    return release


def _cores() -> int:
    """The cores that this process may use, which under SLURM are not all of the machine's."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def _cluster(client: Any) -> Iterator[Cluster]:
    try:
        import distributed
    except ImportError:
        raise InputError("a cluster needs Dask: pip install 'adaptive-spectrum[dask]'") from None
    with ExitStack() as stack:
        if not isinstance(client, distributed.Client):
            address = getattr(client, "scheduler_address", client)
            if not isinstance(address, str) or not address.strip():
                raise InputError("client must be a distributed.Client or a scheduler's address")
            try:
                client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
            except (OSError, ValueError) as error:
                raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
            stack.enter_context(client)
        try:
            yield Cluster(client)
        except distributed.KilledWorker as error:
            raise SimulationError(
                "Dask workers died again and again on the same piece; see their logs and memory"
            ) from error
        except (
            CancelledError,
            distributed.client.ClosedClientError,
            distributed.comm.CommClosedError,
        ) as error:
            raise SimulationError("the Dask scheduler was lost") from error
