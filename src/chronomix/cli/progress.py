"""Progress bars on standard error, when that is a terminal."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

from chronomix.parallel.progress import Advance, listening


class _Display:
    """Bars exist only while work is tracked, so that other output never lands among them."""

    def __init__(self) -> None:
        self._console = Console(stderr=True)
        self._bars = Progress(
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            MofNCompleteColumn(),
            TimeRemainingColumn(),
            console=self._console,
            transient=True,
            redirect_stdout=False,
        )

    @contextmanager
    def track(self, label: str, total: int | None) -> Iterator[Advance]:
        if not sys.stderr.isatty():
            yield lambda n=1: None
            return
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


@contextmanager
def show_progress(quiet: bool = False) -> Iterator[None]:
    """Show the progress and announcements of the enclosed work, unless `quiet`."""
    with listening(None if quiet else _Display()):
        yield
