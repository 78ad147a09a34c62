"""Whether several tables with the same times are replicates or conditions."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from chronomix.errors import warn
from chronomix.io.design.names.labels import CONTROLS
from chronomix.io.design.sample_design import Design
from chronomix.io.tables.expression_table import ExpressionTable
from chronomix.messages import listing

FILE_ROLES = ("replicates", "conditions", "samples")

_REPLICATE = re.compile(r"(?i)(?<![a-z])(bio.?)?(rep(licate|eat|l)?|r(?=\d))(?![a-z])")
_NUMBERING = re.compile(
    r"(?i)(one|two|three|four|five|first|second|third|[a-l]|i+|iv|v|\D*\d+[a-z]?)?"
)
_CONDITIONS = {*CONTROLS, "ko", "kd", "mut", "mutant", "treated", "treatment", "male", "female"}
_MOST_GENES = 5_000
_FEWEST_GENES = 25
# The share of the genes that may differ far beyond their noise, as wild values make a few do.
# Between the real replicates of nine studies, it was at most 2.4%.
_TOLERATED = 0.04


class Disagreement(NamedTuple):
    """The shares of the genes whose shapes, and whose levels, differ between the files.

    unrelated: even the genes that change most don't change alike.
    """

    shapes: float = 0
    levels: float = 0
    unrelated: bool = False


def resolve_files(design: Design, table: ExpressionTable, role: str | None, ask: bool) -> Design:
    """Return the design with the files as conditions, as replicates, or with a question.

    Without `ask`, as where a sheet lists the samples, a doubt is only a warning.
    """
    files = _distinguishing_words(table.files)
    known = [entries for entries in (design.times, design.conditions) if entries is not None]
    if design.question is not None or not known:
        return design
    fields = pd.MultiIndex.from_arrays(known).factorize()[0]
    if role == "conditions":
        return _as_conditions(design, files)
    if pd.Series(files).groupby(fields).nunique().max() == 1:
        return design
    if role is None and (doubt := _doubt(table, files, fields)):
        cause, is_strong = doubt
        if is_strong and ask and not any(map(_REPLICATE.search, table.files)):
            question = (
                f"{cause} Say what they are with `--files conditions` or `--files replicates`."
            )
            return replace(design, question=question)
        warn(f"{cause} They were taken as replicates. If they are not, give `--files conditions`.")
    note = (
        "The files' samples at one time are replicates. If they are not, give `--files conditions`."
    )
    replicates = design.replicates or list(table.files)
    return replace(design, replicates=replicates, notes=(*design.notes, note))


def _distinguishing_words(files: Sequence[str]) -> list[str]:
    """Return the files' names less the words that all have: "tpm_male" is "male"."""
    words = {file: re.split(r"[\s_.-]+", file) for file in files}
    common = set.intersection(*map(set, words.values()))
    short = {file: "_".join(w for w in own if w not in common) for file, own in words.items()}
    usable = all(short.values()) and len(set(short.values())) == len(short)
    return [short[file] if usable else file for file in files]


def _as_conditions(design: Design, files: list[str]) -> Design:
    conditions: Sequence[str] = files
    if design.conditions is not None:
        within_files = pd.Series(files).groupby(list(design.conditions)).nunique().max() == 1
        crossed = [f"{file}_{own}" for file, own in zip(files, design.conditions, strict=True)]
        if len(set(design.conditions)) > 1:
            conditions = design.conditions if within_files else crossed
    note = "Each file is a condition of its own."
    return replace(design, conditions=conditions, notes=(*design.notes, note))


def _doubt(table: ExpressionTable, files: list[str], fields: np.ndarray) -> tuple[str, bool] | None:
    """Return why the files may be no replicates and whether that is strong evidence, or None."""
    names = list(dict.fromkeys(files))
    these = f"The files ({listing(dict.fromkeys(table.files))})"
    found = measure_disagreement(table.values, fields, pd.factorize(np.array(files))[0])
    if found.shapes > _TOLERATED:
        how = f"far more than replicates do, in {found.shapes:.0%} of the genes"
        return f"{these} disagree {how}.", True
    named_replicates = any(map(_REPLICATE.search, table.files))
    worded = not named_replicates and not all(map(_NUMBERING.fullmatch, names))
    if worded and any(
        w in _CONDITIONS for name in names for w in re.split(r"[\W_\d]", name.lower())
    ):
        return f"{these} are named like conditions.", True
    if found.unrelated and not named_replicates:
        return f"{these} agree on the changes of few genes.", False
    if found.levels > _TOLERATED:
        return f"{these} differ in the levels of {found.levels:.0%} of the genes.", False
    return (f"{these} are not named like replicates.", False) if worded else None


def measure_disagreement(values: np.ndarray, fields: np.ndarray, files: np.ndarray) -> Disagreement:
    """Return what a two-way analysis of each gene, by field and by file, says of the files.

    values: (n_genes, n_samples). fields, files: (n_samples,) codes.
    """
    values = _comparable(values)
    if len(values) < _FEWEST_GENES:
        return Disagreement()
    both = pd.factorize(fields * (files.max() + 1) + files)[0]
    models = ([files], [fields], [fields, files], [both])
    by_file, by_field, additive, full = (_residuals(values, factors) for factors in models)
    if additive[1] == full[1]:
        return Disagreement()
    shapes, levels, changes = (
        (wider[0] - narrower[0]) / max(wider[1] - narrower[1], 1)
        for wider, narrower in ((additive, full), (by_field, additive), (by_file, additive))
    )
    # With no replicates within a file, the typical gene's disagreement stands for the noise.
    noise = full[0] / full[1] if full[1] else np.full(len(values), 3 * np.median(shapes))
    noise = np.maximum(noise, max(np.median(noise), 1e-12))
    # About the 0.1% point of a mean square over its expectation, and at least twice the noise's SD.
    far = max(4, 1 + 12 / np.sqrt(additive[1] - full[1]))
    strongest = np.argsort(-by_file[0])[: len(values) // 4]
    unrelated = not full[1] and np.median(changes[strongest] - 1.5 * shapes[strongest]) < 0
    return Disagreement(
        float(np.mean(shapes > far * noise)),
        float(np.mean(levels > 20 * np.maximum(noise, shapes))),
        bool(unrelated),
    )


def _comparable(values: np.ndarray) -> np.ndarray:
    """Return the complete rows that aren't weak, as logs, with the samples at one level."""
    values = values[~np.isnan(values).any(axis=1)]
    if not len(values):
        return values
    if values.min() >= 0 and values.max() > 100:
        means = values.mean(axis=1)
        values = np.log2(values[means >= min(np.median(means), 20)] + 1)
    values = values[np.ptp(values, axis=1) > 0]
    values = values[:: 1 + len(values) // _MOST_GENES]
    centred = values - values.mean(axis=1, keepdims=True)
    return centred - np.median(centred, axis=0) if len(values) else values


def _residuals(values: np.ndarray, factors: Sequence[np.ndarray]) -> tuple[np.ndarray, int]:
    """Return each gene's residual sum of squares under these factors, and its df."""
    matrix = np.hstack([np.eye(codes.max() + 1)[codes] for codes in factors])
    effects, _, rank, _ = np.linalg.lstsq(matrix, values.T, rcond=None)
    return ((values.T - matrix @ effects) ** 2).sum(axis=0), len(matrix) - int(rank)
