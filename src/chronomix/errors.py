"""The errors and the one warning that chronomix raises on purpose."""

import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from chronomix.messages import as_options, for_caller, is_on_the_page, listing, setting

_listener: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)


class InputError(ValueError):
    """The input or an option can't be used. The message names the cause and the remedy."""

    # The table of samples as a `TypedSheet`, if the reader came as far as that.
    typed: Any = None

    def __str__(self) -> str:
        return for_caller(super().__str__())


class Choice(dict[str, Any]):
    """The arguments that settle a question. meaning: what follows from them, in words."""

    def __init__(self, arguments: Mapping[str, Any], meaning: str = "") -> None:
        super().__init__(arguments)
        self.meaning = meaning or getattr(arguments, "meaning", "")


def numbered(choices: Iterable[Choice]) -> str:
    """Return the lines that list the choices under a question. The page has buttons instead."""
    lines = (
        f"\n  {number}. {as_options(choice)}\n     {choice.meaning}"
        for number, choice in enumerate(choices, 1)
    )
    return "" if is_on_the_page() else "".join(lines)


class Question(InputError):
    """The input can be read in more than one way, and you must say which is meant.

    Attributes
    ----------
    choices : list of dict
        The answers, likeliest first. Each holds the arguments that settle the question when
        they are added to the call. It is empty if the answer is one that only you can write.
    """

    def __init__(self, message: str, choices: Iterable[Mapping[str, Any]] = ()) -> None:
        super().__init__(message)
        self.choices = [Choice(choice) for choice in choices]


@contextmanager
def failing_as(problem: str, remedy: str) -> Iterator[None]:
    """Turn what a library raises on a damaged file, which may be anything, into an InputError."""
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit, GeneratorExit, MemoryError):
        raise
    # A panic in a library that is written in Rust is no Exception.
    except BaseException as error:
        cause = str(error)[:200] or type(error).__name__
        raise InputError(f"{problem} ({cause}). {remedy}.") from None


class ChronomixWarning(UserWarning):
    """A result exists, but something about it deserves a look."""


class _Note(str):
    """A message that says what was understood, and casts no doubt on the result."""


def warn(message: str) -> None:
    if (listener := _listener.get()) is None:
        warnings.warn(for_caller(message), ChronomixWarning, stacklevel=2)
    else:
        listener(message)


def note(message: str) -> None:
    """Say how the input was understood. Outside `taken_notes` that is a warning, to be seen."""
    warn(_Note(message))


@contextmanager
def held_warnings() -> Iterator[list[str]]:
    """Collect the messages of `warn` and `note`, and give none of them."""
    held: list[str] = []
    with setting(_listener, held.append):
        yield held


@contextmanager
def taken_notes() -> Iterator[list[str]]:
    """Collect the messages of `note`. The warnings are given at the end, even after an error."""
    notes: list[str] = []
    others: list[str] = []

    def listen(message: str) -> None:
        (notes if isinstance(message, _Note) else others).append(message)

    try:
        with setting(_listener, listen):
            yield notes
    finally:
        for message in others:
            warn(message)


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
        warn(type(message)(f"{message} The same holds for {names}.") if others else message)
