"""Signs, in the replicates, that the samples are not comparable as they stand."""

import numpy as np
from scipy.special import fdtrc

from chronomix.data.rows import Rows
from chronomix.data.samples import Samples
from chronomix.errors import warn
from chronomix.numerics.regression import group_means, residual_variation
from chronomix.numerics.transforms import Array

MIN_GENES = 500
MAX_GENES = 20_000
# A list of changed genes is shorter than this, and has a smaller share of weak genes.
MOST_LISTED, FEW_WEAK = 10_000, 0.05
# Nobody sequences one time this much deeper than another.
BEYOND_SEQUENCING = 20


def check_whole_table(rows: Rows, samples: Samples, size_factors: Array, by_time: bool) -> bool:
    """Warn if the counts seem to be of changed genes only, and return whether they do.

    Such a list lacks the weak genes of a genome. What its genes share is taken for depth, so that
    the size factors follow the design, unlike the accidents of sequencing.
    by_time: only the conditions are compared, at each time, so a trend of the depths does no harm.
    """
    if not samples.has_replicates:
        return False
    depths = np.log2(size_factors)[None]
    (noise,), (df,) = residual_variation(depths, samples.groups)
    if by_time and samples.times is not None:
        time = np.unique(samples.times, return_inverse=True)[1]
        depths = depths - group_means(depths, time)[:, time]
    between = max(depths.var() * depths.size - noise, 0) / (samples.n_groups - 1)
    p = fdtrc(samples.n_groups - 1, df, between / max(noise / df, 1e-12))
    is_short = len(rows.kept) < MOST_LISTED and np.mean(rows.kept) > 1 - FEW_WEAK
    span = np.ptp(group_means(depths, samples.groups))
    if not (p < 0.01 and span > (0.5 if is_short else np.log2(BEYOND_SEQUENCING))):
        return False
    what = (
        "This looks like a list of changed genes only" if is_short else "Most genes seem to change"
    )
    warn(
        f"{what}, so the table can't be normalised on itself: the samples' depths follow the "
        f"design, by {2**span:,.1f}-fold, and normalising takes that change away. Give the whole "
        "table, and these genes with --gene-list. If the counts are comparable as they stand, give "
        "`--transform log,zscore-rows`."
    )
    return True


def complete_rows(values: Array) -> Array:
    values = values[:: 1 + len(values) // MAX_GENES]
    return values[np.isfinite(values).all(axis=1)]
