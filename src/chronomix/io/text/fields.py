"""Fields of text that remember what a typed source, such as a workbook or R, knew of them."""

from __future__ import annotations

import numpy as np
import pandas as pd

from chronomix.io.text.numbers import as_text


class StoredNumber(str):
    """A fraction that was stored as a number. Its point is a point, whatever the text around it."""


class Level(str):
    """A level of an ordered factor, with its place in the order."""

    rank: float = 0


def level(name: str, rank: float) -> Level:
    field = Level(name)
    field.rank = rank
    return field


def as_field(value: object) -> str:
    """Return `as_text`, marked if the value is a fraction."""
    text = as_text(value)
    return StoredNumber(text) if isinstance(value, float | np.floating) and "." in text else text


def text_fields(column: pd.Series) -> list[str]:
    """Return a column as text. An ordered factor keeps its order."""
    if isinstance(column.dtype, pd.CategoricalDtype) and column.cat.ordered:
        levels = [level(as_text(name), rank) for rank, name in enumerate(column.cat.categories)]
        return [levels[code] if code >= 0 else "" for code in column.cat.codes]
    return [field if isinstance(field, Level) else as_text(field) for field in column]
