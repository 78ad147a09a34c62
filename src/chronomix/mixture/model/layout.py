"""Where each sample lies in time and among the conditions."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from chronomix.numerics.arrays import Array, indicators


@dataclass(frozen=True, eq=False)
class Layout:
    """The samples of an experiment. Replicates share a group: a condition and a time."""

    times: Array
    conditions: Array

    @cached_property
    def condition_names(self) -> list[str]:
        """In order of first appearance."""
        return list(dict.fromkeys(self.conditions.tolist()))

    @cached_property
    def condition_of_sample(self) -> Array:
        position = {name: index for index, name in enumerate(self.condition_names)}
        return np.array([position[name] for name in self.conditions.tolist()])

    @cached_property
    def group_of_sample(self) -> Array:
        """Groups are ordered by condition, then by time."""
        _, rank = np.unique(self.times, return_inverse=True)
        return np.unique(self.condition_of_sample * len(rank) + rank, return_inverse=True)[1]

    @cached_property
    def _first_sample(self) -> Array:
        return np.unique(self.group_of_sample, return_index=True)[1]

    @property
    def group_times(self) -> Array:
        return self.times[self._first_sample]

    @property
    def group_conditions(self) -> Array:
        return self.conditions[self._first_sample]

    @property
    def n_samples(self) -> int:
        return len(self.times)

    @property
    def n_groups(self) -> int:
        return len(self._first_sample)

    @cached_property
    def to_groups(self) -> Array:
        """(p, m): the matrix Z that gives each sample its group's value."""
        return indicators(self.group_of_sample)

    @cached_property
    def averager(self) -> Array:
        """(p, m): takes a profile to its mean over the replicates of each group."""
        return self.to_groups / self.to_groups.sum(axis=0)

    @cached_property
    def series(self) -> list[Array]:
        """The distinct times of each condition, ascending."""
        return [np.unique(self.times[self.conditions == name]) for name in self.condition_names]

    @cached_property
    def gaps(self) -> Array:
        return np.concatenate([np.diff(times) for times in self.series])

    @property
    def has_time_axis(self) -> bool:
        return len(self.gaps) > 0

    @property
    def spacing(self) -> float:
        """The unit of time of the autocorrelation: the median gap."""
        return float(np.median(self.gaps)) if self.has_time_axis else 1.0

    @property
    def duration(self) -> float:
        return max(float(times[-1] - times[0]) for times in self.series)

    @property
    def is_even(self) -> bool:
        return bool(np.allclose(self.gaps, self.spacing, rtol=1e-6, atol=0))

    @cached_property
    def lags(self) -> Array:
        """(m, m): time between groups in median gaps; infinite between conditions."""
        lags = np.abs(np.subtract.outer(self.group_times, self.group_times)) / self.spacing
        same = self.group_conditions[:, None] == self.group_conditions
        return np.where(same, np.round(lags) if self.is_even else lags, np.inf)
