"""The directions in which data vary, and the genes that show enough of them."""

import numpy as np
from scipy.linalg import null_space

from chronomix.mixture.model.layout import Layout
from chronomix.numerics.arrays import Array, indicators
from chronomix.numerics.regression import group_basis
from chronomix.numerics.transforms import are_scaled

# Centred values that were then rounded to two decimals still count as centred.
CENTRED = 1e-3


def varying_directions(values: Array, layout: Layout) -> Array:
    """(p, r): orthonormal directions, less those in which preparation left no variance.

    Centring the rows removes the vector of ones, or one such vector for each condition, and
    taking ratios to a reference sample leaves a constant column.
    """
    p = layout.n_samples
    values = values[:: len(values) // 50_000 + 1]
    seen = ~np.isnan(values)
    filled = np.where(seen, values, 0.0)
    unit = spread(values)

    def fixed(members: Array) -> bool:
        counts = seen @ members
        means = (filled @ members)[counts > 0] / counts[counts > 0]
        return len(means) > 2 and bool(np.var(means) <= CENTRED * unit / p)

    conditions = indicators(layout.condition_of_sample).T
    is_constant = seen.all(axis=0) & (filled.var(axis=0) <= 1e-20 * unit / p) & (len(values) > 2)
    removed = list(np.eye(p)[is_constant])
    if len(conditions) > 1 and all(fixed(members) for members in conditions):
        removed.extend(conditions)
    elif fixed(np.ones(p)):
        removed.append(np.ones(p))
    basis = null_space(np.array(removed)) if removed else np.eye(p)
    return basis if basis.shape[1] else np.eye(p)


def removed_directions(basis: Array) -> Array:
    """(p, p − r): what `basis` leaves out. A full decomposition would cost p³."""
    probes = np.random.default_rng(0).standard_normal((len(basis), len(basis) - basis.shape[1]))
    return np.linalg.qr(probes - basis @ (basis.T @ probes))[0]


def restricted(columns: Array, basis: Array) -> Array:
    """(..., p, k) columns in the directions `basis`. One outside their span is exactly zero."""
    if basis.shape[1] == len(basis):
        return columns
    reduced, size = basis.T @ columns, np.abs(columns).sum(axis=-2, keepdims=True)
    return np.where(np.abs(reduced) > 1e-13 * size, reduced, 0.0)


def common_row_sd(values: Array) -> float | None:
    """The standard deviation that the rows were scaled to, or None if they were not."""
    spreads = np.nanstd(values, axis=1)
    return float(np.median(spreads)) if are_scaled(spreads) else None


def largest(values: Array) -> float:
    """The largest absolute value, found without a copy of the table."""
    return float(np.fmax(np.fmax.reduce(values, None), -np.fmin.reduce(values, None)))


def spread(values: Array) -> float:
    """The mean square of the observed values around their column's mean."""
    centre, total, count = column_means(values), 0.0, 0
    for block in np.array_split(values, len(values) // 50_000 + 1):
        squares = (block - centre) ** 2
        total, count = total + np.nansum(squares), count + int(np.sum(~np.isnan(squares)))
    return float(total / max(count, 1))


def column_means(values: Array) -> Array:
    """Of the observed entries; the grand mean for a column with none."""
    seen = ~np.isnan(values)
    totals, counts = np.sum(values, axis=0, where=seen), seen.sum(axis=0)
    return np.where(counts > 0, totals / np.maximum(counts, 1), totals.sum() / max(counts.sum(), 1))


def usable_rows(values: Array, layout: Layout, basis: Array, leaves_unassigned: bool) -> Array:
    """Which genes have enough values to be assigned.

    The likelihood needs one observed direction. A model that leaves genes unassigned asks for a
    shape as well: values at two times, and at a quarter of them.
    """
    usable = np.ones(len(values), dtype=bool)
    gapped = np.flatnonzero(np.isnan(values).any(axis=1))
    seen = ~np.isnan(values[gapped])
    removed = removed_directions(basis) if len(gapped) else basis[:, :0]
    enough = seen.sum(axis=1) > removed.shape[1]
    if removed.size:
        # A removed direction is a free level for each gene, which some observed value must fix.
        overlap = np.einsum("jp,pa,pb->jab", seen, removed, removed)
        enough &= np.linalg.eigvalsh(overlap)[:, 0] > 1e-9
    if leaves_unassigned:
        groups = np.count_nonzero(seen @ layout.to_groups, axis=1)
        enough &= groups >= min(layout.n_groups, max(2, layout.n_groups / 4))
    usable[gapped] = enough
    return usable


def group_axes(layout: Layout, basis: Array) -> Array | None:
    """(p, r): those of the directions `basis` in which replicates agree.

    None if a direction that `basis` leaves out would tell replicates apart.
    """
    p, r = basis.shape
    members = group_basis(layout.group_of_sample)
    seen = members.T @ basis
    shares, directions = np.linalg.eigh(seen @ seen.T)
    if np.sum(shares < 1e-9) != p - r or not shares[-1] > 0.5:
        return None
    return basis if layout.n_groups == p else members @ directions[:, p - r :]
