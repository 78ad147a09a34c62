"""Threads: one for each product of matrices, and several for the chunks of a table."""

import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache
from typing import TypeVar

import numpy as np
from joblib import effective_n_jobs
from joblib.parallel import get_active_backend
from threadpoolctl import ThreadpoolController

Chunk = TypeVar("Chunk")
Outcome = TypeVar("Outcome")

# More would only wait for the interpreter's lock, each with a chunk in memory.
MOST_THREADS = 4

# Work that already has a core to itself does not divide again.
inside_task: ContextVar[bool] = ContextVar("inside_task", default=False)


@contextmanager
def one_thread() -> Iterator[None]:
    """Hold BLAS and OpenMP to one thread, which fixes the order of every sum. Also a decorator."""
    with _controller(len(sys.modules)).limit(limits=1):
        yield


@lru_cache(maxsize=1)
def _controller(n_modules: int) -> ThreadpoolController:
    # Finding the libraries takes milliseconds, and only an import can add one.
    return ThreadpoolController()


def map_chunks(function: Callable[[Chunk], Outcome], chunks: Iterable[Chunk]) -> Iterator[Outcome]:
    """As `map`, on a thread for each job: for work on large arrays, which frees the interpreter.

    Nothing is copied, and only a few outcomes are made ahead. `function` must not warn.
    """
    chunks = list(chunks)
    if len(chunks) < 2 or (count := _thread_count()) == 1:
        yield from map(function, chunks)
        return
    float_errors = np.geterr()

    def run(chunk: Chunk) -> Outcome:
        inside_task.set(True)
        with np.errstate(**float_errors):
            return function(chunk)

    with ThreadPoolExecutor(count) as pool:
        pending: deque[Future[Outcome]] = deque()
        for chunk in chunks:
            pending.append(pool.submit(run, chunk))
            if len(pending) > 2 * count:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


@contextmanager
def meanwhile(calls: Iterable[Callable[[], object]]) -> Iterator[None]:
    """Make the `calls` on the threads of the other jobs while the block runs, or else after it."""
    if (count := _thread_count()) == 1:
        yield
        for call in calls:
            call()
        return
    pool = ThreadPoolExecutor(count - 1)
    try:
        futures = [pool.submit(call) for call in calls]
        yield
        for future in futures:
            future.result()
    finally:
        pool.shutdown(cancel_futures=True)


def _thread_count() -> int:
    is_alone = inside_task.get() or dask_client() is not None
    return 1 if is_alone else min(effective_n_jobs(None), MOST_THREADS)


def dask_client() -> object | None:
    """Return the client of joblib's Dask backend, if that is in use."""
    return getattr(get_active_backend()[0], "client", None)
