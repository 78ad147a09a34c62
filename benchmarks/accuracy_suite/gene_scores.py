"""The tests of each gene, beside limma and DESeq2; and the check of the samples."""

from itertools import product

import numpy as np
import pandas as pd
from chronomix.mixture.profiles.question import Question

from chronomix import TimeCourse
from chronomix.mixture.profiles.building import prepare
from chronomix.numerics.regression import group_means, residual_variation
from chronomix.quality.samples import sample_quality

from . import studies
from .r_peers import time_q_values

LEVEL, GENES, SHUFFLES = 0.05, 4000, 20
NO_PERIOD = Question(period_range=(np.inf, np.inf))
TESTS = ("time", "condition", "interaction")


def false_calls(plan) -> dict[str, dict[str, str]]:
    """Simulations: the false share of the calls at q < 0.05, and the share of true changes found"""
    table = {}
    for kind, gaps, subjects in product(("logs", "counts"), (0, 0.15), ("", "crossed", "nested")):
        calls = np.zeros((len(TESTS), 3))
        for seed in range(plan.seeds):
            course, truth = _simulated(np.random.default_rng(seed), kind, gaps, subjects)
            found = _statistics(course)
            for row, name in zip(calls, TESTS, strict=True):
                called = found[f"q_{name}"] < LEVEL
                row += np.sum(called & ~truth[name]), np.sum(called), np.sum(truth[name])
        name = kind + ", gaps" * bool(gaps) + f", {subjects} subjects" * bool(subjects)
        table[name] = {
            test: f"{false / max(made, 1):.1%} ({(made - false) / true:.0%})"
            for test, (false, made, true) in zip(TESTS, calls, strict=True)
        }
    return table


def gene_tests(plan) -> dict[str, dict[str, str]]:
    """Calls for change over time at q < 0.05: as published, with shuffled times, and planted"""
    rows = {study: _on_study(study) for study in studies.GENE_SETS}
    table = pd.DataFrame({study: row for study, row in rows.items() if row}).T
    table.loc["mean"] = table.mean()
    formats = {"planted, × limma": "{:.2f}", "planted, false": "{:.1%}"}
    return {
        study: {
            name: "" if np.isnan(value) else formats.get(name, "{:,.0f}").format(value)
            for name, value in row.items()
        }
        for study, row in table.iterrows()
    }


def sample_checks(plan) -> dict[str, dict[str, str]]:
    """Simulations: clean samples that are flagged, and planted swaps that are named"""
    table = {}
    for kind, replicates in product(("logs", "counts"), (2, 3)):
        flagged, named = [], []
        for seed in range(4 * plan.seeds):
            rng = np.random.default_rng(seed)
            course = _simulated(rng, kind, 0, "", replicates)[0]
            flagged.append(_quality(course)["flagged"].mean())
            one = rng.integers(len(course.times))
            other = rng.choice(np.flatnonzero(np.abs(course.times - course.times[one]) > 1))
            values = course.values.to_numpy().copy()
            values[:, [one, other]] = values[:, [other, one]]
            reasons = _quality(TimeCourse(values, course.times, course.conditions))["reason"]
            named.append(reasons[[one, other]].str.contains("swapped").all())
        cells = {"clean samples flagged": np.mean(flagged), "swaps named": np.mean(named)}
        table[f"{kind}, {replicates} replicates"] = {k: f"{v:.1%}" for k, v in cells.items()}
    return table


def _statistics(course: TimeCourse, transform: str = "auto") -> dict[str, np.ndarray]:
    return prepare(course, transform, find_flat=False, question=NO_PERIOD).rows.statistics


def _quality(course: TimeCourse) -> pd.DataFrame:
    return sample_quality(prepare(course, question=NO_PERIOD)).table


def _simulated(rng, kind: str, gaps: float, subjects: str, replicates: int = 3):
    """Two conditions at six times. A tenth of the genes has each of three kinds of change."""
    condition, time, replicate = np.array([*product(range(2), range(6), range(replicates))]).T
    role = rng.choice(4, GENES, p=[0.7, 0.1, 0.1, 0.1])[:, None]
    shapes = np.array([time / 5, np.exp(-((time - 2.0) ** 2) / 2), time > 0])
    change = rng.normal(0, 0.8, (GENES, 3)) @ shapes
    logs = change * ((role == 1) | (role == 2) & (condition == 1))
    logs += (role == 3) * condition * rng.normal(0, 0.7, (GENES, 1))
    logs += 0.25 * np.sqrt(8 / rng.chisquare(8, (GENES, 1))) * rng.normal(size=logs.shape)
    subject = None
    if subjects:
        subject = replicate + replicates * (condition if subjects == "crossed" else time)
        logs += rng.normal(0, 0.4, (GENES, subject.max() + 1))[:, subject]
    values = logs + rng.normal(7, 2.5, (GENES, 1))
    if kind == "counts":
        values = rng.poisson(2**values * rng.lognormal(0, 0.5, len(time))).astype(float)
    values[rng.random(values.shape) < gaps] = np.nan
    truth = {"time": np.isin(role, (1, 2)), "condition": role >= 2, "interaction": role == 2}
    course = TimeCourse(values, time, condition, subjects=subject)
    return course, {name: which[:, 0] for name, which in truth.items()}


def _on_study(study: str) -> dict[str, float]:
    course = studies.course(study)
    prepared = prepare(course, find_flat=False, question=NO_PERIOD)
    samples, measured = prepared.recipe.samples, prepared.measured
    if not samples.has_replicates:
        return {}
    values = measured.values[measured.kept & np.isfinite(measured.values).all(axis=1)]
    times, conditions, rng = samples.times, samples.conditions, np.random.default_rng(0)

    def both(values: np.ndarray, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        each = [_statistics(TimeCourse(values, row, conditions), "none") for row in times]
        theirs = time_q_values("limma", values, conditions, times)
        return np.array([found["q_time"] for found in each]) < LEVEL, theirs < LEVEL

    row = {"chronomix": np.sum(measured.statistics["q_time"] < LEVEL), "DESeq2": np.nan}
    logs = measured.values[measured.kept]
    row["limma"] = np.sum(time_q_values("limma", logs, conditions, times) < LEVEL)
    if "counts" in prepared.recipe.transforms:
        counts = course.values.to_numpy()[measured.kept]
        row["DESeq2"] = np.sum(time_q_values("DESeq2", counts, conditions, times) < LEVEL)

    shuffled = np.tile(times, (SHUFFLES, 1))
    for arm in samples.arms:
        shuffled[:, conditions == arm] = rng.permuted(shuffled[:, conditions == arm], axis=1)
    ours, theirs = both(values, shuffled)
    row |= {"shuffled": ours.sum() / SHUFFLES, "shuffled, limma": theirs.sum() / SHUFFLES}

    planted, changes = _planted(values, samples, rng)
    ours, theirs = (calls[0] for calls in both(planted, times[None]))
    row["planted, × limma"] = np.sum(ours & changes) / (np.sum(theirs & changes) or np.nan)
    row["planted, false"] = np.sum(ours & ~changes) / max(ours.sum(), 1)
    return row


def _planted(values: np.ndarray, samples, rng) -> tuple[np.ndarray, np.ndarray]:
    """Gaussian noise with the study's variances; in a quarter, a shape of one of its genes.

    The shapes are those of the third of the genes that change most clearly. Their sizes are
    scaled so that the F test has about an even chance.
    """
    squares, df = residual_variation(values, samples.groups)
    arm = np.unique(samples.conditions, return_inverse=True)[1]
    shapes = group_means(values, samples.groups)[:, samples.cells]
    shapes -= group_means(values, arm)[:, arm]
    lengths = np.linalg.norm(shapes, axis=1)
    clear = np.argsort(-(lengths**2) / np.maximum(squares, 1e-12))[: len(values) // 3]
    changes, donors = rng.random(len(values)) < 0.25, rng.choice(clear, len(values))
    typical = 2 * (4 + np.sqrt(2 * samples.n_groups))
    signal = np.sqrt(typical * rng.lognormal(0, 0.6, len(values))) * changes / lengths[donors]
    rows = signal[:, None] * shapes[donors] + rng.normal(size=values.shape)
    return values.mean(axis=1)[:, None] + np.sqrt(squares / df)[:, None] * rows, changes
