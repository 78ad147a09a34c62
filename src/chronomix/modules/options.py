"""The argument `modules`, which is checked before anything is read."""

from numbers import Integral
from typing import Any

from chronomix.errors import InputError


def wanted_modules(modules: Any) -> int | None:
    """The argument `modules` as a number; None for "auto"."""
    text = "none" if modules is None else str(modules).strip().lower()
    if text in ("auto", "none"):
        return None if text == "auto" else 0
    if not (text.isascii() and text.isdigit() and isinstance(modules, str | Integral)):
        raise InputError(f"--modules can't be {modules!r}. Give auto, none or a whole number.")
    return int(text)
