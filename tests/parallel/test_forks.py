"""The command's copies of itself, each case in a process of its own."""

import subprocess
import sys
import time
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")

START = """
import os, signal, time, warnings
from chronomix.parallel import forks
from chronomix.parallel.tasks import map_tasks, meanwhile
forks.own_the_process()
forks.use_cores(3)
first = os.getpid()
"""


def printed(code):
    done = subprocess.run([sys.executable, "-c", START + code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def test_tasks_are_shared_out_and_come_back_in_order_even_from_a_copy_that_is_killed():
    code = """
def work(fatal, task):
    time.sleep(0.05)
    if fatal and os.getpid() != first:
        os.kill(os.getpid(), signal.SIGKILL)
    return task, os.getpid()
for fatal in (False, True):
    tasks, processes = zip(*map_tasks(work, range(12), shared=fatal))
    print(tasks == tuple(range(12)), len(set(processes)) > 1)
"""
    assert printed(code) == "True True\nTrue False"


def test_the_errors_and_warnings_of_a_copy_reach_the_caller():
    code = """
with warnings.catch_warnings(record=True) as caught:
    with meanwhile(lambda: warnings.warn("mind this") or 7) as outcome:
        print(outcome(), caught[0].message)
try:
    with meanwhile(lambda: 1 / 0) as outcome:
        outcome()
except ZeroDivisionError:
    print("raised")
"""
    assert printed(code) == "7 mind this\nraised"


def test_no_copy_outlives_a_command_that_is_killed():
    code = "with meanwhile(lambda: (print(os.getpid(), flush=True), time.sleep(60))) as f: f()"
    with subprocess.Popen([sys.executable, "-c", START + code], stdout=subprocess.PIPE) as command:
        status = Path(f"/proc/{int(command.stdout.readline())}/status")
        command.kill()
        started = time.monotonic()
        # The pipe closes once no process holds it.
        assert command.stdout.read() == b""
    assert time.monotonic() - started < 50
    assert not status.exists() or "State:\tS" not in status.read_text()


def test_an_errand_is_run_once_and_here_while_a_copy_works():
    code = """
forks.run_errand(lambda: print("errand", os.getpid() == first, flush=True) or time.sleep(1))
print(map_tasks(lambda _, task: time.sleep(0.3) or os.getpid() != first, [0]))
print(map_tasks(lambda _, task: os.getpid() != first, [0]))
"""
    assert printed(code) == "errand True\n[True]\n[False]"


@pytest.mark.parametrize(("cores", "niceness"), [(3, 10), (8, 0)])
def test_late_work_gives_way_only_where_that_takes_no_further_core(cores, niceness):
    code = f"""
os.sched_getaffinity = lambda _: range({cores})
with meanwhile(lambda: os.nice(0), can_wait=True) as outcome:
    print(outcome() == min(os.nice(0) + {niceness}, 19))
"""
    assert printed(code) == "True"


def test_as_many_cores_are_idle_after_nested_work_as_before():
    code = """
def some(): return sum(map_tasks(lambda _, task: time.sleep(0.02) or task, range(8)))
with meanwhile(some) as a, meanwhile(some) as b, meanwhile(some, can_wait=True) as c:
    print(some(), a(), b(), c())
idle = 0
forks._free_core()
while forks._take_core():
    idle, forks._has_core = idle + 1, False
print(idle)
"""
    assert printed(code) == "28 28 28 28\n3"
