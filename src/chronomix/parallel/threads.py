"""One numerical thread per task, so that the order of every sum is fixed."""

import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import lru_cache

from threadpoolctl import ThreadpoolController

from chronomix.parallel.forks import has_one_thread

_lock = threading.Lock()
_limits = ExitStack()
_holders = 0


@lru_cache(maxsize=1)
def _controller(n_modules: int) -> ThreadpoolController:
    # Finding the libraries takes milliseconds, and only an import can add one.
    return ThreadpoolController()


@contextmanager
def one_thread() -> Iterator[None]:
    """Hold BLAS and OpenMP to one thread.

    The limit belongs to the whole process, so it is lifted only when the last holder leaves.
    """
    global _holders
    with _lock:
        if not has_one_thread():
            _limits.enter_context(_controller(len(sys.modules)).limit(limits=1))
        _holders += 1
    try:
        yield
    finally:
        with _lock:
            _holders -= 1
            if _holders == 0:
                _limits.close()
