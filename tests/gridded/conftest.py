import oceans
import pytest


@pytest.fixture(scope="session")
def ocean(tmp_path_factory):
    """Six years of monthly forcing on 172 wet cells, which make three blocks."""
    return oceans.write(tmp_path_factory.mktemp("ocean") / "ocean.nc", oceans.fields(6))


@pytest.fixture
def short_stretches(monkeypatch):
    monkeypatch.setattr("spectrum.simulation.parallel.blocks.MOST_STEPS", 7)
