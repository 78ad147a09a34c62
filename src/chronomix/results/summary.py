"""summary.json, and the few lines that say how a run ended."""

import os
from collections import Counter
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from chronomix.mixture.summaries.tables import Membership
from chronomix.data.pooling import PSEUDOTIME
from chronomix.data.time_course import TimeCourse
from chronomix.mixture.estimator import TimeCourseMixture
from chronomix.mixture.explanations import firmness
from chronomix.messages import listing
from chronomix.mixture.profiles.record import Prepared
from chronomix.data.samples import samples_of
from chronomix.version import __version__

# Longer than this, an argument is data rather than an option.
MAX_LISTED = 2000
# These change no result, so they must change no file.
UNRECORDED = ("n_jobs", "verbose")


def describe_input(course: TimeCourse, prepared: Prepared, members: Membership) -> dict[str, Any]:
    samples = prepared.recipe.samples
    return {
        "input": {
            "files": course.source,
            "checksum": course.checksum,
            "n_genes": len(course.values),
            "samples": samples.names,
            "times": samples.times,
            "time_unit": samples.time_unit,
            "conditions": samples.conditions,
            "subjects": samples.subjects,
            "stages": samples.stages,
        },
        "transforms": prepared.recipe.transforms,
        "preparation": prepared.recipe.methods,
        "status": dict(Counter(members.status).most_common()),
    }


def describe_model(model: TimeCourseMixture) -> dict[str, Any]:
    return {
        "seed": recordable(model.random_state),
        "n_clusters": model.n_clusters_,
        "log_likelihood": model.log_likelihood_,
        "n_parameters": model.fitted_.n_parameters,
        "converged": model.converged_,
        "n_iter": model.n_iter_,
        "mean": model.mean_,
        "periods": model.periods_,
        "harmonics": model.harmonics_,
        "harmonic_tests": model.harmonic_tests_,
        "selection": model.selection_,
        "selection_reason": model.selection_reason_,
    }


def describe_call(
    function: str, options: dict[str, Any], defaults: dict[str, Any]
) -> dict[str, Any]:
    """The version, the options, and the Python call with those that are not the defaults."""
    recorded = {
        name: recordable(value) for name, value in options.items() if name not in UNRECORDED
    }
    arguments = ", ".join(
        f"{name}={value!r}"
        for name, value in recorded.items()
        if name not in defaults or value != recordable(defaults[name])
    )
    command = f"chronomix.{function}({arguments})"
    return {"version": __version__, "command": command, "options": recorded}


def recordable(value: Any) -> Any:
    """An argument as plain JSON, or the name of its type. Nothing that differs between runs."""
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, np.generic | np.ndarray) and value.ndim < 2:
        return recordable(value.tolist())
    if isinstance(value, list | tuple | range) and len(value) <= MAX_LISTED:
        return [recordable(item) for item in value]
    if is_dataclass(value) and not isinstance(value, TimeCourse):
        return {field.name: recordable(getattr(value, field.name)) for field in fields(value)}
    return f"<{type(value).__name__}>"


def course_in_words(course: TimeCourse) -> str:
    """As in "Read 800 genes × 36 samples: 6 times (0, 15, … min), 2 conditions (…), …"."""
    parts, conditions = [], list(dict.fromkeys(course.conditions))
    if course.times is not None:
        stages = course.stages
        times = [stages[int(t)] if stages else f"{t:g}" for t in np.unique(course.times)]
        shown = ", ".join(times if len(times) <= 8 else [*times[:3], "…", times[-1]])
        unit = f" {course.time_unit}" * bool(course.time_unit)
        kind = "stages" if stages else "times"
        if course.time_unit == PSEUDOTIME:
            kind, unit = "bins of pseudotime", ""
        parts.append(f"{len(times)} {kind} ({shown}{unit})")
    if len(conditions) > 1:
        parts.append(f"{len(conditions)} conditions ({listing(conditions, 4)})")
    n_genes, n_samples = course.values.shape
    replicates = np.bincount(samples_of(course, np.arange(n_samples), ()).cells)
    if parts and replicates.max() > 1:
        fewest = f"{replicates.min()} to " if np.ptp(replicates) else ""
        parts.append(f"{fewest}{replicates.max()} replicates")
    columns = "pools of cells" if course.pooling else "samples"
    size = f"{n_genes:,} {course.row_kind}s × {n_samples:,} {columns}"
    return f"Read {size}{': ' * bool(parts)}{', '.join(parts)}."


def outcome(members: Membership, noun: str, selection: list[dict[str, Any]] | None) -> str:
    n_clusters = members.posteriors.shape[1]
    sizes = np.bincount(members.labels[members.labels >= 0], minlength=n_clusters)
    clusters = (
        "1 cluster" if n_clusters == 1 else f"{n_clusters} clusters of {', '.join(map(str, sizes))}"
    )
    tried = {row["n_clusters"]: row["stability"] for row in selection or ()}
    if n_clusters > 1 and (stability := tried.get(n_clusters)) is not None:
        clusters += f", whose borders are {firmness(stability)}"
    misfits = int(np.sum(members.status == "fits no cluster"))
    rest = f" {misfits:,} fit no cluster." * bool(misfits)
    return f"{sizes.sum():,} of {len(members.labels):,} {noun}s are in {clusters}.{rest}"


def agreement_in_words(labels: str, agreement: dict[str, float]) -> str:
    return (
        f"Agreement with {labels!r}: Rand index {agreement['rand']:.4f}, adjusted Rand index "
        f"{agreement['adjusted_rand']:.4f}, error rate {agreement['error_rate']:.4f}."
    )
