"""The readers of all formats. Each returns None for what is not its own, and the first wins."""

from typing import Any

from chronomix.io.formats import anndata, cdt, dataframe, fold_changes, gct, geo
from chronomix.io.formats.counters import featurecounts, htseq, quantifiers, star
from chronomix.io.formats.proteomics import (
    diann,
    fragpipe,
    maxquant,
    olink,
    proteome_discoverer,
    spectronaut,
)
from chronomix.io.formats.r import files as r_files
from chronomix.io.formats.source import Source
from chronomix.io.options import ReadOptions
from chronomix.io.tables.expression_table import ExpressionTable

# Objects and binary files come first, then text that declares its format, then text with no header.
_FILE_READERS = (
    *(anndata.read, dataframe.read, r_files.read),
    *(gct.read, geo.read_series_matrix, geo.read_data_set),
    *(star.read, htseq.read, featurecounts.read, cdt.read),
)
# These know a table by its columns, whatever it was saved as.
_TABLE_READERS = (
    *(star.read_table, quantifiers.read_table, olink.read_table, maxquant.read_table),
    *(diann.read_table, fragpipe.read_table, proteome_discoverer.read_table),
    *(spectronaut.read_table, fold_changes.read_table),
)


def read_any_format(given: Any, options: ReadOptions) -> ExpressionTable:
    """Return the table in a `File` or an object. If no format knows it, its header is guessed."""
    source = Source(given, options, _TABLE_READERS)
    for read in _FILE_READERS:
        if table := read(source):
            return table
    return source.read_under(source.guessed_header)
