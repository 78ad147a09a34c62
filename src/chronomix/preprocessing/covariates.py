"""What else sets the samples apart: batches, which are allowed for, and columns worth naming."""

import shlex
from dataclasses import replace

import numpy as np
from scipy.special import fdtrc

from chronomix.data.rows import Processed
from chronomix.data.samples import encoded, same_groups, sample_column, samples_of
from chronomix.data.time_course import TimeCourse
from chronomix.errors import InputError, warn
from chronomix.io.text.column_names import NameFamily
from chronomix.messages import listing
from chronomix.numerics.arrays import Array, indicators
from chronomix.numerics.regression import orthonormal
from chronomix.preprocessing.replicate_checks import complete_rows, have_own_baselines

BATCH = NameFamily(
    r"[a-z]*batch(es)?(id|no|number|name)?"
    r"|(seq|sequencing|library|lib|prep|ms|tmt)?(run|lane|plate|flowcell|plex|chip|slide)(id|no|number)?"
    r"|(seq|sequencing|library|prep|libraryprep|extraction|processing|scan|run)(date|day)"
)
# What time and condition must leave of a batch's indicator. One sample of two in another batch than
# its replicate leaves a half.
LEAST_BRIDGE = 0.45
# A column explains much of the noise if this share of the genes follows it, at this p-value.
MANY_GENES, LEVEL = 0.06, 0.01
MIN_GENES = 100


def with_batches(table: Processed, course: TimeCourse) -> tuple[Processed, list[str]]:
    """Return the table with its batches as covariates, and the notes that say so."""
    samples, used, notes = table.samples, [], []
    for name, entries in _groupings(course, table).items():
        if name not in BATCH or not 1 < len(set(entries)) <= len(entries) / 2 or "" in entries:
            continue
        batches = indicators(entries)[:, 1:]
        if not orthonormal(batches, orthonormal(_with_constant(samples.covariates))).size:
            continue
        known = np.hstack([samples.curves, orthonormal(samples.covariates, samples.curves)])
        bridges = np.linalg.svd(batches - known @ (known.T @ batches), compute_uv=False) ** 2
        if bridges.min() < LEAST_BRIDGE / batches.shape[1] or len(known) <= known.shape[1] + len(
            bridges
        ):
            warn(
                f"The column {name!r} can't be told apart from time and condition, so it is not "
                "allowed for, and differences between its batches will pass for changes. Only "
                "replicates that lie in different batches can separate them. `--covariates none` "
                "accepts that."
            )
            continue
        used.append(name)
        samples = samples_of(course, table.columns, used)
    if used:
        notes.append(
            f"The batches are allowed for ({_flags(used)}; `--covariates none` ignores them)."
        )
    elif _has_series_baselines(table, course):
        samples = samples_of(course, table.columns, ["replicate"])
        notes.append(
            "Each series of replicates has a baseline of its own in many genes, as batches "
            "do, so that is allowed for (`--covariates replicate`)."
        )
    return replace(table, samples=samples), notes


def name_telling_columns(table: Processed, course: TimeCourse) -> None:
    """Warn of the sheet's unused columns that many genes follow."""
    samples, values = table.samples, complete_rows(table.rows.values[table.rows.kept])
    if len(values) < MIN_GENES:
        return
    subjects = [] if samples.subjects is None else [indicators(samples.subjects)]
    known = orthonormal(np.hstack([samples.curves, samples.covariates, *subjects]))
    shares = {}
    for name, entries in _groupings(course, table).items():
        try:
            columns = encoded(entries, name)
        except InputError:
            continue
        is_separable = orthonormal(columns, samples.curves).shape[1] == columns.shape[1]
        if is_separable and (share := _share_following(values, known, columns)) >= MANY_GENES:
            shares[name] = share
    if names := sorted(shares, key=lambda name: -shares[name]):
        each = listing(f"{name} ({shares[name]:.0%})" for name in names)
        flags = _flags([*samples.covariate_names, *names])
        warn(
            f"Many genes follow {each} from one replicate to the next, which adds noise and may "
            f"pass for change. To allow for that, give {flags}."
        )


def _has_series_baselines(table: Processed, course: TimeCourse) -> bool:
    if table.samples.subjects is not None or course.replicates is None:
        return False
    return have_own_baselines(table.rows.values, table.samples, course.replicates[table.columns])


def _groupings(course: TimeCourse, table: Processed) -> dict[str, np.ndarray]:
    """The sheet's columns, but for those that are allowed for already."""
    samples = table.samples
    found = {
        str(name): sample_column(course, str(name))[table.columns] for name in course.covariates
    }
    is_given = samples.subjects is not None
    return {
        name: entries
        for name, entries in found.items()
        if name not in samples.covariate_names
        and not (is_given and same_groups(entries, np.asarray(samples.subjects)))
    }


def _with_constant(columns: Array) -> Array:
    return np.column_stack([np.ones(len(columns)), columns])


def _share_following(values: Array, known: Array, columns: Array) -> float:
    added = orthonormal(columns, known)
    d, df = added.shape[1], len(known) - known.shape[1] - added.shape[1]
    if not 0 < d < df:
        return 0.0
    explained = np.sum((values @ added) ** 2, axis=1)
    left = np.sum((values - values @ known @ known.T) ** 2, axis=1) - explained
    return float(np.mean(fdtrc(d, df, explained / d / np.maximum(left / df, 1e-300)) < LEVEL))


def _flags(names: list[str]) -> str:
    return "`" + " ".join(f"--covariates {shlex.quote(name)}" for name in names) + "`"
