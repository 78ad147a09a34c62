"""A hypothesis as comparisons within subjects, and comparisons between them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import null_space
from scipy.special import chdtrc

from chronomix.data.references import references
from chronomix.data.samples import Samples
from chronomix.genes.factors import Term, dose_ranks, factor_terms
from chronomix.genes.hypotheses import AGAINST
from chronomix.genes.tail_probability import weighted_f_tail
from chronomix.numerics.arrays import Array, indicators
from chronomix.numerics.regression import effects_beside, group_basis, group_means, orthonormal
from chronomix.numerics.transforms import row_moments


@dataclass(frozen=True, eq=False)
class Hypothesis:
    """That the columns `extra` (p, k) add nothing to `null` (p, k0). subjects: (p,) or None."""

    null: Array
    extra: Array
    subjects: Array | None = None

    @property
    def null_with_subjects(self) -> Array:
        if self.subjects is None:
            return self.null
        return np.hstack([indicators(self.subjects), self.null])


@dataclass(frozen=True, eq=False)
class Stratum:
    """values: (n, p). level: (n,). null, tested: (p, k) and (p, d), orthonormal together."""

    values: Array
    level: Array
    null: Array
    tested: Array


def hypothesis(samples: Samples, question: str, from_zero: bool) -> Hypothesis:
    null = null_columns(samples, samples.common_curves, question, from_zero)
    return Hypothesis(null, samples.curves, samples.subjects)


def null_columns(samples: Samples, common: Array, question: str, from_zero: bool) -> Array:
    """common: the courses that are the same in all conditions."""
    constant = np.ones((len(samples.names), 1))
    # Arms that start from the same samples can't differ by a constant.
    levels = constant if samples.shared_start else indicators(samples.conditions)
    if question.startswith(AGAINST):
        pairs = references(samples, question.removeprefix(AGAINST))
        families = indicators(np.array([pairs.get(arm, arm) for arm in samples.conditions]))
        own = (family[:, None] * common for family in families.T)
        return np.hstack([*own, samples.covariates])
    null = {
        "any": [] if from_zero else [constant],
        "time": [] if from_zero else [levels],
        "condition": [common],
        "interaction": [common] if from_zero else [common, levels],
    }[question]
    return np.hstack([*null, samples.covariates])


def term_hypotheses(samples: Samples) -> Iterator[tuple[str, Hypothesis]]:
    """Yield the test of each term of the factors that the design can estimate."""
    terms, common = factor_terms(samples), samples.common_curves

    def columns(term: Term) -> Array:
        names = sorted(term.factors)
        levels = ["\t".join(samples.factors[n][arm] for n in names) for arm in samples.conditions]
        members = indicators(np.array(levels)) * ~samples.is_shared[:, None]
        return (
            np.hstack([own[:, None] * common for own in members.T]) if term.with_time else members
        )

    asked = {}
    for name, term in terms.items():
        first = term._replace(with_time=False) if samples.shared_start else term
        asked[name] = columns(term), [columns(t) for t in terms.values() if not t.holds(first)]
    for name, ranks in dose_ranks(samples).items():
        scores = np.array([ranks.get(arm, 0) for arm in samples.conditions]) * ~samples.is_shared
        others = [columns(term) for term in terms.values() if name not in term.factors]
        asked[f"{name} trend"] = scores[:, None] * common, others
    for name, (extra, others) in asked.items():
        lower = orthonormal(np.hstack([common, *others]))
        if (extra := orthonormal(extra, lower)).size:
            higher = orthonormal(samples.curves, np.hstack([lower, extra]))
            null = np.hstack([lower, higher, samples.covariates])
            yield name, Hypothesis(null, extra, samples.subjects)


def within_subjects(values: Array, level: Array, hypothesis: Hypothesis) -> Stratum:
    """Without subjects, this is the whole of the hypothesis."""
    null = orthonormal(hypothesis.null_with_subjects)
    return Stratum(values, level, null, orthonormal(hypothesis.extra, null))


def between_subjects(log2: Array, level: Array, hypothesis: Hypothesis) -> Stratum:
    """A subject's level is its mean, less the null model's effects as seen within subjects."""
    null, subjects = hypothesis.null, hypothesis.subjects
    assert subjects is not None
    members = indicators(subjects)
    effects = effects_beside(log2, group_basis(subjects), null)
    levels = group_means(log2 - effects @ null.T, subjects)
    averager = (members / members.sum(axis=0)).T

    def constant_within(columns: Array) -> Array:
        columns = orthonormal(columns)
        unseen = null_space(np.round(columns - members @ averager @ columns, 12), rcond=1e-8)
        # As a projection, whose columns don't depend on the axes that null_space chose.
        projection = averager @ columns @ unseen
        return np.round(projection @ projection.T, 12)

    basis = orthonormal(constant_within(null))
    tested = orthonormal(constant_within(np.hstack([null, hypothesis.extra])), basis)
    return Stratum(levels, level, basis, tested)


def plain_strata(log2: Array, hypothesis: Hypothesis) -> list[Stratum]:
    """Return the strata of values whose noise is Gaussian, and whose gaps are random."""
    level = row_moments(log2)[0]
    strata = [within_subjects(log2, level, hypothesis)]
    if hypothesis.subjects is not None:
        strata.append(between_subjects(log2, level, hypothesis))
    return strata


def likely_change_test(
    root: Array, score: Array, information: Array, variance: Array, df: Array
) -> Array:
    """(n,): p-values of the likelihood ratio for a change whose covariance is root root'."""
    signal, axes = np.linalg.eigh(root.T @ information @ root)
    signal, along = np.maximum(signal, 0), np.einsum("nij,ni->nj", axes, score @ root)
    statistic = np.sum(along**2 / (1 + signal), axis=1)
    return weighted_f_tail(statistic / variance, signal / (1 + signal), df)


def combined(p_values: list[Array]) -> Array:
    """Fisher's combination of the strata's p-values, of those that a gene has."""
    if len(p_values) == 1:
        return p_values[0]
    count = np.isfinite(p_values).sum(axis=0)
    logs = np.nansum(np.log(np.maximum(p_values, 1e-300)), axis=0)
    return np.where(count > 0, chdtrc(2 * np.maximum(count, 1), -2 * logs), np.nan)
