"""Python's garbage collector, in the processes that are ours alone."""

import atexit
import gc


def collect_seldom() -> None:
    """Spare the second that goes on searching the libraries' objects, over and over and at exit.

    Arrays are freed by their reference counts, and don't wait for the collector.
    """
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
