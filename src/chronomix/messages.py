"""The wording that the readers' messages share."""

from __future__ import annotations

import warnings
from collections.abc import Iterable

from chronomix.errors import ChronomixWarning


def listing(items: Iterable[object], most: int = 6) -> str:
    """The first few items, as in "a, b, c and 4 more"."""
    names = [shorten(str(item)) or "(blank)" for item in items]
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest or "none"


def shorten(text: str) -> str:
    return text if len(text) <= 60 else f"{text[:25]}…{text[-30:]}"


def warn(message: str) -> None:
    warnings.warn(message, ChronomixWarning, stacklevel=2)
