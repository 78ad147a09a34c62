"""Which of a study's times say most, and where its samples were too far apart.

Shapes: n courses, one for each responding gene in each condition, at m times.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from chronomix.genes.study import Study
from chronomix.numerics.arrays import Array

# A gap is too long if this share of the responses pass their half-way mark in it, and twice as
# many as if all the gaps had alike.
CROWDED = 1 / 3
# Times are chosen by at least so many responding genes, and among at most so many times.
LEAST_RESPONDING, MOST_TIMES = 5, 80


class Choice(NamedTuple):
    """places: of the chosen times among the m. Each loss is a share of the courses' variance."""

    places: list[int]
    loss: float
    loss_if_even: float


class Courses(NamedTuple):
    """times: (m,). levels: (n, m). errors: (n, m), the standard errors of each about its mean.

    correlation: (m, m), of those errors in a typical course.
    """

    times: Array
    levels: Array
    errors: Array
    correlation: Array


def responding_courses(study: Study, responds: Array | None) -> Courses:
    """Return the courses of the genes that respond; none if those are few.

    responds: which of the study's genes do. If there was no test, the tenth that change most count.
    """
    samples, cells = study.design.samples, study.design.cells
    arms = [arm for arm in samples.arms if arm not in samples.untimed]
    times = np.unique(cells.times)
    times = times[np.unique(np.linspace(0, len(times) - 1, MOST_TIMES).round().astype(int))]
    # A condition that lacks a time is taken to go straight through it.
    weights = np.array([cells.at(arm, time) for arm in arms for time in times]) @ cells.bridges
    weights = weights.reshape(len(arms), len(times), -1)
    if study.expression.from_zero and (start := study.expression.course.baseline) is not None:
        place = int(np.searchsorted(times, start))
        times, weights = np.insert(times, place, start), np.insert(weights, place, 0, axis=1)
    levels = study.levels[0]
    courses = np.tensordot(np.nan_to_num(levels), weights, (1, 2))
    is_whole = ~(np.isnan(levels) @ weights.any(axis=1).T)
    sizes = np.var(courses, axis=2) * is_whole
    if responds is None:
        responds = sizes.max(axis=1) >= np.quantile(sizes.max(axis=1), 0.9)
    # A gene that responds in one condition need not in another.
    counts = responds[:, None] & (sizes > 0) & (sizes >= sizes.max(axis=1, keepdims=True) / 4)
    counts &= counts.any(axis=1).sum() >= LEAST_RESPONDING
    errors, correlation = _errors(study, weights - weights.mean(axis=1, keepdims=True))
    return Courses(times, courses[counts], errors[counts], correlation)


def _errors(study: Study, weights: Array) -> tuple[Array, Array]:
    """Return the errors (genes, arms, m) of sums of the cells, and their typical correlation.

    weights: (arms, m, cells). A subject's own level or slope errs alike at neighbouring times.
    """
    fitted, flat = study.fitted, weights.reshape(-1, weights.shape[-1])
    rows = flat @ study.design.cell_rows
    variances = fitted.sums(rows)[1] * fitted.noise.plain.value[:, None]
    # A level that is known only from being absent is no part of the model.
    variances = np.where(np.isnan(variances), np.nan_to_num(study.levels[1]) @ flat.T**2, variances)
    typical = fitted.typical.estimates(np.zeros((1, len(study.design.basis))))
    covariance = sum(typical.covariances(own)[0] for own in np.split(rows, len(weights)))
    scales = np.sqrt(np.maximum(np.diag(covariance), 1e-100))
    return np.sqrt(variances).reshape(-1, *weights.shape[:2]), covariance / np.outer(scales, scales)


def best_times(found: Courses) -> dict[int, Choice]:
    """Return, for each number of times, those between which straight lines fit the courses best.

    The first and the last time are always kept.
    """
    (times, courses, errors, correlation), m = found, len(found.times)
    centred = courses - courses.mean(axis=1, keepdims=True)
    # A course counts by its size, and not by the square of that, lest a few decide for all.
    weights = 1 / np.maximum(np.linalg.norm(centred, axis=1), 1e-12)
    # Noise is no reason to sample at a time.
    noise = (errors.T * weights) @ errors * correlation
    strengths, axes = np.linalg.eigh((centred.T * weights) @ centred - noise)
    signal = (axes * np.maximum(strengths, 0)) @ axes.T
    costs = _costs_of_lines(times, signal) / max(np.trace(signal), 1e-12)

    # The best way to each time in one more step (Bellman 1961).
    choices, totals, routes = {}, costs[0], [[0, last] for last in range(m)]
    for count in range(2, m + 1):
        even = np.linspace(0, m - 1, count).round().astype(int)
        losses = np.clip([totals[-1], costs[even[:-1], even[1:]].sum()], 0, 1)
        choices[count] = Choice(routes[-1], *map(float, losses))
        ways = totals[:, None] + costs
        totals, routes = ways.min(axis=0), [[*routes[a], b] for b, a in enumerate(ways.argmin(0))]
    return choices


def _costs_of_lines(times: Array, signal: Array) -> Array:
    """(m, m): what a line from one time to a later one misses at the times between them.

    signal: (m, m), the courses' sums of squares and products.
    """
    costs = np.full(signal.shape, np.inf)
    for first, last in combinations(range(len(times)), 2):
        own = slice(first, last + 1)
        share = (times[own] - times[first]) / (times[last] - times[first])
        misses = np.eye(len(share))
        misses[:, 0] -= 1 - share
        misses[:, -1] -= share
        costs[first, last] = np.sum(misses @ signal[own, own] * misses)
    return costs


def half_way_shares(courses: Array) -> Array:
    """(m − 1,): the share of the courses that first pass half their greatest change in each gap."""
    changes = courses - courses[:, :1]
    greatest = np.take_along_axis(changes, np.abs(changes).argmax(axis=1)[:, None], axis=1)
    gaps = np.argmax(changes[:, 1:] * np.sign(greatest) >= np.abs(greatest) / 2, axis=1)
    return np.bincount(gaps, minlength=courses.shape[1] - 1) / len(courses)


def crowded_gap(shares: Array) -> int | None:
    """Return the gap in which too many responses happen for their order to be seen, if any."""
    gap = int(shares.argmax())
    return gap if shares[gap] >= max(CROWDED, min(2 / len(shares), 0.75)) else None
