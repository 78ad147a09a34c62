"""Tables and JSON as chronomix writes them: the same bytes on every platform."""

import json
import math
from collections.abc import Callable, Mapping
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from chronomix.results.long_tables import quoted, write_long_table


def write_table(table: pd.DataFrame, path: Path) -> None:
    """Write tab-separated UTF-8, without the index. No field can become a formula."""
    if path.suffix == ".gz":
        return write_long_table(table, path)
    # Several times as quick as pandas' own writer.
    rows = zip(*(_fields(column) for _, column in table.items()), strict=True)
    lines = ("\t".join(row) or '""' for row in chain([map(quoted, table.columns)], rows))
    path.write_bytes("".join(f"{line}\n" for line in lines).encode())


def _fields(column: pd.Series) -> list[str]:
    word: Callable[[Any], str] = str if pd.api.types.is_numeric_dtype(column) else quoted
    word = "{:.9g}".format if pd.api.types.is_float_dtype(column) else word
    each = zip(column.tolist(), column.isna().tolist(), strict=True)
    return ["" if is_gap else word(entry) for entry, is_gap in each]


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
