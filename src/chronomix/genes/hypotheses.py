"""The questions that can be asked of a gene, as linear models of the samples."""

from dataclasses import dataclass

import numpy as np

from chronomix.data.curves import positions, smooth_covariance
from chronomix.data.references import references
from chronomix.data.samples import Samples
from chronomix.numerics.arrays import Array, indicators

# What the genes do that pass each test.
QUESTIONS = {
    "time": "change over time",
    "condition": "differ between the conditions",
    "interaction": "differ in shape between the conditions",
}
# Before the name of a level: whether any condition differs from its own reference.
AGAINST = "against "
# Without replicates, the noise is what a smooth curve leaves. That takes this many samples.
MIN_TIMES = 8
# Before the other genes are heard, a course is expected to be smooth over this share of the
# experiment, but for a part that is each time's own.
SMOOTH_OVER, RAGGED = 0.5, 0.05


@dataclass(frozen=True, eq=False)
class Hypothesis:
    """That the columns `extra` (p, k) add nothing to `null` (p, k0).

    expected: (p, p), the covariance of the changes to look for. subjects: (p,) or None.
    """

    null: Array
    extra: Array
    expected: Array
    subjects: Array | None = None

    @property
    def null_with_subjects(self) -> Array:
        if self.subjects is None:
            return self.null
        return np.hstack([indicators(self.subjects), self.null])


def can_measure_noise(samples: Samples) -> bool:
    return samples.has_replicates or (samples.times is not None and len(samples.times) >= MIN_TIMES)


def questions(samples: Samples) -> list[str]:
    return list(QUESTIONS) if len(samples.arms) > 1 else ["time"]


def hypothesis(samples: Samples, question: str, from_zero: bool = False) -> Hypothesis:
    """Return the two models that a question compares.

    question: "time", any change over time within a condition; "condition", any difference between
    conditions at one time; "interaction", such a difference that changes over time; or "any".
    from_zero: the values are changes already, so that "no change" is zero rather than any level.
    """
    null = null_columns(samples, samples.common_curves, question, from_zero)
    return Hypothesis(null, samples.curves, expected_changes(samples), samples.subjects)


def null_columns(samples: Samples, common: Array, question: str, from_zero: bool) -> Array:
    """common: the courses that are the same in all conditions."""
    constant = np.ones((len(samples.names), 1))
    # Arms that start from the same samples can't differ by a constant.
    levels = constant if samples.shared_start else indicators(samples.conditions)
    if question.startswith(AGAINST):
        pairs = references(samples, question.removeprefix(AGAINST))
        families = indicators(np.array([pairs.get(arm, arm) for arm in samples.conditions]))
        own = (family[:, None] * common for family in families.T)
        return np.hstack([*own, samples.covariates])
    null = {
        "any": [] if from_zero else [constant],
        "time": [] if from_zero else [levels],
        "condition": [common],
        "interaction": [common] if from_zero else [common, levels],
    }[question]
    return np.hstack([*null, samples.covariates])


def expected_changes(samples: Samples) -> Array:
    """(p, p): a smooth course that the conditions share, and another of each one's own."""
    same_arm = samples.conditions[:, None] == samples.conditions
    if samples.times is None:
        return same_arm.astype(float)
    places = positions(samples.times)
    course = smooth_covariance((places - places.min()) / (np.ptp(places) or 1), SMOOTH_OVER)
    course += RAGGED * (samples.times[:, None] == samples.times)
    own = course
    if samples.is_shared.any():
        start = course[samples.is_shared.argmax()]
        own = course - start - start[:, None] + start.max()
    return course + own * same_arm
