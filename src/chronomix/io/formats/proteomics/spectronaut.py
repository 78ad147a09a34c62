"""Spectronaut's reports: long, or pivoted to columns such as "[1] wt_0h.raw.PG.Quantity"."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from chronomix.errors import InputError
from chronomix.io.formats.proteomics.intensities import (
    FDR,
    RUN_FDR,
    above,
    as_report,
    column_values,
    columns_by_measure,
    confident_rows,
    measured_columns,
    set_aside,
    with_column,
)
from chronomix.io.options import ReadOptions
from chronomix.io.tables.expression_table import ExpressionTable
from chronomix.io.tables.measures import choose_layer, columns_named, read_long_report, read_measure
from chronomix.io.tables.table import Table
from chronomix.io.text.column_names import name_key
from chronomix.io.text.file_names import bare_name
from chronomix.messages import listing

_PROTEINS = ("PG.ProteinGroups", "PG.ProteinAccessions", "PG.UniProtIds", "PG.Genes")
_OF_PROTEINS = ("PG.Quantity", "PG.MS2Quantity", "PG.MS1Quantity", "PG.IBAQ")
_OF_PRECURSORS = ("EG.TotalQuantity (Settings)", "EG.TotalQuantity", "FG.Quantity")
_OF_SITES, _SITE, _SITE_PROTEIN = "PTM.Quantity", "PTM.CollapseKey", "PTM.ProteinId"
_MODIFICATION, _PROBABILITY = "PTM.ModificationTitle", "PTM.SiteProbability"
_ANNOTATIONS = (*_PROTEINS, "PG.ProteinNames", "PG.ProteinDescriptions")
_SITE_ANNOTATIONS = (_SITE_PROTEIN, _MODIFICATION, "PTM.FlankingRegion")
_FACTS = {"condition": "R.Condition", "replicate": "R.Replicate"}
_Q_VALUES = {"PG.Qvalue": FDR, "PG.QValue (Run-Wise)": RUN_FDR, "EG.Qvalue": FDR}
# The usual probability above which a site counts as localised, or of "class I".
_LOCALISED = 0.75
_BY_HANDLING = re.compile(r"(?i)carbamidomethyl|oxidation \(M\)")


def read_table(table: Table, options: ReadOptions) -> ExpressionTable | None:
    if not (proteins := columns_named(table, [*_PROTEINS, _SITE_PROTEIN, _SITE])):
        return None
    groups, table = table.names[proteins[0]], _with_distinct_sites(table)
    ids = {_OF_SITES: _SITE} | dict.fromkeys(_OF_PROTEINS, groups)
    ids |= dict.fromkeys(_OF_PRECURSORS, "EG.PrecursorId")
    runs = columns_named(table, ["R.FileName", "R.Raw File Name", "R.Label"])
    read = _read_long(table, options, ids, runs[0]) if runs else _read_pivot(table, options, ids)
    if read is None:
        return None
    found = as_report(read[0], "Spectronaut", read[1], groups)
    return _without_artefacts(found, groups) if found.row_kind == "site" else found


def _read_long(
    table: Table, options: ReadOptions, ids: dict[str, str], runs: int
) -> tuple[ExpressionTable, list[str]]:
    """Return the values, and the filters that they passed."""
    if not (measures := measured_columns(table, ids)):
        raise InputError(
            f"{table.name} is a report of Spectronaut, but has none of {listing(ids)}. Export it "
            f"again with PG.Quantity or, for sites, with {_OF_SITES} and {_SITE}."
        )
    layer = choose_layer([table.names[j] for j in measures], options.layer, table.name)
    facts = {fact: j for fact, name in _FACTS.items() for j in columns_named(table, [name])}
    # With no conditions set, Spectronaut calls them all "Not Defined", and numbers the runs.
    facts = facts if "condition" in facts and len(set(table.text(facts["condition"]))) > 1 else {}
    trusted, filters = confident_rows(table, _Q_VALUES)
    if _is_of_sites(layer) and (probabilities := column_values(table, _PROBABILITY)) is not None:
        trusted &= ~(probabilities < _LOCALISED)
        filters.append(f"{_PROBABILITY} ≥ {_LOCALISED}")
    annotations = _annotations(table, layer)
    return read_long_report(table, options, runs, measures, annotations, facts, trusted), filters


def _read_pivot(
    table: Table, options: ReadOptions, ids: dict[str, str]
) -> tuple[ExpressionTable, list[str]] | None:
    """Return the values and the filters that they passed, or None if there is no measure."""
    measures = _by_run(table, [name for name, rows in ids.items() if columns_named(table, [rows])])
    if not measures:
        return None
    layer = choose_layer(measures, options.layer, table.name)
    (rows,) = columns_named(table, [ids[layer]])
    found = read_measure(table, options, measures, rows, _annotations(table, layer))
    trusted, filters = confident_rows(table, _Q_VALUES)
    values = np.where(trusted[:, None], found.values, np.nan)
    checks = [*_Q_VALUES, *[_PROBABILITY] * _is_of_sites(layer)]
    for name, columns in _by_run(table, checks).items():
        of_run, limit = {run: j for j, run in columns.items()}, _Q_VALUES.get(name)
        samples = [i for i, run in enumerate(found.aliases) if run in of_run]
        scores = table.numbers([of_run[found.aliases[i]] for i in samples], found.genes)
        fails = above(scores, limit) if limit else scores < _LOCALISED
        values[:, samples] = np.where(fails, np.nan, values[:, samples])
        filters.append(f"{name} ≤ {limit}" if limit else f"{name} ≥ {_LOCALISED}")
    return replace(found, values=values), filters


def _by_run(table: Table, names: list[str]) -> dict[str, dict[int, str]]:
    """Return the columns that a pivot has of each of these, with their runs."""
    patterns = {
        name: r"(?:X?\W\d+ )?(.+?) " + " ".join(re.findall(r"\w+", name)) + r"\W?" for name in names
    }
    return {
        name: {j: bare_name(run) for j, run in runs.items()}
        for name, runs in columns_by_measure(table, patterns).items()
    }


def _is_of_sites(layer: str) -> bool:
    return name_key(layer) == name_key(_OF_SITES)


def _annotations(table: Table, layer: str) -> list[int]:
    return columns_named(table, _ANNOTATIONS + _SITE_ANNOTATIONS * _is_of_sites(layer))


def _with_distinct_sites(table: Table) -> Table:
    """Return the table with the modification in the key of a residue that has several."""
    if len(columns := columns_named(table, [_SITE, _MODIFICATION])) < 2:
        return table
    keys, titles = map(table.text, columns)
    kinds = pd.Series(titles).map({title: name_key(title) for title in set(titles)})
    is_shared = kinds.groupby(keys).transform("nunique").to_numpy() > 1
    return with_column(table, columns[0], _SITE, np.where(is_shared, keys + " " + titles, keys))


def _without_artefacts(found: ExpressionTable, groups: str) -> ExpressionTable:
    """Set aside what handling modifies, and a peptide's repeats for each protein of its group."""
    known = found.annotations.rename(columns=name_key)
    if (titles := known.get(name_key(_MODIFICATION))) is not None:
        by_handling = np.array([bool(_BY_HANDLING.match(title)) for title in titles])
        # With no other modification, these are what the study is of.
        found = set_aside(found, by_handling & ~by_handling.all(), "modified in handling")
    if (proteins := known.get(name_key(_SITE_PROTEIN))) is not None:
        measured = [row.tobytes() for row in np.nan_to_num(found.values)]
        first = proteins.groupby([known[name_key(groups)], pd.Series(measured)]).transform("first")
        is_repeat = (proteins != first).to_numpy() & ~np.isnan(found.values).all(axis=1)
        found = set_aside(found, is_repeat, "repeats a site of its protein group")
    return found
