"""Values that are missing because they were low."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit, ndtri_exp, softmax

from chronomix.data.samples import Samples
from chronomix.numerics.arrays import Array
from chronomix.numerics.regression import chunks
from chronomix.numerics.transforms import row_moments

# Genes differ in how easily they are missed. The table's chance counts as this many values.
OWN_RATE_FROM = 6.0
# The prior of a gene's level at a time is normal about its mean, with the usual standard deviation
# in log2. For the share of the genes that switch on or off, it has the larger one.
USUAL_CHANGE, SWITCHED_SHARE, SWITCHED_CHANGE = 0.5, 0.05, 4.0
UNLIKELY = 0.05
_SHIFTS = np.linspace(-12, 3, 46)


@dataclass(frozen=True, eq=False)
class Dropout:
    """The chance that a value is missing, by its gene's log2 level at that time.

    limit, width: of a logistic curve. floor: the chance far above the limit.
    offsets: (p,), what each sample adds to the log odds.
    """

    limit: float
    width: float
    floor: float
    offsets: Array

    def log_odds(self, level: Array) -> Array:
        """Return the log odds of a gap at this level, in a sample with no offset."""
        below = expit((self.limit - level) / self.width)
        return logit(np.clip(self.floor + (1 - self.floor) * below, 1e-9, 1 - 1e-9))

    def surprise(self, values: Array, predicted: Array, samples: Samples) -> Array:
        """(n, p): how many standard deviations below `predicted` each absent value counts as.

        The chance that all the values of one time are missing is turned into a z-score, which they
        share. It is 0 for other values, where nothing is predicted, and where that chance is high.
        """
        peers = neighbours(samples)
        absent = absent_values(values, peers)
        logs = np.log(self._chances(values, absent, np.nan_to_num(predicted)))
        together = logs @ peers.T
        deviations = -ndtri_exp(together - np.log(2)) / np.sqrt(peers.sum(axis=1))
        counts = absent & np.isfinite(predicted) & (together < np.log(UNLIKELY))
        return np.where(counts, deviations, 0.0)

    def filled(self, values: Array, samples: Samples) -> Array:
        """Return the values with each absent one at its expected level, given that it is absent."""
        return self.estimates(values, samples)[0]

    def estimates(self, values: Array, samples: Samples) -> tuple[Array, Array]:
        """Return the `filled` values, and the variance of each estimate, with 0 for the others."""
        peers, found, variances = neighbours(samples), values.copy(), np.zeros(values.shape)
        absent, mean = absent_values(values, peers), row_moments(values)[0]
        prior = sum(
            share / spread * np.exp(-((_SHIFTS / spread) ** 2) / 2)
            for share, spread in (
                (1 - SWITCHED_SHARE, USUAL_CHANGE),
                (SWITCHED_SHARE, SWITCHED_CHANGE),
            )
        )
        genes = np.flatnonzero(absent.any(axis=1))
        for part in chunks(len(genes), len(_SHIFTS) * values.shape[1]):
            rows = genes[part]
            levels = mean[rows, None] + _SHIFTS[:, None, None]
            logs = np.log(self._chances(values[rows], absent[rows], levels))
            chances = softmax(logs @ peers.T + np.log(prior)[:, None, None], axis=0)
            expected = np.sum(chances * levels, axis=0)
            found[rows] = np.where(absent[rows], expected, values[rows])
            variances[rows] = absent[rows] * np.sum(chances * (levels - expected) ** 2, axis=0)
        return found, variances

    def chance_of_absence(
        self, values: Array, level: Array, where: Array, samples: Samples
    ) -> Array:
        """(n,): the chance that genes at this `level` lack all the samples that `where` marks."""
        absent = absent_values(values, neighbours(samples))
        return np.prod(self._chances(values, absent, level[:, None])[:, where], axis=1)

    def _chances(self, values: Array, absent: Array, level: Array) -> Array:
        """The table's chance of a gap at `level`, or more for a gene with many scattered gaps."""
        common = expit(self.log_odds(level) + self.offsets)
        scattered = np.sum(np.isnan(values) & ~absent, axis=1, keepdims=True)
        trials = np.sum(~absent, axis=1, keepdims=True)
        return np.maximum(common, (OWN_RATE_FROM * common + scattered) / (OWN_RATE_FROM + trials))


def neighbours(samples: Samples) -> Array:
    """(p, p) of 0 and 1: each sample with its replicates or, if it has none, the adjacent times."""
    groups = samples.groups
    near = np.eye(samples.n_groups)
    for own, _, counts in samples.courses() if samples.times is not None else ():
        adjacent = np.abs(np.subtract.outer(range(len(own)), range(len(own)))) == 1
        near[np.ix_(own, own)] += adjacent * (counts == 1)[:, None]
    return np.minimum(near, 1)[np.ix_(groups, groups)]


def absent_values(values: Array, peers: Array) -> Array:
    """(n, p): the gaps of a gene that is seen elsewhere, but in none of some sample's `peers`."""
    seen = np.isfinite(values)
    empty = (seen @ peers.T == 0) & (peers.sum(axis=1) > 1)
    return (empty @ peers > 0) & seen.any(axis=1, keepdims=True)
