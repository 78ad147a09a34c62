"""Logs, counts and logs with low gaps, each as the values and noise of one linear model.

Shapes: n genes, p samples, k columns.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from chronomix.genes import count_model
from chronomix.genes.count_model import Dispersion
from chronomix.numerics.arrays import Array
from chronomix.numerics.regression import by_rows
from chronomix.numerics.transforms import row_moments

# Variances are counted in units of the dispersion, or of this if that is less.
LEAST_UNIT = 0.005
# A zero among zeros, whose mean is below the first figure, shows no noise. Below the second it
# shows nothing at all.
QUIET_MEAN, EMPTY_MEAN = 0.3, 0.01


@dataclass(frozen=True, eq=False)
class Working:
    """values, noise: (n, p), with a gap's noise infinite. level: (n,), which the noise follows."""

    values: Array
    noise: Array
    level: Array

    def take(self, genes: Array | slice) -> "Working":
        return Working(self.values[genes], self.noise[genes], self.level[genes])

    @property
    def varies(self) -> Array:
        mean, spread = row_moments(np.where(np.isfinite(self.noise), self.values, np.nan))
        return spread > 1e-10 * np.abs(mean)


@dataclass(frozen=True, eq=False)
class Logs:
    """values: (n, p), NaN for a gap. doubt: (n, p), how many times the usual noise each has."""

    values: Array
    level: Array
    doubt: Array

    @classmethod
    def of(cls, values: Array) -> Self:
        return cls(values, np.nan_to_num(row_moments(values)[0]), np.ones(values.shape))

    def take(self, genes: Array) -> Self:
        return replace(
            self, values=self.values[genes], level=self.level[genes], doubt=self.doubt[genes]
        )

    def doubting(self, factors: Array) -> Self:
        """Return the genes with their noise multiplied; a value whose factor is infinite goes."""
        values = np.where(np.isinf(factors), np.nan, self.values)
        return replace(self, values=values, doubt=self.doubt * factors)

    @property
    def unit(self) -> Array:
        """(n,): what a working value of 1 is in log2 units."""
        return np.ones(len(self.level))

    def fitted(self, basis: Array) -> tuple[Working, Array, Array]:
        """Return the values that show the noise about a model, and those that estimate the model.

        Last comes (n,), the share of the values that can show any noise.
        """
        noise = np.where(np.isnan(self.values), np.inf, self.doubt)
        return Working(self.values, noise, self.level), self.values.copy(), np.ones(len(noise))


@dataclass(frozen=True, eq=False)
class Counts(Logs):
    """Negative binomial counts.

    sizes: (p,). dispersion: by level. groups: (p, g) of 0 and 1, the subjects or the like.
    basis: (p, k), the model about which their levels are measured.
    """

    sizes: Array
    dispersion: Dispersion
    groups: Array
    basis: Array

    @classmethod
    def learn(
        cls,
        counts: Array,
        sizes: Array,
        groups: Array,
        basis: Array,
        dispersion: Dispersion | None = None,
    ) -> Self:
        level = count_model.mean_level(counts, sizes)
        if dispersion is None:
            some = slice(None, None, 1 + len(counts) // count_model.LEARNING_GENES)
            own = sizes * np.exp(_group_levels(counts[some], sizes, groups, basis))
            n_levels = np.linalg.matrix_rank(np.hstack([basis, groups])) if groups.size else 0
            dispersion = count_model.learn_dispersion(
                counts[some], own, level[some], basis, max(n_levels, basis.shape[1])
            )
        return cls(counts, level, np.ones(counts.shape), sizes, dispersion, groups, basis)

    @cached_property
    def alpha(self) -> Array:
        return self.dispersion.at(self.level)

    @property
    def unit(self) -> Array:
        return np.sqrt(np.maximum(self.alpha[:, 0], LEAST_UNIT)) / np.log(2)

    def fitted(self, basis: Array) -> tuple[Working, Array, Array]:
        # Half a read for each coefficient keeps the log of none finite, and unbiased (Firth 1993).
        padded = self.values + np.sum(basis**2, axis=1) / 2
        means = self._means(padded, basis)
        estimating = self._in_units(np.log(means / self.sizes) + padded / means - 1)
        is_quiet = (self.values == 0) & (means < QUIET_MEAN)
        return self._about(means), estimating, 1 - is_quiet.mean(axis=1)

    def under(self, null: Array) -> Working:
        """The values about a null model (p, k), whose changes from it are as likely as a normal's.

        Weights from the full model would hide the change of a gene that has no reads at first.
        """
        means = self._means(self.values, null)
        working = self._about(np.maximum(means, EMPTY_MEAN / 10))
        is_empty = (self.values == 0) & (means < EMPTY_MEAN)
        return replace(working, noise=np.where(is_empty, np.inf, working.noise))

    def log_noise(self, log2: Array) -> Array:
        """The noise of a typical sample at these levels (n, m), in working units."""
        return self._noise(self._typical_size * 2 ** np.clip(log2, -40, 60))

    def stabilised(self, log2: Array) -> Array:
        """Those levels on the scale on which a typical sample's noise is 1 throughout."""
        means = self._typical_size * 2 ** np.clip(log2, -40, 60)
        return 2 * np.arcsinh(np.sqrt(self.alpha * means)) / np.sqrt(self.alpha)

    @property
    def _typical_size(self) -> float:
        return float(np.exp(np.log(self.sizes).mean()))

    @cached_property
    def _own_sizes(self) -> Array:
        """(n, p): a subject with more of a gene counts it better, as a deeper library does."""
        return self.sizes * np.exp(_group_levels(self.values, self.sizes, self.groups, self.basis))

    def _means(self, counts: Array, basis: Array) -> Array:
        return count_model.fitted_means(counts, self._own_sizes, basis, self.alpha)

    def _about(self, means: Array) -> Working:
        residuals = by_rows(count_model.standard_residuals, self.values, means, self.alpha)
        noise = self._noise(means)
        values = self._in_units(np.log(means / self.sizes)) + residuals * np.sqrt(noise)
        return Working(values, np.where(np.isnan(values), np.inf, noise * self.doubt), self.level)

    def _noise(self, means: Array) -> Array:
        return (1 / means + self.alpha) / np.maximum(self.alpha, LEAST_UNIT)

    def _in_units(self, logs: Array) -> Array:
        return logs / np.sqrt(np.maximum(self.alpha, LEAST_UNIT))


def _group_levels(counts: Array, sizes: Array, groups: Array, basis: Array) -> Array:
    """(n, p): roughly, the log of each gene's level in each sample's group, against the model.

    They only say where the counts are linearised, so they need not be exact.
    """
    if not groups.size:
        return np.zeros((len(counts), 1))
    seen, logs = np.isfinite(counts), np.log((counts + 0.5) / sizes)
    logs = np.where(seen, logs, np.nan_to_num(row_moments(logs)[0])[:, None])
    expected = sizes * np.exp(logs @ basis @ basis.T) * seen
    totals = (np.nan_to_num(counts) + seen / 2) @ groups
    return np.log((totals + 1) / (expected @ groups + 1)) @ groups.T
