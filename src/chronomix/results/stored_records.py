"""Frozen dataclasses as JSON, and back by the types of their fields."""

import json
import math
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any, TypeVar, get_origin

import cattrs
import numpy as np
import pandas as pd

from chronomix.errors import InputError

Stored = TypeVar("Stored")
# What reading a stored record raises if it is not as it was written.
DAMAGE = (LookupError, TypeError, ValueError, AttributeError, ArithmeticError, AssertionError)


def damaged(path: Path, error: Exception) -> InputError:
    cause = f"the entry {error} is missing" if isinstance(error, KeyError) else str(error)
    return InputError(f"{path} is damaged: {cause.rstrip('.')}. Restore it, or fit again.")


def write_json(record: Mapping[str, Any], path: Path) -> None:
    text = json.dumps(plain(record), indent=1, allow_nan=False)
    path.write_bytes(f"{text}\n".encode())


def plain(value: Any) -> Any:
    """`value` in the types of strict JSON, with null for a number that is not finite."""
    if isinstance(value, np.ndarray) and value.dtype.kind in "iuf" and np.isfinite(value).all():
        return value.tolist()
    if isinstance(value, np.ndarray | np.generic | pd.DataFrame):
        return plain(np.asarray(value).tolist())
    if is_dataclass(value):
        return {field.name: plain(getattr(value, field.name)) for field in fields(value)}
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    return [plain(item) for item in value] if np.iterable(value) else str(value)


def restore(kind: type[Stored], record: Any) -> Stored:
    """The reverse of `plain`. A field with a default may be absent.

    So the names of the fields are part of the stored format. Raises ValueError for a record that
    doesn't fit.
    """
    try:
        return _converter.structure(record, kind)
    except cattrs.BaseValidationError as error:
        first, *_ = cattrs.transform_error(error, kind.__name__, _cause)
        raise ValueError(first.replace(" @ ", ", in ")) from None


def _cause(error: BaseException, _kind: Any) -> str:
    return "an entry is missing" if isinstance(error, KeyError) else str(error)


def _array(stored: Any, kind: Any) -> np.ndarray:
    array = np.array(stored)
    is_text = array.dtype.kind == "U" and "str_" in str(kind)
    if array.ndim == 0 or not (is_text or (array.dtype.kind in "if" and np.isfinite(array).all())):
        raise ValueError("an array has the wrong size or an impossible value")
    return array


def _scalar(stored: Any, kind: type) -> Any:
    """Left to itself, cattrs would take any text for True, and NaN for a number."""
    is_number = kind is float and type(stored) in (int, float) and np.isfinite(stored)
    if not (is_number or (kind is not float and type(stored) is kind)):
        raise ValueError(f"the value {stored!r} is impossible")
    return kind(stored)


_converter = cattrs.Converter()
_converter.register_structure_hook_func(lambda kind: np.ndarray in (kind, get_origin(kind)), _array)
_converter.register_structure_hook_func(lambda kind: kind in (str, bool, int, float), _scalar)
