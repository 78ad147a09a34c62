"""Designs with a column of 0 and 1 for each group, as maSigPro's are."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from chronomix.io.design.sample_design import Design
from chronomix.io.text.column_names import NUISANCE, SUBJECT


def design_from_indicators(facts: pd.DataFrame, times: np.ndarray) -> tuple[Design, list[str]]:
    """Return the groups that such columns mark, and those columns. They may be none.

    Each sample is in one group, or else in all at the first time. It is then listed in the first.
    """
    facts = facts.replace({"0.0": "0", "1.0": "1", "FALSE": "0", "TRUE": "1"})
    names = [
        name
        for name in facts
        if set(facts[name]) == {"0", "1"}
        and not any(re.sub(r"\d+$", "", name) in family for family in (NUISANCE, SUBJECT))
    ]
    marks = (facts[names] == "1").to_numpy()
    n_groups = marks.sum(axis=1)
    if len(names) < 2 or not n_groups.all():
        return Design(), []
    shared = n_groups > 1
    at_start = times == times.min()
    if shared.any() and not ((n_groups[shared] == len(names)).all() and (shared == at_start).all()):
        question = (
            f"The columns {', '.join(names)} mark groups, but put some samples in several, and not "
            "those of the first time in all. Name each sample's group in a column 'condition', or "
            "name the columns that matter with --condition-column."
        )
        return Design(question=question), []
    conditions = [names[j] for j in marks.argmax(axis=1)]
    return Design(conditions=conditions, shared_start=bool(shared.any())), names
