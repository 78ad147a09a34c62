"""Applying --columns, --ignore, --gene-column and --labels."""

import fnmatch
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from chronomix.errors import InputError
from chronomix.io.options import ReadOptions
from chronomix.io.tables.expression_table import ExpressionTable
from chronomix.io.text.column_names import find_column
from chronomix.limits import check_shape
from chronomix.messages import listing


class NothingToIgnore(InputError):
    """An entry of --ignore is no column of a file. It may yet be a sample's final name."""

    def __init__(self, message: str, entry: str = "") -> None:
        super().__init__(message)
        self.entry = entry


def select_samples(expression: ExpressionTable, options: ReadOptions) -> ExpressionTable:
    """Return the samples that --columns and --ignore leave, where they weren't a file's columns."""
    names, source = expression.samples, expression.source
    aliases = list(expression.aliases) or names
    chosen = chosen_by_any_name(range(len(names)), names, aliases, options, source)[0]
    check_shape(len(expression.genes), len(chosen), source)
    return expression.take(chosen)


def chosen_by_any_name(
    samples: Iterable[int], names: list[str], aliases: list[str], options: ReadOptions, source: str
) -> tuple[list[int], set[int]]:
    """Return the `samples` that --columns and --ignore leave, and all the ignored columns."""
    ignored = {j % len(names) for j in ignored_columns(names + aliases, options.ignore, source)}
    if not (candidates := [j for j in samples if j not in ignored]):
        raise InputError(f"--ignore leaves no sample of {source}. Name fewer.")
    return chosen_columns(candidates, names, aliases, options.columns, source), ignored


def spell_label_columns(expression: ExpressionTable, labels: Sequence[str]) -> ExpressionTable:
    """Return the table with the --labels columns spelled as the user did. They must exist."""
    names = list(expression.annotations)
    spelling = {names[find_column(names, n, "--labels", expression.source)]: n for n in labels}
    return replace(expression, annotations=expression.annotations.rename(columns=spelling))


def ignored_columns(names: list[str], ignore: Sequence[str], source: str) -> set[int]:
    """Return the columns that --ignore names, outright, by a wildcard, or in a list with commas."""
    found: set[int] = set()
    for entry in ignore:
        for wanted in [entry] if entry in names else entry.split(","):
            hits = [j for j, n in enumerate(names) if n == wanted or fnmatch.fnmatchcase(n, wanted)]
            try:
                found.update(hits or [find_column(names, wanted, "--ignore", source)])
            except InputError as error:
                raise NothingToIgnore(str(error), entry) from None
    return found


def chosen_columns(
    candidates: list[int], names: list[str], titles: list[str], patterns: Sequence[str], source: str
) -> list[int]:
    """Return the candidates whose name or title fits one of the patterns of --columns."""
    found: set[int] = set()
    for pattern in patterns:
        for texts in (names, titles):
            if hits := matching(pattern, {j: texts[j] for j in candidates}):
                break
        else:
            start = re.split(r"[\W_]", names[candidates[0]])[0] if candidates else ""
            raise InputError(
                f"The pattern {pattern!r} of --columns fits none of the samples of {source} "
                f"({listing((names[j] for j in candidates), 12)}). Give a pattern such as "
                f"'{start}*'."
            )
        found.update(hits)
    return sorted(found) if patterns else candidates


def matching(pattern: str, names: dict[int, str]) -> list[int]:
    """Return the keys of the names that fit, as a wildcard, a list or a regular expression."""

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


def apply_choices(table: ExpressionTable, options: ReadOptions) -> ExpressionTable:
    """Return the table with the IDs, samples and labels that the user chose. It must be finite."""
    if options.gene_column is not None:
        names = list(table.annotations)
        place = f"the annotation of {table.source}"
        name = names[find_column(names, options.gene_column, "--gene-column", place)]
        genes, others = table.annotations[name].to_numpy(), table.annotations.drop(columns=name)
        table = replace(table, genes=genes, annotations=others)
    table = spell_label_columns(select_samples(table, options), options.labels)
    if np.isinf(table.values).any():
        i, j = np.argwhere(np.isinf(table.values))[0]
        raise InputError(
            f"In {table.source}, {table.genes[i]} is infinite in the sample {table.samples[j]}. "
            "Put NaN there or, if it is the log of 0, give unlogged values."
        )
    return table
