"""Labels that are written once for a run of rows, as a spreadsheet saves its merged cells."""

from statistics import median

import numpy as np
import pandas as pd

from chronomix.errors import note
from chronomix.io.design.columns import codes_of, kind_of_labels, same_groups
from chronomix.io.design.hints import INBORN, STRONG, hints_of
from chronomix.io.options import ReadOptions
from chronomix.messages import listing

# The share of a column's entries that blanks must follow. A few subjects may have one sample.
_FOLLOWED_SHARE = 2 / 3


def filled_down(facts: pd.DataFrame, source: str, options: ReadOptions) -> pd.DataFrame:
    """Return the facts, in their own order, with such labels repeated in the blanks below them.

    Only columns of the design are filled: a viral load of the first visit holds for no other.
    """
    unexplained = [name for name in facts if options.relabelled(name, [""]) == [""]]
    runs = {name: lengths for name in unexplained if (lengths := _runs(facts[name]))}
    hints = {name: hints_of(name) for name in runs}
    roles = {name: {r for r, score in hints[name].items() if score >= STRONG} for name in runs}
    merged = [name for name in runs if roles[name] & {"subject", "unit", "batch", "replicate"}]
    for name in runs:
        is_like_another = any(runs[name] == runs[other] for other in merged)
        if "time" in roles[name]:
            is_merged = not _blanks_are_named(facts, name)
        else:
            # In pairs of rows, the blank one may as well be the control of the one above.
            is_factor = "factor" in roles[name] or name in INBORN
            is_merged = is_factor and (is_like_another or median(runs[name]) > 2)
        if is_merged and name not in merged:
            merged.append(name)
    if not merged:
        return facts
    note(f"In {source}, a blank under {listing(merged)} was read as the entry above it.")
    starts = {name: np.flatnonzero(facts[name] != "").repeat(runs[name]) for name in merged}
    return facts.assign(**{name: facts[name].to_numpy()[starts[name]] for name in merged})


def _runs(fields: pd.Series) -> list[int]:
    """Return the rows that each entry heads, with the blanks below it; [] if they are no runs."""
    starts = np.flatnonzero(fields != "")
    if fields.iloc[starts].nunique() < 2 or starts[0] > 0:
        return []
    lengths = np.diff(starts, append=len(fields))
    return lengths.tolist() if np.mean(lengths > 1) >= _FOLLOWED_SHARE else []


def _blanks_are_named(facts: pd.DataFrame, name: str) -> bool:
    """Whether another column has a word of their own for the rows that are blank in this one."""
    is_blank = codes_of((facts[name] == "").to_numpy())
    full = (list(map(str, fields)) for _, fields in facts.items() if all(fields != ""))
    return any(same_groups(codes_of(f), is_blank) and kind_of_labels(f) == "words" for f in full)
