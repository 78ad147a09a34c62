"""Salmon, kallisto and RSEM: a file for each sample, with its estimated counts and its TPM."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

from chronomix.io.formats.source import Format
from chronomix.io.tables.expression_table import ExpressionTable
from chronomix.io.tables.measures import columns_named, read_one_sample
from chronomix.io.tables.options import ReadOptions
from chronomix.io.tables.table import Table


class _Output(NamedTuple):
    """The columns of one kind of file. The first of the measures is the counts."""

    tool: str
    ids: str
    measures: tuple[str, ...]
    row_kind: str


# RSEM's isoforms have a column of genes too, so they come before its genes.
_OUTPUTS = (
    _Output("Salmon", "Name", ("NumReads", "TPM"), "transcript"),
    _Output("kallisto", "target_id", ("est_counts", "tpm"), "transcript"),
    _Output("RSEM", "transcript_id", ("expected_count", "TPM", "FPKM"), "transcript"),
    _Output("RSEM", "gene_id", ("expected_count", "TPM", "FPKM"), "gene"),
)


def _read_table(table: Table, options: ReadOptions) -> ExpressionTable | None:
    # With more columns, or one of samples, it is several files that someone has merged.
    if len(table.names) > 20 or columns_named(table, ["sample", "time"]):
        return None
    for output in _OUTPUTS:
        found = columns_named(table, (output.ids, *output.measures))
        if len(found) > len(output.measures):
            sample = read_one_sample(table, options, found[0], found[1:])
            return replace(
                sample,
                notes=(f"Read the output of {output.tool}.", *sample.notes),
                value_kind="counts" if sample.layer == table.names[found[1]] else None,
                row_kind="gene" if table.name.endswith(".genes.sf") else output.row_kind,
            )
    return None


FORMAT = Format(
    read_table=_read_table,
    file_names=(
        "*quant.sf",
        "*.genes.sf",
        "abundance.tsv",
        "*.genes.results",
        "*.isoforms.results",
    ),
)
