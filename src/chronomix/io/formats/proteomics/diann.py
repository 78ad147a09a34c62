"""DIA-NN's main report, and its matrices, which have annotation and then a column per run."""

from __future__ import annotations

from chronomix.errors import InputError
from chronomix.io.formats.proteomics.intensities import as_proteomics, reasons_in_ids
from chronomix.io.formats.proteomics.reports import as_report, confident_rows, measured_columns
from chronomix.io.formats.source import Format
from chronomix.io.tables.expression_table import ExpressionTable
from chronomix.io.tables.long_reports import read_long_report
from chronomix.io.tables.measures import columns_named, read_measure
from chronomix.io.tables.options import ReadOptions
from chronomix.io.tables.table import Table
from chronomix.io.text.column_names import ANNOTATION, GENE
from chronomix.io.text.file_names import bare_name, is_run_file
from chronomix.messages import listing

_IDS = ("Precursor.Id", "Protein.Group", "Genes")
_ANNOTATIONS = ("Protein.Group", "Protein.Names", "Genes", "First.Protein.Description")
# Each measure of the main report, with what it is of.
_MEASURES = {
    "PG.MaxLFQ": "Protein.Group",
    "PG.Normalised": "Protein.Group",
    "PG.Quantity": "Protein.Group",
    "Precursor.Normalised": "Precursor.Id",
    "Precursor.Quantity": "Precursor.Id",
}
_Q_VALUES = ("Q.Value", "Global.PG.Q.Value", "Lib.PG.Q.Value")
_OTHERS = (
    *("Protein.Ids", "N.Sequences", "N.Proteotypic.Sequences", "Proteotypic"),
    *("Stripped.Sequence", "Modified.Sequence", "Precursor.Charge"),
)


def _read_table(table: Table, options: ReadOptions) -> ExpressionTable | None:
    names = table.names
    groups, annotations = (columns_named(table, n) for n in (["Protein.Group"], _ANNOTATIONS))
    spectra = names[-1].lower().endswith((".raw", ".d", ".mzml", ".wiff", ".wiff2", ".dia"))
    of_genes = names[0] == "Genes" and (spectra or bool(columns_named(table, ["N.Sequences"])))
    if not (of_genes or (groups and (len(annotations) > 2 or is_run_file(names[-1])))):
        return None
    if runs := columns_named(table, ["Run", "File.Name"]):
        return _read_report(table, options, runs[0], annotations)
    ids = columns_named(table, _IDS)
    described = {*ids, *annotations, *columns_named(table, _OTHERS)}
    samples = {
        j: bare_name(name)
        for j, name in enumerate(names)
        if name and j not in described and name not in ANNOTATION and name not in GENE
        if table.is_numeric(j) or table.is_empty(j)
    }
    if not samples:
        return None
    found = read_measure(table, options, {"its quantities": samples}, ids[0], annotations)
    row_kind = "precursor" if columns_named(table, _IDS[:1]) else "protein"
    return as_proteomics(found, "DIA-NN", row_kind, reasons_in_ids(table.text((groups or ids)[0])))


def _read_report(
    table: Table, options: ReadOptions, runs: int, annotations: list[int]
) -> ExpressionTable:
    if not (measures := measured_columns(table, _MEASURES)):
        raise InputError(
            f"{table.name} is DIA-NN's main report, but has none of {listing(_MEASURES)}. Give it "
            "whole, or give the matrix beside it, such as report.pg_matrix.tsv."
        )
    trusted = confident_rows(table, _Q_VALUES)
    found = read_long_report(table, options, runs, measures, annotations, trusted=trusted)
    return as_report(found, table, "DIA-NN", _Q_VALUES, "Protein.Group")


FORMAT = Format(read_table=_read_table, file_names=("*pg_matrix.tsv",))
