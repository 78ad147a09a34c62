"""How long work tells whoever is listening. With no listener it says nothing."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from typing import Protocol

from chronomix.messages import setting


class Advance(Protocol):
    def __call__(self, n: int = 1) -> None: ...


class Listener(Protocol):
    def track(self, label: str, total: int | None) -> AbstractContextManager[Advance]: ...

    def announce(self, message: str) -> None: ...


_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


def listening(listener: Listener | None) -> AbstractContextManager[None]:
    """Send the progress of the enclosed work to `listener`, or with None to nobody."""
    return setting(_listener, listener)


@contextmanager
def track(label: str | None, total: int | None) -> Iterator[Advance]:
    """Follow `total` steps (None if unknown). Work without a label is not shown."""
    listener = _listener.get()
    if listener is None or label is None:
        yield lambda n=1: None
    else:
        with listener.track(label, total) as advance:
            yield advance


def announce(message: str) -> None:
    """Say something that can't wait for the result, such as the size of a search."""
    listener = _listener.get()
    if listener is not None:
        listener.announce(message)
