"""Each gene's fold change between two times, or two conditions at one time, with its test."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from chronomix.data.expression import Expression, require_expression
from chronomix.genes.comparisons import Contrast, comparisons
from chronomix.genes.estimates import Sums, tested
from chronomix.genes.shrinkage import shrunk
from chronomix.genes.study import Study
from chronomix.messages import for_caller
from chronomix.numerics.arrays import Array
from chronomix.numerics.false_discoveries import FALSE_DISCOVERY_RATE, q_values
from chronomix.parallel.threads import map_chunks, one_thread

ESTIMATES = ("log2_fold_change", "standard_error", "p_value", "q_value", "shrunk_log2_fold_change")


@one_thread()
def estimate_contrasts(
    expression: Expression, reference: str | None = None, *, formula: str | None = None
) -> pd.DataFrame:
    """Compare each time with the first, and each condition with the reference at each time.

    Parameters
    ----------
    expression : Expression
        From `normalize`.
    reference : str, optional
        A condition; or a level of one factor, such as "mock", which sets each genotype against its
        own mock. By default the one that is named like a control, or else the first.
    formula : str, optional
        As in `fit_genes`.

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
    table, notes = contrast_table(Study.learn(expression, formula), reference)
    table.attrs["notes"] = [for_caller(note) for note in notes.values()]
    return table


def contrast_table(study: Study, reference: str | None) -> tuple[pd.DataFrame, dict[str, str]]:
    """Return contrasts.tsv.gz, and any notes on the "reference" and the "times" chosen."""
    expression = study.expression
    plan, note = comparisons(expression, study.design, reference)
    n_genes, contrasts = len(expression.genes), plan.contrasts
    columns = {"gene": np.tile(expression.genes.to_numpy(), len(contrasts))}
    for name in Contrast._fields:
        entries = [getattr(each, name) for each in contrasts]
        columns[name] = np.repeat(np.array(entries, float if "time" in name else object), n_genes)
    estimates = estimate_columns(study, plan.sums(contrasts) if contrasts else None)
    table = expression.samples.with_stages(pd.DataFrame(columns | estimates, copy=False))
    notes = {"reference": note, "times": plan.note()}
    return table, {topic: text for topic, text in notes.items() if text}


def estimate_columns(study: Study, sums: Sums | None) -> dict[str, Array]:
    """Return the `ESTIMATES`: for each contrast in turn, an entry for each input row."""
    expression, n_contrasts = study.expression, 0 if sums is None else len(sums.plus)
    found = np.full((len(ESTIMATES), n_contrasts, len(expression.genes)), np.nan)
    if sums is not None and len(study.fitted):
        change, error, p = tested(study, sums)

        def fill(i: int) -> None:
            own = change[:, i], error[:, i]
            found[:, i, expression.testable] = *own, p[:, i], q_values(p[:, i]), shrunk(*own)

        list(map_chunks(fill, range(n_contrasts)))
    return dict(zip(ESTIMATES, found.reshape(len(ESTIMATES), -1), strict=True))


@dataclass(frozen=True, eq=False)
class GeneLists:
    """Named comparisons. change, p, q: (len(names), n_genes).

    least: the size of the smallest log2 change that is listed.
    """

    names: list[str]
    change: Array
    p: Array
    q: Array
    least: float

    @cached_property
    def calls(self) -> Array:
        """1 where a gene is up at q < 0.05 and by enough, −1 where it is down, and else 0."""
        is_called = (self.q < FALSE_DISCOVERY_RATE) & (np.abs(self.change) >= self.least)
        return np.where(is_called, np.sign(self.change), 0).astype(np.int8)

    @cached_property
    def counts(self) -> Array:
        """(len(names), 2): how many genes are up, and how many down."""
        return np.column_stack([np.sum(self.calls == sign, axis=1) for sign in (1, -1)])

    @property
    def is_tested(self) -> bool:
        return bool(np.isfinite(self.q).any())


@dataclass(frozen=True, eq=False)
class ContrastTable(GeneLists):
    """contrasts.tsv.gz as arrays."""

    contrasts: list[Contrast]

    @classmethod
    def of(cls, table: pd.DataFrame, expression: Expression, least: float = 0) -> "ContrastTable":
        n_genes = len(expression.genes)
        rows = table[list(Contrast._fields)].iloc[::n_genes].itertuples(index=False)
        contrasts = [Contrast(*row) for row in rows]
        change, p, q = (
            table[name].to_numpy(dtype=float).reshape(-1, n_genes)
            for name in ("log2_fold_change", "p_value", "q_value")
        )
        names = [each.in_words(expression.samples) for each in contrasts]
        return cls(names, change, p, q, least, contrasts)

    @cached_property
    def families(self) -> dict[tuple[str, str], list[int]]:
        """The contrasts of each condition against another, or against itself, in order of time."""
        found: dict[tuple[str, str], list[int]] = {}
        for index, each in enumerate(self.contrasts):
            found.setdefault((each.condition, each.versus_condition), []).append(index)
        return found

    def foremost(self, among: Iterable[int] | None = None) -> list[int]:
        """Those between conditions, if there are any; or else those over time."""
        indices = list(range(len(self.contrasts)) if among is None else among)
        return [i for i in indices if not self.contrasts[i].is_over_time] or indices

    def strongest(self, among: Iterable[int] | None = None) -> int:
        """Of the `foremost`, the one at which most genes differ."""
        return max(self.foremost(among), key=lambda index: self.counts[index].sum())
