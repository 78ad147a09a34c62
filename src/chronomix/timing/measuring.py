"""The tables of timing, for genes and for groups of them; and the order of the modules."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np
import pandas as pd

from chronomix.data.expression import Expression, require_expression
from chronomix.data.references import is_control, likely_reference, references
from chronomix.errors import InputError
from chronomix.genes.differential import gene_statistics
from chronomix.genes.study import Study
from chronomix.numerics.arrays import Array
from chronomix.numerics.false_discoveries import FALSE_DISCOVERY_RATE
from chronomix.parallel.threads import one_thread
from chronomix.rhythms.genes import learn_rhythms
from chronomix.timing import delays
from chronomix.timing.averaging import MIN_TIMES, Library
from chronomix.timing.courses import Courses, gene_courses, group_courses
from chronomix.timing.shapes import Shapes

_OWN = ["direction", "pattern", "half_time", "half_time_low", "half_time_high", "peak_time"]
# A change up to this many times the control's may be the control's own, sooner or later.
ALIKE = 1.4
# A group's mean is sharper than a gene, and needs shapes that lie closer together.
GENE_RISES, GROUP_RISES = 36, 72
MOST_MODULES = 24


@one_thread()
def measure_timing(
    expression: Expression, reference: str | None = None, *, formula: str | None = None
) -> pd.DataFrame:
    """Say when each gene responds, and how much later than in the reference.

    Parameters
    ----------
    expression : Expression
        From `normalize`.
    reference : str, optional
        The condition that delays are counted from; by default the one named like a control, or
        else the first.
    formula : str, optional
        As in `fit_genes`.

    Returns
    -------
    DataFrame
        As timing.tsv: a row for each gene and condition in which it responds.

    Examples
    --------
    >>> import numpy as np
    >>> import chronomix
    >>> times = np.repeat(np.arange(9), 2)
    >>> logs = np.random.default_rng(0).normal(8, 0.1, (300, 18))
    >>> logs[:20] += 2 / (1 + np.exp(2 * (4 - times)))
    >>> timing = chronomix.measure_timing(chronomix.normalize(logs, times=times))
    >>> round(timing["half_time"].median())
    4
    """
    require_expression(expression)
    control = next(iter(references(expression.samples, reference).values()), None)
    study = Study.learn(expression, formula)
    statistics = gene_statistics(study, with_terms=False)
    if (rhythms := learn_rhythms(study, None, None, control)) is not None:
        statistics |= rhythms.statistics(expression, study)
    if (timer := Timer.learn(study, statistics, reference)) is None:
        raise InputError(
            f"Timing takes at least {MIN_TIMES} times, and genes that can be tested for a change "
            "over them, in batches that replicates link. Otherwise see estimate_contrasts."
        )
    return timer.genes()


@dataclass(frozen=True, eq=False)
class Timer:
    """What one study's timing rests on. The arrays are of the genes that can be tested.

    versus: each condition's reference. is_drift: whether the references are controls.
    is_timed: (n, conditions), whether a gene changes and has no rhythm there.
    """

    expression: Expression
    courses: Courses
    versus: dict[str, str]
    is_drift: bool
    is_timed: np.ndarray

    @classmethod
    def learn(
        cls, study: Study, statistics: dict[str, Array], reference: str | None
    ) -> Self | None:
        """Return None if the design can't time a response."""
        expression, samples = study.expression, study.expression.samples
        untested = np.full(len(expression.genes), np.nan)

        def q(name: str) -> Array:
            return statistics.get(f"q_{name}", untested)[expression.testable]

        if samples.times is None or samples.has_broken_courses or np.isnan(q("time")).all():
            return None
        if len((courses := gene_courses(study)).times) < MIN_TIMES:
            return None
        changes = np.fmin(q("time"), q("interaction")) < FALSE_DISCOVERY_RATE
        cycles = [
            q(samples.column_name("rhythm", arm)) < FALSE_DISCOVERY_RATE for arm in samples.arms
        ]
        is_timed = changes[:, None] & ~np.transpose(cycles)
        name = reference or (likely_reference(samples)[0] if len(samples.arms) > 1 else None)
        versus = {
            arm: other
            for arm, other in references(samples, name).items()
            if {arm, other} <= set(samples.arms)
        }
        # Only an untreated control drifts. A wild type, or a condition that comes first, responds.
        is_drift = name is not None and (
            is_control(name) or (reference is not None and not is_control(name, 1))
        )
        return cls(expression, courses, versus, is_drift, is_timed)

    def genes(self) -> pd.DataFrame:
        rows = np.flatnonzero(self.is_timed.any(axis=1))
        table = self._table(self.courses.take(rows), self.is_timed[rows], GENE_RISES)
        input_rows = np.flatnonzero(self.expression.testable)[rows][table.index]
        table.insert(0, "gene", self.expression.genes.to_numpy()[input_rows])
        # IDs may repeat.
        return table.assign(row=input_rows + 1).reset_index(drop=True)

    def groups(
        self,
        study: Study,
        kind: str,
        labels: np.ndarray,
        is_sound: list[bool],
        rhythms: pd.DataFrame | None,
    ) -> pd.DataFrame:
        """labels: every input row's group, from 0. One that cycles is not timed."""
        arms = self.courses.arms
        is_timed = np.outer(is_sound, np.ones(len(arms))) > 0
        if rhythms is not None:
            for row in rhythms[(rhythms["group"] == kind) & rhythms["rhythmic"]].to_dict("records"):
                cycling = np.isin(arms, row["condition"]) | (len(arms) == 1)
                is_timed[row["number"] - 1, cycling] = False
        courses, own = self.courses.take(np.arange(0)), labels[study.expression.testable]
        if len(is_timed):
            courses = group_courses(study, self.courses, own, len(is_timed))
        table = self._table(courses, is_timed, GROUP_RISES)
        table.insert(0, kind, table.index + 1)
        return table.reset_index(drop=True)

    def _table(self, courses: Courses, is_timed: np.ndarray, n_rises: int) -> pd.DataFrame:
        """The index is the row of `courses`."""
        shapes = _shapes(tuple(self.courses.times), n_rises)
        library, parts = Library.learn(courses, is_timed, shapes), []
        own = {arm: library.timed(courses, i) for i, arm in enumerate(courses.arms)}
        for i, arm in enumerate(courses.arms):
            table = own[arm].assign(versus="", **dict.fromkeys(delays.COLUMNS, np.nan))
            if arm in self.versus:
                pair = [i, courses.arms.index(self.versus[arm])]
                table = self._against(
                    library, table, own[self.versus[arm]], courses, pair, is_timed
                )
            parts.append(table[table["responds"] & is_timed[:, i]].assign(condition=arm))
        table = pd.concat(parts).sort_index(kind="stable").astype({"versus": object})
        return table[["condition", *_OWN, *delays.COLUMNS, "versus"]]

    def _against(
        self,
        library: Library,
        table: pd.DataFrame,
        other: pd.DataFrame,
        courses: Courses,
        pair: list[int],
        is_timed: np.ndarray,
    ) -> pd.DataFrame:
        """Add the delays from the reference, or time the difference from it where it drifts."""
        both = delays.respond_alike(table, other) & is_timed[:, pair].all(axis=1)
        name, apart = courses.arms[pair[1]], None
        if self.is_drift:
            gap = courses.difference(*pair)
            apart = Library.learn(gap, is_timed[:, pair[:1]], library.shapes).timed(gap, 0)
            both &= ~apart["responds"] | (
                (table["amplitude"].abs() <= ALIKE * other["amplitude"].abs())
                & (table["misfit"] <= apart["misfit"] + 2 * len(courses.times))
            )
        if len(rows := np.flatnonzero(both)):
            timed = [each.iloc[rows].reset_index(drop=True) for each in (table, other)]
            found = delays.delays(library, courses.take(rows).of_arms(pair), timed)
            found.index = rows[found.index.to_numpy(int)]
            table = table.assign(**found.reindex(table.index))
        if apart is None:
            return table
        can_differ = np.isfinite(gap.means[:, 0]).sum(axis=1) >= MIN_TIMES
        # What only follows the control is no response to the treatment.
        differs = apart["responds"].where(both, apart["evidence"] > 0)
        table["responds"] &= differs | ~can_differ | (table["q_delay"] < FALSE_DISCOVERY_RATE)
        apart = apart.assign(versus=name).reindex(columns=table.columns)
        drifts = other["responds"] & ~both & can_differ
        return table.mask(drifts, apart, axis=0).astype({"responds": bool})


@lru_cache(maxsize=4)
def _shapes(times: tuple[float, ...], n_rises: int) -> Shapes:
    """They take longer to make than groups take to time, and depend on the times alone."""
    return Shapes(np.array(times), n_rises)


def order_of_events(timing: pd.DataFrame | None, arms: list[str]) -> pd.DataFrame:
    """Return the rows of the strongest modules, in order of each one's earliest half-time.

    arms: the conditions that the modules were found in. Another shows only beside a delay.
    """
    if timing is None:
        return pd.DataFrame(columns=["module", "condition"])
    has_delay = timing["module"].isin(timing.loc[timing["delay"].notna(), "module"])
    timing = timing[timing["condition"].isin(arms) | has_delay]
    shown = timing[timing["module"].isin(timing["module"].unique()[:MOST_MODULES])]
    earliest = shown.groupby("module")["half_time"].transform("min")
    return shown.loc[earliest.sort_values(kind="stable").index]


def chain(timing: pd.DataFrame, most: int) -> pd.DataFrame:
    """Return, in order, the strongest modules whose intervals don't overlap. One condition's."""
    kept = timing.iloc[:0]
    for place, row in timing.sort_values("module").iterrows():
        is_earlier = kept["half_time_high"] < row["half_time_low"]
        is_later = kept["half_time_low"] > row["half_time_high"]
        if (is_earlier | is_later).all() and len(kept) < most:
            kept = timing.loc[[*kept.index, place]]
    return kept.sort_values("half_time")
