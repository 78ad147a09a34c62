"""A list of genes to cluster, and the rows of a table that it names."""

from typing import Any

import numpy as np
import pandas as pd

from chronomix.errors import InputError, warn
from chronomix.io.text.files import FilePath, is_path
from chronomix.io.text.grid import as_columns, open_grid
from chronomix.io.text.spelling import folded
from chronomix.messages import listing


def listed_rows(
    gene_list: Any, ids: pd.Index, annotations: pd.DataFrame, flag: str = "--gene-list"
) -> np.ndarray:
    """Return which rows are listed. gene_list: a file, or the IDs themselves.

    The file's column and the table's are the pair with the most names in common, so that a header,
    a table of results or a list of symbols all serve.
    """
    is_file = is_path(gene_list)
    offered = _columns_of(gene_list) if is_file else [[str(name).strip() for name in gene_list]]
    known = [pd.Series(column).astype(str).str.strip() for column in (ids, *_names(annotations))]
    pairs = [
        (own.map(spell), [spell(name) for name in names], names)
        for spell in (str, folded)
        for own in known
        for names in offered
    ]
    own, wanted, typed = max(pairs, key=lambda pair: len(set(pair[0]) & set(pair[1]) - {""}))
    present = set(own) - {""}
    absent = [i for i, name in enumerate(wanted) if name and name not in present]
    rows = own.isin(set(wanted) - {""}).to_numpy()
    if not rows.any():
        raise InputError(
            f"No gene of {flag} is in the table. The list has {listing(typed, 4)}; the table "
            f"has {listing(ids, 4)}. Give the same kind of ID, one on each line."
        )
    # A first line that names no gene is a header.
    if lost := [typed[i] for i in absent if i or not is_file]:
        warn(f"{len(lost):,} genes of {flag} are not in the table: {listing(lost)}.")
    return rows


def _columns_of(path: FilePath) -> list[list[str]]:
    """A file of one line is a single list."""
    rows = [row.fields for row in open_grid(path).rows() if not row.is_comment]
    return as_columns(rows) if len(rows) > 1 else rows or [[]]


def _names(annotations: pd.DataFrame) -> list[np.ndarray]:
    """The columns that could name genes, unlike a chromosome or a class."""
    columns = (column for _, column in annotations.items())
    return [column.to_numpy() for column in columns if column.nunique() > len(column) / 2]
