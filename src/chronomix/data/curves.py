"""The courses that a gene may take over time, whatever the times at which it was sampled."""

import numpy as np

from chronomix.numerics.arrays import Array

# Each time has a mean of its own if replicates then leave this share of the degrees of freedom to
# measure the noise. Otherwise a course has as many cosines as leave half, up to MOST_ORDER.
REPLICATED_SHARE = 0.4
MOST_ORDER = 63


def positions(times: Array) -> Array:
    """(p,): each sample's place in the order of time, within 0 and 1.

    An experiment is sampled densely where it changes fast, so this is the scale on which it is
    smooth. Samples that tie lie where they would if they nearly did.
    """
    _, which, counts = np.unique(times, return_inverse=True, return_counts=True)
    return ((np.cumsum(counts) - counts / 2) / len(times))[which]


def cosines(times: Array, order: int) -> Array:
    """(p, order + 1): a constant, and cosines of rising frequency."""
    return np.cos(np.pi * np.outer(positions(times), np.arange(order + 1)))


def smooth_covariance(places: Array, length: float) -> Array:
    """(p, p): the Matérn 3/2 covariance, of a course that has a slope but may bend at any time."""
    distance = np.sqrt(3) * np.abs(places[:, None] - places) / length
    return (1 + distance) * np.exp(-distance)


def elapsed(sampled: Array, times: Array) -> Array:
    """Return `times` as shares of the `sampled` span or, if most samples are early, their roots."""
    power = 0.5 if np.median(sampled) - sampled.min() < np.ptp(sampled) / 4 else 1
    return ((times - sampled.min()) / (np.ptp(sampled) or 1)) ** power


def smoother(times: Array, counts: Array, flexibility: float) -> Array:
    """(m, m): the matrix that takes the means at m distinct times to a smooth curve.

    counts: the samples behind each mean. flexibility: the curve's prior variance over the noise's.
    """
    covariance = flexibility * (smooth_covariance(elapsed(times, times), 2.0) + 100)
    return np.linalg.solve(covariance + np.diag(1 / counts), covariance).T


def smoothed(means: Array, matrix: Array) -> Array:
    """Apply a `smoother` to rows (n, m), with their gaps bridged by straight lines."""
    bridged, places = means.copy(), np.arange(means.shape[1])
    for row in np.flatnonzero(np.isnan(means).any(axis=1) & np.isfinite(means).any(axis=1)):
        seen = np.isfinite(means[row])
        bridged[row] = np.interp(places, places[seen], means[row, seen])
    return bridged @ matrix.T


def learn_flexibility(courses: list[tuple[Array, Array, Array]]) -> float:
    """Return the `smoother`'s flexibility that best predicts each time from the others.

    courses: for each condition its times (m,), their counts (m,), and some genes' means (n, m).
    """
    candidates, errors = np.geomspace(1, 1e6, 25), []
    for flexibility in candidates:
        error = 0.0
        for times, counts, means in courses:
            matrix = smoother(times, counts, flexibility)
            error += np.sum(counts * ((means - means @ matrix.T) / (1 - np.diag(matrix))) ** 2)
        errors.append(error)
    return float(candidates[np.argmin(errors)])
