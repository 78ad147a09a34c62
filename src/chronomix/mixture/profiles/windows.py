"""The steps that bound what the default model sees of a cohort, however large and irregular.

The mixture's cost grows with the cube of the distinct times, and of the samples. The shape of a
course needs neither each day nor each sample. So scattered times are gathered into windows, as if
the visits had been planned, and many replicates are averaged in pools. Rows are scaled after
that, by their course and not by their noise, which makes the clusters more often right. The genes'
own tests always have every sample at its own time.
"""

from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from chronomix.data.samples import Samples
from chronomix.data.windows import window_times
from chronomix.mixture.profiles.differences import LinearStep
from chronomix.numerics.arrays import Array
from chronomix.numerics.regression import group_means

# A planned study with more samples than this is pooled too.
MOST_SAMPLES = 1000
# About this many pools are left, and at least two at a typical time.
POOLS = 64


@dataclass(frozen=True, eq=False)
class GatherTimes(LinearStep):
    """times: (n_samples,), that of each sample's window."""

    name: ClassVar[str] = "windows"
    times: Array

    @classmethod
    def learn(cls, samples: Samples, baseline: float | None, period: float | None) -> Self | None:
        """None unless the times are scattered, and many."""
        times = window_times(samples, baseline, period)
        return None if times is None else cls(times)

    def samples_after(self, samples: Samples) -> Samples:
        return replace(samples, times=self.times.astype(float), pliancy=None, by_curves=False)

    def describe(self, samples: Samples) -> str:
        return (
            f"For the clusters and modules, the {len(np.unique(np.asarray(samples.times))):,} "
            f"times were gathered into {len(np.unique(self.times))} windows, in each of which a "
            "condition's samples counted as replicates."
        )


@dataclass(frozen=True, eq=False)
class PoolReplicates(LinearStep):
    """pools: (n_samples,), the column that each sample is averaged into."""

    name: ClassVar[str] = "pools"
    pools: np.ndarray

    @classmethod
    def learn(cls, samples: Samples, in_windows: bool) -> Self | None:
        """None for a planned study of ordinary size, or where there is little to pool.

        Pools are of about one size, so that they are equally noisy, and the order of the table's
        columns does not decide them.
        """
        n_samples = len(samples.names)
        size = min(-(-n_samples // POOLS), n_samples // (2 * samples.n_groups))
        if size < 2 or (n_samples <= MOST_SAMPLES and not in_windows):
            return None
        subjects = np.zeros(n_samples) if samples.subjects is None else samples.subjects
        order = np.lexsort((np.array(samples.names), subjects, samples.groups))
        pools, n_pools = np.empty(n_samples, dtype=np.intp), 0
        for members in np.split(order, np.cumsum(np.bincount(samples.groups))[:-1]):
            count = max(round(len(members) / size), 1)
            pools[members] = n_pools + np.arange(len(members)) * count // len(members)
            n_pools += count
        # In the order of their first samples, which keeps that of the conditions.
        firsts = np.unique(pools, return_index=True)[1]
        return cls(np.unique(firsts[pools], return_inverse=True)[1])

    def transformed(self, values: Array, samples: Samples) -> Array:
        return group_means(values, self.pools)

    def sources(self, samples: Samples) -> np.ndarray:
        return np.unique(self.pools, return_index=True)[1]

    def samples_after(self, samples: Samples) -> Samples:
        first = samples.take(self.sources(samples))
        names = tuple(
            f"{name} and {size - 1} more" if size > 1 else name
            for name, size in zip(first.names, np.bincount(self.pools), strict=True)
        )
        return replace(first, names=names, subjects=None)

    def describe(self, samples: Samples) -> str:
        return (
            "For the clusters, replicates were averaged in pools of about "
            f"{np.median(np.bincount(self.pools)):.0f}."
        )
