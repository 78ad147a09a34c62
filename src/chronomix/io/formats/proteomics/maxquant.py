"""MaxQuant's proteinGroups.txt, and its tables of peptides and of modified sites.

Each measure has a column for each experiment, such as "LFQ intensity wt_0h". A "+" in a column of
its own marks decoys, contaminants, and proteins known only by a modified site.
"""

from __future__ import annotations

import numpy as np

from chronomix.io.formats.proteomics.intensities import (
    CONTAMINANT,
    DECOY,
    as_proteomics,
    columns_by_measure,
    reasons_in_ids,
)
from chronomix.io.formats.source import Format
from chronomix.io.tables.expression_table import ExpressionTable
from chronomix.io.tables.measures import columns_named, read_measure
from chronomix.io.tables.options import ReadOptions
from chronomix.io.tables.table import Table

# The most processed come first. "___1" ends the columns that split a site by its multiplicity.
_SAMPLE = r"(?!.*___\d$)(.+)"
_MEASURES = {
    "Reporter intensity corrected": f"Reporter intensity corrected {_SAMPLE}",
    "LFQ intensity": f"LFQ intensity {_SAMPLE}",
    "Ratio H/L normalized": f"Ratio H L normalized {_SAMPLE}",
    "Intensity": f"Intensity {_SAMPLE}",
    "iBAQ": f"iBAQ (?!peptides$){_SAMPLE}",
    "Reporter intensity": rf"Reporter intensity (?=\d){_SAMPLE}",
    "MS/MS count": f"MS MS count {_SAMPLE}",
}
# The columns that show each kind of table. The first holds the proteins.
_ROW_KINDS = (
    ("site", ("Proteins", "Positions within proteins")),
    ("peptide", ("Leading razor protein", "Sequence")),
    ("protein", ("Protein IDs",)),
    ("protein", ("Majority protein IDs",)),
)
_MARKS = {
    DECOY: ("Reverse", "Decoy"),
    CONTAMINANT: ("Potential contaminant", "Contaminant"),
    "only identified by site": ("Only identified by site",),
}
_ANNOTATIONS = ("Gene names", "Protein names", "Positions within proteins", "Leading razor protein")


def _read_table(table: Table, options: ReadOptions) -> ExpressionTable | None:
    kinds = [(kind, columns_named(table, names), len(names)) for kind, names in _ROW_KINDS]
    row_kind, columns = next(((k, c) for k, c, n in kinds if len(c) == n), ("", []))
    if not columns or not (measures := columns_by_measure(table, _MEASURES)):
        return None
    for name, samples in measures.items():
        # A reporter's bare channel is its sum over the experiments, if those are given.
        if name.startswith("Reporter") and not all(map(str.isdecimal, samples.values())):
            measures[name] = {j: sample for j, sample in samples.items() if not sample.isdecimal()}
    ids = columns[-1] if row_kind == "peptide" else columns[0]
    found = read_measure(table, options, measures, ids, columns_named(table, _ANNOTATIONS))
    reasons = reasons_in_ids(table.text(columns[0]))
    for reason, names in _MARKS.items():
        for j in columns_named(table, names):
            marked = np.array([cell.lower() in ("+", "true", "1") for cell in table.text(j)])
            reasons[marked & (reasons == "")] = reason
    return as_proteomics(found, "MaxQuant", row_kind, reasons)


FORMAT = Format(read_table=_read_table, file_names=("proteinGroups.txt",))
