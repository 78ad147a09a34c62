"""Independent tasks, run where joblib says: in this process, on local workers or on Dask."""

from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing, contextmanager, nullcontext, suppress
from functools import partial
from numbers import Integral
from pathlib import Path
from typing import Any, TypeVar

from joblib import Parallel, delayed, effective_n_jobs, parallel_config
from joblib.parallel import get_active_backend

from chronomix.errors import InputError, held_warnings, warn
from chronomix.messages import setting
from chronomix.parallel import progress
from chronomix.parallel.dask_cluster import on_dask
from chronomix.parallel.sharing import read_shared, shared_file
from chronomix.parallel.threads import dask_client, inside_task, one_thread

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

ATTEMPTS = 2


@contextmanager
def using_jobs(n_jobs: Any) -> Iterator[None]:
    """Share the enclosed work among `n_jobs` cores. With None, joblib's settings decide."""
    if n_jobs is not None and (not isinstance(n_jobs, Integral) or n_jobs == 0):
        raise InputError(f"--jobs must be a count of processes, or -1 for all; not {n_jobs!r}.")
    with nullcontext() if n_jobs is None else parallel_config(n_jobs=int(n_jobs)), one_thread():
        yield


def map_tasks(
    function: Callable[[Any, Task], Outcome],
    tasks: Iterable[Task],
    *,
    shared: Any = None,
    label: str | None = None,
) -> list[Outcome]:
    """Return `[function(shared, task) for task in tasks]`, the same to the bit wherever it runs.

    `shared` must not be changed, and holds the large arrays. A call from inside a task runs
    serially. What a task gives to `errors.warn` reaches the caller.
    """
    return list(stream_tasks(function, tasks, shared=shared, label=label))


def stream_tasks(
    function: Callable[[Any, Task], Outcome],
    tasks: Iterable[Task],
    *,
    shared: Any = None,
    label: str | None = None,
) -> Generator[Outcome, None, None]:
    """As `map_tasks`, but give each outcome once it and those before it are ready."""
    tasks = list(tasks)
    calls = [partial(_run, function, shared, task) for task in tasks]
    is_alone = len(calls) < 2 or inside_task.get()
    if not is_alone and (client := dask_client()) is not None:
        outcomes = on_dask(client, calls)
    elif is_alone or effective_n_jobs(None) == 1:
        outcomes = (call() for call in calls)
    else:
        outcomes = _on_local_workers(function, shared, tasks)
    with progress.track(label, len(calls)) as advance, closing(outcomes), one_thread():
        for outcome, messages in outcomes:
            for message in messages:
                warn(message)
            advance()
            yield outcome


def _run(
    function: Callable[[Any, Task], Outcome], shared: Any, task: Task
) -> tuple[Outcome, list[str]]:
    """Return the task's outcome, and its warnings."""
    with (
        setting(inside_task, True),
        one_thread(),
        progress.listening(None),
        held_warnings() as held,
    ):
        return function(shared, task), held


def _run_on_worker(function: Callable[[Any, Task], Outcome], path: Path, task: Task) -> Any:
    return _run(function, read_shared(path), task)


def _on_local_workers(
    function: Callable[[Any, Task], Outcome], shared: Any, tasks: list[Task]
) -> Generator[Any, None, None]:
    # joblib's older "multiprocessing" backend can only hand back a finished list.
    form = "generator" if get_active_backend()[0].supports_return_generator else "list"
    done = 0
    with shared_file(shared) as path:
        # A worker that is killed takes the pool with it, so what is left goes to a new one.
        for _ in range(ATTEMPTS):
            calls = (delayed(_run_on_worker)(function, path, task) for task in tasks[done:])
            with suppress(BrokenProcessPool):
                # After quick tasks, joblib would put two long ones in one batch.
                for outcome in Parallel(return_as=form, batch_size=1)(calls):
                    done += 1
                    yield outcome
                return
    raise InputError(
        "A worker process was killed, and so was its successor. They are probably out of memory: "
        "give fewer --jobs."
    )
