"""The samples that are analysed: which are replicates, and what else sets them apart."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from chronomix.design.time_course import TimeCourse
from chronomix.errors import InputError
from chronomix.messages import listing
from chronomix.preprocessing.linear_models import residual_variation
from chronomix.preprocessing.transforms import Array


@dataclass(frozen=True, eq=False)
class Samples:
    """One entry per sample. `times` is None where there is no time axis.

    covariates: (n_samples, n_columns), centred, made from the columns `covariate_names`.
    """

    names: tuple[str, ...]
    times: Array | None
    conditions: NDArray[np.str_]
    covariates: Array
    covariate_names: tuple[str, ...]
    time_unit: str | None

    @property
    def cells(self) -> NDArray[np.intp]:
        """A code that replicates share, rising with condition and then time."""
        condition = np.unique(self.conditions, return_inverse=True)[1]
        time = 0 if self.times is None else np.unique(self.times, return_inverse=True)[1]
        return np.unique(condition * len(self.names) + time, return_inverse=True)[1]

    @property
    def n_cells(self) -> int:
        return int(self.cells.max()) + 1

    @property
    def has_replicates(self) -> bool:
        return self.n_cells < len(self.names)


def samples_of(course: TimeCourse, columns: NDArray[np.intp], covariates: Sequence[str]) -> Samples:
    """The samples at the positions `columns`."""
    times = course.times
    if times is None and len(set(course.conditions)) == 1:
        times = np.arange(course.values.shape[1], dtype=float)
    blocks = [_encode(sample_column(course, name)[columns], name) for name in covariates]
    matrix = np.hstack([np.empty((len(columns), 0)), *blocks])
    samples = Samples(
        names=tuple(str(name) for name in course.values.columns[columns]),
        times=None if times is None else times[columns],
        conditions=course.conditions[columns],
        covariates=matrix - matrix.mean(axis=0),
        covariate_names=tuple(covariates),
        time_unit=course.time_unit,
    )
    _check_separable(samples)
    return samples


def sample_column(course: TimeCourse, name: str) -> NDArray[np.str_]:
    """What the sample sheet, or the samples' names, say under `name`."""
    recognised = {
        "time": course.times,
        "condition": course.conditions,
        "replicate": course.replicates,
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


def indicators(labels: np.ndarray) -> Array:
    """(n_samples, n_distinct): a column of 0 and 1 for each label."""
    return (labels[:, None] == np.unique(labels)).astype(float)


def as_numbers(entries: NDArray[np.str_]) -> Array:
    """NaN where an entry is no number. A comma is a decimal mark."""
    text = pd.Series(entries, dtype=object).str.replace(",", ".")
    return pd.to_numeric(text, errors="coerce").to_numpy(dtype=float)


def _encode(entries: NDArray[np.str_], name: str) -> Array:
    """Measurements as one column. Names, and whole numbers that repeat, as groups."""
    if (np.char.strip(entries) == "").any():
        raise InputError(f"The covariate {name!r} is blank for some samples. Fill it in.")
    if len(set(entries)) == 1:
        raise InputError(f"The covariate {name!r} is the same in every sample. Leave it out.")
    numbers = as_numbers(entries)
    counts_off = (numbers == np.round(numbers)).all() and len(set(numbers)) <= len(numbers) / 2
    if not np.isfinite(numbers).all() or counts_off:
        return indicators(entries)[:, 1:]
    return (numbers / numbers.std())[:, None]


def _check_separable(samples: Samples) -> None:
    if not samples.covariate_names:
        return
    gene = np.zeros((1, len(samples.names)))
    df = residual_variation(gene, samples.cells, samples.covariates)[1][0]
    estimable = len(samples.names) - samples.n_cells - df
    if estimable < np.linalg.matrix_rank(samples.covariates):
        raise InputError(
            f"The effect of {listing(samples.covariate_names)} can't be told apart from time and "
            "condition: it has to differ between replicates. Leave it out of --covariates, or "
            "model it with a design matrix of your own (--mean FILE)."
        )
