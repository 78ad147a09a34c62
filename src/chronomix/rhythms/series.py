"""One condition's time course, reduced to what a rhythm's likelihood needs."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from chronomix.data.samples import Samples
from chronomix.genes.noise_prior import MIN_GENES, NoisePrior, learn_noise_prior
from chronomix.numerics.arrays import Array, indicators
from chronomix.numerics.regression import group_summary, residual_variation

# A level and a wave take three parameters, so a test needs one more time than that.
MIN_TIMES = 4
# A pattern is seen to repeat from this many cycles, less a little for an estimated period.
REPEATING_CYCLES = 1.45
# Less of a cycle than this is a slope or a bend, and shows nothing of a rhythm.
LEAST_CYCLES = 0.6
SAMPLES_PER_CYCLE = 3
MOST_BORROWED_DF = 50


@dataclass(frozen=True, eq=False)
class Series:
    """times: (m,), distinct and ascending.

    means, counts: (n, m), of the observed replicates; zero where there are none.
    squares, df: (n,), of the replicates about their means.
    level: (n,), the mean that was taken out of `means`.
    is_moderated: whether `squares` and `df` are a model's, and have borrowed from other genes.
    """

    times: Array
    means: Array
    counts: Array
    squares: Array
    df: Array
    level: Array
    is_moderated: bool = False

    @classmethod
    def of(cls, values: Array, times: Array, df_share: float = 1.0) -> Self:
        """df_share: what subtracted covariates have left of the replicates' freedom."""
        distinct, group = np.unique(times, return_inverse=True)
        counts, means, squares = group_summary(values, group)
        df = np.maximum(counts - 1, 0).sum(axis=1) * df_share
        level = np.nansum(values, axis=1) / np.maximum(counts.sum(axis=1), 1)
        return cls(distinct, (means - level[:, None]) * (counts > 0), counts, squares, df, level)

    def __len__(self) -> int:
        return len(self.means)

    def __getitem__(self, genes: Array | slice) -> Self:
        names = "means", "counts", "squares", "df", "level"
        return replace(self, **{name: getattr(self, name)[genes] for name in names})

    @property
    def testable(self) -> Array:
        """Which genes vary, and were seen at enough times."""
        seen = np.count_nonzero(self.counts, axis=1)
        varies = np.abs(self.means).max(axis=1) > 1e-12 * np.abs(self.level)
        return varies & (seen >= MIN_TIMES) & (seen + self.df > MIN_TIMES)

    def noise_prior(self) -> NoisePrior | None:
        """None without replicates, where noise can't be told from the shapes that are tested."""
        measured = (self.df > 0) & (self.squares > 1e-20 * (1 + self.level**2))
        if self.is_moderated or measured.sum() < max(MIN_GENES, len(self) / 2):
            return None
        prior = learn_noise_prior(self.level[measured], self.squares[measured], self.df[measured])
        return replace(prior, prior_df=min(prior.prior_df, MOST_BORROWED_DF))

    def moderated(self, prior: NoisePrior | None) -> Self:
        if prior is None:
            return self
        variance, df = prior.moderated(self.level, self.squares, self.df)
        return replace(self, squares=variance * df, df=df)


def series_by_arm(values: Array, samples: Samples) -> list[Series]:
    """Return each condition's series, without the effects of covariates and subjects."""
    assert samples.times is not None
    subtracted, subjects = samples.covariates, samples.subjects
    # Subjects that were each sampled at one time are that time's replicates.
    visits = set() if subjects is None else set(zip(subjects, samples.times, strict=True))
    if subjects is not None and len(visits) > len(set(subjects)):
        values = samples.without_subjects(values)
        subtracted = np.hstack([subtracted, indicators(subjects)])
    else:
        values = samples.without_covariates(values)
    df = residual_variation(np.zeros((1, len(subtracted))), samples.groups, subtracted)[1][0]
    share = df / max(len(subtracted) - samples.n_groups, 1)
    arms = [samples.in_arm(arm) for arm in samples.arms]
    return [Series.of(values[:, own], samples.times[own], share) for own in arms]


def cycles_covered(times: Array, period: float) -> float:
    """Return the cycles that the distinct `times` span, where each stands for its spacing."""
    return float(np.ptp(times) + np.median(np.diff(times))) / period if len(times) > 1 else 0.0


def cycles_seen(times: Array, period: float) -> float:
    """Return the cycles in the longest stretch of `times` that is sampled densely enough."""
    breaks = np.flatnonzero(np.diff(times) > 1.001 * period / SAMPLES_PER_CYCLE) + 1
    return max(float(np.ptp(stretch)) for stretch in np.split(times, breaks)) / period
