"""Work in copies of this process, which start at once and share its memory.

Only the command does this, and only on Linux: elsewhere, or in a caller's process with threads of
its own, a copy may hang. Whatever a copy fails at, or warns of, is done again in the original, so
errors and warnings come as they would without it.
"""

import ctypes
import gc
import os
import pickle
import signal
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from tempfile import TemporaryFile
from typing import Any, Generic, TypeVar

from chronomix.limits import processes
from chronomix.parallel import progress

Outcome = TypeVar("Outcome")

# Unless more are asked for. A step has few tasks, and each copy takes some memory.
MOST_PROCESSES = 4
_SIGNAL_ON_PARENTS_DEATH = 1

# How much less urgent work that can wait is, and how often a helper looks for an idle core.
_NICENESS, _LOOK_SECONDS = 10, 0.01

_is_ours = False
# A semaphore that all the copies share, which counts the idle cores; None if there are no copies.
_idle: int | None = None
_n_cores, _has_core, _can_wait = 1, True, False
_errands: list[Callable[[], object]] = []


def own_the_process() -> None:
    """For a process that is ours alone, before NumPy is imported."""
    global _is_ours
    _is_ours = sys.platform == "linux" and "numpy" not in sys.modules
    if _is_ours:
        # All sums are made by one thread anyway, and a pool of idle ones would not survive a fork.
        os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")


def has_one_thread() -> bool:
    return _is_ours


def use_cores(n_jobs: int | None = None) -> None:
    """From now on, share all tasks out among copies. By default a container's limits count."""
    global _idle, _n_cores
    if _is_ours and sys.platform == "linux":
        count = min(processes(-1), MOST_PROCESSES) if n_jobs is None else processes(n_jobs)
        if count > 1:
            _idle, _n_cores = os.eventfd(count - 1, os.EFD_SEMAPHORE | os.EFD_NONBLOCK), count


def can_fork() -> bool:
    return _idle is not None


def run_errand(errand: Callable[[], object]) -> None:
    """Do this here while copies work on tasks: an import, say, that later copies will need.

    It may never be done, so nothing must depend on it.
    """
    _errands.append(errand)


@contextmanager
def forked(work: Callable[[], Outcome], can_wait: bool) -> Iterator[Callable[[], Outcome]]:
    """Begin the work in a copy, and give the call that waits for its outcome.

    can_wait: it then gives way to all other work, and so fills the moments when a core is idle.
    """

    def begun() -> Outcome:
        global _can_wait
        # With more cores than it may use, the system would run it at once on a further one.
        if can_wait and _n_cores >= len(os.sched_getaffinity(0)):
            _can_wait = True
            os.nice(_NICENESS)
        _take_core()
        return work()

    with closing(_Copy(begun, work)) as copy:
        yield copy.outcome


def shared_out(
    work: Callable[[Any], Outcome], tasks: list[Any], advance: progress.Advance
) -> list[Outcome]:
    """`[work(task) for task in tasks]`, with the help of each core that is or becomes idle."""
    with TemporaryFile(buffering=0) as queue, ExitStack() as copies:
        # The copies share the place in the file, so each number is read once.
        size = queue.write(b"".join(index.to_bytes(4) for index in range(len(tasks))))
        queue.seek(0)

        def taken() -> Iterator[int]:
            return map(int.from_bytes, iter(lambda: queue.read(4), b""))

        def helped() -> dict[int, Outcome]:
            while queue.tell() < size and not _take_core():
                time.sleep(_LOOK_SECONDS)
            return {index: work(tasks[index]) for index in taken()}

        done: dict[int, Outcome] = {}
        count = min(_n_cores - 1, len(tasks) - (not _errands))
        helpers = [copies.enter_context(closing(_Copy(helped, lambda: done))) for _ in range(count)]
        while _errands and any(helper.is_running() for helper in helpers):
            _errands.pop(0)()
        for index in taken():
            advance(index - max(done, default=0))
            done[index] = work(tasks[index])
        for helper in helpers:
            done |= helper.outcome()
    return [done[i] if i in done else work(task) for i, task in enumerate(tasks)]


class _Copy(Generic[Outcome]):
    """otherwise: what to do here, if the copy fails at its `work`."""

    def __init__(self, work: Callable[[], Outcome], otherwise: Callable[[], Outcome]) -> None:
        self._file, self._otherwise = TemporaryFile(), otherwise  # noqa: SIM115
        parent, self._child = os.getpid(), 0
        # The collector would write to every object, and so copy all the pages.
        gc.freeze()
        with suppress(OSError), warnings.catch_warnings(action="ignore"):
            if not (child := os.fork()):
                _serve(work, self._file, parent)
            self._child = child

    def is_running(self) -> bool:
        ended = os.WEXITED | os.WNOHANG | os.WNOWAIT
        return bool(self._child) and os.waitid(os.P_PID, self._child, ended) is None

    def outcome(self) -> Outcome:
        _free_core()
        has_failed, self._child = not self._child or os.waitpid(self._child, 0)[1] != 0, 0
        _take_core()
        self._file.seek(0)
        return self._otherwise() if has_failed else pickle.load(self._file)

    def close(self) -> None:
        self._file.close()
        if self._child:
            os.kill(self._child, signal.SIGKILL)
            os.waitpid(self._child, 0)


def _take_core() -> bool:
    """Return whether this process may go ahead. Work that can wait takes no core from others."""
    global _has_core
    if _idle is not None and not (_has_core or _can_wait):
        with suppress(BlockingIOError):
            _has_core = bool(os.read(_idle, 8))
    return _has_core or _can_wait


def _free_core() -> None:
    global _has_core
    if _idle is not None and _has_core:
        _has_core = False
        os.write(_idle, (1).to_bytes(8, sys.byteorder))


def _serve(work: Callable[[], Any], file: Any, parent: int) -> None:
    """Never returns."""
    global _has_core
    status, _has_core = 1, False
    try:
        _errands.clear()
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        ctypes.CDLL(None).prctl(_SIGNAL_ON_PARENTS_DEATH, signal.SIGKILL)
        if os.getppid() == parent:
            with warnings.catch_warnings(record=True, action="default") as caught:
                warnings.simplefilter("ignore", DeprecationWarning)
                with progress.listening(None):
                    pickle.dump(work(), file, pickle.HIGHEST_PROTOCOL)
            file.flush()
            status = int(bool(caught))
    finally:
        _free_core()
        os._exit(status)
