"""A Dask cluster that fails during the work. It runs in this process, where it starts quickly."""

import gc
import operator
import socket
import threading
import time

import pytest
from distributed import LocalCluster, Status, get_worker

import factormodel as fm
from factormodel.config.job import Parallel
from factormodel.support import cluster as watching
from factormodel.support.errors import WorkersLostError
from factormodel.support.parallel import check_scheduler, run_tasks


@pytest.fixture
def cluster(monkeypatch):
    monkeypatch.setattr(watching, "_WORKERS_RETURN", 0.1)
    monkeypatch.setattr(watching, "_POLL", 0.1)
    monkeypatch.setattr(watching, "_checked", set())
    local = {"protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, processes=False, **local) as cluster:
        yield cluster


@pytest.fixture
def gate(cluster, tmp_path):
    """While this file is there, the workers that it names finish no task but the first."""
    path = tmp_path / "gate"
    yield path
    path.unlink(missing_ok=True)


def held(gate, item):
    while item and gate.exists() and get_worker().address in gate.read_text().split():
        time.sleep(0.05)
    return item**2


def options(cluster):
    return Parallel(scheduler=cluster.scheduler_address)


def started(cluster, gate):
    """Results of which one has come, and the other will not."""
    gate.write_text(" ".join(worker.address for worker in cluster.workers.values()))
    results = run_tasks(held, gate, range(2), options(cluster))
    assert next(results) == 0
    return results


def close_workers(cluster):
    for worker in cluster.workers.values():
        cluster.sync(worker.close, executor_wait=False)


def test_the_tasks_of_a_worker_that_falls_silent_go_to_the_others(cluster, gate, monkeypatch):
    monkeypatch.setattr(watching, "_SILENCE", 3.0)
    silent = cluster.workers[0]
    gate.write_text(silent.address)
    cluster.loop.add_callback(silent.periodic_callbacks["heartbeat"].stop)
    assert list(run_tasks(held, gate, range(8), options(cluster))) == [n**2 for n in range(8)]


def test_losing_every_worker_stops_the_work_without_a_traceback(cluster, gate, caplog):
    results = started(cluster, gate)
    close_workers(cluster)
    with pytest.raises(WorkersLostError, match="lost all its workers"):
        list(results)
    gc.collect()
    assert "AllExit" not in caplog.text


def test_workers_that_stay_paused_for_memory_stop_the_work(cluster, monkeypatch):
    monkeypatch.setattr(watching, "_SILENCE", 2.0)

    async def pause():
        for worker in cluster.workers.values():
            worker.periodic_callbacks["memory_monitor"].stop()
            worker.status = Status.paused

    cluster.sync(pause)
    with pytest.raises(WorkersLostError, match="out of memory"):
        list(run_tasks(operator.add, 1, [1, 2], options(cluster)))


def test_a_frozen_scheduler_stops_the_work(cluster, gate, monkeypatch):
    results, thaw = started(cluster, gate), threading.Event()
    monkeypatch.setattr(watching, "_PATIENCE", 0.2)
    monkeypatch.setattr(watching, "_SILENCE", 0.3)
    cluster.loop.add_callback(thaw.wait, 60)
    try:
        with pytest.raises(WorkersLostError, match="stopped answering"):
            list(results)
    finally:
        thaw.set()


def test_a_scheduler_that_is_frozen_from_the_start_is_refused(monkeypatch):
    monkeypatch.setattr(watching, "_PATIENCE", 0.3)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(fm.InputError, match="No Dask scheduler answers"):
            check_scheduler(Parallel(scheduler=address))


def test_a_scheduler_that_drops_us_stops_the_work(cluster, gate):
    results = started(cluster, gate)
    for connection in cluster.scheduler.client_comms.values():
        cluster.loop.add_callback(connection.abort)
    with pytest.raises(WorkersLostError, match="stopped answering"):
        list(results)


def test_no_workers_is_bad_input_only_if_there_never_were_any(cluster, monkeypatch):
    """A report goes on without a part that has bad input, and must not without a lost cluster's."""
    check_scheduler(options(cluster))
    close_workers(cluster)
    with pytest.raises(WorkersLostError, match="has no workers") as lost:
        list(run_tasks(operator.add, 1, [1, 2], options(cluster)))
    assert not isinstance(lost.value, fm.InputError)
    monkeypatch.setattr(watching, "_FIRST_WORKER", 0.1)
    with pytest.raises(fm.InputError, match="has no workers"):
        check_scheduler(options(cluster))


def test_a_tasks_own_error_is_not_blamed_on_the_cluster(cluster, tmp_path):
    with pytest.raises(FileNotFoundError):
        list(run_tasks(open, tmp_path / "nothing", ["r", "rb"], options(cluster)))
