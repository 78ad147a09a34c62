"""Olink's long export, with a row for each assay in each well. NPX is on a log2 scale.

Its flags are treated as Olink's own R package treats them: a failed sample and an assay with a
warning are missing, and a sample with a warning stays. So do values below the limit of detection.
"""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from chronomix.errors import InputError, warn
from chronomix.io.formats.proteomics.intensities import as_intensities, set_aside
from chronomix.io.options import ReadOptions
from chronomix.io.tables.expression_table import ExpressionTable
from chronomix.io.tables.measures import columns_named, read_long_report
from chronomix.io.tables.table import Table
from chronomix.io.text.column_names import NameFamily
from chronomix.messages import listing

_MEASURES = ("NPX", "PCNormalizedNPX", "Quantified_value")
_ANNOTATIONS = ("Assay", "UniProt", "Panel")
_SAMPLE_FLAGS, _ASSAY_FLAGS = ("QC_Warning", "SampleQC"), ("Assay_Warning", "AssayQC")
# Olink's own columns, but for the plate. The others were added by the study, and may be its design.
_OWN = NameFamily(
    r"""sample(id|type|qc)|index|wellid|olinkid|uniprot|assay\w*|panel\w*|block|missingfreq|count
    |\w*npx|quantified\w*|unit|\w*lo[dq]|\w*lql|qc\w*|normalization|\w*version\w*|dataanalysis\w*
    |in(tra|ter)cv|adjfactor|sampleblockqc\w*|blockqc\w*"""
)
# Only Olink's own names: a study's samples may be called "control" too.
_CONTROL_WELL = r"^(control_sample|sample_control|(neg(ative)?|plate)[_ ](ctrl|control))(?![a-z])"
_CONTROL_ASSAY = r"^(inc|ext|amp|det)[a-z]*[ _](ctrl|control)"


def read_table(table: Table, options: ReadOptions) -> ExpressionTable | None:
    keys, measures = columns_named(table, ["SampleID", "OlinkID"]), columns_named(table, _MEASURES)
    if len(keys) < 2 or not measures:
        return None
    samples, assays = keys
    is_control = _control_wells(table, samples)
    if is_control.all():
        raise InputError(f"{table.name} has only Olink's control wells. Export the samples too.")
    controls = list(pd.unique(table.text(samples)[is_control]))
    table = table.take(np.flatnonzero(~is_control))
    is_failed = _fitting(table, _SAMPLE_FLAGS, "fail|exclu")
    is_flagged = _fitting(table, _ASSAY_FLAGS, "warn|fail|exclu")
    found = read_long_report(
        table,
        options,
        samples,
        dict.fromkeys(measures, assays),
        columns_named(table, _ANNOTATIONS),
        _design_columns(table, samples),
        ~(is_failed | is_flagged),
    )
    notes = ["Read the output of Olink.", *found.notes]
    notes += [f"Left out the control wells {listing(controls)}."] * bool(controls)
    if n_lost := np.count_nonzero(is_failed | is_flagged):
        notes.append(f"{n_lost:,} values of failed samples or flagged assays were read as missing.")
    doubted = set(table.text(samples)[_fitting(table, _SAMPLE_FLAGS, "warn")])
    if warned := [name for name in found.samples if name in doubted]:
        warn(
            f"Olink's quality control warns of {len(warned):,} sample(s) in at least one panel "
            f"({listing(warned)}). They were kept; --ignore leaves a sample out."
        )
    found = replace(
        found,
        notes=tuple(notes),
        left_out=[*found.left_out, *controls],
        row_kind="protein",
        value_kind="logs",
    )
    is_internal = _fitting(table, ("AssayType", "Assay"), _CONTROL_ASSAY)
    for rows, reason in ((is_internal, "control assay"), (is_flagged, "assay warning")):
        throughout = pd.Series(rows).groupby(table.text(assays), sort=False).all().to_numpy()
        found = set_aside(found, throughout, reason)
    return found if "npx" in str(found.layer).lower() else as_intensities(found)


def _fitting(table: Table, names: tuple[str, ...], pattern: str) -> np.ndarray:
    """(n_rows,): whether any of these columns has the pattern, in any case."""
    found = np.zeros(len(table.lines), dtype=bool)
    for j in columns_named(table, names):
        codes, words = pd.factorize(table.text(j))
        found |= np.array([bool(re.search(pattern, word, re.IGNORECASE)) for word in words])[codes]
    return found


def _control_wells(table: Table, samples: int) -> np.ndarray:
    """(n_rows,): by the column of the wells' types or, if that marks no sample, by their names."""
    if (is_sample := _fitting(table, ("SampleType",), "^sample$")).any():
        return ~is_sample
    return _fitting(table, (table.names[samples],), _CONTROL_WELL)


def _design_columns(table: Table, samples: int) -> dict[str, int]:
    """Return the added columns that have one value for each sample."""
    sample_of = pd.factorize(table.text(samples))[0]
    added = {name: j for j, name in enumerate(table.names) if name and name not in _OWN}
    return {name: j for name, j in added.items() if table.is_constant_within(j, sample_of)}
