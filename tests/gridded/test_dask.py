"""Real worker processes on loopback give the bits of threads."""

import os
import signal

import oceans
import pytest
import xarray as xr

import spectrum
from spectrum.simulation.saving.spool import Spool

distributed = pytest.importorskip("distributed")

SETTINGS = {"output.statistic": "mean", "output.interval": 2}


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            processes=True,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            local_directory=str(tmp_path_factory.mktemp("dask")),
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def test_an_ensemble_by_the_schedulers_address(client):
    arguments = {"years": 5, "sweep": {"climate.warming": [0, 1, 2]}}
    forcing = spectrum.Forcing.constant()
    remote = oceans.run(forcing, client=client.scheduler.address, **arguments)
    xr.testing.assert_identical(remote, oceans.run(forcing, **arguments))


@pytest.mark.usefixtures("short_stretches")
def test_a_grid_survives_the_loss_of_a_worker(client, ocean, tmp_path, monkeypatch):
    oceans.run(ocean, SETTINGS, output=tmp_path / "threads.nc")
    write, pieces, killed = Spool.write, [], []

    def killing(*arguments):
        write(*arguments)
        pieces.append(1)
        if len(pieces) == 15:
            held = client.has_what()
            killed.append(client.run(os.getpid)[max(held, key=lambda worker: len(held[worker]))])
            os.kill(killed[0], signal.SIGKILL)

    monkeypatch.setattr(Spool, "write", killing)
    settings = {**SETTINGS, "checkpoint.minutes": 0}
    oceans.run(ocean, settings, output=tmp_path / "cluster.nc", client=client)
    assert killed
    assert (tmp_path / "cluster.nc").read_bytes() == (tmp_path / "threads.nc").read_bytes()


def test_threads_and_a_cluster_exclude_each_other(client, ocean):
    with pytest.raises(spectrum.InputError, match="not both"):
        oceans.run(ocean, client=client, workers=2)
