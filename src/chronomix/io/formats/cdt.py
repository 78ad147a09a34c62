"""CDT and PCL, of Cluster and TreeView.

Columns up to GWEIGHT and GORDER are annotation, and rows down to EWEIGHT and EORDER describe the
samples. A clustered file adds its trees' own numbering of the genes (GID) and the arrays (AID).
"""

from dataclasses import replace

from chronomix.io.formats.source import Source
from chronomix.io.tables.expression_table import ExpressionTable


def read(source: Source) -> ExpressionTable | None:
    header = source.guessed_header
    weights = [j for j, name in enumerate(header.names) if name in ("GWEIGHT", "GORDER")]
    if not weights:
        return None
    return source.read_under(replace(header, annotation_columns=frozenset(range(weights[-1] + 1))))
