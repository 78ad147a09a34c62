"""Compressed tables of millions of numbers, whose digits are made an array at a time."""

import gzip
import re
from pathlib import Path

import numpy as np
import pandas as pd

from chronomix.io.text.formulas import mark_as_text

_NEEDS_QUOTES = re.compile(r'["\t\r\n]')
# Fields are padded to one width with a byte that UTF-8 never uses, which is then taken out.
_PAD = b"\xff"
_BYTES_AT_ONCE, _NUMBER_WIDTH, _MOST_POWER = 2**21, 16, 330


def _padded(words: list[str]) -> np.ndarray:
    """(len(words), width) bytes."""
    encoded = [word.encode() for word in words]
    width = max(map(len, encoded))
    joined = b"".join(word.ljust(width, _PAD) for word in encoded)
    return np.frombuffer(joined, np.uint8).reshape(len(words), width)


def write_long_table(table: pd.DataFrame, path: Path) -> None:
    """As `write_table`, for text and floats. Those get eight significant digits."""
    columns: list[tuple[np.ndarray, np.ndarray | None]] = []
    width = 0
    for position, (name, column) in enumerate(table.items()):
        is_number = pd.api.types.is_float_dtype(column) and position > 0
        if is_number and not str(name).endswith("time"):
            columns.append((column.to_numpy(), None))
            width += _NUMBER_WIDTH
            continue
        # What repeats is put into words once.
        codes, entries = pd.factorize(column)
        words = _padded([*(f"{e:.9g}" if is_number else quoted(e) for e in entries), ""])
        columns.append((codes, words))
        width += words.shape[1]
    step = 1 + _BYTES_AT_ONCE // (1 + width)
    with path.open("wb") as file, gzip.GzipFile("", "wb", 1, file, mtime=0) as packed:
        packed.write(("\t".join(map(quoted, table.columns)) + "\n").encode())
        for first in range(0, len(table), step):
            parts = []
            for values, known in columns:
                own = values[first : first + step]
                parts += [_numbers(own) if known is None else known.take(own, axis=0)]
                parts += [np.full((len(own), 1), ord("\t"), np.uint8)]
            lines = np.hstack(parts)
            lines[:, -1] = ord("\n")
            packed.write(lines.tobytes().translate(None, _PAD))


# A number is its sign and first two digits, two groups of three digits, and a power of ten.
_PLAIN = range(-4, 2)
_HEADS = _padded(
    [
        f"{sign}{first * 10.0 ** (power - 1):#.{1 - power}f}"
        for sign in ("", "-")
        for power in _PLAIN
        for first in range(100)
    ]
)
_GROUPS = _padded([f"{number:03}" for number in range(1000)])
_POWERS = _padded([f"e{n:+03}" * (n not in _PLAIN) for n in range(-_MOST_POWER, _MOST_POWER)])
# 10⁻ⁿ at the place n, which counts from the end if it is negative.
_TENTHS = 10.0 ** -np.roll(np.arange(-200, 200), 200)


def _numbers(values: np.ndarray) -> np.ndarray:
    """(n, width) bytes. A gap is empty."""
    is_gap = ~np.isfinite(values)
    sizes = np.where(is_gap, 0, np.abs(values, dtype=float))
    powers = np.floor(np.log10(np.where(sizes > 0, sizes, 1))).astype(int)
    # In two halves, since the largest and smallest floats would overflow.
    scaled = sizes * _TENTHS.take(powers // 2) * _TENTHS.take(powers - powers // 2)
    digits = np.rint(scaled * 1e7).astype(np.int32)
    powers += digits == 10**8
    digits[digits == 10**8] = 10**7
    shown = np.where((powers >= _PLAIN.start) & (powers < _PLAIN.stop), powers, 0)
    heads = (values < 0) * len(_PLAIN) + shown - _PLAIN.start
    parts = (
        _HEADS.take(100 * heads + digits // 10**6, axis=0),
        _GROUPS.take(digits // 1000 % 1000, axis=0),
        _GROUPS.take(digits % 1000, axis=0),
        _POWERS.take(powers + _MOST_POWER, axis=0),
    )
    found = np.hstack(parts)
    found[is_gap] = _PAD[0]
    return found


def quoted(name: object) -> str:
    """A field of text, which can neither become a formula nor end early."""
    text = mark_as_text(str(name))
    return '"{}"'.format(text.replace('"', '""')) if _NEEDS_QUOTES.search(text) else text
