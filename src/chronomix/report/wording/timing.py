"""What came first, and what later than in the reference; and the Methods of changes and timing."""

import numpy as np
import pandas as pd

from chronomix.data.samples import Samples
from chronomix.findings.record import Findings
from chronomix.numerics.false_discoveries import FALSE_DISCOVERY_RATE
from chronomix.report.counts import count
from chronomix.timing.measuring import chain

FEWEST_GENES, MOST_CONDITIONS, MOST_STEPS = 10, 3, 4
# A response moves as a whole if this share of its genes goes one way, and half of them surely.
AS_A_WHOLE = 0.85
# One account of the delays is preferred if it leaves this share of what the other leaves.
BETTER = 0.8


def delay_findings(result: Findings, least_share: float = 0) -> list[str]:
    """A sentence for each of the conditions with most delays, if any has enough to tell of."""
    if result.timing is None:
        return []
    samples, noun, said = result.expression.samples, result.course.row_kind, []
    for arm, other in result.summary["delays_against"].items():
        pairs = result.timing[(result.timing["condition"] == arm) & result.timing["delay"].notna()]
        called = pairs[pairs["q_delay"] < FALSE_DISCOVERY_RATE]
        later, earlier = called[called["delay"] > 0], called[called["delay"] < 0]
        most, rest, way, back = later, earlier, "later", "earlier"
        if len(earlier) > len(later):
            most, rest, way, back = earlier, later, back, way
        timed = result.timing[result.timing["condition"] == other]
        total = len(timed)
        if len(most) < max(FEWEST_GENES, least_share * total):
            continue
        versus = f"in {arm} than in {other} (q < 0.05)"
        text = (
            f"Of the {_counted(timed, f'Timed in {other}')} {noun}s that could be timed in "
            f"{other}, {_counted(most, f'{way.capitalize()} {versus}')} respond {way} in "
            f"{arm}, by a median of {samples.span_name(most['delay'].median())}"
        )
        if len(rest):
            text += f", and {_counted(rest, f'{back.capitalize()} {versus}')} {back}"
        share = np.mean(np.sign(pairs["delay"]) == np.sign(most["delay"].iloc[0]))
        if share >= AS_A_WHOLE and 2 * len(most) >= total:
            text += _as_a_whole(pairs, samples, result.course.baseline)
        said.append((len(most), text + "."))
    return [text for _, text in sorted(said, reverse=True)[:MOST_CONDITIONS]]


def _counted(timing: pd.DataFrame, title: str) -> str:
    return count(timing["row"] - 1, title)


def _as_a_whole(pairs: pd.DataFrame, samples: Samples, baseline: float | None) -> str:
    start = min(np.min(np.asarray(samples.times)), np.inf if baseline is None else baseline)
    own, delay = pairs["half_time"] - start, pairs["delay"]
    ratio = (own / (own - delay)).median()
    shifted = (delay - delay.median()).abs().median()
    scaled = (own - ratio * (own - delay)).abs().median()
    if scaled < BETTER * shifted:
        way = "slowed" if ratio > 1 else "hastened"
        return f": the whole response is {way}, and takes {ratio:.2g} times as long"
    return ": the whole response is shifted" * bool(shifted < BETTER * scaled)


def order_in_words(result: Findings) -> str:
    """Name modules of one condition whose intervals follow each other with no overlap."""
    table = result.events
    chains = [chain(own, MOST_STEPS) for _, own in table.groupby("condition", sort=False)]
    if len(steps := max(chains, key=len, default=table)) < 2:
        within = " in the same condition" * (table["condition"].nunique() > 1)
        return f"The intervals put no module before another{within}."
    names = [
        f"module {number}" + (f" ({name})" if (name := result.name_of("module", number)) else "")
        for number in steps["module"]
    ]
    where = f"In {steps['condition'].iloc[0]}, " * (len(result.expression.samples.arms) > 1)
    text = f"{where}{names[0]} comes before {', which comes before '.join(names[1:])}."
    return text[0].upper() + text[1:]


def response_methods(
    contrasts: pd.DataFrame | None, timing: pd.DataFrame | None, shares: pd.DataFrame | None
) -> list[str]:
    """The arguments are contrasts.tsv.gz, timing.tsv and variance_shares.tsv.gz."""
    said = []
    if shares is not None:
        said.append("Each gene's variance was divided among the terms of its model.")
    if contrasts is not None and len(contrasts):
        is_within = contrasts["condition"].astype(str) == contrasts["versus_condition"].astype(str)
        kinds = ["between times"] * int(is_within.any())
        kinds += ["between conditions"] * int(not is_within.all())
        tests = (
            ", with t tests and q-values within each contrast, and were also given after adaptive "
            "shrinkage"
        )
        said.append(
            f"Fold changes {' and '.join(kinds)} came from each gene's model"
            f"{tests if contrasts['p_value'].notna().any() else ', with no tests'}."
        )
    if timing is not None and len(timing):
        said.append(
            "A response's half-time, at which it first reaches half of its greatest log2 change, "
            "was averaged over sigmoid and impulse shapes, with prior weights learnt from all the "
            "genes that change."
        )
    if timing is not None and timing["delay"].notna().any():
        said.append(
            "A delay was the difference of two half-times, whose intervals were joined. It was "
            "tested against one shape of two strengths, whether on the log or on the linear scale."
        )
    return said
