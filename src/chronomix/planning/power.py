"""One test of a pilot, and what it could find with any number of replicates.

Shapes: n genes that can be tested, p samples, d directions that are tested.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.interpolate import make_interp_spline

from chronomix.genes.count_model import deviances, fitted_means
from chronomix.genes.effects import null_basis
from chronomix.genes.gene_tests import Effects, Gapped
from chronomix.genes.hypotheses import hypothesis
from chronomix.genes.model.responses import Counts
from chronomix.genes.study import LearntTest, Study
from chronomix.numerics.arrays import Array, dots
from chronomix.numerics.false_discoveries import FALSE_DISCOVERY_RATE, q_values
from chronomix.planning.forecast import FLaw, Forecast

POWER = 0.8
N_LEVELS, GENES_PER_LEVEL = 9, 25
# Rows came centred if the levels of most lie within this many log2 units.
LEAST_SPAN = 0.5
# The log2 changes that are tried, up to a thousandfold.
CHANGES = np.geomspace(0.005, 10, 70)
# What counts show of them is worked out at so many levels.
COUNT_LEVELS = 20


@dataclass(frozen=True, eq=False)
class PilotTest:
    """p: (n,), NaN for a gene that has no test. scales: (n,), of each statistic against `law`."""

    study: Study
    question: str
    learnt: LearntTest
    p: Array
    law: FLaw
    scales: Array

    @classmethod
    def of(cls, study: Study, question: str) -> Self | None:
        """None if the study can't test the question."""
        asked = hypothesis(study.design, question, study.expression.from_zero)
        if not (len(asked.rows) and study.can_test):
            return None
        learnt, effects = study.learnt_test(question, asked)
        p = learnt.test.p_values(effects, study.fitted.noise)
        if not np.isfinite(p).any():
            return None
        _, weights, df = learnt.test.statistics(effects, study.fitted.noise)
        # The F law with the same two moments as the weighted sum (Satterthwaite 1946).
        scales = dots(weights, weights) / weights.sum(axis=1)
        law = FLaw(float(np.nanmedian(weights.sum(axis=1) / scales)), float(np.nanmedian(df)))
        return cls(study, question, learnt, p, law, scales)

    @property
    def is_tested(self) -> Array:
        return np.isfinite(self.p)

    @cached_property
    def is_called(self) -> Array:
        return q_values(self.p) < FALSE_DISCOVERY_RATE

    @cached_property
    def by_level(self) -> list[Array]:
        """The tested genes in groups, from the weakest to the strongest.

        Ratios have no level, nor have rows that came centred. They are one group.
        """
        levels = self.study.fitted.response.level
        order = np.argsort(levels, kind="stable")
        order = order[self.is_tested[order]]
        is_centred = np.ptp(np.quantile(levels[order], [0.1, 0.9])) < LEAST_SPAN
        most = 1 if self.study.expression.from_zero or is_centred else N_LEVELS
        return np.array_split(order, np.clip(len(order) // GENES_PER_LEVEL, 1, most))

    def forecast(self, rng: np.random.Generator) -> Forecast:
        return Forecast.learn(self.p[self.is_tested], self.law, self.study.fitted.coherence, rng)

    def cut_off(self, n_calls: float) -> float:
        """The p-value that a gene needs in a study with so many calls."""
        return FALSE_DISCOVERY_RATE * max(n_calls, 1) / self.is_tested.sum()

    def detectable_fold(self, genes: Array, law: FLaw, gain: float, n_calls: float) -> float:
        """Return the change that would be found in `POWER` of these genes, up or down; or infinity.

        law, gain, n_calls: of the study in mind, with its replicates as a multiple of the pilot's.
        """
        sizes = self._as_seen(genes) ** 2 * self._noncentralities[genes] * gain
        powers = law.power(np.array([self.cut_off(n_calls)]), sizes).mean(axis=(0, 1, 3))
        return float(2 ** np.interp(POWER, np.maximum.accumulate(powers), CHANGES, right=np.inf))

    def _as_seen(self, genes: Array) -> Array:
        """(2, changes, genes): each rise and fall, as so many times a small change."""
        response = self.study.fitted.response
        if not isinstance(response, Counts):
            return CHANGES[None, :, None]
        levels, seen = self._seen_in_counts
        return make_interp_spline(levels, seen, k=1, axis=2)(response.level[genes])

    @cached_property
    def _seen_in_counts(self) -> tuple[Array, Array]:
        """Return some levels, and `_as_seen` at each.

        Few reads hide a large change: where they are 0 before it, the null model fits nearly as
        well. That is measured by the deviance which it leaves in counts that have no noise.
        """
        fitted = self.study.fitted.smooth
        response = fitted.response
        assert isinstance(response, Counts)
        levels = np.linspace(response.level.min() - 0.1, response.level.max(), COUNT_LEVELS)
        courses = 2 ** (np.multiply.outer([CHANGES, -CHANGES], self._step))
        courses /= courses.mean(axis=-1, keepdims=True)
        counts = courses[:, :, None] * 2 ** levels[:, None] * response.sizes
        alpha = np.tile(response.dispersion.at(levels), (2 * len(CHANGES), 1))
        rows = counts.reshape(len(alpha), -1)
        means = fitted_means(rows, response.sizes, null_basis(fitted, self.learnt.asked), alpha)
        roots = np.sqrt(deviances(rows, means, alpha).sum(axis=1)).reshape(counts.shape[:-1])
        return levels, CHANGES[0] * roots / np.maximum(roots[:, :1], 1e-12)

    @cached_property
    def _noncentralities(self) -> Array:
        """(n,): what a `_step` of one log2 unit would give each gene's test."""
        fitted, learnt = self.study.fitted.smooth, self.learnt
        step = learnt.asked.rows @ fitted.design.basis.T @ self._step
        if not np.abs(step).max() > 1e-9:
            return np.zeros(len(fitted))
        values = step / np.sqrt(self._variances((step @ learnt.asked.rows)[None]))[:, None]
        if learnt.misfit is not None and learnt.misfit.axes is not None:
            values = values @ learnt.misfit.axes
        no_gaps = Gapped(np.zeros(0, dtype=int), values[:0], np.zeros((0, len(step), len(step))))

        def statistic(size: float) -> Array:
            effects = Effects(size * values, np.ones(values.shape, bool), 0 * values, no_gaps)
            return learnt.test.statistics(effects, fitted.noise).value

        # The statistic is a quadratic, and what the noise that genes share adds to it cancels here.
        return ((statistic(1) + statistic(-1)) / 2 - statistic(0)) / self.scales

    def _variances(self, row: Array) -> Array:
        """(n,): of a sum of coefficients (1, k) in each gene, against a typical gene's.

        They are in log2 units, at the gene's mean level, and for a noise variance of 1.
        """
        fitted = self.study.fitted.smooth
        response, n_arms = fitted.response, fitted.design.covariance.n_arms
        components = fitted.design.blocks.variances(fitted.typical.sample_weights(row))[0]
        weights = fitted.weights.copy()
        if isinstance(response, Counts):
            weights[:, :n_arms] *= response.log_noise(response.level[:, None])
        seen = np.maximum(np.isfinite(response.values).mean(axis=1), 1e-3)
        relative = weights @ components / (fitted.typical.weights[0] @ components)
        return relative * fitted.checked(row)[0][:, 0] * response.unit**2 / seen

    @cached_property
    def _step(self) -> Array:
        """(p,): the change that is looked for, with a height of 1.

        For time it comes half-way through the times, and lasts. For the interaction it does so in
        the last condition alone. For the condition it sets that one apart throughout.
        """
        samples = self.study.design.samples
        arm = [arm for arm in samples.arms if arm not in samples.untimed][-1]
        in_arm = (samples.conditions == arm) & ~samples.is_shared
        if self.question == "condition" or samples.times is None:
            return in_arm * 1.0
        is_late = samples.times > np.median(np.unique(samples.times[samples.in_arm(arm)]))
        return (is_late & (in_arm | (self.question == "time"))) * 1.0
