"""The step that takes out the luck of which subjects were drawn for each time or condition.

Where new animals are used at each time, or other people in each arm, the mean of their own levels
passes for an effect of that time or arm. One gene can't tell the two apart. The table can, since
real changes have few shapes, which the comparisons within subjects give away. So the best linear
prediction of that mean is subtracted, under the covariance that the genes show.
"""

from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
from scipy.linalg import eigh, null_space

from chronomix.data.rows import Rows, Step
from chronomix.data.samples import Samples
from chronomix.numerics.arrays import Array, indicators
from chronomix.numerics.levels import levels_beside
from chronomix.numerics.regression import group_basis, group_means
from chronomix.numerics.transforms import center_rows, row_moments

GENES_PER_GROUP = 5


@dataclass(frozen=True, eq=False)
class RemoveSubjectGroups(Step):
    """predictor: (n_groups, n_groups), from a gene's means of replicates to its subjects' part."""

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
        luck = between * (blocks / np.sum(blocks.T @ meets > 0, axis=1)) @ blocks.T
        contrasts = null_space(np.ones((1, len(block))))
        noise = contrasts.T @ (luck + np.diag(within / groups.sum(axis=0))) @ contrasts
        means = group_means(values, samples.groups) @ contrasts
        ratios, axes = eigh(means.T @ means / len(means), noise)
        # In no direction do the genes vary less than their noise does.
        precision = contrasts @ (axes / np.maximum(ratios, 1)) @ (contrasts @ axes).T
        return cls(precision @ luck)

    def apply(self, rows: Rows, samples: Samples) -> Rows:
        means = np.nan_to_num(center_rows(group_means(rows.values, samples.groups)))
        return replace(rows, values=rows.values - (means @ self.predictor)[:, samples.groups])

    def describe(self, samples: Samples) -> str:
        return (
            "Where times or conditions had different subjects, the best linear prediction of those "
            "subjects' mean level was subtracted too."
        )
