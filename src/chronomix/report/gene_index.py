"""Every gene's name, cluster and profile, packed for the report's search box."""

import base64
import json
import re
from typing import Any

import numpy as np
import pandas as pd

from chronomix.plot.view import View
from chronomix.report import panels

# With the panels and figures, this keeps the page under 15 MB.
_MOST_BYTES = 12_500_000
_NAME_COLUMN = re.compile(r"name|symbol|gene|alias|orf|identifier|(^|[\W_])id$", re.IGNORECASE)
_LONGEST_NAME = 60
_MISSING = 255


def gene_index(view: View) -> str:
    """JSON that is safe inside a script element. report.js reads it."""
    assignments = view.result.assignments
    codes, statuses = pd.factorize(assignments["status"])
    posteriors = view.posteriors
    known = ~np.isnan(posteriors).any(axis=1)
    best = np.where(view.labels >= 0, view.labels, posteriors.argmax(axis=1))
    index: dict[str, Any] = {
        "ids": assignments["gene"].astype(str).tolist(),
        "names": _other_names(view.result.course.annotations),
        "statuses": list(statuses),
        "status": _pack(codes, "u1"),
        "cluster": _pack(np.where(known, best + 1, 0), "<u2"),
        "percent": _pack(np.where(known, 100 * posteriors.max(axis=1), 0).round(), "u1"),
        "limits": view.limits,
        "height": panels.HEIGHT,
        "series": _series(view),
    }
    room = (_MOST_BYTES - len(_as_json(index).encode())) * 3 // 4
    return _as_json(index | _profiles(view, room))


def _series(view: View) -> list[dict[str, Any]]:
    cell_of_sample = view.layout.cell_of_sample
    return [
        {
            "colour": series.pen.colour,
            "dashes": series.pen.dashes,
            "x": panels.across(view, series.x).tolist(),
            "samples": [np.flatnonzero(cell_of_sample == cell).tolist() for cell in series.cells],
        }
        for series in view.series
    ]


def _profiles(view: View, room: int) -> dict[str, Any]:
    """A byte a value, between each gene's own extremes, for as many genes as fit in `room`."""
    n_samples = view.values.shape[1]
    values = view.values[: max(room, 0) // (n_samples + 8)]
    low, high = np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1)
    step = np.where(high > low, (high - low) / (_MISSING - 1), 1)
    levels = np.nan_to_num(np.round((values - low[:, None]) / step[:, None]), nan=_MISSING)
    return {
        "nSamples": n_samples,
        "low": _pack(low, "<f4"),
        "step": _pack(step, "<f4"),
        "levels": _pack(levels, "u1"),
    }


def _other_names(annotations: pd.DataFrame) -> list[str]:
    """Each row's symbol or name, where the table had such a column beside its IDs."""
    named = annotations.loc[:, [bool(_NAME_COLUMN.search(str(name))) for name in annotations]]
    if named.empty:
        return []
    rows = named.fillna("").astype(str).to_numpy().tolist()
    return [" ".join(" ".join(dict.fromkeys(row)).split())[:_LONGEST_NAME] for row in rows]


def _pack(values: np.ndarray, dtype: str) -> str:
    with np.errstate(over="ignore"):
        return base64.b64encode(np.ascontiguousarray(values, dtype=dtype).tobytes()).decode()


def _as_json(record: dict[str, Any]) -> str:
    return json.dumps(record, separators=(",", ":"), ensure_ascii=False).replace("<", "\\u003c")
