"""The experiment's period, and each gene's rhythm in each condition."""

from dataclasses import dataclass

import numpy as np

from chronomix.numerics.false_discoveries import q_values
from chronomix.numerics.regression import residual_variation
from chronomix.numerics.arrays import indicators
from chronomix.data.rows import Rows
from chronomix.data.samples import Samples
from chronomix.preprocessing.steps import RemoveSubjects
from chronomix.preprocessing.transforms import Array
from chronomix.rhythms.comparison import compare_waves
from chronomix.rhythms.gene_test import RhythmTest, learn_rhythm_test
from chronomix.rhythms.period_search import FoundPeriod, find_period
from chronomix.rhythms.series import Series

DAY = {None: 24.0, "s": 86_400.0, "min": 1440.0, "h": 24.0, "d": 1.0}


@dataclass(frozen=True, eq=False)
class RhythmTests:
    """found: the search's result, unless the period was given. tests: one for each condition."""

    period: float
    found: FoundPeriod | None
    tests: tuple[RhythmTest | None, ...]

    def statistics(self, values: Array, samples: Samples, control: str | None) -> dict[str, Array]:
        """Return the columns of gene_statistics.tsv. Changes are from `control`, or the first."""
        columns: dict[str, np.ndarray] = {}
        p_values, waves = {}, {}
        each = zip(samples.arms, self.tests, series_by_arm(values, samples), strict=True)
        for arm, test, series in each:
            p, coef = np.full(len(values), np.nan), np.full((len(values), 2), np.nan)
            if test is not None:
                p = p_values[arm] = test.p_values(series)
                waves[arm] = test.waves(series)
                coef = waves[arm].coef
            turn = np.arctan2(coef[:, 1], coef[:, 0]) / (2 * np.pi) % 1
            found = {"p_rhythm": p, "q_rhythm": q_values(p), "phase": turn * self.period}
            found["amplitude"] = np.hypot(*coef.T)
            columns |= {samples.column_name(name, arm): found[name] for name in found}
        if len(waves) > 1:
            arms = sorted(waves, key=lambda arm: arm != control)
            p, other, kind = compare_waves([waves[a] for a in arms], [p_values[a] for a in arms])
            q = q_values(p)
            named = [f"{what} in {arms[index]}" for what, index in zip(kind, other, strict=True)]
            columns |= {"p_rhythm_change": p, "q_rhythm_change": q}
            columns["rhythm_change"] = np.where(q < 0.05, np.array(named, dtype=object), np.nan)
        elif len(samples.arms) > 1:
            columns["q_rhythm_change"] = np.full(len(values), np.nan)
        return columns


def learn_rhythm_tests(
    values: Array, samples: Samples, period: float | None, within: tuple[float, float]
) -> RhythmTests | None:
    """With no `period`, one is looked for `within` a range. None if there is none."""
    # The gaps between named stages are not known.
    if samples.times is None or (period is None and samples.stages is not None):
        return None
    conditions, found = series_by_arm(values, samples), None
    if period is None:
        if (found := find_period(conditions, within)) is None:
            return None
        period = found.period
    return RhythmTests(period, found, tuple(learn_rhythm_test(s, period) for s in conditions))


def series_by_arm(values: Array, samples: Samples) -> list[Series]:
    """values: with the covariates' effects subtracted."""
    assert samples.times is not None
    subtracted, subjects = samples.covariates, samples.subjects
    # Subjects that were each sampled at one time are that time's replicates.
    if subjects is not None and len({*zip(subjects, samples.times, strict=True)}) > len(
        {*subjects}
    ):
        values = RemoveSubjects().apply(Rows.of(values), samples).values
        subtracted = np.hstack([subtracted, indicators(subjects)])
    df = residual_variation(np.zeros((1, len(subtracted))), samples.cells, subtracted)[1][0]
    share = df / max(len(subtracted) - samples.n_cells, 1)
    arms = [samples.in_arm(arm) for arm in samples.arms]
    return [Series.of(values[:, own], samples.times[own], share) for own in arms]
