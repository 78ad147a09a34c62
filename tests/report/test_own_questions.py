"""Own contrasts, outcomes and the threshold: from the call to the folder and its page."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import chronomix
from chronomix import InputError, plot
from chronomix.cli.main import main

from support import blank_figures

ODD = "<b>+1 & $x$</b>"
MORE = "(drug@8 - drug@0) - (mock@8 - mock@0)"
GENES = [f"g{i}" for i in range(300)]
SETS = {"drugged": GENES[:30], "loaded": GENES[80:110], "idle": GENES[200:240]}


@pytest.fixture(scope="module")
def given():
    """40 genes rise under the drug, 40 fall in both arms, and 30 follow the load."""
    rng = np.random.default_rng(0)
    mouse, day = np.repeat(range(10), 3), np.tile([0, 4, 8], 10)
    sheet = pd.DataFrame({"sample": [f"s{i}" for i in range(30)], "day": day})
    sheet["mouse"], sheet["treatment"] = (
        [f"m{i}" for i in mouse],
        np.where(mouse % 2, "drug", "mock"),
    )
    sheet["load"], sheet["fate"] = rng.normal(5, 1, 30), np.where(mouse < 4, "died", "lived")
    logs = rng.normal(8, 2, (300, 1)) + rng.normal(0, 0.15, (300, 30))
    logs[:40] += np.linspace(0.5, 2, 40)[:, None] * (mouse % 2) * day / 8
    logs[40:80] -= np.linspace(0.5, 2, 40)[:, None] * day / 8
    logs[80:110] += 0.5 * (sheet["load"].to_numpy() - 5)
    return {"source": pd.DataFrame(logs, GENES, sheet["sample"].tolist()), "samples": sheet}


@pytest.fixture(scope="module")
def result(given):
    return chronomix.cluster(
        **given,
        n_clusters=2,
        gene_sets=SETS,
        contrast={ODD: MORE, "1": "@8 - @0"},
        outcome=["load", "fate"],
        min_fold=2,
    )


@pytest.fixture(scope="module")
def folder(result, tmp_path_factory):
    with blank_figures():
        result.save(folder := tmp_path_factory.mktemp("asked") / "out")
    return folder


def called(table, fold=2):
    return set(
        table["gene"][(table["q_value"] < 0.05) & (2 ** table["log2_fold_change"].abs() >= fold)]
    )


def test_a_contrast_is_that_of_the_one_fit_and_has_its_pathways(result):
    own = result.own_contrasts.query("contrast == @ODD").reset_index(drop=True)
    direct = chronomix.fit_genes(result.expression).contrast(MORE)
    pd.testing.assert_frame_equal(own[direct.columns], direct)
    pathways = result.own_pathways.query("contrast == @ODD and q_value < 0.05 and score > 0")
    assert pathways["term"].tolist() == ["drugged"]


def test_an_outcome_is_no_condition_and_its_pathway_follows_it(result):
    assert result.expression.samples.arms == ["mock", "drug"]
    groups = result.group_outcomes.query("outcome == 'load' and q_value < 0.05 and slope > 0")
    assert groups.query("group == 'pathway'")["term"].tolist() == ["loaded"]
    assert groups.query("group == 'pathway'")["slope"].item() == pytest.approx(0.5, abs=0.05)
    modules = result.group_outcomes.query("outcome == 'load' and group == 'module'")
    assert len(modules) == len(result.modules)


def test_the_threshold_holds_for_every_count_and_can_be_lifted(result):
    genes, counts = result.gene_statistics, result.summary["evidence"]["significant"]
    assert counts["time"] == len(genes.query("q_time < 0.05 and change_time >= 1"))
    assert 22 <= counts["interaction"] <= 31
    assert result.contrast_arrays.counts.sum() == len(
        result.contrasts.query("q_value < 0.05 and abs(log2_fold_change) >= 1")
    )
    assert "2-fold or more" in " ".join(result.summary["findings"])
    lifted = result.with_questions(min_fold=1)
    assert lifted.summary["evidence"]["significant"]["time"] == (genes["q_time"] < 0.05).sum()
    assert "2-fold or more" not in " ".join(lifted.summary["findings"])
    with pytest.raises(InputError, match="not its log"):
        result.with_questions(min_fold=0.58)


def test_each_gene_of_the_lists_is_in_one_bar_of_the_overlaps(result):
    one, other = (called(result.own_contrasts.query("contrast == @n")) for n in (ODD, "1"))
    table = result.overlaps([ODD, "1"])
    assert sorted(table["genes"].sum()) == sorted(one | other)
    assert set(table[table[ODD] != 0]["genes"].sum()) == one
    ax = plot.overlaps(result, [ODD, "1"])
    assert [text.get_text() for text in ax.texts] == [str(size) for size in table["size"]]
    with pytest.raises(InputError, match=r"no contrast 'x'.*load"):
        result.overlaps(["x"])


def test_the_figures_say_what_they_show(result):
    ax = plot.volcano(result, ODD)
    assert ax.get_title("left") == ODD
    assert ax.get_xlabel().endswith("and 2-fold or more")
    (ax,) = plot.outcome(result, "load", genes="g80")
    x, y = ax.collections[0].get_offsets().T
    assert np.polyfit(x, y, 1)[0] == pytest.approx(0.5, abs=0.1)


def test_a_saved_result_is_asked_again_without_new_clusters(result, folder, tmp_path, capsys):
    copy = shutil.copytree(folder, tmp_path / "copy")
    with pytest.raises(SystemExit, match="2"):
        main(["test", str(copy), "--contrast", "x=drgu@8 - mock@8"])
    assert "mock, drug" in capsys.readouterr().err
    with pytest.raises(SystemExit, match="0"):
        main(["test", str(copy), "--contrast", f"1={MORE}"])
    assert "Pathways: drugged, up" in capsys.readouterr().out
    later = chronomix.load(copy)
    for table in (later.own_contrasts, later.own_pathways):
        first, again = (table[table["contrast"] == n].select_dtypes(float) for n in (ODD, "1"))
        np.testing.assert_allclose(first, again, rtol=1e-5, atol=1e-12)
    for name in ("assignments.tsv", "model.json", "outcomes.tsv"):
        assert (copy / name).read_bytes() == (folder / name).read_bytes()
    assert later.questions["min_fold"] == 2
    (copy / "outcomes.tsv").unlink()
    with pytest.raises(InputError, match=r"outcomes\.tsv no longer has every gene"):
        chronomix.load(copy)


def test_the_page_shows_the_weights_and_the_lists_of_the_tables(page, result, listed):
    assert page.locator("#questions h3").first.inner_text() == ODD
    cells = page.locator("#questions .weights").first.locator("td").all_inner_texts()
    assert cells == ["+1", "·", "−1", "−1", "·", "+1"]
    own = result.own_contrasts.query("contrast == @ODD and log2_fold_change > 0")
    table = listed("#questions .up button >> nth=0")
    assert set(table["list"]) == {f"Up: {ODD} (q < 0.05 and 2-fold or more)"}
    assert set(table["gene"]) == called(own)
    first_bar = set(listed("#overlap .bar-of-genes >> nth=0")["gene"])
    assert first_bar in [set(genes) for genes in result.overlaps()["genes"]]
    page.select_option("#least-change", "0")
    table = listed("#questions .up button >> nth=0")
    assert (table["list"][0], set(table["gene"])) == (f"Up: {ODD} (q < 0.05)", called(own, 1))


def test_gene_sets_that_come_later_are_scored_for_earlier_questions(result):
    later = result.with_gene_sets({"falling": GENES[40:80]})
    assert later.own_pathways.query("contrast == '1'")["score"].item() < -5
    assert set(later.group_outcomes.query("group == 'pathway'")["term"]) == {"falling"}


def test_conditions_with_no_times_are_compared_too(given):
    late = given["samples"].query("day == 8")
    values = given["source"][late["sample"]].to_numpy()
    arms = late["treatment"].tolist()
    result = chronomix.cluster(values, 2, conditions=arms, contrast="drug - mock", min_fold=2)
    assert result.own_lists.counts.tolist() == result.contrast_arrays.counts.tolist()
    assert result.own_lists.counts[0, 0] > 20
    assert result.questions["contrasts"][0]["name"] == "drug - mock"


def test_the_threshold_on_a_rhythm_is_from_trough_to_peak():
    released = Path(__file__).parents[1] / "results" / "released" / "format3_rhythm"
    result = chronomix.load(released).with_questions(min_fold=3)
    genes = result.gene_statistics
    is_large = (genes["q_rhythm.fed"] < 0.05) & (4 ** genes["amplitude.fed"] >= 3)
    assert f"{is_large.sum()} genes are rhythmic in fed" in " ".join(result.summary["findings"])
    assert is_large.sum() < (genes["q_rhythm.fed"] < 0.05).sum()


def test_a_pathway_opens_its_genes_wherever_it_is_named(result, page, listed):
    for section in ("#activities", "#findings"):
        assert set(listed(f"{section} a.count:text-is('drugged')")["gene"]) == set(SETS["drugged"])
    asked = listed("#questions a.count:text-is('drugged') >> nth=0").set_index("gene")
    own = result.own_contrasts.query("contrast == @ODD").set_index("gene").loc[asked.index]
    np.testing.assert_allclose(asked["log2_fold_change"], own["log2_fold_change"], atol=0.01)
    assert set(listed("#questions a.count:text-is('loaded') >> nth=-1")["gene"]) == set(
        SETS["loaded"]
    )
