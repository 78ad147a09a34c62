"""A matrix that comes with a table of its genes and one of its samples, as in AnnData and R."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from chronomix.errors import InputError
from chronomix.io.tables.expression_table import ExpressionTable
from chronomix.io.tables.options import ColumnChoices
from chronomix.io.tables.selection import select_samples, spell_label_columns
from chronomix.io.text.column_names import find_column


def apply_choices(table: ExpressionTable, choices: ColumnChoices) -> ExpressionTable:
    """Return the table with the IDs, samples and labels that the user chose. It must be finite."""
    if choices.gene_column is not None:
        names = list(table.annotations)
        place = f"the annotation of {table.source}"
        name = names[find_column(names, choices.gene_column, "--gene-column", place)]
        genes, others = table.annotations[name].to_numpy(), table.annotations.drop(columns=name)
        table = replace(table, genes=genes, annotations=others)
    table = spell_label_columns(select_samples(table, choices), choices.labels)
    if np.isinf(table.values).any():
        i, j = np.argwhere(np.isinf(table.values))[0]
        raise InputError(
            f"In {table.source}, {table.genes[i]} is infinite in the sample {table.samples[j]}. "
            "Put NaN there or, if it is the log of 0, give unlogged values."
        )
    return table
