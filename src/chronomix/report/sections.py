"""The report's sections, in order. Each has a template of its name in templates/sections/."""

from collections.abc import Callable
from typing import Any, NamedTuple

from chronomix.annotation.activities import strongest
from chronomix.mixture.summaries.stability import STABLE_FROM
from chronomix.plot.activity_map import MOST_ROWS
from chronomix.plot.cluster_view import ClusterView
from chronomix.plot.evidence import variance_shares
from chronomix.plot.figures import lack
from chronomix.plot.view import View
from chronomix.quality.advice import remedy
from chronomix.report import contrast_lists, panels
from chronomix.report.counts import count, plain
from chronomix.report.terms import enrichment, set_names
from chronomix.report.wording import methods
from chronomix.report.wording.story import clusters_in_words
from chronomix.report.wording.timing import delay_findings, order_in_words

Context = dict[str, Any]


class Section(NamedTuple):
    """title: in the bar, or "". context: for its template; None if the result has no such part."""

    title: str
    context: Callable[[Any], Context | None]
    needs_clusters: bool = True


def clusters(view: ClusterView) -> Context:
    return {
        "panels": panels.panels(view),
        "outcome": clusters_in_words(view.result),
        "has_shared_effect": view.has_shared_effect,
        "has_band": view.curves.error is not None,
        "is_thinned": sum(map(len, view.drawn)) < sum(map(len, view.members)),
        "stable_from": STABLE_FROM,
    }


def _modules(view: View) -> Context | None:
    rows = panels.module_rows(view)
    is_replicated = view.result.expression.samples.has_replicates
    return {"module_rows": rows, "is_replicated": is_replicated} if rows else None


def _activities(view: View) -> Context | None:
    kinds = {
        kind: sorted(
            set_names(view.result, strongest(getattr(view.result, kind), MOST_ROWS)), key=plain
        )
        for kind in ("pathways", "regulators")
        if lack(view, kind) is None
    }
    return {"kinds": kinds} if kinds else None


def _timing(view: View) -> Context | None:
    if (table := view.result.timing) is None or lack(view, "heatmap_by_time"):
        return None
    return {
        "order": order_in_words(view.result),
        "delays": delay_findings(view.result),
        "controls": sorted(set(table["versus"]) - {""}),
    }


def _heatmap(view: ClusterView) -> Context | None:
    by_phase, has_band = view.result.prepared.selection == "rhythm", view.curves.error is not None
    return {"by_phase": by_phase, "has_band": has_band} if any(map(len, view.members)) else None


def _variance(view: ClusterView) -> Context:
    parts = list(variance_shares(view))
    return {"variance_in_words": methods.variance_in_words(view), "variance_parts": parts}


def _samples(view: View) -> Context:
    result = view.result
    ignored = result.summary["options"].get("ignore")
    advice = remedy(result.sample_quality, result.expression.samples, ignored)
    return {"advice": advice.split("`"), "pooling": view.result.course.pooling}


def _left_out(view: View) -> Context:
    rows, statuses = methods.left_out(view), view.result.assignments["status"]
    for row in rows:
        row["genes"] = count(statuses == row["status"], f"Left out: {row['status']}")
    return {"left_out": rows}


def _methods(view: View) -> Context:
    paragraphs, references = methods.methods(view)
    return {"paragraphs": paragraphs, "references": references}


SECTIONS = {
    "questions": Section("Questions", contrast_lists.questions_section, needs_clusters=False),
    "modules": Section("Modules", _modules),
    "clusters": Section("Clusters", clusters),
    "timing": Section("Timing", _timing, needs_clusters=False),
    "contrasts": Section("Fold changes", contrast_lists.contrasts_section, needs_clusters=False),
    "activities": Section("Pathways", _activities, needs_clusters=False),
    "heatmap": Section("Heat map", _heatmap),
    "enrichment": Section("Enrichment", lambda view: enrichment(view.result)),
    "samples": Section("Samples", _samples, needs_clusters=False),
    "variance-shares": Section(
        "", lambda view: None if lack(view, "variance_shares") else {}, needs_clusters=False
    ),
    "selection": Section("Fit", lambda view: {"model": view.model}),
    "variance": Section("", _variance),
    "diagnostics": Section("", lambda view: {"fit_facts": methods.fit_facts(view)}),
    "left-out": Section("Left out", _left_out, needs_clusters=False),
    "methods": Section("Methods", _methods, needs_clusters=False),
}
