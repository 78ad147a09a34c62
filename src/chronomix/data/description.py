"""A study's design, in a sentence."""

from collections import Counter

import numpy as np

from chronomix.data.pooling import PSEUDOTIME
from chronomix.data.time_course import TimeCourse
from chronomix.messages import listing


def course_in_words(course: TimeCourse) -> str:
    """As in "Read 800 genes × 36 samples: 6 times (0, 15, … min), 2 conditions (…), …"."""
    return f"Read {len(course.values):,} {course.row_kind}s × {design_in_words(course)}."


def offer_of_unit(course: TimeCourse) -> str:
    """Return the line that offers --time-unit, if the times are bare numbers; or ""."""
    if course.times is None or course.time_unit or course.stages:
        return ""
    return "The times have no unit: `--time-unit h`, or min or d, puts one in the words and axes."


def design_in_words(course: TimeCourse) -> str:
    """As in "36 samples: 6 times (0, 15, … min), 2 conditions (wt, ko), 3 replicates"."""
    is_timed = ~np.isin(course.conditions, course.untimed)
    conditions = list(dict.fromkeys(course.conditions[is_timed]))
    parts = [] if course.times is None else [_times_in_words(course, course.times[is_timed])]
    if len(conditions) > 1:
        parts.append(f"{len(conditions)} conditions ({listing(conditions, 4)})")
    times = np.zeros(len(is_timed)) if course.times is None else course.times
    sizes = Counter(zip(times[is_timed], course.conditions[is_timed], strict=True)).values()
    if course.subjects is not None and len(set(course.subjects[is_timed])) < is_timed.sum():
        parts.append(f"{len(set(course.subjects[is_timed]))} subjects")
    elif parts and max(sizes) > 1:
        fewest = f"{min(sizes)} to " if min(sizes) < max(sizes) else ""
        parts.append(f"{fewest}{max(sizes)} replicates")
    if course.untimed:
        parts.append(f"and {np.sum(~is_timed)} samples with no time ({listing(course.untimed, 3)})")
    columns = "pools of cells" if course.pooling else "samples"
    return f"{len(is_timed):,} {columns}{': ' * bool(parts)}{', '.join(parts)}"


def _times_in_words(course: TimeCourse, times: np.ndarray) -> str:
    stages = course.stages
    names = [stages[int(time)] if stages else f"{time:g}" for time in np.unique(times)]
    shown = ", ".join(names if len(names) <= 8 else [*names[:3], "…", names[-1]])
    if course.time_unit == PSEUDOTIME:
        return f"{len(names)} bins of pseudotime ({shown})"
    unit = f" {course.time_unit}" if course.time_unit else ""
    return f"{len(names)} {'stages' if stages else 'times'} ({shown}{unit})"
