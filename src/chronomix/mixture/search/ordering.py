"""A stable, meaningful numbering of the clusters."""

import numpy as np

from chronomix.mixture.inference.fitted import Fitted
from chronomix.numerics.arrays import Array, apply


def by_peak(fitted: Fitted) -> Array:
    """The clusters in order of the time of their peak, in the first condition; then by size."""
    layout = fitted.layout
    if fitted.periods is not None:
        # The first peak from time 0, on a grid that is the same share of every period.
        peaks = np.empty(fitted.n_clusters)
        for cluster, period in enumerate(fitted.periods):
            times = np.arange(720) / 720 * period
            design = fitted.curve_design(times, 0)
            assert design is not None
            peaks[cluster] = times[apply(design[cluster], fitted.coef[cluster]).argmax()]
        return np.lexsort((-fitted.weights, peaks))
    groups = fitted.means @ layout.to_groups / layout.to_groups.sum(axis=0)
    if layout.has_time_axis:
        groups = groups[:, : len(layout.series[0])]
    return np.lexsort((-fitted.weights, groups.argmin(axis=1), groups.argmax(axis=1)))
