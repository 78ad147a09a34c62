"""An organism's genes under all their names, joined from its sources."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from chronomix.annotation.gene_matching import VERSION
from chronomix.annotation.organisms.cache import Tables
from chronomix.annotation.organisms.sources import ID, SYMBOL, SYNONYM

# An accession that opens a longer name, as in the isoform P62834-2 and the site P62834_S10.
_LEADING = re.compile(r"([A-Z]+\d[A-Z\d]{4,})(\.\d+)?[-_: ].*")
_AMBIGUOUS = -2


@dataclass(frozen=True, eq=False)
class GeneNames:
    """symbols: (n_genes,). by_kind: from each name to its gene's number, the most trusted first."""

    symbols: np.ndarray
    by_kind: dict[str, dict[str, int]]
    by_key: dict[str, int]

    def find(self, names: Iterable[str], synonyms: bool = True) -> np.ndarray:
        """Return each name's gene, or −1. Case matters: it tells a mouse's Actb from our ACTB."""
        known = [own for kind, own in self.by_kind.items() if synonyms or kind != SYNONYM]

        def gene(name: str) -> int:
            hits = (own[form] for form in _forms(name.strip()) for own in known if form in own)
            return max(next(hits, -1), -1)

        return np.array([gene(str(name)) for name in names], dtype=np.intp)


def _forms(name: str) -> Iterator[str]:
    """Yield the name, and then each member of a protein group, with less and less attached."""
    yield name
    for part in map(str.strip, re.split(r"[;|,]", name)):
        yield part
        yield VERSION.sub("", part)
        if leading := _LEADING.fullmatch(part):
            yield leading[1]
        if re.fullmatch(r"At\dg\d{5}", part):
            yield part.upper()


def joined_names(tables: dict[str, Tables]) -> GeneNames:
    """A later source's gene is an earlier one's if they share its ID, or else its symbol."""
    symbols: list[str] = []
    by_kind: dict[str, dict[str, int]] = {ID: {}, SYMBOL: {}, SYNONYM: {}}
    by_key: dict[str, int] = {}
    for own in tables.values():
        for key, symbol in _rows(own.get("genes"), "key", "symbol"):
            gene = by_kind[ID].get(key, by_kind[SYMBOL].get(symbol, -1))
            if gene < 0:
                gene = len(symbols)
                symbols.append(symbol)
            by_key[key] = gene
        earlier = set(by_kind[SYMBOL])
        for name, key, kind in _rows(own.get("names"), "name", "key", "kind"):
            known, gene = by_kind[kind], by_key.get(key, -1)
            if gene >= 0 and known.setdefault(name, gene) != gene and name not in earlier:
                known[name] = _AMBIGUOUS
    return GeneNames(np.array(symbols, dtype=object), by_kind, by_key)


def _rows(table: pd.DataFrame | None, *columns: str) -> Iterable[tuple]:
    return () if table is None else zip(*(table[name].tolist() for name in columns), strict=True)
