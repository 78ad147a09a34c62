"""From normalised values to the rows that are clustered, with a reason for each row left out."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from chronomix.data.expression import Expression
from chronomix.data.gaps import Dropout
from chronomix.data.references import references
from chronomix.data.rows import FLAT, LOW_EXPRESSION, NOT_SELECTED, Rows, Step
from chronomix.data.samples import Samples
from chronomix.errors import warn
from chronomix.genes.hypotheses import AGAINST, questions
from chronomix.mixture.profiles import differences
from chronomix.mixture.profiles.flat_genes import (
    MIN_CHANGING,
    SetAsideFlat,
    learn_flat_test,
    significant_cut_offs,
)
from chronomix.mixture.profiles.record import Profiles
from chronomix.mixture.profiles.selection import GeneChoice, Select
from chronomix.mixture.profiles.windows import GatherTimes, PoolReplicates
from chronomix.numerics.arrays import Array
from chronomix.numerics.false_discoveries import BEYOND_CHANCE
from chronomix.numerics.transforms import center_rows, row_moments, scale_rows, zscore_rows
from chronomix.preprocessing.steps import RequireValues, learn_transform

# Two values have no shape but up or down, once their level is gone.
MIN_TIMES_FOR_SHAPE = 3


@dataclass(frozen=True)
class KeepWeak(Step):
    """Takes back the barely expressed genes that still have values, along with the flat ones."""

    name: ClassVar[str] = "keep-weak"

    def apply(self, rows: Rows, samples: Samples) -> Rows:
        is_weak = (rows.status == LOW_EXPRESSION) & np.isfinite(rows.values).any(axis=1)
        return replace(rows, status=np.where(is_weak, "", rows.status))


@dataclass(frozen=True)
class FillAbsent(Step):
    name: ClassVar[str] = "fill-absent"
    dropout: Dropout

    def transformed(self, values: Array, samples: Samples) -> Array:
        return self.dropout.filled(values, samples)

    def describe(self, samples: Samples) -> str:
        return (
            "Low values went missing more often than others. Where a gene had no value at a time, "
            "that counted in its tests, and its expected level there was clustered and drawn."
        )


def build_profiles(
    expression: Expression, statistics: dict[str, np.ndarray], choice: GeneChoice
) -> Profiles:
    """Choose the genes, take differences, and scale the rows. statistics: the genes' tests."""
    names = row_transforms(expression, choice.reference is not None)
    needed = MIN_TIMES_FOR_SHAPE - expression.from_zero if names else 1 + choice.find_flat
    table = Profiles.start(expression, statistics)
    table = table if choice.find_flat else table.after(KeepWeak())
    enough = RequireValues(min(needed, table.samples.n_groups))
    table = table.after(enough) if expression.dropout is None else table
    if table.samples.covariate_names:
        table = table.after(differences.RemoveCovariates())
    if choice.find_flat and choice.select is None:
        scales = bool({"zscore-rows", "scale-rows"} & set(names))
        table = _without_flat(table, expression, choice, scales)
    if choice.listed is not None:
        table = _only_listed(table, choice.listed)
    if choice.select is not None or choice.min_change is not None:
        table = table.after(Select.learn(table.rows, table.samples, choice))
    if expression.dropout is not None:
        table = table.after(FillAbsent(expression.dropout), enough)
    windows = GatherTimes.learn(table.samples, expression.course.baseline, choice.period)
    if choice.condense and windows:
        table = table.after(windows)
    table = table.after(*_differences(table, expression, choice.reference))
    if choice.condense and (pools := PoolReplicates.learn(table.samples, windows is not None)):
        table = table.after(pools)
    for name in names:
        table = table.after(SCALINGS.get(name) or learn_transform(name, table.rows.values))
    return table


def _only_listed(table: Profiles, listed: np.ndarray) -> Profiles:
    """The list overrules the flat test, which is kept for the genes that `predict` is given."""
    status = table.rows.status.copy()
    status[listed & (status == FLAT) & (row_moments(table.rows.values)[1] > 0)] = ""
    status[~listed & np.isin(status, ["", FLAT])] = NOT_SELECTED
    return replace(table, rows=replace(table.rows, status=status))


def _without_flat(
    table: Profiles, expression: Expression, choice: GeneChoice, scales: bool
) -> Profiles:
    rows, samples, from_zero = table.rows, table.samples, expression.from_zero
    asked = flat_question(samples, choice.reference)
    significant = significant_cut_offs(rows.statistics, asked)
    # With no replicates the test is rough, and worth it only where noise would be magnified.
    if not (samples.has_replicates or scales):
        return table.after(SetAsideFlat(None, from_zero, significant))
    test = learn_flat_test(rows, samples, asked, expression.course.pooling is not None)
    step = SetAsideFlat(test, from_zero, significant)
    changing = table.after(step)
    if test is not None and changing.rows.kept.sum() < MIN_CHANGING:
        verb = "changes" if asked == "any" else "differs between the conditions"
        is_any = any(
            (rows.statistics[f"q_{name}"] < BEYOND_CHANCE).any() for name in questions(samples)
        )
        advice = "" if is_any else " Check that the samples' times and conditions are right."
        warn(
            f"Hardly any gene {verb} more than its replicates differ, so the clusters may be "
            f"noise. All {'' if choice.listed is None else 'listed '}genes were kept.{advice}"
        )
        return table.after(replace(step, test=None))
    return changing


def flat_question(samples: Samples, reference: str | None) -> str:
    """Return the name of the test that a flat gene fails."""
    if not _is_arm(samples, reference):
        return "any"
    return "condition" if reference in samples.arms else f"{AGAINST}{reference}"


def _is_arm(samples: Samples, reference: str | None) -> bool:
    """Whether there is a reference, and it is more than the start that the others share."""
    return not set(references(samples, reference).values()).isdisjoint(samples.arms)


def _differences(table: Profiles, expression: Expression, reference: str | None) -> list[Step]:
    """The steps that take out what the question is not about."""
    samples, baseline = table.samples, expression.course.baseline
    found: list[Step] = []
    if samples.subjects is not None:
        groups = differences.RemoveSubjectGroups.learn(table.rows.values[table.rows.kept], samples)
        found += [differences.RemoveSubjects(), *([groups] if groups else [])]
    if samples.shared_start:
        found.append(differences.ShareStart())
    if reference is not None and _is_arm(samples, reference):
        found.append(subtract := differences.SubtractReference(reference))
        subtract.check(differences.ShareStart().samples_after(samples))
    elif reference is not None and samples.times is not None:
        # The reference is only the start that the others share.
        found.append(differences.SubtractTime(float(samples.times.min())))
    if baseline is not None:
        step = differences.AddBaseline if expression.from_zero else differences.SubtractTime
        found.append(step(baseline))
    return found


@dataclass(frozen=True)
class CenterRows(Step):
    name: ClassVar[str] = "center-rows"
    scales_rows: ClassVar[bool] = True

    def transformed(self, values: Array, samples: Samples) -> Array:
        return center_rows(values)

    def describe(self, samples: Samples) -> str:
        return "Each gene was centred on its mean."


@dataclass(frozen=True)
class ZscoreRows(Step):
    name: ClassVar[str] = "zscore-rows"
    scales_rows: ClassVar[bool] = True

    def apply(self, rows: Rows, samples: Samples) -> Rows:
        scaled = replace(rows, values=zscore_rows(rows.values))
        return scaled.set_aside(row_moments(rows.values)[1] == 0, FLAT, erase=True)

    def describe(self, samples: Samples) -> str:
        return "Each gene was scaled to mean 0 and standard deviation 1, to compare shapes."


@dataclass(frozen=True)
class ScaleRows(Step):
    name: ClassVar[str] = "scale-rows"
    scales_rows: ClassVar[bool] = True

    def apply(self, rows: Rows, samples: Samples) -> Rows:
        scaled = replace(rows, values=scale_rows(rows.values))
        return scaled.set_aside(np.nansum(rows.values**2, axis=1) == 0, FLAT, erase=True)

    def describe(self, samples: Samples) -> str:
        return "Each gene was scaled to a root mean square of 1, which keeps the sign of a change."


SCALINGS = {step.name: step for step in (CenterRows(), ZscoreRows(), ScaleRows())}


def row_transforms(expression: Expression, has_reference: bool) -> tuple[str, ...]:
    """Return the transforms of the rows that were asked for, or those that suit the table."""
    if expression.row_transforms is not None:
        return expression.row_transforms
    if has_reference or expression.course.baseline is not None:
        return (ScaleRows.name,)
    was_logged = not any(map(expression.had, ("counts", "log", "ct")))
    if was_logged and _share_level_and_scale(expression.raw):
        return ()
    # Of two times, z-scoring would leave only up or down.
    return (ZscoreRows.name if expression.samples.n_groups > 2 else CenterRows.name,)


def _share_level_and_scale(values: Array) -> bool:
    """Whether z-scoring has little to even out, and would mostly add its own noise.

    That is so when the middle 80% of the rows' standard deviations lie within a factor of two,
    and the rows' means spread by less than half of a row's standard deviation.
    """
    mean, spread = row_moments(values)
    varying = spread > 0
    if not varying.any():
        return False
    low, middle, high = np.quantile(spread[varying], [0.1, 0.5, 0.9])
    return bool(high < 2 * low and mean[varying].std() < middle / 2)
