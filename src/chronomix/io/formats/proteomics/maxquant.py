"""MaxQuant's proteinGroups.txt, and its tables of peptides and of modified sites.

Each measure has a column for each experiment, such as "LFQ intensity wt_0h". A "+" in a column of
its own marks decoys, contaminants, and proteins known only by a modified site.
"""

from chronomix.io.formats.proteomics.intensities import (
    as_proteomics,
    columns_by_measure,
    reasons_in_rows,
)
from chronomix.io.options import ReadOptions
from chronomix.io.tables.expression_table import ExpressionTable
from chronomix.io.tables.measures import columns_named, read_measure
from chronomix.io.tables.table import Table

# The most processed come first. "___1" ends the columns that split a site by its multiplicity.
_SAMPLE = r"(.+)(?<!___\d)"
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
_ANNOTATIONS = ("Gene names", "Protein names", "Positions within proteins", "Leading razor protein")


def read_table(table: Table, options: ReadOptions) -> ExpressionTable | None:
    kinds = [(kind, columns_named(table, names), len(names)) for kind, names in _ROW_KINDS]
    row_kind, columns = next(((k, c) for k, c, n in kinds if len(c) == n), ("", []))
    if not columns or not (measures := columns_by_measure(table, _patterns(table))):
        return None
    for name, samples in measures.items():
        # A reporter's bare channel is its sum over the experiments, if those are given.
        if name.startswith("Reporter") and not all(map(str.isdecimal, samples.values())):
            measures[name] = {j: sample for j, sample in samples.items() if not sample.isdecimal()}
    ids = columns[-1] if row_kind == "peptide" else columns[0]
    # Where MaxQuant gives no gene names, the headers still have them after "GN=".
    headers = () if columns_named(table, _ANNOTATIONS[:1]) else ("Fasta headers",)
    annotations = columns_named(table, _ANNOTATIONS + headers)
    found = read_measure(table, options, measures, ids, annotations)
    return as_proteomics(found, "MaxQuant", row_kind, reasons_in_rows(table, columns[0]))


def _patterns(table: Table) -> dict[str, str]:
    """Return the measures. With SILAC, each label has intensities of its own beside their sum."""
    if len(columns_named(table, ["Intensity L", "Intensity H"])) < 2:
        return _MEASURES
    summed = ("LFQ intensity", "Intensity", "iBAQ")
    sums = {name: rf"{name} (?!peptides$|[LMH](?![a-z\d])){_SAMPLE}" for name in summed}
    labelled = {f"{n} {label}": f"{n} {label} {_SAMPLE}" for n in summed for label in "LMH"}
    return _MEASURES | sums | labelled
