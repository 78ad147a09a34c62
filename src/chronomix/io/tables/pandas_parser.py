"""The quick way through a large, regular file: pandas' C parser.

pandas pads short rows and lets a stray quote swallow lines without a word. So its result is
checked against counts of the file's characters, and dropped at any sign of irregularity.
"""

from __future__ import annotations

import io
import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd

from chronomix import limits
from chronomix.errors import InputError
from chronomix.io.text.grid import Grid
from chronomix.io.text.header import Header
from chronomix.io.text.numbers import find_decimal_mark, is_missing, is_number, mostly_numbers

_USUAL_MISSING = {"", "NA", "NaN", "nan", "null", "NULL", "N/A", "#N/A"}


class ParsedColumns(NamedTuple):
    columns: list[np.ndarray]
    decimal_mark: str | None


def parse_with_pandas(
    grid: Grid, header: Header, text_columns: set[int], mark: str | None
) -> ParsedColumns | None:
    """Return the header's columns, numeric ones as floats, or None if the file is irregular."""
    separator, n_named = grid.separator or "", len(header.names)
    width = len(header.first_rows[0].fields)
    if width < n_named or any(len(row.fields) != width for row in header.first_rows):
        return None
    fields = np.array([row.fields for row in header.first_rows[:30]], dtype=object).T
    numeric = [j for j in range(n_named) if j not in text_columns and _opens_numeric(fields[j])]
    if mark is None and any("." in field or "," in field for j in numeric for field in fields[j]):
        try:
            mark = find_decimal_mark([fields[j] for j in numeric], separator, grid.name)
        except InputError:
            return None
    body = grid.text[header.first_rows[0].offset :].rstrip("\n").encode()
    # GEO closes its tables with a line of its own.
    if (end := body.rfind(b"\n!", -200)) > 0 and b"\n" not in body[end + 1 :]:
        body = body[:end]
    # pandas doesn't know R's way to escape a quote.
    if b"\\" in body and b'\\"' in body:
        return None
    n_rows = _count(body, "\n") + 1
    limits.check_memory(n_rows * (24 * width + 60), f"Reading {grid.name}")
    missing = _USUAL_MISSING.union(filter(is_missing, fields[:200].ravel()))
    columns = _pandas_columns(body, separator, width, numeric, mark or ".", missing)
    if columns is None or len(columns[0]) != n_rows or any(map(any, columns[n_named:])):
        return None
    words = "\n".join("\n".join(column.tolist()) for column in columns if column.dtype == object)
    # The first rows may all be whole numbers, and a later "1.000" either 1 or 1000.
    if mark is None and _count(body, ".") != words.count("."):
        return None
    if not _has_full_rows(body, separator, columns, words) or _may_have_comments(words):
        return None
    columns = [_trimmed(column) for column in columns[:n_named]]
    return None if _has_idle_rows(columns, header.names[0]) else ParsedColumns(columns, mark)


def _opens_numeric(fields: np.ndarray) -> bool:
    return is_number(fields[0]) or mostly_numbers(fields)


def _count(body: bytes, character: str) -> int:
    return int(np.count_nonzero(np.frombuffer(body, np.uint8) == ord(character)))


def _pandas_columns(
    body: bytes, separator: str, width: int, numeric: list[int], mark: str, missing: set[str]
) -> list[np.ndarray] | None:
    """Return the columns as pandas reads them, or None if most `numeric` ones hold words."""
    texts = sorted(set(range(width)).difference(numeric))
    # "NA" is a gene, so text must escape the words for missing. Words by column cost time per
    # column, and a converter per row.
    if width > 200:
        options = {"na_values": missing, "converters": dict.fromkeys(texts, str)}
    else:
        options = {
            "na_values": dict.fromkeys(numeric, missing),
            "dtype": dict.fromkeys(texts, object),
        }
    try:
        with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
            frame = pd.read_csv(
                io.BytesIO(body),
                sep=r"\s+" if separator == " " else separator,
                header=None,
                keep_default_na=False,
                decimal=mark,
                skip_blank_lines=False,
                skipinitialspace=True,
                **options,
            )
    except (ValueError, OverflowError):
        return None
    if frame.shape[1] != width:
        return None
    if worded := {j for j, kind in frame.dtypes[numeric].items() if kind.kind not in "if"}:
        # Annotation may open with numbers and go on with lists, such as "3;2".
        rest = [j for j in numeric if j not in worded]
        few = len(worded) < len(rest)
        return _pandas_columns(body, separator, width, rest, mark, missing) if few else None
    columns = dict(zip(numeric, frame[numeric].to_numpy(dtype=float).T, strict=True))
    columns |= {j: np.array(frame[j], dtype=object) for j in texts}
    if width > 200 and any(pd.isna(columns[j]).any() for j in texts):
        return None
    return [columns[j] for j in range(width)]


def _has_full_rows(body: bytes, separator: str, columns: list[np.ndarray], words: str) -> bool:
    last = columns[-1]
    # pandas refuses a long row, and pads a short one, which leaves its last field empty.
    if not (last == "" if last.dtype == object else np.isnan(last)).any():
        return True
    if separator == " ":
        return all(len(line.split()) == len(columns) for line in body.splitlines())
    return _count(body, separator) - words.count(separator) == len(last) * (len(columns) - 1)


def _may_have_comments(words: str) -> bool:
    """Whether a field of the text columns, which `words` joins by lines, opens like a comment."""
    starts = (f"\n{start}" for start in "#!/%^`" if start in words)
    return any(start in f"\n{words}" for start in starts)


def _has_idle_rows(columns: list[np.ndarray], corner: str) -> bool:
    """Whether a row is empty, or repeats the header."""
    first = columns[0]
    if first.dtype != object or (corner and corner in first.tolist()):
        return True
    blank = np.flatnonzero(first == "")
    for column in columns[1:]:
        if len(blank):
            fields = column[blank]
            blank = blank[fields == "" if column.dtype == object else np.isnan(fields)]
    return len(blank) > 0


def _trimmed(column: np.ndarray) -> np.ndarray:
    if column.dtype != object:
        return column
    return np.fromiter(map(str.strip, column.tolist()), object, len(column))
