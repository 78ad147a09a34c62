"""The report's part on fold changes and on the design's terms: tables, and the scripts' data."""

import json
from typing import Any

import numpy as np

from chronomix.genes.comparisons import Contrast
from chronomix.genes.factors import term_names
from chronomix.numerics.false_discoveries import FALSE_DISCOVERY_RATE
from chronomix.plot.gene_panels import place_of
from chronomix.plot.view import View
from chronomix.report import panels
from chronomix.report.packing import pack

# A q-value is a byte: this many times the root of log q over log 0.05, rounded down. A fold change
# is in thousandths, towards zero. So the page's lists are exactly those of the table.
Q_STEPS, UNTESTED = 20, 255


def section(view: View) -> dict[str, Any] | None:
    table, samples = view.result.contrast_arrays, view.result.expression.samples
    if table is None:
        return None
    families = []
    for (arm, versus), own in table.families.items():
        first = table.contrasts[own[0]]
        title = f"{arm} against {versus}"
        if first.is_over_time:
            title = f"Against {samples.time_name(first.versus_time)}"
            title += f", in {arm}" * (len(samples.arms) > 1)
        times = [table.contrasts[index].time for index in own]
        names = ["all" if np.isnan(time) else samples.time_name(time) for time in times]
        rows = zip(own, names, table.counts[own].tolist(), strict=True)
        families.append({"title": title, "rows": list(rows)})
    counts = view.result.summary["evidence"].get("terms", {})
    return {
        "is_tested": table.is_tested,
        "families": families,
        "most": max(int(table.counts.max()), 1),
        "terms": [(name, counts.get(name)) for name in term_names(samples)] if counts else [],
        "contrast_notes": view.result.summary.get("contrast_notes", {}).values(),
    }


def packed(view: View, most_bytes: int) -> dict[str, Any]:
    """The contrasts, with the genes' values for as many as fit in `most_bytes`; and the terms."""
    result, table, samples = (
        view.result,
        view.result.contrast_arrays,
        view.result.expression.samples,
    )
    if table is None or not table.is_tested:
        return {"contrasts": [], "terms": []}
    rows = np.isfinite(table.q).any(axis=0)
    foremost, terms = table.foremost(), result.factor_tests
    found: dict[str, Any] = {
        "contrasts": [
            {"name": each.in_words(samples), "mark": _mark(view, each) if i in foremost else None}
            for i, each in enumerate(table.contrasts)
        ],
        "firstContrast": table.strongest(),
        "contrasted": pack(np.packbits(rows), "u1"),
        "qSteps": Q_STEPS,
        "terms": [
            {"name": name, "passes": pack(np.packbits(own["q_value"] < FALSE_DISCOVERY_RATE), "u1")}
            for name, own in ([] if terms is None else terms.groupby("term", sort=False))
        ],
    }
    room = max(most_bytes - len(json.dumps(found)), 0)
    order = sorted(range(len(table.contrasts)), key=lambda index: index != table.strongest())
    for index in order[: room // (4 * int(rows.sum()) + 30)]:
        thousandths = np.nan_to_num(1000 * table.change[index, rows]).clip(-32000, 32000)
        codes = _q_codes(table.q[index, rows])
        found["contrasts"][index] |= {"change": pack(thousandths, "<i2"), "q": pack(codes, "u1")}
    return found


def _mark(view: View, contrast: Contrast) -> tuple[int, float] | None:
    place = place_of(view, contrast)
    return place and (place[0], panels.across(view, np.array([place[1]])).item())


def _q_codes(q: np.ndarray) -> np.ndarray:
    steps = Q_STEPS * np.sqrt(np.log(q.clip(1e-300, 1)) / np.log(FALSE_DISCOVERY_RATE))
    steps = np.where(q < FALSE_DISCOVERY_RATE, steps.clip(Q_STEPS), np.minimum(steps, Q_STEPS - 1))
    return np.nan_to_num(np.minimum(steps, UNTESTED - 1), nan=UNTESTED)
