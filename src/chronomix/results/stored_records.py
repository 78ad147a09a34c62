"""Frozen dataclasses from their JSON, by the types of their fields."""

from dataclasses import MISSING, fields, is_dataclass
from types import NoneType, UnionType
from typing import Any, TypeVar, Union, get_args, get_origin, get_type_hints

import numpy as np

Stored = TypeVar("Stored")


def restore(kind: type[Stored], record: Any) -> Stored:
    """The reverse of `dataclasses.asdict`. A field with a default may be absent.

    So the names of the fields are part of the stored format. Raises KeyError, TypeError or
    ValueError for a record that doesn't fit.
    """
    assert is_dataclass(kind)
    if not isinstance(record, dict):
        raise TypeError(f"the entry for {kind.__name__} is no record")
    hints = get_type_hints(kind)
    given = (
        f.name
        for f in fields(kind)
        if f.name in record or f.default is f.default_factory is MISSING
    )
    return kind(**{name: _value(hints[name], record[name], name) for name in given})


def _value(hint: Any, stored: Any, name: str) -> Any:
    parts = get_args(hint)
    if get_origin(hint) in (Union, UnionType):
        (other,) = (part for part in parts if part is not NoneType)
        return None if stored is None else _value(other, stored, name)
    if get_origin(hint) is dict and isinstance(stored, dict):
        return {key: _value(parts[1], item, name) for key, item in stored.items()}
    if get_origin(hint) is tuple and isinstance(stored, list):
        return tuple(_value(parts[0], item, name) for item in stored)
    if isinstance(hint, type) and is_dataclass(hint):
        return restore(hint, stored)
    if hint in (str, bool, int):
        if type(stored) is hint:
            return stored
    elif get_origin(hint) not in (tuple, dict):
        array = np.array(stored)
        if array.dtype.kind == "U" and "str_" in str(hint):
            return array
        is_numeric = array.dtype.kind in "if" and np.isfinite(array).all()
        if is_numeric and (array.ndim == 0) == (hint is float):
            return float(array) if hint is float else array
    raise ValueError(f"the entry {name!r} has the wrong size or an impossible value")
