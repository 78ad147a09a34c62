"""From --organism alone to symbols, names, pathways and regulators."""

import re

import numpy as np
import pandas as pd
import pytest

import chronomix
from chronomix import InputError
from chronomix.annotation.gene_sets.regulons import read_regulons
from chronomix.annotation.organisms.catalogue import common_organism
from chronomix.annotation.organisms.finding import fetch_organism
from chronomix.annotation.organisms.naming import joined_names
from chronomix.cli.main import main
from chronomix.findings.questions import stored_sets

HEAT = "Response to <b>heat</b>"


def test_every_kind_of_id_finds_its_gene_and_an_ambiguous_one_none(mirror):
    names = joined_names(fetch_organism(common_organism("human")).tables)
    meant = {
        "ENSG00000000003": "SYM3",
        "ENSG00000000003.12": "SYM3",
        "1003": "SYM3",
        "SYM1": "SYM1",
        "OLD5": "SYM5",
        "SYM8": "SYM8",
        "P00004": "SYM4",
        "Q99999;P00004;P00005": "SYM4",
        "P00004-2": "SYM4",
        "P00004_S10": "SYM4",
        "sp|P00004|X_HUMAN": "SYM4",
        **dict.fromkeys(["SHARED", "Sym3", "NEWENTRY", "peak_1003", "1400", ""], ""),
    }
    assert np.append(names.symbols, "")[names.find(meant)].tolist() == list(meant.values())


def test_a_fit_is_named_and_its_folder_loads_and_shows_text_as_text(mirror, heated, tmp_path):
    result = chronomix.cluster(heated, 2, organism="auto", keep_flat=True)
    assert result.gene_statistics.iloc[3, [0, -2, -1]].tolist() == [
        "ENSG00000000003.7",
        "SYM3",
        "1003|ENSG00000000003|P00003",
    ]
    assert result.summary["cluster_names"][str(result.labels[0] + 1)] in (
        HEAT,
        "Response to stress",
    )
    top = result.enrichment.query("term == 'GO:0000002'").iloc[0]
    assert (top["term_size"], top["genes"][:17]) == (30, "ENSG00000000000.7")
    assert result.enrichment.query("term == 'GO:0000001'")["term_size"].tolist() == [30]
    called = result.regulators.query("q_value < 0.05")
    assert called.groupby("regulator")["time"].agg(list).to_dict() == {
        "HSF": [2, 4, 8],
        "REP": [2, 4, 8],
    }
    assert (np.sign(called["activity"]) == np.where(called["regulator"] == "HSF", 1, -1)).all()
    paths = result.pathways.query("q_value < 0.05 and score > 0").drop_duplicates("term")
    assert sorted(paths["same_as"].astype(bool)) == [False, True]
    assert "R-HSA-1" in set(result.pathways["term"])
    result.save(tmp_path / "out")
    page = (tmp_path / "out" / "report.html").read_text()
    assert "<b>heat" not in page
    assert "&lt;b&gt;heat" in page
    assert re.search(r"came from NCBI Gene.*CollecTRI.*downloaded on \d{4}", page)
    assert "SYM0, SYM1, SYM2" in page
    assert re.search(r'See the targets of: <a class="count" href="#genes-\d+">HSF</a>', page)
    loaded = chronomix.load(tmp_path / "out")
    for name in ("pathways", "regulators", "modules"):
        pd.testing.assert_frame_equal(
            getattr(loaded, name), getattr(result, name), check_dtype=False
        )
    assert chronomix.plot.genes(loaded, "SYM3")[0].get_title("left").startswith("SYM3")
    assert len(chronomix.plot.regulators(loaded).get_yticks()) == 2


@pytest.mark.only_figures
def test_enrich_adds_to_a_folder_what_the_fit_would_have_had(mirror, heated, tmp_path, capsys):
    chronomix.cluster(heated, 2).save(tmp_path)
    with pytest.raises(SystemExit, match="0"):
        main(["enrich", str(tmp_path), "--organism", "9606"])
    assert "The clearest regulators: HSF, up at" in capsys.readouterr().out
    later, at_once = chronomix.load(tmp_path), chronomix.cluster(heated, 2, organism="human")
    sizes = later.regulators.groupby("regulator")["size"].first()
    assert len(stored_sets(later, "regulator").rows_of("HSF")) == sizes["HSF"]
    assert later.gene_statistics["symbol"].tolist() == at_once.gene_statistics["symbol"].tolist()
    pd.testing.assert_frame_equal(
        later.regulators, at_once.regulators, check_dtype=False, rtol=1e-3
    )


def test_own_sets_and_regulons_match_in_another_kind_of_id(mirror, heated, tmp_path):
    (tmp_path / "tf.csv").write_text(
        "source,target,weight\n" + "".join(f"T,P{i:05},-1\n" for i in range(9))
    )
    sets = {"mine": [str(1000 + i) for i in range(12)]}
    result = chronomix.cluster(
        heated, 2, organism="human", gene_sets=sets, regulons=tmp_path / "tf.csv"
    )
    assert result.enrichment.groupby("term")["overlap"].sum().to_dict() == {"mine": 12}
    assert result.regulators.query("time == 8")[["regulator", "size"]].to_numpy().tolist() == [
        ["T", 9]
    ]
    assert result.regulators.query("time == 8")["activity"].item() < -5
    with pytest.raises(InputError, match=r"No gene ID.*\(--regulons\).*--organism"):
        chronomix.cluster(heated, 2, regulons=tmp_path / "tf.csv")


def test_groups_of_ones_own_can_be_tested(mirror, heated):
    table = chronomix.enrich(pd.Series(["hot"] * 30 + [None] * 370, heated.index), organism="human")
    assert table.query("q_value < 0.05")["term"].tolist() == ["GO:0000001", "GO:0000002"]


@pytest.mark.parametrize(
    ("ids", "organism", "message"),
    [
        ("ENSMUSG{:011}", "human", "Only 0% .* `?--organism mouse"),
        ("Sym{}", "human", "Only 0%"),
        ("{}", "human", "Only 0%"),
        ("SYM{}", "auto", "don't show their organism"),
        ("SYM{}", "hooman", "Give one of human, mouse"),
    ],
)
def test_an_organism_that_does_not_fit_is_refused(mirror, heated, ids, organism, message):
    table = heated.set_axis(pd.Index(map(ids.format, range(400)), name="gene"))
    with pytest.raises(InputError, match=message):
        chronomix.cluster(table, 2, organism=organism)


def test_a_protein_group_matches_a_gaf_of_ones_own(mirror):
    groups = pd.Series([1] * 30 + [None] * 70, [f"P{i:05};Q{i:05}" for i in range(100)])
    assert chronomix.enrich(groups, mirror.paths["terms"])["overlap"].tolist() == [30]


def test_regulons_are_read_below_a_title_and_refused_without_their_sources(tmp_path):
    path = tmp_path / "tf.csv"
    path.write_text("My regulons\nsource,target,weight\nA,x,1\nA,y,-1\n")
    assert read_regulons(path).members["weight"].tolist() == [1, -1]
    for text in ("target,weight\nx,1\ny,-1\n", "source,target,weight\n,x,1\n,y,-1\n"):
        path.write_text(text)
        with pytest.raises(InputError, match="source and"):
            read_regulons(path)
