"""A test of one hypothesis in every gene: a moderated F test, weighted towards likely changes.

Shapes: n genes, d directions that are tested.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc

from chronomix.genes.correlated_noise import SharedNoise, learn_shared_noise
from chronomix.genes.model.fitted import satterthwaite
from chronomix.genes.noise import MOST_GAPS, Noise, spread_evenly
from chronomix.genes.tail_probability import weighted_f_tail
from chronomix.numerics.arrays import Array, apply, dots
from chronomix.numerics.false_discoveries import q_values
from chronomix.numerics.regression import by_rows

# The expected shapes count as this many changing genes, and never for less than this share.
PRIOR_GENES, LEAST_PRIOR = 30, 0.3


class Gapped(NamedTuple):
    """What it takes to find the shared noise in the effects of genes that lack some values.

    genes: (g,), ascending. fills: (g, d), what their fills would add to a whole gene's effects.
    mixes: (g, d, d), which take a whole gene's effects to theirs.
    """

    genes: Array
    fills: Array
    mixes: Array


class Effects(NamedTuple):
    """values: (n, d). Under the null they are independent, each with the gene's noise variance.

    seen: (n, d), false where a gene's gaps hide a direction, whose value is then 0.
    doubts: (n, d), what the errors of its covariance add to the variance of each log variance.
    """

    values: Array
    seen: Array
    doubts: Array
    gapped: Gapped

    def completed(self, genes: Array) -> Array:
        """Return the values that those genes would have with their gaps filled."""
        found, is_gapped = self.values[genes], np.isin(genes, self.gapped.genes)
        own = np.searchsorted(self.gapped.genes, genes[is_gapped])
        whole = np.linalg.solve(self.gapped.mixes[own], found[is_gapped, :, None])[..., 0]
        found[is_gapped] = whole + self.gapped.fills[own]
        return found

    def less(self, genes: Array, shared: Array) -> Array:
        """Return those genes' values, less the (len(genes), d) noise that whole ones would have."""
        is_gapped, shared = np.isin(genes, self.gapped.genes), shared.copy()
        own = np.searchsorted(self.gapped.genes, genes[is_gapped])
        shared[is_gapped] = apply(
            self.gapped.mixes[own], shared[is_gapped] - self.gapped.fills[own]
        )
        return (self.values[genes] - shared) * self.seen[genes]


class Statistics(NamedTuple):
    """Under the null, `value` (n,) is Σ w χ²₁ over χ²_df / df, with w the `weights` (n, d)."""

    value: Array
    weights: Array
    df: Array


@dataclass(frozen=True, eq=False)
class GeneTest:
    """shapes: (d, d) with a trace of 1, the covariance of real changes; None for a plain F test.

    shared: the shared noise in each band of genes, where there is any.
    signal: the ratio of signal to noise for which the test is best.
    """

    shapes: Array | None = None
    shared: tuple[SharedNoise | None, ...] = ()
    signal: float = 1.0

    def p_values(self, effects: Effects, noise: Noise, genes: Array | None = None) -> Array:
        """(n,); NaN for a gene whose values can't show the difference, or that is not asked for."""
        found, p = self.statistics(effects, noise, genes), np.full(len(noise.band), np.nan)
        own = np.isfinite(found.value)
        if self.shapes is None:
            rank = found.weights[own].sum(axis=1)
            p[own] = fdtrc(rank, found.df[own], found.value[own] / rank)
        elif own.any():
            p[own] = by_rows(weighted_f_tail, *(each[own] for each in found))
        return p

    def statistics(self, effects: Effects, noise: Noise, genes: Array | None = None) -> Statistics:
        """NaN for the same genes as in `p_values`."""
        n, d = effects.values.shape
        is_open = effects.seen.any(axis=1) & np.isfinite(noise.plain.value)
        if genes is not None:
            is_open &= np.isin(np.arange(n), genes)
        values, (variance, df) = effects.values.copy(), np.array(noise.plain)
        whiteners, kind = [np.eye(d)], np.zeros(n, dtype=int)
        for place, shared in enumerate(self.shared):
            if shared is not None:
                own, scores = noise.sharing(place)
                whiteners.append(shared.whitener)
                values[own] = effects.less(own, scores @ shared.predicts) @ whiteners[-1].T
                variance[own], df[own] = noise.evened.value[own], noise.evened.df[own]
                kind[own] = len(whiteners) - 1
        squares, doubt = np.full((2, n), np.nan)
        weights, is_whole = np.full((n, d), np.nan), effects.seen.all(axis=1)
        for place, whitener in enumerate(whiteners):
            for own in (is_open & (kind == place) & each for each in (is_whole, ~is_whole)):
                if own.any():
                    parts = values[own], effects.seen[own], effects.doubts[own]
                    squares[own], weights[own], doubt[own] = self._squares(*parts, whitener)
        return Statistics(squares / variance, weights, satterthwaite(df, doubt))

    def _squares(
        self, values: Array, seen: Array, doubts: Array, whitener: Array
    ) -> tuple[Array, Array, Array]:
        """Return the weighted sums of squares, their weights, and the doubt of their variance."""
        if self.shapes is None:
            return dots(values, values), seen, dots(doubts, seen) / seen.sum(axis=1)
        # The likelihood ratio for a change drawn from N(0, shapes).
        root = whitener @ np.linalg.cholesky(self.shapes)
        root = root * np.sqrt(self.signal / np.sum(root**2))
        shown = root[None] if seen.all() else root * seen[:, :, None]
        signal, axes = np.linalg.eigh(root.T @ shown)
        signal = np.broadcast_to(np.maximum(signal, 0), values.shape)
        along = np.einsum("...ij,...i->...j", axes, values @ root, optimize=True)
        # The directions that count most in the far tail give the test its degrees of freedom.
        counted = seen * (np.sum(root**2, axis=1) / (1 + np.sum(root**2, axis=1))) ** 2
        doubt = dots(doubts, counted) / counted.sum(axis=1)
        return dots(along, along / (1 + signal)), signal / (1 + signal), doubt


def learn_gene_test(
    effects: Effects, noise: Noise, expected: Array, signal: float, can_share: bool
) -> GeneTest:
    """expected: (d, d), the covariance of real changes before any gene is seen.

    can_share: whether the noise that genes share is to be taken out.
    """
    shapes = expected / np.trace(expected) + 1e-9 * np.eye(len(expected))
    is_whole = effects.seen.all(axis=1) & np.isfinite(noise.plain.value)
    shared = tuple(
        _shared_noise(effects, is_whole, noise, place, shapes)
        for place in range(len(noise.bands) * can_share)
    )
    genes = spread_evenly(np.flatnonzero(is_whole), 3)
    return _with_learnt_shapes(GeneTest(shapes, shared, signal), effects, noise, genes)


def _shared_noise(
    effects: Effects, is_whole: Array, noise: Noise, place: int, shapes: Array
) -> SharedNoise | None:
    """Learn it in one band; None if the band has none."""
    (genes, scores), factors = noise.sharing(place), noise.bands[place].factors
    has_few_gaps = np.mean(noise.fills[genes] != 0, axis=1) <= MOST_GAPS
    some = spread_evenly(np.flatnonzero(is_whole[genes] & has_few_gaps))
    if factors is None or not len(some):
        return None
    genes = genes[some]
    scale, df = np.sqrt(noise.evened.value[genes, None]), float(np.median(noise.evened.df[genes]))
    filled = effects.completed(genes)
    return learn_shared_noise(factors, scores[some] / scale, filled / scale, df, shapes)


def _with_learnt_shapes(test: GeneTest, effects: Effects, noise: Noise, genes: Array) -> GeneTest:
    """Move the expected shapes towards those of the genes that clearly change."""
    assert test.shapes is not None
    each = (own.p_values(effects, noise, genes) for own in (test, replace(test, shapes=None)))
    is_changing = q_values(np.minimum(2 * np.fmin(*each), 1)) < 0.01
    if not is_changing.any():
        return test
    changes = effects.values.copy()
    own_noise = np.tile(np.eye(len(test.shapes)), (len(test.shared) + 1, 1, 1))
    kind = np.full(len(changes), -1)
    for place, shared in enumerate(test.shared):
        if shared is not None:
            own, scores = noise.sharing(place)
            changes[own] = effects.less(own, scores @ shared.predicts)
            own_noise[place], kind[own] = shared.covariance, place
    changes, kind = changes[is_changing], kind[is_changing]
    weights = 1 / dots(changes, changes)
    variances = np.where(kind < 0, noise.plain.value[is_changing], noise.evened.value[is_changing])
    in_kind = np.bincount(kind % len(own_noise), variances * weights, len(own_noise))
    strengths, axes = np.linalg.eigh(
        (changes.T * weights) @ changes - np.tensordot(in_kind, own_noise, 1)
    )
    if not strengths[-1] > 0:
        return test
    strengths = np.maximum(strengths, 0) / np.maximum(strengths, 0).sum()
    kept = max(PRIOR_GENES / (PRIOR_GENES + is_changing.sum()), LEAST_PRIOR)
    return replace(test, shapes=kept * test.shapes + (1 - kept) * (axes * strengths) @ axes.T)
