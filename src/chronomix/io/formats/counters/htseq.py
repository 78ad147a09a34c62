"""htseq-count: IDs, any further attributes and the counts, with no header."""

from dataclasses import replace
from itertools import islice

from chronomix.io.formats.source import Source
from chronomix.io.tables.expression_table import ExpressionTable
from chronomix.io.text.column_names import GENE
from chronomix.io.text.header import Header
from chronomix.io.text.numbers import is_number


def read(source: Source) -> ExpressionTable | None:
    """Read a file that opens with a gene and its one count, as other counters' cut files do too."""
    first = next(source.grid.rows(), None)
    if first is None or not 1 < first.extent < 6 or first.is_comment:
        return None
    if not first.fields[0] or first.fields[0] in GENE or first.fields[0].lower() == "time":
        return None
    rows, last = list(islice(source.grid.rows(), 30)), first.extent - 1
    for row in rows:
        has_one_count = row.extent == first.extent and row.fields[last].isdecimal()
        if not has_one_count or any(map(is_number, row.fields[1:last])):
            return None
    names = ["gene", *(f"attribute {j}" for j in range(1, last)), "count"]
    table = source.read_under(Header(names, rows, annotation_columns=frozenset(range(last))))
    return replace(table, is_one_sample=True, value_kind="counts")
