"""Salmon, kallisto and RSEM: estimated counts and TPM, of one sample or stacked, as by nf-core."""

from dataclasses import replace
from typing import NamedTuple

from chronomix.io.options import ReadOptions
from chronomix.io.tables.expression_table import ExpressionTable
from chronomix.io.tables.measures import columns_named, read_long_report, read_one_sample
from chronomix.io.tables.table import Table
from chronomix.io.text.column_names import SAMPLE, describes_samples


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
_LENGTHS = ("effective_length", "eff_length")


def read_table(table: Table, options: ReadOptions) -> ExpressionTable | None:
    # With more columns, or one of times, it is several files that someone has merged.
    if len(table.names) > 20 or any(map(describes_samples, table.names)):
        return None
    samples = [j for j, name in enumerate(table.names) if name in SAMPLE]
    # Of a stacked table, --ignore may leave one measure, to be read as any long table's is.
    ignored = [name for entry in options.ignore for name in entry.split(",")]
    if samples and columns_named(table, ignored):
        return None
    for output in _OUTPUTS:
        found = columns_named(table, (output.ids, *output.measures))
        if len(found) > len(output.measures):
            sample = _read(table, options, samples, found[0], found[1:])
            # Whoever names the layer wants it as it stands.
            if options.layer is None and (lengths := columns_named(table, _LENGTHS)):
                as_read = replace(options, columns=())
                own = _read(table, options if samples else as_read, samples, found[0], lengths)
                are_counts = sample.layer == table.names[found[1]]
                sample = replace(sample, lengths=own.values if are_counts else None)
            return replace(
                sample,
                notes=(f"Read the output of {output.tool}.", *sample.notes),
                value_kind="counts" if sample.layer == table.names[found[1]] else None,
                row_kind="gene" if table.name.endswith(".genes.sf") else output.row_kind,
            )
    return None


def _read(
    table: Table, options: ReadOptions, samples: list[int], ids: int, measures: list[int]
) -> ExpressionTable:
    if samples:
        return read_long_report(table, options, samples[0], dict.fromkeys(measures, ids))
    return read_one_sample(table, options, ids, measures)
