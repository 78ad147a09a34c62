"""The experiment's period, each gene's rhythm in each condition, and its changes between them."""

from dataclasses import dataclass
from numbers import Real

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from chronomix.data.expression import Expression, require_expression
from chronomix.data.pooling import PSEUDOTIME
from chronomix.data.references import references
from chronomix.data.samples import Samples
from chronomix.errors import InputError
from chronomix.genes.count_model import log_slope
from chronomix.genes.study import Study
from chronomix.numerics.arrays import Array, expanded
from chronomix.numerics.false_discoveries import q_values
from chronomix.numerics.transforms import row_moments
from chronomix.parallel.threads import one_thread
from chronomix.rhythms.gene_test import RhythmTest, Waves, learn_rhythm_test
from chronomix.rhythms.modelled import ModelledRows, WaveTests
from chronomix.rhythms.period_search import FoundPeriod, find_period
from chronomix.rhythms.series import LEAST_CYCLES, Series, series_by_arm

DAY = {None: 24.0, "s": 86_400.0, "min": 1440.0, "h": 24.0, "d": 1.0}
ANY_PERIOD = (0.0, np.inf)
# A condition whose own p-value is above this shows no rhythm.
ABSENT = 0.05


@one_thread()
def find_rhythms(
    expression: Expression,
    period: float | None = None,
    *,
    reference: str | None = None,
    formula: str | None = None,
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
    formula : str, optional
        As in `fit_genes`.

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
    study = Study.learn(expression, formula)
    tests = learn_rhythms(study, period, control=control)
    table = expression.gene_table({} if tests is None else tests.statistics(expression, study))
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
    # Those of formats 2 and 3 measured their own means and noise.
    is_modelled: bool = False

    def values(self, expression: Expression) -> Array:
        return expression.rows.log2 if self.on_log2 else expression.rows.values

    def describe(self, samples: Samples, is_mixed: bool) -> str:
        """is_mixed: whether the genes' model has random terms."""
        unit = f" {samples.time_unit}" if samples.time_unit else ""
        text = (
            f"Rhythms with a period of {self.period:.4g}{unit}"
            f"{', estimated from all the genes by maximum likelihood,' * bool(self.found)} were "
            "tested by a likelihood ratio against the table's own noise, drift, trends and pulses."
        )
        follows_time = not np.allclose(samples.curves.T @ samples.covariates, 0)
        if self.is_modelled and (is_mixed or follows_time):
            text += " They also had to pass an F test of a cosine and a sine in the gene's model."
        if sum(test is not None for test in self.tests) > 1:
            text += " The waves of two conditions were compared by Wald's test."
        return text if any(self.tests) else ""

    def statistics(self, expression: Expression, study: Study | None) -> dict[str, Array]:
        """Return the columns of gene_statistics.tsv, by name. study: needed if `is_modelled`."""
        samples = expression.samples
        if self.is_modelled:
            assert study is not None
            kept, genes = expression.testable, ModelledRows.of_genes(study)
            conditions, model = genes.series, genes.wave_tests(self.period)
        else:
            kept, model = expression.rows.kept, None
            conditions = series_by_arm(self.values(expression)[kept], samples)
        n_genes = int(kept.sum())
        columns: dict[str, np.ndarray] = {}
        p_values, waves = {}, {}
        for arm, test, series in zip(samples.arms, self.tests, conditions, strict=True):
            p, coef = np.full(n_genes, np.nan), np.full((n_genes, 2), np.nan)
            if test is not None:
                p = p_values[arm] = rhythm_p_values(test, series, model, arm)
                waves[arm] = test.waves(series)
                if self.on_log2 and not series.is_moderated:
                    waves[arm] = _of_counts(waves[arm], expression, kept, arm)
                coef = waves[arm].coef
            turn = np.arctan2(coef[:, 1], coef[:, 0]) / (2 * np.pi) % 1
            found = {"p_rhythm": p, "q_rhythm": q_values(p), "phase": turn * self.period}
            found["amplitude"] = np.hypot(*coef.T)
            columns |= {samples.column_name(name, arm): found[name] for name in found}
        if len(waves) > 1:
            arms = sorted(waves, key=lambda arm: arm != self.control)
            least = np.array([model.of_change(arm, arms[0]) for arm in arms[1:]]) if model else 0.0
            each = [waves[arm] for arm in arms], [p_values[arm] for arm in arms]
            p, other, kind = compare_waves(*each, least)
            q = q_values(p)
            named = [f"{what} in {arms[index]}" for what, index in zip(kind, other, strict=True)]
            columns |= {"p_rhythm_change": p, "q_rhythm_change": q}
            columns["rhythm_change"] = np.where(q < 0.05, np.array(named, dtype=object), np.nan)
        elif len(samples.arms) > 1:
            columns["q_rhythm_change"] = np.full(n_genes, np.nan)
        return {name: expanded(column, kept) for name, column in columns.items()}


def rhythm_p_values(test: RhythmTest, series: Series, model: WaveTests | None, arm: str) -> Array:
    """The greater of the p-values against other shapes, and against the subjects' own waves."""
    p = test.p_values(series)
    return p if model is None else np.maximum(p, model.of_rhythm(arm))


def _of_counts(waves: Waves, expression: Expression, kept: Array, arm: str) -> Waves:
    """Undo the damping of amplitudes that the logs of a few reads bring."""
    if expression.size_factors is None:
        return waves
    counts = (expression.raw[kept] / expression.size_factors)[:, expression.samples.in_arm(arm)]
    return waves.divided(log_slope(row_moments(counts)[0]))


def learn_rhythms(
    study: Study,
    period: float | None = None,
    within: tuple[float, float] | None = None,
    control: str | None = None,
) -> RhythmTests | None:
    """Return the tests at the given `period`, or at one that is found; None if there is none.

    within: the range to look in, if a search was asked for.
    """
    expression, samples = study.expression, study.expression.samples
    if period is None and expression.course.zeitgeber:
        period = DAY.get(samples.time_unit)
    # The gaps between named stages are not known. Along a pseudotime, successive waves of genes
    # can pass for a cycle, which it seldom is.
    may_search = samples.stages is None and (within is not None or samples.time_unit != PSEUDOTIME)
    if samples.times is None or not len(study.fitted) or (period is None and not may_search):
        return None
    # A step between batches passes for a wave, unless each batch has most of a cycle to itself.
    if samples.has_broken_courses and samples.shortest_stretch < LEAST_CYCLES * (period or np.inf):
        return None
    conditions, found = ModelledRows.of_genes(study).series, None
    if period is None:
        if (found := find_period(conditions, within or ANY_PERIOD)) is None:
            return None
        period = found.period
    tests = tuple(learn_rhythm_test(series, period) for series in conditions)
    return RhythmTests(float(period), found, tests, control, on_log2=True, is_modelled=True)


def compare_waves(
    waves: list[Waves], p_rhythm: list[Array], least: Array | float = 0.0
) -> tuple[Array, Array, Array]:
    """Compare each condition with the first. Return p-values, which differs most, and how.

    A change of rhythm needs a rhythm somewhere and a difference between the waves, so the p-value
    is the greater of those two tests', each corrected for its number of tries (Bonferroni).

    least: (conditions − 1, n), p-values of a further test that each difference must pass.
    """
    first, genes = waves[0], np.arange(len(p_rhythm[0]))
    each = np.maximum([_wald_test(first, other) for other in waves[1:]], least)
    other = 1 + np.nan_to_num(each, nan=2).argmin(axis=0)
    differs = each[other - 1, genes] * len(each)
    p = np.minimum(np.maximum(differs, np.fmin.reduce(p_rhythm) * len(waves)), 1)

    before = first.coef @ [1, 1j]
    after = np.array([wave.coef for wave in waves])[other, genes] @ [1, 1j]
    growth = np.abs(after) - np.abs(before)
    kind = np.select(
        [
            (np.array(p_rhythm)[other, genes] > ABSENT) & (growth < 0),
            (p_rhythm[0] > ABSENT) & (growth > 0),
            # The squared difference is the sum of a part in size and a part in phase.
            growth**2 < np.abs(after - before) ** 2 / 2,
            growth < 0,
        ],
        ["lost", "gained", "shifted", "damped"],
        "stronger",
    )
    return p, other, kind


def _wald_test(one: Waves, other: Waves) -> Array:
    p, known = np.full(len(one.df), np.nan), np.isfinite(one.df + other.df)
    difference = (one.coef - other.coef)[known]
    covariance = (one.covariance + other.covariance)[known]
    squares = np.einsum("ni,nij,nj->n", difference, np.linalg.pinv(covariance), difference)
    # Welch and Satterthwaite's degrees of freedom.
    parts = [np.trace(w.covariance[known], axis1=1, axis2=2) + 1e-100 for w in (one, other)]
    df = sum(parts) ** 2 / (parts[0] ** 2 / one.df[known] + parts[1] ** 2 / other.df[known])
    p[known] = fdtrc(2, df, squares / 2)
    return p
