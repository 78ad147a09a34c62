"""The report's parts on the user's own questions and on fold changes, and their scripts' data."""

from typing import Any

import numpy as np

from chronomix.findings.gene_lists import default_lists, passing_shapes, passing_terms, shape_of
from chronomix.genes.comparisons import Contrast
from chronomix.genes.factors import term_names
from chronomix.numerics.false_discoveries import FALSE_DISCOVERY_RATE
from chronomix.plot.gene_panels import place_of
from chronomix.plot.view import View
from chronomix.report import panels
from chronomix.report.counts import count
from chronomix.report.packing import pack, pack_bits, size_of
from chronomix.report.wording import questions

# A q-value is this many times the root of log q over log 0.05, rounded down. A fold change is in
# thousandths, towards zero. So the page's lists are exactly those of the table.
Q_STEPS, UNTESTED = 4096, 65535


def questions_section(view: View) -> dict[str, Any] | None:
    result = view.result
    lists, asked, shapes = result.own_lists, result.questions, passing_shapes(result)
    if not lists.names:
        return None
    cards: list[dict[str, Any]] = [
        {
            "text": each["text"],
            "grid": questions.weight_grid(each, result.expression.samples),
            "how": questions.between_visits(each, result),
            "file": "own_contrasts.tsv.gz",
        }
        for each in asked["contrasts"]
    ]
    for outcome in asked["outcomes"]:
        card = {"how": questions.outcome_in_words(outcome, result), "file": "outcomes.tsv"}
        if (shape := shape_of(outcome["name"])) in shapes:
            card["shape"] = count(shapes[shape], f"{shape} ({result.cut_off})")
        cards.append(card)
    first = len(result.all_lists.names) - len(lists.names)
    for place, name in enumerate(lists.names):
        cards[place] |= {"name": name, "number": first + place, "counts": lists.counts[place]}
        cards[place]["groups"] = questions.groups_in_words(result, name)
    return {"cards": cards, "is_tested": lists.is_tested}


def contrasts_section(view: View) -> dict[str, Any] | None:
    table, samples = view.result.contrast_arrays, view.result.expression.samples
    if table is None:
        return None
    families, asked = [], view.result.own_lists
    if asked.names:
        numbers = range(len(table.names), len(table.names) + len(asked.names))
        rows = zip(numbers, asked.names, asked.counts.tolist(), strict=True)
        families.append({"title": "Your questions", "rows": list(rows)})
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
    counts = {
        name: count(passes, f"Term {name} ({view.result.cut_off})")
        for name, passes in passing_terms(view.result).items()
        if name in view.result.summary["evidence"].get("terms", {})
    }
    terms = [(name, counts.get(name, "can't be estimated")) for name in term_names(samples)]
    return {
        "is_tested": table.is_tested,
        "families": families,
        "most": max(int(view.result.all_lists.counts.max()), 1),
        "folds": _folds(view.result.questions["min_fold"]),
        "terms": terms if counts else [],
        "contrast_notes": view.result.summary.get("contrast_notes", {}).values(),
    }


def _folds(least: float) -> list[tuple[int, str, bool]]:
    """The thresholds to choose from: in thousandths of log2, in words, and whether it is chosen."""
    return [
        (_thousandths(fold), f"{fold:g}-fold or more" if fold > 1 else "any size", fold == least)
        for fold in sorted({1, 1.5, 2, 4, least})
    ]


def _thousandths(fold: float) -> int:
    return int(np.ceil(1000 * np.log2(fold)))


def packed(view: View, most_bytes: int) -> dict[str, Any]:
    """The contrasts, with the genes' values for as many as fit in `most_bytes`; and the terms."""
    result, table, lists = view.result, view.result.contrast_arrays, view.result.all_lists
    if table is None or not table.is_tested:
        return {"contrasts": [], "terms": []}
    rows, n_unasked = np.isfinite(lists.q).any(axis=0), len(table.names)
    marks = {index: _mark(view, table.contrasts[index]) for index in table.foremost()}
    first = n_unasked if result.own_lists.names else table.strongest()
    n_contrasts = len(lists.names) - len(result.questions["outcomes"])
    found: dict[str, Any] = {
        "contrasts": [
            {"name": name, "mark": marks.get(index), "isOutcome": index >= n_contrasts}
            for index, name in enumerate(lists.names)
        ],
        "firstContrast": first,
        "ticked": default_lists(result),
        "contrasted": pack_bits(rows),
        "qSteps": Q_STEPS,
        "cutOff": result.cut_off,
        "terms": [
            {"name": name, "passes": pack_bits(passes)}
            for name, passes in (passing_terms(result) | passing_shapes(result)).items()
        ],
    }
    room = max(most_bytes - size_of(found), 0)
    order = sorted(range(len(lists.names)), key=lambda index: (index != first, index < n_unasked))
    for index in order[: room // (16 * int(rows.sum()) // 3 + 30)]:
        change = np.nan_to_num(lists.change[index, rows])
        sizes = np.minimum(1000 * np.abs(change), 32000)
        # A change that just reaches a threshold must not be rounded down across it.
        for fold in (1.5, result.questions["min_fold"]):
            sizes = np.maximum(sizes, _thousandths(fold) * (np.abs(change) >= np.log2(fold)))
        thousandths, codes = np.sign(change) * sizes.clip(0, 32000), _q_codes(lists.q[index, rows])
        found["contrasts"][index] |= {"change": pack(thousandths, "<i2"), "q": pack(codes, "<u2")}
    return found


def _mark(view: View, contrast: Contrast) -> tuple[int, float] | None:
    place = place_of(view, contrast)
    return place and (place[0], panels.across(view.axis, np.array([place[1]])).item())


def _q_codes(q: np.ndarray) -> np.ndarray:
    steps = Q_STEPS * np.sqrt(np.log(q.clip(1e-300, 1)) / np.log(FALSE_DISCOVERY_RATE))
    steps = np.where(q < FALSE_DISCOVERY_RATE, steps.clip(Q_STEPS), np.minimum(steps, Q_STEPS - 1))
    return np.nan_to_num(np.minimum(steps, UNTESTED - 1), nan=UNTESTED)
