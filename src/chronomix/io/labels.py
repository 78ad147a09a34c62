"""Files of labels: assignments.tsv, a column of any table, or a bare list."""

import re

import pandas as pd

from chronomix.errors import InputError
from chronomix.io.tables.parsing import text_frame
from chronomix.io.text.column_names import GENE, NameFamily, find_column
from chronomix.io.text.files import FilePath
from chronomix.io.text.grid import Grid, Row, extent_of, open_grid
from chronomix.io.text.header import opening_rows, plain_header
from chronomix.io.text.numbers import is_missing, is_number
from chronomix.io.text.spelling import unify_spellings
from chronomix.messages import listing

_LABEL = NameFamily(
    r"""(true|known|main|predicted)?(cluster|class|label|group|gp|phase|module|category|assignment)
    (s|es|id|number|\d)?|truth|classification"""
)


def read_labels(path: FilePath, column: str | None = None) -> pd.Series:
    """Return labels as text, "" for none, indexed by gene or, in a bare list, from 0."""
    labels = _as_typed(open_grid(path), column)
    # A table with gaps, saved by pandas, has "2.0" for the label 2.
    fields = ("" if is_missing(c) else re.sub(r"^(-?\d+)[.,]0+$", r"\1", c) for c in labels)
    return pd.Series(unify_spellings(fields, str(path)), labels.index, object, labels.name)


def _as_typed(grid: Grid, column: str | None) -> pd.Series:
    """Return the labels before their spelling is unified."""
    rows = [row for row in opening_rows(grid) if not row.is_comment]
    if not rows:
        raise InputError(f"{grid.name} holds only comments.")
    if _is_bare(grid, rows):
        return _bare_list(grid, column)
    if len(rows) == 1 and not any(field in _LABEL for field in rows[0].fields):
        return pd.Series(rows[0].fields[: rows[0].extent], dtype=object)
    header = plain_header(grid)
    names = header.names[: extent_of(header.names)]
    seconds = [row.fields[1] for row in header.first_rows if len(row.fields) > 1]
    if column is None and len(names) <= 2 and not _is_header(names, seconds):
        pairs = [[*row.fields, ""][:2] for row in grid.rows() if not row.is_comment]
        frame = pd.DataFrame(pairs, columns=["gene", "label"], dtype=object)
    else:
        frame = text_frame(grid)
    names = list(frame)
    label = names[_label_column(names, column, grid.name)]
    gene = next((name for name in names if name in GENE and name != label), names[0])
    if gene == label:
        return frame[label]
    return frame[label].set_axis(pd.Index(frame[gene], dtype=object, name="gene"))


def _is_bare(grid: Grid, rows: list[Row]) -> bool:
    """Whether the file is a list with one label on each line, and no genes."""
    if all(row.extent == 1 for row in rows):
        return True
    # Labels such as "Early G1" are not two columns.
    if grid.separator != " " or any(name in _LABEL for name in rows[0].fields[1:]):
        return False
    uneven = any(row.extent == 1 for row in rows[1:])
    return uneven or len({row.fields[0] for row in rows}) <= len(rows) / 2


def _is_header(names: list[str], labels: list[str]) -> bool:
    known = not names[0] or any(name in GENE or name in _LABEL for name in names)
    numbered = all(is_number(label) or is_missing(label) for label in labels)
    return names[-1] not in labels and (known or (numbered and not is_number(names[-1])))


def _label_column(names: list[str], wanted: str | None, source: str) -> int:
    if wanted is not None:
        return find_column(names, wanted, "The column of labels", source)
    if "cluster" in names:
        return names.index("cluster")
    found = [j for j, name in enumerate(names) if name in _LABEL]
    if len(found) == 1 or len(names) <= 2:
        return found[0] if len(found) == 1 else len(names) - 1
    raise InputError(
        f"Can't tell which column of {source} holds the labels "
        f"({listing([names[j] for j in found] or names, 12)}). Name the column."
    )


def _bare_list(grid: Grid, column: str | None) -> pd.Series:
    rows = [row for row in grid.rows() if not row.is_comment]
    labels = [" ".join(filter(None, row.fields)) for row in rows]
    headed = len(rows) > 1 and (labels[0] == column or _is_header(["?", labels[0]], labels[1:]))
    if column is not None:
        find_column(labels[:1], column, "The column of labels", grid.name)
    start = rows[0].line + 1 if headed else rows[0].line
    # An empty line within the list is a gene with no label: skipping it would shift the rest.
    by_line = {row.line: label for row, label in zip(rows, labels, strict=True)}
    comments = {row.line for row in grid.rows() if row.is_comment}
    lines = [line for line in range(start, rows[-1].line + 1) if line not in comments]
    return pd.Series([by_line.get(line, "") for line in lines], dtype=object)
