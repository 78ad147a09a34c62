import gzip

import numpy as np
import pytest

from chronomix import InputError
from chronomix.annotation.gene_sets.reading import read_gene_sets

OBO = """format-version: 1.2

[Term]
id: GO:0008150
name: biological_process

[Term]
id: GO:0000001
name: cell cycle
is_a: GO:0008150 ! biological_process

[Term]
id: GO:0000002
name: mitosis
alt_id: GO:0000092
relationship: part_of GO:0000001 ! cell cycle
[Term]
id: GO:0000003
name: anaphase
is_a: GO:0000002
relationship: regulates GO:0000004

[Term]
id: GO:0000004
name: growth
is_a: GO:0008150

[Term]
id: GO:0000005
name: obsolete division
is_obsolete: true
replaced_by: GO:0000002

[Term]
id: GO:0000006
name: obsolete vigour
is_obsolete: true
consider: GO:0000004

[Typedef]
id: part_of
"""


def members(sets):
    return {term: "".join(sorted(genes)) for term, genes in sets.members.groupby("term")["gene"]}


@pytest.mark.parametrize(
    "save", [str.encode, lambda text: gzip.compress(text.replace("\n", "\r\n").encode("utf-8-sig"))]
)
def test_genes_pass_up_through_is_a_and_part_of_from_current_old_and_other_ids(tmp_path, save):
    (tmp_path / "go.obo").write_bytes(save(OBO))
    given = {"GO:0000003": ["a"], "GO:0000092": ["b"], "GO:0000005": ["c"], "GO:0000006": ["d"]}
    sets = read_gene_sets(given | {"cycle (GO:0000001)": ["e"], "mine": ["f"]}, tmp_path / "go.obo")
    assert members(sets) == {
        "GO:0000001": "abce",
        "GO:0000002": "abc",
        "GO:0000003": "a",
        "mine": "f",
    }
    assert sets.names["GO:0000002"] == "mitosis"
    assert "1 obsolete" in sets.propagation


@pytest.mark.parametrize("seed", range(3))
def test_propagation_is_that_of_goatools(tmp_path, seed):
    parser = pytest.importorskip("goatools.obo_parser")
    rng, ids = np.random.default_rng(seed), [f"GO:{n:07}" for n in range(1, 61)]
    links = ["is_a:", "relationship: part_of", "relationship: regulates"]
    stanzas = [
        f"[Term]\nid: {term}\nname: t{n}\nnamespace: biological_process\n"
        + "".join(f"{rng.choice(links)} {ids[p]}\n" for p in rng.permutation(n)[:2])
        for n, term in enumerate(ids)
    ]
    (tmp_path / "go.obo").write_text("\n".join(["format-version: 1.2\n", *stanzas, ""]))
    graph = parser.GODag(str(tmp_path / "go.obo"), optional_attrs={"relationship"}, prt=None)
    from goatools.godag.go_tasks import get_go2ancestors

    wider = get_go2ancestors(set(graph.values()), {"part_of"})
    sets = read_gene_sets({term: [term] for term in ids}, tmp_path / "go.obo")
    found = sets.members.groupby("gene")["term"].agg(set).to_dict()
    assert found == {term: {term, *wider.get(term, ())} for term in ids}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("gene\tterm\n", "no \\[Term\\]"),
        ("[Term]\nname: nameless\n", "damaged"),
        ("[Term]\nid: A:1\nis_a: A:2\n[Term]\nid: A:2\nis_a: A:1\n", "parts of themselves"),
        ("[Term]\nid: A:1\nname: other\n", "No term of the given gene sets"),
    ],
)
def test_a_file_that_cannot_serve_is_refused(tmp_path, text, message):
    (tmp_path / "go.obo").write_text(text)
    with pytest.raises(InputError, match=message):
        read_gene_sets({"GO:0000001": ["a"]}, tmp_path / "go.obo")
