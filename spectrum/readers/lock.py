"""The one lock around netCDF, whose HDF5 library is not thread-safe."""

import threading


class _ProcessLock:
    """A re-entrant lock. A copy of it, as in a copied or pickled Dataset, is the lock itself."""

    def __init__(self) -> None:
        lock = threading.RLock()
        self.acquire, self.release = lock.acquire, lock.release

    def __enter__(self) -> None:
        self.acquire()

    def __exit__(self, *_: object) -> None:
        self.release()

    def __reduce__(self) -> str:
        return "NETCDF_LOCK"


NETCDF_LOCK = _ProcessLock()
"""Hold this around every call that opens, reads, writes or closes a netCDF file."""
