"""From a table as read to the values that are clustered, with a reason for each row left out."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from chronomix.data.pooling import PSEUDOTIME
from chronomix.data.time_course import TimeCourse
from chronomix.errors import InputError
from chronomix.messages import listing, warn
from chronomix.mixture.profiles import differences
from chronomix.mixture.profiles import filters
from chronomix.preprocessing import steps
from chronomix.preprocessing.kinds import (
    ROW_TRANSFORMS,
    choose_transforms,
    parse_transform,
)
from chronomix.mixture.profiles.flat_genes import MIN_CHANGING, learn_flat_test
from chronomix.genes.differential import GeneStatistics
from chronomix.rhythms.genes import DAY
from chronomix.mixture.profiles.selection import Select
from chronomix.mixture.profiles.question import NO_PERIODS, Question
from chronomix.mixture.profiles.record import Prepared, Recipe
from chronomix.preprocessing.replicate_checks import (
    check_normalised,
    check_whole_table,
    have_own_baselines,
    shifted_sample,
)
from chronomix.data.rows import FLAT, NOT_SELECTED, Rows, Step
from chronomix.data.samples import Samples, samples_of
from chronomix.mixture.profiles.subject_groups import RemoveSubjectGroups
from chronomix.preprocessing.transforms import Array, log_offset, row_moments

# Two values have no shape but up or down, once their level is gone.
MIN_TIMES_FOR_SHAPE = 3
MIN_GENES_FOR_DEPTH = 500
# Well below what is added before the log, a gene is all offset. For TPM this asks for 0.25.
LEVEL_PER_OFFSET = 0.25
# The fit squares squares, which overflow beyond this.
MAX_MAGNITUDE = 1e50


def prepare(
    course: TimeCourse,
    transform: str | Sequence[str] | None = "auto",
    *,
    covariates: str | Sequence[str] | None = (),
    is_default: bool = True,
    find_flat: bool = True,
    question: Question | None = None,
) -> Prepared:
    """Normalise, test every gene, choose the genes, take differences, and scale the rows.

    is_default: whether the default model follows. A named one gets plain size factors.
    """
    question = (question or Question()).checked(course)
    course, notes = _with_shared_start(course, question)
    values = checked_values(course)
    names = parse_transform(transform)
    is_auto = names is None
    if names is None:
        names, seen = _chosen_transforms(course, values, question)
        seen = seen if course.pooling is None else "The pools are analysed as samples"
        notes.append(f"{seen} (--transform {','.join(names) or 'none'}).")
    columns = _usable_columns(course, values, unlogged=names[:1] in (("counts",), ("log",)))
    covariates = [covariates] if isinstance(covariates, str) else list(covariates or ())
    samples = samples_of(course, columns, covariates)
    from_zero = _lacks_baseline(course, samples, names)
    if samples.n_cells < 2:
        raise InputError(
            f"The samples ({listing(samples.names)}) are all of one time and condition, so there "
            "is no profile to cluster. Check --times, --samples and --columns."
        )
    rows = Rows.of(values.take(columns, axis=1), course.excluded)
    table = Prepared.start(rows, columns, samples).noting(*notes)
    if course.pooling is not None:
        table = table.after(steps.PooledCells(course.pooling))
    split = next((i for i, name in enumerate(names) if name in ROW_TRANSFORMS), len(names))

    table = _filter_weak(table, names, find_flat, from_zero)
    for position, name in enumerate(names[:split]):
        following = names[position + 1 : position + 2]
        table = table.after(_transform(name, table, following, is_auto and is_default))
    # A spectrometer's raw intensities follow the amount that was loaded.
    is_raw = is_auto and course.value_kind == "intensities"
    if is_raw and shifted_sample(table.rows.values, samples) is not None:
        note = "Replicates differ in overall intensity, so that is evened out (center-columns)."
        table = table.after(_transform("center-columns", table)).noting(note)
    table = _remove_covariates(table, course, is_auto)
    table = _test(table, course, question, from_zero)
    if "counts" in names:
        table = _check_size_factors(table, question.reference in samples.arms)
    scales = bool({"zscore-rows", "scale-rows"} & set(names))
    table = _choose_genes(table, question, find_flat, scales)
    for step in _differences(table, course, question):
        table = table.after(step)
    for name in names[split:]:
        table = table.after(_transform(name, table))
    return table


def checked_values(course: TimeCourse) -> Array:
    values = course.values.to_numpy(dtype=float)
    if np.isnan(values).all():
        raise InputError("The table holds no values.")
    for row, column in np.argwhere(np.abs(values) > MAX_MAGNITUDE)[:1]:
        raise InputError(
            f"Gene '{course.values.index[row]}' has the value {values[row, column]:g} in sample "
            f"'{course.values.columns[column]}'. Correct it, or leave it empty."
        )
    return values


def tally(status: NDArray[np.object_]) -> str:
    """As in "12 flat, 3 too few values"."""
    reasons = Counter(reason for reason in status if reason not in ("", "clustered"))
    return ", ".join(f"{count:,} {reason}" for reason, count in reasons.most_common())


def _usable_columns(course: TimeCourse, values: Array, unlogged: bool) -> NDArray[np.intp]:
    """A column of zeros is a failed sample in unlogged values, but the reference in log ratios."""
    usable = (np.nan_to_num(values) != 0 if unlogged else np.isfinite(values)).any(axis=0)
    what = "signal" if unlogged else "values"
    if not usable.any():
        raise InputError(f"No sample has any {what}.")
    if not usable.all():
        warn(f"Samples with no {what} were left out: {listing(course.values.columns[~usable])}.")
    return np.flatnonzero(usable)


def _with_shared_start(course: TimeCourse, question: Question) -> tuple[TimeCourse, list[str]]:
    if course.shared_start or question.shared_start:
        return replace(course, shared_start=True), []
    samples = samples_of(course, np.arange(course.values.shape[1]), ())
    if not differences.starts_from_one_control(samples):
        return course, []
    note = "One condition has only the first time, so it is the start of all (--shared-start)."
    return replace(course, shared_start=True), [note]


def _chosen_transforms(
    course: TimeCourse, values: Array, question: Question
) -> tuple[tuple[str, ...], str]:
    filled = np.flatnonzero(np.isfinite(values).any(axis=0))
    signed = question.reference is not None or course.baseline is not None
    n_times = samples_of(course, filled, ()).n_cells
    return choose_transforms(values, n_times, course.value_kind, signed)


def _lacks_baseline(course: TimeCourse, samples: Samples, transforms: tuple[str, ...]) -> bool:
    """Whether the values are changes from a time that is not among the samples."""
    if course.baseline is None:
        return False
    if samples.times is None:
        raise InputError("--baseline needs the samples' times. Give --samples or --times.")
    if course.baseline not in samples.times and "counts" in transforms:
        raise InputError(
            f"--baseline {course.baseline:g} says that the values are fold changes, but they are "
            "counts. Leave it out, or name one of the samples' own times."
        )
    return course.baseline not in samples.times


def _filter_weak(
    table: Prepared, transforms: tuple[str, ...], find_flat: bool, from_zero: bool
) -> Prepared:
    needs_shape = any(name in ROW_TRANSFORMS for name in transforms)
    needed = MIN_TIMES_FOR_SHAPE - from_zero if needs_shape else 2 if find_flat else 1
    table = table.after(filters.RequireValues(min(needed, table.recipe.samples.n_cells)))
    if find_flat and transforms[:1] == ("log",) and (offset := log_offset(table.rows.values)):
        return table.after(filters.RequireLevel(offset * LEVEL_PER_OFFSET))
    return table


def _transform(
    name: str, table: Prepared, following: tuple[str, ...] = (), may_correct: bool = False
) -> Step:
    values, samples = table.rows.values, table.recipe.samples
    match name:
        case "counts":
            pooled = table.recipe.pooling is not None
            return steps.Counts.learn(values, samples, following != ("log",), may_correct, pooled)
        case "log":
            return steps.Log(log_offset(values))
        case "zscore-columns":
            return steps.ZscoreColumns.learn(values)
        case "center-columns":
            return steps.CenterColumns.learn(values)
        case "center-rows":
            return steps.CenterRows()
        case "scale-rows":
            return steps.ScaleRows()
    return steps.ZscoreRows()


def _remove_covariates(table: Prepared, course: TimeCourse, may_add: bool) -> Prepared:
    samples, labels = table.recipe.samples, course.replicates
    is_open = may_add and not samples.covariate_names and samples.subjects is None
    values, columns = table.rows.values, table.columns
    if is_open and labels is not None and have_own_baselines(values, samples, labels[columns]):
        samples = samples_of(course, columns, ["replicate"])
        table = replace(table, recipe=Recipe(samples, table.recipe.steps)).noting(
            "Each series of replicates has a baseline of its own in many genes, as batches "
            "do, so that is subtracted (--covariates replicate)."
        )
    return table.after(steps.RemoveCovariates()) if samples.covariate_names else table


def _test(table: Prepared, course: TimeCourse, question: Question, from_zero: bool) -> Prepared:
    samples = table.recipe.samples
    if question.period is None and course.zeitgeber and samples.time_unit in DAY:
        question = replace(question, period=DAY[samples.time_unit])
        table = table.noting("The times are named ZT or CT, so rhythms of a day are looked for.")
    # Successive waves of genes can pass for a cycle, which a pseudotime seldom is.
    is_unasked = question.select != "rhythm" and question.period_range == Question.period_range
    if samples.time_unit == PSEUDOTIME and is_unasked:
        question = replace(question, period_range=NO_PERIODS)
    tests = GeneStatistics.learn(table.rows, samples, question, from_zero)
    if why := tests.why_untested(samples):
        table = table.noting(f"The genes have no p-values for their changes: {why}.")
    return table.after(tests)


def _check_size_factors(table: Prepared, by_time: bool) -> Prepared:
    counts = next(step for step in table.recipe.steps if isinstance(step, steps.Counts))
    if counts.from_steady_genes:
        table = table.noting(
            "Many genes change in one direction, so the depths were taken from the steadiest."
        )
    # The depth of a pool follows its number of cells, and so may well follow the design.
    warned = table.recipe.pooling is None and check_whole_table(
        table.rows, table.recipe.samples, counts.size_factors, by_time
    )
    if warned or (n_genes := len(table.rows.values)) >= MIN_GENES_FOR_DEPTH:
        return table
    return table.noting(
        f"Size factors assume that most genes don't change. If these {n_genes} were picked "
        "from a larger table, give that, and these with --gene-list."
    )


def _choose_genes(table: Prepared, question: Question, find_flat: bool, scales: bool) -> Prepared:
    samples, tests, listed = table.recipe.samples, table.recipe.tests, question.listed
    if find_flat:
        check_normalised(table.rows.values, samples)
    if find_flat and question.select is None:
        against = question.reference in samples.arms
        asked = "condition" if against else "any"
        table = table.after(_flat(table, asked, scales, listed))
    if listed is not None:
        # The list overrules the test, which is kept for the genes that `predict` is given.
        status = table.rows.status.copy()
        status[listed & (status == FLAT) & (row_moments(table.rows.values)[1] > 0)] = ""
        status[~listed & np.isin(status, ["", FLAT])] = NOT_SELECTED
        table = replace(table, rows=replace(table.rows, status=status))
    if question.select is not None or question.min_change is not None:
        table = table.after(Select.learn(table.rows, samples, question, tests))
    return table


def _flat(table: Prepared, asked: str, scales: bool, listed: Array | None) -> filters.SetAsideFlat:
    rows, samples, from_zero = table.rows, table.recipe.samples, table.recipe.tests.from_zero
    # With no replicates the test is rough, and worth it only where noise would be magnified.
    if not (samples.has_replicates or scales):
        return filters.SetAsideFlat(None, from_zero)
    genes = rows.kept & (row_moments(rows.values)[1] > 0)
    varying, precision = rows.values[genes], None
    # Pools of cells differ in depth far more than libraries do.
    if table.recipe.pooling is not None and rows.precision is not None:
        precision = rows.precision[genes]
    test = learn_flat_test(varying, samples, asked, from_zero, precision)
    if test is not None and np.sum(~test.judge(varying, samples, precision)[0]) < MIN_CHANGING:
        verb = "changes" if asked == "any" else "differs between the conditions"
        warn(
            f"Hardly any gene {verb} more than its replicates differ, so the clusters may be "
            f"noise. All {'' if listed is None else 'listed '}genes were kept. Check that the "
            "samples' times and conditions are right."
        )
        test = None
    return filters.SetAsideFlat(test, from_zero)


def _differences(table: Prepared, course: TimeCourse, question: Question) -> list[Step]:
    """The steps that take out what the question is not about."""
    samples, reference = table.recipe.samples, question.reference
    found: list[Step] = []
    if samples.subjects is not None:
        groups = RemoveSubjectGroups.learn(table.rows.values[table.rows.kept], samples)
        found += [steps.RemoveSubjects(), *([groups] if groups else [])]
    if samples.shared_start:
        found.append(differences.ShareStart())
    if reference in samples.arms and reference is not None:
        found.append(subtract := differences.SubtractReference(reference))
        subtract.check(differences.ShareStart().samples_after(samples))
    elif reference is not None and samples.times is not None and samples.shared_start:
        found.append(differences.SubtractTime(float(samples.times.min())))
    elif reference is not None:
        raise InputError(f"The samples of {reference!r} have no values. Give another --reference.")
    if course.baseline is not None:
        step = differences.AddBaseline if table.recipe.tests.from_zero else differences.SubtractTime
        found.append(step(course.baseline))
    return found
