import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import numpy as np
import psutil
import pytest
from joblib import parallel_config
from threadpoolctl import threadpool_info, threadpool_limits

from chronomix import InputError
from chronomix.parallel import progress
from chronomix.parallel.tasks import map_tasks, workers_starting


@pytest.mark.parametrize("backend", ["loky", "threading"])
def test_workers_give_the_serial_results_to_the_bit_and_in_order(backend):
    def product(matrix, size):
        return (matrix[:size].T @ matrix[:size]).tobytes()

    matrix, sizes = np.random.default_rng(0).normal(size=(3000, 60)), range(3000, 0, -300)
    with parallel_config(backend=backend):
        outcomes = map_tasks(product, sizes, shared=matrix, n_jobs=2)
    assert outcomes == map_tasks(product, sizes, shared=matrix)


def test_a_task_has_one_thread_and_the_caller_gets_its_own_back():
    def threads(shared=None, task=None):
        return {pool["num_threads"] for pool in threadpool_info()}

    with threadpool_limits(2):
        before = threads()
        assert map_tasks(threads, [0]) == [{1}]
        assert threads() == before


def test_each_worker_keeps_one_copy_of_the_shared_data():
    def count_uses(uses, task):
        uses.append(task)
        return os.getpid(), len(uses)

    outcomes = map_tasks(count_uses, range(20), shared=[], n_jobs=2)
    workers = {pid for pid, _ in outcomes}
    assert os.getpid() not in workers
    assert sum(uses == 1 for _, uses in outcomes) == len(workers)


def test_workers_that_were_started_early_are_the_ones_that_work():
    def has_imported(module, task):
        time.sleep(0.1)
        return module in sys.modules

    with workers_starting(2, "wave"):
        pass
    assert any(map_tasks(has_imported, range(8), shared="wave", n_jobs=2))


def test_a_nested_call_stays_in_its_process():
    def inner_processes(shared, task):
        return map_tasks(lambda *_: os.getpid(), range(2), n_jobs=2)

    assert map_tasks(inner_processes, [0]) == [[os.getpid()] * 2]


def test_an_error_on_a_worker_reaches_the_caller():
    def refuse(shared, task):
        raise InputError("no good")

    with pytest.raises(InputError, match="no good"):
        map_tasks(refuse, range(2), n_jobs=2)


def test_only_the_outermost_sweep_reports_progress():
    heard = []

    class Listener:
        @contextmanager
        def track(self, label, total):
            heard.append((label, total))
            yield lambda n=1: heard.append(n)

    with progress.listening(Listener()):
        map_tasks(lambda *_: map_tasks(max, [1], shared=0, label="inner"), "ab", label="outer")
    assert heard == [("outer", 2), 1, 1]


ENDLESS_SWEEP = """
import os, pathlib, time
from chronomix.parallel.tasks import map_tasks

def wait(shared, task):
    pathlib.Path(f"{os.getpid()}.pid").touch()
    time.sleep(task)

try:
    map_tasks(wait, [0, 100], n_jobs=2)
except KeyboardInterrupt:
    raise SystemExit(130)
"""


@pytest.mark.skipif(os.name != "posix", reason="sends Ctrl-C to a process group")
def test_ctrl_c_ends_busy_and_idle_workers_without_a_traceback(tmp_path):
    sweep = subprocess.Popen(
        [sys.executable, "-c", ENDLESS_SWEEP],
        cwd=tmp_path,
        env={**os.environ, "TMPDIR": str(tmp_path)},
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        # A shell starts background jobs deaf to Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while not list(tmp_path.glob("*.pid")) and sweep.poll() is None:
        time.sleep(0.05)
    os.killpg(sweep.pid, signal.SIGINT)
    assert sweep.communicate(timeout=60)[1] == ""
    assert sweep.returncode == 130
    assert not any(psutil.pid_exists(int(path.stem)) for path in tmp_path.glob("*.pid"))
    assert not list(tmp_path.glob("chronomix-*"))


def test_the_tasks_of_a_killed_worker_run_again_unless_they_kill_the_next_too(tmp_path):
    def square(marker, task):
        if task == 3 and not (marker and marker.exists()):
            if marker:
                marker.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return task**2

    assert map_tasks(square, range(6), shared=tmp_path / "killed", n_jobs=2) == [0, 1, 4, 9, 16, 25]
    assert (tmp_path / "killed").exists()
    with pytest.raises(InputError, match="fewer --jobs"):
        map_tasks(square, range(6), n_jobs=2)
