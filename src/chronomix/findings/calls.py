"""A call and its arguments, as summary.json records them."""

import os
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from inspect import signature
from typing import Any

import numpy as np

from chronomix.data.expression import Expression
from chronomix.data.time_course import TimeCourse
from chronomix.version import __version__

# Longer than this, an argument is data rather than an option.
MAX_LISTED = 2000
# These change no result, so they must change no file.
UNRECORDED = ("n_jobs", "verbose")


def describe_call(function: Callable, options: dict[str, Any]) -> dict[str, Any]:
    """The version, the options, and the Python call with those that are not the defaults."""
    parameters = signature(function).parameters.values()
    defaults = {p.name: p.default for p in parameters if p.default is not p.empty}
    recorded = {
        name: recordable(value) for name, value in options.items() if name not in UNRECORDED
    }
    arguments = ", ".join(
        f"{name}={value!r}"
        for name, value in recorded.items()
        if name not in defaults or value != recordable(defaults[name])
    )
    command = f"chronomix.{function.__name__}({arguments})"
    return {"version": __version__, "command": command, "options": recorded}


def recordable(value: Any) -> Any:
    """An argument as plain JSON, or the name of its type. Nothing that differs between runs."""
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, np.generic | np.ndarray) and value.ndim < 2:
        return recordable(value.tolist())
    if isinstance(value, list | tuple | range) and len(value) <= MAX_LISTED:
        return [recordable(item) for item in value]
    if is_dataclass(value) and not isinstance(value, TimeCourse | Expression):
        return {field.name: recordable(getattr(value, field.name)) for field in fields(value)}
    return f"<{type(value).__name__}>"
