"""Which genes change over time, differ between conditions, or differ in shape."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from chronomix.data.expression import Expression, require_expression
from chronomix.data.samples import Samples
from chronomix.genes.changes import changes
from chronomix.genes.gene_tests import MIN_GENES, GeneTest, learn_gene_test
from chronomix.genes.hypotheses import MIN_TIMES, hypothesis
from chronomix.numerics.arrays import Array, expanded
from chronomix.numerics.false_discoveries import q_values
from chronomix.parallel.threads import one_thread

# What the genes do that pass each test.
QUESTIONS = {
    "time": "change over time",
    "condition": "differ between the conditions",
    "interaction": "differ in shape between the conditions",
}


@one_thread()
def differential_expression(expression: Expression) -> pd.DataFrame:
    """Test every gene for a change over time, and for differences between the conditions.

    Parameters
    ----------
    expression : Expression
        From `normalize`.

    Returns
    -------
    DataFrame
        A row for each input row: `gene`, and the changes and tests of gene_statistics.tsv.

    Examples
    --------
    >>> import numpy as np
    >>> import chronomix
    >>> counts = np.random.default_rng(0).poisson(100, (600, 8))
    >>> counts[:20, 4:] *= 4
    >>> expression = chronomix.normalize(counts, times=[0, 0, 2, 2, 4, 4, 8, 8])
    >>> tests = chronomix.differential_expression(expression)
    >>> int((tests["q_time"] < 0.001).sum())
    20
    """
    require_expression(expression)
    return expression.gene_table(GeneTests.learn(expression).statistics(expression))


@dataclass(frozen=True, eq=False)
class GeneTests:
    """What the tests learnt from a table. One is None where the table can't make it."""

    time: GeneTest | None = None
    condition: GeneTest | None = None
    interaction: GeneTest | None = None

    @classmethod
    def learn(cls, expression: Expression) -> Self:
        (values, precision), tests = _testable(expression), {}
        for name in _questions(expression.samples):
            if (asked := hypothesis(expression.samples, name, expression.from_zero)) is not None:
                tests[name] = learn_gene_test(values, asked, precision)
        return cls(**tests)

    def statistics(self, expression: Expression) -> dict[str, Array]:
        """Return the columns of gene_statistics.tsv, by name."""
        rows, samples, from_zero = expression.rows, expression.samples, expression.from_zero
        values, precision = _testable(expression)
        found = changes(samples.without_subjects(rows.log2[rows.kept]), samples, from_zero)
        for name in _questions(samples):
            test, asked = getattr(self, name), hypothesis(samples, name, from_zero)
            p = np.full(len(values), np.nan)
            if test is not None and len(values):
                p = test.p_values(values, asked, precision)
            found |= {f"p_{name}": p, f"q_{name}": q_values(p)}
        return {name: expanded(column, rows.kept) for name, column in found.items()}

    def why_untested(self, samples: Samples) -> str | None:
        """Return why neither time nor condition could be tested, if so."""
        if self.time or self.condition:
            return None
        if hypothesis(samples, "any") is None:
            return f"that takes replicates, or at least {MIN_TIMES} times"
        return f"that takes at least {MIN_GENES} genes whose noise the samples can measure"

    def describe(self, samples: Samples) -> str | None:
        if self.why_untested(samples) is not None:
            return None
        noise = "its replicates" if samples.has_replicates else "what a smooth curve leaves"
        subjects = ", within and between subjects" * (samples.subjects is not None)
        return (
            f"Each gene was tested against {noise}{subjects}, by a moderated F test weighted "
            "towards the shapes that the other genes show, with Benjamini-Hochberg q-values."
        )


def _questions(samples: Samples) -> list[str]:
    return list(QUESTIONS) if len(samples.arms) > 1 else ["time"]


def _testable(expression: Expression) -> tuple[Array, Array | None]:
    rows = expression.rows
    values = expression.samples.without_covariates(rows.values[rows.kept])
    return values, None if rows.precision is None else rows.precision[rows.kept]
