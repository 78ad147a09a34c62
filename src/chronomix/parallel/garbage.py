"""Python's garbage collector, in the processes that are ours alone."""

import atexit
import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress


def collect_seldom() -> None:
    """Spare the second that goes on searching the libraries' objects, over and over and at exit.

    Arrays are freed by their reference counts, and don't wait for the collector.
    """
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)


@contextmanager
def ending_quickly() -> Iterator[None]:
    """If the enclosed code exits with success, don't take the modules apart one by one."""
    has_succeeded = False

    # Registered first, so that it runs after all that the libraries register.
    @atexit.register
    def end() -> None:
        with suppress(OSError, ValueError, AttributeError):
            sys.stdout.flush()
            sys.stderr.flush()
            if has_succeeded:
                os._exit(0)

    try:
        yield
    except SystemExit as stop:
        has_succeeded = not stop.code
        raise
