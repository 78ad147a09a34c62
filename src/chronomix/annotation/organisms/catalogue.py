"""The organisms that go by their common names, and telling them from a table's IDs."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple


class Organism(NamedTuple):
    """taxa: NCBI's numbers for it, of which the first is STRING's.

    gene_info: its folder at NCBI. gaf: its file at the Gene Ontology. With neither, STRING serves.
    signs: a pattern of IDs and symbols that no other organism has.
    """

    name: str
    latin: str
    taxa: tuple[int, ...]
    gene_info: str = ""
    gaf: str = ""
    signs: str = ""


COMMON = (
    Organism("human", "Homo sapiens", (9606,), "Mammalia", "HUMAN-uniprot",
             r"ENSG\d{11}.*|C\d\d?orf\d+|HLA-[A-Z]+\d?|.*_HUMAN"),
    Organism("mouse", "Mus musculus", (10090,), "Mammalia", "MOUSE-mod",
             r"ENSMUSG\d{11}.*|\w{7}[A-Z]\d\dRik|H2-[A-Z]\w+|.*_MOUSE"),
    Organism("rat", "Rattus norvegicus", (10116,), "Mammalia", "RAT-mod",
             r"ENSRNOG\d{11}.*|RT1-\w+|RGD\d{7}|.*_RAT"),
    Organism("zebrafish", "Danio rerio", (7955,), "Non-mammalian_vertebrates", "DANRE-mod",
             r"ENSDARG\d{11}.*|(zgc|si):.+"),
    Organism("fly", "Drosophila melanogaster", (7227,), "Invertebrates", "DROME-mod",
             r"FBgn\d{7}|CG\d{4,5}"),
    Organism("worm", "Caenorhabditis elegans", (6239,), "Invertebrates", "CAEEL-mod",
             r"WBGene\d{8}|(unc|daf|dpy)-\d+"),
    Organism("arabidopsis", "Arabidopsis thaliana", (3702,), "Plants", "ARATH-mod",
             r"A[Tt][1-5CM][Gg]\d{5}(\.\d+)?"),
    Organism("yeast", "Saccharomyces cerevisiae", (4932, 559292), "Fungi", "YEAST-mod",
             r"Y[A-P][LR]\d{3}[WC](-[A-Z])?"),
    Organism("pombe", "Schizosaccharomyces pombe", (284812, 4896), gaf="SCHPO-mod",
             signs=r"SP[ABC][CP]\w+\.\d\dc?"),
    Organism("ecoli", "Escherichia coli", (511145, 83333, 562), signs=r"b[0-4]\d{3}"),
)  # fmt: skip
_OTHER_NAMES = {
    "fruitfly": "fly",
    "drosophila": "fly",
    "buddingyeast": "yeast",
    "bakersyeast": "yeast",
    "fissionyeast": "pombe",
    "escherichiacolik12": "ecoli",
}
# Fewer IDs than this may look like an organism's by chance.
_FEWEST_SIGNS = 3


def key_of(name: object) -> str:
    return re.sub(r"[\W_]+", "", str(name).lower())


def common_organism(name: str | int) -> Organism | None:
    """Return the organism with this common name, Latin name ("M. musculus" too) or taxon."""
    key = _OTHER_NAMES.get(key_of(name), key_of(name))
    for each in COMMON:
        short = each.latin[0] + each.latin.split()[1]
        if key in map(key_of, (each.name, each.latin, short, *each.taxa)):
            return each
    return None


def evident_organism(*columns: Iterable[str]) -> Organism | None:
    """Return the organism whose own IDs or symbols these columns have, if there is just one."""
    pattern = re.compile("|".join(f"(?P<{each.name}>{each.signs})" for each in COMMON))
    found = (pattern.fullmatch(name) for column in columns for name in set(column))
    (name, most), *others = Counter(m.lastgroup for m in found if m).most_common() or [("", 0)]
    is_clear = most >= max(_FEWEST_SIGNS, 10 * sum(count for _, count in others))
    return common_organism(str(name)) if is_clear else None
