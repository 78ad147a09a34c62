"""Independent tasks, run in this process, on local workers or on a Dask cluster."""

import pickle
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing, contextmanager, nullcontext, suppress
from contextvars import ContextVar
from functools import lru_cache, partial
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeVar

from chronomix.errors import InputError
from chronomix.limits import processes
from chronomix.parallel import forks, progress
from chronomix.parallel.garbage import collect_seldom
from chronomix.parallel.threads import one_thread

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")
Work = Callable[[Any, Task], Outcome]

ATTEMPTS = 2

_inside_task: ContextVar[bool] = ContextVar("inside_task", default=False)


def map_tasks(
    function: Work[Task, Outcome],
    tasks: Iterable[Task],
    *,
    shared: Any = None,
    n_jobs: int | None = None,
    label: str | None = None,
) -> list[Outcome]:
    """`[function(shared, task) for task in tasks]`, the same to the bit wherever it runs.

    `shared` reaches each worker once and must not be changed. An active Dask backend of joblib
    is used whatever `n_jobs` is. A call from inside a task runs serially. A warning raised on
    a worker stays there, so a task returns what its caller has to know.
    """
    if not _forks():
        return list(stream_tasks(function, tasks, shared=shared, n_jobs=n_jobs, label=label))
    tasks = list(tasks)
    with progress.track(label, len(tasks)) as advance:
        return forks.shared_out(partial(_run, function, shared), tasks, advance)


@contextmanager
def meanwhile(
    work: Callable[[], Outcome], can_wait: bool = False
) -> Iterator[Callable[[], Outcome]]:
    """Give the call that returns the work's outcome. Where it can, the work begins at once.

    can_wait: the outcome is needed late, so other work comes first.
    """
    with forks.forked(work, can_wait) if _forks() else nullcontext(work) as outcome:
        yield outcome


def _forks() -> bool:
    return forks.can_fork() and not _inside_task.get()


def _dask_client() -> Any:
    if "distributed" not in sys.modules:
        return None
    from joblib.parallel import get_active_backend

    return getattr(get_active_backend()[0], "client", None)


def stream_tasks(
    function: Work[Task, Outcome],
    tasks: Iterable[Task],
    *,
    shared: Any = None,
    n_jobs: int | None = None,
    label: str | None = None,
) -> Generator[Outcome, None, None]:
    """As `map_tasks`, but give each outcome once it and those before it are ready."""
    tasks = list(tasks)
    outcomes = _dispatch(partial(_run, function), tasks, shared, n_jobs)
    with progress.track(label, len(tasks)) as advance, closing(outcomes):
        for outcome in outcomes:
            advance()
            yield outcome


@contextmanager
def workers_starting(n_jobs: int | None, module: str) -> Iterator[None]:
    """Have the local workers start and import `module` while the enclosed code runs."""
    if (count := processes(n_jobs or 1)) == 1 or forks.can_fork():
        yield
        return
    from joblib import Parallel, delayed

    with _children_ignore_interrupts():
        ready = Parallel(n_jobs, return_as="generator")([delayed(_import)(module)] * count)
    try:
        yield
        # A worker that is lost now is replaced when the real work begins.
        with suppress(BrokenProcessPool):
            list(ready)
    finally:
        with warnings.catch_warnings(action="ignore"):
            ready.close()


def _import(module: str) -> None:
    collect_seldom()
    import_module(module)


def _dispatch(
    work: Work[Task, Outcome], tasks: list[Task], shared: Any, n_jobs: int | None
) -> Generator[Outcome, None, None]:
    if len(tasks) > 1 and not _inside_task.get():
        if (client := _dask_client()) is not None:
            from chronomix.parallel.dask_cluster import on_cluster

            return on_cluster(client, work, tasks, shared)
        # Unless joblib is loaded, nobody has set a number of jobs through it.
        if n_jobs is not None or "joblib" in sys.modules:
            from joblib import effective_n_jobs

            if effective_n_jobs(n_jobs) > 1:
                return _on_local_workers(work, tasks, shared, n_jobs)
    return (work(shared, task) for task in tasks)


def _run(function: Work[Task, Outcome], shared: Any, task: Task) -> Outcome:
    token = _inside_task.set(True)
    try:
        with one_thread(), progress.listening(None):
            return function(shared, task)
    finally:
        _inside_task.reset(token)


def _on_local_workers(
    work: Work[Task, Outcome], tasks: list[Task], shared: Any, n_jobs: int | None
) -> Generator[Outcome, None, None]:
    from joblib import Parallel, delayed
    from joblib.parallel import get_active_backend

    with TemporaryDirectory(prefix="chronomix-") as folder:
        path = Path(folder) / "shared.pickle"
        with path.open("wb") as file:
            pickle.dump(shared, file, pickle.HIGHEST_PROTOCOL)
        # The older "multiprocessing" backend can only hand back a finished list.
        streams = getattr(get_active_backend()[0], "supports_return_generator", False)
        done = 0
        # A worker that is killed takes the pool with it, so what is left goes to a new one.
        for _ in range(ATTEMPTS):
            pool = Parallel(n_jobs, return_as="generator" if streams else "list")
            calls = (delayed(_run_on_file)(work, path, task) for task in tasks[done:])
            with suppress(BrokenProcessPool):
                with _children_ignore_interrupts() if streams else nullcontext():
                    outcomes = pool(calls)
                for outcome in outcomes:
                    done += 1
                    yield outcome
                return
    raise InputError(
        "A worker process was killed, and so was its successor. They are probably out of memory: "
        "give fewer --jobs."
    )


def _run_on_file(work: Work[Task, Outcome], path: Path, task: Task) -> Outcome:
    return work(_load(path), task)


@lru_cache(maxsize=1)
def _load(path: Path) -> Any:
    with path.open("rb") as file:
        return pickle.load(file)


@contextmanager
def _children_ignore_interrupts() -> Iterator[None]:
    """Processes started here inherit deafness to Ctrl-C.

    The terminal sends it to all of them, and each would print a traceback. The parent still
    hears it afterwards, and ends them.
    """
    handler = signal.getsignal(signal.SIGINT)
    if handler is None or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
