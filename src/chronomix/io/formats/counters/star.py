"""STAR's ReadsPerGene.out.tab, which opens with tallies of the reads that no gene got."""

from __future__ import annotations

from chronomix.io.formats.source import Format
from chronomix.io.text.conventions import Conventions

_TALLIES = ("N_unmapped", "N_multimapping", "N_noFeature", "N_ambiguous")

FORMAT = Format(conventions=Conventions(tally_rows=_TALLIES))
