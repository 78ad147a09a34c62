"""What a plan says: an answer to each of its four questions, and two sentences for a grant."""

from typing import Any

import numpy as np

from chronomix.genes.hypotheses import QUESTIONS
from chronomix.planning.plan import MOST_LOSS, Sequel
from chronomix.planning.times import crowded_gap

# Calls are in doubt if dealt units give this share of them. The tests promise 5%.
DOUBTFUL_SHARE = 0.15
# One way to spend the samples is called better if it finds this many times as much.
BETTER, FEWEST_COMPARED = 1.1, 5


def answers(plan: Sequel) -> dict[str, list[str]]:
    """Each question, with the sentences that answer it."""
    return {
        "Can I trust this study's calls?": _trust(plan),
        "What could it have seen?": _reach(plan),
        f"How many {plan.units} next time?": _sizes(plan),
        "Which times?": _times(plan),
    }


def grant_text(plan: Sequel) -> str:
    rows, pilot = f"{plan.row_kind}s", f"In a pilot study with {_design(plan)}"
    if plan.power.empty:
        return (
            f"{pilot}, there was too little to estimate how many {rows} a larger study would find. "
            f"A sequel should have at least {max(round(plan.n_replicates), 3)} {_counted(plan)}."
        )
    # The most particular question of which a sequel is sure to answer something.
    planned = plan.power[plan.power["replicates"] == proposed_replicates(plan)]
    row = planned[(planned["low"] > 0) | (planned["test"] == planned["test"].iloc[0])].iloc[-1]
    calls = plan.false_calls.set_index("test").loc[row["test"], "calls"]
    (expected, low, high), detection = _rounded(row), ""
    if np.isfinite(row["detectable_fold"]):
        has_levels = np.sum(plan.detectable["test"] == row["test"]) > 1
        detection = (
            f", and to detect a {fold(row['detectable_fold'])} change in a {plan.row_kind}"
            f"{' of middling level' * bool(has_levels)} with 80% power"
        )
    return (
        f"{pilot}, {calls:,} {plan.row_kind}{' was' if calls == 1 else 's were'} found to "
        f"{QUESTIONS[row['test']]} at a false discovery rate of 5%. From its noise and its "
        f"distribution of effects, a study with {row['replicates']} {_counted(plan)} "
        f"is expected to find {expected} such {rows} (80% interval {low} to {high}){detection}."
    )


def proposed_replicates(plan: Sequel) -> int:
    """Of the numbers that were tried, the nearest to twice the pilot's."""
    sizes = plan.power["replicates"].to_numpy()
    return int(sizes[np.abs(sizes - 2 * plan.n_replicates).argmin()])


def fold(ratio: float) -> str:
    digits = 2 if ratio < 1.495 else 1 if ratio < 9.95 else 0
    return f"{ratio:.{digits}f}-fold"


def _trust(plan: Sequel) -> list[str]:
    if plan.false_calls.empty:
        return [_no_tests(plan)]
    if not plan.has_replicates:
        return [
            "With a single series, there are no replicates to deal at random, so it can't be told."
        ]
    said = []
    for row in plan.false_calls.to_dict("records"):
        found = f"{row['calls']:,} {plan.row_kind}{'s' * (row['calls'] != 1)}"
        found += f" {'was' if row['calls'] == 1 else 'were'} found to {QUESTIONS[row['test']]}."
        if not row["deals"]:
            cause = f"its {plan.units} can be dealt in too few ways that undo the design"
            said.append(f"{found} That can't be checked, since {cause}.")
            continue
        dealt = "times" if row["test"] == "time" else "conditions"
        found += f" With the {dealt} dealt at random, {row['false_calls']:,.0f} were"
        said.append(found + _verdict(row))
    return said


def _verdict(row: dict[str, Any]) -> str:
    most = f" (at most {row['most_false_calls']:,.0f} in {row['deals']} deals)."
    if row["false_calls"] and row["false_share"] > DOUBTFUL_SHARE:
        return (
            f"{most} So about {row['false_share']:.0%} of these calls may be false. See that the "
            "model names every subject, cage and batch."
        )
    return most + " That gives no cause for doubt." * bool(row["calls"] > row["most_false_calls"])


def _reach(plan: Sequel) -> list[str]:
    said = []
    for test, own in plan.detectable.groupby("test", sort=False):
        folds = own["detectable_fold"].to_numpy()
        weak, middle, strong = folds[[0, len(folds) // 2, -1]]
        change = {
            "time": "lasting change half-way through",
            "condition": "difference between the conditions",
            "interaction": "lasting change in one condition alone",
        }[str(test)]
        if not np.isfinite(middle):
            said.append(f"Even a large {change} would often have been missed.")
            continue
        text = f"A {fold(middle)} {change} would have been found in 80% of the {plan.row_kind}s"
        if len(folds) > 2:
            text += f" of middling level. The strongest need {_needed(strong)}, and the weakest "
            text += _needed(weak)
        said.append(f"{text}.")
    if said and not plan.has_replicates:
        said.append("The noise is what a smooth curve leaves. Two cultures or animals differ more.")
    return said or [_no_tests(plan)]


def _needed(ratio: float) -> str:
    return fold(ratio) if np.isfinite(ratio) else "more than they can show"


def _sizes(plan: Sequel) -> list[str]:
    if not plan.has_replicates:
        return ["One series doesn't show how replicates differ. Plan from two or more."]
    if plan.power.empty:
        return [f"Too few {plan.row_kind}s were tested to learn the sizes of their effects from."]
    size, said = proposed_replicates(plan), []
    for row in plan.power[plan.power["replicates"] == size].to_dict("records"):
        calls = "about {} ({} to {})".format(*_rounded(row)) if row["high"] else "next to no"
        said.append(f"{calls} {plan.row_kind}s to {QUESTIONS[row['test']]}")
    return [f"With {size} {_counted(plan)}, expect {_listed(said)}."]


def _times(plan: Sequel) -> list[str]:
    samples, losses = plan.samples, plan.time_losses.set_index("n_times")
    if samples.times is None:
        return ["The study has no times."]
    if not plan.times:
        return [f"Too few {plan.row_kind}s change over time to choose times by."]
    if len(losses) == 1:
        return ["Two times don't show when anything happens. A sequel needs more between them."]
    said, n_times = [], len(plan.times)
    if n_times < losses.index.max():
        chosen = losses.loc[n_times]
        names = [samples.time_name(time) for time in plan.times]
        if samples.stages is None:
            names = [f"{time:.4g}" for time in plan.times]
            names[-1] += f" {samples.time_unit}" if samples.time_unit else ""
        said.append(
            f"The best {n_times} times are {', '.join(names[:-1])} and {names[-1]}. Lines between "
            f"them miss {chosen['loss']:.0%} of the responses' variance, and those between evenly "
            f"spread times {chosen['loss_if_even']:.0%}."
        )
    else:
        loss = losses.loc[n_times - 1, "loss"]
        verdict = "are needed" if loss > MOST_LOSS else "are kept, though fewer would do"
        said.append(
            f"All {n_times} times {verdict}: without the least telling one, lines between the "
            f"others miss {loss:.0%} of the responses' variance."
        )
    if (gap := crowded_gap(plan.half_ways["share"].to_numpy())) is not None:
        start, end, share = plan.half_ways.iloc[gap]
        said.append(
            f"The response is quicker than the sampling: {share:.0%} of the courses pass their "
            f"half-way mark between {samples.time_name(start)} and {samples.time_name(end)}. "
            "Add times there."
        )
    return [*said, *_same_cost(plan)]


def _same_cost(plan: Sequel) -> list[str]:
    table, said, ratios = plan.same_cost, [], []
    for test, own in table.groupby("test", sort=False):
        (every, fewer), rows = own["expected_calls"], own.to_dict("records")
        if max(every, fewer) >= FEWEST_COMPARED:
            counts = f"{_rounded(rows[1])[0]} against {_rounded(rows[0])[0]}"
            said.append(f"{counts} that {QUESTIONS[str(test)]}")
            ratios.append((fewer + 1) / (every + 1))
    if not said:
        return []
    verdict = f"neither more times nor more {plan.units} clearly find more"
    if max(ratios) > BETTER > 1 / min(ratios):
        verdict = f"more {plan.units} find more"
    elif max(ratios) < BETTER < 1 / min(ratios):
        verdict = "more times find more"
    size, n_times = table["replicates"].max(), table["n_times"].min()
    return [
        f"For the same number of samples, {verdict}. The best {n_times} times with {size:g} "
        f"{plan.units} would find {_listed(said)}."
    ]


def _listed(phrases: list[str]) -> str:
    return ", ".join(phrases[:-1]) + ", and " * (len(phrases) > 1) + phrases[-1]


def _no_tests(plan: Sequel) -> str:
    return f"No {plan.row_kind} could be tested: that takes replicates, or a series of 8 times."


def _design(plan: Sequel) -> str:
    samples, count = plan.samples, plan.n_replicates
    if not plan.has_replicates:
        return "no replicates"
    text = f"{'on average ' * (count != round(count))}{round(count)} {_counted(plan)}"
    if samples.times is None or samples.has_scattered_times:
        return text
    return f"{text} ({len(set(samples.times))} times)"


def _counted(plan: Sequel) -> str:
    """What a number of replicates is a number of."""
    has_arms = len(plan.samples.arms) > 1
    if plan.per_condition or plan.samples.times is None:
        return plan.units + " in each condition" * has_arms
    return f"{plan.units} at each time" + " in each condition" * has_arms


def _rounded(row: Any) -> list[str]:
    """The expected calls and their interval, to as many digits as the interval warrants, or two."""
    step = min((row["high"] - row["low"]) / 5, row["expected_calls"] / 10)
    digits = -int(np.log10(max(step, 1)))
    return [f"{round(row[name], digits):,}" for name in ("expected_calls", "low", "high")]
