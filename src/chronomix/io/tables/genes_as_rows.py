"""A table's numbers as genes × samples, whichever way they were laid out."""

from __future__ import annotations

import fnmatch
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from chronomix.design.names.interpret import design_from_names
from chronomix.errors import InputError
from chronomix.io.tables.table import Table, find_column
from chronomix.io.text.column_names import ANNOTATION, GENE, key
from chronomix.io.text.numbers import is_missing, is_number
from chronomix.io.text.times import parse_time
from chronomix.limits import check_shape
from chronomix.messages import listing, warn

_TALLIES = {
    *("__no_feature", "__ambiguous", "__too_low_aQual", "__not_aligned", "__alignment_not_unique"),
    *("N_unmapped", "N_multimapping", "N_noFeature", "N_ambiguous"),
}
_SUMMARIES = {"total", "totals", "grandtotal", "sum", "mean", "average", "median", "stdev"}


@dataclass(frozen=True)
class Choices:
    """What the user said about the columns."""

    columns: Sequence[str] = ()
    ignore: Sequence[str] = ()
    labels: Sequence[str] = ()
    gene_column: str | None = None
    time_column: str | None = None
    condition_columns: Sequence[str] = ()
    replicate_column: str | None = None


@dataclass(frozen=True)
class Matrix:
    """`facts` has a row of text per sample. `left_out` names the samples that are not here, and
    `empty` those of them that had no values.
    """

    source: str
    values: np.ndarray
    genes: np.ndarray
    samples: list[str]
    annotations: pd.DataFrame
    facts: pd.DataFrame
    notes: tuple[str, ...] = ()
    left_out: list[str] = field(default_factory=list)
    named: bool = True
    empty: list[str] = field(default_factory=list)

    def take(self, samples: Sequence[int]) -> Matrix:
        which = list(samples)
        if len(which) == len(self.samples):
            return self
        return replace(
            self,
            values=self.values[:, which],
            samples=[self.samples[j] for j in which],
            facts=self.facts.iloc[which].reset_index(drop=True),
            left_out=[*self.left_out, *np.delete(np.array(self.samples, dtype=object), which)],
        )


def from_genes_as_rows(table: Table, choices: Choices) -> Matrix:
    names = table.names
    gene, counter = _gene_column(table, choices.gene_column)
    if gene is not None:
        table = without_summaries(table, gene)
    numbering = np.arange(1, len(table.lines) + 1)
    genes = numbering.astype(str).astype(object) if gene is None else table.text(gene)
    ignored = ignored_columns(names, choices.ignore, table.name)
    labels = {find_column(names, name, "--labels", table.name): name for name in choices.labels}
    taken = {gene, counter, *ignored, *labels}
    free = [j for j in range(len(names)) if j not in taken]
    candidates, empty = _sample_columns(table, free)
    titles = next((cells for fact, cells in table.facts.items() if fact == "title"), names)
    samples = chosen_columns(candidates, names, titles, choices.columns, table.name)
    if not set(samples) - empty:
        raise InputError(
            f"{table.name} has no columns of numbers beside its IDs: under {listing(names)} it has "
            f"{listing(table.text(j, 1)[0] for j in range(min(len(names), 6)))}. It needs a "
            "header, then a row per gene with one plain number per sample."
        )
    check_shape(len(genes), len(samples), table.name)
    described = sorted({j for j in free if j not in empty}.difference(candidates).union(labels))
    relabelled = replace(table, names=[labels.get(j, name) for j, name in enumerate(names)])
    notes = list(table.notes)
    if gene is None:
        notes.append("There is no column of gene IDs, so the rows were numbered from 1.")
    elif others := [names[j] for j in described if names[j] in GENE and j > gene]:
        notes.append(
            f"The gene IDs are in {names[gene] or 'the first column'}. To use {others[0]} "
            "instead, give --gene-column."
        )
    facts = {fact: [cells[j] for j in samples] for fact, cells in table.facts.items()}
    return Matrix(
        table.name,
        table.numbers(samples, genes),
        genes,
        [names[j] for j in samples],
        relabelled.frame(described),
        pd.DataFrame(facts, index=range(len(samples)), dtype=object),
        tuple(notes),
        [names[j] for j in {*candidates, *ignored}.difference(samples)],
        table.named,
    )


def select_samples(matrix: Matrix, choices: Choices) -> Matrix:
    """Apply --columns and --ignore where the samples weren't the columns of a table."""
    names = matrix.samples
    ignored = ignored_columns(names, choices.ignore, matrix.source)
    candidates = [j for j in range(len(names)) if j not in ignored]
    return matrix.take(chosen_columns(candidates, names, names, choices.columns, matrix.source))


def with_labels(matrix: Matrix, labels: Sequence[str]) -> Matrix:
    """Check that the annotations hold the columns of labels, and spell them as the user did."""
    names = list(matrix.annotations)
    spelling = {names[find_column(names, n, "--labels", matrix.source)]: n for n in labels}
    return replace(matrix, annotations=matrix.annotations.rename(columns=spelling))


def ignored_columns(names: list[str], ignore: Sequence[str], source: str) -> set[int]:
    """The columns that --ignore names, outright, by a wildcard, or in a list with commas."""
    found: set[int] = set()
    for entry in ignore:
        for wanted in [entry] if entry in names else entry.split(","):
            hits = [j for j, n in enumerate(names) if n == wanted or fnmatch.fnmatchcase(n, wanted)]
            found.update(hits or [find_column(names, wanted, "--ignore", source)])
    return found


def chosen_columns(
    candidates: list[int], names: list[str], titles: list[str], patterns: Sequence[str], source: str
) -> list[int]:
    """The candidates whose name or title fits one of the patterns of --columns."""
    found: set[int] = set()
    for pattern in patterns:
        for texts in (names, titles):
            if hits := _matching(pattern, {j: texts[j] for j in candidates}):
                break
        else:
            raise InputError(
                f"--columns {pattern!r} fits none of the samples of {source} "
                f"({listing((names[j] for j in candidates), 12)}). Give a pattern such as 'wt_*'."
            )
        found.update(hits)
    return sorted(found) if patterns else candidates


def _matching(pattern: str, names: dict[int, str]) -> list[int]:
    def fitting(wildcard: str) -> list[int]:
        return [j for j, n in names.items() if n == wildcard or fnmatch.fnmatchcase(n, wildcard)]

    if hits := fitting(pattern):
        return hits
    if "," in pattern and all(parts := [fitting(part.strip()) for part in pattern.split(",")]):
        return [j for part in parts for j in part]
    # As a regular expression, a wildcard such as "t*" that fitted nothing would fit everything.
    if re.fullmatch(r"[\w -]*\*", pattern):
        return []
    try:
        return [j for j, name in names.items() if re.search(pattern, name)]
    except (re.error, OverflowError):
        return []


def _gene_column(table: Table, wanted: str | None) -> tuple[int | None, int | None]:
    """The column of IDs, if any, and a column before it that only numbers the rows."""
    names = table.names
    used = [j for j in range(min(len(names), 50)) if names[j] or not _is_empty(table, j)] or [0]
    first, second = used[0], used[1] if len(used) > 1 else None
    counter = first if _numbers_rows(table, first) else None
    if wanted is not None:
        gene = find_column(names, wanted, "--gene-column", table.name)
        return gene, counter if counter != gene else None
    if second is not None and names[second] not in ANNOTATION:
        holds_ids = names[second] in GENE or not (
            table.is_numeric(second) or _is_empty(table, second)
        )
        # A CDT file opens with the tree's own numbering of the genes.
        is_cdt = key(names[first]) == "gid" and (holds_ids or second in table.annotation)
        if is_cdt or (holds_ids and counter is not None):
            return second, counter
    if names[first] in GENE or not names[first]:
        return first, None
    if names[first] in ANNOTATION or _is_sample(table, first):
        named = [j for j in used if names[j] in GENE]
        if named or table.is_numeric(first):
            return (named[0] if named else None), None
    return first, None


def _numbers_rows(table: Table, j: int) -> bool:
    """Whether this is the unnamed index that R and pandas write."""
    unnamed = key(table.names[j]) in ("", "x", "unnamed0", "index", "no", "nr", "row")
    cells = list(table.text(j, 1_000)) if unnamed else []
    return unnamed and any(cells == [str(i + k) for i in range(len(cells))] for k in (0, 1))


def _is_sample(table: Table, j: int) -> bool:
    """Whether the first column holds measurements, as when the IDs were left out."""
    if not table.is_numeric(j):
        return False
    cells = [cell for cell in table.text(j, 200) if is_number(cell)]
    if any(not cell.isdecimal() for cell in cells) and (
        not table.named or any(re.search(r"[.,]\d|^-", cell) for cell in cells)
    ):
        return True
    shapes = [_shape(name) for name in table.names]
    return table.named and (shapes.count(shapes[j]) > 1 or bool(parse_time(table.names[j])))


def _shape(name: str) -> str:
    return re.sub(r"\d+([.,]\d+)?", "0", name)


def _is_empty(table: Table, j: int) -> bool:
    column = table.columns[j]
    return all(map(is_missing, column)) if column.dtype == object else not table.is_numeric(j)


def _sample_columns(table: Table, free: list[int]) -> tuple[list[int], set[int]]:
    """The columns that are samples, and the columns that are empty."""
    names = table.names
    empty = {j for j in free if _is_empty(table, j)}
    plain = [j for j in free if names[j] not in GENE and names[j] not in ANNOTATION]
    # Without a chromosome beside them, "start" and "end" may be the first and last samples.
    if not any(re.match("chr|seq|strand|contig", key(name)) for name in names):
        plain = sorted({*plain, *(j for j in free if key(names[j]) in ("start", "end", "stop"))})
    if table.annotation:
        plain = [j for j in free if j not in table.annotation]
    numeric = {j for j in plain if j not in empty and table.is_numeric(j)}
    # A column named like the samples is one, so words in it are errors and not annotation.
    shapes = {_shape(names[j]) for j in numeric if names[j] and table.named}
    samples = [
        j
        for j in plain
        if j in numeric or _shape(names[j]) in shapes or (j in empty and names[j] and table.named)
    ]
    if unnamed := [j for j in samples if not names[j]]:
        line = table.lines[np.flatnonzero(table.text(unnamed[0]) != "")[0]]
        raise InputError(
            f"{table.name}, {table.place} {line}: column {unnamed[0] + 1} has numbers but no name "
            "in the header. Name it or delete it, and check that no row has slipped sideways."
        )
    while len(samples) > 2 and _holds_classes(table, samples[0], samples):
        samples = samples[1:]
    if len(samples) > 2 and _holds_classes(table, samples[-1], samples):
        samples = samples[:-1]
    return samples, empty


def _holds_classes(table: Table, j: int, samples: list[int]) -> bool:
    """Whether a column at the edge has a few whole numbers, unlike the samples, and an odd name."""
    shapes = Counter(_shape(table.names[k]) for k in samples)
    if shapes[_shape(table.names[j])] > 1 or re.search(r"\d", table.names[j]):
        return False
    cells = {cell for cell in table.text(j, 2_000) if not is_missing(cell)}
    measured = set(table.text(samples[len(samples) // 2], 2_000))
    few = 1 < len(cells) <= min(50, len(measured) / 3)
    if not (few and all(cell.lstrip("-").isdecimal() for cell in cells)):
        return False
    return design_from_names([table.names[k] for k in samples if k != j]).doubt is None


def without_summaries(table: Table, gene: int) -> Table:
    """Drop a counter's tallies, and the totals or unnamed rows at a spreadsheet's foot."""
    ids = table.text(gene)
    drop = np.zeros(len(ids), dtype=bool)
    for i in {*range(min(5, len(ids))), *range(max(0, len(ids) - 5), len(ids))}:
        drop[i] = ids[i] in _TALLIES
    end = len(ids)
    while end > 1 and (not ids[end - 1] or key(ids[end - 1]) in _SUMMARIES):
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
