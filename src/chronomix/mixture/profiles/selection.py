"""The step that keeps the genes which pass a test, and change enough."""

from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, ClassVar, Self

import numpy as np

from chronomix.data.references import references
from chronomix.data.rows import NOT_SELECTED, Rows, Step
from chronomix.data.samples import Samples
from chronomix.errors import InputError
from chronomix.genes.factors import TERM, term_names
from chronomix.genes.hypotheses import QUESTIONS
from chronomix.numerics.false_discoveries import FALSE_DISCOVERY_RATE, p_cut_off
from chronomix.rhythms.series import LEAST_CYCLES, cycles_covered

PASSES = QUESTIONS | {"rhythm": "are rhythmic"}


@dataclass(frozen=True, eq=False)
class GeneChoice:
    """Which genes to cluster, and against what: the arguments of `cluster` with these names.

    listed: (n_genes,), the rows of the gene list. find_flat: whether to set flat genes aside.
    condense: whether a cohort may be reduced to windows and pools, fine enough for any `period`.
    """

    reference: str | None = None
    select: str | None = None
    fdr: float | None = None
    min_change: float | None = None
    listed: np.ndarray | None = None
    find_flat: bool = True
    condense: bool = False
    period: float | None = None

    def checked(self, samples: Samples) -> Self:
        """Return the choice with what one argument implies of another filled in."""
        known = [*PASSES, *(term for term in term_names(samples) if term not in PASSES)]
        if self.select not in (None, *known):
            raise InputError(f"--select can't be {self.select!r}. Give one of: {', '.join(known)}.")
        if self.fdr is not None and not (_is_number(self.fdr) and 0 < self.fdr <= 1):
            raise InputError(f"--fdr can't be {self.fdr!r}. Give a share, such as 0.05.")
        change = self.min_change
        if change is not None and not (_is_number(change) and change >= 0):
            raise InputError(
                f"--min-change can't be {change!r}. Give it in log2 units: 1 is a doubling."
            )
        select = self.select
        if select is None and self.fdr is not None:
            select = "time" if self.reference is None and samples.times is not None else "condition"
        controls = set(references(samples, self.reference).values())
        if len(controls) > 1 and self.select is None and select is not None:
            # Each has a control of its own, from which it differs by one factor.
            level = str(self.reference).lower()
            select = next(
                k for k, own in samples.factors.items() if level in map(str.lower, own.values())
            )
        is_whole = len(controls) == 1 and str(self.reference).lower() == min(controls).lower()
        return replace(self, select=select, reference=min(controls) if is_whole else self.reference)


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and bool(np.isfinite(float(value)))


@dataclass(frozen=True)
class Select(Step):
    """cut_offs: the p-values that `fdr` stood for in the fitted table, one for each column."""

    name: ClassVar[str] = "select"
    test: str | None
    fdr: float
    cut_offs: tuple[float, ...]
    min_change: float

    @classmethod
    def learn(cls, rows: Rows, samples: Samples, choice: GeneChoice) -> Self:
        test, fdr = choice.select, choice.fdr or FALSE_DISCOVERY_RATE
        cut_offs = []
        if test is not None:
            _check_available(test, rows, samples, choice.period)
            cut_offs = [p_cut_off(rows.statistics[f"q_{n}"], fdr) for n in _columns(test, samples)]
        return cls(test, float(fdr), tuple(cut_offs), float(choice.min_change or 0))

    def apply(self, rows: Rows, samples: Samples) -> Rows:
        passes, size = np.ones(len(rows.kept), dtype=bool), rows.statistics["change"]
        if self.test is not None:
            p = np.array([rows.statistics[f"p_{name}"] for name in _columns(self.test, samples)])
            passes &= (p <= np.array(self.cut_offs)[:, None]).any(axis=0)
            rows = replace(rows, p_values=np.minimum(len(p) * np.fmin.reduce(p), 1))
            kind = "time" if self.test in ("time", "rhythm") else "condition"
            own = rows.statistics.get(f"change_{kind}", size)
            size = np.where(np.isnan(own), size, own)
        return rows.set_aside(~(passes & (size >= self.min_change)), NOT_SELECTED)

    def describe(self, samples: Samples) -> str:
        rules = []
        if self.test:
            passes = PASSES.get(self.test, f"pass the test of {self.test}")
            rules.append(f"{passes} at q ≤ {self.fdr:g}")
        if self.min_change or not rules:
            rules.append(f"change by at least {self.min_change:g} on the log2 scale")
        return f"The genes that {' and '.join(rules)} were selected."


def _columns(test: str, samples: Samples) -> list[str]:
    if test == "rhythm":
        return [samples.column_name(test, arm) for arm in samples.arms]
    return [test if test in PASSES else TERM + test]


def _check_available(test: str, rows: Rows, samples: Samples, period: float | None) -> None:
    columns = [rows.statistics.get(f"p_{name}", np.nan) for name in _columns(test, samples)]
    if any(np.isfinite(column).any() for column in columns):
        return
    cycles = np.inf
    if period and samples.times is not None:
        cycles = cycles_covered(np.unique(samples.times), period)
    if test in ("condition", "interaction") and len(samples.arms) == 1:
        cause = "the samples have one condition. Name the conditions in a sheet (--samples)"
    elif test not in PASSES and np.isfinite(rows.statistics["p_condition"]).any():
        cause = "the design lacks some of the combinations that it takes. Choose another term"
    elif samples.times is None and test in PASSES and test != "condition":
        cause = "the samples have no times. Give `--select condition`"
    elif samples.stretches is not None:
        cause = "no replicates link the batches, which hide that. Choose another test"
    elif test == "rhythm" and not any(name.startswith("p_rhythm") for name in rows.statistics):
        cause = "no period was found. If you expect one, give it with --period"
    elif test == "rhythm" and cycles < LEAST_CYCLES:
        cause = (
            f"the samples cover {cycles:.0%} of a cycle, and it takes {LEAST_CYCLES:.0%} to tell a "
            "rhythm from any other change. Give `--select time`"
        )
    elif test == "rhythm":
        cause = "the samples lie at too few phases of the cycle. Give `--select time`"
    else:
        cause = (
            "that takes replicates or many times, and times in common. Choose the genes with "
            "--min-change or --gene-list"
        )
    raise InputError(f"The test for `--select {test}` can't be made: {cause}.")
