"""The groups that come back when the mixture is fitted to one resample after another."""

import numpy as np
from scipy.sparse import csc_array, csr_array, vstack

from chronomix.modules.mixture import members, quick_fit, renumbered
from chronomix.numerics.arrays import Array
from chronomix.parallel.tasks import map_tasks
from chronomix.parallel.threads import map_chunks

RESAMPLES = 32
RESAMPLED_SHARE, MOST_RESAMPLED = 0.7, 15_000
# Components of different fits are one group while their mean Jaccard similarity is above this.
SAME_GROUP = 0.1
# A gene belongs to the group that holds it in more than this share of the fits.
VOTES = 0.35
MIN_SIZE = 8


def resample(points: Array, n_components: int, seed: int) -> Array:
    """(RESAMPLES, n): every gene's component, in fits to random parts of the genes."""
    seeds = [(seed, index) for index in range(RESAMPLES)]
    shared = points.astype(np.float32), n_components
    return np.array(map_tasks(_fit, seeds, shared=shared, label="Modules"))


def consensus(fits: Array) -> Array:
    """(n,): each gene's group, or −1.

    The components are grouped rather than the genes (Strehl and Ghosh 2002), so the cost grows with
    the genes and not with their pairs.
    """
    parts = [members(renumbered(labels)) for labels in fits]
    held = vstack(parts, format="csr")
    groups = average_linkage(_similarities(parts), SAME_GROUP)

    votes = (members(groups).tocsr() @ held).tocoo()
    enough = np.flatnonzero(votes.data > VOTES * len(fits))
    # Written in rising order, so that the most votes are written last.
    enough = enough[np.argsort(votes.data[enough], kind="stable")]
    labels = np.full(fits.shape[1], -1)
    labels[votes.col[enough]] = votes.row[enough]
    return without_small_groups(labels)


def _similarities(parts: list[csc_array]) -> csr_array:
    """Return the Jaccard similarities of all the fits' components. parts: each fit's `members`."""
    firsts = np.cumsum([0, *(part.shape[0] for part in parts[:-1])], dtype=np.int32)
    components = np.column_stack([part.indices for part in parts]) + firsts
    sizes = np.bincount(components.ravel()).astype(np.float32)

    def with_later(fit: int) -> csr_array:
        later = components[:, fit:]
        ends = np.arange(len(later) + 1, dtype=np.int32) * later.shape[1]
        entries = np.ones(later.size, np.float32), later.ravel(), ends
        both = parts[fit].tocsr() @ csr_array(entries, shape=(len(later), len(sizes)))
        own = np.repeat(sizes[firsts[fit] :][: both.shape[0]], np.diff(both.indptr))
        both.data /= own + sizes.take(both.indices) - both.data
        # Most overlaps are of a gene or two, and leaving them out spares most of the work.
        both.data *= both.data >= SAME_GROUP / 4
        both.eliminate_zeros()
        return both

    upper = vstack(list(map_chunks(with_later, range(len(parts)))), format="csr")
    # Each change of format sorts the rows, by whose order ties are broken.
    lower = upper.T.tocsr()
    return lower.maximum(lower.T.tocsr())


def average_linkage(similarity: csr_array, least: float) -> Array:
    """Return the groups whose mean similarity is above `least`, as SciPy's dense tree would.

    Each round merges all pairs that are each other's nearest.
    """
    groups = np.arange(similarity.shape[0])
    while True:
        # The entries are sums over the groups' pairs, and so at least their means.
        sizes, large = np.bincount(groups), np.flatnonzero(similarity.data >= least)
        one = np.searchsorted(similarity.indptr, large, "right") - 1
        other = similarity.indices[large]
        mean = similarity.data[large] / (sizes[one] * sizes[other])
        close = np.flatnonzero((mean > least) & (one < other))
        if not len(close):
            return groups
        # Ranked once for both ends of a pair, so that ties can't leave the best pair unmerged.
        close = close[np.argsort(-mean[close], kind="stable")]
        one, other, rank = one[close], other[close], np.arange(len(close))
        best = np.full(len(sizes), len(close))
        np.minimum.at(best, np.concatenate([one, other]), np.tile(rank, 2))
        mutual = (best[one] == rank) & (best[other] == rank)
        merged = np.arange(len(sizes))
        merged[other[mutual]] = one[mutual]
        merged = renumbered(merged)
        # Merging never lifts a mean above its parts', so a group with no close pair is finished.
        joining = members(np.where(best < len(close), merged, -1), merged.max() + 1).tocsr()
        groups, similarity = merged[groups], joining @ similarity @ joining.T


def without_small_groups(labels: Array) -> Array:
    return renumbered(np.where(np.bincount(labels + 1)[labels + 1] >= MIN_SIZE, labels, -1))


def stability(labels: Array, fits: Array) -> Array:
    """Return each group's mean Jaccard similarity to its match in each of the fits.

    The match is the most similar component or, if better, all that lie mostly within the group.
    """
    held = members(labels)
    sizes, total = held.sum(axis=1), np.zeros(held.shape[0])
    for fit in fits:
        both, theirs = (held @ members(fit).T).toarray(), np.bincount(fit)
        single = np.max(both / (sizes[:, None] + theirs - both), axis=1)
        inside = both > theirs / 2
        together = np.sum(both * inside, axis=1)
        total += np.maximum(single, together / (sizes + inside @ theirs - together))
    return total / len(fits)


def _fit(shared: tuple[Array, int], seed: tuple[int, int]) -> Array:
    points, n_components = shared
    size = min(int(RESAMPLED_SHARE * len(points)), MOST_RESAMPLED)
    part = points[np.random.default_rng(seed).permutation(len(points))[:size]]
    return quick_fit(part, n_components).likeliest(points)
