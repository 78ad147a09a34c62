"""Whether several tables with the same times are replicates or conditions."""

import re
from collections.abc import Sequence

import numpy as np

from chronomix.errors import Question, warn
from chronomix.io.design.columns import Column, codes_of, crossed, lies_within
from chronomix.io.design.hints import GIVEN, STRONG, name_a_treatment
from chronomix.io.design.likeness import comparable
from chronomix.io.tables.expression_table import ExpressionTable
from chronomix.messages import listing

# The column that holds each sample's file.
FILE = "file"
FILE_ROLES = ("replicates", "conditions", "samples")

_REPLICATE = re.compile(
    r"(?i)(?<![a-z])((bio.?)?rep(licate|eat|l)?|(r|run|batch|trial)(?=[ _.-]?\d))(?![a-z])"
)
_NUMBERING = re.compile(
    r"(?i)(one|two|three|four|five|first|second|third|[a-l]|i+|iv|v|\D*\d+[a-z]?)?"
)
_FEWEST_GENES = 25
# The share of the genes that may differ far beyond their noise, as wild values make a few do.
# Between the real replicates of nine studies, it was at most 2.4%.
_TOLERATED = 0.04


def file_columns(table: ExpressionTable, role: str | None, facts: list[Column]) -> list[Column]:
    """Return the columns that say which table each sample came from. `role` is that of --files."""
    if len(set(table.files)) < 2:
        return []
    taken = {column.name for column in facts}
    columns = [Column(FILE, table.files, {"nothing": STRONG})] * (FILE not in taken)
    if role == "conditions":
        name = "table" if "condition" in taken else "condition"
        words = _distinguishing_words(table.files)
        columns.insert(0, Column(name, words, {"factor": GIVEN - 1}, from_names=True))
    return columns


def doubt_of_files(table: ExpressionTable, cells: np.ndarray, are_listed: bool) -> Question | None:
    """Return a question if files share a time and condition, and nothing calls them replicates.

    Their values can't settle it: two conditions may differ in a few genes only.
    are_listed: a sheet gives the samples as replicates.
    """
    files = _distinguishing_words(table.files)
    if lies_within(cells, codes_of(files)):
        return None
    these = f"The files ({listing(dict.fromkeys(table.files))})"
    share = _share_that_disagrees(table.values, cells, codes_of(files))
    how = f"disagree far more than replicates do, in {share:.0%} of the genes"
    has_own_marks = len(set(table.samples)) == len(table.samples) and all(
        map(_REPLICATE.search, table.samples)
    )
    if are_listed or has_own_marks or any(map(_REPLICATE.search, table.files)):
        if share > _TOLERATED:
            warn(f"{these} {how}. If they are no replicates, give `--files conditions`.")
        return None
    choices = [{"files": "conditions"}, {"files": "replicates"}]
    if share > _TOLERATED:
        return Question(f"{these} {how}.", choices)
    are_numbered = all(map(_NUMBERING.fullmatch, files)) and not name_a_treatment(table.files)
    cause = f"{these} have the same times, and may be replicates or conditions."
    return Question(cause, choices[::-1] if are_numbered else choices)


def _distinguishing_words(files: Sequence[str]) -> list[str]:
    """Return the files' names less the words that all have: "tpm_male" is "male"."""
    words = {file: re.split(r"[\s_.-]+", file) for file in files}
    common = set.intersection(*map(set, words.values()))
    short = {file: "_".join(w for w in own if w not in common) for file, own in words.items()}
    usable = all(short.values()) and len(set(short.values())) == len(short)
    return [short[file] if usable else file for file in files]


def _share_that_disagrees(values: np.ndarray, cells: np.ndarray, files: np.ndarray) -> float:
    """Return the share of the genes whose shapes differ between the files, far beyond the noise.

    values: (n_genes, n_samples). cells, files: (n_samples,) codes.
    """
    values = comparable(values)
    if len(values) < _FEWEST_GENES:
        return 0
    additive, additive_df = _residuals(values, [cells, files])
    full, full_df = _residuals(values, [crossed(cells, files)])
    if (df := additive_df - full_df) == 0:
        return 0
    shapes = (additive - full) / df
    # With no replicates within a file, the typical gene's disagreement stands for the noise.
    noise = full / full_df if full_df else np.full(len(values), 3 * np.median(shapes))
    noise = np.maximum(noise, max(np.median(noise), 1e-12))
    # About the 0.1% point of a mean square over its expectation, and at least twice the noise's SD.
    return float(np.mean(shapes > max(4, 1 + 12 / np.sqrt(df)) * noise))


def _residuals(values: np.ndarray, factors: Sequence[np.ndarray]) -> tuple[np.ndarray, int]:
    """Return each gene's residual sum of squares under these factors, and its df."""
    matrix = np.hstack([np.eye(codes.max() + 1)[codes] for codes in factors])
    effects, _, rank, _ = np.linalg.lstsq(matrix, values.T, rcond=None)
    return ((values.T - matrix @ effects) ** 2).sum(axis=0), len(matrix) - int(rank)
