"""summary.json: its entries with their types, and how they follow from what the steps learnt."""

from collections import Counter
from typing import Any, TypedDict

import numpy as np

from chronomix.data.expression import Expression
from chronomix.findings.calls import Call, recordable
from chronomix.genes.factors import TERM
from chronomix.mixture.estimator import TimeCourseMixture
from chronomix.mixture.profiles.flat_genes import MIN_CHANGING
from chronomix.mixture.profiles.record import Profiles
from chronomix.mixture.summaries.agreement import agreement
from chronomix.mixture.summaries.tables import Membership
from chronomix.numerics.false_discoveries import (
    BEYOND_CHANCE,
    FALSE_DISCOVERY_RATE,
    any_test,
    noise_share,
)
from chronomix.preprocessing.kinds import TRANSFORMS
from chronomix.rhythms.genes import RhythmTests
from chronomix.version import __version__


class Weight(TypedDict):
    condition: str
    time: float
    weight: float


class AskedContrast(TypedDict):
    name: str
    text: str
    weights: list[Weight]


class AskedOutcome(TypedDict):
    """given: as it was typed. span: its range, across which a gene's change is reckoned."""

    name: str
    given: str
    column: str
    per: str
    compared: str
    span: float
    n_samples: int
    formula: str


class Asked(TypedDict):
    """The user's own questions."""

    contrasts: list[AskedContrast]
    outcomes: list[AskedOutcome]
    min_fold: float


class Evidence(TypedDict):
    """significant, terms: the genes at q < 0.05 in each test, and in each term of the design."""

    n_tested: int
    significant: dict[str, int]
    terms: dict[str, int]
    nothing_changes: bool
    noise_share: float | None
    period: Any  # A number, or None where there is no rhythm.
    period_interval: list[float] | None
    period_p_value: Any  # A number, or None where the period was given.


class Summary(TypedDict, total=False):
    """The manual's reference explains the entries. An earlier version's summary lacks some."""

    version: str
    command: str
    options: dict[str, Any]
    input: dict[str, Any]
    transforms: list[str]
    status: dict[str, int]
    evidence: Evidence
    agreement: dict[str, float]
    sample_components: Any
    n_modules: int
    # Of the mixture.
    seed: Any
    n_clusters: int
    log_likelihood: float
    n_parameters: int
    converged: bool
    n_iter: int
    mean: str
    periods: Any
    harmonics: int | None
    harmonic_tests: list[dict[str, Any]]
    selection: list[dict[str, Any]]
    selection_reason: str
    # Of the fold changes and the timing.
    contrast_notes: dict[str, str]
    delays_against: dict[str, str]
    questions: Asked
    # Of what is known of the genes.
    organism: dict[str, Any]
    enrichment: dict[str, Any]
    cluster_names: dict[str, str]
    pathways: str
    untested_sets: str
    regulators: str
    # In sentences.
    preparation: list[str]
    findings: list[str]
    notes: list[str]
    warnings: list[str]


def summarize(
    call: Call,
    expression: Expression,
    prepared: Profiles,
    model: TimeCourseMixture | None,
    rhythms: RhythmTests | None,
    members: Membership,
) -> Summary:
    """Return the entries on the call, the input, the genes' tests and the mixture."""
    steps = (*expression.table.steps, *prepared.steps)
    summary: Summary = {
        "version": __version__,
        "command": call.command,
        "options": call.options,
        "input": _input(expression),
        "transforms": [step.name for step in steps if step.name in TRANSFORMS],
        "status": dict(Counter(members.status).most_common()),
        **_mixture(model),
        "evidence": _evidence(expression, prepared, rhythms, members.labels >= 0),
    }
    if (labels := call.options["labels"]) is not None:
        known = expression.course.annotations[labels].to_numpy()
        summary["agreement"] = agreement(known, members.labels)
    return summary


def _input(expression: Expression) -> dict[str, Any]:
    course, samples = expression.course, expression.samples
    return {
        "files": course.source,
        "checksum": course.checksum,
        "n_genes": len(course.values),
        "samples": samples.names,
        "times": samples.times,
        "time_unit": samples.time_unit,
        "conditions": samples.conditions,
        "subjects": samples.subjects,
        "stages": samples.stages,
        "roles": course.roles,
        "untimed": course.untimed,
        "row_kind": course.row_kind,
        "baseline": course.baseline,
        "zeitgeber": course.zeitgeber,
    }


def _mixture(model: TimeCourseMixture | None) -> Summary:
    if model is None:
        return {"n_clusters": 0}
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


def _evidence(
    expression: Expression, prepared: Profiles, rhythm: RhythmTests | None, clustered: np.ndarray
) -> Evidence:
    statistics = prepared.rows.statistics
    q = {name[2:]: q for name, q in statistics.items() if name[:2] == "q_" and np.isfinite(q).any()}
    terms = {name: q.pop(name) for name in list(q) if name.startswith(TERM)}
    each = np.array([statistics[f"p_{name}"] for name in ("time", "condition") if name in q])
    p = prepared.rows.p_values
    if p is None and len(each):
        p = any_test(statistics, ("time", "condition"))
    n_tested = int(np.isfinite(each).any(axis=0).sum()) if len(each) else 0
    passing = np.any([q[name] < FALSE_DISCOVERY_RATE for name in q], axis=0).sum()
    are_few = passing < min(MIN_CHANGING, n_tested / MIN_CHANGING)
    # A few genes can pass by chance, but hardly at a q under `BEYOND_CHANCE`.
    are_few &= not any((each < BEYOND_CHANCE).any() for each in q.values())
    found = None if rhythm is None else rhythm.found
    return {
        "n_tested": n_tested,
        "significant": {name: int(np.sum(q[name] < FALSE_DISCOVERY_RATE)) for name in q},
        "terms": {
            n.removeprefix(TERM): int(np.sum(terms[n] < FALSE_DISCOVERY_RATE)) for n in terms
        },
        "nothing_changes": bool(are_few and not expression.has_doubtful_depths),
        "noise_share": None if p is None else noise_share(p, clustered),
        "period": None if rhythm is None else rhythm.period,
        "period_interval": [found.low, found.high] if found else None,
        "period_p_value": found.p_value if found else None,
    }
