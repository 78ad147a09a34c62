"""The user's choices, checked once and put in one form."""

from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np

from chronomix.errors import InputError
from chronomix.mixture.model.layout import Layout
from chronomix.mixture.model.specification import PUBLISHED, ModelSpec, sample_matrix
from chronomix.numerics.arrays import Array

MEANS = ("auto", "fourier", "spline", "polynomial", "free")
METHODS = ("variational", "classic")
PERIOD_SEARCHES = ("profile", "simplex", "exhaustive")
MOST_CLUSTERS = 500
MOST_PERIODS = 5000


@dataclass(frozen=True, eq=False)
class Options:
    layout: Layout
    sizes: list[int] | None  # the numbers of clusters to try; None leaves them to the search
    spec: ModelSpec | None  # None for the default model
    classic: bool
    mean: str | Array
    periods: Array | None
    grid: Array | None
    period_search: str
    harmonics: int | None  # None to test for it
    intercept: bool
    labels: Array | None  # (n,), from 0; −1 where the start has no label
    n_init: int | None
    max_iter: int
    tol: float
    seed: int


def check_options(given: dict[str, Any], n_genes: int, n_samples: int, seed: int) -> Options:
    """given: the estimator's parameters."""
    layout = check_layout(given["times"], given["conditions"], n_samples)
    labels = _labels(given["init"], n_genes)
    periods = _positive_numbers(given["period"], "--period")
    grid = _positive_numbers(given["period_grid"], "--period-grid")
    search = _one_of(given["period_search"], "--period-search", PERIOD_SEARCHES)
    harmonics = _count_or_auto(given["harmonics"], "--harmonics")
    if periods is not None and search != "simplex" and (grid is not None or search != "profile"):
        raise InputError(
            "A given period is held fixed, so there is none to search for. Give either the "
            "period or a grid and a search; only the simplex search starts from a period."
        )
    if grid is not None and len(grid) > MOST_PERIODS:
        raise InputError(
            f"--period-grid has {len(grid):,} periods, and the limit is {MOST_PERIODS:,}. Take "
            "longer steps: periods are refined between them anyway."
        )
    if harmonics is not None and harmonics > n_samples:
        raise InputError(f"{n_samples} samples can't show {harmonics} harmonics. Ask for fewer.")
    periodic = periods is not None or grid is not None or search != "profile" or harmonics != 1
    if not isinstance(given["intercept"], bool | np.bool_):
        raise InputError(f"intercept must be True or False, not {given['intercept']!r}.")
    if not isinstance(given["tol"], Real) or not 0 <= float(given["tol"]) < np.inf:
        raise InputError(f"--tol must be a number of 0 or more, not {given['tol']!r}.")
    return Options(
        layout=layout,
        sizes=_sizes(given["n_clusters"], labels, periods),
        spec=_spec(given["model"]),
        classic=_one_of(given["method"], "--method", METHODS) == "classic",
        mean=_mean(given["mean"], periodic, layout),
        periods=periods,
        grid=None if grid is None else np.unique(grid),
        period_search=search,
        harmonics=harmonics,
        intercept=bool(given["intercept"]),
        labels=labels,
        n_init=_count_or_auto(given["n_init"], "--n-init"),
        max_iter=_count(given["max_iter"], "--max-iter"),
        tol=float(given["tol"]),
        seed=seed,
    )


def check_layout(times: Any, conditions: Any, n_samples: int) -> Layout:
    if times is None:
        times = np.arange(n_samples) if conditions is None else np.zeros(n_samples)
    try:
        times = np.array(times, dtype=float)
    except (TypeError, ValueError):
        raise InputError("times must be numbers, such as [0, 15, 30].") from None
    conditions = np.full(n_samples, "") if conditions is None else np.asarray(conditions, object)
    for name, entries in (("times", times), ("conditions", conditions)):
        if entries.shape != (n_samples,):
            raise InputError(
                f"There are {n_samples} samples (columns) but {entries.size} {name}. Give one "
                "for each sample, repeated for replicates, and put the genes in rows."
            )
    if not np.isfinite(times).all():
        raise InputError("Some times are missing or infinite. Give each sample a time.")
    return Layout(times, np.array([str(name) for name in conditions]))


def _is_auto(value: Any) -> bool:
    return isinstance(value, str) and value == "auto"


def _one_of(value: Any, name: str, choices: tuple[str, ...]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} can't be {value!r}. Use one of: {', '.join(choices)}.")
    return value


def is_count(value: Any) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= 1


def _count(value: Any, name: str) -> int:
    if not is_count(value):
        raise InputError(f"{name} must be a whole number of 1 or more, not {value!r}.")
    return int(value)


def _count_or_auto(value: Any, name: str) -> int | None:
    return None if _is_auto(value) else _count(value, name)


def _positive_numbers(value: Any, name: str) -> Array | None:
    if value is None:
        return None
    try:
        numbers = np.atleast_1d(np.array(value, dtype=float))
    except (TypeError, ValueError):
        numbers = np.empty(0)
    if numbers.ndim != 1 or not numbers.size or not (np.isfinite(numbers) & (numbers > 0)).all():
        raise InputError(f"{name} must hold positive numbers in the unit of time, not {value!r}.")
    return numbers


def _spec(model: Any) -> ModelSpec | None:
    if isinstance(model, ModelSpec):
        return model
    return PUBLISHED.get(_one_of(model, "--model", ("auto", *PUBLISHED)))


def _mean(mean: Any, periodic: bool, layout: Layout) -> str | Array:
    kind = _one_of(mean, "--mean", MEANS) if isinstance(mean, str) else "a design matrix"
    if periodic and kind not in ("auto", "fourier"):
        raise InputError(
            f"Periods and harmonics belong to a Fourier mean, but the mean is {kind}. "
            "Leave out one or the other."
        )
    if not isinstance(mean, str):
        return sample_matrix(mean, "The design matrix", layout)
    kind = "fourier" if periodic else kind
    if kind not in ("auto", "free") and not layout.has_time_axis:
        raise InputError(
            f"A {kind} mean needs samples at two or more times. Give the times, or `--mean free`."
        )
    return kind


def _labels(init: Any, n_genes: int) -> Array | None:
    if _is_auto(init):
        return None
    labels = np.asarray(init, dtype=object)
    if labels.shape != (n_genes,):
        raise InputError(
            f"init must be 'auto' or one label for each of the {n_genes} genes, "
            f"but it has {labels.size} entries."
        )
    known = np.array([isinstance(x, str | Real) and x == x and x != "" for x in labels])
    if not known.any():
        raise InputError("init has no labels to start from. Give some, or use init='auto'.")
    index = np.full(n_genes, -1)
    index[known] = np.unique(np.array(labels[known].tolist()), return_inverse=True)[1]
    return index


def _sizes(n_clusters: Any, labels: Array | None, periods: Array | None) -> list[int] | None:
    sizes = None
    if not _is_auto(n_clusters):
        several = np.iterable(n_clusters) and not isinstance(n_clusters, str)
        if several and not 0 < len(n_clusters) <= MOST_CLUSTERS:
            raise InputError(f"--clusters must offer between 1 and {MOST_CLUSTERS} numbers.")
        sizes = sorted({_count(k, "--clusters") for k in (n_clusters if several else [n_clusters])})
    implied = []
    if labels is not None:
        implied.append((int(labels.max()) + 1, "distinct labels to start from"))
    if periods is not None and len(periods) > 1:
        implied.append((len(periods), "periods"))
    for size, what in implied:
        if sizes not in (None, [size]):
            raise InputError(
                f"There are {size} {what}, one for each cluster, but the number of clusters is "
                f"{', '.join(map(str, sizes or []))}. Make them agree."
            )
        sizes = [size]
    return sizes
