"""Which times and conditions are compared, and the model in which each is a difference."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from chronomix.data.expression import Expression
from chronomix.data.references import likely_reference, references
from chronomix.data.samples import Samples
from chronomix.numerics.arrays import Array, indicators

MOST_CONTRASTS = 60
# Without replicates, up to this many times are compared as they were measured. A fitted curve is
# compared at the second number of times.
MOST_AS_MEASURED, CURVE_TIMES = 12, 6


class Contrast(NamedTuple):
    """Times are NaN where there is no time axis."""

    condition: str
    time: float
    versus_condition: str
    versus_time: float

    @property
    def is_over_time(self) -> bool:
        return self.condition == self.versus_condition

    def in_words(self, samples: Samples) -> str:
        """As in "drug against mock at 6 h", or "6 h against 0 h in drug"."""
        if self.is_over_time:
            text = f"{samples.time_name(self.time)} against {samples.time_name(self.versus_time)}"
            return text + f" in {self.condition}" * (len(samples.arms) > 1)
        when = "" if np.isnan(self.time) else f" at {samples.time_name(self.time)}"
        return f"{self.condition} against {self.versus_condition}{when}"


@dataclass(frozen=True, eq=False)
class Comparisons:
    """pairs: each condition's reference. baseline: the time of zero, if the values are changes.

    has_control: False if the reference is merely the first condition.
    """

    samples: Samples
    pairs: dict[str, str]
    baseline: float | None
    has_control: bool = True

    @cached_property
    def is_of_curves(self) -> bool:
        samples = self.samples
        if samples.order is None:
            return False
        has_others = samples.covariates.size or samples.subjects is not None
        is_long = max(len(times) for _, times, _ in samples.courses()) > MOST_AS_MEASURED
        return bool(has_others or is_long or samples.pliancy is not None)

    @cached_property
    def columns(self) -> Array:
        """(p, k): the courses of the conditions."""
        if not self.is_of_curves:
            return indicators(self.samples.groups)
        return self.samples.curves if self.samples.pliancy is None else self.samples.polynomials()

    def row(self, arm: str, time: float) -> Array:
        """(k,): what the `columns` are at a time."""
        if time == self.baseline:
            return np.zeros(self.columns.shape[1])
        if self.samples.pliancy is not None:
            return self.samples.polynomials(np.array([time]), np.array([arm]))[0]
        return self.columns[self.members(arm, time).argmax()]

    def members(self, arm: str, time: float) -> Array:
        times = self.samples.times
        return self.samples.in_arm(arm) & (True if times is None else times == time)

    @cached_property
    def contrasts(self) -> list[Contrast]:
        """Those between conditions, then those over time; at fewer times if they are too many."""
        if self.samples.times is None:
            return [Contrast(a, np.nan, b, np.nan) for a, b in self.pairs.items()][:MOST_CONTRASTS]
        times = np.unique(self.samples.times)
        for count in range(
            CURVE_TIMES if self.is_of_curves else min(len(times), MOST_CONTRASTS + 1), 1, -1
        ):
            if len(found := self._at(count)) <= MOST_CONTRASTS:
                return found
        return self._at(2)[:MOST_CONTRASTS]

    def note(self) -> str:
        """Say so if not every time is compared."""
        times = self.samples.times
        if self.is_of_curves:
            return "Fold changes are those of each gene's fitted curve, at a few times."
        every = len(self.pairs) if times is None else len(self._at(len(times)))
        if every > len(self.contrasts):
            return (
                f"Of {every:,} contrasts, {len(self.contrasts)} are given, spread over the times: "
                f"the limit is {MOST_CONTRASTS}. For others, choose their samples with --columns."
            )
        return ""

    def _at(self, count: int) -> list[Contrast]:
        samples, found = self.samples, []
        own = {
            arm: times for arm, (_, times, _) in zip(samples.arms, samples.courses(), strict=True)
        }
        start = np.asarray(samples.times)[samples.is_shared]
        for arm, control in self.pairs.items():
            times = self._chosen(own[arm], own[control], count)
            found += [Contrast(arm, t, control, t) for t in times.tolist() if t not in start]
        for arm, times in own.items():
            times = self._chosen(times, times, count).tolist()
            first = times.pop(0) if self.baseline is None else self.baseline
            found += [Contrast(arm, time, arm, first) for time in times]
        return found

    def _chosen(self, one: Array, other: Array, count: int) -> Array:
        """Up to `count` times that both have, spread evenly; of a curve, any that both span."""
        times = np.intersect1d(one, other)
        if self.samples.pliancy is not None:
            times = np.union1d(one, other)
            times = times[(times >= max(one[0], other[0])) & (times <= min(one[-1], other[-1]))]
        return times[np.linspace(0, len(times) - 1, min(count, len(times))).round().astype(int)]


def comparisons(expression: Expression, reference: str | None) -> tuple[Comparisons, str]:
    """Return what to compare, and a note on the reference if it was not given."""
    samples, note, is_named = expression.samples, "", True
    pairs = references(samples, reference)
    # A control that is only the shared start is what each condition's own course is set against.
    if len(samples.arms) > 1 and set(pairs.values()).isdisjoint(samples.arms):
        name, is_named = likely_reference(samples)
        pairs, why = (
            references(samples, name),
            "the control by its name" if is_named else "the first",
        )
        note = f"Fold changes are against {name}, {why}; --reference names another."
    pairs = {arm: pairs[arm] for arm in samples.arms if pairs.get(arm) in samples.arms}
    baseline = expression.course.baseline if expression.from_zero else None
    return Comparisons(samples, pairs, baseline, is_named), note
