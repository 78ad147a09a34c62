"""Fold changes: how often their intervals hold the truth, and how they compare with DESeq2's."""

from itertools import product

import numpy as np
import pandas as pd

import chronomix

from . import studies
from .r_peers import contrasts_by, has_package

GENES, MANY_READS = 3000, 50
DESIGNS = {
    "2 replicates": (2, ""),
    "3 replicates": (3, ""),
    "subjects followed in one condition": (3, "crossed"),
    "subjects that give both conditions": (3, "nested"),
}


def contrast_coverage(plan) -> dict[str, dict[str, str]]:
    """Simulations: how often a fold change ± 1.96 standard errors holds the truth"""
    table = {}
    for name, design in DESIGNS.items():
        table[name] = {}
        for level in (None, 8, 30, 500):
            hits = pd.concat(_hits(seed, level, *design) for seed in range(plan.seeds))
            over_time, between = (
                hits["hit"][hits["over_time"] == own].mean() for own in (True, False)
            )
            table[name][f"{level} reads" if level else "logs"] = f"{over_time:.1%}, {between:.1%}"
    return table


def fold_changes(plan) -> dict[str, dict[str, str]]:
    """Fold changes of genes with over 50 reads, against DESeq2's, in all contrasts"""
    table = {}
    for study in ("pombe_stress", "ecoli_osmotic") * has_package("DESeq2"):
        course = studies.course(study)
        ours = chronomix.estimate_contrasts(chronomix.normalize(course))
        sheet = pd.DataFrame({"condition": course.conditions, "time": course.times})
        theirs = contrasts_by("DESeq2", course.values, sheet, ours)
        strong = np.resize(course.values.mean(axis=1) > MANY_READS, len(ours))
        x, y = theirs["change"][strong], ours["log2_fold_change"][strong]
        each = x.groupby(x.index // len(course.values)).corr(y)
        table[study] = {
            "correlation": f"{x.corr(y):.3f}",
            "lowest of a contrast": f"{each.min():.3f}",
            "slope": f"{np.polyfit(x, y, 1)[0]:.3f}",
            "calls": f"{np.sum(ours['q_value'] < 0.05):,}",
            "DESeq2's": f"{np.sum(theirs['q'] < 0.05):,}",
        }
    return table


def _hits(seed: int, reads: float | None, replicates: int, subjects: str) -> pd.DataFrame:
    """Two conditions at four times. A fifth of the genes changes; `reads` is a third's mean."""
    rng = np.random.default_rng(seed)
    arm, time, replicate = np.array([*product(range(2), range(4), range(replicates))]).T
    truth = rng.normal(0, 0.8, (GENES, 2, 4)) * (rng.random((GENES, 1, 1)) < 0.2)
    logs = truth[:, arm, time]
    logs = logs + 0.25 * np.sqrt(8 / rng.chisquare(8, (GENES, 1))) * rng.normal(size=logs.shape)
    subject = None
    if subjects:
        subject = replicate + replicates * (arm if subjects == "crossed" else time)
        logs += rng.normal(0, 0.4, (GENES, subject.max() + 1))[:, subject]
    scored = np.arange(GENES) % 3 == 0
    values = logs + np.where(scored, np.log2(reads or 100), rng.normal(7, 2, GENES))[:, None]
    if reads:
        values = rng.poisson(2**values * rng.lognormal(0, 0.3, len(time))).astype(float)
    course = chronomix.TimeCourse(values, time, arm, subjects=subject)
    found = chronomix.estimate_contrasts(chronomix.normalize(course))
    gene, sides = (
        np.resize(np.arange(GENES), len(found)),
        found.iloc[:, 1:5].astype(int).to_numpy().T,
    )
    error = found["log2_fold_change"] - truth[gene, *sides[:2]] + truth[gene, *sides[2:]]
    hits = {"hit": error.abs() < 1.96 * found["standard_error"], "over_time": sides[0] == sides[2]}
    return pd.DataFrame(hits)[scored[gene] & error.notna()]
