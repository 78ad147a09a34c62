"""From a formula and the table of samples to the matrices of the model.

Shapes: p samples, x columns as the formula names them, k independent ones, m cells.
"""

import re
import warnings
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from formulaic import model_matrix

from chronomix.data.curves import REPLICATED_SHARE, positions
from chronomix.data.pooling import PSEUDOTIME
from chronomix.data.samples import Samples, as_numbers
from chronomix.errors import InputError
from chronomix.genes.model.blocks import Blocks
from chronomix.genes.model.cells import Cells
from chronomix.genes.model.covariance import Component, Covariance, Part
from chronomix.genes.model.formula import Formula, RandomTerm, columns_in, quoted
from chronomix.messages import listing
from chronomix.numerics.arrays import Array, indicators
from chronomix.numerics.regression import orthonormal

# A subject's slow drift lasts this share of the study, and its quick one so many visits.
SLOW_DRIFT, QUICK_DRIFT = 0.35, 1.5
_FUNCTIONS = {"sqrt": np.sqrt, "sin": np.sin, "cos": np.cos, "log2": np.log2}


class Term(NamedTuple):
    """factors: as the formula spells them. columns: their places among the x."""

    factors: frozenset[str]
    columns: list[int]


@dataclass(frozen=True, eq=False)
class Design:
    """table: the columns that the formula names, as text. time: the name of that of the times.

    is_smoothed: a smooth curve stands in for the mean at each time. See `smooth`.
    """

    samples: Samples
    formula: Formula
    table: dict[str, tuple[str, ...]]
    time: str | None
    is_smoothed: bool = False

    @cached_property
    def matrix(self) -> Array:
        """(p, x)."""
        return self._averaged_over_arms(self._frame, self.samples.is_shared)

    @property
    def column_names(self) -> list[str]:
        return list(self._spec.column_names)

    @cached_property
    def terms(self) -> dict[str, Term]:
        """The fixed terms, but for the intercept."""
        return {
            str(term): Term(frozenset(factor.expr for factor in term.factors), list(columns))
            for term, columns in self._spec.term_indices.items()
            if term.degree
        }

    def columns_of(self, term: Term) -> set[str]:
        """The columns of the table of samples that a term is made from."""
        return {name for factor in term.factors for name in _names(factor, self.table)}

    @cached_property
    def basis(self) -> Array:
        """(p, k), orthonormal. Where the model is a mean for each group, it is their indicators."""
        if self.is_smoothed:
            return orthonormal(np.hstack([self.samples.curves, self.samples.covariates]))
        found = orthonormal(self.matrix)
        groups = np.unique(self.matrix, axis=0, return_inverse=True)[1].ravel()
        if groups.max() + 1 == found.shape[1]:
            return indicators(groups) / np.sqrt(np.bincount(groups))
        return found

    @cached_property
    def is_as_measured(self) -> bool:
        """Whether each time has its own mean, with too few replicates to measure the noise by."""
        p, k = self.basis.shape
        is_plain = not (self.is_curve or self.covariance.parts) and self.samples.order is not None
        return is_plain and not self.is_smoothed and p - k < REPLICATED_SHARE * (p - 1)

    @cached_property
    def blocks(self) -> Blocks:
        return Blocks.of(self.covariance, self.basis)

    @cached_property
    def smooth(self) -> "Design":
        """The model in which the noise is measured and whole courses are tested.

        Without replicates that is a smooth curve, while fold changes stay as they were measured.
        """
        return replace(self, is_smoothed=True) if self.is_as_measured else self

    @cached_property
    def covariance(self) -> Covariance:
        terms = self.formula.random
        by = tuple(name for term in terms if term.kind == "noise" for name in term.by)
        parts = (self.part(term) for term in terms if term.kind != "noise")
        return Covariance(tuple(parts), self.groups(by))

    @cached_property
    def subjects(self) -> Array:
        """(p, g) of 0 and 1: the smallest groups of several samples that have a random term."""
        each = [part.effects[0].groups for part in self.covariance.parts]
        repeated = [groups for groups in each if groups.max() + 1 <= len(groups) / 2]
        return indicators(max(repeated, key=np.max)) if repeated else self.basis[:, :0]

    @cached_property
    def is_curve(self) -> bool:
        """Whether the time enters the model as a number."""
        factors = {factor for term in self.terms.values() for factor in term.factors}
        timed = [factor for factor in factors if self.time in _names(factor, self.table)]
        return bool(timed) and not any(re.match(r"C\s*\(", factor) for factor in timed)

    @cached_property
    def has_own_noise(self) -> Array:
        """(p,): whether other samples say what each should be, so that it can be found wild."""
        samples = self.samples
        is_cohort = samples.has_scattered_times and samples.time_unit != PSEUDOTIME
        return (np.bincount(samples.groups)[samples.groups] > 1) | is_cohort

    @cached_property
    def cells(self) -> Cells:
        return Cells.of(self.samples, self.is_curve)

    @cached_property
    def cell_members(self) -> Array:
        """(m, p): which samples were taken in each cell."""
        samples, cells = self.samples, self.cells
        times = np.zeros(len(samples.names)) if samples.times is None else samples.times
        in_arm = (cells.arms[:, None] == samples.conditions) | samples.is_shared
        return in_arm & (cells.times[:, None] == times)

    @cached_property
    def cell_columns(self) -> Array:
        """(m, x): the columns in each cell, averaged over all else that sets samples apart."""
        cells = self.cells
        own = np.flatnonzero(cells.is_own)
        return cells.bridges[:, own] @ self.columns_at(cells.arms[own], cells.times[own])

    @cached_property
    def cell_rows(self) -> Array:
        """(m, k)."""
        return self.in_basis(self.cell_columns)

    def columns_at(self, arms: Array, times: Array) -> Array:
        """(len(arms), x). A measurement stands at its mean, and a label at each of its values."""
        samples, frame = self.samples, self._frame[columns_in(self.formula.fixed)]
        sampled = np.zeros(len(frame)) if samples.times is None else samples.times
        in_arm = np.array([samples.in_arm(arm) for arm in arms])
        nearest = np.argmin(np.where(in_arm, np.abs(sampled - times[:, None]), np.inf), axis=1)
        frame = frame.loc[:, ~frame.columns.duplicated()]
        others = [name for name in frame if name != self.time and not self._follows_cells(name)]
        labels = [name for name in others if frame[name].dtype == object]
        wanted = frame.iloc[nearest].drop(columns=labels)
        wanted = wanted.assign(**{n: frame[n].mean() for n in others if n not in labels})
        if self.time in wanted:
            wanted[self.time] = times
        is_shared = samples.is_shared.any() & (times == sampled.min())
        is_shared &= ~np.isin(arms, samples.untimed)
        for name in set(samples.factors) & set(wanted):
            wanted[name] = self._levels(name, arms)
        combinations = frame[labels].drop_duplicates() if labels else pd.DataFrame(index=[0])
        count = len(combinations)
        rows = self._averaged_over_arms(
            wanted.merge(combinations, how="cross"), np.repeat(is_shared, count)
        )
        return rows.reshape(len(arms), count, -1).mean(axis=1)

    def in_basis(self, columns: Array) -> Array:
        """(..., k) from (..., x): sums of the formula's coefficients, as sums of the basis's."""
        return columns @ self._solving @ self.basis

    def unmeasured(self, columns: Array) -> Array:
        """(..., x): the part of such sums that the samples don't settle."""
        left = (columns - columns @ self._solving @ self.matrix) / self._sizes
        size = np.abs(columns / self._sizes).max(axis=-1, keepdims=True, initial=0)
        return np.where(np.abs(left) > 1e-6 * size, left, 0)

    def beyond_others(self, name: str) -> Array:
        """(p, d), orthonormal: what a term adds to those that don't contain it."""
        term = self.terms[name]
        holding = [c for t in self.terms.values() if t.factors >= term.factors for c in t.columns]
        lower = orthonormal(np.delete(self.matrix, holding, axis=1))
        return orthonormal(self.matrix[:, term.columns], lower)

    def groups(self, by: tuple[str, ...]) -> Array:
        """(p,): a code for each combination of these columns. A blank is a group of its own."""
        rows = zip(*(self.table[name] for name in by), range(len(self.samples.names)), strict=True)
        keys = ["\t".join(row[:-1]) if all(row[:-1]) else f"\n{row[-1]}" for row in rows]
        return pd.factorize(np.array(keys, dtype=object))[0]

    def take(self, kept: Array) -> "Design":
        """Return the model of the samples `kept` (p,), less the random terms that they lack."""
        table = {name: tuple(np.array(each)[kept].tolist()) for name, each in self.table.items()}
        fixed = Formula(self.formula.fixed)
        design = Design(self.samples.take(np.flatnonzero(kept)), fixed, table, self.time)
        random = tuple(term for term in self.formula.random if design.fault_of(term) is None)
        return replace(design, formula=replace(fixed, random=random))

    def check(self) -> None:
        """Raise InputError if the samples can't estimate one of the terms."""
        if lost := [name for name in self.terms if not self.beyond_others(name).size]:
            raise InputError(
                f"In the formula, {listing(lost)} can't be estimated: the other terms already "
                "tell the same samples apart, or a combination that it needs was not sampled. "
                "Leave one out or, for subjects or batches, write it as (1 | name)."
            )
        for term in self.formula.random:
            if cause := self.fault_of(term):
                raise InputError(f"In the formula, {term} can't be estimated: {cause}.")

    def fault_of(self, term: RandomTerm) -> str | None:
        """Return why a random term has nothing to be measured by, if so."""
        groups = self.groups(term.by)
        if not groups.max():
            return f"all the samples have the same {' and '.join(term.by)}"
        if term.kind == "noise":
            left = np.bincount(groups, 1 - np.sum(self.basis**2, axis=1))
            return "one of its levels has no replicates" if left.min() < 0.5 else None
        if groups.max() + 1 == len(groups):
            return "each of its groups has one sample, so it is the noise itself"
        if not orthonormal(indicators(groups), self.basis).size:
            return "the fixed terms already tell its groups apart"
        return None

    @cached_property
    def _frame(self) -> pd.DataFrame:
        frame = pd.DataFrame(index=range(len(self.samples.names)))
        for name, fields in self.table.items():
            numbers, is_blank = as_numbers(np.array(fields)), np.char.strip(fields) == ""
            # Levels such as 1 and 1.0 are told apart by the sheet, and so stay text.
            is_number = np.isfinite(numbers[~is_blank]).all() and (
                name not in self.samples.factors or len(set(numbers)) == len(set(fields))
            )
            frame[name] = numbers if is_number else pd.Series(fields, dtype=object)
        if self.time in frame:
            frame[self.time] = self.samples.times
        return frame

    @cached_property
    def _spec(self) -> Any:
        for name in columns_in(self.formula.fixed):
            is_blank = np.char.strip(self.table[name]) == ""
            if is_blank.any() and name not in self.samples.factors:
                raise InputError(
                    f"The column {name!r} is blank for "
                    f"{listing(np.array(self.samples.names)[is_blank])}. Fill it in, or leave "
                    "those samples out (--ignore)."
                )
        frame = self._in_each_arm(self._frame, self.samples.is_shared)[0]
        return _evaluated(self.formula.fixed, frame, self.formula).model_spec

    def _in_each_arm(self, frame: pd.DataFrame, is_shared: Array) -> tuple[pd.DataFrame, Array]:
        """Return the rows, with a shared start's once in each condition; and their sources."""
        arms = [arm for arm in self.samples.arms if arm not in self.samples.untimed]
        rows = np.arange(len(frame))
        copies = frame.iloc[np.repeat(rows[is_shared], len(arms))].copy()
        for name in set(self.samples.factors) & set(frame):
            copies[name] = self._levels(name, np.tile(arms, is_shared.sum()))
        sources = np.append(rows[~is_shared], np.repeat(rows[is_shared], len(arms)))
        parts = [frame[~is_shared], *[copies] * bool(len(copies))]
        return pd.concat(parts, ignore_index=True), sources

    def _averaged_over_arms(self, frame: pd.DataFrame, is_shared: Array) -> Array:
        expanded, sources = self._in_each_arm(frame, is_shared)
        found = np.zeros((len(frame), len(self._spec.column_names)))
        np.add.at(found, sources, np.asarray(_evaluated(self._spec, expanded, self.formula)))
        return found / np.bincount(sources)[:, None]

    def _levels(self, factor: str, arms: Array) -> Array:
        """A factor's entry in each of these conditions."""
        examples = [np.argmax(self.samples.conditions == arm) for arm in arms]
        return self._frame[factor].to_numpy()[examples]

    def _follows_cells(self, name: str) -> bool:
        """Whether a column only restates the condition, or the condition and the time."""
        samples = self.samples
        if name in samples.unlinked_batches:
            return False
        is_replicated = 2 * samples.n_groups <= len(samples.names)
        cells = samples.groups if is_replicated else samples.conditions
        restates = len(set(zip(cells, self.table[name], strict=True))) == len(set(cells))
        return restates or name in samples.factors

    @cached_property
    def _sizes(self) -> Array:
        return np.where((sizes := np.linalg.norm(self.matrix, axis=0)) > 0, sizes, 1)

    @cached_property
    def _solving(self) -> Array:
        """(x, p): takes a mix of the columns back to their coefficients."""
        return np.linalg.pinv(self.matrix / self._sizes, 1e-9) / self._sizes[:, None]

    def part(self, term: RandomTerm) -> Part:
        groups, ones = self.groups(term.by), np.ones(len(self.samples.names))
        effects = f"0 + {term.effects}" if term.kind == "drift" else term.effects
        columns = np.asarray(_evaluated(effects, self._frame, self.formula), dtype=float)
        if term.kind == "drift":
            if columns.shape[1] != 1:
                raise InputError(f"In the formula, {term} needs one column of numbers: the time.")
            return Part(str(term), _drifts(groups, columns[:, 0], ones))
        if term.kind == "correlated":
            # Any mix of the columns gives the same model, and orthogonal ones the easiest fit.
            columns = orthonormal(columns)
        columns = columns / np.sqrt(np.maximum(np.mean(columns**2, axis=0), 1e-300))
        if not 0 < columns.shape[1] <= 4:
            raise InputError(
                f"In the formula, {term} has {columns.shape[1]} effects, and can have 1 to 4. For "
                f"a course of each one's own, write drift(time | {quoted(term.by[0])})."
            )
        effects_of = tuple(Component(groups, column) for column in columns.T)
        return Part(str(term), effects_of, term.kind == "correlated")


def _drifts(groups: Array, times: Array, ones: Array) -> tuple[Component, ...]:
    """A smooth drift by the clock (Matérn, 3/2), and a rough one from visit to visit (AR(1))."""
    places, clock = positions(times), times / (np.ptp(times) or 1)
    visits = len(set(zip(groups, times, strict=True))) / (groups.max() + 1)
    kinds = partial(_slow, clock), partial(_quick, places * visits)
    # Among few visits, the two are much the same.
    return tuple(Component(groups, ones, each) for each in kinds[: 1 + (visits > 4)])


def _slow(clock: Array, one: Array, other: Array) -> Array:
    distance = np.sqrt(3) * np.abs(clock[one] - clock[other]) / SLOW_DRIFT
    return (1 + distance) * np.exp(-distance)


def _quick(visits: Array, one: Array, other: Array) -> Array:
    return np.exp(-np.abs(visits[one] - visits[other]) / QUICK_DRIFT)


def _names(factor: str, known: dict[str, Any]) -> list[str]:
    """formulaic drops the backticks of a name that stands alone."""
    return [factor] if factor in known else columns_in(factor)


def _evaluated(terms: Any, frame: pd.DataFrame, formula: Formula) -> Any:
    """terms: text that `parse_formula` has passed, or what formulaic made of it."""
    try:
        with warnings.catch_warnings(action="ignore"):
            found = model_matrix(
                terms, frame, context=_FUNCTIONS, output="numpy", na_action="raise"
            )
    except Exception as error:  # formulaic passes on whatever a term's function raises.
        cause = str(error).splitlines()[0].rstrip(".")
        raise InputError(f"Can't work out the formula {str(formula)!r}: {cause}.") from None
    if not np.isfinite(found).all():
        raise InputError(
            f"The formula {str(formula)!r} gives some samples an infinite value, as the log of a "
            "time 0 does. Write log(time + 1), or C(time)."
        )
    return found
