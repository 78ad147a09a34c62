"""The wording that the readers' messages share."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

from chronomix.errors import ChronomixWarning

_held: ContextVar[list[str] | None] = ContextVar("held warnings", default=None)


def listing(items: Iterable[object], most: int = 6) -> str:
    """The first few items, as in "a, b, c and 4 more"."""
    names = [shorten(str(item)) or "(blank)" for item in items]
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest or "none"


def shorten(text: str) -> str:
    return text if len(text) <= 60 else f"{text[:25]}…{text[-30:]}"


def warn(message: str) -> None:
    if (held := _held.get()) is None:
        warnings.warn(message, ChronomixWarning, stacklevel=2)
    else:
        held.append(message)


@contextmanager
def held_warnings() -> Iterator[list[str]]:
    """Collect the messages of `warn`, and give none of them."""
    held: list[str] = []
    token = _held.set(held)
    try:
        yield held
    finally:
        _held.reset(token)


@contextmanager
def once_for_all(files: Sequence[str]) -> Iterator[None]:
    """Give the warnings that differ only in their file and its figures as one."""
    with held_warnings() as held:
        yield
    longest_first = sorted(files, key=len, reverse=True)
    kinds: dict[str, dict[str, str]] = {}
    for message in held:
        file = next((name for name in longest_first if name in message), "")
        kind = re.sub(r"\([^()]*\)|[\d,]+", "", message.replace(file, "")) if file else message
        kinds.setdefault(kind, {}).setdefault(file, message)
    for (_, message), *others in (list(kind.items()) for kind in kinds.values()):
        names = listing((file for file, _ in others), 2)
        warn(f"{message} The like holds for {names}." if others else message)
