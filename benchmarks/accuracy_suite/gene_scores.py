"""The tests of each gene, beside limma and DESeq2; and the check of the samples."""

from itertools import product

import numpy as np
import pandas as pd

import chronomix
from chronomix import TimeCourse
from chronomix.numerics.arrays import indicators

from . import studies
from .r_peers import time_q_values

LEVEL, GENES, SHUFFLES = 0.05, 4000, 20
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
    """Calls for change over time at q < 0.05: as published, and with shuffled times"""
    rows = {study: _on_study(study) for study in studies.GENE_SETS}
    return {
        study: {name: "" if np.isnan(value) else f"{value:,.0f}" for name, value in row.items()}
        for study, row in rows.items()
        if row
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


def _statistics(course: TimeCourse) -> pd.DataFrame:
    return chronomix.differential_expression(chronomix.normalize(course))


def _quality(course: TimeCourse) -> pd.DataFrame:
    return chronomix.check_samples(chronomix.normalize(course))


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
    expression = chronomix.normalize(studies.course(study))
    samples, tested = expression.samples, expression.testable
    if not samples.has_replicates:
        return {}
    times, conditions, rng = samples.times, samples.conditions, np.random.default_rng(0)
    shuffled = np.tile(times, (SHUFFLES, 1))
    for arm in samples.arms:
        shuffled[:, conditions == arm] = rng.permuted(shuffled[:, conditions == arm], axis=1)
    designs, is_counts = np.vstack([times, shuffled]), expression.size_factors is not None

    values = pd.DataFrame(expression.raw[tested] if is_counts else expression.rows.log2[tested])
    # Every program gets the same covariates, and none a shared start, which a shuffle would break.
    known = samples.covariates if samples.subjects is None else indicators(samples.subjects)[:, 1:]
    options = {"transform": "counts" if is_counts else "none", "shared_start": False}
    # As the peers do, it takes the depths from the typical gene.
    options["control_genes"] = "none"
    options["condition_column"] = "condition" if len(samples.arms) > 1 else "none"
    sheet = pd.DataFrame(known).add_prefix("c").assign(sample=values.add_prefix("s").columns)
    options["covariates"] = list(sheet.columns[:-1]) or "none"
    ours = np.zeros(len(designs))
    for i, row in enumerate(designs):
        own = sheet.assign(time=row, condition=conditions)
        normalized = chronomix.normalize(values.add_prefix("s"), samples=own, **options)
        ours[i] = np.sum(chronomix.differential_expression(normalized)["q_time"] < LEVEL)
    q = time_q_values("voom" if is_counts else "limma", values, conditions, designs, known)
    theirs = np.where(np.isnan(q).all(axis=1), np.nan, np.sum(q < LEVEL, axis=1))
    row = {"chronomix": ours[0], "DESeq2": np.nan, "limma": theirs[0]}
    if (
        is_counts
        and np.isfinite(q := time_q_values("DESeq2", values, conditions, times, known)).any()
    ):
        row["DESeq2"] = np.sum(q < LEVEL)
    return row | {"shuffled": ours[1:].mean(), "shuffled, limma": theirs[1:].mean()}
