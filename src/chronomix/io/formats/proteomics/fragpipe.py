"""FragPipe's combined tables of proteins, peptides and sites, and TMT-Integrator's reports.

The combined tables have several measures of each experiment, such as "wt_0h MaxLFQ Intensity".
TMT-Integrator's have the channels after ReferenceIntensity, and then the references (RefInt).
"""

import re
from collections.abc import Iterable

import numpy as np

from chronomix.io.formats.proteomics.intensities import (
    LARGEST_LOG,
    as_proteomics,
    columns_by_measure,
    reasons_in_ids,
)
from chronomix.io.options import ReadOptions
from chronomix.io.tables.expression_table import ExpressionTable
from chronomix.io.tables.measures import columns_named, read_measure
from chronomix.io.tables.table import Table

_SAMPLE = (
    r"(?!(?:Combined|Summarized)\b|(?:.* )?(?:Unique|Total|Razor) (?:Intensity|Spectral))(.+?)"
)
_MEASURES = {
    "MaxLFQ Intensity": f"{_SAMPLE} Max.?LFQ Intensity",
    "Intensity": f"(?!.*Max.?LFQ){_SAMPLE} Intensity",
    # The name of "Intensity" in older versions.
    "Razor Intensity": "(?!.*Max.?LFQ)(.+) Razor Intensity",
    "Spectral Count": f"{_SAMPLE} Spectral Count",
}
_SITE = re.compile(r"_([A-Z]\d+)+$")
_PEPTIDES = ("Modified Sequence", "Peptide Sequence")
_ANNOTATIONS = ("Gene", "Gene Names", "Entry Name", "Description", "Protein Description")


def read_table(table: Table, options: ReadOptions) -> ExpressionTable | None:
    if len(ends := columns_named(table, ["Index", "ReferenceIntensity"])) == 2:
        channels = {
            j: name
            for j, name in enumerate(table.names)
            if j > ends[1] > ends[0] and name and not table.keys[j].startswith("refint")
            if not table.has_words(j)
        }
        reference = table.numbers(ends[1:], table.text(ends[0]))
        are_ratios = _are_ratios(table, channels, reference)
        layer = "its unlogged ratios" if are_ratios else "its abundances"
        measures = {layer: channels} if channels else {}
        proteins, peptides = ends[:1], columns_named(table, ["Peptide"])
        ids = proteins
    elif len(proteins := columns_named(table, ["Protein", "Protein ID"])) == 2:
        measures = columns_by_measure(table, _MEASURES)
        peptides = columns_named(table, _PEPTIDES)
        sites = columns_named(table, ["Index", "Best Localization Probability"])
        ids = sites if len(sites) == 2 else peptides or proteins[1:]
    else:
        return None
    if not measures:
        return None
    annotations = [*proteins[1:], *columns_named(table, _ANNOTATIONS)]
    found = read_measure(table, options, measures, ids[0], annotations)
    reasons = reasons_in_ids(table.text(proteins[0]))
    is_site = all(_SITE.search(name) for name in table.text(ids[0], 100))
    kind = "site" if is_site else "peptide" if peptides else "protein"
    return as_proteomics(found, "FragPipe", kind, reasons)


def _are_ratios(table: Table, channels: Iterable[int], reference: np.ndarray) -> bool:
    """With its option `log2transformed` off, the reference's intensities are unlogged too."""
    values = table.numbers(list(channels), table.text(0))
    return bool((reference > LARGEST_LOG).any() and np.mean(values > LARGEST_LOG) < 0.5)
