"""The wording that messages share: lists of names, and options as the caller would type them."""

import os
import re
import shlex
from collections.abc import Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from typing import Any

# The arguments that are not simply a flag's name with "_" for "-".
RENAMED = {"clusters": "n_clusters", "seed": "random_state", "jobs": "n_jobs"}
_SWITCHES = ("keep_flat", "shared_start", "new_samples", "fitted_samples")
# A flag with its values, in backticks, or a flag alone.
FLAG = re.compile(
    r"`--(?P<name>[a-z][a-z0-9-]*) ?(?P<values>[^`]*)`|(?<![^\s(])--(?P<bare>[a-z][a-z0-9-]*)"
)
# The flags within a whole command stay as they are.
_COMMAND_OR_FLAG = re.compile(rf"(?P<command>`chronomix [^`]*`)|{FLAG.pattern}")
_caller = ContextVar("caller", default="Python")


def listing(items: Iterable[object], most: int = 6) -> str:
    """The first few items, as in "a, b, c and 4 more"."""
    names = [shorten(str(item)) or "(blank)" for item in items]
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest or "none"


def either(flag: str, values: Iterable[object], most: int = 12) -> str:
    """A flag with each of its possible values, as in "`--layer raw` or `--layer counts`"."""
    each = [f"`{flag} {shlex.quote(str(value))}`" for value in values]
    if not each:
        return flag
    if len(each) > most:
        return f"{', '.join(each[:most])} or {len(each) - most:,} more"
    return " or ".join(filter(None, [", ".join(each[:-1]), each[-1]]))


def as_words(arguments: Mapping[str, Any]) -> list[str]:
    """Return arguments of Python as the words of a command line. A list repeats its flag."""
    words = []
    for name, given in arguments.items():
        for value in given if isinstance(given, list) else [given]:
            flag = name.replace("_", "-")
            words += [f"--{flag}"] if value is True else [f"--{flag}", str(value)]
    return words


def as_options(arguments: Mapping[str, Any]) -> str:
    """Return the arguments for a message, to be typed as they stand."""
    if _caller.get() == "Python":
        return ", ".join(f"{name}={value!r}" for name, value in arguments.items())
    return " ".join(f"`{shlex.join(as_words({name: own}))}`" for name, own in arguments.items())


def shorten(text: str) -> str:
    if len(text) <= 60:
        return text
    # Paths differ at their ends.
    return f"…{text[-55:]}" if os.path.isabs(text) else f"{text[:25]}…{text[-30:]}"


def on_command_line() -> AbstractContextManager[None]:
    """Let the enclosed work's messages name flags, and not the arguments of Python."""
    return setting(_caller, "the command line")


def on_the_page() -> AbstractContextManager[None]:
    """Leave the enclosed work's messages as they are written, for the app to put in its words."""
    return setting(_caller, "the page")


def is_on_the_page() -> bool:
    return _caller.get() == "the page"


@contextmanager
def setting(variable: ContextVar[Any], value: Any) -> Iterator[None]:
    """Give a context variable this value for the enclosed work."""
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


def for_caller(message: str) -> str:
    """Return the message with its options spelt as the caller would give them.

    Messages are written with flags, and put a flag that has a value in backticks. For Python,
    "--time-column" becomes "time_column=", and "`--fdr 0.05`" becomes "fdr=0.05".
    """
    if is_on_the_page():
        return message
    spelt = str if _caller.get() == "the command line" else _as_argument
    return _COMMAND_OR_FLAG.sub(lambda part: part["command"] or spelt(part[0].strip("`")), message)


def _as_argument(flag: str) -> str:
    """flag: as typed in a shell. If it is repeated, its values become a list."""
    if flag == "--no-shared-start":
        return "shared_start=False"
    try:
        words = shlex.split(flag)
    except ValueError:
        return flag
    name = RENAMED.get(words[0][2:], words[0][2:]).replace("-", "_")
    values = [word if re.fullmatch(r"-?[\d.]+", word) else repr(word) for word in words[1::2]]
    value = f"[{', '.join(values)}]" if len(values) > 1 else "".join(values)
    return f"{name}={'True' if name in _SWITCHES else value}"
