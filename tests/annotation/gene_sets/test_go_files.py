from chronomix.annotation.gene_sets.reading import read_gene_sets


def test_terms_come_from_the_go_id_less_the_rows_that_say_not(tmp_path):
    lines = [
        "#tax_id|GeneID|GO_ID|Evidence|Qualifier|GO_term|PubMed|Category",
        "9606|100|GO:0000002|IDA|involved_in|upkeep|-|Process",
        "9606|101|GO:0000002|IDA|NOT involved_in|upkeep|-|Process",
        "9606|102|GO:0008150|ND|involved_in|biological_process|-|Process",
    ]
    (tmp_path / "gene2go").write_text("\n".join(lines).replace("|", "\t"))
    sets = read_gene_sets(tmp_path / "gene2go")
    assert sets.members.to_numpy().tolist() == [["GO:0000002", "100"]]
    assert sets.names["GO:0000002"] == "upkeep"


def test_a_gaf_with_the_line_ends_of_an_old_mac_is_read(tmp_path):
    row = "DB\t{0}\t{0}\tenables\tGO:0000002\tPMID:1\tIDA\t\tP"
    (tmp_path / "a.gaf").write_text("\r".join(["!gaf-version: 2.2", *map(row.format, "ab")]))
    assert list(read_gene_sets(tmp_path / "a.gaf").members["gene"]) == ["a", "b"]
