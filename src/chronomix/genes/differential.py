"""Which genes change over time, differ between conditions, or differ in shape."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from chronomix.data.expression import Expression, require_expression
from chronomix.data.samples import Samples
from chronomix.genes.changes import changes
from chronomix.genes.count_model import Dispersion
from chronomix.genes.factors import TERM, term_hypotheses
from chronomix.genes.gene_model import GeneModel
from chronomix.genes.gene_tests import MIN_GENES, GeneTest, learn_gene_test
from chronomix.genes.hypotheses import (
    MIN_TIMES,
    Hypothesis,
    can_measure_noise,
    hypothesis,
    questions,
)
from chronomix.messages import listing
from chronomix.numerics.arrays import Array, expanded
from chronomix.numerics.false_discoveries import q_values
from chronomix.parallel.tasks import map_tasks
from chronomix.parallel.threads import one_thread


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
    return expression.gene_table(tested_genes(GeneModel.learn(expression), with_terms=False)[1])


@dataclass(frozen=True, eq=False)
class GeneTests:
    """What the tests learnt from a table, by question. One that it can't answer is absent."""

    tests: dict[str, GeneTest]
    dispersion: Dispersion | None = None

    def statistics(self, expression: Expression) -> dict[str, Array]:
        """Return the columns of gene_statistics.tsv for any genes of the same samples."""
        return tested_genes(GeneModel(expression, self.dispersion), self)[1]

    def why_untested(self, samples: Samples) -> str | None:
        """Return why no test could be made, if so."""
        if self.tests:
            return None
        if not can_measure_noise(samples):
            return f"that takes replicates, or at least {MIN_TIMES} times"
        return f"that takes at least {MIN_GENES} genes whose noise the samples can measure"

    def describe(self, samples: Samples) -> str | None:
        if not self.tests:
            return None
        model = "linear" if self.dispersion is None else "negative binomial"
        terms = [*samples.covariate_names, *["subjects"] * (samples.subjects is not None)]
        noise = "its replicates" if samples.order is None else "what a smooth curve leaves"
        return (
            f"Each gene was tested in a {model} model{f' with {listing(terms)}' * bool(terms)}, "
            f"against {noise}, by a moderated F test that favours smooth courses and allows for "
            "the noise that genes share, with Benjamini-Hochberg q-values."
        )


def tested_genes(
    model: GeneModel,
    stored: GeneTests | None = None,
    *,
    with_terms: bool = True,
    n_jobs: int | None = None,
) -> tuple[GeneTests, dict[str, Array]]:
    """Return the tests, learnt from these genes unless `stored`, and their columns by name.

    with_terms: also test the design's factors, whose names begin with `TERM`.
    """
    samples, from_zero = model.expression.samples, model.expression.from_zero
    found = changes(samples.without_subjects(model.estimates()), samples, from_zero)
    asked = {name: hypothesis(samples, name, from_zero) for name in questions(samples)}
    if with_terms:
        asked |= {TERM + name: each for name, each in term_hypotheses(samples) if each is not None}
    # With one factor, its term with time is the interaction.
    has_twin = len(samples.factors) == 1 and not from_zero
    own = [
        (name, each) for name, each in asked.items() if not (has_twin and name.endswith(":time"))
    ]
    outcomes = map_tasks(_tested, own, shared=(model, stored), n_jobs=n_jobs)
    tested = {name: outcome for (name, _), outcome in zip(own, outcomes, strict=True)}
    tests = {name: test for name, (test, _) in tested.items() if test}
    for name in asked:
        p = tested[name if name in tested else "interaction"][1]
        found |= {f"p_{name}": p, f"q_{name}": q_values(p)}
    columns = {name: expanded(column, model.expression.testable) for name, column in found.items()}
    return GeneTests(tests, model.dispersion), columns


def _tested(
    shared: tuple[GeneModel, GeneTests | None], task: tuple[str, Hypothesis]
) -> tuple[GeneTest | None, Array]:
    (model, stored), (name, asked) = shared, task
    if len(model.log2) and can_measure_noise(model.expression.samples):
        strata = model.strata(asked)
        if test := learn_gene_test(strata) if stored is None else stored.tests.get(name):
            return test, test.p_values(strata)
    return None, np.full(len(model.log2), np.nan)
