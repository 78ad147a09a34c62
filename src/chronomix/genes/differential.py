"""The step that tests every gene, on the whole table, before any is chosen."""

from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from chronomix.numerics.false_discoveries import q_values
from chronomix.genes.gene_tests import MIN_GENES, GeneTest, learn_gene_test
from chronomix.genes.changes import changes
from chronomix.genes.hypotheses import MIN_TIMES, hypothesis
from chronomix.rhythms.genes import RhythmTests, learn_rhythm_tests
from chronomix.mixture.profiles.question import Question
from chronomix.data.rows import Rows, ShapeOnly
from chronomix.data.samples import Samples
from chronomix.preprocessing.steps import RemoveSubjects


@dataclass(frozen=True, eq=False)
class GeneStatistics(ShapeOnly):
    """A test is None where the table can't make it.

    from_zero: the values are changes already. control: the reference condition, if any.
    """

    name: ClassVar[str] = "tests"
    time: GeneTest | None = None
    condition: GeneTest | None = None
    interaction: GeneTest | None = None
    rhythm: RhythmTests | None = None
    from_zero: bool = False
    control: str | None = None

    @classmethod
    def learn(cls, rows: Rows, samples: Samples, question: Question, from_zero: bool) -> Self:
        values, precision = _testable(rows)
        tests = {}
        for name in questions(samples):
            if (asked := hypothesis(samples, name, from_zero)) is not None:
                tests[name] = learn_gene_test(values, asked, precision)
        rhythm = None
        if len(values):
            rhythm = learn_rhythm_tests(values, samples, question.period, question.period_range)
        return cls(**tests, rhythm=rhythm, from_zero=from_zero, control=question.reference)

    def apply(self, rows: Rows, samples: Samples) -> Rows:
        values, precision = _testable(rows)
        log2 = rows.log2[rows.kept]
        if samples.subjects is not None:
            log2 = RemoveSubjects().on_log2_scale(log2, samples)
        found = changes(log2, samples, self.from_zero)
        for name in questions(samples):
            test, asked = getattr(self, name), hypothesis(samples, name, self.from_zero)
            p = np.full(len(values), np.nan)
            if test is not None and len(values):
                p = test.p_values(values, asked, precision)
            found |= {f"p_{name}": p, f"q_{name}": q_values(p)}
        if self.rhythm is not None:
            found |= self.rhythm.statistics(values, samples, self.control)
        columns = {name: np.full(len(rows.kept), np.nan, found[name].dtype) for name in found}
        for name, column in columns.items():
            column[rows.kept] = found[name]
        return replace(rows, statistics=columns)

    def why_untested(self, samples: Samples) -> str | None:
        """Return why neither time nor condition could be tested, if so."""
        if self.time or self.condition:
            return None
        if hypothesis(samples, "any") is None:
            return f"that takes replicates, or at least {MIN_TIMES} times"
        return f"that takes at least {MIN_GENES} genes whose noise the samples can measure"

    def describe(self, samples: Samples) -> str | None:
        sentences = []
        if self.why_untested(samples) is None:
            noise = "its replicates" if samples.has_replicates else "what a smooth curve leaves"
            subjects = ", within and between subjects" * (samples.subjects is not None)
            sentences.append(
                f"Each gene was tested against {noise}{subjects}, by a moderated F test weighted "
                "towards the shapes that the other genes show, with Benjamini-Hochberg q-values."
            )
        if self.rhythm is not None:
            sentences.append(
                f"Rhythms with a period of {self.rhythm.period:.4g} were tested by a likelihood "
                "ratio against the table's own noise, drift, trends and single pulses."
            )
        return " ".join(sentences) or None


def questions(samples: Samples) -> tuple[str, ...]:
    return ("time", "condition", "interaction") if len(samples.arms) > 1 else ("time",)


def _testable(rows: Rows) -> tuple[np.ndarray, np.ndarray | None]:
    return rows.values[rows.kept], None if rows.precision is None else rows.precision[rows.kept]
