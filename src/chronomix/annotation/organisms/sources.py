"""The makers' files: where each is, and how it becomes tables.

The tables are `genes` (key, symbol), `names` (name, key, kind), `members` (key, term, aspect),
`terms` (term, name, kind, narrower), `wider` (term, ancestor) and `regulons` (source, target,
weight).
"""

import csv
import io
import re
from functools import partial

import pandas as pd

from chronomix.annotation.gene_sets.ontology import parse_ontology
from chronomix.annotation.gene_sets.record import GO_ASPECTS, GO_ROOTS, KIND_OF_ASPECT, PATHWAY
from chronomix.annotation.organisms.cache import Source, Tables
from chronomix.annotation.organisms.catalogue import Organism

# The kinds of names, from the most trusted.
ID, SYMBOL, SYNONYM = "id", "symbol", "synonym"
PROCESS = "P"
_UNKNOWN = "-"
_NCBI, _GO = "https://ftp.ncbi.nlm.nih.gov/gene/DATA/GENE_INFO", "https://current.geneontology.org"
_STRING, _STRING_VERSION = "https://stringdb-downloads.org/download", "v12.0"
_REACTOME = "https://reactome.org/download/current/ReactomePathways.gmt.zip"
_COLLECTRI = "https://zenodo.org/records/8192729/files/CollecTRI_regulons.csv"
_OF_GO, _OF_STRING = "the Gene Ontology (CC BY 4.0)", f"STRING {_STRING_VERSION} (CC BY 4.0)"
_OFFICIAL = "Symbol_from_nomenclature_authority"
_GENE_INFO_COLUMNS = ("#tax_id", "GeneID", "Symbol", "LocusTag", "Synonyms", "dbXrefs", _OFFICIAL)
_STRING_ASPECTS = {
    "Biological Process (Gene Ontology)": PROCESS,
    "Molecular Function (Gene Ontology)": "F",
    "Cellular Component (Gene Ontology)": "C",
    "Reactome Pathways": PROCESS,
}
# STRING's other aliases are EC numbers, structures and the names of products, which genes share.
_STRING_IDS = (
    r"(?i)locus|ORFNames|_AC$|GeneID|entrez_id|KEGGID_SHORT|^RefSeq$"
    r"|^Ensembl(_gene|_transcript|_translation)?$"
)
_STRING_NAMES = r"(?i)GN_|KEGG_NAME|RefSeq_(gene|synonym)$|symbol|UniProt_ID$"
# A genome project's prefix before an ID that stands alone too, as in ZEAMMB73_Zm00001d027230.
_PROJECT_PREFIX = r"^[A-Z][A-Z\d]+_(?=[A-Za-z]{2}\w*\d{5})"
# The last of a GAF's 17 fields are optional, so a whole line may end after this many.
_MOST_NEEDED_FIELDS = 15


def sources_of(organism: Organism) -> dict[str, Source]:
    found = {}
    if organism.gene_info:
        file = f"{_NCBI}/{organism.gene_info}/{organism.latin.replace(' ', '_')}.gene_info.gz"
        parse = partial(_gene_info, taxa=organism.taxa)
        found["names"] = Source(file, "NCBI Gene", "the genes' names", parse)
    if organism.gaf:
        gaf = f"{_GO}/annotations/gaf/{organism.gaf}.gaf.gz"
        found["terms"] = Source(gaf, _OF_GO, "the genes' GO terms", _gaf)
        found["ontology"] = Source(f"{_GO}/ontology/go-basic.obo", _OF_GO, "the ontology", _obo)
    else:
        for key, file, gives, read in (
            ("names", "protein.info", "the genes' names", _string_info),
            ("aliases", "protein.aliases", "the genes' other IDs", _string_aliases),
            ("terms", "protein.enrichment.terms", "the genes' terms", _string_terms),
        ):
            kind = f"{file}.{_STRING_VERSION}"
            address = f"{_STRING}/{kind}/{organism.taxa[0]}.{kind}.txt.gz"
            found[key] = Source(address, _OF_STRING, gives, read)
    if organism.name == "human":
        found["pathways"] = Source(_REACTOME, "Reactome (CC0)", "the pathways", _reactome)
    if organism.name in ("human", "mouse", "rat"):
        found["regulons"] = Source(_COLLECTRI, "CollecTRI", "the regulators", _collectri)
    return found


def protein_source(organism: Organism) -> Source | None:
    """Return GO's file by UniProt's accessions, for an organism whose own sources have none."""
    if not organism.gaf.endswith("-mod"):
        return None

    def parse(data: bytes) -> Tables:
        tables = _gaf(data)
        return {"genes": tables["genes"], "names": tables["names"]}

    address = f"{_GO}/annotations/gaf/{organism.gaf.removesuffix('-mod')}-uniprot.gaf.gz"
    return Source(address, _OF_GO, "the proteins' accessions", parse)


def species_source() -> Source:
    def parse(data: bytes) -> Tables:
        table = _table(data)
        names = table[["STRING_name_compact", "official_name_NCBI"]].set_axis(table["#taxon_id"])
        return {
            "species": names.stack().droplevel(1).rename("name").rename_axis("key").reset_index()
        }

    address = f"{_STRING}/species.{_STRING_VERSION}.txt"
    return Source(address, _OF_STRING, "the list of organisms", parse)


def _table(data: bytes, sep: str = "\t", **options: object) -> pd.DataFrame:
    """Every field as text, since `nan` is a gene of the fly."""
    first, last = data[: data.find(b"\n")], data[data.rfind(b"\n") + 1 :]
    n_first, n_last = (line.count(sep.encode()) + 1 for line in (first, last))
    if last and n_last < min(n_first, _MOST_NEEDED_FIELDS):
        raise ValueError("the last line is cut off")
    options["quoting"] = csv.QUOTE_NONE if sep == "\t" else csv.QUOTE_MINIMAL
    text = {"dtype": object, "na_filter": False, "encoding_errors": "replace"}
    return pd.read_csv(io.BytesIO(data), sep=sep, **text, **options)


def _names(keys: pd.Series, *columns: tuple[pd.Series, str]) -> pd.DataFrame:
    """Return a row for each name in these columns of lists, with its kind."""
    parts = [
        pd.DataFrame({"name": lists.str.split("|"), "key": keys, "kind": kind}).explode("name")
        for lists, kind in columns
    ]
    names = pd.concat(parts).drop_duplicates()
    return names[~names["name"].isin(["", "-"])]


def _gene_info(data: bytes, taxa: tuple[int, ...]) -> Tables:
    table = _table(data, usecols=lambda name: name in _GENE_INFO_COLUMNS)
    table = table[table["#tax_id"].isin(map(str, taxa)) & (table["Symbol"] != "NEWENTRY")]
    # "MGI:MGI:87854" is known as MGI:87854. OMIM's numbers would pass for Entrez IDs.
    others = table["dbXrefs"].str.replace(
        r"(^|\|)(AllianceGenome:)?[^:|]+:(\d+(?=\||$))?", r"\1", regex=True
    )
    tags = table["LocusTag"] + "|" + table["LocusTag"].str.replace("^(Dmel|CELE)_", "", regex=True)
    numbered = table["dbXrefs"].str.findall(r"\bRGD:\d+").str.join("|")
    ids = [(column, ID) for column in (table["GeneID"], others, tags, numbered)]
    # NCBI's own symbol may differ from the official one (COX1 for MT-CO1), or repeat another
    # gene's (a phenotype is also called HBD). The official one then counts.
    official = table.get(_OFFICIAL, table["Symbol"])
    own = table["Symbol"].mask(table["Symbol"].isin(official), "")
    names = (official, SYMBOL), (own, SYMBOL), (table["Synonyms"], SYNONYM)
    symbols = official.mask(official == "-", table["Symbol"])
    return {
        "genes": pd.DataFrame({"key": table["GeneID"], "symbol": symbols}),
        "names": _names(table["GeneID"], *ids, *names),
    }


def _gaf(data: bytes) -> Tables:
    text, used = re.sub(rb"(?m)^!.*\n?", b"", data), [0, 1, 2, 3, 4, 8, 10]
    table = _table(text, header=None, usecols=used)
    table.columns = ["base", "key", "symbol", "relation", "term", "aspect", "others"]
    table = table[table["aspect"].isin(GO_ASPECTS)]
    # The rat's numbers would pass for Entrez IDs.
    table["key"] = table["key"].mask(
        table["key"].str.isdecimal(), table["base"] + ":" + table["key"]
    )
    genes = table.drop_duplicates(["key", "symbol", "others"])
    kinds = (genes["key"], ID), (genes["symbol"], SYMBOL), (genes["others"], SYNONYM)
    is_so = ~table["relation"].str.upper().str.startswith("NOT") & ~table["term"].isin(GO_ROOTS)
    return {
        "genes": genes[["key", "symbol"]].drop_duplicates("key"),
        "names": _names(genes["key"], *kinds),
        "members": table.loc[is_so, ["key", "term", "aspect"]].drop_duplicates(),
    }


def _obo(data: bytes) -> Tables:
    text = data.decode()
    defined, parents = ({*re.findall(rf"(?m)^{tag}: (GO:\d+)", text)} for tag in ("id", "is_a"))
    if parents - defined:
        raise ValueError("it lacks the parents of its terms")
    ontology = parse_ontology(text, "go-basic.obo")
    pairs = [
        (term, ancestor)
        for term, current in ontology.current.items()
        for now in current
        for ancestor in ontology.ancestors[now]
        if ancestor not in GO_ROOTS
    ]
    terms = [(term, name, *ontology.kinds[term]) for term, name in ontology.names.items()]
    return {
        "terms": pd.DataFrame(terms, columns=["term", "name", "kind", "narrower"]),
        "wider": pd.DataFrame(pairs, columns=["term", "ancestor"]).drop_duplicates(),
    }


def _string_info(data: bytes) -> Tables:
    table = _table(data)
    keys, symbols = table["#string_protein_id"], table["preferred_name"]
    own = keys.str.partition(".")[2]
    return {
        "genes": pd.DataFrame({"key": keys, "symbol": symbols}),
        "names": _names(keys, (keys, ID), (own, ID), (symbols, SYMBOL)),
    }


def _string_aliases(data: bytes) -> Tables:
    table = _table(data)
    sources = table["source"].astype("category")
    ids = table["alias"].where(sources.str.count(_STRING_IDS) > 0, "")
    synonyms = table["alias"].where(sources.str.count(_STRING_NAMES) > 0, "")
    kinds = (ids, ID), (ids.str.replace(_PROJECT_PREFIX, "", regex=True), ID), (synonyms, SYNONYM)
    return {"names": _names(table["#string_protein_id"], *kinds)}


def _string_terms(data: bytes) -> Tables:
    table = _table(data).rename(columns={"#string_protein_id": "key", "description": "name"})
    table = table.assign(aspect=table["category"].map(_STRING_ASPECTS)).dropna()
    terms = table.drop_duplicates("term")
    kinds = terms["aspect"].map(KIND_OF_ASPECT).where(terms["term"].str.startswith("GO:"), PATHWAY)
    return {
        "members": table[["key", "term", "aspect"]],
        "terms": terms[["term", "name"]].assign(kind=kinds, narrower=_UNKNOWN),
    }


def _reactome(data: bytes) -> Tables:
    rows = [line.split("\t") for line in data.decode().splitlines()]
    rows = [row for row in rows if len(row) > 2 and row[1].startswith("R-")]
    pairs = [(symbol, row[1], PROCESS) for row in rows for symbol in row[2:]]
    terms = [(row[1], row[0].strip(), PATHWAY, _UNKNOWN) for row in rows]
    return {
        "members": pd.DataFrame(pairs, columns=["key", "term", "aspect"]),
        "terms": pd.DataFrame(terms, columns=["term", "name", "kind", "narrower"]),
    }


def _collectri(data: bytes) -> Tables:
    table = _table(data, sep=",")[["source", "target", "weight"]]
    return {"regulons": table.astype({"weight": float})}
