"""Tables and JSON as chronomix writes them: the same bytes on every platform."""

import gzip
import json
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from chronomix.io.text.formulas import mark_as_text

_GAP = re.compile(r"\tnan(?=[\t\n])")


def write_table(table: pd.DataFrame, path: Path) -> None:
    """Write tab-separated UTF-8, without the index. No field can become a formula."""
    if path.suffix == ".gz":
        return _write_compressed(table, path)
    safe = table.set_axis(range(table.shape[1]), axis="columns")
    for position, column in safe.items():
        if not pd.api.types.is_numeric_dtype(column):
            safe[position] = column.map(lambda field: mark_as_text(str(field)), na_action="ignore")
    header = [mark_as_text(str(name)) for name in table.columns]
    safe.to_csv(
        path, sep="\t", index=False, header=header, float_format="%.9g", lineterminator="\n"
    )


def _write_compressed(table: pd.DataFrame, path: Path) -> None:
    """The same for text and floats, several times as quickly. Tests get 5 digits, values 8."""
    digits = 8 if path.name == "normalized.tsv.gz" else 5
    fields, formats = np.empty(table.shape, dtype=object), []
    for position, (name, column) in enumerate(table.items()):
        is_number = pd.api.types.is_float_dtype(column) and position > 0
        if is_number and not str(name).endswith("time"):
            fields[:, position] = column.to_numpy()
            formats.append(f"%.{digits}g")
            continue
        # What repeats is put into words once.
        codes, entries = pd.factorize(column)
        words = [f"{entry:.9g}" if is_number else _quoted(entry) for entry in entries]
        fields[:, position] = np.array([*words, ""], dtype=object)[codes]
        formats.append("%s")
    line, step = "\t".join(formats) + "\n", max(500_000 // len(formats), 1)
    with path.open("wb") as file, gzip.GzipFile("", "wb", 1, file, mtime=0) as packed:
        packed.write(("\t".join(map(_quoted, table.columns)) + "\n").encode())
        for first in range(0, len(fields), step):
            part = fields[first : first + step]
            text = (line * len(part)) % tuple(part.ravel().tolist())
            packed.write(_GAP.sub("\t", text).encode())


def _quoted(name: object) -> str:
    text = mark_as_text(str(name))
    return '"{}"'.format(text.replace('"', '""')) if set(text) & set('"\t\r\n') else text


def write_json(record: Mapping[str, Any], path: Path) -> None:
    text = json.dumps(plain(record), indent=1, allow_nan=False)
    path.write_bytes(f"{text}\n".encode())


def plain(value: Any) -> Any:
    """`value` in the types of strict JSON, with null for a number that is not finite."""
    if isinstance(value, np.ndarray) and value.dtype.kind in "iuf" and np.isfinite(value).all():
        return value.tolist()
    if isinstance(value, np.ndarray | np.generic | pd.Series | pd.Index):
        return plain(value.tolist())
    if isinstance(value, pd.DataFrame):
        return plain(value.to_numpy())
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, str | int) else str(value)
