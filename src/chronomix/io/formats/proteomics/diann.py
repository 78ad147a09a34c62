"""DIA-NN's matrices of protein groups, genes and precursors: annotation, then a column per run."""

from __future__ import annotations

from chronomix.errors import InputError
from chronomix.io.formats.proteomics.intensities import as_proteomics, reasons_in_ids
from chronomix.io.formats.source import Format
from chronomix.io.tables.expression_table import ExpressionTable
from chronomix.io.tables.measures import columns_named, read_measure
from chronomix.io.tables.options import ReadOptions
from chronomix.io.tables.table import Table
from chronomix.io.text.column_names import ANNOTATION, GENE
from chronomix.io.text.file_names import bare_name, is_run_file

_IDS = ("Precursor.Id", "Protein.Group", "Genes")
_ANNOTATIONS = ("Protein.Group", "Protein.Names", "Genes", "First.Protein.Description")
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
    if columns_named(table, ["Run", "File.Name"]):
        raise InputError(
            f"{table.name} is DIA-NN's main report, with a row for each precursor in each run. "
            "Give the matrix beside it, such as report.pg_matrix.tsv."
        )
    ids = columns_named(table, _IDS)
    described = {*ids, *annotations, *columns_named(table, _OTHERS)}
    runs = {
        j: bare_name(name)
        for j, name in enumerate(names)
        if name and j not in described and name not in ANNOTATION and name not in GENE
        if table.is_numeric(j) or table.is_empty(j)
    }
    if not runs:
        return None
    found = read_measure(table, options, {"its quantities": runs}, ids[0], annotations)
    row_kind = "precursor" if columns_named(table, _IDS[:1]) else "protein"
    return as_proteomics(found, "DIA-NN", row_kind, reasons_in_ids(table.text((groups or ids)[0])))


FORMAT = Format(read_table=_read_table, file_names=("*pg_matrix.tsv",))
