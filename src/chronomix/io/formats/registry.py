"""The list of formats. To add one, write a module that declares a `FORMAT`, and list it here."""

from __future__ import annotations

from chronomix.io.formats import (
    anndata,
    cdt,
    clust,
    dataframe,
    gct,
    geo_series_matrix,
    geo_soft,
    matrix_market,
    mfuzz,
)
from chronomix.io.formats.counters import featurecounts, htseq, star
from chronomix.io.text.conventions import combine_conventions

# The first reader that recognises a source reads it. So the order is: binary files and objects,
# text that declares its format, and text that is known by the names in its header.
FORMATS = (
    anndata.FORMAT,
    dataframe.FORMAT,
    gct.FORMAT,
    geo_series_matrix.FORMAT,
    geo_soft.FORMAT,
    matrix_market.FORMAT,
    featurecounts.FORMAT,
    cdt.FORMAT,
    htseq.FORMAT,
    star.FORMAT,
    mfuzz.FORMAT,
    clust.FORMAT,
)

CONVENTIONS = combine_conventions(entry.conventions for entry in FORMATS)
