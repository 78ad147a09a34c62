"""A short name for each group that one term describes well. No name is better than a weak one."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

# A term names a group if it is this significant, has this many and this share of the group's genes,
# and has that many times more of them than chance would give.
MOST_Q, FEWEST_GENES, LEAST_SHARE, LEAST_FOLD = 1e-3, 3, 0.08, 2.5
# No term of more genes is a name, nor a vaguely worded one of more than the second number.
MOST_TERM_SIZE, BROAD, LONGEST = 500, 100, 60
_PREFIX = re.compile(r"(GO[BMC][PFC]|GO|HALLMARK|KEGG|REACTOME|WP)_(?=[A-Z\d])|(BP|MF|CC): ")
_ACCESSION = re.compile(r"[A-Za-z-]+[:_-]?\d{4,}")
# These say what kind of thing a term is, and little of which.
_VAGUE = re.compile(
    r"(?i)regulation of|\b(cellular|organic|organo\w+|compound|substance|macromolecule|molecule"
    r"|organism|organelle|oxoacid|derivative|intracellular|nucleoplasm"
    r"|anatomical|stimulus|binding|acting on|disease|infection|involved in)\b"
)


def group_names(table: pd.DataFrame) -> dict[int, str]:
    """Return the names of the groups that have one. table: as enrichment.tsv, of either kind."""
    kind = table.columns[0]
    clear = table[
        (table["q_value"] < MOST_Q)
        & (table["overlap"] >= np.maximum(FEWEST_GENES, LEAST_SHARE * table[f"{kind}_size"]))
        & (table["fold_enrichment"] >= LEAST_FOLD)
        & (table["term_size"] <= MOST_TERM_SIZE)
    ]
    names = short_names(clear)
    evidence = -np.log10(np.maximum(clear["p_value"], 1e-300))
    merit = evidence * plainness(names, clear["term_size"].to_numpy())
    usable = [
        len(name) <= LONGEST
        and not _ACCESSION.fullmatch(name)
        and not (size > BROAD and _VAGUE.search(name))
        for name, size in zip(names, clear["term_size"], strict=True)
    ]
    best = merit[np.array(usable, dtype=bool)].groupby(clear[kind]).idxmax()
    return {
        int(number): short_name(*clear.loc[row, ["name", "term"]]) for number, row in best.items()
    }


def plainness(names: Iterable[str], sizes: np.ndarray) -> np.ndarray:
    """Return a weight up to 1 for each term: more for a short and specific one."""
    wording = [0.7 ** len(_VAGUE.findall(n)) / (1 + max(len(n) - 25, 0) / 60) for n in names]
    return np.array(wording) * np.minimum(1, (50 / np.maximum(sizes, 1)) ** 0.12)


def short_name(name: str, term: str) -> str:
    """Return a term's name without its collection's prefix. That of an accession gets a capital."""
    short = _PREFIX.sub("", name, count=1) if _PREFIX.match(name) else name
    short = short.replace("_", " ") if short != name else short
    # "rRNA" is spelled as it must be.
    is_plain = name != term and short.partition(" ")[0].islower()
    return short[:1].upper() + short[1:] if is_plain else short


def short_names(table: pd.DataFrame) -> list[str]:
    return list(map(short_name, table["name"], table["term"]))
