"""Tell genes that change from genes whose profile is only noise.

Each gene gets a moderated F test (Smyth 2004), whose noise variance borrows from genes of the
same level. The cut-off then follows the data: where nearly every gene changes, as in a list
chosen for that, nearly none is called flat.
"""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from chronomix.data.rows import FLAT, Rows, Step
from chronomix.data.samples import Samples
from chronomix.genes.gene_tests import MIN_GENES, GeneTest, learn_gene_test
from chronomix.genes.hypotheses import hypothesis
from chronomix.numerics.false_discoveries import null_count
from chronomix.numerics.transforms import Array, are_scaled, row_moments

# Losing a real gene is the worse mistake, so a flat gene must be this much likelier flat than not.
ODDS = 2.0
# Fewer changing genes than this are what chance leaves of pure noise.
MIN_CHANGING = 10
# Without replicates, a table with fewer flat genes than this is taken as chosen already.
MIN_FLAT_SHARE = 1 / 3


@dataclass(frozen=True, eq=False)
class FlatTest:
    """What was learnt from one table, so that new genes can be judged alike.

    question, from_zero: as for `hypothesis`.
    p_value, max_spread: a flat gene has a greater p-value, and a smaller standard deviation.
    weighted: whether the test allows for the precision of each value.
    """

    test: GeneTest
    p_value: float
    max_spread: float | None = None
    question: str = "any"
    from_zero: bool = False
    weighted: bool = False

    def judge(
        self, values: Array, samples: Samples, precision: Array | None = None
    ) -> tuple[np.ndarray, Array]:
        """Return which genes are flat, and their p-values."""
        asked = hypothesis(samples, self.question, self.from_zero)
        assert asked is not None
        p = self.test.p_values(values, asked, precision if self.weighted else None)
        flat = np.nan_to_num(p, nan=1.0) > self.p_value
        if self.max_spread is not None:
            flat &= row_moments(values)[1] < self.max_spread
        return flat, p


def learn_flat_test(
    values: Array,
    samples: Samples,
    question: str = "any",
    from_zero: bool = False,
    precision: Array | None = None,
) -> FlatTest | None:
    """None where the data can't tell flat genes apart.

    precision: given for pools of cells. A plain F test would spread its power over their many
    bins, so theirs also looks along the shapes that the other genes show.
    """
    weighted = precision is not None
    asked = hypothesis(samples, question, from_zero)
    test = None if asked is None else learn_gene_test(values, asked, precision, borrow=weighted)
    if asked is None or test is None:
        return None
    p = test.p_values(values, asked, precision)
    cut_off, max_spread = _cut_off(p[np.isfinite(p)]), None
    if not samples.has_replicates:
        max_spread = _spread_limit(p, p <= cut_off, row_moments(values)[1])
        if max_spread is None:
            return None
    return FlatTest(test, cut_off, max_spread, question, from_zero, weighted)


def _spread_limit(p: Array, smooth: np.ndarray, spread: Array) -> float | None:
    """Without replicates the test finds only smooth change, which a spike or quick rhythm isn't.

    So a table of mostly smooth genes is taken as chosen already, and left whole. In any other,
    a flat gene must also vary less than nearly all the smooth genes.
    """
    if null_count(p) < MIN_FLAT_SHARE * len(p) or smooth.sum() < MIN_GENES:
        return None
    return None if are_scaled(spread) else float(np.quantile(spread[smooth], 0.05))


def _cut_off(p: Array) -> float:
    """The p-value above which flat genes outnumber the others by ODDS to one."""
    candidates = np.concatenate([[0.0], np.sort(p)])
    flat_kept = null_count(p) * candidates
    # Less two standard errors, or a chance run of flat genes would draw the cut-off up.
    others_kept = np.arange(len(candidates)) - flat_kept - 2 * np.sqrt(flat_kept)
    best = int(np.argmax(ODDS * others_kept - flat_kept))
    # Midway to the next gene, so that rounding can't carry a gene across.
    return float(candidates[best : best + 2].mean()) if best < len(p) else 1.0


@dataclass(frozen=True)
class SetAsideFlat(Step):
    """With no `test`, only the constant rows are flat."""

    name: ClassVar[str] = "flat"
    test: FlatTest | None
    from_zero: bool = False

    def apply(self, rows: Rows, samples: Samples) -> Rows:
        flat = row_moments(rows.values)[1] == 0
        if self.from_zero:
            flat &= ~np.nan_to_num(rows.values).any(axis=1)
        if self.test is not None:
            noise, p = self.test.judge(rows.values, samples, rows.precision)
            rows, flat = replace(rows, p_values=np.where(rows.kept, p, np.nan)), flat | noise
        return rows.set_aside(flat, FLAT)

    def describe(self, samples: Samples) -> str | None:
        if self.test is None or self.test.p_value >= 1:
            return None
        evidence = f"(moderated F test, p > {self.test.p_value:.2g})"
        if self.test.question == "condition":
            return f"Genes that did not differ between the conditions {evidence} were flat."
        if self.test.max_spread is None:
            return f"Genes that changed no more than their replicates differ {evidence} were flat."
        return (
            f"Genes with no smooth change {evidence} and a standard deviation below "
            f"{self.test.max_spread:.2g} were flat."
        )
