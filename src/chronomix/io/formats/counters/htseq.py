"""htseq-count: an ordinary table, which ends with tallies of the reads that no gene got."""

from __future__ import annotations

from chronomix.io.formats.source import Format
from chronomix.io.text.conventions import Conventions

_TALLIES = (
    "__no_feature",
    "__ambiguous",
    "__too_low_aQual",
    "__not_aligned",
    "__alignment_not_unique",
)

FORMAT = Format(conventions=Conventions(tally_rows=_TALLIES))
