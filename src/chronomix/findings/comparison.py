"""Two results side by side: which of their times, conditions, genes and groups go together."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import Self

import numpy as np
import pandas as pd

from chronomix.errors import Choice, InputError, Question, numbered, warn
from chronomix.findings.record import Findings
from chronomix.genes.study import Study
from chronomix.io.text.times import SECONDS_PER_UNIT
from chronomix.messages import listing
from chronomix.numerics.arrays import Array, expanded
from chronomix.numerics.false_discoveries import FALSE_DISCOVERY_RATE
from chronomix.numerics.transforms import row_moments
from chronomix.timing.courses import Courses, gene_courses, group_courses
from chronomix.timing.lags import LEAST_POINTS, ArmCourses, lag_table, shared_times

# Groups are matched by their genes if they share this many, and otherwise by their courses.
LEAST_OVERLAP = 3
# As a share of a course's standard deviation.
UNMEASURED_NOISE = 0.25


@dataclass(frozen=True, eq=False, repr=False)
class SideBySide:
    """names: what the two studies are called. rows: the shared genes' rows in each.

    courses, gene_courses: for each pair of `conditions`, A's and B's, with a row for each row of
    `groups`, or of `genes`.
    """

    a: Findings
    b: Findings
    conditions: dict[str, str]
    genes: pd.DataFrame
    groups: pd.DataFrame
    courses: list[tuple[ArmCourses, ArmCourses]]
    names: tuple[str, str]
    rows: tuple[np.ndarray, np.ndarray]
    gene_courses: list[tuple[ArmCourses, ArmCourses]]

    @property
    def time_unit(self) -> str | None:
        return self.a.course.time_unit or self.b.course.time_unit

    def span_name(self, length: float) -> str:
        return replace(self.a.expression.samples, time_unit=self.time_unit).span_name(length)

    @classmethod
    def of(
        cls,
        a: Findings,
        b: Findings,
        studies: tuple[Study, Study],
        conditions: Mapping[str, str] | str | None,
        names: tuple[str, str],
    ) -> Self:
        """studies: the fitted genes of A and of B."""
        paired, (ours, theirs) = paired_conditions(a, b, conditions), paired_genes(a, b)
        of_a, of_b = map(gene_courses, studies)
        courses = paired_courses(a, b, _of_every_row(a, of_a), _of_every_row(b, of_b), paired)
        period = a.summary["evidence"]["period"] if b.summary["evidence"]["period"] else None
        shared = [(one.take(ours), other.take(theirs)) for one, other in courses]
        responds = _responds(a)[ours] & _responds(b)[theirs]
        cycles = _cycles(a)[ours] | _cycles(b)[theirs]
        genes = lag_table(shared, responds, cycles, period)
        genes.insert(0, "gene", a.assignments["gene"].to_numpy()[ours])
        # Where A has only IDs, B may have the symbols.
        genes["symbol"] = np.where(a.names[ours] != genes["gene"], a.names[ours], b.names[theirs])

        left, right = _groups(a), _groups(b)
        i, j = (each.ravel() for each in np.indices((len(left), len(right))))
        means = _means(studies[0], of_a, left), _means(studies[1], of_b, right)
        of_groups = paired_courses(a, b, *means, paired) if len(i) else []
        courses = [(one.take(i), other.take(j)) for one, other in of_groups]
        cycles = _mostly(_cycles(a), left)[i] | _mostly(_cycles(b), right)[j]
        in_a, in_b = _members(left, ours), _members(right, theirs)
        overlap = (in_a @ in_b.T).ravel()
        groups = pd.DataFrame(
            {
                "group_a": np.array(list(left), dtype=object)[i],
                "group_b": np.array(list(right), dtype=object)[j],
                "overlap": pd.Series(overlap if len(ours) else [None] * len(i), dtype="Int64"),
            }
        ).join(lag_table(courses, np.ones(len(i), dtype=bool), cycles, period))
        share = overlap / np.maximum(in_a.sum(axis=1)[i] + in_b.sum(axis=1)[j] - overlap, 1)
        # Many courses are alike at some lag, so of those the nearer in time is preferred.
        alike = groups["correlation"] + groups["unshifted_correlation"] / 10
        score = alike.fillna(-2).where(overlap < LEAST_OVERLAP, 2 + share)
        best = np.union1d(score.groupby(i).idxmax(), score.groupby(j).idxmax()).astype(int)
        best = best[np.lexsort((-score[best], i[best]))]
        matched = [(one.take(best), other.take(best)) for one, other in courses]
        groups = groups.iloc[best].reset_index(drop=True)
        return cls(a, b, paired, genes, groups, matched, names, (ours, theirs), shared)


def _responds(result: Findings) -> np.ndarray:
    """Significant genes; or, where there are no tests, the clustered ones."""
    q = result.gene_statistics.filter(regex=r"^q_(time|interaction|rhythm)").min(axis=1)
    return result.labels >= 0 if q.isna().all() else (q < FALSE_DISCOVERY_RATE).to_numpy()


def _cycles(result: Findings) -> np.ndarray:
    q = result.gene_statistics.filter(regex=r"^q_rhythm($|\.)").min(axis=1)
    return (q < FALSE_DISCOVERY_RATE).to_numpy()


def _mostly(is_so: np.ndarray, groups: dict[str, np.ndarray]) -> np.ndarray:
    return np.array([is_so[own].mean() > 0.5 for own in groups.values()], dtype=bool)


def _of_every_row(result: Findings, courses: Courses) -> Courses:
    """With NaN for the rows that can't be tested."""
    parts = courses.means, courses.variances, courses.df
    means, variances, df = (expanded(part, result.expression.testable) for part in parts)
    return replace(courses, means=means, variances=variances, df=df)


def _groups(result: Findings) -> dict[str, np.ndarray]:
    """Which rows are in each module that is no artefact; or in each cluster, if there is none."""
    sound = result.modules.loc[~result.modules["artefact"].astype(bool), "module"]
    modules = {f"module {n}": result.members("module", n) for n in sound}
    clusters = {f"cluster {n}": result.members("cluster", n) for n in result.clusters["cluster"]}
    kinds = [{name: own for name, own in each.items() if own.any()} for each in (modules, clusters)]
    return kinds[0] or kinds[1]


def _members(groups: dict[str, np.ndarray], rows: np.ndarray) -> np.ndarray:
    return np.array([own[rows] for own in groups.values()], float).reshape(len(groups), len(rows))


def _means(study: Study, genes: Courses, groups: dict[str, np.ndarray]) -> Courses:
    if not groups:
        return genes.take(np.arange(0))
    labels = np.select(list(groups.values()), list(range(len(groups))), -1)
    return group_courses(study, genes, labels[study.expression.testable], len(groups))


def paired_conditions(
    a: Findings, b: Findings, given: Mapping[str, str] | str | None
) -> dict[str, str]:
    """Return the condition of B for each of A's that has one. A group with no time has none."""
    ours, theirs = (
        [arm for arm in samples.arms if arm not in samples.untimed]
        for samples in (a.expression.samples, b.expression.samples)
    )
    known = f"A has {listing(ours, 12)}; B has {listing(theirs, 12)}"
    example = f"--conditions {ours[0]}={theirs[0]}"
    if isinstance(given, str):
        entries = [entry.partition("=") for entry in given.split(",")]
        given = {one.strip(): other.strip() for one, _, other in entries}
    if given is not None:
        if not given or any(one not in ours or other not in theirs for one, other in given.items()):
            raise InputError(
                f"--conditions must pair conditions of A with conditions of B, as in `{example}`. "
                f"{known}."
            )
        return dict(given)
    if len(ours) == len(theirs) == 1:
        return {ours[0]: theirs[0]}
    spelt = {arm.lower(): arm for arm in theirs} | {arm: arm for arm in theirs}
    pairs = {arm: other for arm in ours if (other := spelt.get(arm) or spelt.get(arm.lower()))}
    if not pairs:
        raise InputError(
            f"The conditions can't be paired by their names: {known}. Say which go together, as "
            f"in `{example}`."
        )
    if left := [*(set(ours) - set(pairs)), *(set(theirs) - set(pairs.values()))]:
        warn(f"These conditions have no partner: {listing(sorted(left))}. See --conditions.")
    return pairs


def paired_courses(
    a: Findings, b: Findings, ours: Courses, theirs: Courses, pairs: dict[str, str]
) -> list[tuple[ArmCourses, ArmCourses]]:
    """The rows of A's and of B's courses in each pair of conditions, on A's scale of time."""
    other_times = _on_scale_of(a, b, ours.times, theirs.times)
    found = []
    for arm, other_arm in pairs.items():
        one, other = _course(ours, arm, ours.times), _course(theirs, other_arm, other_times)
        is_long = min(len(one.times), len(other.times)) >= LEAST_POINTS
        shared = shared_times(one.times, other.times) if is_long else np.array([np.inf])
        if min(np.sum(np.isin(each.times, shared)) for each in (one, other)) < LEAST_POINTS:
            name = a.expression.samples.time_name
            spans = [f"{name(t[0])} to {name(t[-1])}" for t in (one.times, other.times) if len(t)]
            hint = f" To leave out {arm}, name the others in --conditions." * (len(pairs) > 1)
            raise InputError(
                f"The times overlap too little ({'; '.join(spans)}): each study needs "
                f"{LEAST_POINTS} times within the other's span. If they count from different "
                "starts or in different units, fit one again with other --times, such as "
                f"0h,2h,4h.{hint}"
            )
        found.append((one, other))
    return found


def paired_genes(a: Findings, b: Findings) -> tuple[np.ndarray, np.ndarray]:
    """Return the shared genes' rows in each: by ID, or by what is left of IDs or names."""
    best = pd.DataFrame({"a": [], "b": []}, dtype=int)
    rows = [[_rows_by_key(keys) for keys in _keys(result)] for result in (a, b)]
    for ours, theirs in product(*rows):
        both = pd.concat({"a": ours, "b": theirs}, axis=1, join="inner")
        best = both if len(both) > len(best) else best
    best = best.sort_values("a")
    return best["a"].to_numpy(), best["b"].to_numpy()


def _keys(result: Findings) -> list[pd.Series]:
    ids = result.assignments["gene"].astype(str)
    plain = ids.str.upper().str.replace(r"^(ENS\w+)\.\d+$", r"\1", regex=True)
    return [ids, plain, pd.Series(result.names).str.upper()]


def _rows_by_key(keys: pd.Series) -> pd.Series:
    """A key that several rows have is left out."""
    return pd.Series(np.arange(len(keys)), keys.to_numpy())[~keys.duplicated(keep=False).to_numpy()]


def _course(courses: Courses, arm: str, times: Array) -> ArmCourses:
    place = courses.arms.index(arm)
    means, variances = courses.means[:, place], courses.variances[:, place]
    # Without replicates, the misfit is left to correct a rough guess at the noise.
    guess = (UNMEASURED_NOISE * row_moments(means)[1][:, None]) ** 2 + 0 * means
    variances = np.where(np.isnan(variances), guess, variances)
    df = np.nan_to_num(courses.df, nan=1)
    seen = np.flatnonzero(np.isfinite(means).any(axis=0) & np.isfinite(times))
    course = ArmCourses(times, means, variances, df, courses.errors_are_smooth)
    return course.at_places(seen[np.argsort(times[seen])])


def _on_scale_of(a: Findings, b: Findings, ours: Array, times: Array) -> Array:
    """Return B's `times` in A's unit or stages; NaN for a stage that A lacks."""
    stages, other_stages = a.course.stages, b.course.stages
    if stages is not None and other_stages is not None:
        places = {stage.lower(): place for place, stage in enumerate(stages)}
        return np.array([places.get(other_stages[int(time)].lower(), np.nan) for time in times])
    unit, other = a.course.time_unit, b.course.time_unit
    if unit in SECONDS_PER_UNIT and other in SECONDS_PER_UNIT:
        return np.round(times * SECONDS_PER_UNIT[other] / SECONDS_PER_UNIT[unit], 9)
    if stages is None and other_stages is None:
        if unit == other:
            return times
        if None in (unit, other) and (unit or other) in SECONDS_PER_UNIT:
            # The same schedule is in the same unit.
            schedules = [set(own[own != 0]) for own in (ours, times)]
            if 2 * len(set.intersection(*schedules)) > max(map(len, schedules)):
                return times
            raise _ask_for_unit(a, b, ours, times)
    kinds = ["stages" if r.course.stages else r.course.time_unit or "no unit" for r in (a, b)]
    raise InputError(
        f"The times can't be put on one scale: A has {kinds[0]}, and B {kinds[1]}. Fit them again "
        "with --time-unit, or with --times that have a unit, such as 0h,2h,4h."
    )


def _ask_for_unit(a: Findings, b: Findings, ours: Array, theirs: Array) -> Question:
    """Offer the unit in which the study that has none is about as long as the other."""
    sides = [("A", a, np.ptp(ours)), ("B", b, np.ptp(theirs))]
    (name, _, span), (_, known, other_span) = sides[:: -1 if a.course.time_unit else 1]
    seconds = other_span * SECONDS_PER_UNIT[str(known.course.time_unit)]
    unit = min(SECONDS_PER_UNIT, key=lambda u: abs(np.log(span * SECONDS_PER_UNIT[u] / seconds)))
    choices = [Choice({"time_unit": unit}, "The two studies then last about as long.")]
    return Question(
        f"The times of {name} have no unit, and the other study's are in {known.course.time_unit}. "
        f"Name the unit of {name} with --time-unit.{numbered(choices)}",
        choices,
    )
