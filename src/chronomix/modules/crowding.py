"""Whether more genes crowd around a profile than a smooth cloud would put there.

Where there are few samples, any slice of a continuum, or of noise, comes back from one resample to
the next. So a group must also be denser than genes drawn from a Gaussian law with the same means
and covariances.
"""

import numpy as np
from scipy.special import chdtrc

from chronomix.modules.directions import unit_rows
from chronomix.numerics.arrays import Array
from chronomix.parallel.threads import map_chunks

DRAWS = 50_000
# Nearer to the profile than this many draws, their number is extrapolated by a power law.
NEAREST = 30
# With more directions than this, measuring each gene from the others has paid for the rest.
MOST_DF = 12


def smooth_cloud(points: Array, parts: Array, rng: np.random.Generator) -> Array:
    """(about DRAWS, r): unit vectors from a Gaussian for each of the `parts` of the points."""
    blocks = []
    for part in np.unique(parts):
        own = points[parts == part]
        centred = own - own.mean(axis=0)
        variances, axes = np.linalg.eigh(centred.T @ centred / max(len(own) - 1, 1))
        root = (axes * np.sqrt(np.maximum(variances, 0))).T.astype(np.float32)
        noise = rng.standard_normal((DRAWS * len(own) // len(points), len(root)), np.float32)
        blocks.append(own.mean(axis=0).astype(np.float32) + noise @ root)
    return unit_rows(np.vstack(blocks))


def crowding_p_values(points: Array, labels: Array, clouds: list[Array]) -> Array:
    """Return a p-value for each group, against whichever cloud is the denser at its place.

    It is a Poisson likelihood ratio test of the genes within the best radius. The group's place and
    radius were fitted, and are paid for in degrees of freedom.
    """
    groups = [points[labels == label] for label in range(labels.max() + 1)]
    centres = unit_rows(np.array([own.sum(axis=0) for own in groups])).astype(np.float32)
    cosines = list(map_chunks(lambda cloud: centres @ cloud.T, clouds))

    def statistic(index: int) -> float:
        own = groups[index]
        # Each gene is measured from the others, or every group would look tight.
        radii = np.sort(1 - np.sum(unit_rows(own.sum(axis=0) - own) * own, axis=1))
        shares = [_share_within(1 - each[index].astype(float), radii) for each in cosines]
        expected, count = len(points) * np.max(shares, axis=0), np.arange(1, len(own) + 1)
        gain = count * np.log(count / expected) - count + expected
        return 2 * np.max(gain * (count > expected))

    statistics = list(map_chunks(statistic, range(len(groups))))
    return chdtrc(min(points.shape[1] + 1, MOST_DF), np.array(statistics))


def _share_within(distances: Array, radii: Array) -> Array:
    nearest = np.maximum(np.sort(np.partition(distances, NEAREST)[: NEAREST + 1]), 1e-6)
    power = 1 / max(np.mean(np.log(nearest[-1] / nearest[:-1])), 1e-3)
    log_share = power * np.log(np.clip(radii / nearest[-1], 1e-6, 1))
    counted = np.searchsorted(np.sort(distances[distances <= radii[-1]]), radii)
    extrapolated = NEAREST * np.exp(np.maximum(log_share, -50))
    within = np.where(radii < nearest[-1], extrapolated, np.maximum(counted, NEAREST))
    return within / len(distances)
