"""Whole samples that lie higher than others, as depth or loading makes them, and log ratios."""

import numpy as np

from chronomix.data.rows import Processed
from chronomix.data.samples import Samples
from chronomix.data.time_course import TimeCourse
from chronomix.errors import warn
from chronomix.numerics.regression import group_means, residual_variation
from chronomix.numerics.transforms import Array, column_shifts, row_moments
from chronomix.preprocessing.replicate_checks import MAX_GENES, MIN_GENES
from chronomix.preprocessing.steps import CenterColumns

# With fewer genes, a level that they share may as well be their response.
MIN_GENES_TO_WARN = 100
# The quiet genes, in which a shift would pass for change, are this share of all.
QUIET_SHARE = 0.25


def evened_out(table: Processed) -> tuple[Processed, list[str]]:
    """Return the logs of unlogged values with the samples at one level, and a note if so."""
    values, samples = _usual_rows(table), table.samples
    fold = _shift_between_groups(values, samples)
    if len(values) < MIN_GENES or not (fold or _shifted_sample(values, samples)):
        return table, []
    if fold:
        warn(
            f"Most genes rise and fall together, by {fold:,.2f}-fold. That was taken for a "
            "difference of depth or loading, and evened out. If it is real, as in a list of "
            "changed genes, give `--transform log,zscore-rows`."
        )
    notes = [] if fold else ["Replicates differ in overall intensity, so that is evened out."]
    return table.after(CenterColumns.learn(table.rows.values)), notes


def check_levels(table: Processed, transforms: tuple[str, ...], from_zero: bool) -> None:
    """Warn of shifts that are left, which give every gene the same false shape."""
    values, samples = table.samples.without_covariates(_usual_rows(table)), table.samples
    evening = [*transforms, "center-columns", "scale-rows" if from_zero else "zscore-rows"]
    remedy = f"`--transform {','.join(evening)}`"
    is_evened = any(step.name == "counts" or "columns" in step.name for step in table.steps)
    if len(values) >= MIN_GENES and (name := _shifted_sample(values, samples)):
        warn(
            f"The samples don't look normalised: most genes of {name} differ from its replicates "
            f"in the same direction. Normalise them first or, for a whole genome, give {remedy}."
        )
    elif not is_evened and (fold := _shift_between_groups(values, samples)):
        warn(
            f"Most genes rise and fall together, by {fold:,.2f}-fold if these are log2 values, and "
            f"that counts as change. If it is a difference of depth or loading, give {remedy}."
        )


def check_start(table: Processed, course: TimeCourse) -> None:
    """Warn where the values lie about zero as log ratios do, and no sample is at time 0."""
    values, times = _usual_rows(table), table.samples.times
    if times is None or times.min() <= 0 or course.zeitgeber or len(values) < MIN_GENES_TO_WARN:
        return
    # Where the times merely count the samples, the first may well be the start.
    if course.time_unit is None and times.min() == 1 and times.max() == len(set(times)):
        return
    levels, changes = np.square(row_moments(values))
    # Centred rows have no level at all, and most abundances have far more level than change.
    is_small = any(typical(levels) < 6 * typical(changes) for typical in (np.mean, np.median))
    if is_small and levels.mean() > changes.mean() / 10 and 0.15 < np.mean(values < 0) < 0.85:
        warn(
            "The values look like log ratios, and no sample is at time 0. If they are changes from "
            "the start, give `--baseline 0`: without it, changes are counted from "
            f"{table.samples.time_name(times.min())}, and a gene that peaks early seems to fall. "
            "If they are not, give `--baseline none`."
        )


def _usual_rows(table: Processed) -> Array:
    values = table.rows.values[table.rows.kept]
    values = values[:: 1 + len(values) // MAX_GENES]
    return values[np.isfinite(values).mean(axis=1) > 0.5]


def _shifted_sample(values: Array, samples: Samples) -> str | None:
    """The sample whose genes all differ most from its replicates, if that outweighs the noise."""
    if not samples.has_replicates:
        return None
    shifts, groups = column_shifts(values), samples.groups
    squares, df = residual_variation(values - shifts, groups)
    noise = np.sqrt(np.median(squares[df > 0] / df[df > 0])) if df.any() else 0
    shifts -= group_means(shifts[None], groups)[0, groups]
    worst = int(np.abs(shifts).argmax())
    return samples.names[worst] if abs(shifts[worst]) > 1.5 * noise > 0 else None


def _shift_between_groups(values: Array, samples: Samples) -> float | None:
    """The fold by which times and conditions differ in level, if that would make calls.

    It would where it adds to a quiet gene's sum of squares about one standard deviation of that.
    """
    if len(values) < MIN_GENES_TO_WARN:
        return None
    means = group_means(values, samples.groups)
    shifts = column_shifts(means)
    before, after = (
        np.nanquantile(row_moments(x)[1] ** 2, QUIET_SHARE) for x in (means, means - shifts)
    )
    is_material = before > after * (1 + 0.75 * np.sqrt(2 / (samples.n_groups - 1)))
    return float(2 ** min(np.ptp(shifts), 60)) if is_material else None
