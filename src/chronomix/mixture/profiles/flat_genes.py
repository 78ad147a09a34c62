"""Tell genes that change from genes whose profile is only noise.

Each gene gets a moderated F test (Smyth 2004), whose noise variance borrows from genes of the
same level. The cut-off then follows the data: where nearly every gene changes, as in a list
chosen for that, nearly none is called flat.
"""

from dataclasses import dataclass, field, replace
from typing import ClassVar

import numpy as np

from chronomix.data.rows import FLAT, Rows, Step
from chronomix.data.samples import Samples
from chronomix.genes.hypotheses import PLAIN, can_measure_noise
from chronomix.genes.noise_prior import MIN_GENES
from chronomix.numerics.arrays import Array
from chronomix.numerics.false_discoveries import (
    FALSE_DISCOVERY_RATE,
    any_test,
    null_count,
    p_cut_off,
)
from chronomix.numerics.transforms import are_scaled, row_moments

# Losing a real gene is the worse mistake, so a flat gene must be this much likelier flat than not.
ODDS = 2.0
# Pure noise can leave up to this many genes that seem to change.
MIN_CHANGING = 10
# Without replicates, a table with a smaller share of flat genes counts as already filtered.
MIN_FLAT_SHARE = 1 / 3
_TESTS = {"any": ("time", "condition"), "condition": ("condition",)}


@dataclass(frozen=True, eq=False)
class FlatTest:
    """The test for flat genes, as learnt from one table, so that new genes are judged alike.

    p_value, max_spread: a flat gene has a greater p-value, and a smaller standard deviation.
    question: the test that it fails. is_plain: go by its plain F test, and not by the genes' own.
    """

    p_value: float
    max_spread: float | None = None
    question: str = "any"
    is_plain: bool = False

    def p_values(self, rows: Rows, samples: Samples) -> Array:
        if self.is_plain:
            return rows.statistics[f"p_{PLAIN}{self.question}"]
        return any_test(rows.statistics, _TESTS.get(self.question, ("condition",)))

    def is_flat(self, p: Array, values: Array) -> np.ndarray:
        flat = np.nan_to_num(p, nan=1.0) > self.p_value
        if self.max_spread is None:
            return flat
        return flat & (row_moments(values)[1] < self.max_spread)


def learn_flat_test(rows: Rows, samples: Samples, question: str, pooled: bool) -> FlatTest | None:
    """None where the data can't tell flat genes apart.

    pooled: pools of cells are many and uneven in depth, so a plain F test would have little power.
    """
    spread = row_moments(rows.values)[1]
    varying = rows.kept & (spread > 0)
    if not can_measure_noise(samples) or varying.sum() < MIN_GENES:
        return None
    found = FlatTest(1.0, None, question, is_plain=not pooled)
    if not np.isfinite(p := found.p_values(rows, samples)[varying]).any():
        return None
    found = replace(found, p_value=_cut_off(p[np.isfinite(p)]))
    if samples.order is None or samples.has_scattered_times:
        return found
    limit = _spread_limit(p, p <= found.p_value, spread[varying])
    return None if limit is None else replace(found, max_spread=limit)


def significant_cut_offs(statistics: dict[str, Array], question: str) -> dict[str, float]:
    """Return the p-value that q < 0.05 stands for in each of the tests that bear on a question."""
    names = [name for name in _TESTS.get(question, ()) if f"p_{name}" in statistics]
    return {name: p_cut_off(statistics[f"q_{name}"], FALSE_DISCOVERY_RATE) for name in names}


def _spread_limit(p: Array, smooth: np.ndarray, spread: Array) -> float | None:
    """Without replicates the test finds only smooth change, which a spike or quick rhythm isn't.

    So a table of mostly smooth genes counts as already filtered, and is left whole. In any other,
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
    """With no `test`, only the constant rows are flat.

    significant: for each of the genes' own tests, the p-value below which a gene is never flat.
    """

    name: ClassVar[str] = "flat-by-tests"
    test: FlatTest | None
    from_zero: bool = False
    significant: dict[str, float] = field(default_factory=dict)

    def apply(self, rows: Rows, samples: Samples) -> Rows:
        flat = row_moments(rows.values)[1] == 0
        if self.from_zero:
            flat &= ~np.nan_to_num(rows.values).any(axis=1)
        p = None if self.test is None else self.test.p_values(rows, samples)
        if self.test is not None and p is not None:
            flat |= self.test.is_flat(p, rows.values)
        for name, cut_off in self.significant.items():
            saved = flat & ((own := rows.statistics[f"p_{name}"]) <= cut_off)
            flat, p = flat & ~saved, None if p is None else np.where(saved, own, p)
        rows = replace(rows, p_values=None if p is None else np.where(rows.kept, p, np.nan))
        return rows.set_aside(flat, FLAT)

    def describe(self, samples: Samples) -> str | None:
        if self.test is None or self.test.p_value >= 1:
            return None
        evidence = f"(moderated F test, p > {self.test.p_value:.2g}, and no test at q < 0.05)"
        if self.test.question != "any":
            return f"Genes that did not differ between the conditions {evidence} were flat."
        if self.test.max_spread is None:
            return f"Genes that changed no more than their replicates differ {evidence} were flat."
        return (
            f"Genes with no smooth change {evidence} and a standard deviation below "
            f"{self.test.max_spread:.2g} were flat."
        )
