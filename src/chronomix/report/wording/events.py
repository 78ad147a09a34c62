"""The course of events in order: which genes rise, fall or peak in each stretch of time."""

import numpy as np
import pandas as pd

from chronomix.data.references import is_control
from chronomix.data.samples import Samples
from chronomix.findings.gene_lists import is_large
from chronomix.findings.record import Findings
from chronomix.messages import listing
from chronomix.numerics.regression import group_means
from chronomix.report.counts import count

FEWEST_GENES, LEADERS, LEADERS_LETTERS = 10, 3, 26
# By the number of stretches that are told.
TOPICS = (("When",), ("First", "Last"), ("First", "Then", "Last"))
# A time is passed over if it has under the first share of the busiest one's squared changes, and a
# kind of response if it has under the second share of the genes of its stretch's commonest.
QUIET, RARE = 0.02, 0.25
# By pattern and direction: the verb, and the title of the genes' list.
KINDS = {
    ("lasting", "up"): ("rise", "Half-way up"),
    ("lasting", "down"): ("fall", "Half-way down"),
    ("transient", "up"): ("peak", "Peaking"),
    ("transient", "down"): ("dip", "Lowest"),
}


def events_in_words(result: Findings) -> dict[str, str]:
    """Return a sentence for each stretch of time, by its topic; none if few genes were timed."""
    if len(timed := timed_genes(result)) < FEWEST_GENES:
        return {}
    samples, arm = result.expression.samples, timed["condition"].iloc[0]
    times = np.asarray(samples.times)[samples.in_arm(arm)]
    times = np.unique(times if (start := result.course.baseline) is None else [start, *times])
    # A lasting change is placed at the first sample past its half-time, a passing one at its peak.
    passed = np.searchsorted(times, timed["half_time"])
    nearest = np.searchsorted((times[1:] + times[:-1]) / 2, timed["peak_time"])
    places = np.where(timed["pattern"] == "lasting", passed, nearest).clip(1, len(times) - 1)
    weights = np.bincount(places, timed["size"] ** 2)
    busy = np.unique(places[weights[places] >= QUIET * weights.max()])
    where = f" in {arm}" * (len(samples.arms) > 1)
    where += "".join(f" against {name}" for name in sorted(set(timed["versus"]) - {""}))
    sentences = []
    for own in np.array_split(busy, min(len(busy), len(TOPICS))):
        genes = timed[(places >= own[0]) & (places <= own[-1])]
        sentences.append(_stretch(result, genes, times[own[0] - 1 : own[-1] + 1], where))
    sentences[0] = f"{where.strip()}, {sentences[0]}" if where else sentences[0]
    sentences = [f"{text[0].upper()}{text[1:]}." for text in sentences]
    return dict(zip(TOPICS[len(sentences) - 1], sentences, strict=True))


def timed_genes(result: Findings) -> pd.DataFrame:
    """The rows of timing.tsv for one condition, with `row` from 0 and a `size`, largest first.

    The condition is the one that changes most, and is no control if any other responds.
    """
    if (table := result.timing) is None:
        return pd.DataFrame()
    samples, rows = result.expression.samples, table["row"].to_numpy() - 1
    means = samples.smoothed(group_means(result.expression.filled[rows], samples.groups))
    sizes = np.zeros(len(table))
    for arm, (groups, _, _) in zip(samples.arms, samples.courses(), strict=True):
        own = (table["condition"] == arm).to_numpy()
        start = 0.0 if result.expression.from_zero else np.nan
        highest = np.fmax.reduce(means[own][:, groups], axis=1, initial=start)
        sizes[own] = highest - np.fmin.reduce(means[own][:, groups], axis=1, initial=start)
    table = table.assign(row=rows, size=np.nan_to_num(sizes))[is_large(result, "time")[rows]]
    controls = {*table["versus"], *filter(is_control, samples.arms)}
    if (is_treated := ~table["condition"].isin(controls)).any():
        table = table[is_treated]
    totals = (table["size"] ** 2).groupby(table["condition"]).sum()
    table = table[table["condition"].isin(totals.nlargest(1).index)]
    return table.sort_values("size", ascending=False, kind="stable")


def is_mainly_rhythmic(result: Findings) -> bool:
    """Whether the story is the cycle's: its genes are over half as many as those that are timed."""
    counts = result.summary["evidence"]["significant"]
    cycling = max((n for test, n in counts.items() if test.split(".")[0] == "rhythm"), default=0)
    return cycling > 0 and 2 * cycling > len(timed_genes(result))


def led_by(result: Findings, rows: np.ndarray) -> str:
    """As in "(SOX2, NANOG, TOX)", for rows with the largest changes first; fewer of long IDs."""
    names = result.names[rows[:LEADERS]]
    fits = np.cumsum([len(name) for name in names]) <= LEADERS_LETTERS
    return f"({listing(names[: max(fits.sum(), 1)])})"


def _stretch(result: Findings, genes: pd.DataFrame, times: np.ndarray, where: str) -> str:
    """times: the last one before the stretch, and then its own."""
    samples = result.expression.samples
    by_kind = {kind: own["row"].to_numpy() for kind, own in genes.groupby(["pattern", "direction"])}
    least = RARE * max(map(len, by_kind.values()))
    spans = {"lasting": _span(samples, times), "transient": _span(samples, times[1:])}
    parts: dict[str, list[str]] = {}
    for (pattern, direction), (verb, title) in KINDS.items():
        if len(rows := by_kind.get((pattern, direction), np.empty(0))) < least:
            continue
        number = count(rows, f"{title} {spans[pattern]}{where} ({result.cut_off})")
        if not parts:
            number += f" {result.course.row_kind}{'s' * (len(rows) > 1)}"
        said = f"{number} {verb}{'s' * (len(rows) == 1)} {led_by(result, rows)}"
        parts.setdefault(pattern, []).append(said)
    return "; ".join(f"{spans[pattern]}, {' and '.join(said)}" for pattern, said in parts.items())


def _span(samples: Samples, times: np.ndarray) -> str:
    first, last = samples.time_name(times[0]), samples.time_name(times[-1])
    return f"at {first}" if len(times) == 1 else f"from {first} to {last}"
