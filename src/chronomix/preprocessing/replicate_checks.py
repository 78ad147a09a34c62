"""Signs, in the replicates, that the samples are not comparable as they stand."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import fdtrc

from chronomix.data.rows import Rows
from chronomix.data.samples import Samples
from chronomix.errors import warn
from chronomix.numerics.arrays import indicators
from chronomix.numerics.regression import group_means, residual_variation
from chronomix.numerics.transforms import Array, column_shifts

MIN_GENES = 500
MAX_GENES = 20_000
# With fewer degrees of freedom, chance alone would halve the noise that often.
MIN_DF = 3
# A list of changed genes is shorter than this, and has a smaller share of weak genes.
MOST_LISTED, FEW_WEAK = 10_000, 0.05
# Nobody sequences one time this much deeper than another.
BEYOND_SEQUENCING = 20


def shifted_sample(values: Array, samples: Samples) -> str | None:
    """The sample whose genes all differ most from its replicates, if that outweighs the noise."""
    values = values[:: 1 + len(values) // MAX_GENES]
    values = values[np.isfinite(values).mean(axis=1) > 0.5]
    if len(values) < MIN_GENES or not samples.has_replicates:
        return None
    shifts, groups = column_shifts(values), samples.groups
    squares, df = residual_variation(values - shifts, groups)
    noise = np.sqrt(np.median(squares[df > 0] / df[df > 0])) if df.any() else 0
    shifts -= group_means(shifts[None], groups)[0, groups]
    worst = int(np.abs(shifts).argmax())
    return samples.names[worst] if abs(shifts[worst]) > 1.5 * noise > 0 else None


def check_normalised(values: Array, samples: Samples) -> None:
    """Warn if a whole sample is shifted, which would give every gene the same false shape."""
    if (name := shifted_sample(values, samples)) is not None:
        warn(
            f"The samples don't look normalised: most genes of {name} differ from its replicates "
            "in the same direction. Normalise them first or, for a whole genome, put "
            "center-columns before zscore-rows in --transform."
        )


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


def have_own_baselines(values: Array, samples: Samples, labels: NDArray[np.str_]) -> bool:
    """Whether a baseline for each series of replicates would halve a quarter of the genes' noise.

    labels: which replicate each sample is.
    """
    complete, series = complete_rows(values), indicators(labels)
    if len(complete) < MIN_GENES or "" in labels:
        return False
    without, df = residual_variation(complete, samples.groups)
    left, df_left = residual_variation(complete, samples.groups, series)
    separable = df[0] - df_left[0] == series.shape[1] - 1 > 0
    if not separable or df_left[0] < MIN_DF:
        return False
    return bool(np.mean(left / df_left < without / df / 2) > 1 / 4)


def complete_rows(values: Array) -> Array:
    values = values[:: 1 + len(values) // MAX_GENES]
    return values[np.isfinite(values).all(axis=1)]
