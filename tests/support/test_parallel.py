"""Local processes and a real Dask scheduler with worker processes, all on this machine."""

import operator
import os
import signal
import socket
import subprocess
import sys

import pandas as pd
import pytest
from helpers import ROOT, run_cli

import factormodel as fm
from factormodel.config.job import Parallel
from factormodel.support.errors import WorkersLostError
from factormodel.support.parallel import run_tasks

TASKS = '''
import os, pathlib, signal

class Counted:
    """Leaves a line in a file each time that a process unpickles it."""
    def __init__(self, folder):
        self.folder = folder
    def __setstate__(self, state):
        self.__dict__ = state
        with open(self.folder / "received", "a") as file:
            print(os.getpid(), file=file)

def square(shared, item):
    if item == 5 and not (shared.folder / "killed").exists():
        (shared.folder / "killed").touch()
        os.kill(os.getpid(), signal.SIGKILL)
    return item**2
'''


def free_address():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return f"tcp://127.0.0.1:{probe.getsockname()[1]}"


@pytest.fixture(scope="module")
def tasks(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tasks")
    (folder / "killing_tasks.py").write_text(TASKS)
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        patch.setenv("PYTHONPATH", str(folder), prepend=os.pathsep)
        yield __import__("killing_tasks")


@pytest.fixture(scope="module")
def scheduler(tasks):
    from distributed import Client

    address, dask = free_address(), [sys.executable, "-m", "dask"]
    local = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--host"]
    commands = [
        ["scheduler", *local, address],
        ["worker", address, *local, "127.0.0.1", "--nworkers", "2", "--nthreads", "1"],
    ]
    processes = [
        subprocess.Popen(
            [*dask, *words], cwd=ROOT, stderr=subprocess.DEVNULL, start_new_session=True
        )
        for words in commands
    ]
    try:
        with Client(address, timeout=60, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=60)
        yield address
    finally:
        for process in processes:
            os.killpg(process.pid, signal.SIGKILL)
            process.wait()


@pytest.fixture(params=["jobs", "scheduler"])
def parallel(request):
    return (
        {"jobs": 2}
        if request.param == "jobs"
        else {"scheduler": request.getfixturevalue("scheduler")}
    )


def test_results_are_identical_wherever_they_run(frames, market, parallel):
    def results(options):
        settings = {"parallel": options, "tails": {"replications": 50, "paths": 2000}}
        forecasts = fm.backtest(
            market, {"b": {"SPY": 0.9, "BTC": 0.1}}, "2023-11-01", settings=settings
        ).forecasts
        return forecasts, fm.tails(
            fm.load_market(frames[0].iloc[:, :3]), settings=settings
        ).estimates

    for here, there in zip(results({}), results(parallel), strict=True):
        pd.testing.assert_frame_equal(here, there, check_exact=True)


def test_a_killed_worker_changes_nothing_and_shared_data_travel_once(tasks, parallel, tmp_path):
    results = run_tasks(tasks.square, tasks.Counted(tmp_path), range(30), Parallel(**parallel))
    assert list(results) == [item**2 for item in range(30)]
    assert (tmp_path / "killed").exists()
    receivers = (tmp_path / "received").read_text().split()
    assert len(receivers) == len(set(receivers)) <= 4


class Fatal:
    """Kills the process that unpickles it, which has then read only the start of the shared data."""

    def __reduce__(self):
        return signal.raise_signal, (int(signal.SIGKILL),)


def test_processes_that_keep_dying_as_they_start_stop_the_work(monkeypatch):
    monkeypatch.setattr("factormodel.support.parallel._RESTARTS", 1)
    with pytest.raises(WorkersLostError, match="keep dying"):
        list(run_tasks(operator.getitem, [Fatal(), bytes(10**6)], [0, 1], Parallel(jobs=2)))


def test_many_books_in_processes_match_one_by_one(demo, monkeypatch):
    monkeypatch.undo()  # So that this process simulates the next year as the others do.
    (demo / "many.csv").write_text("Portfolio,Asset,Weight\nA,STOCKS,1\nB,BONDS,1\n")
    (demo / "factormodel.toml").write_text(
        (demo / "factormodel.toml").read_text().replace("years = 1", "years = 0")
    )
    one, two = (
        run_cli(demo, "run", "--holdings", "many.csv", "--jobs", jobs, "--json").json
        for jobs in (1, 2)
    )
    assert one == two


def test_an_unreachable_scheduler_is_a_clear_error_before_the_work(demo):
    ran = run_cli(demo, "tails", "--scheduler", free_address())
    assert (ran.status, "No Dask scheduler answers" in ran.err, "Reading" in ran.err) == (
        2,
        True,
        False,
    )
