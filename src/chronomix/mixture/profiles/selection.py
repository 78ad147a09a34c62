"""The step that keeps the genes which pass a test, and change enough."""

from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from chronomix.errors import InputError
from chronomix.genes.differential import GeneStatistics
from chronomix.mixture.profiles.question import FALSE_DISCOVERY_RATE, Question
from chronomix.data.rows import NOT_SELECTED, Rows, ShapeOnly
from chronomix.data.samples import Samples

PASSES = {
    "time": "change over time",
    "condition": "differ between the conditions",
    "interaction": "differ in shape between the conditions",
    "rhythm": "are rhythmic",
}


@dataclass(frozen=True)
class Select(ShapeOnly):
    """cut_offs: the p-values that `fdr` stood for in the fitted table, one for each column."""

    name: ClassVar[str] = "select"
    test: str | None
    fdr: float
    cut_offs: tuple[float, ...]
    min_change: float

    @classmethod
    def learn(cls, rows: Rows, samples: Samples, question: Question, tests: GeneStatistics) -> Self:
        test, fdr = question.select, question.fdr or FALSE_DISCOVERY_RATE
        cut_offs = []
        if test is not None:
            _check_available(test, rows, samples, tests)
            for name in _columns(test, samples):
                p, q = rows.statistics[f"p_{name}"], rows.statistics[f"q_{name}"]
                # Benjamini and Hochberg's own threshold, which lies between two genes.
                cut_offs.append(float(fdr * np.sum(q <= fdr) / max(np.isfinite(p).sum(), 1)))
        return cls(test, float(fdr), tuple(cut_offs), float(question.min_change or 0))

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
        rules = [f"{PASSES[self.test]} at q ≤ {self.fdr:g}"] if self.test else []
        if self.min_change or not rules:
            rules.append(f"change by at least {self.min_change:g} on the log2 scale")
        return f"The genes that {' and '.join(rules)} were selected."


def _columns(test: str, samples: Samples) -> list[str]:
    return [samples.column_name(test, arm) for arm in samples.arms] if test == "rhythm" else [test]


def _check_available(test: str, rows: Rows, samples: Samples, tests: GeneStatistics) -> None:
    columns = [rows.statistics.get(f"p_{name}", np.nan) for name in _columns(test, samples)]
    if any(np.isfinite(column).any() for column in columns):
        return
    if test in ("condition", "interaction") and len(samples.arms) == 1:
        cause = "the samples have one condition. Name the conditions in a sheet (--samples)"
    elif samples.times is None:
        cause = "the samples have no times. Give --select condition"
    elif test == "rhythm" and tests.rhythm is None:
        cause = "no period was found. If you expect one, give it with --period"
    else:
        why = (
            tests.why_untested(samples) or "the conditions have too few times, or too few in common"
        )
        cause = f"{why}. Choose the genes with --min-change or --gene-list"
    raise InputError(f"The test for --select {test} can't be made: {cause}.")
