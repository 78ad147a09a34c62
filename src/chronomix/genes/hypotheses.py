"""The questions that can be asked of a gene, as linear models of the samples."""

import numpy as np

from chronomix.data.samples import Samples
from chronomix.genes.gene_tests import Hypothesis
from chronomix.numerics.arrays import indicators
from chronomix.numerics.transforms import Array

# Without replicates, the noise is what a smooth curve leaves. That takes this many samples.
MIN_TIMES = 8
MAX_WAVES = 24


def hypothesis(samples: Samples, question: str, from_zero: bool = False) -> Hypothesis | None:
    """Return the model for a question; None if the design has no measure of noise.

    question: "time", any change over time within a condition; "condition", any difference between
    conditions at one time; "interaction", such a difference that changes over time; or "any".
    from_zero: the values are changes already, so that "no change" is zero rather than any level.
    """
    if not samples.has_replicates and (samples.times is None or len(samples.times) < MIN_TIMES):
        return None
    n_samples = len(samples.names)
    # Arms that start from the same samples can't differ by a constant.
    constant = np.ones((n_samples, 1))
    levels = constant if samples.shared_start else indicators(samples.conditions)
    if samples.has_replicates:
        curves = indicators(samples.groups)
        common = constant if samples.times is None else indicators(samples.times)
    else:
        common, curves = _slow_waves(samples)
    nothing = constant[:, :0]
    null = {
        "any": [nothing if from_zero else constant],
        "time": [nothing if from_zero else levels],
        "condition": [common],
        "interaction": [common] if from_zero else [common, levels],
    }[question]
    return Hypothesis(np.hstack([*null, samples.covariates]), curves, samples.subjects)


def _slow_waves(samples: Samples) -> tuple[Array, Array]:
    """The slower half of a cosine basis in the order of time: for all conditions, and for each."""
    assert samples.times is not None
    rank = np.unique(samples.times, return_inverse=True)[1]
    waves = np.cos(np.pi * np.outer((rank + 0.5) / (rank.max() + 1), np.arange(MAX_WAVES + 1)))
    blocks = []
    for arm in samples.arms:
        own = (samples.conditions == arm) & ~samples.is_shared
        blocks.append(own[:, None] * waves[:, : own.sum() // 2 + 1])
    common = waves[:, : max(block.shape[1] for block in blocks)]
    return common, np.hstack([*blocks, samples.is_shared[:, None]])
