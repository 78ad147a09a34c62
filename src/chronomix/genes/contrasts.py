"""Each gene's fold change between two times, or two conditions at one time, with its test."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import stdtr

from chronomix.data.expression import Expression, require_expression
from chronomix.genes.comparisons import Comparisons, Contrast, comparisons
from chronomix.genes.contrast_fit import ContrastFit, fit_contrasts
from chronomix.genes.contrast_noise import Noise, contrast_noise
from chronomix.genes.gene_model import GeneModel
from chronomix.genes.shrinkage import shrunk
from chronomix.messages import for_caller
from chronomix.numerics.arrays import Array
from chronomix.numerics.false_discoveries import FALSE_DISCOVERY_RATE, q_values
from chronomix.parallel.threads import one_thread

ESTIMATES = ("log2_fold_change", "standard_error", "p_value", "q_value", "shrunk_log2_fold_change")
# One value is far more often wild than a mean is, so its test has tails as heavy as this.
LONE_DF = 6
CONTRAST_METHOD = (
    "Fold changes between times and between conditions came from each gene's linear model, with "
    "moderated t tests where the noise could be measured, and q-values within each contrast."
)


@one_thread()
def estimate_contrasts(expression: Expression, reference: str | None = None) -> pd.DataFrame:
    """Compare each time with the first, and each condition with the reference at each time.

    Parameters
    ----------
    expression : Expression
        From `normalize`.
    reference : str, optional
        A condition; or a level of one factor, such as "mock", which sets each genotype against its
        own mock. By default the one that is named like a control, or else the first.

    Returns
    -------
    DataFrame
        The table of contrasts.tsv.gz: for each contrast in turn, a row for each input row. The fold
        change ± 1.96 standard errors is a 95% interval, and q-values are within a contrast.
        `attrs["notes"]` says what was chosen.

    Examples
    --------
    >>> import numpy as np
    >>> import chronomix
    >>> counts = np.random.default_rng(0).poisson(400, (600, 9))
    >>> counts[:20, 6:] *= 4
    >>> expression = chronomix.normalize(counts, times=[0, 0, 0, 2, 2, 2, 6, 6, 6])
    >>> at_6 = chronomix.estimate_contrasts(expression).query("time == 6 and q_value < 0.001")
    >>> len(at_6), round(at_6["log2_fold_change"].mean())
    (20, 2)
    """
    require_expression(expression)
    table, notes = contrast_table(GeneModel.learn(expression), reference)
    table.attrs["notes"] = [for_caller(note) for note in notes.values()]
    return table


def contrast_table(model: GeneModel, reference: str | None) -> tuple[pd.DataFrame, dict[str, str]]:
    """Return contrasts.tsv.gz, and any notes on the "reference" and the "times" chosen."""
    expression = model.expression
    plan, note = comparisons(expression, reference)
    n_genes, contrasts = len(expression.genes), plan.contrasts
    found = np.full((len(ESTIMATES), len(contrasts), n_genes), np.nan)
    if contrasts and len(model.log2):
        fit = fit_contrasts(model, plan)
        tested = _tested(fit, contrast_noise(model, fit), _rests_on_one(model, plan))
        change, error, p = _with_absent(model, plan, *tested)
        q = [q_values(each) for each in p.T]
        likely = [shrunk(*each) for each in zip(change.T, error.T, strict=True)]
        found[:, :, expression.testable] = change.T, error.T, p.T, q, likely
    columns = {"gene": np.tile(expression.genes.to_numpy(), len(contrasts))}
    for name in Contrast._fields:
        entries = [getattr(each, name) for each in contrasts]
        columns[name] = np.repeat(np.array(entries, float if "time" in name else object), n_genes)
    estimates = dict(zip(ESTIMATES, found.reshape(len(ESTIMATES), -1), strict=True))
    table = expression.samples.with_stages(pd.DataFrame(columns | estimates, copy=False))
    notes = {"reference": note, "times": plan.note()}
    return table, {topic: text for topic, text in notes.items() if text}


def _tested(fit: ContrastFit, noise: Noise, is_lone: Array) -> tuple[Array, Array, Array]:
    """Return (n, contrasts) changes, standard errors and p-values."""
    variance, df = noise.of_changes(fit)
    # The standard deviation of Student's t, so that ± 1.96 of it holds 95% at any df.
    error = np.sqrt(variance * df / np.maximum(df - 2, 0.5))
    statistic = fit.statistic * np.sqrt(fit.variance / variance)
    p, plain = np.empty(df.shape), np.ones(df.shape, dtype=bool)
    if noise.shared is not None:
        adjusted, freedom = noise.shared.adjusted(fit, statistic, df)
        p = 2 * stdtr(freedom, -np.abs(adjusted))
        # The other genes never make a call of what a gene's own values leave in doubt.
        plain = is_lone | (p < 0.05)
        plain[plain] = is_lone[plain] | (stdtr(df[plain], -np.abs(statistic[plain])) > 0.025)
    df = np.where(is_lone, np.minimum(df, LONE_DF), df)
    p[plain] = 2 * stdtr(df[plain], -np.abs(statistic[plain]))
    return fit.change, error, p


def _rests_on_one(model: GeneModel, plan: Comparisons) -> Array:
    """(n, contrasts): whether either side is a single value, in a study with replicates."""
    seen, found = np.isfinite(model.log2), np.zeros((len(model.log2), len(plan.contrasts)), bool)
    for column, each in enumerate(() if plan.samples.order is not None else plan.contrasts):
        for side in (plan.members(*each[:2]), plan.members(*each[2:])):
            found[:, column] |= seen[:, side].sum(axis=1) == 1
    return found


def _with_absent(
    model: GeneModel, plan: Comparisons, change: Array, error: Array, p: Array
) -> tuple[Array, Array, Array]:
    """Fill in the contrasts of which one side is absent because it is low."""
    dropout, samples = model.expression.dropout, plan.samples
    if dropout is None or plan.is_of_curves:
        return change, error, p
    filled, variances = dropout.estimates(model.log2, samples)
    for column, contrast in enumerate(plan.contrasts):
        one, other = plan.members(*contrast[:2]), plan.members(*contrast[2:])
        for sign, low, high in ((-1, one, other), (1, other, one)):
            is_absent = (variances[:, low] > 0).all(axis=1) & low.any()
            genes = np.flatnonzero(is_absent & np.isfinite(model.log2[:, high]).any(axis=1))
            if len(genes):
                level = np.nanmean(model.log2[genes][:, high], axis=1)
                change[genes, column] = sign * (level - filled[genes][:, low].mean(axis=1))
                error[genes, column] = np.sqrt(variances[genes][:, low].mean(axis=1))
                p[genes, column] = dropout.chance_of_absence(model.log2[genes], level, low, samples)
    return change, error, p


@dataclass(frozen=True, eq=False)
class ContrastTable:
    """contrasts.tsv.gz as arrays. change, p, q: (len(contrasts), n_genes)."""

    contrasts: list[Contrast]
    change: Array
    p: Array
    q: Array

    @classmethod
    def of(cls, table: pd.DataFrame, n_genes: int) -> "ContrastTable":
        rows = table[list(Contrast._fields)].iloc[::n_genes].itertuples(index=False)
        arrays = (
            table[name].to_numpy(dtype=float) for name in ("log2_fold_change", "p_value", "q_value")
        )
        return cls(
            [Contrast(*row) for row in rows], *(each.reshape(-1, n_genes) for each in arrays)
        )

    @cached_property
    def calls(self) -> Array:
        """1 where a gene is up at q < 0.05, −1 where it is down, and else 0."""
        return np.where(self.q < FALSE_DISCOVERY_RATE, np.sign(self.change), 0).astype(np.int8)

    @cached_property
    def families(self) -> dict[tuple[str, str], list[int]]:
        """The contrasts of each condition against another, or against itself, in order of time."""
        found: dict[tuple[str, str], list[int]] = {}
        for index, each in enumerate(self.contrasts):
            found.setdefault((each.condition, each.versus_condition), []).append(index)
        return found

    @cached_property
    def counts(self) -> Array:
        """(len(contrasts), 2): how many genes are up, and how many down."""
        return np.column_stack([np.sum(self.calls == sign, axis=1) for sign in (1, -1)])

    @property
    def is_tested(self) -> bool:
        return bool(np.isfinite(self.q).any())

    def foremost(self, among: Iterable[int] | None = None) -> list[int]:
        """Those between conditions, if there are any; or else those over time."""
        indices = list(range(len(self.contrasts)) if among is None else among)
        return [i for i in indices if not self.contrasts[i].is_over_time] or indices

    def strongest(self, among: Iterable[int] | None = None) -> int:
        """Of the `foremost`, the one at which most genes differ."""
        return max(self.foremost(among), key=lambda index: self.counts[index].sum())
