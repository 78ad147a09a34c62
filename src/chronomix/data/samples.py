"""The samples that are analysed: which are replicates, and what else sets them apart."""

from bisect import bisect
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from chronomix.data.curves import MOST_ORDER, REPLICATED_SHARE, cosines, elapsed, smoothed, smoother
from chronomix.data.pooling import PSEUDOTIME
from chronomix.data.stretches import groups_linked_by, stretches_of, without_steps
from chronomix.data.time_course import TimeCourse
from chronomix.errors import InputError
from chronomix.messages import listing
from chronomix.numerics.arrays import Array, indicators
from chronomix.numerics.levels import levels_beside
from chronomix.numerics.regression import effects_beside, group_means, orthonormal

# The degree of the polynomial that is fitted beside the subjects' levels, at scattered times.
DEGREE = 4


@dataclass(frozen=True, eq=False)
class Samples:
    """One entry per sample. `times` is None where there is no time axis.

    covariates: (n_samples, n_columns), centred, made from the columns `covariate_names`.
    subjects: None unless some subject gave several samples.
    shared_start: whether the samples of the first time belong to every condition.
    stages: the names of the times 0, 1, 2…, if they have any.
    by_curves: where replicates are few, the noise is what a smooth curve leaves. Models of formats
        1 and 2 took it from the replicates alone.
    pliancy: where the times are scattered, the `flexibility` of the smoother that draws the
        courses; else None. It is stored under this name in model.json.
    factors: the columns that the conditions cross, with each condition's level.
    untimed: the conditions that have no time, and stand at the first.
    random_batches: the batches that have too many levels for a coefficient each.
    unlinked_batches: those of the covariates that no replicates tell from time and condition.
    stretches: (n_samples,), if such batches cut the study into parts whose levels can't be
        compared: a code for each part, 0 for that of the earliest sample.
    may_be_series: whether replicates of one label may be a culture or a donor, as the genes will
        show. Any `subjects` were then taken from those labels, for clustering and drawing.
    """

    names: tuple[str, ...]
    times: Array | None
    conditions: NDArray[np.str_]
    covariates: Array
    covariate_names: tuple[str, ...]
    time_unit: str | None
    subjects: NDArray[np.str_] | None = None
    shared_start: bool = False
    stages: tuple[str, ...] | None = None
    by_curves: bool = False
    pliancy: float | None = None
    factors: dict[str, dict[str, str]] = field(default_factory=dict)
    untimed: tuple[str, ...] = ()
    random_batches: tuple[str, ...] = ()
    may_be_series: bool = False
    unlinked_batches: tuple[str, ...] = ()
    stretches: NDArray[np.intp] | None = None

    @cached_property
    def groups(self) -> NDArray[np.intp]:
        """A code that replicates share, rising with condition and then time."""
        condition = np.unique(self.conditions, return_inverse=True)[1]
        condition = np.where(self.is_shared, 0, condition)
        time = 0 if self.times is None else np.unique(self.times, return_inverse=True)[1]
        return np.unique(condition * len(self.names) + time, return_inverse=True)[1]

    @property
    def n_groups(self) -> int:
        return int(self.groups.max()) + 1

    @property
    def smallest_group(self) -> int:
        return int(np.bincount(self.groups).min())

    @property
    def has_replicates(self) -> bool:
        return self.n_groups < len(self.names)

    @property
    def has_scattered_times(self) -> bool:
        """Whether there are too many times for a mean at each, as with a cohort's visits."""
        return self.pliancy is not None

    @property
    def has_repeated_measures(self) -> bool:
        """False without subjects, or if so many gave one sample that they are the replicates."""
        return self.subjects is not None and 3 * len(set(self.subjects)) <= 2 * len(self.names)

    @cached_property
    def order(self) -> int | None:
        """The number of cosines in a condition's course; None if each time has its own mean."""
        if self.times is None or not self.by_curves:
            return None
        n_samples = len(self.names)
        names = np.asarray(self.subjects) if self.has_repeated_measures else np.zeros(n_samples)
        subject = np.unique(names, return_inverse=True)[1]
        free = n_samples - subject.max() - 1

        def residual_df(columns: Array) -> int:
            within = columns.T - group_means(columns.T, subject)[:, subject]
            return int(free - np.linalg.matrix_rank(within, tol=1e-6))

        longest = max(len(set(self.times[self.in_arm(arm)])) for arm in self.arms)
        are_few = longest <= MOST_ORDER + 1
        if longest <= 2 or (
            are_few and residual_df(indicators(self.groups)) >= REPLICATED_SHARE * free
        ):
            return None
        orders = range(2, min(longest - 1, MOST_ORDER) + 1)
        return 1 + bisect(
            orders, False, key=lambda order: 2 * residual_df(self._cosine_basis(order)) < free - 1
        )

    @cached_property
    def curves(self) -> Array:
        """(n_samples, k), orthonormal: the courses that a gene may take, in each condition."""
        if self.order is None:
            return indicators(self.groups) / np.sqrt(np.bincount(self.groups))
        return orthonormal(self._cosine_basis(self.order))

    @property
    def common_curves(self) -> Array:
        """(n_samples, k): the courses that are the same in all conditions."""
        if self.times is None:
            return np.ones((len(self.names), 1))
        return indicators(self.times) if self.order is None else cosines(self.times, self.order)

    def _cosine_basis(self, order: int) -> Array:
        """(n_samples, k): cosines up to this order for each condition, and any shared start."""
        own = [(self.conditions == arm) & ~self.is_shared for arm in self.arms]
        basis = cosines(np.asarray(self.times), order)
        return np.hstack([*(members[:, None] * basis for members in own), self.is_shared[:, None]])

    def polynomials(self, times: Array | None = None, arms: Array | None = None) -> Array:
        """A low polynomial for each condition: at the samples, or at these `times` and `arms`."""
        own = np.asarray(self.times)
        times, arms = (own, self.conditions) if times is None or arms is None else (times, arms)
        places = 2 * elapsed(own, times) - 1
        powers = np.polynomial.legendre.legvander(places, min(self.order or DEGREE, DEGREE))
        if not self.is_shared.any():
            return np.hstack([(arms == arm)[:, None] * powers for arm in self.arms])
        rises = (places[:, None] + 1) * powers[:, :-1]
        return np.hstack([powers[:, :1], *((arms == arm)[:, None] * rises for arm in self.arms)])

    def smoothed(self, means: Array) -> Array:
        """Return means of replicates (n, n_groups) as curves, if the times are scattered."""
        if self.pliancy is None:
            return means
        found = means.copy()
        for groups, times, counts in self.courses():
            found[:, groups] = smoothed(means[:, groups], smoother(times, counts, self.pliancy))
        return found

    def courses(self) -> Iterator[tuple[NDArray[np.intp], Array, Array]]:
        """Yield each condition's groups in order of time, with their times and sizes."""
        for arm in self.arms:
            own = self.in_arm(arm)
            groups, first, counts = np.unique(
                self.groups[own], return_index=True, return_counts=True
            )
            yield groups, np.asarray(self.times)[own][first], counts

    @cached_property
    def is_shared(self) -> NDArray[np.bool_]:
        """Which samples belong to every condition."""
        if self.times is None or not self.shared_start:
            return np.zeros(len(self.names), dtype=bool)
        return (self.times == self.times.min()) & ~np.isin(self.conditions, self.untimed)

    @property
    def arms(self) -> list[str]:
        """The conditions in order of appearance, but for one that is only the shared start."""
        return list(dict.fromkeys(self.conditions[~self.is_shared].tolist()))

    @property
    def linked_groups(self) -> NDArray[np.intp]:
        """(n_groups,): a code for the times and conditions that subjects link; all, with none."""
        if self.subjects is None:
            return np.zeros(self.n_groups, dtype=np.intp)
        return groups_linked_by(self.subjects, self.groups)

    def in_arm(self, arm: str) -> NDArray[np.bool_]:
        return (self.is_shared & (arm not in self.untimed)) | (self.conditions == arm)

    def column_name(self, name: str, arm: str) -> str:
        """The name of a result's column that holds for one condition."""
        return f"{name}.{arm}" if len(self.arms) > 1 else name

    def time_name(self, time: float) -> str:
        """As in "30 min", "time 3" or "E14"."""
        if self.stages is not None:
            return self.stages[int(time)]
        if self.time_unit == PSEUDOTIME:
            return f"pseudotime {time:.3g}"
        return f"{time:.6g} {self.time_unit}" if self.time_unit else f"time {time:.6g}"

    def span_name(self, length: float) -> str:
        """As in "3 h" or "1.5 stages", to two digits."""
        amount = f"{float(f'{abs(length):.2g}'):g}"
        if self.stages is not None:
            return f"{amount} stage{'s' * (amount != '1')}"
        if self.time_unit in (None, PSEUDOTIME):
            return f"{amount} unit{'s' * (amount != '1')} of {self.time_unit or 'time'}"
        return f"{amount} {self.time_unit}"

    def with_stages(self, table: pd.DataFrame) -> pd.DataFrame:
        """Return the table with a last column that names each `time`, if the times have names."""
        if self.stages is None:
            return table
        return table.assign(stage=table["time"].map(dict(enumerate(self.stages))))

    def without_covariates(self, values: Array) -> Array:
        """Return the values less the covariates' effects, fitted beside each gene's course."""
        if not self.covariates.size or not len(values):
            return values
        effects = effects_beside(values, self._nuisance_curves, self.covariates)
        return self._without_batch_steps(values - effects @ self.covariates.T)

    def without_subjects(self, values: Array) -> Array:
        """The same, and less each subject's own level.

        Subjects that share no time and condition with others keep their group's mean level.
        """
        if self.subjects is None or not len(values):
            return self.without_covariates(values)
        subject = np.unique(self.subjects, return_inverse=True)[1]
        effects, levels = levels_beside(values, self._nuisance_curves, self.covariates, subject)
        return self._without_batch_steps(values - effects @ self.covariates.T - levels[:, subject])

    def _without_batch_steps(self, values: Array) -> Array:
        if self.stretches is None:
            return values
        courses = [] if self.times is None else [groups for groups, _, _ in self.courses()]
        return without_steps(values, self.stretches, self.groups, courses)

    @property
    def shortest_stretch(self) -> float:
        """The least span of time that one of the `stretches` has."""
        times, codes = np.asarray(self.times), np.asarray(self.stretches)
        return min(float(np.ptp(times[codes == code])) for code in set(codes))

    @property
    def has_broken_courses(self) -> bool:
        """Whether some condition's times lie in stretches that can't be compared."""
        if (stretches := self.stretches) is None or self.times is None:
            return False
        return any(np.ptp(stretches[self.in_arm(arm)]) for arm in self.arms)

    @cached_property
    def _nuisance_curves(self) -> Array:
        """The courses that are fitted beside the covariates and the subjects' levels.

        At scattered times they are low polynomials: many cosines would absorb those levels.
        """
        return self.curves if self.pliancy is None else orthonormal(self.polynomials())

    def take(self, columns: NDArray[np.intp]) -> Self:
        return replace(
            self,
            names=tuple(self.names[column] for column in columns),
            times=None if self.times is None else self.times[columns],
            conditions=self.conditions[columns],
            covariates=self.covariates[columns],
            subjects=None if self.subjects is None else self.subjects[columns],
            stretches=None if self.stretches is None else self.stretches[columns],
        )


def samples_of(
    course: TimeCourse,
    columns: NDArray[np.intp],
    covariates: Sequence[str],
    unlinked: Sequence[str] = (),
) -> Samples:
    """The samples at the positions `columns`. unlinked: as `Samples.unlinked_batches`."""
    times = course.times
    if times is None and len(set(course.conditions)) == 1:
        times = np.arange(course.values.shape[1], dtype=float)
    subjects = _repeated_subjects(course.subjects, columns)
    if subjects is not None:
        # Subjects are allowed for already, also where a covariate couldn't be.
        covariates = [
            name
            for name in covariates
            if not same_groups(sample_column(course, name)[columns], subjects)
        ]
    blocks = [encoded(course, name, columns) for name in covariates]
    matrix = np.hstack([np.empty((len(columns), 0)), *blocks])
    samples = Samples(
        names=tuple(str(name) for name in course.values.columns[columns]),
        times=None if times is None else times[columns],
        conditions=course.conditions[columns],
        covariates=matrix - matrix.mean(axis=0),
        covariate_names=tuple(covariates),
        time_unit=course.time_unit,
        subjects=subjects,
        shared_start=course.shared_start and len(set(course.conditions[columns])) > 1,
        stages=course.stages,
        by_curves=True,
        factors=_factors(course, course.conditions[columns]),
        untimed=course.untimed,
    )
    if not unlinked:
        _check_separable(samples)
        return samples
    batches = [sample_column(course, name)[columns] for name in unlinked]
    stretches = stretches_of(batches, samples.groups, samples.times)
    return replace(samples, unlinked_batches=tuple(unlinked), stretches=stretches)


def sample_column(course: TimeCourse, name: str) -> NDArray[np.str_]:
    """What the sample sheet, or the samples' names, say under `name`."""
    recognised = {
        "time": course.times,
        "condition": course.conditions,
        "replicate": course.replicates,
        "subject": course.subjects,
    }
    known = {key: column for key, column in recognised.items() if column is not None}
    known |= {str(key): column.to_numpy() for key, column in course.covariates.items()}
    matches = [name] if name in known else [key for key in known if key.lower() == name.lower()]
    if len(matches) != 1:
        raise InputError(
            f"Nothing called {name!r} is known about the samples, only: {listing(known, 12)}. "
            "Add it as a column of the sample sheet (--samples)."
        )
    return np.asarray(known[matches[0]]).astype(str)


def as_numbers(entries: NDArray[np.str_]) -> Array:
    """NaN where an entry is no number. A comma is a decimal mark."""
    text = pd.Series(entries, dtype=object).str.replace(",", ".")
    return pd.to_numeric(text, errors="coerce").to_numpy(dtype=float)


def _factors(course: TimeCourse, conditions: NDArray[np.str_]) -> dict[str, dict[str, str]]:
    """Conditions that came from no column, or from other columns than these, are one factor."""
    names = list(dict.fromkeys(conditions.tolist()))
    if course.factors and all(set(names) <= set(levels) for levels in course.factors.values()):
        return {key: {n: levels[n] for n in names} for key, levels in course.factors.items()}
    return {"condition": {name: name for name in names}}


def _repeated_subjects(
    subjects: np.ndarray | None, columns: NDArray[np.intp]
) -> NDArray[np.str_] | None:
    """Return the subjects, or None unless there are several and one gave several samples."""
    if subjects is None:
        return None
    # A sample with no subject, such as a pool, is a subject of its own.
    named = np.array([name or f"sample {i + 1}" for i, name in enumerate(subjects)])[columns]
    return named if 1 < len(set(named)) < len(named) else None


def same_groups(one: NDArray[np.str_], other: NDArray[np.str_]) -> bool:
    return len(set(one)) == len(set(other)) == len(set(zip(one, other, strict=True)))


def is_slope(course: TimeCourse, name: str, entries: NDArray[np.str_]) -> bool:
    """Whether a column holds measurements, and not labels that happen to be numbers."""
    numbers = as_numbers(entries)
    if not np.isfinite(numbers).all():
        return False
    if course.roles.get(name, name) in ("batch", "subject", "unit", "replicate", "technical"):
        return False
    # Codes run from 0 or 1 with none skipped, and repeat.
    distinct = np.unique(numbers)
    counts_off = distinct[0] in (0, 1) and (np.diff(distinct) == 1).all()
    return not (counts_off and len(distinct) <= len(numbers) / 2)


def encoded(course: TimeCourse, name: str, columns: NDArray[np.intp]) -> Array:
    """Return a measurement as one column, and labels as a column for each but the first."""
    entries = sample_column(course, name)[columns]
    if (np.char.strip(entries) == "").any():
        raise InputError(f"The covariate {name!r} is blank for some samples. Fill it in.")
    if len(set(entries)) == 1:
        raise InputError(f"The covariate {name!r} is the same in every sample. Leave it out.")
    if not is_slope(course, name, entries):
        return indicators(entries)[:, 1:]
    numbers = as_numbers(entries)
    return (numbers / numbers.std())[:, None]


def _check_separable(samples: Samples) -> None:
    left = orthonormal(samples.covariates, samples.curves).shape[1]
    if left < orthonormal(samples.covariates).shape[1]:
        raise InputError(
            f"The effect of {listing(samples.covariate_names)} can't be told apart from time and "
            "condition: it has to differ between replicates. If it names the animals or donors, "
            "give it as --subject-column. Otherwise leave it out of --covariates, or model it with "
            "a design matrix of your own (--mean)."
        )
