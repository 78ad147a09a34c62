"""The times and conditions at which a model is asked: its reference grid (Lenth 2016).

Shapes: m cells, n genes.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from chronomix.data.samples import Samples
from chronomix.numerics.arrays import Array

# The curves of scattered visits are asked at this many times.
CURVE_TIMES = 20
# A condition is bridged between two of its times if the others have at most this many in between.
MOST_BRIDGED = 2


@dataclass(frozen=True, eq=False)
class Cells:
    """By condition, and then by time. Each array is (m,).

    times: all 0 where there is no time axis.
    is_own: whether the model states the cell. Any other is bridged between two that it does.
    """

    arms: Array
    times: Array
    is_own: Array

    @classmethod
    def of(cls, samples: Samples, is_curve: bool) -> Self:
        """is_curve: whether the model has a value at any time, or only at those sampled."""
        sampled = np.zeros(len(samples.names)) if samples.times is None else samples.times
        own = {arm: np.unique(sampled[samples.in_arm(arm)]) for arm in samples.arms}
        wanted = np.unique(sampled)
        if is_curve and samples.has_scattered_times and len(wanted) > CURVE_TIMES:
            spread = np.quantile(wanted, np.linspace(0, 1, CURVE_TIMES), method="nearest")
            wanted = np.union1d(spread, [times[[0, -1]] for times in own.values()])
        found = []
        for arm, times in own.items():
            within = wanted[(wanted >= times[0]) & (wanted <= times[-1])]
            if arm in samples.untimed:
                within = wanted
            elif not is_curve:
                within = np.array([time for time in within if _is_bridged(time, times, own)])
            is_own = np.isin(within, times) | (is_curve and arm not in samples.untimed)
            found.append((np.full(len(within), arm), within, is_own))
        return cls(*map(np.concatenate, zip(*found, strict=True)))

    def __len__(self) -> int:
        return len(self.arms)

    def as_samples(self, samples: Samples) -> Samples:
        """Return the cells that the model states, as one sample each."""
        arms, times = self.arms[self.is_own], self.times[self.is_own]
        timed = None if samples.times is None else times
        found = Samples(tuple(arms), timed, arms, np.empty((len(arms), 0)), (), samples.time_unit)
        if samples.stretches is None:
            return found
        apart = np.abs(times[:, None] - (0 if samples.times is None else samples.times))
        in_arm = np.array([samples.in_arm(arm) for arm in arms])
        return replace(
            found, stretches=samples.stretches[np.where(in_arm, apart, np.inf).argmin(1)]
        )

    def times_of(self, arm: str, *, own: bool = False) -> Array:
        return self.times[(self.arms == arm) & (self.is_own | (not own))]

    def at(self, arm: str, time: float) -> Array:
        """(m,): the weights of a condition's level at a time, on the line between its cells."""
        found, own = np.zeros(len(self)), np.flatnonzero(self.arms == arm)
        before, share = divmod(float(np.interp(time, self.times[own], np.arange(len(own)))), 1)
        found[own[int(before) :][:2]] = [1 - share, share][: len(own) - int(before)]
        return found

    @cached_property
    def bridges(self) -> Array:
        """(m, m): each cell as a weighted mean of its condition's own cells."""
        found = np.zeros((len(self), len(self)))
        for arm in dict.fromkeys(self.arms):
            cells, own = self.arms == arm, (self.arms == arm) & self.is_own
            units = np.eye(own.sum())
            shares = [np.interp(self.times[cells], self.times[own], unit) for unit in units]
            found[np.ix_(cells, own)] = np.transpose(shares)
        return found

    @cached_property
    def is_between(self) -> Array:
        """Which cells lie between two samples, so that their levels are in doubt."""
        return np.count_nonzero(self.bridges, axis=1) == 2

    def doubts(self, levels: Array, variances: Array) -> Array:
        """(n, m): the variance of what a gene may have done between two of its samples.

        That is the variance of a step at any time between them, as high as the change across the
        gap or, beside a peak or a trough, as the lesser change on either side.
        levels, variances: (n, m), the cells' estimates and their own variances.
        """
        found = np.zeros(levels.shape)

        def squared_change(one: int, other: int) -> Array:
            noise = variances[:, one] + variances[:, other]
            return np.nan_to_num(np.maximum((levels[:, one] - levels[:, other]) ** 2 - noise, 0))

        for cell in np.flatnonzero(self.is_between):
            own = np.flatnonzero((self.arms == self.arms[cell]) & self.is_own).tolist()
            before, after = np.flatnonzero(self.bridges[cell]).tolist()
            height, place = squared_change(before, after), own.index(before)
            if 0 < place < len(own) - 2:
                sides = (
                    squared_change(own[place - 1], before),
                    squared_change(after, own[place + 2]),
                )
                height = np.maximum(height, np.minimum(*sides))
            found[:, cell] = height * self.bridges[cell, before] * self.bridges[cell, after]
        return found


def _is_bridged(time: float, times: Array, all_arms: dict[str, Array]) -> bool:
    """A control that was sampled only at the ends says nothing of what handling did in between."""
    if time in times:
        return True
    before, after = times[np.searchsorted(times, time) - np.array([1, 0])]
    return any(
        time in others and np.sum((others > before) & (others < after)) <= MOST_BRIDGED
        for others in all_arms.values()
    )
