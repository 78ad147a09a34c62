"""Every gene's name, groups, statistics and values, packed for the report's scripts."""

from typing import Any

import numpy as np
import pandas as pd

from chronomix.findings.gene_names import other_names
from chronomix.findings.record import Findings
from chronomix.numerics.false_discoveries import FALSE_DISCOVERY_RATE
from chronomix.plot.cluster_view import ClusterView
from chronomix.plot.gene_panels import dot_scale, subject_opacity
from chronomix.plot.view import View
from chronomix.report import contrast_lists, panels
from chronomix.report.counts import Counted
from chronomix.report.packing import (
    MISSING,
    as_json,
    coded,
    pack,
    pack_bits,
    pack_column,
    pack_names,
    pack_profiles,
    pack_rows,
    size_of,
)
from chronomix.report.terms import behind_names

# Each column's words in a gene's panel, and at the head of a list. With neither it is only saved.
_WORDS = {
    "change": ("Greatest change", "Greatest change"),
    "q_time": ("Change over time", "q, time"),
    "q_condition": ("Difference between conditions", "q, condition"),
    "q_interaction": ("Difference in shape", "q, shape"),
    "q_rhythm": ("Rhythm", "q, rhythm"),
    "phase": ("Peak time", "Peak time"),
    "amplitude": ("", ""),
    "q_rhythm_change": ("Change of rhythm", "q, change of rhythm"),
    "rhythm_change": ("Its rhythm is", "Rhythm"),
    "half_time": ("Half-time", "Half-time"),
    "direction": ("", "Goes"),
    "half_time_low": ("", ""),
    "half_time_high": ("", ""),
    "versus": ("", ""),
    "delay": ("Delay", "Delay"),
}


def gene_index(view: View, lists: list[Counted], most_bytes: int) -> str:
    """lists: those that the page's counts open. data.js reads the index."""
    result = view.result
    codes, statuses = pd.factorize(result.assignments["status"])
    posteriors = view.posteriors if view.n_clusters else np.full((len(codes), 1), np.nan)
    known = ~np.isnan(posteriors).any(axis=1)
    best = np.where(view.labels >= 0, view.labels, posteriors.argmax(axis=1))
    logged = "log2" if result.expression.is_log2_scale else "SD"
    change_label = panels.change_label(view)
    ids = result.assignments["gene"].astype(str).to_numpy(dtype=object)
    numbers = {name: number for number, name in enumerate(result.all_lists.names)}
    profiles = len(codes) * _bytes_per_gene(view) * 4 // 3 + 300
    # The other names and the statistics may each take a quarter of what the values would leave.
    share = max((most_bytes - profiles) // 4, most_bytes // 10)
    index: dict[str, Any] = {
        "noun": view.named("gene"),
        "absent": "Not in the table",
        "knowsSynonyms": "other_names" in result.gene_statistics,
        **pack_names(ids, result.names, other_names(result), share),
        "statuses": list(statuses),
        "status": pack(codes, "u1"),
        "cluster": pack(np.where(known, best + 1, 0), "<u2"),
        "module": pack(result.module_labels + 1, "<u2"),
        "percent": pack(np.where(known, 100 * posteriors.max(axis=1), 0).round(), "u1"),
        "columns": gene_columns(view, share),
        "lists": [
            {"title": title, "rows": pack_rows(rows, len(ids)), "contrast": numbers.get(name or "")}
            for title, rows, name in lists
        ],
        "named": behind_names(result),
        "axis": {
            "quantity": view.axis.quantity,
            "rotated": view.axis.rotated,
            "unit": view.unit,
            "stages": result.course.stages,
        },
        "limits": view.limits if isinstance(view, ClusterView) else None,
        **_columns(view.by_sample),
        "pools": _columns(view) if result.prepared.before_pools else None,
        "origins": _origins(view.by_sample),
        "estimated": _estimated(view.by_sample),
        "labels": {
            "fitted": view.value_label,
            "fold": view.change_label,
            "change": change_label,
            "real": change_label if result.prepared.is_signed else f"Expression ({logged})",
        },
    }
    # The genes' own values come first, but leave the contrasts a third of the room.
    left = most_bytes - size_of(index)
    index |= contrast_lists.packed(view, max(left - profiles, left // 3))
    room = (most_bytes - size_of(index)) * 3 // 4 - 200
    return as_json(index | _profiles(view, room))


def _estimated(view: View) -> str:
    """A bit for each value that was not measured, but taken to be low."""
    expression, prepared = view.result.expression, view.result.prepared
    if expression.dropout is None:
        return ""
    return pack_bits(np.isnan(expression.course.values.to_numpy()[:, prepared.columns]))


def _origins(view: View) -> list[list[int]]:
    """The samples that a gene's changes are from: the first of these in which it has a value."""
    times = view.result.prepared.samples.times
    if times is None or not len(view.origin):
        return [view.origin.tolist()]
    return [np.flatnonzero(times == time).tolist() for time in np.unique(times)]


def _columns(view: View) -> dict[str, Any]:
    """What the columns of a gene's values are, and how they are drawn."""
    return {
        "nSamples": len(view.places),
        "places": panels.across(view.axis, view.places).tolist(),
        "series": _series(view),
        "dotScale": dot_scale(view),
        "subjectOpacity": subject_opacity(view),
    }


def _series(view: View) -> list[dict[str, Any]]:
    group_of_sample = view.layout.group_of_sample
    return [
        {
            "name": series.name,
            "timeNames": [view.axis.names[i] for i in view.axis.positions.searchsorted(series.x)],
            "colour": series.pen.colour,
            "dashes": series.pen.dashes,
            "smoother": None if series.smoother is None else series.smoother.round(5).tolist(),
            "x": panels.across(view.axis, series.x).tolist(),
            "samples": [
                np.flatnonzero(group_of_sample == group).tolist() for group in series.groups
            ],
            "subjects": [[visit.tolist() for visit in own] for own in view.subjects(series)],
        }
        for series in view.series
    ]


def _bytes_per_gene(view: View) -> int:
    n_pools = len(view.places) if view.result.prepared.before_pools else 0
    return len(view.by_sample.places) + n_pools + 16


def _profiles(view: View, room: int) -> dict[str, Any]:
    """A byte a value, between each gene's own extremes, for as many genes as fit in `room`.

    The fitted values reuse the bytes of the log2 ones where those are the same, or room is short.
    """
    (n_genes, n_samples), prepared = view.values.shape, view.result.prepared
    shown = slice(max(room, 0) // _bytes_per_gene(view))
    fitted, real = view.values[shown], prepared.by_sample.rows.log2[shown]
    both = prepared.before_pools is not None
    if not both and n_genes * (2 * n_samples + 16) <= room:
        levels = coded(fitted)[2]
        both = bool(np.any((np.abs(levels - coded(real)[2]) > 1) & (levels != MISSING)))
    borrowing = {} if both else {"levels": None}
    return {"fitted": pack_profiles(fitted) | borrowing, "real": pack_profiles(real)}


def gene_columns(view: View, most_bytes: int) -> list[dict[str, Any]]:
    """The greatest change first, and then as many columns as fit in `most_bytes`."""
    units = {"change": " log2" if view.result.expression.is_log2_scale else " SD"}
    units |= dict.fromkeys(
        ("phase", "delay"), " stages" if view.result.course.stages else view.unit
    )
    found: list[dict[str, Any]] = []
    for table in (_tests(view.result), *_timings(view.result)):
        own = []
        for column, values in table.items():
            name, _, condition = str(column).partition(".")
            if name not in _WORDS or (name != "change" and (values.isna() | (values == "")).all()):
                continue
            fact, label = (
                text and text + f" in {condition}" * bool(condition) for text in _WORDS[name]
            )
            about = {"fact": fact, "label": label, "unit": units.get(name, "")}
            kind = "q" if name.startswith("q_") else name
            own.append(pack_column(values, kind=kind, largestFirst=name == "change", **about))
        # A condition's half-times make sense only with their intervals and directions.
        for part in [own] if found else [[each] for each in own]:
            most_bytes -= size_of(part)
            found += part if most_bytes >= 0 or not found else []
    return found


def _tests(result: Findings) -> pd.DataFrame:
    """A gene that is not rhythmic has no time of peak."""
    table = result.gene_statistics.copy()
    for column in table.filter(regex=r"^phase(\.|$)"):
        is_rhythmic = table["q_rhythm" + str(column).removeprefix("phase")] < FALSE_DISCOVERY_RATE
        table[column] = table[column].where(is_rhythmic)
    return table


def _timings(result: Findings) -> list[pd.DataFrame]:
    """For each condition, timing.tsv with a row for each gene."""
    if (table := result.timing) is None:
        return []
    table = table.assign(delay=table["delay"].where(table["q_delay"] < FALSE_DISCOVERY_RATE))
    arms, rows, found = result.expression.samples.arms, np.arange(len(result.assignments)) + 1, []
    for arm in arms:
        own = table[table["condition"] == arm].set_index("row").reindex(rows).filter(list(_WORDS))
        found.append(own.add_suffix(f".{arm}") if arms[1:] else own)
    return found
