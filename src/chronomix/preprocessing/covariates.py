"""What else sets the samples apart: subjects and batches."""

import shlex
from dataclasses import replace

import numpy as np
from scipy.special import fdtrc

from chronomix.data.rows import Processed
from chronomix.data.samples import Samples, same_groups, sample_column, samples_of
from chronomix.data.time_course import TimeCourse
from chronomix.errors import Choice, Question, note
from chronomix.io.design.hints import hints_of
from chronomix.messages import as_words, listing
from chronomix.numerics.arrays import Array, indicators
from chronomix.numerics.regression import orthonormal
from chronomix.preprocessing.levels import complete_rows

# A batch with this many levels has a variance, in place of a coefficient for each.
MANY_BATCHES = 7
# What time and condition must leave of a batch's indicator. One sample of two in another batch than
# its replicate leaves a half.
LEAST_BRIDGE = 0.45
# A gene follows a column at this p-value.
LEVEL = 0.01
MIN_GENES = 100
# Replicates have baselines of their own if this share of the genes shows them. With fewer degrees
# of freedom, chance alone would halve the noise that often.
BASELINE_SHARE, MIN_DF = 0.25, 3


def with_batches(table: Processed, course: TimeCourse, named: list[str] | None = None) -> Processed:
    """Return the table with its batches as covariates.

    named: the only columns to look at, if any were given.
    """
    samples, used = table.samples, list(table.samples.covariate_names)
    apart: list[str] = []
    random: list[str] = []
    for name, entries in unused_columns(course, table).items():
        n_batches = len(set(entries))
        if not is_batch(course, name) or not 1 < n_batches < len(entries):
            continue
        if named is not None and name not in named:
            continue
        batches = indicators(entries)[:, 1:]
        allowed_for = orthonormal(np.column_stack([np.ones(len(entries)), samples.covariates]))
        if not orthonormal(batches, allowed_for).size:
            continue
        known = np.hstack([samples.curves, orthonormal(samples.covariates, samples.curves)])
        bridges = np.linalg.svd(batches - known @ (known.T @ batches), compute_uv=False) ** 2
        is_bridged = bridges.min() >= LEAST_BRIDGE / len(bridges) and "" not in entries
        is_bridged &= len(known) > known.shape[1] + len(bridges) and 2 * n_batches <= len(entries)
        if is_bridged:
            used.append(name)
            samples = samples_of(course, table.columns, used, apart)
        # Several batches within each time or condition show how much batches differ.
        if np.sum(bridges > 1e-6) >= 2 and (n_batches >= MANY_BATCHES or not is_bridged):
            random.append(name)
        elif not is_bridged:
            _check_something_is_left(name, entries, samples, used)
            used.append(name)
            apart.append(name)
            samples = samples_of(course, table.columns, used, apart)
    if random:
        batches_in = listing(dict.fromkeys([*used, *random]))
        note(f"The batches in {batches_in} are allowed for (`--covariates none` ignores them).")
    elif used:
        note(f"The batches are allowed for ({as_flags(used)}; `--covariates none` ignores them).")
    elif named is None and _has_series_baselines(table, course):
        samples = samples_of(course, table.columns, ["replicate"])
        note(
            "Each series of replicates has a baseline of its own in many genes, as subjects and "
            "batches do, so that is allowed for (`--covariates replicate`)."
        )
    if (stretches := samples.stretches) is not None:
        parts = " | ".join(_in_words(samples, stretches == own) for own in dict.fromkeys(stretches))
        note(
            f"No replicates link the batches in {listing(map(repr, apart))} ({parts}), so a step "
            "from one to another can't be told from a change. Only changes within them are tested "
            "and described, none across them is timed, and the clusters' curves are joined up "
            "without the step."
        )
    return replace(table, samples=replace(samples, random_batches=tuple(random)))


def _check_something_is_left(name: str, entries: Array, samples: Samples, used: list[str]) -> None:
    """Ask if allowing for a batch would leave no comparison, or no noise to judge one by."""
    batches = orthonormal(np.hstack([indicators(entries), samples.covariates]))
    left = orthonormal(samples.curves, batches).shape[1]
    has_noise = batches.shape[1] + left < len(entries) or samples.curves.shape[1] == len(entries)
    is_blank = "" in entries
    if left and has_noise and not is_blank:
        return
    cause = (
        f"The column {name!r} is blank for some samples, so its batches can't be allowed for. Fill "
        "it in, or go on without it:"
        if is_blank
        else f"The batches in {name!r} can't be told apart from time and condition, so any change "
        "may be a difference between batches. Only replicates that lie in different batches can "
        "separate the two. To go on all the same:"
    )
    choice = {"covariates": used or "none"}
    raise Question(cause, [Choice(choice, "The batches are taken to make no difference.")])


def _in_words(samples: Samples, members: np.ndarray) -> str:
    """As in "0 h to 6 h", or "mock, 2 h"."""
    arms, parts = list(dict.fromkeys(samples.conditions[members].tolist())), []
    if len(arms) < len(set(samples.conditions)):
        parts.append(" and ".join(arms))
    if samples.times is not None and set(times := samples.times[members]) != set(samples.times):
        ends = dict.fromkeys(map(samples.time_name, (times.min(), times.max())))
        parts.append(" to ".join(ends))
    return ", ".join(parts) or listing(np.array(samples.names)[members], 3)


def evident_subjects(table: Processed, course: TimeCourse) -> list[str] | None:
    """Return a subject for each sample, if each condition's replicates have own baselines.

    Baselines that all conditions share may as well be batches, and `with_batches` takes those.
    """
    samples = table.samples
    if course.replicates is None or samples.times is None or samples.is_shared.any():
        return None
    labels = [f"{c}_{r}" for c, r in zip(course.conditions, course.replicates, strict=True)]
    own, shared = np.array(labels)[table.columns], course.replicates[table.columns]
    known = [samples.curves, samples.covariates]
    known += [indicators(shared)] * _are_separable(shared, samples.curves)
    batches = (e for name, e in unused_columns(course, table).items() if is_batch(course, name))
    known += map(indicators, batches)
    is_followed = np.unique(own, return_counts=True)[1].mean() >= 2 and "" not in shared
    return labels if is_followed and _have_own_baselines(table, np.hstack(known), own) else None


def is_batch(course: TimeCourse, name: str) -> bool:
    """A course that was built by hand has no roles for its covariates, but only their names."""
    is_unread = not course.source and not course.checksum
    return course.roles.get(name) == "batch" or (is_unread and "batch" in hints_of(name))


def _has_series_baselines(table: Processed, course: TimeCourse) -> bool:
    if table.samples.subjects is not None or course.replicates is None:
        return False
    labels, curves = course.replicates[table.columns], table.samples.curves
    is_usable = "" not in labels and _are_separable(labels, curves)
    return is_usable and _have_own_baselines(table, curves, labels)


def _are_separable(labels: np.ndarray, curves: Array) -> bool:
    return orthonormal(indicators(labels), curves).shape[1] == len(set(labels)) - 1


def _have_own_baselines(table: Processed, known: Array, labels: np.ndarray) -> bool:
    """Whether a baseline for each label halves many genes' noise, or is plain in as many."""
    values, known = complete_rows(table.rows.values[table.rows.kept]), orthonormal(known)
    ratios, p, d, df = f_test(values, known, indicators(labels))
    if len(values) < MIN_GENES or d == 0 or df < MIN_DF:
        return False
    # Without the baselines, the noise's variance would be (df + d F) / (df + d) times as large.
    is_halved = ratios > 2 + df / d
    # Among few genes, as many may be halved by chance.
    is_halved &= len(values) >= 5 * MIN_GENES
    return bool(np.mean(is_halved | (p < LEVEL)) > BASELINE_SHARE)


def unused_columns(course: TimeCourse, table: Processed) -> dict[str, np.ndarray]:
    """The sheet's columns, but for those that are allowed for already."""
    samples = table.samples
    found = {
        str(name): sample_column(course, str(name))[table.columns] for name in course.covariates
    }
    is_given = samples.subjects is not None
    return {
        name: entries
        for name, entries in found.items()
        if name not in (*samples.covariate_names, *samples.random_batches, *course.units)
        and not (is_given and same_groups(entries, np.asarray(samples.subjects)))
    }


def f_test(values: Array, known: Array, columns: Array) -> tuple[Array, Array, int, int]:
    """Test what the `columns` add to the orthonormal `known` ones, in each row of `values`.

    Return the F ratios and their p-values, with the df of the columns and of the noise.
    """
    added = orthonormal(columns, known)
    d, df = added.shape[1], len(known) - known.shape[1] - added.shape[1]
    explained = np.sum((values @ added) ** 2, axis=1)
    left = np.sum((values - values @ known @ known.T) ** 2, axis=1) - explained
    with np.errstate(all="ignore"):
        ratios = explained / d / np.maximum(left / df, 1e-300)
    return ratios, fdtrc(d, df, ratios), d, df


def as_flags(names: list[str]) -> str:
    return f"`{shlex.join(as_words({'covariates': names}))}`"
