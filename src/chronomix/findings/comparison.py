"""Two results side by side: their shared genes, and the groups that match."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from chronomix.findings.pairing import paired_conditions, paired_courses, paired_genes
from chronomix.findings.record import Findings
from chronomix.numerics.false_discoveries import FALSE_DISCOVERY_RATE
from chronomix.numerics.transforms import center_rows, mean_profile
from chronomix.timing.lags import Course, lag_table

# Groups are matched by their genes if they share this many, and otherwise by their courses.
LEAST_OVERLAP = 3


@dataclass(frozen=True, eq=False, repr=False)
class SideBySide:
    """courses: for each pair of `conditions`, A's and B's, with a row for each row of `groups`."""

    a: Findings
    b: Findings
    conditions: dict[str, str]
    genes: pd.DataFrame
    groups: pd.DataFrame
    courses: list[tuple[Course, Course]]

    @classmethod
    def of(cls, a: Findings, b: Findings, conditions: Mapping[str, str] | str | None) -> Self:
        paired = paired_conditions(a, b, conditions)
        courses, (ours, theirs) = paired_courses(a, b, paired), paired_genes(a, b)
        period = a.summary["evidence"]["period"] if b.summary["evidence"]["period"] else None
        shared = [(one.take(ours), other.take(theirs)) for one, other in courses]
        genes = lag_table(shared, _responds(a)[ours] & _responds(b)[theirs], period)
        genes.insert(0, "gene", a.assignments["gene"].to_numpy()[ours])

        left, right = _groups(a), _groups(b)
        i, j = (each.ravel() for each in np.indices((len(left), len(right))))
        courses = [
            (_means(one, left).take(i), _means(other, right).take(j)) for one, other in courses
        ]
        in_a, in_b = _members(left, ours), _members(right, theirs)
        overlap = (in_a @ in_b.T).ravel()
        groups = pd.DataFrame(
            {
                "group_a": np.array(list(left), dtype=object)[i],
                "group_b": np.array(list(right), dtype=object)[j],
                "overlap": pd.Series(overlap if len(ours) else [None] * len(i), dtype="Int64"),
            }
        ).join(lag_table(courses, np.ones(len(i), dtype=bool), period))
        share = overlap / np.maximum(in_a.sum(axis=1)[i] + in_b.sum(axis=1)[j] - overlap, 1)
        # Many courses are alike at some lag, so of those the nearer in time is preferred.
        alike = groups["correlation"] + groups["unshifted_correlation"] / 10
        score = alike.fillna(-2).where(overlap < LEAST_OVERLAP, 2 + share)
        best = np.union1d(score.groupby(i).idxmax(), score.groupby(j).idxmax()).astype(int)
        best = best[np.lexsort((-score[best], i[best]))]
        matched = [(one.take(best), other.take(best)) for one, other in courses]
        return cls(a, b, paired, genes, groups.iloc[best].reset_index(drop=True), matched)


def _responds(result: Findings) -> np.ndarray:
    """Significant genes; or, where there are no tests, the clustered ones."""
    q = result.gene_statistics.filter(regex=r"^q_(time|interaction|rhythm)").min(axis=1)
    return result.labels >= 0 if q.isna().all() else (q < FALSE_DISCOVERY_RATE).to_numpy()


def _groups(result: Findings) -> dict[str, np.ndarray]:
    """Which rows are in each module that is no artefact; or in each cluster, if there is none."""
    sound = result.modules.loc[~result.modules["artefact"].astype(bool), "module"]
    modules = {f"module {n}": result.module_labels == n - 1 for n in sound}
    clusters = {f"cluster {n}": result.labels == n - 1 for n in result.clusters["cluster"]}
    kinds = [{name: own for name, own in each.items() if own.any()} for each in (modules, clusters)]
    return kinds[0] or kinds[1]


def _members(groups: dict[str, np.ndarray], rows: np.ndarray) -> np.ndarray:
    return np.array([own[rows] for own in groups.values()], float).reshape(len(groups), len(rows))


def _means(course: Course, groups: dict[str, np.ndarray]) -> Course:
    means = [mean_profile(center_rows(course.means[own])) for own in groups.values()]
    return Course(course.times, np.reshape(means, (len(groups), len(course.times))))
