import os
import signal
import socket
import threading
import time

import numpy as np
import pytest
from joblib import parallel_config
from sklearn.base import clone

from chronomix import InputError, TimeCourseMixture, cluster, load_model
from chronomix.cli.main import main
from chronomix.paper.designs import DESIGNS, simulate
from chronomix.parallel import dask_cluster, tasks
from chronomix.parallel.tasks import map_tasks
from chronomix.results.estimator_record import to_record

distributed = pytest.importorskip("distributed")


def loopback_cluster(n_workers):
    return distributed.LocalCluster(
        n_workers=n_workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )


@pytest.fixture(scope="module")
def address():
    """Of a real scheduler with two worker processes."""
    with loopback_cluster(2) as local:
        yield local.scheduler_address


def connect(address):
    return dask_cluster.dask_workers(address)


def test_a_worker_that_cannot_import_chronomix_is_named(address):
    hide = "import sys; sys.hidden, sys.modules['chronomix'] = sys.modules.get('chronomix'), None"
    show = "import sys; sys.modules['chronomix'] = sys.hidden"
    with connect(address):
        client = distributed.get_client()
        map_tasks(max, [1, 2], shared=0)
        worker = min(client.nthreads())
        client.run(exec, hide, {}, workers=[worker])
        with pytest.raises(InputError, match=f"{worker} can't import chronomix.*Install"):
            map_tasks(max, [1, 2], shared=0)
        client.run(exec, show, {}, workers=[worker])


def test_a_worker_with_another_version_is_named(address, monkeypatch):
    monkeypatch.setattr(dask_cluster, "__version__", "99")
    with connect(address), pytest.raises(InputError, match="Install chronomix 99"):
        map_tasks(max, [1, 2], shared=0)


def test_joblibs_dask_backend_is_used_without_n_jobs(address):
    with distributed.Client(address), parallel_config(backend="dask"):
        outcomes = map_tasks(
            lambda s, t: (os.getpid(), s, t), [(max, 1, 2), "x"], shared=[(min, 3)]
        )
    assert os.getpid() not in {pid for pid, *_ in outcomes}
    assert [rest for _, *rest in outcomes] == [[[(min, 3)], (max, 1, 2)], [[(min, 3)], "x"]]


def test_a_closed_port_gets_a_clear_error(monkeypatch):
    monkeypatch.setattr(dask_cluster, "CONNECT_SECONDS", 0.5)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(InputError, match=f"No Dask scheduler answered at {address}"):
            connect(address).__enter__()


@pytest.mark.parametrize(
    "address", ["", "127.0.0.1", "tcp://127.0.0.1:x", "smtp://127.0.0.1:99999"]
)
def test_a_malformed_address_gets_a_clear_error(address):
    with pytest.raises(InputError, match="Write it as tcp://HOST:PORT"):
        connect(address).__enter__()


def test_a_fit_equals_the_local_one_even_if_a_worker_is_killed_midway(address, monkeypatch):
    on_dask, killed = tasks.on_dask, []

    def kill_a_worker_after_the_first_task(client, *sweep):
        for outcome in on_dask(client, *sweep):
            if not killed:
                killed.append(min(client.run(os.getpid).values()))
                os.kill(killed[0], signal.SIGKILL)
            yield outcome

    monkeypatch.setattr(tasks, "on_dask", kill_a_worker_after_the_first_task)
    values = simulate(DESIGNS[1], np.random.default_rng(0)).values[::4, :12]
    model = TimeCourseMixture(range(1, 5), mean="polynomial", n_init=2)
    with connect(address):
        remote = clone(model).fit(values)
    assert killed
    assert to_record(remote) == to_record(model.fit(values))


@pytest.mark.filterwarnings("ignore:The best number of clusters")
@pytest.mark.only_figures("clusters", "samples")
def test_the_command_fits_on_the_scheduler_and_finds_the_local_result(address, tmp_path):
    def run(*words):
        with pytest.raises(SystemExit, match=r"^0$"):
            main([str(word) for word in words])

    table, flags = tmp_path / "genes.tsv", ["--clusters", "1:2", "--mean", "polynomial"]
    run("simulate", "-o", table, "--genes", 60, "--times", "0:7")
    with distributed.Client(address) as client, distributed.get_task_stream(client) as stream:
        run("fit", table, "-o", tmp_path / "out", *flags, "--scheduler", address)
    assert stream.data
    local = cluster(table, n_clusters=[1, 2], mean="polynomial").model
    assert load_model(tmp_path / "out" / "model.json").log_likelihood_ == local.log_likelihood_


def test_a_scheduler_that_goes_away_gets_a_clear_error():
    with loopback_cluster(0) as local, connect(local.scheduler_address):
        threading.Timer(0.5, local.close).start()
        with pytest.raises(InputError, match="scheduler went away"):
            map_tasks(max, [1, 2], shared=0)


@pytest.mark.parametrize("pause", [0, 1])
def test_a_scheduler_lost_between_two_sweeps_gets_a_clear_error(monkeypatch, pause):
    monkeypatch.setattr(dask_cluster, "CONNECT_SECONDS", 1)
    with loopback_cluster(0) as local, connect(local.scheduler_address):
        local.close()
        time.sleep(pause)
        with pytest.raises(InputError, match="scheduler went away"):
            map_tasks(max, [1, 2], shared=0)
