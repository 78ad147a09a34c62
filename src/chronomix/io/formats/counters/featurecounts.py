"""featureCounts: six columns about the gene, any --extraAttributes, then the alignment files."""

import re
from dataclasses import replace

from chronomix.io.formats.source import Source
from chronomix.io.tables.expression_table import ExpressionTable

_GENE_COLUMNS = ["geneid", "chr", "start", "end", "strand", "length"]
_ALIGNMENT_FILE = re.compile(r"(?i)\.(bam|sam)$")


def read(source: Source) -> ExpressionTable | None:
    header = source.guessed_header
    if [name.lower() for name in header.names[: len(_GENE_COLUMNS)]] != _GENE_COLUMNS:
        return None
    files = [j for j, name in enumerate(header.names) if _ALIGNMENT_FILE.search(name)]
    # Once samples are renamed, only their fields can tell them from the extra attributes.
    if files and len(files) == len(header.names) - files[0]:
        header = replace(header, annotation_columns=frozenset(range(files[0])))
    table = source.read_under(header)
    # Under featureCounts' columns, people also save FPKM and TPM.
    whole = (table.values % 1 == 0).all() or "program:featurecounts" in "".join(source.tags)
    return replace(table, value_kind="counts" if whole else None)
