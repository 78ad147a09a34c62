import gzip

import pytest

from chronomix.annotation.gene_matching import match_genes
from chronomix.annotation.gene_sets.reading import read_gene_sets
from chronomix.errors import InputError

GMT = "repair\tna\tRAD51\tRAD52\tRAD51\ngrowth, fast\thttp://example.org/x\tTOR1\tNA\t007\t1E5\n"
GMT_SETS = {"repair": {"RAD51", "RAD52"}, "growth, fast": {"TOR1", "NA", "007", "1E5"}}


def sets_of(gene_sets):
    return {term: set(rows["gene"]) for term, rows in gene_sets.members.groupby("term")}


def gaf_line(entry, symbol, relation, term, synonyms=""):
    fields = ["DB", entry, symbol, relation, term, "PMID:1", "IDA", "", "P", 'a 5" end, or so']
    return "\t".join([*fields, synonyms, "protein", "taxon:1", "20200101", "DB", "", ""]) + "\n"


@pytest.fixture
def read(tmp_path):
    def read(name, content):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_gene_sets(tmp_path / name)

    return read


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("sets.gmt", GMT),
        ("sets.txt", GMT),
        ("sets.gmt", GMT.replace("\n", "\t\t\r\n").encode("utf-16")),
        ("sets.gmt", "# made today\n\n" + GMT.replace("\n", "\r")),
        ("sets.gmt.gz", gzip.compress(GMT.encode("utf-8-sig"))),
        ("sets.gmt", GMT.replace("\tna\t", "\t\t").replace("RAD52", "RAD52,1.0")),
    ],
)
def test_gmt_gives_the_same_sets_however_it_was_saved(read, name, content):
    assert sets_of(read(name, content)) == GMT_SETS


def test_gmt_description_names_an_accession_unless_it_is_a_link(read):
    gene_sets = read(
        "a.gmt", "GO:0006281\tDNA repair\tA\tB\nGO:0006282\thttp://x.org\tA\nx\ty z w\tB\n"
    )
    assert gene_sets.names == {"GO:0006281": "DNA repair"}


def test_gaf_leaves_out_negated_and_root_annotations(read):
    lines = [
        gaf_line("P1", "A", "involved_in", "GO:0000001", "YAL001C|old"),
        gaf_line("P2", "A", "involved_in", "GO:0000002"),
        gaf_line("P3", "B", "NOT|involved_in", "GO:0000001"),
        gaf_line("P4", "C", "", "GO:0008150"),
    ]
    gene_sets = read("x.txt", "!gaf-version: 2.2\n!a, b, c\n" + "".join(lines))
    assert sets_of(gene_sets) == {"GO:0000001": {"P1"}, "GO:0000002": {"P2"}}
    assert {("P1", "P1"), ("A", "P2"), ("B", "P3")} <= set(gene_sets.aliases[0])
    assert ("YAL001C", "P1") in gene_sets.aliases[1]
    assert "not propagated" in gene_sets.propagation


def test_go_slim_leaves_out_rows_that_are_no_terms(read):
    gene_sets = read(
        "slim.tab",
        "YA\tAAA1\tS1\tP\ttranslation\tGO:0006412\tORF|Verified\n"
        "YB\t\tS2\tP\ttranslation\tGO:0006412\tORF|Verified\n"
        "YB\t\tS2\tC\tother\t\tORF|Verified\n"
        "YC\t\tS3\tF\tmolecular_function\tGO:0003674\tORF|Dubious\n",
    )
    assert sets_of(gene_sets) == {"GO:0006412": {"YA", "YB"}}
    assert gene_sets.names["GO:0006412"] == "translation"


@pytest.mark.parametrize("separator", ["\t", ",", ";"])
def test_two_columns_are_read_both_ways(read, separator):
    gene_sets = read("pairs.txt", "A|DNA repair\nB|DNA repair\nA|growth\n".replace("|", separator))
    assert sets_of(gene_sets) == {"DNA repair": {"A", "B"}, "growth": {"A"}}
    assert sets_of(gene_sets.swapped) == {"A": {"DNA repair", "growth"}, "B": {"DNA repair"}}


def test_a_term_typed_in_several_ways_is_one_term(read):
    gene_sets = read("pairs.tsv", "A\tDNA repair\nB\tdna repair\nC\tDNA\xa0repair\n")
    assert sets_of(gene_sets) == {"DNA repair": {"A", "B", "C"}}


def test_a_header_picks_the_two_columns_of_a_wider_table(read):
    gene_sets = read("wide.csv", "gs_name,source,gene_symbol\nrepair,x,A\nrepair,y,B\n")
    assert sets_of(gene_sets) == {"repair": {"A", "B"}}


def test_weights_after_the_genes_of_a_gmt_are_not_taken_for_columns(read):
    gene_sets = read("a.gmt", "T 1\t\tA,1.0\tB,1.0\nT 2\t\tC,1.0\tD,0.5\n")
    assert sets_of(gene_sets) == {"T 1": {"A", "B"}, "T 2": {"C", "D"}}


def test_a_cell_of_several_go_ids_is_split(read):
    gene_sets = read("map.txt", "A\tGO:0000001, GO:0000002\nB\tGO:0000002\n")
    assert sets_of(gene_sets) == {"GO:0000001": {"A"}, "GO:0000002": {"A", "B"}}


@pytest.mark.parametrize("second", ["A", "B"])
def test_a_third_column_names_go_terms(read, second):
    text = f"Gene\tGO\tName\nA\tGO:0000001\tone\n{second}\tGO:0000002\ttwo\nC\tGO:0000002\ttwo\n"
    gene_sets = read("mart.txt", text)
    assert sets_of(gene_sets)["GO:0000002"] == {second, "C"}
    assert gene_sets.names["GO:0000002"] == "two"


def test_a_table_of_unknown_columns_is_refused_rather_than_guessed(read):
    with pytest.raises(InputError, match="which columns of wide"):
        read("wide.tsv", "g1\tA\trepair\ng1\tA\tgrowth\ng2\tB\tgrowth\n")


def test_a_bare_list_of_genes_is_refused(read):
    with pytest.raises(InputError, match="No term has a gene in list"):
        read("list.txt", "A\nB\nC\n")


def test_a_mapping_must_hold_lists():
    assert sets_of(read_gene_sets({"a": ["X", 7]})) == {"a": {"X", "7"}}
    with pytest.raises(InputError, match="list of gene IDs"):
        read_gene_sets({"a": "RAD51"})


def test_entries_that_share_a_symbol_are_two_genes_by_id_and_one_by_symbol(read):
    lines = [gaf_line(f"AT{i}", name, "", f"GO:000000{i}") for i, name in enumerate("AAB", 1)]
    gene_sets = read("x.gaf", "".join(lines))
    assert len(set(match_genes(["AT1", "AT2", "AT3"], gene_sets).genes.values())) == 3
    by_symbol = match_genes(["A", "B"], gene_sets)
    assert by_symbol.genes == {"A": "A", "B": "B"}
    assert sets_of(by_symbol.gene_sets)["GO:0000002"] == {"A"}


def test_an_entry_with_two_symbols_is_one_gene(read):
    lines = [gaf_line("SP1", "tcd1", "", "GO:0000001"), gaf_line("SP1", "SP1", "", "GO:0000002")]
    assert match_genes(["SP1"], read("x.gaf", "".join(lines))).genes == {"SP1": "SP1"}


def test_cells_may_list_terms_and_genes_but_a_name_keeps_its_comma(read):
    gene_sets = read("x.txt", "A1;B2\tCell cycle;DNA repair\nC3,D4\ttranscription, DNA-templated\n")
    assert sets_of(gene_sets) == {
        "Cell cycle": {"A1", "B2"},
        "DNA repair": {"A1", "B2"},
        "transcription, DNA-templated": {"C3", "D4"},
    }
    assert match_genes(["A1;B2"], gene_sets).genes == {"A1;B2": "A1"}


@pytest.mark.parametrize(("name", "second"), [("x.gmx", "rises\tfalls"), ("x.txt", "na\tna")])
def test_a_gmx_has_its_sets_in_columns(read, name, second):
    gene_sets = read(name, f"UP\tDOWN\n{second}\ng1\tg4\ng2\t\ng3\n")
    assert sets_of(gene_sets) == {"UP": {"g1", "g2", "g3"}, "DOWN": {"g4"}}
