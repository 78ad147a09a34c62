"""From a table as read to its `Expression`."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from chronomix.data.curves import learn_flexibility
from chronomix.data.expression import Expression
from chronomix.data.rows import Processed
from chronomix.data.samples import Samples, encoded, samples_of
from chronomix.data.time_course import TimeCourse
from chronomix.data.windows import fine_times, is_irregular
from chronomix.errors import InputError, note, taken_notes, warn
from chronomix.io.asking import with_working_choices
from chronomix.io.reading import read, read_with
from chronomix.messages import for_caller, listing
from chronomix.numerics.arrays import Array
from chronomix.numerics.regression import group_means, orthonormal
from chronomix.numerics.transforms import zscore_rows
from chronomix.options import also_takes, record_of
from chronomix.parallel.threads import one_thread
from chronomix.preprocessing import levels
from chronomix.preprocessing.controls import Controls
from chronomix.preprocessing.covariates import evident_subjects, is_batch, with_batches
from chronomix.preprocessing.dropout import learn_dropout
from chronomix.preprocessing.kinds import (
    KINDS,
    ROW_TRANSFORMS,
    checked_kind,
    kind_of,
    parse_transform,
    stated_kind,
)
from chronomix.preprocessing.measurements import with_measurements
from chronomix.preprocessing.scale import Scaling

# Fewer distinct times than this are drawn as they are.
SCATTERED_FROM = 12
# The fit takes fourth powers of the values, so larger ones would overflow.
MAX_MAGNITUDE = 1e50


@dataclass(frozen=True)
class ValueOptions:
    """The options of `normalize`, which explains them. The last two are also those of `read`."""

    values: str | None = "auto"
    control_genes: Any = "auto"
    transform: str | Sequence[str] | None = "auto"
    covariates: str | Sequence[str] | None = "auto"
    gaps: str = "auto"
    conditions: Sequence[str] | None = None
    shared_start: bool | str = "auto"
    subject_column: str | None = None
    baseline: float | str | None = None


@also_takes(ValueOptions, read)
def normalize(source: Any, **options: Any) -> Expression:
    """Read a table, and put its values on a log2 scale on which the samples are comparable.

    It also takes every argument of `read`, such as `times` and `samples`.

    Parameters
    ----------
    source : path, list of paths, DataFrame, array, TimeCourse or AnnData
    values : "auto", "counts", "linear", "log2" or "ct"
        What the numbers are: reads, unlogged amounts, their logs, or the cycles of qPCR.
    control_genes : "auto", "none", "steadiest", IDs, a pattern or a path
        The spike-ins or reference genes to normalise by. "auto" knows the usual ones by name, and
        uses them where they contradict the other genes. "none" normalises by all the genes.
    transform : "auto", "none" or a list
        In order, from "counts", "log", "ct", "center-columns" and "zscore-columns". Those of the
        rows, "center-rows", "zscore-rows" and "scale-rows", are kept for the clustering.
    covariates : "auto" or names of sample sheet columns
        Such as "batch". Every analysis allows for them. "auto" takes the columns that are plainly
        batches, and such as RIN and age if many genes follow them. [] or "none" takes none.
    gaps : "auto", "random" or "low"
        Why values are missing. By default that is learnt from the table.
    conditions : one name per sample, optional
        For when neither the samples' names nor a sample sheet give them.
    shared_start : "auto" or bool
        Whether the samples of the first time belong to every condition. "auto" assumes so where
        one condition alone has time 0.

    Returns
    -------
    Expression
        Its `values` have a row for each input row, in order.

    Raises
    ------
    Question
        If the values can be read in ways that give different results.

    Examples
    --------
    >>> import numpy as np
    >>> import chronomix
    >>> counts = np.random.default_rng(0).poisson(100, (600, 8))
    >>> counts[:20, 4:] *= 4
    >>> expression = chronomix.normalize(counts, times=[0, 0, 2, 2, 4, 4, 8, 8])
    >>> expression.values.shape
    (600, 8)
    """
    course = with_named_columns(read_with(source, options), source, options)
    expression = normalize_course(course, record_of(ValueOptions, options))
    kind = [f"{expression.kind_note}."] * bool(expression.kind_note)
    return replace(expression, notes=(*course.notes, *kind, *expression.notes))


def with_named_columns(
    course: TimeCourse, source: Any, arguments: dict[str, Any], outcomes: Collection[str] = ()
) -> TimeCourse:
    """To name a column as a covariate or an outcome answers the question whether it is a condition.

    course: as `source` was read. It is read again if that settles its question.
    """
    covariates = _named_covariates(arguments.get("covariates", "auto"), course) or ()
    unwanted = {"none", *outcomes, *covariates}
    named = [np.ravel(choice.get("condition_column") or []).tolist() for choice in course.choices]
    others = [[name for name in own if name not in unwanted] for own in named]
    # The two likeliest readings must differ in those columns alone, and no other may add a column.
    is_settled = len(named) > 1 and named[0] != named[1] and others[0] == others[1]
    if not (is_settled and all(set(own) <= set(others[0]) for own in others)):
        return course
    return read_with(source, arguments | {"condition_column": others[0] or "none"})


@one_thread()
def normalize_course(
    course: TimeCourse,
    options: ValueOptions,
    has_reference: bool = False,
    settled: Collection[str] = (),
) -> Expression:
    """Each choice of a `Question` about the values is tried, and settles any that would follow.

    has_reference: whether the conditions will be compared with a control, time by time.
    settled: the columns of the sheet that have a part in the model already.
    """
    course.require_design()

    def attempt(choice: dict[str, Any]) -> Expression:
        baseline = 0.0 if choice.get("baseline") == 0 else course.baseline
        own = course if baseline == course.baseline else replace(course, baseline=baseline)
        with taken_notes() as notes:
            expression = _normalized(own, replace(options, **choice), has_reference, settled)
        return replace(expression, notes=tuple(for_caller(str(each)) for each in notes))

    return with_working_choices(attempt)


def _normalized(
    course: TimeCourse, options: ValueOptions, has_reference: bool, settled: Collection[str]
) -> Expression:
    course = _with_shared_start(course, options.shared_start)
    values, controls = checked_values(course), Controls.of(course, options.control_genes)
    names, row_transforms, kind_note = _transforms(values, course, options, controls)
    columns = _usable_columns(course, values, unlogged=names[:1] in (("counts",), ("log",)))
    named = _named_covariates(options.covariates, course)
    covariates = _fixed_covariates(course, columns, named or [])
    samples = samples_of(course, columns, covariates)
    from_zero = _lacks_baseline(course, samples, names)
    if samples.n_groups < 2:
        raise InputError(
            f"The samples ({listing(samples.names)}) are all of one time and condition, so there "
            "is nothing to compare. Check --times, --samples and --columns."
        )
    is_signed = has_reference or course.baseline is not None
    scaling = Scaling(names, row_transforms is None, is_signed, has_reference)
    course, table, is_relative = scaling.applied(course, samples, columns, controls)
    if course.baseline is None and options.baseline is None and not {"counts", "ct"} & set(names):
        levels.check_start(table, course)
    may_be_series = course.subjects is None and named != [] and options.subject_column != "none"
    if may_be_series and (subjects := evident_subjects(table, course)):
        course = replace(course, subjects=np.array(subjects))
        table = replace(table, samples=samples_of(course, columns, covariates))
        note(
            "Each replicate's samples resemble each other across time, so they were taken to come "
            f"from {len(set(subjects))} subjects (`--subject-column none` undoes that)."
        )
    if named is None or len(named) > len(covariates):
        table = with_batches(table, course, named)
    if named is None:
        table = with_measurements(table, course, settled)
    table = replace(table, samples=replace(_with_pliancy(table), may_be_series=may_be_series))
    kept = table.rows.log2[table.rows.kept]
    dropout = learn_dropout(kept, table.samples, options.gaps, "counts" in names)
    return Expression(course, table, from_zero, row_transforms, kind_note, (), dropout, is_relative)


def _transforms(
    values: Array, course: TimeCourse, options: ValueOptions, controls: Controls
) -> tuple[tuple[str, ...], tuple[str, ...] | None, str | None]:
    """Return the values' transforms; the rows', if spelt out; and else a note on the kind."""
    if (names := parse_transform(options.transform)) is not None:
        names = stated_kind(options.values, names)
        split = next((i for i, name in enumerate(names) if name in ROW_TRANSFORMS), len(names))
        return names[:split], names[split:], None
    if (kind := checked_kind(options.values)) is not None:
        return KINDS[kind][0], None, f"The values were given as {KINDS[kind][1]}"
    samples = samples_of(course, np.arange(values.shape[1]), ())
    kind, seen = kind_of(values, course, samples, controls.references)
    seen = seen if course.pooling is None else "The pools are analysed as samples"
    return KINDS[kind][0], None, seen


def _fixed_covariates(course: TimeCourse, columns: NDArray[np.intp], named: list[str]) -> list[str]:
    """Those that were named, but for batches that no replicates link, which need more thought."""
    curves = samples_of(course, columns, ()).curves

    def is_apart(name: str) -> bool:
        own = encoded(course, name, columns)
        return orthonormal(own, curves).shape[1] < own.shape[1]

    return [name for name in named if not (is_batch(course, name) and is_apart(name))]


def _named_covariates(given: Any, course: TimeCourse) -> list[str] | None:
    """Return the columns to allow for, or None if they are to be found."""
    if isinstance(given, str):
        return None if given == "auto" else _named_covariates([given], course)
    names = [] if given is None or given is False else list(given)
    if len(names) == 1 and names[0] not in course.covariates:
        return {"auto": None, "none": []}.get(names[0], names)
    return names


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


def _usable_columns(course: TimeCourse, values: Array, unlogged: bool) -> NDArray[np.intp]:
    """A column of zeros is a failed sample in unlogged values, but the reference in log ratios."""
    usable = (np.nan_to_num(values) != 0 if unlogged else np.isfinite(values)).any(axis=0)
    what = "signal" if unlogged else "values"
    if not usable.any():
        raise InputError(f"No sample has any {what}.")
    if not usable.all():
        warn(f"Samples with no {what} were left out: {listing(course.values.columns[~usable])}.")
    return np.flatnonzero(usable)


def _with_shared_start(course: TimeCourse, asked: bool | str) -> TimeCourse:
    if asked not in ("auto", True, False, "no"):
        raise InputError(f"shared_start can't be {asked!r}. Give True, False or 'auto'.")
    if asked in (False, "no"):
        return replace(course, shared_start=False)
    if asked != "auto" and course.times is None:
        raise InputError("--shared-start needs the samples' times. Give --samples or --times.")
    if course.shared_start or asked != "auto":
        return replace(course, shared_start=True)
    if course.times is None:
        return course
    first = course.times == course.times.min()
    starting = set(course.conditions[first].tolist()) - set(course.untimed)
    later = set(course.conditions[~first].tolist())
    # Before a treatment, one sample serves for all. A time of day is no such start.
    is_before = course.times.min() <= 0 and not course.zeitgeber
    is_before = is_before or starting.isdisjoint(later) or _subjects_part_later(course, first)
    if len(starting) > 1 or not later - starting or not is_before:
        return course
    if _is_an_early_visit(course, first):
        return course
    note(
        f"Only {starting.pop()} has the first time, so that is the start of every condition. If "
        "they differed already then, give --no-shared-start."
    )
    return replace(course, shared_start=True)


def _subjects_part_later(course: TimeCourse, first: NDArray[np.bool_]) -> bool:
    """Whether the subjects of the `first` samples go on in several conditions, each in one."""
    if course.subjects is None:
        return False
    goes_on = np.isin(course.subjects, course.subjects[first]) & ~first
    subjects, conditions = course.subjects[goes_on], course.conditions[goes_on]
    stay = len(set(zip(subjects, conditions, strict=True))) == len(set(subjects))
    return stay and len(set(conditions)) > 1


def _is_an_early_visit(course: TimeCourse, first: NDArray[np.bool_]) -> bool:
    """Whether the `first` samples are merely the earliest, and so no start for other conditions.

    That is so if their subjects go on in their own condition alone, or if one of many scattered
    samples happens to fall on day 0.
    """
    if course.subjects is not None and "" not in course.subjects[first]:
        goes_on = np.isin(course.subjects, course.subjects[first]) & ~first
        if set(course.conditions[goes_on]) == set(course.conditions[first]):
            return True
    times = np.asarray(course.times)
    return first.sum() == 1 and len(set(times)) > 0.75 * len(times) > SCATTERED_FROM


def _lacks_baseline(course: TimeCourse, samples: Samples, transforms: tuple[str, ...]) -> bool:
    """Whether the values are changes from a time that is not among the samples."""
    if course.baseline is None:
        return False
    if samples.times is None:
        raise InputError("--baseline needs the samples' times. Give --samples or --times.")
    if course.baseline not in samples.times and "counts" in transforms:
        raise InputError(
            f"`--baseline {course.baseline:g}` says that the values are fold changes, but they are "
            "counts. Leave it out, or name one of the samples' own times."
        )
    if course.baseline not in samples.times:
        return True
    is_then = samples.times == course.baseline
    if lacking := [arm for arm in samples.arms if not is_then[samples.in_arm(arm)].any()]:
        raise InputError(
            f"{listing(lacking)} has no sample at {samples.time_name(course.baseline)}, which "
            "--baseline names. Name a time that all the conditions have, or leave it out."
        )
    return False


def _with_pliancy(table: Processed) -> Samples:
    """Where samples were taken on days of their own, learn how smooth a curve to draw."""
    samples = table.samples
    if samples.order is None or len(times := np.unique(np.asarray(samples.times))) < SCATTERED_FROM:
        return samples
    values = table.rows.values[table.rows.kept]
    if not (is_irregular(times) or samples.subjects is not None) or not len(values):
        return samples
    # The rows with the fewest gaps, since a large cohort may have none without.
    values = values[:: 1 + len(values) // levels.MAX_GENES]
    gaps = np.isnan(values).sum(axis=1)
    values = replace(samples, pliancy=1.0).without_subjects(values[gaps <= np.quantile(gaps, 0.1)])
    values = np.nan_to_num(zscore_rows(values))
    clearest = np.argsort(-np.sum((values @ samples.curves) ** 2, axis=1))[: 1 + len(values) // 5]
    gathered = replace(samples, times=fine_times(np.asarray(samples.times)))
    means = group_means(values[clearest], gathered.groups)
    courses = [(t, counts, means[:, own]) for own, t, counts in gathered.courses() if len(own) > 2]
    return replace(samples, pliancy=learn_flexibility(courses))
