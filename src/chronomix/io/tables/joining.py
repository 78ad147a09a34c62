"""Several tables as one: side by side, or one under another, as two ion modes are."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from chronomix.errors import InputError, warn
from chronomix.io.tables.expression_table import ExpressionTable, joint_checksum
from chronomix.limits import check_memory, check_shape
from chronomix.messages import listing

_ION_MODE = re.compile(r"(?i)[ _.-]?(?<![a-z])(pos(itive)?|neg(ative)?)(?![a-z])")
# Tables that are named so are series of their own, whose IDs ought to match.
_SERIES = re.compile(r"(?i)(?<![a-z])(rep(licate)?|wt|ko|control|ctrl|treated|mutant)(?![a-z])")
# Two runs of one experiment find most of the same rows. Two methods find few.
_MOST_SHARED = 0.4


def join_by_gene(tables: Sequence[ExpressionTable]) -> ExpressionTable:
    """Return the tables' samples side by side, with the rows matched by ID."""
    first = tables[0]
    if len(tables) == 1:
        return first
    source = listing((table.source for table in tables), 6 if len(tables) <= 6 else 2)
    genes, rows = _match_rows(tables)
    samples = [name for table in tables for name in table.samples]
    check_shape(len(genes), len(samples), source)
    check_memory(16 * len(genes) * len(samples), f"Joining {source}")
    annotations: dict[str, np.ndarray] = {}
    excluded = np.full(len(genes), "", dtype=object)
    for at, table in zip(rows, tables, strict=True):
        for name, fields in table.annotations.items():
            known = annotations.setdefault(name, np.full(len(genes), "", dtype=object))
            known[at] = np.where(known[at] == "", fields.to_numpy(), known[at])
        if table.excluded is not None:
            excluded[at] = np.where(excluded[at] == "", table.excluded, excluded[at])
    facts = pd.concat([table.sample_facts for table in tables])
    notes = [note for table in tables for note in table.notes]

    def common(field: str) -> Any:
        entries = {getattr(table, field) for table in tables}
        return entries.pop() if len(entries) == 1 else None

    def side_by_side(field: str) -> Any:
        if any(getattr(table, field) is None for table in tables):
            return None
        blocks = [np.full((len(genes), len(table.samples)), np.nan) for table in tables]
        for block, at, table in zip(blocks, rows, tables, strict=True):
            block[at] = getattr(table, field)
        return np.hstack(blocks)

    return ExpressionTable(
        source,
        side_by_side("values"),
        genes,
        samples,
        pd.DataFrame(annotations, index=range(len(genes)), dtype=object),
        facts.astype(object).where(facts.notna(), "").reset_index(drop=True),
        (*dict.fromkeys(notes), f"Joined {len(tables)} tables by ID."),
        [name for table in tables for name in table.left_out],
        all(table.has_names for table in tables),
        checksum=joint_checksum(table.checksum for table in tables),
        aliases=[name for table in tables for name in table.aliases or table.samples],
        files=[name for table in tables for name in table.files],
        named_by_tool=any(table.named_by_tool for table in tables),
        layer=common("layer"),
        are_changes=bool(common("are_changes")),
        value_kind=common("value_kind"),
        row_kind=common("row_kind"),
        excluded=excluded if any(excluded) else None,
        lengths=side_by_side("lengths"),
    )


def _match_rows(tables: Sequence[ExpressionTable]) -> tuple[np.ndarray, list[np.ndarray]]:
    """Return the genes of all tables, and for each table where its rows lie among them."""
    first = tables[0]
    if all(np.array_equal(table.genes, first.genes) for table in tables):
        return first.genes, [np.arange(len(first.genes))] * len(tables)
    for table in tables:
        if not pd.Index(table.genes).isin(first.genes).any():
            raise InputError(
                f"{first.source} ({listing(first.genes, 3)}) and {table.source} "
                f"({listing(table.genes, 3)}) share no gene ID. Use one kind of ID in all files "
                "or, if one is the sample sheet, give it with --samples."
            )
    ids = np.concatenate([table.genes for table in tables])
    repeated = ids[np.concatenate([pd.Index(table.genes).duplicated() for table in tables])]
    unmatched = pd.Index(ids).isin(repeated)
    if unmatched.any():
        warn(
            f"The files' rows differ, and some IDs repeat ({listing(dict.fromkeys(repeated))}). "
            f"Those {unmatched.sum():,} rows can't be matched, so each has only the values of its "
            "own file. To match them, make the IDs distinct."
        )
    row_of = pd.factorize(np.where(unmatched, -1 - np.arange(len(ids)), pd.factorize(ids)[0]))[0]
    ends = np.cumsum([len(table.genes) for table in tables])[:-1]
    n_matched = len(set(row_of[~unmatched]))
    for table, own in zip(tables, np.split(~unmatched, ends), strict=True):
        if absent := n_matched - own.sum():
            warn(
                f"{table.source} lacks {absent:,} gene(s) of the others. Their values are missing."
            )
    return ids[np.unique(row_of, return_index=True)[1]], np.split(row_of, ends)


def are_stackable(tables: Sequence[ExpressionTable]) -> bool:
    """Whether the tables name the same samples, and are ion modes or share few rows."""
    if len(tables) < 2 or not all(table.files for table in tables):
        return False
    if any(_SERIES.search(table.files[0]) for table in tables):
        return False
    modes = [_ION_MODE.search(table.files[0]) for table in tables]
    # Both ion modes find many of the same compounds, each with a peak of its own.
    are_modes = len({mode and mode[1][:3].lower() for mode in modes} - {None}) == len(tables)
    for one, other in combinations(tables, 2):
        ours, theirs = set(_names(one)), set(_names(other))
        are_distinct = len(ours) == len(one.samples) and len(theirs) == len(other.samples)
        if not are_distinct or len(ours & theirs) < 0.8 * max(len(ours), len(theirs)):
            return False
        ids = [set(table.genes) for table in (one, other)]
        if not are_modes and len(ids[0] & ids[1]) > _MOST_SHARED * min(map(len, ids)):
            return False
    return True


def stacked(tables: Sequence[ExpressionTable]) -> ExpressionTable:
    """Return the rows of one table after another, with the samples that all of them have."""
    first, names = tables[0], [_names(table) for table in tables]
    shared = [name for name in names[0] if all(name in own for own in names)]
    if absent := [name for own in names for name in own if name not in shared]:
        warn(f"Left out {listing(dict.fromkeys(absent))}, which not all of the tables have.")
    places = [[own.index(name) for name in shared] for own in names]
    source = listing(table.source for table in tables)
    check_shape(sum(len(table.genes) for table in tables), len(shared), source)
    annotations = pd.concat([own.annotations.assign(table=own.files[0]) for own in tables])
    excluded = [
        own.excluded if own.excluded is not None else [""] * len(own.genes) for own in tables
    ]
    reasons = np.concatenate(excluded).astype(object)
    note = f"Stacked {source}: they have the same samples, and different rows."
    return replace(
        first.take(places[0]),
        source=source,
        values=np.vstack([table.values[:, at] for table, at in zip(tables, places, strict=True)]),
        genes=np.concatenate([table.genes for table in tables]),
        samples=shared,
        aliases=[first.samples[j] for j in places[0]] if shared != first.samples else (),
        files=(),
        lengths=None,
        annotations=annotations.fillna("").reset_index(drop=True),
        notes=(*dict.fromkeys(note for table in tables for note in table.notes), note),
        checksum=joint_checksum(table.checksum for table in tables),
        value_kind=first.value_kind if len({own.value_kind for own in tables}) == 1 else None,
        excluded=reasons if any(reasons) else None,
    )


def _names(table: ExpressionTable) -> list[str]:
    """Return the samples' names without the ion mode, if all of them have the same."""
    modes = {mode and mode[1].lower() for mode in map(_ION_MODE.search, table.samples)}
    if len(modes) > 1:
        return table.samples
    return [_ION_MODE.sub("", name).lstrip(" _.-") for name in table.samples]
