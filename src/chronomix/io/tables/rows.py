"""Rows that are no genes, such as totals and facts about the samples, and damaged IDs."""

import re

import numpy as np
import pandas as pd

from chronomix.errors import InputError, Question, warn
from chronomix.io.tables.table import Table
from chronomix.io.text.column_names import NameFamily
from chronomix.messages import listing

# The rows in which STAR and HTSeq count the reads that no gene got. They outlive the merging of
# those tools' files. Old versions of HTSeq wrote them without the underscores.
_HTSEQ = ("no_feature", "ambiguous", "too_low_aQual", "not_aligned", "alignment_not_unique")
_STAR = ("N_unmapped", "N_multimapping", "N_noFeature", "N_ambiguous")
_TALLIES = {*_STAR, *_HTSEQ, *(f"__{name}" for name in _HTSEQ)}
_SUMMARIES = NameFamily(
    r"(grand)?totals?(reads|counts?)?|lib(rary)?sizes?|sum|mean|average|median|stdev"
)
# A row is held against this many below it, and at most that many rows are in doubt.
_FEWEST_ROWS, _MOST_ROWS, _MOST_ODD = 30, 2_000, 5
_MONTH = "(?:jan|feb|mar|mär|mrz|apr|may|mai|jun|jul|aug|sept?|oct|okt|nov|dec|dez)"
_DATE = re.compile(
    r"\n(?=\d{1,4}+[-./ ]|...-)"
    rf"(\d\d?[-. ]+{_MONTH}(?:-\d+)?|{_MONTH}-\d\d|\d{{4}}-\d\d-\d\d(?: 00:00:00)?"
    r"|\d\d?[/.]\d\d?[/.]\d{4}|\d\.\d\dE\+\d\d)(?=\n)",
    re.IGNORECASE,
)


def drop_summary_rows(table: Table, id_column: int) -> Table:
    """Return the table less tallies, totals at its head or foot, and unnamed rows at its foot."""
    ids = table.text(id_column)
    drop = np.zeros(len(ids), dtype=bool)
    # A counter writes its tallies beside its own IDs, which may not be the chosen ones.
    for j in {0, id_column}:
        if table.columns[j].dtype == object and not _TALLIES.isdisjoint(table.columns[j].tolist()):
            found = np.array([field in _TALLIES for field in table.columns[j]])
            drop, ids = drop | found, np.where(found, table.columns[j], ids)
    drop[0] |= ids[0] in _SUMMARIES and "total" in ids[0].lower()
    end = len(ids)
    while end > 1 and (not ids[end - 1] or ids[end - 1] in _SUMMARIES):
        end -= 1
    if end < len(ids):
        set_apart = table.lines[end] > table.lines[end - 1] + 1 and all(ids[:end])
        drop[end:] |= set_apart or (ids[end:] != "")
    if not drop.any() or drop.all():
        return table
    warn(
        f"Left out {table.place}(s) {listing(table.lines[drop])} of {table.name} "
        f"({listing(ids[drop])}), which hold totals or stray figures."
    )
    return table.take(~drop)


def check_first_rows(ids: np.ndarray, values: np.ndarray, stated: str | None, source: str) -> None:
    """Ask about first rows that are unlike all the others, as one of yields or doses would be.

    values: (n_rows, n_samples). stated: the first gene, as --first-gene gives it.
    """
    if stated is not None and stated not in ids:
        raise InputError(f"--first-gene is {stated!r}, but {source} has no such row.")
    if len(ids) < _FEWEST_ROWS or ids[0] == stated or values.shape[1] < 3:
        return
    names, values = pd.Series(ids[:_MOST_ROWS]), np.nan_to_num(values[:_MOST_ROWS])
    is_phrase = names.str.contains("[ (%]").to_numpy()
    is_word = names.str.fullmatch(r"\D+").to_numpy()
    is_whole = (values == np.rint(values)).all(axis=1)

    def is_alone(trait: np.ndarray) -> np.ndarray:
        return trait & ~trait[_MOST_ODD:].any()

    # Genes such as GAPDH and Actb are often put above IDs of another kind.
    is_no_symbol = names.str.contains("[a-z]{5}").to_numpy()
    # A gene with no reads, or at a floor, has whole numbers in any table.
    has_odd_numbers = is_alone(~is_whole) | is_alone(is_whole & (np.ptp(values, axis=1) > 0))
    is_odd = is_alone(is_phrase) | (is_alone(is_word) & is_no_symbol)
    is_odd |= has_odd_numbers & (is_word | is_phrase)
    # A fact is named in words, and perhaps with its unit.
    is_odd &= names.str.fullmatch(r"[^\W\d][\w .,/%°()\[\]-]*").to_numpy()
    if n_odd := int(is_odd.argmin()):
        raise Question(
            f"In {source}, the row(s) {listing(names[:n_odd])} are unlike all those below. They "
            "may describe the samples, or be genes.",
            [{"first_gene": names[n_odd]}, {"first_gene": names[0]}],
        )


def check_gene_ids(genes: np.ndarray) -> list[str]:
    """Warn of IDs that a spreadsheet has damaged, and return notes on blanks and repeats."""
    ids = genes.tolist()
    text = "\n".join(["", *ids, ""])
    if dates := _DATE.findall(text):
        warn(
            f"{len(dates):,} gene ID(s) look like dates or rounded numbers ({listing(dates)}). "
            "Excel does that to names such as SEPT2 and MARCH1. They were kept as they are: "
            "restore them from the original file."
        )
    blank = ids.count("")
    repeats = len(ids) - len(set(ids)) - max(blank - 1, 0)
    counts = {"have no ID": blank, "repeat an earlier ID": repeats}
    return [
        f"{n:,} row(s) {what}, and are kept as rows of their own."
        for what, n in counts.items()
        if n
    ]
