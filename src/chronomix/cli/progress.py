"""Progress on standard error: bars on a terminal, and a few plain lines in a log."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from chronomix.parallel.progress import Advance, listening

# A log gets its first line after this long. The waits then double, up to the second figure.
FIRST_SECONDS, LONGEST_SECONDS = 10.0, 600.0


class _Bars:
    """Bars exist only while work is tracked, so that other output never lands among them."""

    def __init__(self) -> None:
        from rich import console, progress

        self._console = console.Console(stderr=True)
        self._bars = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.MofNCompleteColumn(),
            progress.TimeRemainingColumn(),
            console=self._console,
            transient=True,
            redirect_stdout=False,
        )

    @contextmanager
    def track(self, label: str, total: int | None) -> Iterator[Advance]:
        self._bars.start()
        bar = self._bars.add_task(label, total=total)
        try:
            yield lambda n=1: self._bars.advance(bar, n)
        finally:
            self._bars.remove_task(bar)
            if not self._bars.tasks:
                self._bars.stop()

    def announce(self, message: str) -> None:
        self._console.print(message, markup=False, highlight=False, soft_wrap=True)


class _Lines:
    """Says from time to time what is under way, so a short run says nothing."""

    def __init__(self) -> None:
        self._stages: list[list] = []
        self.ended = threading.Event()

    @contextmanager
    def track(self, label: str, total: int | None) -> Iterator[Advance]:
        stage: list = [label, 0, total]
        self._stages.append(stage)

        def advance(n: int = 1) -> None:
            stage[1] += n

        try:
            yield advance
        finally:
            self._stages = [other for other in self._stages if other is not stage]

    def announce(self, message: str) -> None:
        print(message, file=sys.stderr, flush=True)

    def report(self) -> None:
        start, due, wait = time.monotonic(), FIRST_SECONDS, FIRST_SECONDS
        while not self.ended.wait(min(wait, 1.0)):
            stages = [
                f"{name} {n} of {total}" if total else name for name, n, total in self._stages
            ]
            if stages and (elapsed := time.monotonic() - start) >= due:
                self.announce(f"[{elapsed:.0f} s] {'; '.join(stages)}")
                due, wait = elapsed + wait, min(2 * wait, LONGEST_SECONDS)


@contextmanager
def show_progress(quiet: bool = False) -> Iterator[None]:
    """Show the progress and announcements of the enclosed work, unless `quiet`.

    The app runs a command quietly, and listens itself.
    """
    if quiet:
        yield
    elif sys.stderr.isatty():
        with listening(_Bars()):
            yield
    else:
        lines = _Lines()
        threading.Thread(target=lines.report, daemon=True).start()
        try:
            with listening(lines):
                yield
        finally:
            lines.ended.set()
