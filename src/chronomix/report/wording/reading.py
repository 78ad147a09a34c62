"""What was read, in a sentence."""

import numpy as np

from chronomix.data.pooling import PSEUDOTIME
from chronomix.data.samples import samples_of
from chronomix.data.time_course import TimeCourse
from chronomix.messages import listing


def course_in_words(course: TimeCourse) -> str:
    """As in "Read 800 genes × 36 samples: 6 times (0, 15, … min), 2 conditions (…), …"."""
    parts, conditions = [], list(dict.fromkeys(course.conditions))
    if course.times is not None:
        stages = course.stages
        times = [stages[int(t)] if stages else f"{t:g}" for t in np.unique(course.times)]
        shown = ", ".join(times if len(times) <= 8 else [*times[:3], "…", times[-1]])
        unit = f" {course.time_unit}" * bool(course.time_unit)
        kind = "stages" if stages else "times"
        if course.time_unit == PSEUDOTIME:
            kind, unit = "bins of pseudotime", ""
        parts.append(f"{len(times)} {kind} ({shown}{unit})")
    if len(conditions) > 1:
        parts.append(f"{len(conditions)} conditions ({listing(conditions, 4)})")
    n_genes, n_samples = course.values.shape
    replicates = np.bincount(samples_of(course, np.arange(n_samples), ()).groups)
    if parts and replicates.max() > 1:
        fewest = f"{replicates.min()} to " if np.ptp(replicates) else ""
        parts.append(f"{fewest}{replicates.max()} replicates")
    columns = "pools of cells" if course.pooling else "samples"
    size = f"{n_genes:,} {course.row_kind}s × {n_samples:,} {columns}"
    return f"Read {size}{': ' * bool(parts)}{', '.join(parts)}."
