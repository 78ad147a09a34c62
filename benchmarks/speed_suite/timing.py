"""Clocks, and the rows of the table."""

import os
import re
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from pathlib import Path


def seconds(task, repeats=3):
    """The best wall time."""
    spans = []
    for _ in range(repeats):
        start = time.perf_counter()
        task()
        spans.append(time.perf_counter() - start)
    return min(spans)


def span(time):
    return f"{time * 1e3:.3g} ms" if time < 1 else f"{time:.3g} s"


def in_new_process(code):
    """The wall time in seconds, and the peak memory in GB."""
    code += "\nprint(open('/proc/self/status').read())"
    start, folder = time.perf_counter(), Path(__file__).parents[1]
    done = subprocess.run([sys.executable, "-c", code], cwd=folder, text=True, capture_output=True)
    if done.returncode:
        raise RuntimeError(done.stderr)
    return time.perf_counter() - start, int(
        re.search(r"VmHWM:\s*(\d+)", done.stdout)[1]
    ) * 1024 / 1e9


@contextmanager
def memory_of_children():
    """Give a list that fills with the GB of all descendants, whose shared pages count once."""
    found, ended = [0.0], threading.Event()

    def below(process):
        total = 0
        with suppress(OSError, TypeError):
            for child in Path(f"/proc/{process}/task/{process}/children").read_text().split():
                pages = Path(f"/proc/{child}/smaps_rollup").read_text()
                total += int(re.search(r"Pss:\s*(\d+)", pages)[1]) + below(child)
        return total

    def watch():
        while not ended.wait(0.2):
            found.append(below(os.getpid()) * 1024 / 1e9)

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield found
    finally:
        ended.set()


def row(work, measured):
    print(f"| {work} | {measured} |", flush=True)
