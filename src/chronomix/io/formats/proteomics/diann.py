"""DIA-NN's main report, and its matrices, which have annotation and then a column per run.

In the report of a multiplexed (plexDIA) search, each channel of a run is a sample.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from chronomix.errors import InputError
from chronomix.io.formats.proteomics.intensities import (
    FDR,
    RUN_FDR,
    as_proteomics,
    as_report,
    column_values,
    confident_rows,
    measured_columns,
    reasons_in_ids,
    with_column,
)
from chronomix.io.options import ReadOptions
from chronomix.io.tables.expression_table import ExpressionTable
from chronomix.io.tables.measures import columns_named, read_long_report, read_measure
from chronomix.io.tables.table import Table
from chronomix.io.text.column_names import ANNOTATION, GENE
from chronomix.io.text.file_names import bare_name, is_run_file
from chronomix.io.text.numbers import as_text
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
_Q_VALUES = dict.fromkeys(("Q.Value", "Global.Q.Value", "Global.PG.Q.Value", "Lib.PG.Q.Value"), FDR)
_Q_VALUES |= {"PG.Q.Value": RUN_FDR}
# Only a search for peptidoforms computes this one.
_PEPTIDOFORM_Q = "Lib.Peptidoform.Q.Value"
_SITE_KEYS, _SITE_ANNOTATIONS = ("Protein", "Residue", "Site"), ("Protein.Names", "Gene.Names")
_OTHERS = (
    *("Protein.Ids", "N.Sequences", "N.Proteotypic.Sequences", "Proteotypic"),
    *("Stripped.Sequence", "Modified.Sequence", "Precursor.Charge"),
)


def read_table(table: Table, options: ReadOptions) -> ExpressionTable | None:
    names = table.names
    keys = columns_named(table, _SITE_KEYS)
    if len(keys) == 3 and columns_named(table, [*_SITE_ANNOTATIONS, "Occupied"]):
        return _read_sites(table, options, keys)
    groups, annotations = (columns_named(table, n) for n in (["Protein.Group"], _ANNOTATIONS))
    spectra = names[-1].lower().endswith((".raw", ".d", ".mzml", ".wiff", ".wiff2", ".dia"))
    of_genes = names[0] == "Genes" and (spectra or bool(columns_named(table, ["N.Sequences"])))
    if not (of_genes or (groups and (len(annotations) > 2 or is_run_file(names[-1])))):
        return None
    if runs := columns_named(table, ["Run", "File.Name"]):
        return _read_report(table, options, runs[0], annotations)
    ids = columns_named(table, _IDS)
    described = {*ids, *annotations, *columns_named(table, _OTHERS)}
    if not (samples := _runs(table, described)):
        return None
    found = read_measure(table, options, {"its quantities": samples}, ids[0], annotations)
    row_kind = "precursor" if columns_named(table, _IDS[:1]) else "protein"
    return as_proteomics(found, "DIA-NN", row_kind, reasons_in_ids(table.text((groups or ids)[0])))


def _runs(table: Table, described: set[int]) -> dict[int, str]:
    """Return a matrix's columns of quantities, with the names of their runs."""
    return {
        j: bare_name(name)
        for j, name in enumerate(table.names)
        if name and j not in described and name not in ANNOTATION and name not in GENE
        if not table.has_words(j)
    }


def _read_sites(table: Table, options: ReadOptions, keys: list[int]) -> ExpressionTable | None:
    """Read a matrix such as report.phosphosites_90.tsv, with IDs such as P62834_S10."""
    if columns_named(table, ["Occupied"]):
        raise InputError(
            f"{table.name} is DIA-NN's report of sites, which has rows for each precursor. Give "
            "the matrix beside it, such as report.phosphosites_90.tsv."
        )
    annotations = [keys[0], *columns_named(table, [*_SITE_ANNOTATIONS, "Sequence"])]
    if not (samples := _runs(table, {*keys, *annotations})):
        return None
    proteins, residues = map(table.text, keys[:2])
    positions = np.array(list(map(as_text, table.numbers(keys[2:], proteins)[:, 0])), dtype=object)
    last = len(table.names)
    table = with_column(table, last, "site ID", proteins + "_" + residues + positions)
    found = read_measure(table, options, {"its quantities": samples}, last, annotations)
    return as_proteomics(found, "DIA-NN", "site", reasons_in_ids(proteins))


def _read_report(
    table: Table, options: ReadOptions, runs: int, annotations: list[int]
) -> ExpressionTable:
    if not (measures := measured_columns(table, _MEASURES)):
        raise InputError(
            f"{table.name} is DIA-NN's main report, but has none of {listing(_MEASURES)}. Give it "
            "whole, or give the matrix beside it, such as report.pg_matrix.tsv."
        )
    limits, run_of = dict(_Q_VALUES), {}
    if (own := column_values(table, _PEPTIDOFORM_Q)) is not None and (own <= FDR).any():
        limits[_PEPTIDOFORM_Q] = FDR
    channels = [table.text(j) for j in columns_named(table, ["Channel"])]
    if channels and len(set(channels[0])) > 1:
        samples = table.text(runs) + "_channel" + channels[0]
        run_of = dict(zip(samples, table.text(runs), strict=True))
        table = with_column(table, runs, table.names[runs], samples)
        limits["Channel.Q.Value"] = RUN_FDR
    trusted, filters = confident_rows(table, limits)
    found = read_long_report(table, options, runs, measures, annotations, trusted=trusted)
    if run_of:
        _refuse_pooled_channels(found, [run_of[name] for name in found.samples])
        note = f"Each channel of each run is a sample, such as {found.samples[0]}."
        found = replace(found, notes=(*found.notes, note))
    return as_report(found, "DIA-NN", filters, "Protein.Group")


def _refuse_pooled_channels(found: ExpressionTable, runs: list[str]) -> None:
    """Without QuantUMS, a protein's quantity is of the whole run, and stands in every channel."""
    by_run = pd.DataFrame(found.values.T).groupby(np.array(runs))
    in_several = by_run.count().to_numpy() > 1
    if in_several.any() and (by_run.max() == by_run.min()).to_numpy()[in_several].all():
        raise InputError(
            f"In {found.source}, {found.layer} is the same in all the channels of a run. Give "
            "`--layer Precursor.Normalised`, or run DIA-NN again with QuantUMS."
        )
