"""Which term names a group, and when a name may lead the story."""

import pandas as pd
import pytest

import chronomix
from chronomix.annotation.gene_sets.ontology import parse_ontology
from chronomix.annotation.gene_sets.record import TermKind
from chronomix.annotation.group_names import group_names, named_share, short_name
from chronomix.report.wording.story import story, title

KINDS = {
    "Metabolism": TermKind("process", 3000),
    "Chromosome": TermKind("place", 30),
    "Ribosome": TermKind("place", 20),
    "DNA binding": TermKind("binding", 90),
    "Viral translation": TermKind("pathway"),
}


def enriched(*rows):
    """Rows of a module of 50 genes, a term, their overlap, the term's size and the p-value."""
    table = pd.DataFrame(rows, columns=["module", "name", "overlap", "term_size", "p_value"])
    return table.assign(
        term=table["name"], q_value=table["p_value"], module_size=50, fold_enrichment=9
    )


def test_a_name_is_specific_and_well_supported_or_there_is_none():
    table = enriched(
        (1, "Metabolism", 20, 400, 1e-12),
        (1, "DNA replication", 12, 40, 1e-10),
        (2, "Metabolism", 20, 400, 1e-12),
        (3, "Cell cycle", 2, 5, 1e-6),
        (4, "Cell cycle", 10, 90, 0.01),
        (5, "GO:0007049", 10, 90, 1e-9),
        (6, "Chromosome", 10, 90, 1e-5),
    )
    assert group_names(table, KINDS) == {1: "DNA replication"}
    assert group_names(table.iloc[:0]) == {}
    spelled = map(short_name, ["BP: rRNA processing", "HALLMARK_E2F_TARGETS", "cell cycle"], "abc")
    assert list(spelled) == ["rRNA processing", "E2F TARGETS", "Cell cycle"]


def test_a_process_comes_before_a_place_or_a_binding_unless_the_place_is_the_group():
    table = enriched(
        (1, "Chromosome", 20, 30, 1e-15),
        (1, "DNA binding", 20, 50, 1e-14),
        (1, "Meiosis", 18, 50, 1e-11),
        (2, "Ribosome", 45, 80, 1e-60),
        (2, "Translation", 45, 120, 1e-50),
        (3, "GOCC_NUCLEOLUS", 20, 50, 1e-15),
        (3, "GOBP_RRNA_PROCESSING", 18, 50, 1e-11),
    )
    assert group_names(table, KINDS) == {1: "Meiosis", 2: "Ribosome", 3: "RRNA PROCESSING"}


def test_no_two_groups_have_one_name_and_none_takes_a_misleading_one_for_that():
    table = enriched(
        (1, "Translation", 20, 50, 1e-20),
        (1, "Elongation", 20, 50, 1e-18),
        (2, "Translation", 30, 50, 1e-30),
        (3, "Translation", 15, 50, 1e-15),
        (3, "Viral translation", 15, 50, 1e-15),
        (3, "Growth", 10, 50, 1e-5),
    )
    assert group_names(table, KINDS) == {1: "Elongation", 2: "Translation", 3: "Translation (2)"}
    assert named_share(table, 3, "Translation (2)") == 0.3


def test_the_ontology_tells_a_terms_kind_and_how_many_lie_below_it():
    parents = {"GO:0003674": "", "GO:0005488": "GO:0003674", "X:1": "GO:0005488"}
    parents |= {"GO:0005575": "", "GO:0032991": "GO:0005575", "X:2": "GO:0032991"}
    parents |= {"X:3": "GO:0005575", "X:4": "X:3", "X:5": "GO:0003674"}
    text = "".join(
        f"[Term]\nid: {t}\nname: {t}\n" + f"is_a: {p}\n" * bool(p) for t, p in parents.items()
    )
    kinds = parse_ontology(text, "go.obo").kinds
    expected = [("binding", 0), ("complex", 0), ("place", 1), ("place", 0), ("activity", 0)]
    assert [kinds[f"X:{n}"] for n in range(1, 6)] == expected


@pytest.fixture
def fitted(heated):
    return chronomix.cluster(heated, 2, keep_flat=True)


def test_only_a_name_that_covers_its_module_leads_the_first_screen(fitted):
    genes = fitted.gene_statistics.query("module == 1")["gene"].tolist()
    most, few = (fitted.with_gene_sets({"Heat": part}) for part in (genes, genes[::5]))
    assert most.modules["name"][0] == few.modules["name"][0] == "Heat"
    assert title(most).endswith("led by “Heat”")
    assert "leading response is “Heat” (module 1" in story(most)[0].text
    assert "Heat" not in title(few)
    assert f"{len(genes[::5]) / len(genes):.0%} are in “Heat”)" in story(few)[0].text
