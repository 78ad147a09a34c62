"""GCT 1.2 and 1.3, of GenePattern and the Connectivity Map.

The first line gives the version, and the second the numbers of genes and samples. Version 1.3 adds
those of annotation columns and of rows that describe the samples. -666 stands for no value.
"""

from dataclasses import replace
from itertools import islice

import numpy as np

from chronomix.errors import InputError, warn
from chronomix.io.formats.source import Source
from chronomix.io.tables.expression_table import ExpressionTable
from chronomix.io.text.grid import Grid
from chronomix.io.text.header import Header

_NOT_APPLICABLE = ("-666", "-666.0")


def read(source: Source) -> ExpressionTable | None:
    if source.tags[:1] not in (["#1.2"], ["#1.3"]):
        return None
    table = source.read_under(_header(source.grid))
    return replace(
        table,
        values=np.where(table.values == float(_NOT_APPLICABLE[0]), np.nan, table.values),
        annotations=table.annotations.mask(table.annotations.isin(_NOT_APPLICABLE), ""),
    )


def _header(grid: Grid) -> Header:
    rows = list(islice(grid.rows(), 3))
    sizes = " ".join(rows[1].fields).split() if len(rows) == 3 else []
    if len(sizes) not in (2, 4) or not all(size.isdecimal() and len(size) < 10 for size in sizes):
        raise InputError(
            f"{grid.name} opens as a GCT file, but its second line must give the numbers of rows "
            "and columns, and its third the header."
        )
    n_genes, n_samples, n_annotations, n_facts = map(int, [*sizes, "1", "0"][:4])
    names = rows[2].fields[: rows[2].extent]
    if len(names) != 1 + n_annotations + n_samples:
        warn(f"{grid.name} declares {n_samples} samples, but has {len(names) - 1 - n_annotations}.")
    below = list(islice(grid.rows(rows[2]), 1, n_facts + 40))
    facts = {
        row.fields[0]: ["NA" if field in _NOT_APPLICABLE else field for field in row.fields]
        + [""] * len(names)
        for row in below[:n_facts]
    }
    header = Header(names, below[n_facts:], facts, ("Read a GCT file.",))
    described = frozenset(range(min(1 + n_annotations, len(names))))
    return replace(header, annotation_columns=described, n_rows=n_genes)
