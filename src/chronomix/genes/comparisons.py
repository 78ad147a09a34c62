"""Which times and conditions are compared unasked."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from chronomix.data.expression import Expression
from chronomix.data.references import likely_reference, references
from chronomix.data.samples import Samples
from chronomix.genes.estimates import Sums
from chronomix.genes.model.design import Design
from chronomix.numerics.arrays import Array

MOST_CONTRASTS = 60
# A fitted curve through more than the first number of times is compared at the second.
MOST_ON_CURVE, CURVE_TIMES = 12, 6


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
    start: the time that changes are counted from, if one was named.
    """

    design: Design
    pairs: dict[str, str]
    baseline: float | None
    has_control: bool = True
    start: float | None = None

    @cached_property
    def contrasts(self) -> list[Contrast]:
        """Those between conditions, then those over time; at fewer times if they are too many."""
        if self.design.samples.times is None:
            return [Contrast(a, np.nan, b, np.nan) for a, b in self.pairs.items()][:MOST_CONTRASTS]
        most = CURVE_TIMES if self._is_long_curve else min(self._n_times, MOST_CONTRASTS + 1)
        for count in range(most, 1, -1):
            if len(found := self._at(count)) <= MOST_CONTRASTS:
                return found
        return self._at(2)[:MOST_CONTRASTS]

    def sums(self, contrasts: list[Contrast]) -> Sums:
        """The baseline is no cell, and counts as zero."""
        each = [[(*c[:2], 1.0), (*c[2:], -1.0)] for c in contrasts]
        weights = [
            {(arm, float(np.nan_to_num(t))): sign for arm, t, sign in sides if t != self.baseline}
            for sides in each
        ]
        return Sums.of(self.design, weights)

    def note(self) -> str:
        """Say so if not every time is compared."""
        if self._is_long_curve:
            return "Fold changes are those of each gene's fitted curve, at a few times."
        has_times = self.design.samples.times is not None
        every = len(self._at(self._n_times)) if has_times else len(self.pairs)
        if every > len(self.contrasts):
            return (
                f"Of {every:,} contrasts, {len(self.contrasts)} are given, spread over the times: "
                "ask for any other with --contrast."
            )
        return ""

    @property
    def _n_times(self) -> int:
        return len(np.unique(self.design.cells.times))

    @property
    def _is_long_curve(self) -> bool:
        is_scattered = self.design.samples.has_scattered_times
        return self.design.is_curve and (is_scattered or self._n_times > MOST_ON_CURVE)

    def _at(self, count: int) -> list[Contrast]:
        samples, cells, found = self.design.samples, self.design.cells, []
        start = np.asarray(samples.times)[samples.is_shared]
        for arm, control in self.pairs.items():
            times = _spread(np.intersect1d(cells.times_of(arm), cells.times_of(control)), count)
            # Between the samples of both, a difference would be that of two guesses.
            own = np.union1d(cells.times_of(arm, own=True), cells.times_of(control, own=True))
            found += [Contrast(arm, t, control, t) for t in times if t in own and t not in start]
        for arm in samples.arms:
            for place, own in enumerate(self._stretches(arm)):
                first = self.start if self.start is not None and self.start in own else own[0]
                first = first if self.baseline is None or place else self.baseline
                times = [time for time in _spread(own, count) if time != first]
                found += [Contrast(arm, time, arm, float(first)) for time in times]
        return found

    def _stretches(self, arm: str) -> list[Array]:
        """A condition's times, apart where they lie in batches that no replicates link."""
        cells = self.design.cells.as_samples(self.design.samples)
        own = cells.conditions == arm
        times = np.asarray(cells.times)[own]
        codes = np.zeros(len(times)) if cells.stretches is None else cells.stretches[own]
        return [times[codes == code] for code in dict.fromkeys(codes)]


def _spread(times: Array, count: int) -> list[float]:
    """Up to `count` of the times, spread evenly."""
    places = np.linspace(0, len(times) - 1, min(count, len(times))).round().astype(int)
    return times[places].tolist()


def comparisons(
    expression: Expression, design: Design, reference: str | None
) -> tuple[Comparisons, str]:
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
        why = "the group with no time" if name in samples.untimed else why
        hint = "--reference names one, and clusters what differs from it"
        note = f"Fold changes are against {name}, {why}; {hint}."
    pairs = {arm: pairs[arm] for arm in samples.arms if pairs.get(arm) in samples.arms}
    baseline = expression.course.baseline if expression.from_zero else None
    return Comparisons(design, pairs, baseline, is_named, expression.course.baseline), note
