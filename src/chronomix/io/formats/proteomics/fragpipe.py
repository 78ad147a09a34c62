"""FragPipe's combined_protein.tsv and combined_peptide.tsv, and TMT-Integrator's reports.

The combined tables have several measures of each experiment, such as "wt_0h MaxLFQ Intensity".
TMT-Integrator's have logs, in the columns after ReferenceIntensity.
"""

from __future__ import annotations

from chronomix.io.formats.proteomics.intensities import (
    as_proteomics,
    columns_by_measure,
    reasons_in_ids,
)
from chronomix.io.formats.source import Format
from chronomix.io.tables.expression_table import ExpressionTable
from chronomix.io.tables.measures import columns_named, read_measure
from chronomix.io.tables.options import ReadOptions
from chronomix.io.tables.table import Table

_SAMPLE = (
    r"(?!(?:Combined|Summarized)\b|(?:.* )?(?:Unique|Total|Razor) (?:Intensity|Spectral))(.+?)"
)
_MEASURES = {
    "MaxLFQ Intensity": f"{_SAMPLE} Max.?LFQ Intensity",
    "Intensity": f"(?!.*Max.?LFQ){_SAMPLE} Intensity",
    # The name of "Intensity" in older versions.
    "Razor Intensity": "(?!.*Max.?LFQ)(.+) Razor Intensity",
    "Spectral Count": f"{_SAMPLE} Spectral Count",
}
_PEPTIDES = ("Modified Sequence", "Peptide Sequence")
_ANNOTATIONS = ("Gene", "Gene Names", "Entry Name", "Description", "Protein Description")


def _read_table(table: Table, options: ReadOptions) -> ExpressionTable | None:
    if len(ends := columns_named(table, ["Index", "ReferenceIntensity"])) == 2:
        channels = {
            j: name
            for j, name in enumerate(table.names)
            if j > ends[1] > ends[0] and name and (table.is_numeric(j) or table.is_empty(j))
        }
        measures = {"its abundances": channels} if channels else {}
        proteins, peptides = ends[:1], columns_named(table, ["Peptide"])
        ids = proteins
    elif len(proteins := columns_named(table, ["Protein", "Protein ID"])) == 2:
        measures = columns_by_measure(table, _MEASURES)
        peptides = columns_named(table, _PEPTIDES)
        ids = peptides or proteins[1:]
    else:
        return None
    if not measures:
        return None
    annotations = [*proteins[1:], *columns_named(table, _ANNOTATIONS)]
    found = read_measure(table, options, measures, ids[0], annotations)
    reasons = reasons_in_ids(table.text(proteins[0]))
    return as_proteomics(found, "FragPipe", "peptide" if peptides else "protein", reasons)


FORMAT = Format(read_table=_read_table, file_names=("combined_protein.tsv",))
