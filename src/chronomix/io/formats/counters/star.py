"""STAR's ReadsPerGene.out.tab: one sample, counted without strands and on each of the two.

It has no header, and opens with tallies of the reads that no gene got. The GDC's copies add a
header and annotation.
"""

from dataclasses import replace
from itertools import islice

import numpy as np

from chronomix.errors import Question
from chronomix.io.formats.source import Source
from chronomix.io.options import STRANDS, ReadOptions
from chronomix.io.tables.expression_table import ExpressionTable
from chronomix.io.tables.measures import columns_named, read_one_sample
from chronomix.io.tables.rows import drop_summary_rows
from chronomix.io.tables.table import Table
from chronomix.io.text.grid import Row
from chronomix.io.text.header import Header
from chronomix.io.text.numbers import is_number, to_float

_NAMES = ("gene_id", "unstranded", "stranded_first", "stranded_second")


def read(source: Source) -> ExpressionTable | None:
    """Give the file the GDC's header, below any title, so that `read_table` knows it."""
    if len(next(source.grid.rows(), Row(0, [])).fields) > 20:
        return None
    rows = list(islice(source.grid.rows(), 30))
    start = next((i for i, row in enumerate(rows) if row.filled >= len(_NAMES)), len(rows))
    if start == len(rows) or rows[start].extent != len(_NAMES):
        return None
    gene, *counts = rows[start].fields[: len(_NAMES)]
    # Three samples in a merged table wouldn't have the same number of unmapped reads.
    alike = len({to_float(count, ".") for count in counts}) == 1
    own = "ReadsPerGene" in source.grid.name or (gene == "N_unmapped" and alike)
    if not (own and all(map(is_number, counts))):
        return None
    return source.read_under(Header(list(_NAMES), rows[start:]))


def read_table(table: Table, options: ReadOptions) -> ExpressionTable | None:
    if len(table.names) > 20 or len(found := columns_named(table, _NAMES)) < len(_NAMES):
        return None
    ids, *columns = found
    table = drop_summary_rows(table, ids)
    strand = options.strand or _find_strand(table, columns, ids)
    column = columns[STRANDS.index(strand)]
    table = replace(table, names=[strand if j == column else n for j, n in enumerate(table.names)])
    annotations = columns_named(table, ["gene_name", "gene_type"])
    sample = read_one_sample(table, options, ids, [column], annotations)
    why = "" if options.strand else ", as the reads lie. --strand chooses others"
    return replace(sample, notes=(f"Read STAR's {strand} counts{why}.",), value_kind="counts")


def _find_strand(table: Table, columns: list[int], ids: int) -> str:
    """Return the library's strand, from the share of the reads that lie on the genes' own."""
    forward, reverse = np.nansum(table.numbers(columns[1:], table.text(ids)), axis=0)
    share = forward / (forward + reverse) if forward + reverse > 0 else 0.5
    if abs(share - 0.5) <= 0.1:
        return "unstranded"
    if abs(share - 0.5) >= 0.3:
        return "forward" if share > 0.5 else "reverse"
    raise Question(
        f"In {table.name}, {share:.0%} of the reads lie on the forward strand, which fits neither "
        "a stranded library nor an unstranded one. Give `--strand unstranded`, forward or reverse.",
        [{"strand": strand} for strand in STRANDS],
    )
