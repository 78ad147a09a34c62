"""Clust's replicates file, which serves as a sample sheet. Its data files are ordinary tables.

Each line names a data file, a group of replicates and the group's columns, between any mix of
spaces, commas and semicolons. Each data file is a data set of its own, never a replicate.
"""

import re
from pathlib import PurePath

import pandas as pd

from chronomix.io.tables.expression_table import ExpressionTable, SampleSheet
from chronomix.io.text.file_names import file_labels
from chronomix.io.text.grid import Grid


def read_clust_sheet(grid: Grid, table: ExpressionTable) -> SampleSheet | None:
    """Return the lines that concern this table, or None if the file is not Clust's."""
    lines = [
        re.findall(r"[^\s,;]+", " ".join(row.fields)) for row in grid.rows() if not row.is_comment
    ]
    samples = {*table.samples, *table.left_out}
    if not lines or not all(len(w) > 2 and re.search(r"\.[a-z]{3,4}$", w[0]) for w in lines):
        return None
    ours = [words for words in lines if _is_among(words[0], table)]
    ours = ours or [words for words in lines if samples.issuperset(words[2:])]
    if not ours:
        return None
    rows = [
        (name, words[1], str(i), words[0]) for words in ours for i, name in enumerate(words[2:], 1)
    ]
    # Groups such as "G23" or "wt_2h" have their times.
    group = "time" if all(re.search(r"\d", words[1]) for words in ours) else "group"
    frame = pd.DataFrame(rows, columns=["sample", group, "replicate", "file"], dtype=object)
    frame = frame if table.files else frame.drop(columns="file")
    return SampleSheet(grid.name, frame, selects=True, files_are="conditions")


def _is_among(file: str, table: ExpressionTable) -> bool:
    return file == PurePath(table.source).name or file_labels([file])[0] in table.files
