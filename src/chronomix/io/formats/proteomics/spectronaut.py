"""Spectronaut's reports: long, or pivoted to columns such as "[1] wt_0h.raw.PG.Quantity"."""

from __future__ import annotations

import re

from chronomix.errors import InputError
from chronomix.io.formats.proteomics.intensities import columns_by_measure
from chronomix.io.formats.proteomics.reports import as_report, confident_rows, measured_columns
from chronomix.io.formats.source import Format
from chronomix.io.tables.expression_table import ExpressionTable
from chronomix.io.tables.long_reports import read_long_report
from chronomix.io.tables.measures import choose_layer, columns_named, read_measure
from chronomix.io.tables.options import ReadOptions
from chronomix.io.tables.table import Table
from chronomix.io.text.file_names import bare_name
from chronomix.messages import listing

_PROTEINS = ("PG.ProteinGroups", "PG.ProteinAccessions", "PG.UniProtIds", "PG.Genes")
_OF_PROTEINS = ("PG.Quantity", "PG.MS2Quantity", "PG.MS1Quantity", "PG.IBAQ")
_OF_PRECURSORS = ("EG.TotalQuantity (Settings)", "EG.TotalQuantity", "FG.Quantity")
_ANNOTATIONS = (*_PROTEINS, "PG.ProteinNames", "PG.ProteinDescriptions")
_FACTS = {"condition": "R.Condition", "replicate": "R.Replicate"}
_Q_VALUES = ("PG.Qvalue", "EG.Qvalue")


def _read_table(table: Table, options: ReadOptions) -> ExpressionTable | None:
    if not (proteins := columns_named(table, _PROTEINS)):
        return None
    groups, annotations = table.names[proteins[0]], columns_named(table, _ANNOTATIONS)
    ids = dict.fromkeys(_OF_PROTEINS, groups) | dict.fromkeys(_OF_PRECURSORS, "EG.PrecursorId")
    if not (runs := columns_named(table, ["R.FileName", "R.Raw File Name", "R.Label"])):
        found = _read_pivot(table, options, ids, annotations)
        return found and as_report(found, table, "Spectronaut", (), groups)
    if not (measures := measured_columns(table, ids)):
        raise InputError(
            f"{table.name} is a report of Spectronaut, but has none of {listing(ids)}. Export it "
            "again with PG.Quantity."
        )
    facts = {fact: j for fact, name in _FACTS.items() for j in columns_named(table, [name])}
    # With no conditions set, Spectronaut calls them all "Not Defined", and numbers the runs.
    facts = facts if "condition" in facts and len(set(table.text(facts["condition"]))) > 1 else {}
    trusted = confident_rows(table, _Q_VALUES)
    found = read_long_report(table, options, runs[0], measures, annotations, facts, trusted)
    return as_report(found, table, "Spectronaut", _Q_VALUES, groups)


def _read_pivot(
    table: Table, options: ReadOptions, ids: dict[str, str], annotations: list[int]
) -> ExpressionTable | None:
    patterns = {
        name: r"(?:X?\W\d+ )?(.+?) " + " ".join(re.findall(r"\w+", name)) + r"\W?"
        for name, rows in ids.items()
        if columns_named(table, [rows])
    }
    measures = {
        name: {j: bare_name(run) for j, run in runs.items()}
        for name, runs in columns_by_measure(table, patterns).items()
    }
    if not measures:
        return None
    rows = columns_named(table, [ids[choose_layer(measures, options.layer, table.name)]])
    return read_measure(table, options, measures, rows[0], annotations)


FORMAT = Format(read_table=_read_table)
