"""A plan for a study's sequel: its record, and the steps that fill it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from numbers import Integral
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from chronomix.data.samples import Samples
from chronomix.errors import InputError
from chronomix.genes.hypotheses import questions
from chronomix.genes.model.default_formula import Columns
from chronomix.genes.model.responses import Counts
from chronomix.genes.noise_prior import MIN_GENES
from chronomix.genes.study import Study
from chronomix.numerics.arrays import Array
from chronomix.planning.power import PilotTest
from chronomix.planning.times import best_times, half_way_shares, responding_courses
from chronomix.planning.trials import Trials
from chronomix.planning.units import Units

MOST_REPLICATES = 1000
# The sequels that are tried by default, as multiples of the pilot.
MULTIPLES = (1, 1.5, 2, 3, 4)
# By default, as many times are chosen as miss at most this share of the responses' variance.
MOST_LOSS = 0.1

Rows = list[dict[str, Any]]
_CALLS = ["expected_calls", "low", "high"]
COLUMNS = {
    "power": ["replicates", "test", *_CALLS, "detectable_fold"],
    "false_calls": ["test", "calls", "false_calls", "most_false_calls", "false_share", "deals"],
    "detectable": ["test", "level", "detectable_fold"],
    "time_losses": ["n_times", "loss", "loss_if_even", "times"],
    "half_ways": ["start", "end", "share"],
    "same_cost": ["n_times", "replicates", "test", *_CALLS],
}


@dataclass(frozen=True, eq=False, repr=False)
class Sequel:
    """The tables are those of `Plan`, which explains them.

    units: what its replicates are called. n_replicates: the pilot's, for each condition if
    `per_condition`, and otherwise for each of its times.
    """

    samples: Samples
    source: str
    formula: str
    row_kind: str
    are_counts: bool
    units: str
    per_condition: bool
    n_replicates: float
    has_replicates: bool
    times: list[float]
    power: pd.DataFrame
    false_calls: pd.DataFrame
    detectable: pd.DataFrame
    time_losses: pd.DataFrame
    half_ways: pd.DataFrame
    same_cost: pd.DataFrame

    @classmethod
    def of(cls, study: Study, replicates: Any, n_times: Any, rng: np.random.Generator) -> Self:
        expression = study.expression
        pooling = expression.course.pooling
        are_split_cells = pooling is not None and pooling.columns.unit is None
        units = Units(study.design, Columns.of(expression), are_split_cells)
        sizes = _checked_replicates(replicates, units.count)
        tests = _tests_of(study)
        times, rows = _when(study, tests, n_times)
        trials, dealing = Trials.of(study), rng.spawn(1)[0]
        rows["detectable"] = [row for test in tests for row in _detectable(test)]
        rows["false_calls"] = []
        for is_time in (True, False):
            if own := [test for test in tests if (test.question == "time") == is_time]:
                rows["false_calls"] += trials.false_calls(own, units, dealing)
        if units.are_several:
            learnable = [test for test in tests if test.is_tested.sum() >= MIN_GENES]
            rows["power"] = [row for test in learnable for row in _power(test, units, sizes, rng)]
            rows["same_cost"] = _same_cost(learnable, units, trials, rows.get("time_losses"), rng)

        tables = {name: pd.DataFrame(rows.get(name, []), columns=COLUMNS[name]) for name in COLUMNS}
        return cls(
            samples=expression.samples,
            source=", ".join(Path(name).name for name in expression.course.source[:3]),
            formula=str(study.design.formula),
            row_kind=expression.course.row_kind,
            are_counts=isinstance(study.fitted.response, Counts),
            units=units.noun,
            per_condition=units.per_condition,
            n_replicates=units.count,
            has_replicates=units.are_several,
            times=times,
            **tables,
        )


def _checked_replicates(given: Any, in_pilot: float) -> list[int]:
    if given is None:
        return sorted({max(round(in_pilot * multiple), 2) for multiple in MULTIPLES})
    sizes = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not sizes or not all(
        isinstance(n, Integral) and 2 <= int(n) <= MOST_REPLICATES for n in sizes
    ):
        raise InputError(
            f"--replicates can't be {given!r}. Give whole numbers from 2 to {MOST_REPLICATES:,}."
        )
    return sorted(set(map(int, sizes)))


def _tests_of(study: Study) -> list[PilotTest]:
    samples = study.design.samples
    asked = questions(samples) if samples.times is not None else ["condition"]
    return [test for question in asked if (test := PilotTest.of(study, question))]


def _detectable(test: PilotTest) -> Rows:
    """By the genes' level, in the study as it is."""
    levels, n_calls = test.study.fitted.response.level, int(test.is_called.sum())
    return [
        {
            "test": test.question,
            "level": np.median(levels[own]),
            "detectable_fold": test.detectable_fold(own, test.law, 1, n_calls),
        }
        for own in test.by_level
    ]


def _power(test: PilotTest, units: Units, sizes: list[int], rng: np.random.Generator) -> Rows:
    forecast, rows = test.forecast(rng), []
    middle = test.by_level[len(test.by_level) // 2]
    for size in sizes:
        gain = size / units.count
        law = test.law.with_more((gain - 1) * units.n_independent)
        calls = _with_interval(forecast.calls(law, units.count, size))
        fold = test.detectable_fold(middle, law, gain, calls["expected_calls"])
        rows.append({"replicates": size, "test": test.question, **calls, "detectable_fold": fold})
    return rows


def _same_cost(
    tests: list[PilotTest],
    units: Units,
    trials: Trials,
    choices: Rows | None,
    rng: np.random.Generator,
) -> Rows:
    """The pilot's number of samples, spent on all of its times, and on the best half of them."""
    samples = units.samples
    if samples.times is None or samples.has_scattered_times or not (tests and choices):
        return []
    times = choices[max(len(choices) // 2 - 1, 0)]["times"]
    kept = np.isin(samples.times, times)
    if kept.all() or not kept.any():
        return []
    fewer, rows = trials.at_times(kept), []
    gain = 1 / kept.mean()
    n_left = units.n_independent if units.are_followed else units.n_independent / gain
    for test in tests:
        if (sparse := PilotTest.of(fewer, test.question)) is None:
            continue
        # Both are judged by the same genes, and by the same scenarios.
        dense, seed = replace(test, p=test.p[trials.genes]), int(rng.integers(2**31))
        scale = test.is_tested.sum() / max(dense.is_tested.sum(), 1)
        for own, n_times, factor in (
            (dense, len(set(samples.times)), 1),
            (sparse, len(set(samples.times[kept])), gain),
        ):
            law, size = own.law.with_more((factor - 1) * n_left), factor * units.count
            calls = own.forecast(np.random.default_rng(seed)).calls(law, units.count, size)
            sequel = {"n_times": n_times, "replicates": round(size, 1), "test": test.question}
            rows.append(sequel | _with_interval(scale * calls))
    return rows


def _with_interval(calls: Array) -> dict[str, int]:
    """The median of the scenarios, and the range that holds 80% of them."""
    return dict(zip(_CALLS, map(round, np.quantile(calls, [0.5, 0.1, 0.9])), strict=True))


def _when(
    study: Study, tests: list[PilotTest], n_times: Any
) -> tuple[list[float], dict[str, Rows]]:
    """Return the best `n_times` of the times, and the rows of the tables about times."""
    responds = next((test.is_called for test in tests if test.question == "time"), None)
    courses = responding_courses(study, responds)
    times = courses.times
    if n_times is not None and not (
        isinstance(n_times, Integral) and 2 <= int(n_times) <= len(times)
    ):
        raise InputError(
            f"--n-times can't be {n_times!r}. Give a whole number from 2 to {len(times)}, the "
            "times that there are to choose from."
            if len(times) > 1
            else "This study has no times to choose from. Leave --n-times out."
        )
    if not len(courses.levels):
        return [], {}
    choices = best_times(courses)
    losses: Rows = [
        {"n_times": count, **choice._asdict(), "times": times[choice.places].tolist()}
        for count, choice in choices.items()
    ]
    gaps = zip(times[:-1], times[1:], half_way_shares(courses.levels), strict=True)
    half_ways = [{"start": start, "end": end, "share": share} for start, end, share in gaps]
    wanted = int(n_times or 0) or min(
        count for count, each in choices.items() if each.loss <= MOST_LOSS
    )
    return times[choices[wanted].places].tolist(), {"time_losses": losses, "half_ways": half_ways}
