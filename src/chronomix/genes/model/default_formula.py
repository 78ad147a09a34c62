"""The model that follows from the roles of the samples' columns."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from chronomix.data.expression import Expression
from chronomix.data.pooling import PSEUDOTIME
from chronomix.data.samples import Samples, as_numbers, is_slope, same_groups, sample_column
from chronomix.data.sheet import as_field, columns_with, free_name
from chronomix.errors import InputError
from chronomix.genes.factors import varying_factors
from chronomix.genes.model.design import Design
from chronomix.genes.model.formula import Formula, RandomTerm, parse_formula, quoted
from chronomix.genes.model.responses import Logs
from chronomix.genes.model.screening import Screen
from chronomix.numerics.arrays import Array, indicators

# A curve through scattered visits has a coefficient for every so many samples, within these limits.
SAMPLES_PER_BEND, BENDS = 6, (4, 12)
MOST_BENDS = 40
# Each arm may have a variance of its own while there are no more than this.
MOST_ARMS = 8
# Periods have a course each, if they are at most so many.
MOST_PERIODS = 6


@dataclass(frozen=True, eq=False)
class Columns:
    """The analysed samples' columns as text, and the names of those that have a part in a model."""

    samples: Samples
    table: dict[str, tuple[str, ...]]
    roles: dict[str, str]
    covariates: dict[str, bool]
    time: str | None

    @classmethod
    def of(cls, expression: Expression) -> Self:
        course, samples, rows = expression.course, expression.samples, expression.table.columns
        table = {name: tuple(map(as_field, course.sheet[name].iloc[rows])) for name in course.sheet}
        roles = dict(course.roles)

        def stated(role: str, entries: list[str]) -> str:
            """The column with that role, as the analysis reads it."""
            name = next(iter(columns_with(roles, role)), None) or free_name(role, list(table))
            table[name], roles[name] = tuple(entries), role
            return name

        for name, levels in samples.factors.items():
            table[name] = tuple(levels[arm] for arm in samples.conditions)
        time = None
        if samples.times is not None:
            time = stated("time", list(map(repr, samples.times.tolist())))
        if samples.subjects is None or samples.may_be_series:
            roles |= dict.fromkeys(columns_with(roles, "subject"), "nothing")
        else:
            stated("subject", samples.subjects.tolist())
        covariates = {}
        try:
            named = {name: sample_column(course, name)[rows] for name in samples.covariate_names}
        except InputError:
            # Earlier formats kept no table of samples, but only the covariates' columns.
            named = {
                f"covariate_{i + 1}": c.astype(str) for i, c in enumerate(samples.covariates.T)
            }
        for name, entries in named.items():
            alike = (n for n in table if np.array_equal(table[n], entries) and n not in covariates)
            own = name if name in table else next(alike, name)
            table[own], covariates[own] = tuple(entries.tolist()), is_slope(course, name, entries)
        # Scripts may say "time" and "condition", whatever the sheet calls them.
        general = {"condition": tuple(samples.conditions.tolist())}
        general |= {} if time is None else {"time": table[time]}
        return cls(samples, general | table, roles, covariates, time)

    @cached_property
    def periods(self) -> list[str]:
        """The columns of a few units that subjects pass through in any condition: a crossover's.

        They are too few to have a variance, so each gets a fixed course of its own.
        """
        samples, found = self.samples, []
        for name in columns_with(self.roles, "unit") if samples.subjects is not None else ():
            labels, holders = pd.Series(self.table[name]), (samples.subjects, samples.groups)
            spans = (np.mean(labels.groupby(each).nunique() > 1) for each in holders)
            if not samples.may_be_series and labels.nunique() <= MOST_PERIODS and min(spans) > 0.5:
                found.append(name)
        return found

    @property
    def units(self) -> list[str]:
        """The columns of the groups that vary at random, such as cages and then their mice."""
        names = [*columns_with(self.roles, "unit"), *columns_with(self.roles, "subject")[:1]]
        return [name for name in names if name not in self.periods]

    def design(self, formula: Formula) -> Design:
        table = {name: self.table[name] for name in formula.columns}
        is_renamed = self.time not in table and self.table.get("time") == self.table.get(
            self.time or ""
        )
        return Design(self.samples, formula, table, "time" if is_renamed else self.time)

    def stated_design(self, text: str) -> Design:
        design = self.design(parse_formula(text, self.table))
        design.check()
        return design


def default_design(columns: Columns, response_under: Callable[[Design], Logs]) -> Design:
    """response_under: gives the genes, which say whether replicates are series, and arms uneven."""
    samples, roles = columns.samples, columns.roles
    series, factors = columns_with(roles, "replicate")[:1], _varying_factors(samples)
    can_screen = bool(series) and samples.order is None and samples.may_be_series
    unfixed = (*samples.random_batches, *series * can_screen)
    fixed = _fixed_design(columns, [name for name in columns.covariates if name not in unfixed])
    terms = [term for name in columns.units for term in _of_unit(columns, (name,))]
    terms += [_level(name) for name in samples.random_batches if name in columns.table]
    terms += [_level(name) for name in series * can_screen if name in columns.covariates]
    terms = _distinct(columns, fixed, terms)

    whole = replace(fixed, table=columns.table)
    has_arms = 1 < len(samples.arms) <= MOST_ARMS and not fixed.is_as_measured
    drifting = [term.by for term in terms if term.kind == "drift"]
    if can_screen or has_arms or drifting:
        screen = Screen.of(fixed, response_under(fixed))
        for term in terms:
            screen = screen.without(whole.groups(term.by))
        # A course that nobody has would still cost a few subjects most of their power. Where units
        # lie within others, the levels of the ones would hide the courses of the others.
        if len(terms) == 2 * len(drifting) == 2 and screen.rules_out(_effects(whole, terms)):
            terms = [_level(*drifting[0])]
        if can_screen:
            screen, terms = _with_series(columns, whole, screen, terms, series[0])
        if has_arms and screen.shows_uneven(whole.groups(factors)):
            terms.append(RandomTerm("noise", "", factors))
    return columns.design(replace(fixed.formula, random=tuple(_distinct(columns, fixed, terms))))


def _with_series(
    columns: Columns, design: Design, screen: Screen, terms: list[RandomTerm], label: str
) -> tuple[Screen, list[RandomTerm]]:
    """Replicates of one number may be a batch, and those of one condition a culture or a donor."""
    terms, own = list(terms), (*_varying_factors(columns.samples), label)
    for by in dict.fromkeys([(label,), own]):
        groups, course = design.groups(by), list(_of_course(columns, by))
        has_level = screen.shows(indicators(groups))
        has_course = by == own and course[0] != _level(*by)
        if has_course and screen.without(groups).shows(_effects(design, course)):
            return screen.without(groups), [t for t in terms if t.by != by] + course
        if has_level:
            screen, terms = screen.without(groups), [*terms, _level(*by)]
    return screen, terms


def _effects(design: Design, terms: list[RandomTerm]) -> Array:
    """(p, q): the columns along which the terms let the samples vary."""
    return np.hstack([each.columns() for term in terms for each in design.part(term).effects])


def _level(*by: str) -> RandomTerm:
    return RandomTerm("correlated", "1", by)


def _fixed_design(columns: Columns, covariates: list[str]) -> Design:
    def spelt(name: str, is_slope: bool = False) -> str:
        is_number = np.isfinite(as_numbers(np.array(columns.table[name]))).all()
        return f"C({quoted(name)})" if is_number and not is_slope else quoted(name)

    crossed = [*map(spelt, _varying_factors(columns.samples)), *_time_term(columns)]
    others = [spelt(name, columns.covariates[name]) for name in covariates]
    others += [" * ".join([spelt(name), *_time_term(columns)]) for name in columns.periods]
    design = columns.design(Formula(" + ".join([" * ".join(crossed) or "1", *others])))
    # Batches that no replicates link share columns with the design, and both are meant to stay.
    checked = design
    if columns.samples.unlinked_batches:
        checked = columns.design(Formula(" * ".join(crossed) or "1"))
    try:
        checked.check()
    except InputError:
        # Some combinations were not sampled, so those that were have a mean or a curve each.
        factors = ":".join(crossed[: len(_varying_factors(columns.samples))])
        own = [factors] * (design.is_curve and bool(factors))
        design = columns.design(Formula(" + ".join([*own, ":".join(crossed) or "1", *others])))
    return design


def _time_term(columns: Columns) -> list[str]:
    samples = columns.samples
    if samples.times is None or columns.time is None or len(set(samples.times)) == 1:
        return []
    time = quoted(columns.time)
    has_others = bool(samples.covariates.size) or samples.has_repeated_measures
    is_smooth = has_others or samples.has_scattered_times or samples.time_unit == PSEUDOTIME
    if samples.order is None or not is_smooth:
        return [f"C({time})"]
    bends, first = min(samples.order + 1, MOST_BENDS), samples.times.min()
    if samples.has_scattered_times:
        per_arm = len(samples.names) / len(samples.arms)
        bends = min(bends, int(np.clip(per_arm // SAMPLES_PER_BEND, *BENDS)))
    curve = f"cr({time}, df={bends})" if bends > 2 else time
    # Where all begin at one time, a response may be there by the next visit.
    starting = min(np.sum(samples.times[samples.in_arm(arm)] == first) for arm in samples.arms)
    has_baseline = samples.has_scattered_times and starting >= 3 and bends < samples.order + 1
    return [f"({curve} + I({time} > {float(first)!r}))" if has_baseline else curve]


def _varying_factors(samples: Samples) -> tuple[str, ...]:
    return tuple(varying_factors(samples))


def _of_unit(columns: Columns, by: tuple[str, ...]) -> Iterator[RandomTerm]:
    """A unit's course; and in a crossover, or with paired tissues, that of each of its parts."""
    yield from _of_course(columns, by)
    factors = _varying_factors(columns.samples)
    crossed = [name for name in factors if _count(columns, (*by, name)) > _count(columns, by)]
    if crossed:
        yield from _of_course(columns, (*by, *crossed))


def _of_course(columns: Columns, by: tuple[str, ...]) -> Iterator[RandomTerm]:
    """As much of a course of their own as the groups' visits can show."""
    if columns.time is None:
        yield _level(*by)
        return
    labels = list(zip(*(columns.table[name] for name in by), strict=True))
    visits = [label for label, _ in set(zip(labels, columns.table[columns.time], strict=True))]
    counts = np.unique(np.array(visits, dtype=str), axis=0, return_counts=True)[1]
    # The visits of the typical sample's group, which the many who came once don't drag down.
    usual, time = np.median(np.repeat(counts, counts)), quoted(columns.time)
    yield RandomTerm("correlated", f"1 + {time}" if usual >= 2 else "1", by)
    if usual >= 3:
        yield RandomTerm("drift", time, by)
    if len(visits) < 0.9 * len(labels):
        yield _level(*by, columns.time)


def _count(columns: Columns, by: tuple[str, ...]) -> int:
    return len(set(zip(*(columns.table[name] for name in by), strict=True)))


def _distinct(columns: Columns, fixed: Design, terms: list[RandomTerm]) -> list[RandomTerm]:
    """Those that the samples can measure, and that don't repeat another under other names."""
    whole = replace(fixed, table=columns.table)
    kept: list[RandomTerm] = []
    for term in terms:
        alike = (t for t in kept if (t.kind, t.effects) == (term.kind, term.effects))
        is_twin = any(same_groups(whole.groups(t.by), whole.groups(term.by)) for t in alike)
        if not is_twin and whole.fault_of(term) is None:
            kept.append(term)
    return kept
