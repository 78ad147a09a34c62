"""Numbers as people write them, and the cells of workbooks and DataFrames as text."""

import contextlib
import re
from collections.abc import Iterable, Sequence
from datetime import timedelta
from typing import Self

import numpy as np
import pandas as pd

from chronomix.errors import Question

MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "nan", "-nan", "<na>", "null", "none", "nil", "missing", "\\n"}
    | {"nd", "n.d.", "n/d", "filtered", "?", ".", "-", "--", "---", "–", "—"}
    | {"#n/a", "#n/a!", "#na", "#nv", "#n/d", "#div/0!", "#num!", "#value!", "#null!"}
)
# Among a few words these are labels: no treatment, a normal diet, a null mutant.
_ALSO_LABELS, _FEW_LABELS = ("none", "-", "nd", "null", "nil"), 8
DECIMAL_MARKS = {"point": ".", "comma": ","}

_GAPS = " \xa0\u202f\u2009'’"
_SIGN = "[-+−–]?"
_WHOLE_OR_GROUPED = re.compile(r"\d{1,3}|[1-9]\d{0,2}[.,]\d{3}")


def _pattern(mark: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{group}{_GAPS}]\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}})"
    digits = rf"(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)"
    return re.compile(rf"{_SIGN}{digits}(?:[eE]{_SIGN}\d+)?", re.ASCII)


_NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_PLAIN = {
    mark: str.maketrans({"−": "-", "–": "-", mark: "."} | dict.fromkeys(group + _GAPS, ""))
    for mark, group in (".,", ",.")
}
_INFINITY = re.compile(rf"{_SIGN}(inf|infinity|∞|1\.#inf)", re.IGNORECASE)


def is_missing(field: str) -> bool:
    return field.lower() in MISSING


def labels_among(fields: Iterable[str]) -> list[str]:
    """Return the distinct fields of a column of labels, less those that stand for a gap."""
    distinct = list(dict.fromkeys(fields))
    are_words = len(distinct) <= _FEW_LABELS and not any(map(is_number, distinct))
    kept = _ALSO_LABELS if are_words else ()
    return [label for label in distinct if not is_missing(label) or label.lower() in kept]


def is_number(field: str) -> bool:
    """Whether the field is a number, finite or not, under either decimal mark."""
    return any(pattern.fullmatch(field) for pattern in (*_NUMBER.values(), _INFINITY))


def is_word(field: str) -> bool:
    return not (is_missing(field) or is_number(field))


def mostly_numbers(fields: Iterable[str]) -> bool:
    """Whether at least half of the fields that aren't missing are numbers, and one is."""
    kinds = [is_number(field) for field in fields if not is_missing(field)]
    return any(kinds) and 2 * sum(kinds) >= len(kinds)


def to_float(field: str, mark: str) -> float:
    """Return the number: NaN if the field is missing, and infinity if it is no finite number."""
    if _NUMBER[mark].fullmatch(field):
        return float(field.translate(_PLAIN[mark]))
    return np.nan if is_missing(field) else np.inf


def to_floats(fields: Sequence[str] | np.ndarray, mark: str) -> np.ndarray:
    """Return `to_float` of each field, converting in bulk where the fields are plain."""
    text = "\n".join(field if field not in ("", "NA") else "nan" for field in fields)
    if not re.search(rf"[^-+0-9eEna\n{mark}]", text):
        with contextlib.suppress(ValueError):
            return np.array(text.replace(mark, ".").split("\n"), dtype=float).reshape(len(fields))
    return np.fromiter((to_float(field, mark) for field in fields), float, len(fields))


def as_text(value: object) -> str:
    """Return a field of a workbook or DataFrame as it would be typed."""
    if isinstance(value, float | np.floating):
        return "" if value != value else str(value).removesuffix(".0")
    if value is None or type(value).__name__ in ("NAType", "NaTType"):
        return ""
    if isinstance(value, timedelta):
        seconds = value.total_seconds()
        unit, size = next((u for u in (("h", 3_600), ("min", 60)) if seconds % u[1] == 0), ("s", 1))
        return f"{seconds / size:.12g}{unit}"
    return str(value).strip()


def evident_mark(fields: Iterable[str]) -> str | None:
    """Return the decimal mark of the first field that only one mark makes a number, or None."""
    for field in fields:
        if "." in field or "," in field:
            marks = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(field)]
            if len(marks) == 1:
                return marks[0]
    return None


def may_group_digits(fields: Iterable[str]) -> bool:
    """Whether the fields have "1,440" or "1.440" beside whole numbers that are far above 1.44."""
    numbers = list(filter(is_number, fields))
    marked = [to_float(n.replace(",", "."), ".") for n in numbers if not n.isdecimal()]
    whole = [int(number) for number in numbers if number.isdecimal()]
    is_open = bool(marked) and all(map(_WHOLE_OR_GROUPED.fullmatch, numbers))
    return is_open and max(whole, default=0) > 5 * min(marked)


def find_decimal_mark(columns: Sequence[np.ndarray], separator: str | None, source: str) -> str:
    """Return the table's decimal mark, or ask for it if "1,234" or "1.234" is the only evidence."""
    if mark := evident_mark(field for row in zip(*columns, strict=True) for field in row):
        return mark
    fields = [field for column in columns for field in column]
    marked = [field for field in fields if ("." in field or "," in field) and is_number(field)]
    if not marked:
        return "."
    numbers = list(filter(is_number, fields))
    seen = "," if "," in marked[0] else "."
    whole = [field.lstrip("-+−") for field in numbers if "." not in field and "," not in field]
    # Digits that were grouped would be grouped everywhere.
    if any(len(field) > 3 for field in whole):
        return seen
    # Counts with grouped digits have many plain small numbers among them; decimals have few.
    like_counts = sum(field not in ("0", "1") for field in whole) > len(numbers) / 5
    if seen == "." and separator != ";" and (separator == "," or not like_counts):
        return "."
    if seen == "," and separator == "," and like_counts:
        return "."
    if seen == "," and separator == ";" and not like_counts:
        return ","
    decimal, grouped = ("comma", "point") if seen == "," else ("point", "comma")
    raise Question(
        f"In {source}, {marked[0]!r} may be {to_float(marked[0], seen):g} or "
        f"{marked[0].replace(seen, '')}, and no other number settles it. Give "
        f"`--decimal {decimal}` for the first reading, or `--decimal {grouped}` for the second.",
        [{"decimal": decimal}, {"decimal": grouped}],
    )


class StoredNumber(str):
    """A fraction that was stored as a number. Its point is a point, whatever the text around it."""


class Level(str):
    """A level of an ordered factor, with its place in the order."""

    rank: float

    def __new__(cls, name: str, rank: float = 0) -> Self:
        level = super().__new__(cls, name)
        level.rank = rank
        return level


def typed_field(value: object) -> str:
    """Return `as_text`, marked if the value is a fraction."""
    text = as_text(value)
    return StoredNumber(text) if isinstance(value, float | np.floating) and "." in text else text


def text_fields(column: pd.Series) -> list[str]:
    """Return a column as text. An ordered factor keeps its order."""
    if isinstance(column.dtype, pd.CategoricalDtype) and column.cat.ordered:
        levels = [Level(as_text(name), rank) for rank, name in enumerate(column.cat.categories)]
        return [levels[code] if code >= 0 else "" for code in column.cat.codes]
    return [field if isinstance(field, Level) else as_text(field) for field in column]
