"""Samples that may mislead: poor libraries, odd ones out, and probable swaps.

A sample's own noise is measured against two others, a and b, as the mean over the genes of
(x − a)(x − b). What a and b add is independent and averages out (the "three-cornered hat"). They
are replicates or, failing those, the neighbours in time, between which a steady rise counts for
nothing.
"""

from functools import cache
from itertools import combinations, islice, product

import numpy as np
import pandas as pd
from scipy.sparse.linalg import svds

from chronomix.data.expression import Expression, require_expression
from chronomix.data.pooling import N_CELLS
from chronomix.data.samples import Samples
from chronomix.data.time_course import TimeCourse
from chronomix.genes.hypotheses import MIN_TIMES
from chronomix.messages import listing
from chronomix.numerics.arrays import Array, indicators
from chronomix.numerics.transforms import center_rows, row_moments
from chronomix.parallel.threads import one_thread

MIN_GENES, MOST_GENES = 100, 5000
# A sample is odd with this many times the usual variance, and as many deviations of the others.
ODD_VARIANCE, ODD_DEVIATIONS = 3.0, 4.0
# Swaps show in this share of the genes, which vary most.
TELLING_SHARE = 0.1
# A poor library has under this share of the usual depth; or misses this many more of the genes.
POOR_DEPTH, POOR_DROPOUT = 0.1, 0.1
MOST_PAIRS = 28
# With more genes and samples than this, only the two leading components are computed.
MOST_DECOMPOSED = 100
SWAPPED = "was probably swapped with"
# With less than this share of the usual depth, a pool of cells is noisy for its size alone.
LEAST_POOL = 2 / 3


def check_samples(expression: Expression) -> pd.DataFrame:
    """Find the samples that may mislead: poor libraries, odd ones out, and probable swaps.

    Parameters
    ----------
    expression : Expression
        From `normalize`.

    Returns
    -------
    DataFrame
        The table of sample_quality.tsv, with a row for each sample.

    Examples
    --------
    >>> import numpy as np
    >>> import chronomix
    >>> counts = np.random.default_rng(0).poisson(100, (600, 8))
    >>> counts[:20, 4:] *= 4
    >>> expression = chronomix.normalize(counts, times=[0, 0, 2, 2, 4, 4, 8, 8])
    >>> chronomix.check_samples(expression)["flagged"].tolist().count(True)
    0
    """
    require_expression(expression)
    return sample_quality(expression)[0]


@one_thread()
def sample_quality(expression: Expression) -> tuple[pd.DataFrame, Array]:
    """Return sample_quality.tsv, and its two principal components' shares of the variance."""
    samples, rows = expression.samples, expression.rows
    genes = np.flatnonzero(rows.kept & (row_moments(rows.values)[1] > 0))
    genes = genes[:: 1 + len(genes) // MOST_GENES]
    values = center_rows(samples.without_subjects(rows.values[genes]))
    table = pd.DataFrame({"sample": samples.names, "flagged": False, "reason": ""})
    table["time"] = np.nan if samples.times is None else samples.times
    table["condition"] = samples.conditions
    is_counts = expression.had("counts")
    table["depth"] = np.nansum(expression.raw, axis=0) if is_counts else np.nan
    unlogged = is_counts or expression.had("log")
    table["dropout"] = _dropout(expression.raw[genes], samples, unlogged)
    table["noise"] = np.nan
    reasons: dict[int, str] = {}
    if len(genes) >= MIN_GENES:
        ratios, odd = _own_noise(_in_noise_units(values, samples), samples)
        table["noise"] = np.sqrt(np.maximum(ratios, 0))
        for sample in odd:
            has_replicates = np.sum(samples.groups == samples.groups[sample]) > 1
            peers, times = "replicates" if has_replicates else "neighbours", table["noise"][sample]
            reasons[sample] = f"is {times:.1f} times as far from its {peers} as usual"
        reasons |= _poor_libraries(table) | _swaps(values, samples)
    judged = _can_be_judged(expression.course)[expression.table.columns]
    # Where all the replicates of a time have few reads, that is what the time is like.
    replicates = table["depth"].groupby(samples.groups)
    is_shallow = replicates.transform("max") < POOR_DEPTH * table["depth"].fillna(0).median()
    judged &= ~(is_shallow & (replicates.transform("size") > 1)).to_numpy()
    table["reason"] = [reasons.get(sample, "") * int(judged[sample]) for sample in table.index]
    table["flagged"] = table["reason"] != ""
    scores, explained = _principal_components(values)
    return samples.with_stages(table.assign(pc1=scores[0], pc2=scores[1])), explained


def _can_be_judged(course: TimeCourse) -> np.ndarray:
    """(n_samples,). A part of a bin is no library, and can't have failed or been swapped."""
    pooling, n_samples = course.pooling, course.values.shape[1]
    if pooling is None or pooling.columns.unit is None:
        return np.full(n_samples, pooling is None)
    by_cells = pooling.logged and N_CELLS in course.covariates
    sizes = (course.covariates[N_CELLS] if by_cells else course.values.sum()).to_numpy(dtype=float)
    return sizes >= LEAST_POOL * np.median(sizes)


def _dropout(raw: Array, samples: Samples, unlogged: bool) -> Array:
    """The share of the genes that a sample lacks, of those that its replicates, or most, have."""
    absent = ~(raw > 0) if unlogged else np.isnan(raw)
    sizes = np.bincount(samples.groups)[samples.groups]
    among_replicates = (absent @ indicators(samples.groups))[:, samples.groups]
    lacking = np.where(sizes > 1, among_replicates, absent.sum(axis=1, keepdims=True)) - absent
    expected = 2 * lacking < np.where(sizes > 1, sizes, len(sizes)) - 1
    return np.sum(absent & expected, axis=0) / np.maximum(expected.sum(axis=0), 1)


def _poor_libraries(table: pd.DataFrame) -> dict[int, str]:
    depth, dropout = table["depth"], table["dropout"]
    found = {}
    if depth.notna().any():
        for sample in np.flatnonzero(depth < POOR_DEPTH * depth.median()):
            share = depth[sample] / depth.median()
            found[int(sample)] = f"is a poor library, with {share:.1%} of the usual depth"
    for sample in np.flatnonzero(dropout > 2 * dropout.median() + POOR_DROPOUT):
        found[int(sample)] = (
            f"is a poor sample, which lacks {dropout[sample]:.0%} of what its peers detect"
        )
    return found


def _peers(samples: Samples, sample: int, trusted: np.ndarray) -> list[tuple[int, int]]:
    """The pairs of samples to measure one against."""
    usable = trusted & (np.arange(len(trusted)) != sample)
    replicates = np.flatnonzero(usable & (samples.groups == samples.groups[sample])).tolist()
    if len(replicates) > 1 or samples.times is None:
        return list(islice(combinations(replicates, 2), MOST_PAIRS))
    times, arm = samples.times, samples.in_arm(samples.conditions[sample])
    arm |= samples.is_shared[sample]
    before, after = (usable & arm & side for side in (times < times[sample], times > times[sample]))
    before &= times == times[before].max(initial=-np.inf)
    after &= times == times[after].min(initial=np.inf)
    if replicates:
        pairs = product(replicates, np.flatnonzero(before | after).tolist())
    elif len(np.unique(times[arm])) >= MIN_TIMES:
        pairs = product(np.flatnonzero(before).tolist(), np.flatnonzero(after).tolist())
    else:
        return []
    return list(islice(pairs, MOST_PAIRS))


def _in_noise_units(values: Array, samples: Samples) -> Array:
    """Each gene divided by its usual difference between peers, so that no few genes decide."""
    everyone = np.ones(values.shape[1], dtype=bool)
    pairs = [
        (s, peers[0][0]) for s in range(len(everyone)) if (peers := _peers(samples, s, everyone))
    ]
    if not pairs:
        return values
    one, other = np.transpose(pairs)
    squares = (values[:, one] - values[:, other]) ** 2
    variances = np.nansum(squares, axis=1) / np.maximum(np.isfinite(squares).sum(axis=1), 1)
    return values / np.sqrt(variances + np.median(variances) + 1e-300)[:, None]


def _cornered_hat(by_sample: Array, sample: int, peers: list[tuple[int, int]]) -> float:
    """The sample's own variance: the median over the pairs of peers. by_sample: (p, n_genes)."""
    if not peers:
        return np.nan
    others, place = np.unique(peers, return_inverse=True)
    a, b = place.reshape(-1, 2).T
    d = _distances(by_sample[[*others, sample]])
    return float(np.median(d[-1, a] + d[-1, b] - d[a, b]) / 2)


def _distances(by_sample: Array) -> Array:
    """(k, k): mean squared differences of k samples, over the genes that both have."""
    is_seen = np.isfinite(by_sample)
    seen, filled = is_seen.astype(float), np.where(is_seen, by_sample, 0.0)
    squares, shared = filled**2 @ seen.T, seen @ seen.T
    return (squares + squares.T - 2 * filled @ filled.T) / np.where(shared > 0, shared, np.nan)


def _own_noise(values: Array, samples: Samples) -> tuple[Array, list[int]]:
    """Return each sample's variance over the usual one, and the odd samples.

    The worst is found first, and is then no longer used as a peer of the others.
    """
    by_sample, n_samples = np.ascontiguousarray(values.T), values.shape[1]
    own, trusted = np.full(n_samples, np.nan), np.ones(n_samples, dtype=bool)
    rounding = 1e-12 * np.mean(np.nan_to_num(values) ** 2)
    odd: list[int] = []
    peers: dict[int, list[tuple[int, int]]] = {}
    while True:
        for sample in np.flatnonzero(trusted).tolist():
            if sample not in peers or any(odd[-1] in pair for pair in peers[sample]):
                peers[sample] = _peers(samples, sample, trusted)
                own[sample] = _cornered_hat(by_sample, sample, peers[sample])
        known = own[np.isfinite(own)]
        if len(known) < 4 or (usual := np.median(known)) <= rounding:
            return np.full(n_samples, np.nan), []
        spread = 1.48 * np.median(np.abs(known - usual))
        worst = int(np.where(trusted & np.isfinite(own), own, -np.inf).argmax())
        limit = max(ODD_VARIANCE * usual, usual + ODD_DEVIATIONS * spread)
        if not (trusted[worst] and own[worst] > limit):
            return own / usual, odd
        trusted[worst] = False
        odd.append(worst)


def _swaps(values: Array, samples: Samples) -> dict[int, str]:
    """Pairs of odd samples, each of which would be no longer odd in the other's place."""
    spread = row_moments(values)[1]
    telling = values[spread >= np.quantile(spread, 1 - TELLING_SHARE)]
    odd = _own_noise(telling, samples)[1]
    trusted = ~np.isin(np.arange(values.shape[1]), odd)

    @cache
    def misfit(sample: int, place: int) -> float:
        return _cornered_hat(telling.T, sample, _peers(samples, place, trusted))

    found: dict[int, str] = {}
    for one, other in combinations(odd, 2):
        if samples.groups[one] == samples.groups[other] or {one, other} & found.keys():
            continue
        if all(ODD_VARIANCE * misfit(b, a) < misfit(a, a) for a, b in ((one, other), (other, one))):
            for a, b in ((one, other), (other, one)):
                found[a] = f"{SWAPPED} {listing([samples.names[b]])}"
    return found


def _principal_components(values: Array) -> tuple[Array, Array]:
    """Return (2, p) scores of the samples, and the two shares of variance."""
    filled = np.nan_to_num(values)
    if min(filled.shape) > MOST_DECOMPOSED:
        _, lengths, axes = svds(filled, 2, v0=np.cos(np.arange(min(filled.shape))))
    else:
        # Two rows of zeros give two components, however few the genes.
        padded = np.vstack([filled, np.zeros((2, filled.shape[1]))])
        _, lengths, axes = np.linalg.svd(padded, full_matrices=False)
    leading = np.argsort(-lengths, kind="stable")[:2]
    scores = lengths[leading, None] * axes[leading] * np.where(axes[leading, :1] > 0, -1, 1)
    return scores, lengths[leading] ** 2 / max(np.sum(filled**2), 1e-300)
