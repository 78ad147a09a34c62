"""Studies with planted courses, and a judge of each claim that is made about their groups."""

import warnings
from dataclasses import dataclass
from unittest.mock import patch

import numpy as np
import pandas as pd

import chronomix
from chronomix.pipeline import gathering


@dataclass(frozen=True)
class Design:
    """subjects: "nested" in the conditions or "crossed" with them. shared: SD of shared noise."""

    times: tuple = (0, 1, 2, 4, 8, 16)
    arms: tuple = ("wt", "mut")
    replicates: int = 3
    noise: float = 0.3
    shared: float = 0.1
    counts: bool = False
    gaps: float = 0
    subjects: str = ""
    batches: bool = False
    shared_start: bool = False
    reference: str | None = None
    alike: bool = False
    lone_arm: bool = False


DESIGNS = {
    "one condition": Design(arms=("all",)),
    "two conditions, counts": Design(counts=True),
    "no difference": Design(arms=("drug", "placebo"), alike=True, noise=0.5),
    "two noisy replicates": Design(replicates=2, noise=0.6, shared=0.25),
    "three times, three conditions": Design(times=(0, 2, 4), arms=("a", "b", "c")),
    "shared start": Design(shared_start=True, counts=True),
    "against a reference": Design(reference="wt", arms=("wt", "a", "b")),
    "subjects within conditions": Design(subjects="nested", replicates=4),
    "subjects across conditions": Design(subjects="crossed"),
    "batches and gaps": Design(batches=True, gaps=0.15),
    "no replicates, long": Design(times=tuple(range(20)), replicates=1),
    "no replicates, short": Design(arms=("a", "b", "c"), replicates=1, lone_arm=True),
    "no replicates, one condition": Design(arms=("all",), replicates=1),
}


def planted(design, seed, n_genes):
    """Return the table, its sheet, and the true log2 values (genes, conditions, times)."""
    rng, times = np.random.default_rng(seed), np.array(design.times, dtype=float)
    n_classes, n_arms = 8, len(design.arms)
    classes = np.zeros((n_classes + 1, n_arms, len(times)))
    for own in classes[:-1]:
        size = rng.choice([-1, 1]) * rng.choice([0.4, 1, 2, 4])
        onset, decay = times[-1] * rng.uniform(0.05, 0.4), rng.choice([0, 1, 3]) / times[-1]
        for arm in range(n_arms):
            how = "same" if design.alike or not arm else rng.choice(list(_OTHERWISE))
            factor, delay, offset = _OTHERWISE[how]
            since = np.maximum(times - delay * times[-1], 0)
            course = (1 - np.exp(-((since / onset) ** 2))) * np.exp(-((decay * since) ** 2))
            own[arm] = factor * size * course + offset * (not design.shared_start)
    member = np.minimum(rng.integers(0, 3 * n_classes, n_genes), n_classes)
    truth = classes[member] * rng.uniform(0.6, 1.4, (n_genes, 1, 1))

    cells = [
        (arm, time, replicate)
        for arm in range(n_arms)
        for time in range(len(times))
        for replicate in range(design.replicates)
        if not (design.shared_start and arm and not time)
        and not (design.lone_arm and arm == n_arms - 1 and time < len(times) - 1)
    ]
    arm, time, replicate = np.transpose(cells)
    sheet = pd.DataFrame({"sample": [f"s{i}" for i in range(len(cells))], "time": times[time]})
    sheet["condition"] = np.array(design.arms)[arm]
    logs = truth[:, arm, time] + rng.uniform(6, 11, (n_genes, 1))
    logs += design.noise * rng.lognormal(0, 0.3, (n_genes, 1)) * rng.standard_t(8, logs.shape)
    # The genes of a class share noise, as co-regulated genes do; so do sets of unchanged genes.
    sharing = np.where(member < n_classes, member, n_classes + np.arange(n_genes) % 10)
    logs += rng.normal(0, design.shared, (n_classes + 10, len(cells)))[sharing]
    if design.subjects or design.batches:
        unit = replicate + design.replicates * arm * (design.subjects == "nested")
        sheet["subject" if design.subjects else "batch"] = [f"u{each}" for each in unit]
        levels = rng.normal(0, 0.4, (n_genes, unit.max() + 1))
        logs += (levels + rng.normal(0, 0.4, (n_classes + 10, unit.max() + 1))[sharing])[:, unit]
    values = rng.poisson(2**logs) if design.counts else logs
    values = np.where(rng.random(logs.shape) < design.gaps, np.nan, values)
    table = pd.DataFrame(values, [f"g{i}" for i in range(n_genes)], sheet["sample"].tolist())
    return table, sheet, truth


# Another condition's share of the response, its delay as a share of the times, and its offset.
_OTHERWISE = {
    "same": (1, 0, 0),
    "nearly": (0.85, 0, 0),
    "half": (0.5, 0, 0),
    "a little": (0.2, 0, 0),
    "none": (0, 0, 0),
    "opposite": (-0.7, 0, 0),
    "later": (1, 0.2, 0),
    "higher": (1, 0, 2.5),
}


def judged_study(name, seed, n_genes, **fitting):
    """Return each claim about a cluster or module that is shown, and whether it is true."""
    design, judged = DESIGNS[name], []
    table, sheet, truth = planted(design, seed, n_genes)
    real = gathering.describe_groups

    def spy(model, labels, *others):
        described = real(model, labels, *others)
        for label, each in enumerate(described):
            courses = truth[labels == label].mean(axis=0) if each.claims else None
            judged.extend((claim, is_true(claim, courses, design)) for claim in each.claims)
        return described

    options = {
        "shared_start": design.shared_start or "auto",
        "reference": design.reference,
        "n_init": 2,
    }
    with patch.object(gathering, "describe_groups", spy), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        chronomix.cluster(table, 8, samples=sheet, **options | fitting)
    return judged


def is_true(claim, courses, design):
    """courses: (conditions, times), the true mean of the group's genes.

    A size is right if the truth is from half of it to one and a half times it, on the log scale.
    """
    times, levels = np.array(design.times), dict(zip(design.arms, courses, strict=True))
    changes = {
        arm: level - (levels[design.reference] if design.reference else level[0])
        for arm, level in levels.items()
    }
    own, other = changes[claim.arm], changes.get(claim.other)

    def at(course, time=claim.time):
        return np.interp(time, times, course)

    def is_about(true):
        return bool(0.5 <= true / claim.size <= 1.5)

    def half_time(course):
        fine = np.linspace(times[0], times[-1], 500)
        path = np.abs(at(course - course[0], fine))
        return fine[np.argmax(path >= path.max() / 2)] if path.max() else np.nan

    match claim.kind:
        case "moves" | "follows":
            return is_about(at(own))
        case "swings":
            return is_about(at(own) - at(own, claim.since))
        case "steps":
            return is_about(own[times >= claim.time].mean() - own[times < claim.time].mean())
        case "fades":
            return bool(np.all(own[times >= claim.time] / claim.size < 0.5))
        case "returns":
            return bool(np.all(np.abs(own[times >= claim.time]) < claim.size))
        case "steady":
            return bool(np.all(np.abs(own) < claim.size))
        case "alike":
            shown = times + claim.time <= times[-1]
            gap = (at(own, times + claim.time) - other)[shown]
            return bool(np.abs(gap).max() < np.abs(other).max() / 2)
        case "weaker":
            is_less = np.all(own / at(other) < 1) if at(other) else False
            return bool(is_less) and (np.isnan(claim.size) or is_about(own[np.abs(own).argmax()]))
        case "apart":
            gap = levels[claim.arm] - levels[claim.other]
            return bool(np.all(gap / claim.size > 0)) and is_about(gap.mean())
        case "delayed":
            return is_about(half_time(levels[claim.arm]) - half_time(levels[claim.other]))
