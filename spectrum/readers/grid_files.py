"""The files of a grid, opened as far as their coordinates once in each process."""

from collections.abc import Sequence

from spectrum.errors import InputError
from spectrum.readers.fields.baseline import Rebased
from spectrum.readers.fields.catalog import Catalog
from spectrum.readers.fields.field import StoredField
from spectrum.readers.fields.ocean import Ocean
from spectrum.readers.fields.piece import Opened
from spectrum.readers.forcing import about_baseline, read_scaling
from spectrum.readers.headers import listed
from spectrum.readers.lock import NETCDF_LOCK
from spectrum.readers.netcdf.files import keeping_open
from spectrum.readers.options import ReadOptions
from spectrum.readers.sources import Files, InMemory, Source, expand

MOST_CELLS = 30_000_000
_MOST_OPENED = 8
_OPENED: dict[object, Opened] = {}


def open_grid(
    sources: tuple[Source, ...],
    baseline: tuple[Source, ...],
    options: ReadOptions,
    versions: object,
) -> Opened:
    """The `sources` and their `baseline`. Other `versions` of the files are opened anew."""
    key = sources, baseline, options.model_dump_json(exclude_unset=True), versions
    with NETCDF_LOCK:
        _OPENED[key] = opened = _OPENED.pop(key, None) or _open(sources, baseline, options)
        while len(_OPENED) > _MOST_OPENED:
            del _OPENED[next(iter(_OPENED))]
        return opened


def resolved(files: Files) -> tuple[Source, ...]:
    return tuple(one if isinstance(one, InMemory) else one.resolve() for one in expand(files))


def version_of(source: Source) -> tuple[int, int] | str:
    """What tells a file from a later one of the same name."""
    if isinstance(source, InMemory):
        return source.version if source.is_dataset else ""
    return source.stat().st_size, source.stat().st_mtime_ns


@keeping_open()
def _open(sources: Sequence[Source], baseline: Sequence[Source], options: ReadOptions) -> Opened:
    def ocean_of(
        own: Sequence[Source], options: ReadOptions, main: StoredField | None = None
    ) -> Ocean:
        catalog = Catalog(own, options)
        catalog.refuse_if_useless()
        for candidate in catalog.sampled:
            raise InputError(
                f"{candidate.variable} is of one place or of scattered samples, not of a grid"
            )
        ocean = Ocean(catalog, options.depth, read_scaling(options), main=main)
        options.require_used(catalog.used, catalog.names, listed((x.name for x in own), 3))
        return ocean

    ocean = ocean_of(sources, options)
    if "temperature" not in ocean.columns:
        raise InputError("the files hold no temperature; name it with --map temperature=NAME")
    if ocean.main.geometry.size == 1:
        raise InputError(f"{ocean.main} is of one place, not of a grid")
    if (size := ocean.main.geometry.size) > MOST_CELLS:
        raise InputError(f"{ocean.main} has {size:,} cells; the limit is {MOST_CELLS:,}")
    if not baseline:
        return Opened(ocean, None)
    with about_baseline():
        return Opened(ocean, Rebased(ocean, ocean_of(baseline, options.for_baseline(), ocean.main)))
