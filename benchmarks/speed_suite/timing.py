"""Clocks, and the rows of the table."""

import re
import subprocess
import sys
import time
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


def row(work, measured):
    print(f"| {work} | {measured} |", flush=True)
