"""Tables and JSON as chronomix writes them: the same bytes on every platform."""

import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from chronomix.io.text.formulas import mark_as_text
from chronomix.results.long_tables import write_long_table


def write_table(table: pd.DataFrame, path: Path) -> None:
    """Write tab-separated UTF-8, without the index. No field can become a formula."""
    if path.suffix == ".gz":
        return write_long_table(table, path)
    safe = table.set_axis(range(table.shape[1]), axis="columns")
    for position, column in safe.items():
        if not pd.api.types.is_numeric_dtype(column):
            safe[position] = column.map(lambda field: mark_as_text(str(field)), na_action="ignore")
        elif column.dtype == float:
            # Several times as quick as pandas' own formatting.
            safe[position] = ["" if x != x else f"{x:.9g}" for x in column.tolist()]
    header = [mark_as_text(str(name)) for name in table.columns]
    safe.to_csv(
        path, sep="\t", index=False, header=header, float_format="%.9g", lineterminator="\n"
    )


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
