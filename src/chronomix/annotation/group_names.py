"""A short name for each group that one term describes well. No name is better than a weak one."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from chronomix.annotation.gene_sets.record import (
    ACTIVITY,
    BINDING,
    COMPLEX,
    FUNCTION,
    KIND_OF_ASPECT,
    PATHWAY,
    PLACE,
    PROCESS,
    TermKind,
)

# A term names a group if it is this significant, has this many and this share of the group's genes,
# and has that many times more of them than chance would give.
MOST_Q, FEWEST_GENES, LEAST_SHARE, LEAST_FOLD = 1e-3, 3, 0.08, 2.5
# No term is a name that has more genes, more narrower terms or more letters than these.
MOST_TERM_SIZE, MOST_NARROWER, LONGEST = 500, 1000, 60
# How much of a term's evidence counts. What genes do says more than where they are. Reactome's
# pathways come after GO's processes, since many are named for a disease or one signal.
WEIGHTS = {PROCESS: 1, PATHWAY: 0.8, COMPLEX: 0.8, ACTIVITY: 0.7}
WEIGHTS |= dict.fromkeys((PLACE, BINDING, FUNCTION), 0.5)
# A group whose name is taken may have another term that has this share of that one's merit.
NEARLY_AS_GOOD = 2 / 3
# A term that has under the first share of a group's genes counts for less. With the second, its
# name speaks for the whole group.
SLIGHT_SHARE, COVERING_SHARE = 1 / 5, 1 / 3
_PREFIX = re.compile(r"(GO[BMC][PFC]|GO|HALLMARK|KEGG|REACTOME|WP)_(?=[A-Z\d])|(BP|MF|CC): ")
_ASPECT_IN_PREFIX = re.compile(r"(?:GO)?[BMC]([PFC])(?:_|: )")
_ACCESSION = re.compile(r"[A-Za-z-]+[:_-]?\d{4,}")
_REPEAT = re.compile(r" \(\d+\)$")


def group_names(table: pd.DataFrame, kinds: Mapping[str, TermKind] | None = None) -> dict[int, str]:
    """Return the names of the groups that have one, each unlike the others.

    table: as enrichment.tsv, of clusters or modules. kinds: as in `GeneSets`.
    A name goes to the group that it fits best. Another takes a term that is nearly as good, or else
    the same name with a number.
    """
    offers = _offers(table, kinds or {})
    best = offers.groupby("group")["merit"].transform("max")
    # The ribosome is in dozens of pathways, so one that comes second tells nothing of it.
    is_fit = offers["merit"] >= best * np.where(offers["kind"] == PATHWAY, 1, NEARLY_AS_GOOD)
    names: dict[int, str] = {}
    uses: Counter[str] = Counter()
    for group, name in offers.loc[is_fit, ["group", "name"]].to_numpy():
        if group not in names and not uses[name.lower()]:
            names[group], uses[name.lower()] = name, 1
    for group, name in offers.drop_duplicates("group")[["group", "name"]].to_numpy():
        if group not in names:
            uses[name.lower()] += 1
            names[group] = f"{name} ({uses[name.lower()]})"
    return {int(group): names[group] for group in sorted(names)}


def _offers(table: pd.DataFrame, kinds: Mapping[str, TermKind]) -> pd.DataFrame:
    """Return each term that could be a name, the best first: its group, name, kind and merit."""
    group = table.columns[0]
    clear = table[
        (table["q_value"] < MOST_Q)
        & (table["overlap"] >= np.maximum(FEWEST_GENES, LEAST_SHARE * table[f"{group}_size"]))
        & (table["fold_enrichment"] >= LEAST_FOLD)
        & (table["term_size"] <= MOST_TERM_SIZE)
    ]
    clear = clear.assign(short=short_names(clear), group_size=clear[f"{group}_size"])
    rows = []
    for row in clear.itertuples(index=False):
        kind, narrower = kinds.get(row.term) or _kind_in_name(row.name)
        # A place or a complex counts in full if it and the group are mostly the same genes.
        is_whole = 2 * row.overlap > max(row.group_size, row.term_size)
        weight = 1 if is_whole and kind in (PLACE, COMPLEX) else WEIGHTS[kind]
        is_clear = kind == PATHWAY or row.q_value**weight < MOST_Q
        is_readable = len(row.short) <= LONGEST and not _ACCESSION.fullmatch(row.short)
        if is_clear and is_readable and (narrower or 0) <= MOST_NARROWER:
            evidence = -np.log10(max(row.p_value, 1e-300))
            coverage = min(1, row.overlap / row.group_size / SLIGHT_SHARE) ** 0.5
            merit = evidence * weight * coverage * _focus(narrower)
            rows.append((row[0], row.short, kind, row.term_size, merit))
    offers = pd.DataFrame(rows, columns=["group", "name", "kind", "size", "merit"])
    offers["merit"] *= plainness(offers["name"], offers["size"].to_numpy(dtype=float))
    return offers.sort_values("merit", ascending=False, kind="stable")


def _kind_in_name(name: str) -> TermKind:
    """MSigDB and others put the aspect before the name, as in GOCC_NUCLEOSOME."""
    prefix = _ASPECT_IN_PREFIX.match(name)
    return TermKind(KIND_OF_ASPECT[prefix[1]] if prefix else PROCESS)


def _focus(narrower: int | None) -> float:
    """Return a weight up to 1, which falls as a term spans more than a hundred narrower ones."""
    return min(1, (100 / max(narrower or 0, 1)) ** 0.2)


def plainness(names: Iterable[str], sizes: np.ndarray) -> np.ndarray:
    """Return a weight up to 1 for each term: more for a short name and for few genes."""
    brevity = [1 / (1 + max(len(name) - 25, 0) / 60) for name in names]
    return np.array(brevity) * np.minimum(1, (50 / np.maximum(sizes, 1)) ** 0.12)


def named_share(table: pd.DataFrame, group: int, name: str) -> float:
    """Return the share of a group's genes that the term behind its name has."""
    term = term_behind(table[table.iloc[:, 0] == group], name)
    return term["overlap"] / term[f"{table.columns[0]}_size"] if term else 0.0


def term_behind(own: pd.DataFrame, name: str) -> dict[str, Any]:
    """Return the row that gave a group its name, among its `own` rows of enrichment.tsv."""
    own = own[np.isin(short_names(own), [name, _REPEAT.sub("", name)])]
    return next(iter(own.nlargest(1, "overlap").to_dict("records")), {})


def short_name(name: str, term: str) -> str:
    """Return a term's name without its collection's prefix. That of an accession gets a capital."""
    short = _PREFIX.sub("", name, count=1) if _PREFIX.match(name) else name
    short = short.replace("_", " ") if short != name else short
    # "rRNA" is spelled as it must be.
    is_plain = name != term and short.partition(" ")[0].islower()
    return short[:1].upper() + short[1:] if is_plain else short


def short_names(table: pd.DataFrame) -> list[str]:
    return list(map(short_name, table["name"], table["term"]))
