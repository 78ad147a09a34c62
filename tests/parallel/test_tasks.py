import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import contextmanager

import numpy as np
import psutil
import pytest
from joblib import effective_n_jobs, parallel_config
from threadpoolctl import threadpool_info, threadpool_limits

from chronomix import ChronomixWarning, InputError
from chronomix.cli import workers
from chronomix.errors import warn
from chronomix.parallel import progress
from chronomix.parallel.tasks import map_tasks, using_jobs
from chronomix.parallel.threads import map_chunks, meanwhile


def on_two(*arguments, **options):
    with using_jobs(2):
        return map_tasks(*arguments, **options)


@pytest.mark.parametrize("backend", ["loky", "threading"])
def test_workers_give_the_serial_results_to_the_bit_and_in_order(backend):
    def product(matrix, size):
        return (matrix[:size].T @ matrix[:size]).tobytes()

    matrix, sizes = np.random.default_rng(0).normal(size=(3000, 60)), range(3000, 0, -300)
    with parallel_config(backend=backend):
        outcomes = on_two(product, sizes, shared=matrix)
    assert outcomes == map_tasks(product, sizes, shared=matrix)


def test_a_worker_reads_what_is_shared_once_and_leaves_the_callers_as_it_was():
    def count(shared, task):
        shared[0] += 1
        return os.getpid(), shared[0]

    counters = np.zeros(200_000)
    outcomes = on_two(count, range(12), shared=counters)
    assert sum(dict(outcomes).values()) == 12
    assert not counters.any()


def test_a_task_has_one_thread_and_the_caller_gets_its_own_back():
    def threads(shared=None, task=None):
        return {pool["num_threads"] for pool in threadpool_info()}

    with threadpool_limits(2):
        before = threads()
        assert map_tasks(threads, [0]) == [{1}]
        assert threads() == before


def test_a_warning_on_a_worker_reaches_the_caller():
    with pytest.warns(ChronomixWarning) as caught:
        on_two(lambda _, task: warn(task), ["first", "second"])
    assert [str(warning.message) for warning in caught] == ["first", "second"]


@pytest.mark.parametrize(("cores", "jobs", "used"), [(2, None, 2), (16, None, 4), (2, 3, 3)])
def test_a_command_uses_up_to_four_cores_unasked(cores, jobs, used, monkeypatch):
    monkeypatch.setattr(workers, "cpu_count", lambda: cores)
    monkeypatch.setattr(workers, "_start_fork_server", lambda: True)
    with workers.command_workers(jobs):
        assert effective_n_jobs(None) == used


def test_a_nested_call_stays_in_its_process():
    def inner_processes(shared, task):
        return on_two(lambda *_: os.getpid(), range(2))

    assert map_tasks(inner_processes, [0]) == [[os.getpid()] * 2]


def test_an_error_on_a_worker_reaches_the_caller():
    def refuse(shared, task):
        raise InputError("no good")

    with pytest.raises(InputError, match="no good"):
        on_two(refuse, range(2))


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


def test_chunks_come_back_in_order_from_threads_that_do_not_run_far_ahead():
    started = []

    def note(chunk):
        started.append(chunk)
        return chunk, threading.get_ident(), np.geterr()["divide"]

    with using_jobs(2), np.errstate(divide="ignore"):
        for place, (chunk, thread, on_division) in enumerate(map_chunks(note, range(50))):
            assert (chunk, on_division) == (place, "ignore")
            assert thread != threading.get_ident()
            assert len(started) <= place + 5


def test_chunks_stay_in_the_thread_of_a_task_or_of_a_caller_who_gave_no_jobs():
    def is_own_thread(*_):
        return set(map_chunks(lambda _: threading.get_ident(), "ab")) == {threading.get_ident()}

    assert is_own_thread()
    assert on_two(is_own_thread, [0]) == [True]


def test_calls_run_beside_a_block_and_their_errors_reach_it():
    has_run = threading.Event()
    with using_jobs(2), meanwhile([has_run.set]):
        assert has_run.wait(60)
    for n_jobs in (1, 2):
        with pytest.raises(ZeroDivisionError), using_jobs(n_jobs), meanwhile([lambda: 1 / 0]):
            pass


def test_a_block_that_fails_leaves_no_call_running():
    """The folder that they write to is about to be deleted."""
    has_begun, done = threading.Event(), []

    def call():
        has_begun.set()
        time.sleep(0.05)
        done.append(1)

    with pytest.raises(KeyError), using_jobs(2), meanwhile([call] * 1000):
        raise KeyError(has_begun.wait(60))
    count = len(done)
    time.sleep(0.1)
    assert 0 < count == len(done) < 1000


ENDLESS_SWEEP = """
import os, pathlib, sys, time
from chronomix.parallel.tasks import map_tasks
from chronomix.cli import workers

def wait(shared, task):
    assert ("sklearn" in sys.modules) == shared
    pathlib.Path(f"{os.getpid()}.pid").touch()
    while len(list(pathlib.Path().glob("*.pid"))) < 2:
        time.sleep(0.01)
    time.sleep(task)

if sys.argv[1] == "plain":
    workers._start_fork_server, workers._load_libraries = bool, os.getpid
try:
    with workers.command_workers(2):
        map_tasks(wait, [0, 100], shared=sys.argv[1] != "plain" and sys.platform == "linux")
except KeyboardInterrupt:
    raise SystemExit(130)
"""


@pytest.fixture(params=["fork server", "plain"])
def sweep(tmp_path, request):
    """A process with a busy worker and an idle one, beside a script named like a library."""
    if os.name != "posix":
        pytest.skip("sends signals to a process group")
    (tmp_path / "pandas.py").write_text("raise SystemExit('a script of the user was run')")
    process = subprocess.Popen(
        [sys.executable, "-P", "-c", ENDLESS_SWEEP, request.param],
        cwd=tmp_path,
        env={**os.environ, "TMPDIR": str(tmp_path)},
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        # A shell starts background jobs deaf to Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while len(list(tmp_path.glob("*.pid"))) < 2 and process.poll() is None:
        time.sleep(0.05)
    return process


def test_ctrl_c_ends_busy_and_idle_workers_without_a_traceback(sweep, tmp_path):
    os.killpg(sweep.pid, signal.SIGINT)
    assert sweep.communicate(timeout=60)[1] == ""
    assert sweep.returncode == 130
    assert not any(psutil.pid_exists(int(path.stem)) for path in tmp_path.glob("*.pid"))
    assert not list(tmp_path.glob("joblib*")) + list(tmp_path.glob("chronomix-*"))


@pytest.mark.parametrize("sweep", ["plain"], indirect=True)
def test_a_command_that_is_terminated_leaves_no_copy_of_the_data(sweep, tmp_path):
    assert list(tmp_path.glob("chronomix-*"))
    sweep.terminate()
    assert sweep.communicate(timeout=60)[1] == ""
    assert sweep.returncode == 143
    assert not list(tmp_path.glob("chronomix-*"))


def test_no_worker_outlives_a_command_that_is_killed(sweep):
    sweep.kill()
    # The pipe closes once no process holds it, and the busy worker would for 100 s.
    sweep.communicate(timeout=60)


def test_the_tasks_of_a_killed_worker_run_again_unless_they_kill_the_next_too(tmp_path):
    def square(marker, task):
        if task == 3 and not (marker and marker.exists()):
            if marker:
                marker.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return task**2

    assert on_two(square, range(6), shared=tmp_path / "killed") == [0, 1, 4, 9, 16, 25]
    assert (tmp_path / "killed").exists()
    with pytest.raises(InputError, match="fewer --jobs"):
        on_two(square, range(6))
