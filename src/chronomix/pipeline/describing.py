"""From a run's groups to their claims, and to the words and patterns of its tables."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from chronomix.findings.claims import (
    DIFFERENCES,
    Claim,
    Evidence,
    claims_of,
    is_constant,
)
from chronomix.findings.group_courses import GroupModel
from chronomix.genes.changes import changes
from chronomix.modules.ranking import (
    BETWEEN_CONDITIONS,
    CONSTANT,
    DIFFERING,
    OVER_TIME,
    RESPONSE,
    RHYTHM,
    UNCLEAR,
    passes,
)
from chronomix.report.wording.descriptions import describe, deviations, fold, with_rhythm
from chronomix.timing.delays import Delays


@dataclass(frozen=True)
class Described:
    claims: list[Claim]
    text: str
    pattern: str


def describe_groups(
    model: GroupModel,
    labels: np.ndarray,
    count: int,
    rhythms: pd.DataFrame | None,
    delays: dict[int, Delays],
) -> list[Described]:
    """labels: every row's group, from 0. rhythms: these groups' rows of rhythms.tsv."""
    prepared, found = model.prepared, []
    samples, signed, reference = prepared.samples, prepared.is_signed, prepared.reference
    amount = fold if model.expression.is_log2_scale else deviations
    # An untested gene denies nothing.
    moving, differing = (
        passes(prepared.rows.statistics, tests, len(labels)) != 0
        for tests in (OVER_TIME, BETWEEN_CONDITIONS)
    )
    for number in range(1, count + 1):
        if not len(genes := np.flatnonzero(labels == number - 1)):
            found.append(Described([], "", ""))
            continue
        course, late = model.course(genes), delays.get(number, {})
        claims = claims_of(
            Evidence(course, signed, reference, moving[genes].any(), differing[genes].any(), late)
        )
        text, pattern = describe(claims, samples, amount, reference), _pattern(claims, reference)
        if rhythms is not None and reference is None:
            own = rhythms[rhythms["number"] == number]
            size = changes(course.mean[None], samples, signed)["change"][0]
            words = with_rhythm(text, size * bool(claims), own, model.expression.samples, amount)
            text, pattern = words, pattern if words.startswith(text) else RHYTHM
        found.append(Described(claims, text, pattern))
    return found


def _pattern(claims: list[Claim], reference: str | None) -> str:
    if not claims:
        return UNCLEAR
    if is_constant(claims):
        return CONSTANT
    kinds = {claim.kind for claim in claims if claim.arm != claims[0].arm}
    is_differing = reference is not None or not kinds.isdisjoint(DIFFERENCES)
    return DIFFERING if is_differing else RESPONSE
