"""Proteome Discoverer's tables of proteins and of peptide groups.

A column such as "Abundances (Normalized): F3: 127N, Sample, 2h" names the measure, the file, any
label, the kind of sample and the study's factors. An export for R has no punctuation.
"""

import re

import numpy as np

from chronomix.io.formats.proteomics.intensities import (
    FDR,
    above,
    as_proteomics,
    columns_by_measure,
    reasons_in_rows,
    set_aside,
)
from chronomix.io.options import ReadOptions
from chronomix.io.tables.expression_table import TITLE, ExpressionTable
from chronomix.io.tables.measures import columns_named, read_measure
from chronomix.io.tables.table import Table
from chronomix.io.text.column_names import name_key

_SAMPLE = r"(F\d+(?: .+)?)"
_MEASURES = {
    "Abundances (Normalized)": f"Abundances? Normalized {_SAMPLE}",
    "Abundance": f"Abundances? {_SAMPLE}",
    "Abundances (Scaled)": f"Abundances? Scaled {_SAMPLE}",
    "Abundances (Grouped)": "Abundances? Grouped (?!CV|Count|Standard)(.+)",
}
_FACTORS = re.compile(r"F\d+[\W_]+(?:\w{3,6}[\W_]+)?(?:Sample|Control|Standard)[\W_]+(.+)")
_PEPTIDES = ("Annotated Sequence", "Sequence")
_PROTEINS = ("Accession", "Master Protein Accessions")
_ANNOTATIONS = ("Gene Symbol", "Description", "Modifications", *_PROTEINS)
# As a text export and a workbook spell it. A candidate shares its master's peptides and values.
_MASTER = ("ismasterprotein", "masterprotein")


def read_table(table: Table, options: ReadOptions) -> ExpressionTable | None:
    proteins, peptides = columns_named(table, _PROTEINS), columns_named(table, _PEPTIDES)
    if not proteins or not (measures := columns_by_measure(table, _MEASURES)):
        return None
    is_peptide = bool(peptides) and not columns_named(table, _PROTEINS[:1])
    ids = (peptides if is_peptide else proteins)[0]
    found = read_measure(table, options, measures, ids, columns_named(table, _ANNOTATIONS))
    factors = [match[1] for match in map(_FACTORS.fullmatch, found.aliases) if match]
    if len(factors) == len(found.samples):
        found.sample_facts[TITLE] = factors
    kind = "peptide" if is_peptide else "protein"
    found = as_proteomics(found, "Proteome Discoverer", kind, reasons_in_rows(table, proteins[0]))
    found = set_aside(found, _doubtful_rows(table), "low confidence")
    for j in columns_named(table, ["Master"]):
        is_master = np.array([name_key(field) in _MASTER for field in table.text(j)])
        found = set_aside(found, ~is_master & is_master.any(), "not a master protein")
    return found


def _doubtful_rows(table: Table) -> np.ndarray:
    """(n_rows,): whether a row's confidence is under "High", which by default is 1% FDR."""
    grades, q_values = (
        [j for j, key in enumerate(table.keys) if re.match(pattern, key)]
        for pattern in ("proteinfdrconfidence|confidence$", "expqvalue")
    )
    if grades:
        return np.array([grade.lower() in ("medium", "low") for grade in table.text(grades[0])])
    return np.sum(above(table.numbers(q_values[:1], table.text(0)), FDR), axis=1) > 0
