"""Wide tables with a row for each gene: which column holds the IDs, and which are the samples."""

import re
import shlex
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from itertools import chain

import numpy as np
import pandas as pd

from chronomix.data.rows import tells_rows_apart
from chronomix.errors import InputError, note
from chronomix.io.design.names.splitting import split_names
from chronomix.io.options import ReadOptions
from chronomix.io.tables.expression_table import TITLE, ExpressionTable
from chronomix.io.tables.rows import check_first_rows, drop_summary_rows
from chronomix.io.tables.selection import chosen_columns, ignored_columns
from chronomix.io.tables.table import Table
from chronomix.io.text.column_names import (
    ANNOTATION,
    GENE,
    VALUE,
    NameFamily,
    find_column,
    name_key,
    row_kind_in,
)
from chronomix.io.text.numbers import evident_mark, is_missing, is_number, to_floats
from chronomix.io.text.times import parse_time
from chronomix.limits import check_shape
from chronomix.messages import listing

_WORDED = NameFamily(r"description|annotation|product|function|(gene)?biotype")
_MOST_ODD_NAMES = 30
_FEWEST_ROWS = 30


def from_genes_as_rows(table: Table, options: ReadOptions) -> ExpressionTable:
    """Return the table's samples as values, and its other columns as annotations."""
    table = _without_extra_name(table)
    names = table.names
    gene, counter = find_gene_column(table, options.gene_column)
    if gene is not None:
        table = drop_summary_rows(table, gene)
    numbering = np.arange(1, len(table.lines) + 1)
    genes = numbering.astype(str).astype(object) if gene is None else table.text(gene)
    if options.gene_column is None and gene is not None and _opens_region(names[gene : gene + 3]):
        places = zip(genes, table.text(gene + 1), table.text(gene + 2), strict=True)
        genes = np.array([f"{c}:{start}-{end}" for c, start, end in places], dtype=object)
    ignored = ignored_columns(names, options.ignore, table.name)
    labels = _label_columns(table, options)
    taken = {gene, counter, *ignored, *labels}
    free = [j for j in range(len(names)) if j not in taken]
    candidates, empty = _find_sample_columns(table, free, options)
    if gene is not None and options.gene_column is None:
        _refuse_shifted_header(table, gene, candidates, empty)
    titles = table.sample_facts.get(TITLE, names)
    samples = chosen_columns(candidates, names, titles, options.columns, table.name)
    if not set(samples) - empty:
        raise InputError(
            f"{table.name} has no columns of numbers beside its IDs: under {listing(names)} it has "
            f"{listing(table.text(j, 1)[0] for j in range(min(len(names), 6)))}. It needs a "
            "header, then a row per gene with one plain number per sample."
        )
    described = sorted({j for j in free if j not in empty}.difference(candidates).union(labels))
    expression = from_columns(table, options, genes, samples, described)
    notes = list(table.notes)
    if gene is None:
        notes.append("There is no column of gene IDs, so the rows were numbered from 1.")
    elif others := [names[j] for j in described if names[j] in GENE and j > gene]:
        notes.append(
            f"The gene IDs are in {names[gene] or 'the first column'}. To use {others[0]} "
            "instead, give --gene-column."
        )
    if gene == 0 and not table.annotation_columns:
        check_first_rows(genes, expression.values, options.first_gene, table.name)
    return replace(
        expression,
        notes=tuple(notes),
        left_out=[names[j] for j in {*candidates, *ignored}.difference(samples)],
        has_names=table.has_names,
        row_kind=(None if gene is None else row_kind_in(names[gene])) or _kind_by_columns(names),
    )


def from_columns(
    table: Table, options: ReadOptions, genes: np.ndarray, samples: list[int], others: Iterable[int]
) -> ExpressionTable:
    """Return the columns `samples` as values, and `others` and those of --labels as annotations."""
    check_shape(len(genes), len(samples), table.name, may_be_turned=True)
    labels = _label_columns(table, options)
    relabelled = replace(table, names=[labels.get(j, name) for j, name in enumerate(table.names)])
    facts = {fact: [fields[j] for j in samples] for fact, fields in table.sample_facts.items()}
    return ExpressionTable(
        table.name,
        table.numbers(samples, genes),
        genes,
        [table.names[j] for j in samples],
        relabelled.frame(sorted({*others, *labels})),
        pd.DataFrame(facts, index=range(len(samples)), dtype=object),
    )


def _label_columns(table: Table, options: ReadOptions) -> dict[int, str]:
    return {find_column(table.names, name, "--labels", table.name): name for name in options.labels}


def _opens_region(names: list[str]) -> bool:
    """Whether the columns are a chromosome, a start and an end, which name a peak together."""
    keys = " ".join(map(name_key, names))
    return bool(re.fullmatch(r"(chr|chrom|chromosome|seqnames?) \w*start \w*(end|stop)", keys))


def _kind_by_columns(names: list[str]) -> str | None:
    """Rows that have an adduct, a formula or a ratio of mass to charge are small molecules."""
    keys = " ".join(map(name_key, names[:50]))
    is_peptide = re.search("peptide|protein|sequence", keys)
    is_small = re.search(r"\b(adduct\w*|formula|(row|average)?mz(med)?|hmdb\w*|inchi\w*)\b", keys)
    return "metabolite" if is_small and not is_peptide else None


def find_gene_column(table: Table, wanted: str | None) -> tuple[int | None, int | None]:
    """Return the column of IDs, and a column before it that only numbers the rows, or None."""
    names = table.names
    used = [j for j in range(min(len(names), 50)) if names[j] or not table.is_empty(j)] or [0]
    first, second = used[0], used[1] if len(used) > 1 else None
    counter = first if _numbers_rows(table, first) else None
    if wanted is not None:
        gene = find_column(names, wanted, "--gene-column", table.name)
        return gene, counter if counter != gene else None
    if second is not None and names[second] not in ANNOTATION:
        holds_ids = names[second] in GENE or table.has_words(second)
        # TreeView's GID numbers the genes for its trees.
        numbering = name_key(names[first]) == "gid"
        declared = second in table.annotation_columns
        if (numbering and (holds_ids or declared)) or (holds_ids and counter is not None):
            return second, counter
    # A column such as that of the adducts, "[M-H]-", doesn't tell the rows apart.
    if not table.is_numeric(first) and not tells_rows_apart(table.text(first, 2_000)):
        for j in used[1:]:
            is_label = names[j] in GENE or table.has_words(j)
            if is_label and tells_rows_apart(table.text(j, 2_000)):
                return j, None
    if names[first] in GENE or not names[first]:
        return first, None
    if names[first] in ANNOTATION or _is_sample(table, first):
        named = [j for j in used if names[j] in GENE]
        if named or table.is_numeric(first):
            return (named[0] if named else None), None
    return first, None


def _find_sample_columns(
    table: Table, free: list[int], options: ReadOptions
) -> tuple[list[int], set[int]]:
    """Return those of the `free` columns that are samples, and those that are empty."""
    names = table.names
    empty = {j for j in free if table.is_empty(j)}
    plain = [j for j in free if names[j] not in GENE and names[j] not in ANNOTATION]
    # Without a chromosome beside them, "start" and "end" may be the first and last samples.
    if not any(re.match("chr|seq|strand|contig", name_key(name)) for name in names):
        plain = sorted(
            {*plain, *(j for j in free if name_key(names[j]) in ("start", "end", "stop"))}
        )
    if table.annotation_columns:
        plain = [j for j in free if j not in table.annotation_columns]
    numeric = {j for j in plain if j not in empty and table.is_numeric(j)}
    # A column named like the samples is one, so words in it are errors and not annotation.
    shapes = {_name_pattern(names[j]) for j in numeric if names[j] and table.has_names}
    samples = [
        j
        for j in plain
        if j in numeric
        or _name_pattern(names[j]) in shapes
        or (j in empty and names[j] and table.has_names)
    ]
    if unnamed := [j for j in samples if not names[j]]:
        line = table.lines[np.flatnonzero(table.text(unnamed[0]) != "")[0]]
        raise InputError(
            f"{table.name}, {table.place} {line}: column {unnamed[0] + 1} has numbers but no name "
            "in the header. If the header is shifted by a cell, move it. Otherwise name the column "
            "or delete it, and check that no row has slipped sideways."
        )
    while len(samples) > 2 and _holds_classes(table, samples[0], samples):
        samples = samples[1:]
    if len(samples) > 2 and _holds_classes(table, samples[-1], samples):
        samples = samples[:-1]
    samples = _without_numeric_annotations(table, samples)
    listed = [j for j in free if names[j] and names[j] in options.listed and table.is_numeric(j)]
    return sorted({*samples, *listed}), empty


def _without_numeric_annotations(table: Table, samples: list[int]) -> list[int]:
    """Return the samples less columns of masses or coordinates, whatever those are called.

    Such a column has a name like no other. It stands among the columns of words, or doesn't rise
    and fall with the samples.
    """
    names = table.names
    shapes = Counter(_name_pattern(names[j]) for j in samples)
    usual = [j for j in samples if shapes[_name_pattern(names[j])] > 1]
    # A failed sample is still named after its time.
    odd = [j for j in samples if j not in usual and not parse_time(names[j])]
    if not odd or len(usual) < 4 or len(odd) > _MOST_ODD_NAMES or len(table.lines) < _FEWEST_ROWS:
        return samples
    if split_names([names[j] for j in samples]).times is not None:
        return samples
    worded = [j for j in range(usual[0]) if table.has_words(j)]
    annotations = [j for j in odd if j < max(worded, default=0)]
    # The last time may be unlike the first, so the column is compared with several.
    peers = [*usual[:: 1 + len(usual) // 6], usual[-1]]
    if _correlation(table, usual[0], usual[1]) >= 0.8:
        odd = [j for j in odd if len(names[j]) > 2]
        annotations += [j for j in odd if all(_correlation(table, k, j) < 0.4 for k in peers)]
    return [j for j in samples if j not in annotations]


def _first_numbers(table: Table, one: int, other: int) -> np.ndarray:
    """(2, n_rows): the first rows of two columns, before the table's decimal mark is known."""
    fields = [table.text(j, 2_000) for j in (one, other)]
    mark = table.decimal_mark or evident_mark(chain(*fields)) or "."
    return np.array([to_floats(column, mark) for column in fields])


def _correlation(table: Table, one: int, other: int) -> float:
    pair = pd.DataFrame(_first_numbers(table, one, other).T)
    return float(np.nan_to_num(pair.corr("spearman").iloc[0, 1]))


def _without_extra_name(table: Table) -> Table:
    """Return the table less a name too many in its header, which a row's last separator hides.

    That is a name of IDs or of words above numbers like the samples', with the last column empty.
    """
    names, last = table.names, len(table.names) - 1
    if (
        last < 3
        or len(table.lines) < _FEWEST_ROWS
        or not (table.has_names and names[last] and table.is_empty(last))
    ):
        return table
    first = next((j for j in range(1, last - 1) if table.is_numeric(j)), None)
    if first is None or _name_pattern(names[last]) not in map(_name_pattern, names[first + 1 : -1]):
        return table
    is_extra = names[first] in GENE or names[first] in _WORDED or names[first] in VALUE
    if not is_extra or table.sample_facts or not _are_alike(table, first, first + 1):
        return table
    note(
        f"The header of {table.name} has a name too many: {names[first]!r} stands above a sample's "
        f"numbers, and {names[last]!r} above nothing. The names were moved one column to the left."
    )
    return replace(table, names=names[:first] + names[first + 1 :], columns=table.columns[:-1])


def _refuse_shifted_header(table: Table, gene: int, samples: list[int], empty: set[int]) -> None:
    """Refuse a header whose names stand one column to the left or right of their values."""
    names = table.names
    if not table.has_names or len(samples) < 2:
        return
    first, shapes = samples[0], {_name_pattern(names[j]) for j in samples}
    if names[gene] not in GENE and re.search(r"\d", names[gene]) and first == gene + 1:
        timed = all(parse_time(names[j]) for j in (gene, first))
        if timed or _name_pattern(names[gene]) in shapes:
            raise InputError(
                f"The header of {table.name} seems to be shifted left by a cell: {names[gene]!r}, "
                f"which is named like a sample, stands above the IDs ({table.text(gene, 1)[0]}). "
                "Insert a cell such as 'gene' before it or, if it does name the IDs, give "
                f"`--gene-column {shlex.quote(names[gene])}`."
            )
    # A name with no number, before names that all have one, may be the one too many.
    is_odd = (
        len(samples) > 3 and [bool(re.search(r"\d", names[j])) for j in samples].count(False) == 1
    )
    if is_odd and not re.search(r"\d", names[first]) and samples[-1] == len(names) - 1:
        first += 1
    before = first - 1
    if before <= gene or samples[-1] not in empty or not table.is_numeric(before):
        return
    names_ids = names[before] in GENE and (
        not names[gene] or not _may_be_numeric_ids(table, before)
    )
    if names_ids or _are_alike(table, before, first):
        raise InputError(
            f"The header of {table.name} seems to be shifted right by a cell: {names[before]!r} "
            f"stands above numbers, and {names[samples[-1]]!r} above nothing. Delete the "
            "header's extra cell or, if it is in its place, give "
            f"`--ignore {shlex.quote(names[samples[-1]])}`."
        )


def _are_alike(table: Table, one: int, other: int) -> bool:
    """Whether two columns are much closer row by row than by chance, as two samples are."""
    pair = _first_numbers(table, one, other)
    first, second = np.arcsinh(pair[:, np.isfinite(pair).all(axis=0)])
    by_chance = np.abs(first - np.roll(second, len(second) // 2)).sum()
    return bool(np.abs(first - second).sum() < by_chance / 2)


def _may_be_numeric_ids(table: Table, j: int) -> bool:
    """Whether the numbers are whole and mostly distinct, as Entrez IDs are and counts are not."""
    fields = [field for field in table.text(j, 2_000) if is_number(field)]
    return all(map(str.isdecimal, fields)) and len(set(fields)) > 0.8 * len(fields)


def _numbers_rows(table: Table, j: int) -> bool:
    """Whether this is the unnamed index that R and pandas write."""
    unnamed = name_key(table.names[j]) in ("", "x", "unnamed0", "index", "no", "nr", "row")
    fields = list(table.text(j, 1_000)) if unnamed else []
    return unnamed and any(fields == [str(i + k) for i in range(len(fields))] for k in (0, 1))


def _is_sample(table: Table, j: int) -> bool:
    """Whether the first column holds measurements, as when the IDs were left out."""
    if not table.is_numeric(j):
        return False
    fields = [field for field in table.text(j, 200) if is_number(field)]
    if any(not field.isdecimal() for field in fields) and (
        not table.has_names or any(re.search(r"[.,]\d|^-", field) for field in fields)
    ):
        return True
    shapes = [_name_pattern(name) for name in table.names]
    return table.has_names and (shapes.count(shapes[j]) > 1 or bool(parse_time(table.names[j])))


def _holds_classes(table: Table, j: int, samples: list[int]) -> bool:
    """Whether a column at the edge has a few whole numbers, unlike the samples, and an odd name."""
    shapes = Counter(_name_pattern(table.names[k]) for k in samples)
    if shapes[_name_pattern(table.names[j])] > 1 or re.search(r"\d", table.names[j]):
        return False
    fields = {field for field in table.text(j, 2_000) if not is_missing(field)}
    measured = set(table.text(samples[len(samples) // 2], 2_000))
    few = 1 < len(fields) <= min(50, len(measured) / 3)
    if not (few and all(field.lstrip("-").isdecimal() for field in fields)):
        return False
    return split_names([table.names[k] for k in samples if k != j]).is_plain


def _name_pattern(name: str) -> str:
    """Return the name with every number as 0, so that "wt_15" and "wt_30" are alike."""
    return re.sub(r"\d+([.,]\d+)?", "0", name)
