"""The choices of a fit, in sentences."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from chronomix.mixture.inference.fitted import Fitted
from chronomix.mixture.model.layout import Layout
from chronomix.mixture.model.means import Fourier, Mean, Polynomial, Spline
from chronomix.mixture.search.decisions import Choices
from chronomix.mixture.search.residual_checks import Residuals
from chronomix.mixture.search.selection import FIRM, LOOSE, Criteria, Recommendation, lowest_bic
from chronomix.numerics.arrays import Array


@dataclass(frozen=True, eq=False)
class Explanation:
    """What an estimator, or a stored model, says of how it was fitted."""

    selection: list[Criteria]
    selection_reason: str
    harmonic_tests: list[dict[str, Any]]
    notes: list[str]


def explain(fitted: Fitted, choices: Choices) -> Explanation:
    """Return the notes on what was chosen, and the reason for the number of clusters."""
    mean, notes = fitted.model.mean, []
    if choices.n_wild is not None:
        notes.append(
            f"{choices.n_wild:,} single values ({choices.wild_share:.1%}) stand far out from "
            "their genes' profiles, and are taken as missing."
        )
    if choices.residuals is not None:
        notes.append(_residuals_in_words(choices.residuals))
    if choices.own_variances:
        notes.append(
            "The clusters differ in spread, which explains those tails: each has its own variances."
        )
    if choices.mean_was_open:
        notes.append(_curves_in_words(mean))
    if (tests := choices.harmonic_tests) and isinstance(mean, Fourier):
        found = ", ".join(f"p = {t['p_value']:.2g} for harmonic {t['harmonics']}" for t in tests)
        notes.append(f"The Fourier order is {mean.order}, by likelihood ratio tests ({found}).")
    reason = _size_in_words(choices.criteria, choices.recommendation)
    reason += _stability_in_words(choices.criteria, choices.recommendation.position)
    return Explanation(choices.criteria, reason, tests, notes)


def fit_warnings(fitted: Fitted, choices: Choices) -> list[str]:
    """Return a sentence for each part of the fit that deserves a look."""
    found = _edge_warnings(choices.criteria, choices.recommendation.position)
    if choices.n_collapsed:
        found.append(
            f"{choices.n_collapsed} of the {fitted.n_clusters} clusters are empty, or hold only "
            "one gene or identical genes. Ask for fewer clusters, or use other starting labels."
        )
    if isinstance(mean := fitted.model.mean, Fourier):
        periods = fitted.parameters.periods[0]
        found += _period_warnings(periods, mean.order, mean.layout, choices.period_grid)
    return found


def firmness(stability: float) -> str:
    return "firm" if stability >= FIRM else "fairly firm" if stability >= LOOSE else "loose"


def _residuals_in_words(residuals: Residuals) -> str:
    cause = {
        "continuum": "in more ways than AR(1) drift explains, so every difference in shape counts "
        "alike",
        "drift": "as AR(1) drift and noise would make them",
        "noise": "as noise would make them",
    }[residuals.cause]
    tails = "Gaussian" if residuals.tails is None else f"heavy (Student t, {residuals.tails:g} df)"
    return f"Genes differ within clusters {cause}. Tails are {tails}."


def _curves_in_words(mean: Mean) -> str:
    if isinstance(mean, Fourier):
        return "Curves are Fourier waves, each with its own period: the clusters repeat."
    if isinstance(mean, Spline):
        return f"Curves are natural splines with {mean.order + 1} knots, chosen by BIC."
    if isinstance(mean, Polynomial):
        return f"Curves are polynomials of degree {mean.order}, chosen by BIC."
    if not mean.layout.has_time_axis:
        return "Each condition has a mean of its own, as there is no time axis."
    return "Each time has a mean of its own, as the series is too short to gain from a curve."


def _size_in_words(rows: list[Criteria], recommendation: Recommendation) -> str:
    row = rows[recommendation.position]
    if len(rows) == 1:
        return f"K = {row['n_clusters']} was the only number of clusters tried."
    if recommendation.least_gain is None:
        return f"K = {row['n_clusters']} has the lowest BIC."
    return (
        f"K = {row['n_clusters']} explains {row['explained']:.0%} of the variance, and further "
        f"clusters add less than {recommendation.least_gain:.1%} each. BIC goes on improving up to "
        f"K = {rows[lowest_bic(rows)]['n_clusters']}, as it does wherever genes vary by degrees "
        "and can be cut ever finer."
    )


def _stability_in_words(rows: list[Criteria], chosen: int) -> str:
    """How well the chosen clusters come back, and which other numbers come back best."""
    own = rows[chosen]["stability"]
    if own is None:
        return ""
    word = firmness(own)
    text = (
        f" The clusters are {word}: fits to two halves of the genes agree with an adjusted Rand "
        f"index of {own:.2f}."
    )
    for name, others in (("Coarser", rows[:chosen]), ("Finer", rows[chosen + 1 :])):
        if measured := [row for row in others if row["stability"] is not None]:
            # Two clusters nearly always come back, so look near the chosen number.
            near = measured[-3:] if name == "Coarser" else measured[:3]
            row = max(near, key=lambda row: row["stability"])
            text += f" {name}: K = {row['n_clusters']} ({row['stability']:.2f})."
    return text


def _edge_warnings(rows: list[Criteria], chosen: int) -> list[str]:
    size = rows[chosen]["n_clusters"]
    at_edge = chosen == len(rows) - 1 or (chosen == 0 and size > 1)
    if len(rows) == 1 or not at_edge:
        return []
    return [
        f"The best number of clusters, {size}, is at the edge of the range tried "
        f"({rows[0]['n_clusters']} to {rows[-1]['n_clusters']}). Widen the range."
    ]


def _period_warnings(
    periods: Array, harmonics: int, layout: Layout, grid: Array | None
) -> list[str]:
    """Warnings about periods that the experiment or the grid can't support."""
    limit, length = 2 * layout.spacing, layout.duration + layout.spacing
    checks = [
        (
            periods / harmonics < limit * (1 - 1e-9),
            f"is below the sampling limit of {limit * harmonics:g} (two samples per cycle of the "
            "highest harmonic), so it can't be told from a longer one. Check the unit of time.",
        ),
        (
            periods > length * (1 + 1e-9),
            f"is longer than the experiment ({length:g}), so the data can't show that the pattern "
            "repeats. Check the unit of time, or give `--mean spline`.",
        ),
    ]
    if grid is not None and len(grid) > 1:
        checks.append(
            (
                np.isclose(periods, grid[0]) | np.isclose(periods, grid[-1]),
                f"is at the edge of the grid ({grid[0]:.4g} to {grid[-1]:.4g}). Widen "
                "--period-grid, or the cluster may not be periodic.",
            )
        )
    found = []
    for flagged, text in checks:
        if flagged.any():
            which = ", ".join(dict.fromkeys(f"{period:.4g}" for period in periods[flagged]))
            found.append(f"The period of {flagged.sum()} of the clusters ({which}) {text}")
    return found
