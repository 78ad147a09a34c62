"""From a table as read to the values that are clustered, with a reason for each row left out."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from chronomix.design.time_course import TimeCourse
from chronomix.errors import InputError
from chronomix.messages import listing, warn
from chronomix.preprocessing import steps
from chronomix.preprocessing.choose_transforms import TRANSFORMS, choose_transforms, parse_transform
from chronomix.preprocessing.flat_genes import learn_flat_test
from chronomix.preprocessing.replicate_checks import check_normalised, have_own_baselines
from chronomix.preprocessing.samples import Samples, samples_of
from chronomix.preprocessing.steps import Rows, Step
from chronomix.preprocessing.transforms import Array, log_offset, row_moments

ROW_TRANSFORMS = ("center-rows", "zscore-rows")
# Two values have no shape but up or down, once their level is gone.
MIN_TIMES_FOR_SHAPE = 3
# Fewer changing genes than this are what chance leaves of pure noise.
MIN_CHANGING = 10
MIN_GENES_FOR_DEPTH = 500
# Well below what is added before the log, a gene is all offset. For TPM this asks for 0.25.
LEVEL_PER_OFFSET = 0.25
# The fit squares squares, which overflow beyond this.
MAX_MAGNITUDE = 1e50


@dataclass(frozen=True, eq=False)
class Recipe:
    """All that is needed to prepare more genes in the same way."""

    samples: Samples
    steps: tuple[Step, ...]

    @property
    def transforms(self) -> list[str]:
        return [step.name for step in self.steps if step.name in TRANSFORMS]

    @property
    def methods(self) -> list[str]:
        return [sentence for step in self.steps if (sentence := step.describe(self.samples))]


@dataclass(frozen=True, eq=False)
class Prepared:
    """rows: one for each input row. columns: the positions of the samples that it holds."""

    rows: Rows
    columns: NDArray[np.intp]
    recipe: Recipe
    notes: tuple[str, ...]


def prepare(
    course: TimeCourse,
    transform: str | Sequence[str] | None = "auto",
    *,
    covariates: str | Sequence[str] | None = (),
    find_flat: bool = True,
) -> Prepared:
    """Transform the values, and set aside the rows that should not be clustered."""
    values = checked_values(course)
    names, notes = parse_transform(transform), []
    is_auto = names is None
    if names is None:
        filled = np.flatnonzero(np.isfinite(values).any(axis=0))
        names, seen = choose_transforms(values, samples_of(course, filled, ()).n_cells)
        notes.append(f"{seen} (--transform {','.join(names) or 'none'}).")
    columns = _usable_columns(course, values, unlogged=names[:1] in (("counts",), ("log",)))
    covariates = [covariates] if isinstance(covariates, str) else list(covariates or ())
    samples = samples_of(course, columns, covariates)
    if samples.n_cells < 2:
        raise InputError(
            f"The samples ({listing(samples.names)}) are all of one time and condition, so there "
            "is no profile to cluster. Check --times, --samples and --columns."
        )
    rows, learnt = Rows.of(values.take(columns, axis=1)), []
    plan = _plan(names, find_flat)
    for position, name in enumerate(plan):
        if name == "covariates" and is_auto and _needs_baselines(rows, course, columns, samples):
            samples = samples_of(course, columns, ["replicate"])
            notes.append(
                "Each series of replicates has a baseline of its own in many genes, as batches "
                "do, so that is subtracted (--covariates replicate)."
            )
        if (step := _learn(name, rows, samples, later=plan[position + 1 :])) is not None:
            rows = step.apply(rows, samples)
            learnt.append(step)
    recipe = Recipe(samples, tuple(learnt))
    if "counts" in names and len(values) < MIN_GENES_FOR_DEPTH:
        notes.append(
            f"Size factors assume that most genes don't change. If these {len(values)} were "
            "picked from a larger table, normalise that first, and use --transform log,zscore-rows."
        )
    return Prepared(rows, columns, recipe, tuple(notes))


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


def _needs_baselines(
    rows: Rows, course: TimeCourse, columns: NDArray[np.intp], samples: Samples
) -> bool:
    labels = course.replicates
    if labels is None or samples.covariate_names:
        return False
    return have_own_baselines(rows.values, samples, labels[columns])


def _plan(transforms: tuple[str, ...], find_flat: bool) -> list[str]:
    """Covariates and flat genes are judged last thing before the rows lose their level and size."""
    split = next(
        (i for i, name in enumerate(transforms) if name in ROW_TRANSFORMS), len(transforms)
    )
    return [
        "require-values",
        *["require-level"] * (find_flat and transforms[:1] == ("log",)),
        *transforms[:split],
        "covariates",
        *["flat"] * find_flat,
        *transforms[split:],
    ]


def _learn(name: str, rows: Rows, samples: Samples, later: list[str]) -> Step | None:
    """None where the table has no need of the step."""
    match name:
        case "require-values":
            needs_shape = any(step in ROW_TRANSFORMS for step in later)
            needed = MIN_TIMES_FOR_SHAPE if needs_shape else 2 if "flat" in later else 1
            return steps.RequireValues(min(needed, samples.n_cells))
        case "require-level":
            offset = log_offset(rows.values)
            return steps.RequireLevel(offset * LEVEL_PER_OFFSET) if offset else None
        case "counts":
            return steps.Counts.learn(rows.values, samples, stabilise=later[:1] != ["log"])
        case "log":
            return steps.Log(log_offset(rows.values))
        case "zscore-columns":
            return steps.ZscoreColumns.learn(rows.values)
        case "flat":
            return _learn_flat(rows, samples, will_scale="zscore-rows" in later)
        case "covariates":
            return steps.RemoveCovariates() if samples.covariate_names else None
        case _:
            return steps.CenterRows() if name == "center-rows" else steps.ZscoreRows()


def _learn_flat(rows: Rows, samples: Samples, will_scale: bool) -> steps.SetAsideFlat:
    check_normalised(rows.values, samples)
    # With no replicates the test is rough, and worth it only where noise would be magnified.
    if not (samples.has_replicates or will_scale):
        return steps.SetAsideFlat(None)
    varying = rows.values[rows.kept & (row_moments(rows.values)[1] > 0)]
    test = learn_flat_test(varying, samples)
    if test is not None and np.sum(~test.is_flat(varying, samples)) < MIN_CHANGING:
        warn(
            "Hardly any gene changes more than its replicates differ, so the clusters may be "
            "noise. All genes were kept. Check that the samples' times and conditions are right."
        )
        test = None
    return steps.SetAsideFlat(test)
