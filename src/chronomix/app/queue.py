"""Runs wait their turn, and each is `chronomix fit` in a process of its own."""

import os
import subprocess
import sys
import threading
from collections import deque
from contextlib import suppress

from chronomix.app.runs import DONE, DRAFT, FAILED, RUNNING, WAITING, Run, Runs

# How long a run may take to clear up, once it is told to stop.
GRACE_SECONDS = 10
CLOSED = "The app was closed before this run ended. Press Analyse to run it again."
_ERROR, _STAGE = "Error: ", "["


class Queue:
    """stage: what the current run is doing."""

    def __init__(self, runs: Runs) -> None:
        self.stage = ""
        self._waiting: deque[Run] = deque()
        self._current: tuple[Run, subprocess.Popen[str]] | None = None
        self._changed = threading.Condition()
        for run in runs.all():
            if run.state.status in (WAITING, RUNNING):
                self._end(run, FAILED, CLOSED)
        threading.Thread(target=self._work, daemon=True).start()

    def add(self, run: Run) -> None:
        with self._changed:
            run.update(status=WAITING, lines=(), error="")
            self._waiting.append(run)
            self._changed.notify()

    def cancel(self, run: Run) -> None:
        with self._changed:
            if run in self._waiting:
                self._waiting.remove(run)
                run.update(status=DRAFT)
            elif self._current is not None and self._current[0] == run:
                process = self._current[1]
                # The run stops when its input ends, which it also does if this server is killed.
                assert process.stdin is not None
                process.stdin.close()
                killer = threading.Timer(GRACE_SECONDS, process.kill)
                killer.daemon = True
                killer.start()

    def _work(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._waiting)
                run, self.stage = self._waiting.popleft(), "Starting"
            try:
                self._run(run)
            except (OSError, ValueError) as error:
                # Such as a full disk, or a folder that was moved. The other runs go on.
                with suppress(OSError, ValueError):
                    self._end(run, FAILED, f"The run failed: {error}.")
            self._current = None

    def _run(self, run: Run) -> None:
        with self._changed:
            process = subprocess.Popen(
                [
                    sys.executable,
                    "-P",
                    "-m",
                    "chronomix.cli.supervised",
                    *run.state.settings.words("."),
                ],
                cwd=run.folder,
                env=os.environ | {"PYTHONIOENCODING": "utf-8", "PYTHONUNBUFFERED": "1"},
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                encoding="utf-8",
                errors="replace",
            )
            self._current = run, process
            run.update(status=RUNNING)
        lines: list[str] = []
        with process:
            assert process.stdin is not None and process.stdout is not None
            for line in map(str.rstrip, process.stdout):
                if line.startswith(_STAGE):
                    self.stage = line.partition("] ")[2]
                elif line and not line.startswith("The results are in"):
                    lines.append(line)
                    run.update(lines=lines)
            process.wait()
            is_cancelled = process.stdin.closed
        errors = [line.removeprefix(_ERROR) for line in lines if line.startswith(_ERROR)]
        lost = (
            f"The analysis ended with status {process.returncode}. If it printed no cause, it "
            "probably ran out of memory: close other programs, or use a larger machine."
        )
        self._end(run, *((DRAFT, "") if is_cancelled else (FAILED, (errors or [lost])[-1])))

    @staticmethod
    def _end(run: Run, status: str, error: str) -> None:
        """A result is written wholly or not at all, so one that is there is done, come what may."""
        is_done = (run.folder / "summary.json").exists()
        run.update(status=DONE if is_done else status, error="" if is_done else error)
