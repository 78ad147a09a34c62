"""Regulators and their targets: a table with signed weights, or any gene sets."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from chronomix.annotation.gene_sets.reading import read_gene_sets
from chronomix.annotation.gene_sets.record import GeneSets, collect_gene_sets
from chronomix.errors import InputError
from chronomix.io.tables.parsing import text_frame
from chronomix.io.tables.table import as_text_frame
from chronomix.io.text.column_names import NameFamily
from chronomix.io.text.files import is_path
from chronomix.io.text.grid import open_grid
from chronomix.io.text.header import plain_header
from chronomix.io.text.numbers import to_float

_ROLES = {
    "term": NameFamily("source|regulator|tf|transcriptionfactor"),
    "gene": NameFamily("target(gene)?|gene"),
    "weight": NameFamily("weight|mor|sign"),
}


def read_regulons(source: Any) -> GeneSets:
    """Return each regulator's targets, with a weight of 1 where none is given."""
    if isinstance(source, pd.DataFrame):
        return _from_table("the given regulons", as_text_frame(source))
    if is_path(source):
        grid = open_grid(source)
        header = plain_header(grid).names
        if sum(any(name in family for name in header) for family in _ROLES.values()) > 1:
            return _from_table(Path(source).name, text_frame(grid))
    try:
        return read_gene_sets(source)
    except InputError as error:
        raise InputError(
            "--regulons takes a table with the columns source, target and, if it is known, weight; "
            f"or gene sets, as which it can't be read either. {error}"
        ) from None


def _from_table(source: str, table: pd.DataFrame) -> GeneSets:
    named = {role: [name for name in table if name in family] for role, family in _ROLES.items()}
    members = pd.DataFrame({role: table[names[0]] for role, names in named.items() if names})
    if not {"term", "gene"} <= set(members):
        raise InputError(f"{source} must have the columns source and target. Name them so.")
    typed = members.get("weight", pd.Series("1", members.index))
    weights = typed.replace({"+": "1", "-": "-1"}).map(lambda t: to_float(t.replace(",", "."), "."))
    if np.isinf(weights).any():
        raise InputError(
            f"In {source}, the weight {typed[np.isinf(weights)].iloc[0]!r} is no number. Write 1 "
            "for activation and -1 for repression."
        )
    members = members.assign(weight=weights.fillna(1)).query("term != '' and gene != ''")
    if members.empty:
        raise InputError(f"No row of {source} has both a source and a target. Fill them in.")
    members = members.groupby(["term", "gene"], as_index=False, sort=False)["weight"].mean()
    pairs = list(zip(members["term"], members["gene"], strict=True))
    return replace(collect_gene_sets(source, pairs), members=members)
