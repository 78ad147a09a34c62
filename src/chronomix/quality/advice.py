"""What to do about flagged samples. Following it never costs a time, a condition or a link."""

import shlex
from typing import Any

import numpy as np
import pandas as pd

from chronomix.data.samples import Samples
from chronomix.messages import as_words, listing
from chronomix.numerics.arrays import indicators
from chronomix.quality.samples import SWAPPED

FLAGGED = "Check these samples"
MOST_NAMED = 3
# Where more than this share of the samples stand out, the trouble is not theirs alone.
MOST_SHARE = 0.25


def flagged_warning(table: pd.DataFrame, samples: Samples, ignored: Any) -> str | None:
    """Return what to say of the samples that `table`, as sample_quality.tsv, flags."""
    flagged = table[table["flagged"]]
    if flagged.empty:
        return None
    each = []
    for row in flagged.head(MOST_NAMED).itertuples():
        place = "" if np.isnan(row.time) else f" ({samples.time_name(row.time)})"
        each.append(f"{row.sample}{place} {row.reason}")
    each += [f"{len(flagged) - MOST_NAMED} more are in the report"] * (len(flagged) > MOST_NAMED)
    return f"{FLAGGED}: {'; '.join(each)}. {remedy(table, samples, ignored)}"


def remedy(table: pd.DataFrame, samples: Samples, ignored: Any) -> str:
    """Return the advice, with any flags in backticks. ignored: what --ignore was given."""
    flagged = table["flagged"].to_numpy(dtype=bool)
    swapped = table["reason"].str.startswith(SWAPPED).to_numpy(dtype=bool)
    odd, names = np.flatnonzero(flagged & ~swapped), np.array(samples.names)
    said = ["None was dropped."]
    if swapped.any():
        said.append("If your records bear a swap out, correct it in the sample sheet.")
    if len(odd) and np.size(ignored) and ignored is not None:
        said.append("Some were left out already, and each that goes makes the next stand out.")
        return " ".join(said)
    if len(odd) > max(MOST_SHARE * len(table), 1):
        said.append(
            f"With {len(odd)} of {len(table)} standing out, look for what they share, such as a "
            "batch, rather than leave them out."
        )
        return " ".join(said)
    # Where most replicates stand out from each other, nothing says which of them is right.
    sizes = np.bincount(samples.groups)
    is_split = (np.bincount(samples.groups[odd], minlength=len(sizes)) > sizes / 2) & (sizes > 1)
    if split := names[odd[is_split[samples.groups[odd]]]].tolist():
        said.append(f"Keep {listing(split, MOST_NAMED)}: too few of their replicates agree.")
    odd = odd[~is_split[samples.groups[odd]]]
    spare = dispensable(odd[np.argsort(-table["noise"].to_numpy()[odd], kind="stable")], samples)
    if spare:
        flags = shlex.join(as_words({"ignore": names[sorted(spare)].tolist()}))
        said.append(f"`{flags}` fits without {'them' if spare[1:] else 'it'}.")
    if needed := names[np.setdiff1d(odd, spare)].tolist():
        said.append(
            f"Keep {listing(needed, MOST_NAMED)}, or a time, a condition or a link between batches "
            "is lost."
        )
    return " ".join(said)


def dispensable(candidates: np.ndarray, samples: Samples) -> list[int]:
    """Return those, the first ones first, that can all go while every comparison stays possible."""
    courses = samples.polynomials() if samples.has_scattered_times else indicators(samples.groups)
    subjects = np.zeros(len(courses)) if samples.subjects is None else samples.subjects
    design = pd.DataFrame(np.hstack([courses, samples.covariates]))

    def comparisons(kept: np.ndarray) -> tuple[int, int]:
        """The number of courses that can be told apart: at all, and within subjects."""
        within = (design[kept] - design[kept].groupby(subjects[kept]).transform("mean")).to_numpy()
        return _rank(courses[kept]), _rank(within) - _rank(within[:, courses.shape[1] :])

    kept = np.ones(len(courses), dtype=bool)
    before = comparisons(kept)
    for sample in candidates:
        kept[sample] = False
        kept[sample] = comparisons(kept) != before
    return np.flatnonzero(~kept).tolist()


def _rank(matrix: np.ndarray) -> int:
    return int(np.linalg.matrix_rank(matrix, tol=1e-8)) if matrix.size else 0
