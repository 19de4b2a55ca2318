import pytest

from spectrum.forcing.listing import as_columns
from spectrum.readers.forcing import read_forcing


@pytest.fixture
def write(tmp_path):
    """Writes each text to a file of its own, and gives the paths."""

    def write_files(*texts):
        first = len(list(tmp_path.iterdir()))
        paths = [tmp_path / f"table{first + n}.csv" for n in range(len(texts))]
        for path, text in zip(paths, texts, strict=True):
            path.write_text(text, encoding="utf-8")
        return paths

    return write_files


@pytest.fixture
def forcing(write):
    """Reads texts as forcing files."""
    return lambda *texts, **options: read_forcing(write(*texts), **options)


@pytest.fixture
def columns(forcing):
    """Reads texts as forcing files, and gives what `spectrum forcing` would print."""
    return lambda *texts, **options: as_columns(forcing(*texts, **options))
