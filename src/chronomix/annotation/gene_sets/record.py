"""The record that every format of gene sets returns, and what sort of thing each term is."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pandas as pd

Fields = tuple[str, ...]
Pairs = list[tuple[str, str]]

GO_ID = re.compile(r"GO:\d{7}")
GO_ASPECTS = ("P", "F", "C")
# Annotation to one of the three roots of GO means that nothing is known.
GO_ROOTS = ("GO:0008150", "GO:0003674", "GO:0005575")
PROCESS, PATHWAY, COMPLEX = "process", "pathway", "complex"
ACTIVITY, PLACE, BINDING = "activity", "place", "binding"
# The wider term that makes a term of each kind. The first that fits counts.
_BRANCHES = {
    "GO:0008150": PROCESS,
    "GO:0005488": BINDING,
    "GO:0003674": ACTIVITY,
    "GO:0032991": COMPLEX,
    "GO:0005575": PLACE,
}
# As much as a file's aspect tells without the ontology. A function is an activity or a binding.
FUNCTION = "function"
KIND_OF_ASPECT = {"P": PROCESS, "F": FUNCTION, "C": PLACE}


@dataclass(frozen=True, eq=False)
class GeneSets:
    """Terms and their genes.

    members: columns `term` and `gene`, each pair once; for regulons, also `weight`.
    aliases: (name, gene) pairs, in lists from the most trusted kind of name to the least.
    names: the descriptions of the terms that have one.
    swapped: the file with another column as its genes. The IDs looked up decide which is right.
    pathways: among all of an organism's terms, those that are processes. None for the user's sets.
    kinds: what sort of thing each term is, where the source or an ontology says.
    """

    source: str
    members: pd.DataFrame
    aliases: tuple[Pairs, ...]
    names: Mapping[str, str] = field(default_factory=dict)
    propagation: str = "Terms were taken as listed, and not propagated to their parents."
    swapped: GeneSets | None = None
    pathways: frozenset[str] | None = None
    kinds: Mapping[str, TermKind] = field(default_factory=dict)


def collect_gene_sets(source: str, pairs: Pairs, **known: Any) -> GeneSets:
    """Return the sets of these (term, gene) pairs, less those that repeat or have a blank.

    known: any other fields of the record.
    """
    distinct = [pair for pair in dict.fromkeys(pairs) if all(pair)]
    genes = dict.fromkeys(gene for _, gene in distinct)
    known.setdefault("aliases", ([(gene, gene) for gene in genes],))
    return GeneSets(source, pd.DataFrame(distinct, columns=["term", "gene"]), **known)


def most_rows(rows: list[Fields], test: Callable[[Fields], object]) -> bool:
    """Whether most of the first rows pass, so that a header or a title does not decide."""
    return 2 * sum(1 for row in rows[:1000] if test(row)) > len(rows[:1000])


class TermKind(NamedTuple):
    """narrower: how many terms are kinds or parts of it, or None if that is not known."""

    kind: str
    narrower: int | None = None


def kind_under(ancestors: Collection[str]) -> str:
    """Return the kind of a term that has these wider terms. Outside GO, it counts as a process."""
    return next((kind for branch, kind in _BRANCHES.items() if branch in ancestors), PROCESS)
