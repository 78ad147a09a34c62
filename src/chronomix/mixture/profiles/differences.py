"""The steps that take out what the question is not about: batches, subjects, a control, a start."""

from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
from scipy.linalg import eigh, null_space

from chronomix.data.curves import smoothed, smoother
from chronomix.data.references import references
from chronomix.data.rows import Rows, Step
from chronomix.data.samples import Samples
from chronomix.errors import InputError, warn
from chronomix.messages import listing
from chronomix.numerics.arrays import Array, indicators
from chronomix.numerics.levels import levels_beside
from chronomix.numerics.regression import group_basis, group_means
from chronomix.numerics.transforms import center_rows, row_moments

GENES_PER_GROUP = 5


class LinearStep(Step):
    """Each column that it gives is a weighted sum of the columns before."""


@dataclass(frozen=True)
class RemoveCovariates(LinearStep):
    name: ClassVar[str] = "covariates"

    def transformed(self, values: Array, samples: Samples) -> Array:
        return samples.without_covariates(values)

    def describe(self, samples: Samples) -> str:
        return (
            f"Before clustering, the effect of {listing(samples.covariate_names)} on each gene was "
            "estimated among replicates, and subtracted."
        )


@dataclass(frozen=True)
class RemoveSubjects(LinearStep):
    name: ClassVar[str] = "subjects"

    def transformed(self, values: Array, samples: Samples) -> Array:
        return samples.without_subjects(values)

    def describe(self, samples: Samples) -> str:
        return "Each subject's own level of each gene was subtracted."


@dataclass(frozen=True)
class ShareStart(LinearStep):
    """Gives each condition a copy of the samples of the first time."""

    name: ClassVar[str] = "shared-start"

    def transformed(self, values: Array, samples: Samples) -> Array:
        return values[:, self._columns(samples)[0]]

    def samples_after(self, samples: Samples) -> Samples:
        columns, arms = self._columns(samples)
        copied = samples.take(columns)
        names = [
            f"{name} ({arm})" if shared and len(samples.arms) > 1 else name
            for name, arm, shared in zip(copied.names, arms, copied.is_shared, strict=True)
        ]
        return replace(copied, names=tuple(names), conditions=arms, shared_start=False)

    def sources(self, samples: Samples) -> np.ndarray:
        return self._columns(samples)[0]

    def _columns(self, samples: Samples) -> tuple[np.ndarray, np.ndarray]:
        """Return the sample that each new column copies, and its condition."""
        parts = [np.flatnonzero(samples.in_arm(arm)) for arm in samples.arms]
        return np.concatenate(parts), np.repeat(samples.arms, [len(part) for part in parts])

    def describe(self, samples: Samples) -> str:
        return "The samples of the first time were the start of every condition."


@dataclass(frozen=True)
class SubtractReference(LinearStep):
    """Between the reference's own times, its mean is interpolated linearly.

    condition: a condition, or a level of one factor.
    """

    name: ClassVar[str] = "reference"
    condition: str

    def check(self, samples: Samples) -> None:
        """Warn of the samples that the reference has no time for."""
        kept, controls = self.sources(samples), references(samples, self.condition).values()
        others = np.flatnonzero(~np.isin(samples.conditions, list(controls)))
        if not len(kept) or samples.take(kept).n_groups < 2:
            raise InputError(
                f"The other conditions meet {self.condition!r} at fewer than two times, so their "
                "differences from it have no profile. Leave out --reference, and see "
                "contrasts.tsv.gz for those differences."
            )
        if lost := [samples.names[column] for column in np.setdiff1d(others, kept)]:
            warn(
                f"{listing(lost)} have no {self.condition!r} to be set against at their times, and "
                "are left out of the clusters. Leave out --reference to cluster all the samples."
            )

    def transformed(self, values: Array, samples: Samples) -> Array:
        kept, times = self.sources(samples), _times(samples)
        pairs, found = references(samples, self.condition), values[:, kept]
        for control in set(pairs.values()):
            own = samples.conditions == control
            against = np.array([pairs[arm] == control for arm in samples.conditions[kept]])
            known, counts = np.unique(times[own], return_counts=True)
            means = group_means(values[:, own], times[own])
            if samples.pliancy is not None:
                means = smoothed(means, smoother(known, counts, samples.pliancy))
            shares = np.array(
                [np.interp(times[kept][against], known, u) for u in np.eye(len(known))]
            )
            expected = np.nan_to_num(means) @ shares
            found[:, against] -= np.where(np.isnan(means) @ (shares > 0), np.nan, expected)
        return found

    def sources(self, samples: Samples) -> np.ndarray:
        times, kept = _times(samples), np.zeros(len(samples.names), dtype=bool)
        for arm, control in references(samples, self.condition).items():
            own = times[samples.conditions == control]
            kept |= (samples.conditions == arm) & (times >= own.min()) & (times <= own.max())
        return np.flatnonzero(kept)

    def describe(self, samples: Samples) -> str:
        return f"The mean of {self.condition} at the same time was subtracted from each sample."


@dataclass(frozen=True)
class SubtractTime(LinearStep):
    """Turns the values into changes from each condition's mean at one of its times."""

    name: ClassVar[str] = "subtract-time"
    time: float

    def transformed(self, values: Array, samples: Samples) -> Array:
        then = samples.times == self.time
        means = group_means(np.where(then, values, np.nan), samples.conditions)
        condition = np.unique(samples.conditions, return_inverse=True)[1]
        return values - means[:, condition]

    def describe(self, samples: Samples) -> str:
        return f"Each gene's mean at time {self.time:g} was subtracted."


@dataclass(frozen=True)
class AddBaseline(LinearStep):
    """Gives each condition a column of zeros, at the time that its changes are from."""

    name: ClassVar[str] = "baseline"
    time: float

    def transformed(self, values: Array, samples: Samples) -> Array:
        zeros = np.where(np.isfinite(values).any(axis=1, keepdims=True), 0.0, np.nan)
        return np.hstack([*[zeros] * len(samples.arms), values])

    def sources(self, samples: Samples) -> np.ndarray:
        firsts = [np.argmax(samples.conditions == arm) for arm in samples.arms]
        return np.concatenate([firsts, np.arange(len(samples.names))])

    def samples_after(self, samples: Samples) -> Samples:
        arms = samples.arms
        added = [f"baseline ({arm})" for arm in arms] if len(arms) > 1 else ["baseline"]
        return replace(
            samples.take(self.sources(samples)),
            names=(*added, *samples.names),
            times=np.concatenate([np.full(len(arms), self.time), _times(samples)]),
        )

    def describe(self, samples: Samples) -> str:
        return f"The values were changes from time {self.time:g}, at which each gene is zero."


def _times(samples: Samples) -> Array:
    return np.zeros(len(samples.names)) if samples.times is None else samples.times


@dataclass(frozen=True, eq=False)
class RemoveSubjectGroups(Step):
    """Takes out the chance differences between the subjects of different times or conditions.

    Where new animals are used at each time, or other people in each arm, the mean of their own
    levels passes for an effect of that time or arm. One gene can't tell the two apart. The table
    can, since real changes have few shapes, which the comparisons within subjects show. So the best
    linear prediction of that mean is subtracted, under the covariance among the genes.

    predictor: (n_groups, n_groups), from a gene's means of replicates to its subjects' part.
    """

    name: ClassVar[str] = "subject-groups"
    predictor: Array

    @classmethod
    def learn(cls, values: Array, samples: Samples) -> Self | None:
        """None if the subjects link all times and conditions, or too little is measured."""
        assert samples.subjects is not None
        groups, subjects = indicators(samples.groups), indicators(samples.subjects)
        meets, block = groups.T @ subjects, samples.linked_groups
        n_blocks, n_subjects = block.max() + 1, subjects.shape[1]
        spread = row_moments(values)[1]
        whole = np.isfinite(values).all(axis=1) & (spread > 0)
        if not 1 < n_blocks < n_subjects or whole.sum() < GENES_PER_GROUP * len(block):
            return None
        values = values[whole] / spread[whole, None]
        subject, courses = subjects.argmax(axis=1), group_basis(samples.groups)
        effects = levels_beside(values, courses, courses[:, :0], subject)[1]
        values = values - effects[:, subject]
        squares = np.sum((values - values @ courses @ courses.T) ** 2) / len(values)
        df = len(groups) - n_subjects - len(block) + n_blocks
        if not (df and squares > 1e-12):
            return None
        within = squares / df
        between = np.sum(effects**2) / len(values) / (n_subjects - n_blocks)
        between = max(between - within * np.mean(1 / subjects.sum(axis=0)), 0)

        blocks = indicators(block)
        of_subjects = between * (blocks / np.sum(blocks.T @ meets > 0, axis=1)) @ blocks.T
        contrasts = null_space(np.ones((1, len(block))))
        noise = contrasts.T @ (of_subjects + np.diag(within / groups.sum(axis=0))) @ contrasts
        means = group_means(values, samples.groups) @ contrasts
        ratios, axes = eigh(means.T @ means / len(means), noise)
        # In no direction do the genes vary less than their noise does.
        precision = contrasts @ (axes / np.maximum(ratios, 1)) @ (contrasts @ axes).T
        return cls(precision @ of_subjects)

    def apply(self, rows: Rows, samples: Samples) -> Rows:
        means = np.nan_to_num(center_rows(group_means(rows.values, samples.groups)))
        return replace(rows, values=rows.values - (means @ self.predictor)[:, samples.groups])

    def describe(self, samples: Samples) -> str:
        return (
            "Where times or conditions had different subjects, the best linear prediction of those "
            "subjects' mean level was subtracted too."
        )
