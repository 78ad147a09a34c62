"""What a study's replicates are, and how they can be dealt anew so that no gene truly differs.

Shapes: p samples. A grouping is (p,), a code for each sample's group.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from chronomix.data.curves import positions, smooth_covariance
from chronomix.data.samples import Samples
from chronomix.data.sheet import columns_with
from chronomix.genes.hypotheses import SMOOTH_OVER
from chronomix.genes.model.default_formula import Columns
from chronomix.genes.model.design import Design
from chronomix.numerics.arrays import Array

# So many deals are drawn to find those that differ. With fewer of those, there is nothing to tell.
TRIED_DEALS, LEAST_DEALS = 40, 5
# A deal that leaves real responses a greater F ratio than this is no null.
MOST_KEPT = 1.5


@dataclass(frozen=True, eq=False)
class Units:
    """The independent parts of a study: its cages, subjects, series of replicates or samples.

    They come from the roles of the columns too, so a formula that forgets them is found out.
    are_split_cells: the samples are pools of single cells with no donors, and so no replicates.
    """

    design: Design
    columns: Columns
    are_split_cells: bool = False

    @property
    def samples(self) -> Samples:
        return self.design.samples

    @property
    def noun(self) -> str:
        """What the replicates are called."""
        if not self._named:
            plain = "replicate series" if self.are_followed else "replicates"
            return "samples" if self._are_scattered else plain
        name = self._named[0]
        return "subjects" if self.columns.roles[name] == "subject" else f"{name.removesuffix('s')}s"

    @cached_property
    def are_followed(self) -> bool:
        """Whether most samples come from a replicate that gave others, at other times."""
        return bool(np.mean(_counts_within(self._replicates, self._times) > 1) > 0.5)

    @cached_property
    def per_condition(self) -> bool:
        """Whether replicates are counted for each condition, and not for each of its times."""
        return self.are_followed or self._are_scattered

    @cached_property
    def count(self) -> float:
        """The study's number of replicates, on average."""
        cells = self.samples.conditions if self.per_condition else self.samples.groups
        own = ~self.samples.is_shared
        return float(pd.Series(self._replicates[own]).groupby(cells[own]).nunique().mean())

    @property
    def are_several(self) -> bool:
        """False for a single series, which shows nothing of how series differ."""
        return self.count >= 1.5 and not self.are_split_cells

    @property
    def n_independent(self) -> int:
        """How many there are in all: the degrees of freedom that doubling the study would add."""
        return len(set(self._replicates))

    def deals(self, question: str, most: int, rng: np.random.Generator) -> list[Design]:
        """Return designs in which the `question` has no true answer; none if there are too few.

        Any deal is as good a null as any other for a gene that doesn't change. Those are taken
        that keep least of the real design, in which a gene that does change would still be found.
        """
        if not self.are_several:
            return []
        deal = self._with_other_times if question == "time" else self._with_other_conditions
        drawn = [deal(self.samples, rng) for _ in range(TRIED_DEALS)]
        # A deal that only renames the groups is the same deal.
        distinct = {_partition(each): each for each in drawn}
        distinct.pop(_partition(self.samples), None)
        if len(distinct) < LEAST_DEALS:
            return []
        kept = {each: self._kept(each, question) for each in distinct.values()}
        best = sorted(kept, key=kept.__getitem__)[:most]
        return [self._design_of(each) for each in best if kept[each] < MOST_KEPT]

    def _kept(self, dealt: Samples, question: str) -> float:
        """The F ratio that real responses would still have after a deal. By chance it is 1."""

        def explained(labels: Array) -> Array:
            """The responses' variance among the groups' means, and the number of groups."""
            together = labels[:, None] == labels
            return np.array([np.sum(self._likeness * together / together.sum(0)), len(set(labels))])

        null = dealt.conditions if question == "time" else self._times
        between = explained(dealt.groups) - explained(null)
        within = explained(_crossed(self._replicates, dealt.groups)) - explained(dealt.groups)
        return float(between[0] * within[1] / max(within[0] * between[1], 1e-12))

    @cached_property
    def _likeness(self) -> Array:
        """(p, p): the covariance that real responses are expected to have."""
        course = smooth_covariance(positions(self._times), SMOOTH_OVER)
        return course * (self.samples.conditions[:, None] == self.samples.conditions)

    def _with_other_conditions(self, samples: Samples, rng: np.random.Generator) -> Samples:
        """Whole units change conditions, with others of their batch and, if they have one, time."""
        is_fixed = samples.is_shared | np.isin(samples.conditions, samples.untimed)
        conditions = _shuffled(samples.conditions, *self._across_conditions, is_fixed, rng)
        return replace(samples, conditions=conditions)

    def _with_other_times(self, samples: Samples, rng: np.random.Generator) -> Samples:
        """Units change times within their condition. One that was followed is rotated whole."""
        # With a common start, no change over time is also no difference between the conditions.
        if samples.is_shared.any():
            samples = self._with_other_conditions(samples, rng)
        times, is_fixed = self._times.copy(), np.isin(samples.conditions, samples.untimed)
        if self.are_followed:
            for unit in np.unique(self._replicates):
                own = (self._replicates == unit) & ~is_fixed
                visits, visit = np.unique(times[own], return_inverse=True)
                times[own] = np.roll(visits, rng.integers(max(len(visits), 1)))[visit]
        else:
            units, strata = self._across_times
            times = _shuffled(times, units, _crossed(strata, samples.conditions), is_fixed, rng)
        return replace(samples, times=times)

    @cached_property
    def _across_conditions(self) -> tuple[Array, Array]:
        """The groups that are dealt to the conditions, and the strata that they stay in."""
        units = self._coarsest_within(self.samples.conditions)
        return units, self._strata(units)

    @cached_property
    def _across_times(self) -> tuple[Array, Array]:
        units = self._coarsest_within(self.samples.groups)
        return units, self._strata(units, but=self.design.time)

    def _design_of(self, dealt: Samples) -> Design:
        arms, table = dealt.conditions, dict(self.design.table)
        restated = {name: [levels[arm] for arm in arms] for name, levels in dealt.factors.items()}
        restated = {"condition": arms.tolist()} | restated
        if self.design.time is not None and dealt.times is not None:
            restated[self.design.time] = list(map(repr, dealt.times.tolist()))
        table |= {name: tuple(entries) for name, entries in restated.items() if name in table}
        return replace(self.design, samples=dealt, table=table)

    @cached_property
    def _named(self) -> list[str]:
        """The columns of units and subjects, the coarsest first."""
        return sorted(self.columns.units, key=lambda name: len(set(self.columns.table[name])))

    @cached_property
    def _whole(self) -> Design:
        return replace(self.design, table=self.columns.table | self.design.table)

    @cached_property
    def _groupings(self) -> list[Array]:
        """The sets of samples that are not independent, as the model or the sheet has them."""
        terms = [term.by for term in self.design.formula.random if term.kind != "noise"]
        return [self._whole.groups(by) for by in terms] + [self._replicates]

    @cached_property
    def _replicates(self) -> Array:
        """Each within one condition, so that a subject of a crossover counts in both."""
        conditions = self.samples.conditions
        if self._named:
            return _crossed(self._whole.groups((self._named[0],)), conditions)
        labels = columns_with(self.columns.roles, "replicate")
        for term in self.design.formula.random:
            is_series = len(term.by) > 1 or len(self.samples.arms) == 1
            if is_series and set(term.by) & set(labels):
                return _crossed(self._whole.groups(term.by), conditions)
        return np.arange(len(conditions))

    @property
    def _times(self) -> Array:
        times = self.samples.times
        return np.zeros(len(self.samples.names)) if times is None else times

    @property
    def _are_scattered(self) -> bool:
        return self.samples.has_scattered_times

    def _coarsest_within(self, labels: Array) -> Array:
        """The grouping with the fewest groups of those whose groups each have one label."""
        nested = [each for each in self._groupings if _counts_within(each, labels).max() == 1]
        nested = [each for each in nested if len(set(each)) > len(set(labels))]
        return min(nested, key=lambda each: len(set(each)), default=np.arange(len(labels)))

    def _strata(self, units: Array, but: str | None = None) -> Array:
        """Units change places only with those that agree in the model's other labels."""
        names = {*self.design.table, *self._named} - {*self.samples.factors, "condition", but}
        strata = np.zeros(len(units), dtype=int)
        for name in sorted(names - set(self.columns.periods)):
            labels = self._whole.groups((name,))
            if _counts_within(units, labels).max() == 1 and 2 * len(set(labels)) <= len(set(units)):
                strata = _crossed(strata, labels)
        return strata


def _shuffled(
    labels: Array, units: Array, strata: Array, is_fixed: Array, rng: np.random.Generator
) -> Array:
    """Return the labels, dealt at random among the units of each stratum."""
    dealt = labels.copy()
    for stratum in np.unique(strata):
        own = (strata == stratum) & ~is_fixed
        _, first, unit = np.unique(units[own], return_index=True, return_inverse=True)
        dealt[own] = rng.permutation(labels[own][first])[unit]
    return dealt


def _crossed(one: Array, other: Array) -> Array:
    return pd.MultiIndex.from_arrays([one, other]).factorize()[0]


def _counts_within(groups: Array, labels: Array) -> Array:
    """(p,): how many distinct labels each sample's group has."""
    return pd.Series(labels).groupby(groups).transform("nunique").to_numpy()


def _partition(samples: Samples) -> bytes:
    return pd.factorize(samples.groups)[0].tobytes()
