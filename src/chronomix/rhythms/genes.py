"""The experiment's period, and each gene's rhythm in each condition."""

from dataclasses import dataclass
from numbers import Real

import numpy as np
import pandas as pd

from chronomix.data.expression import Expression, require_expression
from chronomix.data.pooling import PSEUDOTIME
from chronomix.data.references import references
from chronomix.data.samples import Samples
from chronomix.errors import InputError
from chronomix.genes.count_model import log_slope
from chronomix.numerics.arrays import Array, expanded, indicators
from chronomix.numerics.false_discoveries import q_values
from chronomix.numerics.regression import residual_variation
from chronomix.numerics.transforms import row_moments
from chronomix.parallel.threads import one_thread
from chronomix.rhythms.comparison import compare_waves
from chronomix.rhythms.gene_test import RhythmTest, learn_rhythm_test
from chronomix.rhythms.period_search import FoundPeriod, find_period
from chronomix.rhythms.series import Series

DAY = {None: 24.0, "s": 86_400.0, "min": 1440.0, "h": 24.0, "d": 1.0}
ANY_PERIOD = (0.0, np.inf)


@one_thread()
def find_rhythms(
    expression: Expression, period: float | None = None, *, reference: str | None = None
) -> pd.DataFrame:
    """Test every gene for a rhythm in each condition, and for a change of it between them.

    Parameters
    ----------
    expression : Expression
        From `normalize`.
    period : float, optional
        In the unit of the times. By default it is a day where they are named ZT or CT, and is
        otherwise looked for.
    reference : str, optional
        The condition that changes of rhythm are from. By default, the first.

    Returns
    -------
    DataFrame
        A row for each input row: `gene`, and the rhythm columns of gene_statistics.tsv.
        `attrs["period"]` holds the period. If none is found, it is None, and there is only `gene`.

    Examples
    --------
    >>> import numpy as np
    >>> import chronomix
    >>> hours = np.arange(0, 48, 3)
    >>> logs = np.random.default_rng(0).normal(8, 0.2, (200, 16))
    >>> logs[:50] += np.cos(2 * np.pi * (hours - 6) / 24)
    >>> rhythms = chronomix.find_rhythms(chronomix.normalize(logs, times=hours), period=24)
    >>> round(rhythms["phase"][:50].median())
    6
    """
    require_expression(expression)
    if period is not None and not (isinstance(period, Real) and 0 < period < np.inf):
        raise InputError(f"--period can't be {period!r}. Give one number, in the unit of time.")
    if period is not None and expression.samples.times is None:
        raise InputError("A rhythm needs the samples' times. Give --samples or --times.")
    control = next(iter(references(expression.samples, reference).values()), None)
    tests = learn_rhythms(expression, period, control=control)
    table = expression.gene_table({} if tests is None else tests.statistics(expression))
    table.attrs["period"] = tests and tests.period
    return table


@dataclass(frozen=True, eq=False)
class RhythmTests:
    """found: the search's result, unless the period was given. tests: one for each condition.

    control: the condition that changes are from, if not the first.
    """

    period: float
    found: FoundPeriod | None
    tests: tuple[RhythmTest | None, ...]
    control: str | None = None
    # Models of format 2 tested counts on the stabilised scale.
    on_log2: bool = False

    def values(self, expression: Expression) -> Array:
        return expression.rows.log2 if self.on_log2 else expression.rows.values

    def describe(self) -> str:
        return (
            f"Rhythms with a period of {self.period:.4g} were tested by a likelihood "
            "ratio against the table's own noise, drift, trends, pulses and shared responses."
        )

    def statistics(self, expression: Expression) -> dict[str, Array]:
        """Return the columns of gene_statistics.tsv, by name."""
        kept, samples = expression.rows.kept, expression.samples
        values = self.values(expression)[kept]
        columns: dict[str, np.ndarray] = {}
        p_values, waves = {}, {}
        each = zip(samples.arms, self.tests, series_by_arm(values, samples), strict=True)
        for arm, test, series in each:
            p, coef = np.full(len(values), np.nan), np.full((len(values), 2), np.nan)
            if test is not None:
                p = p_values[arm] = test.p_values(series)
                waves[arm] = test.waves(series)
                if self.on_log2 and expression.size_factors is not None:
                    # The logs of a few reads understate a rhythm.
                    counts = (expression.raw[kept] / expression.size_factors)[
                        :, samples.in_arm(arm)
                    ]
                    waves[arm] = waves[arm].divided(log_slope(row_moments(counts)[0]))
                coef = waves[arm].coef
            turn = np.arctan2(coef[:, 1], coef[:, 0]) / (2 * np.pi) % 1
            found = {"p_rhythm": p, "q_rhythm": q_values(p), "phase": turn * self.period}
            found["amplitude"] = np.hypot(*coef.T)
            columns |= {samples.column_name(name, arm): found[name] for name in found}
        if len(waves) > 1:
            arms = sorted(waves, key=lambda arm: arm != self.control)
            p, other, kind = compare_waves([waves[a] for a in arms], [p_values[a] for a in arms])
            q = q_values(p)
            named = [f"{what} in {arms[index]}" for what, index in zip(kind, other, strict=True)]
            columns |= {"p_rhythm_change": p, "q_rhythm_change": q}
            columns["rhythm_change"] = np.where(q < 0.05, np.array(named, dtype=object), np.nan)
        elif len(samples.arms) > 1:
            columns["q_rhythm_change"] = np.full(len(values), np.nan)
        return {name: expanded(column, kept) for name, column in columns.items()}


def learn_rhythms(
    expression: Expression,
    period: float | None = None,
    within: tuple[float, float] | None = None,
    control: str | None = None,
) -> RhythmTests | None:
    """Return the tests at the given `period`, or at one that is found; None if there is none.

    within: the range to look in, if a search was asked for.
    """
    samples, values = expression.samples, expression.rows.log2[expression.rows.kept]
    if period is None and expression.course.zeitgeber:
        period = DAY.get(samples.time_unit)
    # The gaps between named stages are not known. Along a pseudotime, successive waves of genes
    # can pass for a cycle, which it seldom is.
    may_search = samples.stages is None and (within is not None or samples.time_unit != PSEUDOTIME)
    if samples.times is None or not len(values) or (period is None and not may_search):
        return None
    conditions, found = series_by_arm(values, samples), None
    if period is None:
        if (found := find_period(conditions, within or ANY_PERIOD)) is None:
            return None
        period = found.period
    tests = tuple(learn_rhythm_test(series, period) for series in conditions)
    return RhythmTests(float(period), found, tests, control, on_log2=True)


def series_by_arm(values: Array, samples: Samples) -> list[Series]:
    """Return each condition's series, without the effects of covariates and subjects."""
    assert samples.times is not None
    subtracted, subjects = samples.covariates, samples.subjects
    # Subjects that were each sampled at one time are that time's replicates.
    if subjects is not None and len({*zip(subjects, samples.times, strict=True)}) > len(
        {*subjects}
    ):
        values = samples.without_subjects(values)
        subtracted = np.hstack([subtracted, indicators(subjects)])
    else:
        values = samples.without_covariates(values)
    df = residual_variation(np.zeros((1, len(subtracted))), samples.groups, subtracted)[1][0]
    share = df / max(len(subtracted) - samples.n_groups, 1)
    arms = [samples.in_arm(arm) for arm in samples.arms]
    return [Series.of(values[:, own], samples.times[own], share) for own in arms]
