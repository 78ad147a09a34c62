"""Missing values: what turns the distance of a zero-filled gene into that of its observed part.

With precision P, residual r and missing set I, the observed entries lie at distance
r'Pr − (Pr)_I' (P_II)⁻¹ (Pr)_I, whatever fills the gaps, and log|P_II| joins the log-determinant.
Arrays here have gaps, pairs of gaps or genes on their first axis, and runs and clusters after.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array

from chronomix.numerics.arrays import Array, apply


@dataclass(frozen=True, eq=False)
class Completion:
    """The gaps given the observed entries, under each cluster."""

    fill: Array  # (gaps, C): conditional means
    spread: Array  # (pattern pairs, R, Kv): conditional covariances, before the cluster's scale
    distance: Array  # (C, n): to add to the distances, before the cluster's scale
    log_det: Array  # (R, Kv, n): to add to the log-determinants


def _adder(targets: Array, n_targets: int) -> csr_array:
    """The matrix that adds row i of an array to row targets[i] of the result."""
    where = (targets, np.arange(len(targets)))
    return csr_array((np.ones(len(targets)), where), shape=(n_targets, len(targets)))


class Gaps:
    """The gaps of a chunk of genes, each of which has at least one."""

    def __init__(self, filled: Array, missing: Array) -> None:
        """filled: (n, p), with zeros where `missing`."""
        n, self._p = missing.shape
        self.counts = missing.sum(axis=1)
        self._column, self._gene = np.nonzero(missing.T)
        self._rows = filled[self._gene]
        edges = np.searchsorted(self._column, np.arange(self._p + 1))
        self._by_column = [(i, slice(a, b)) for i, (a, b) in enumerate(pairwise(edges)) if b > a]
        gap_at = np.zeros(missing.shape, dtype=np.intp)
        gap_at[self._gene, self._column] = np.arange(len(self._gene))

        # Genes with the same pattern of gaps share P_II; patterns of one size invert together.
        self._patterns: list[Array] = []
        self._pattern_of_gene = np.empty(n, dtype=np.intp)
        pairs, pattern_pairs = [], []
        n_patterns = n_pattern_pairs = 0
        for size in np.unique(self.counts):
            genes = np.flatnonzero(self.counts == size)
            columns = np.nonzero(missing[genes])[1].reshape(-1, size)
            patterns, index = np.unique(columns, axis=0, return_inverse=True)
            index = index.ravel()
            a, b = np.divmod(np.arange(size**2), size)
            gaps = gap_at[genes[:, None], columns]
            place = n_pattern_pairs + index[:, None] * size**2 + np.arange(size**2)
            pairs.append(np.stack([gaps[:, a], gaps[:, b], place]).reshape(3, -1))
            owner = np.repeat(n_patterns + np.arange(len(patterns)), size**2)
            group = (patterns[:, a] * self._p + patterns[:, b]).ravel()
            pattern_pairs.append(np.stack([owner, group]))
            self._patterns.append(patterns)
            self._pattern_of_gene[genes] = n_patterns + index
            n_patterns += len(patterns)
            n_pattern_pairs += len(patterns) * size**2
        self._first, self._second, self._pattern_pair = np.hstack(pairs)
        self._pattern_of_pair, self._group_of_pair = np.hstack(pattern_pairs)

        self._pairs_to_gaps = _adder(self._first, len(self._gene))
        self._gaps_to_genes = _adder(self._gene, n)
        self._genes_to_patterns = _adder(self._pattern_of_gene, n_patterns)
        self._pairs_to_groups = _adder(self._group_of_pair[self._pattern_pair], self._p**2)
        self._pattern_pairs_to_groups = _adder(self._group_of_pair, self._p**2)

    def complete(self, precision: Array, mean: Array) -> Completion:
        """precision: (R, Kv, p, p); mean: (R, K, p)."""
        by_group = np.ascontiguousarray(precision.reshape(-1, self._p**2).T)
        spread, log_det = self._invert(by_group[self._group_of_pair])
        spread = spread.reshape(-1, *precision.shape[:2])

        pull = np.empty((len(self._gene), by_group.shape[1]))
        for column, gaps in self._by_column:
            pull[gaps] = self._rows[gaps] @ by_group[column * self._p : (column + 1) * self._p]
        lack = np.take(np.moveaxis(apply(precision, mean), -1, 0), self._column, axis=0)
        lack -= pull.reshape(-1, *precision.shape[:2])

        terms = np.take(lack, self._second, axis=0)
        terms *= np.take(spread, self._pattern_pair, axis=0)
        fill = self._pairs_to_gaps @ terms.reshape(len(terms), -1)
        distance = -(self._gaps_to_genes @ (fill * lack.reshape(fill.shape))).T
        log_det = np.take(log_det.T, self._pattern_of_gene, axis=1)
        return Completion(fill, spread, distance, log_det.reshape(*precision.shape[:2], -1))

    def moments(self, completion: Completion, weights: Array, shares: Array) -> tuple[Array, Array]:
        """What the gaps add to Σ w y (C, p) and Σ w y y' (C, p, p).

        weights, shares: (R, K, n), which weigh the conditional means and covariances.
        """
        p, fill, spread = self._p, completion.fill, completion.spread
        weights, shares = (each.reshape(fill.shape[1], -1) for each in (weights, shares))
        weighted = np.take(weights.T, self._gene, axis=0) * fill
        first, cross = np.zeros((len(weights), p)), np.zeros((len(weights), p, p))
        for column, gaps in self._by_column:
            first[:, column] = weighted[gaps].sum(axis=0)
            cross[:, column] = weighted[gaps].T @ self._rows[gaps]

        products = np.take(weighted, self._first, axis=0)
        products *= np.take(fill, self._second, axis=0)
        mass = (self._genes_to_patterns @ shares.T)[self._pattern_of_pair]
        unknown = (mass.reshape(*spread.shape[:2], -1) * spread).reshape(mass.shape)
        within = self._pairs_to_groups @ products + self._pattern_pairs_to_groups @ unknown
        return first, cross + cross.transpose(0, 2, 1) + within.T.reshape(-1, p, p)

    def unseen(self, spread: Array, shares: Array) -> Array:
        """(K, p, p): Σ_j share_j (P_II)⁻¹, padded with zeros, for a single run."""
        mass = (self._genes_to_patterns @ shares.T)[self._pattern_of_pair]
        groups = self._pattern_pairs_to_groups @ (mass * spread[:, 0])
        return groups.T.reshape(-1, self._p, self._p)

    def _invert(self, entries: Array) -> tuple[Array, Array]:
        """Each pattern's (P_II)⁻¹ and log|P_II|, from its entries (pattern pairs, R·Kv)."""
        inverses, log_dets, start = [], [], 0
        for patterns in self._patterns:
            count, size = patterns.shape
            blocks = entries[start : start + count * size**2].reshape(count, size, size, -1)
            start += count * size**2
            inverse, log_det = _sweep(blocks) if size <= 4 else _factorise(blocks)
            inverses.append(inverse.reshape(count * size**2, -1))
            log_dets.append(log_det)
        return np.vstack(inverses), np.vstack(log_dets)


def _factorise(blocks: Array) -> tuple[Array, Array]:
    stack = np.moveaxis(blocks, -1, 1)
    return np.moveaxis(np.linalg.inv(stack), 1, -1), np.linalg.slogdet(stack)[1]


def _sweep(blocks: Array) -> tuple[Array, Array]:
    """Gauss-Jordan on all blocks at once, which beats a LAPACK call for each tiny one."""
    blocks, log_det = blocks.copy(), np.zeros((len(blocks), blocks.shape[-1]))
    for k in range(blocks.shape[1]):
        pivot, row = blocks[:, k, k].copy(), blocks[:, k].copy()
        log_det += np.log(pivot)
        scaled = row / pivot[:, None]
        blocks -= row[:, :, None] * scaled[:, None]
        blocks[:, k] = blocks[:, :, k] = scaled
        blocks[:, k, k] = -1 / pivot
    return -blocks, log_det
