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
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from tempfile import TemporaryFile
from typing import Any, TypeVar

from chronomix.parallel import progress

Outcome = TypeVar("Outcome")

# Unless more are asked for. A step has few tasks, and each copy takes some memory.
MOST_PROCESSES = 4
_SIGNAL_ON_PARENTS_DEATH = 1

_is_ours = False
# A semaphore that all the copies share, which counts the idle cores; None if there are no copies.
_idle: int | None = None


def own_the_process() -> None:
    """For a process that is ours alone, before NumPy is imported."""
    global _is_ours
    _is_ours = sys.platform == "linux" and "numpy" not in sys.modules
    if _is_ours:
        # All sums are made by one thread anyway, and a pool of idle ones would not survive a fork.
        os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")


def use_cores(n_jobs: int | None = None) -> None:
    """From now on, share all tasks out among copies. By default a container's limits count."""
    global _idle
    if _is_ours and sys.platform == "linux":
        from joblib import cpu_count, effective_n_jobs

        count = min(cpu_count(), MOST_PROCESSES) if n_jobs is None else effective_n_jobs(n_jobs)
        if count > 1:
            _idle = os.eventfd(count - 1, os.EFD_SEMAPHORE | os.EFD_NONBLOCK)


def can_fork() -> bool:
    return _idle is not None


@contextmanager
def forked(work: Callable[[], Outcome]) -> Iterator[Callable[[], Outcome]]:
    """Begin the work in a copy, and give the call that waits for its outcome."""
    with _copy(work, work, _take_core()) as outcome:
        yield outcome


def shared_out(
    work: Callable[[Any], Outcome], tasks: list[Any], advance: progress.Advance
) -> list[Outcome]:
    """`[work(task) for task in tasks]`, with the help of each core that is or becomes idle."""
    with TemporaryFile(buffering=0) as queue, ExitStack() as copies:
        # The copies share the place in the file, so each number is read once.
        queue.write(b"".join(index.to_bytes(4) for index in range(len(tasks))))
        queue.seek(0)

        def taken() -> Iterator[int]:
            return map(int.from_bytes, iter(lambda: queue.read(4), b""))

        def helped() -> dict[int, Outcome]:
            return {index: work(tasks[index]) for index in taken()}

        done: dict[int, Outcome] = {}
        helpers: list[Callable[[], dict[int, Outcome]]] = []
        for index in taken():
            for _ in tasks[index + 1 :]:
                if not _take_core():
                    break
                helpers.append(copies.enter_context(_copy(helped, lambda: done, has_core=True)))
            advance(index - max(done, default=0))
            done[index] = work(tasks[index])
        for outcomes in helpers:
            done |= outcomes()
    return [done[i] if i in done else work(task) for i, task in enumerate(tasks)]


@contextmanager
def _copy(
    work: Callable[[], Outcome], otherwise: Callable[[], Outcome], has_core: bool
) -> Iterator[Callable[[], Outcome]]:
    with TemporaryFile() as file:
        parent, child = os.getpid(), 0
        # The collector would write to every object, and so copy all the pages.
        gc.freeze()
        with suppress(OSError), warnings.catch_warnings(action="ignore"):
            if not (child := os.fork()):
                _serve(work, file, parent, has_core)

        def outcome() -> Outcome:
            nonlocal child
            _free_core()
            has_failed, child = not child or os.waitpid(child, 0)[1] != 0, 0
            _take_core()
            file.seek(0)
            return otherwise() if has_failed else pickle.load(file)

        try:
            yield outcome
        finally:
            if child:
                os.kill(child, signal.SIGKILL)
                os.waitpid(child, 0)


def _take_core() -> bool:
    with suppress(BlockingIOError):
        return _idle is not None and bool(os.read(_idle, 8))
    return False


def _free_core() -> None:
    if _idle is not None:
        os.write(_idle, (1).to_bytes(8, sys.byteorder))


def _serve(work: Callable[[], Any], file: Any, parent: int, has_core: bool) -> None:
    """Never returns."""
    status = 1
    try:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        ctypes.CDLL(None).prctl(_SIGNAL_ON_PARENTS_DEATH, signal.SIGKILL)
        if os.getppid() == parent:
            with warnings.catch_warnings(record=True, action="default") as caught:
                warnings.simplefilter("ignore", DeprecationWarning)
                with progress.listening(None):
                    pickle.dump(work(), file, pickle.HIGHEST_PROTOCOL)
            file.flush()
            status = int(bool(caught))
        if has_core:
            _free_core()
    finally:
        os._exit(status)
