"""The report of a study with modules, in a browser."""

import numpy as np
import pandas as pd
import pytest

import chronomix
from chronomix.datasets.treatment import simulate_experiment

MARKUP = '<img src=x onerror="document.title=1">'


@pytest.fixture(scope="module")
def result():
    study = simulate_experiment()
    rows = (np.arange(3000) % 3 == 0) | (study.classes["module"] != "")
    counts = study.counts[rows].assign(symbol=lambda t: t.index.str.replace("gene", "Sym"))
    sets = {
        term.replace("pathway late A", MARKUP): genes for term, genes in study.gene_sets.items()
    }
    return chronomix.cluster(counts, 5, samples=study.samples, gene_sets=sets, n_init=2)


@pytest.fixture(scope="module")
def folder(result, tmp_path_factory):
    result.save(folder := tmp_path_factory.mktemp("report"))
    return folder


def members(result, module):
    return result.gene_statistics.query("module == @module")["gene"].tolist()


def modules_shown(page):
    return [int(n) for n in page.locator("#module-table tbody tr:visible th").all_inner_texts()]


@pytest.mark.parametrize(("width", "height"), [(1366, 768), (390, 844)])
def test_the_findings_and_the_strongest_module_are_on_the_first_screen(page, result, width, height):
    page.set_viewport_size({"width": width, "height": height})
    text = page.inner_text("#findings")
    for words in (*result.summary["findings"], result.modules["description"][0], "pathway early A"):
        assert words in text
    assert page.locator(".card .picture").first.bounding_box()["y"] < height - 150
    page.click(".card h3 a")
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.evaluate("found.scrollWidth <= found.clientWidth")


def test_from_a_cluster_to_a_module_to_a_gene_and_back_by_keyboard(page, result):
    cluster, gene = result.modules["cluster"][0], members(result, 1)[0]
    trail = {f"#cluster-{cluster} h3 a": f"Cluster {cluster}", "#found .inside a": "Module 1"}
    for link, title in (trail | {"#found .chips a": gene}).items():
        page.locator(link).first.press("Enter")
        assert page.inner_text("#found h3").startswith(title)
        assert page.evaluate("document.activeElement.id") == "found"
    for title in reversed(trail.values()):
        page.go_back()
        page.wait_for_function("title => found.querySelector('h3').innerText == title", arg=title)
    page.keyboard.press("Escape")
    assert page.is_hidden("#found")
    assert page.evaluate("document.activeElement.textContent") == f"Cluster {cluster}"


@pytest.mark.parametrize(
    ("address", "words"),
    [
        ("module-2", "Module 2"),
        ("gene-Sym0001", "gene0001"),
        ("module-99", "no module 99"),
        ("gene-%<b>", "No gene matches"),
    ],
)
def test_a_link_points_at_a_module_or_a_gene(page, address, words):
    url = page.url
    page.goto(f"{url}#{address}")
    page.reload()
    assert words in page.inner_text("#found-text")


def test_a_gene_shows_its_real_values_its_q_values_and_its_nearest_genes(
    page, result, drawn_values
):
    row = int(np.flatnonzero(result.module_labels == 2)[0])
    facts, log2 = result.gene_statistics.iloc[row], result.prepared.rows.log2
    page.fill("#search", facts["gene"])
    np.testing.assert_allclose(drawn_values("#found .real"), log2[row], atol=0.02)
    np.testing.assert_allclose(drawn_values("#found .over"), result.values.iloc[row], atol=0.02)
    page.click("#found [value=change]")
    assert np.ptp(drawn_values("#found .over") - log2[row]) < 0.03
    assert drawn_values("#found .over")[[0, 1, 2, 21, 22, 23]].mean() == pytest.approx(0, abs=0.3)
    assert f"{facts['change']:.3g} log2" in page.inner_text("#found dl")

    correlations = pd.DataFrame(log2.T).corrwith(pd.Series(log2[row])).drop(row)
    first = page.locator("#found .nearest td").all_inner_texts()
    assert first[1] == f"r = {correlations.max():.2f}"
    weak = result.gene_statistics.query("0.002 < q_time < 0.5").iloc[0]
    page.fill("#search", weak["gene"])
    said = page.locator("#found dd").all_inner_texts()[1]
    assert float(said.removeprefix("q = ")) == pytest.approx(weak["q_time"], rel=0.06)


def test_panels_switch_between_z_scores_and_log2_change(page):
    for section, first, second in (
        ("#modules", "fitted", "change"),
        ("#clusters", "change", "fitted"),
    ):
        printed = page.inner_html(f"{section} .picture")
        page.click(f"{section} [value={first}]")
        label = "Change (log2)" if first == "change" else "Expression (z-score)"
        assert set(page.locator(f"{section} .quantity").all_text_contents()) == {label}
        assert "NaN" not in page.inner_html(section)
        page.click(f"{section} [value={second}]")
        assert page.inner_html(f"{section} .picture") == printed


def test_modules_are_sorted_and_filtered_and_their_genes_listed(page, result):
    table = result.modules
    page.click("[data-sort=size]")
    assert (
        modules_shown(page)
        == table.sort_values("size", ascending=False, kind="stable")["module"].tolist()
    )
    page.click("[data-sort=number]")
    page.fill("[name=change]", "2.5")
    assert modules_shown(page) == table.query("change >= 2.5")["module"].tolist()
    page.fill("[name=words]", "Early")
    assert modules_shown(page) == [1]
    page.click("#module-count")
    assert page.input_value("#gene-list textarea").split("\n") == members(result, 1)
    page.keyboard.press("Escape")
    page.fill("[name=stability]", "1.1")
    assert modules_shown(page) == []


def test_a_list_is_copied_and_downloaded(page, result):
    page.click(".card .list")
    page.click("#copy")
    assert page.inner_text("#copy") == "Copied"
    with page.expect_download() as download:
        page.click("#download")
    assert download.value.suggested_filename == "module_1.txt"
    assert download.value.path().read_text().split() == members(result, 1)


def test_a_pasted_list_is_placed_and_stays_text(page, result):
    first, second = members(result, 1), members(result, 2)
    page.click("#paste")
    typed = (
        f"{first[0]}, {first[1].upper()}\n{first[2].replace('gene', 'Sym')} {second[0]}\n<b>x</b>"
    )
    page.fill("#pasting textarea", typed)
    page.click("#pasting [value=look]")
    text = page.locator("#found-text:has-text('matched')").inner_text()
    assert "4 of 5 names matched" in text
    assert "Not in the table: <b>x</b>" in text
    groups = page.locator("#found .inside td").all_inner_texts()
    assert groups[:2] == ["module 1", f"3 of its {len(first)}"]
    page.click("#found .inside tr:nth-child(2) a")
    assert MARKUP in page.inner_text("#found-more")
    assert page.inner_text("#module-table [data-number='2'] .top-term") == MARKUP
    assert page.title().endswith("chronomix")


def listed(page, button):
    page.click(button)
    names = page.input_value("#gene-list textarea").split("\n")
    page.keyboard.press("Escape")
    return names


def called_at(result, time):
    return result.contrasts.query("time == versus_time == @time and q_value < 0.05")


@pytest.mark.parametrize(("least", "value"), [(0, "0"), (1, "1000")])
def test_the_lists_at_a_time_are_those_of_the_table(page, result, least, value):
    page.select_option("#least-change", value)
    rows = called_at(result, 4)
    for side, sign in (("up", 1), ("down", -1)):
        expected = rows["gene"][sign * rows["log2_fold_change"] >= least]
        assert page.inner_text(f'[data-contrast="3"] .{side}') == str(len(expected))
        assert sorted(listed(page, f'[data-contrast="3"] .{side} button')) == sorted(expected)


def test_the_overlap_is_of_the_ticked_lists_and_a_term_has_a_list(page, result):
    for number in range(7):
        page.set_checked(f'[data-contrast="{number}"] input', number in (2, 5))
    one, other = (set(called_at(result, time)["gene"]) for time in (2, 12))
    assert set(listed(page, "#overlap tr:nth-last-child(2) button")) == one & other
    assert set(listed(page, "#overlap tr:last-child button")) == one | other
    passing = result.factor_tests.query("term == 'condition' and q_value < 0.05")["gene"]
    assert listed(page, '[data-term="condition"]') == passing.tolist()


def test_a_point_of_the_volcano_leads_to_its_gene_whose_times_are_marked(page, result):
    page.click('[data-contrast="2"] .choose')
    assert page.inner_text("#volcano-title") == "treated against control at 2 h"
    x, y = page.evaluate("volcanoPoints.map(p => [p.x, p.y]).sort((a, b) => b[0] - a[0])[0]")
    scale = page.locator("#volcano").bounding_box()["width"] / 520
    page.click("#volcano", position={"x": x * scale, "y": y * scale})
    gene = called_at(result, 2).nlargest(1, "log2_fold_change")["gene"].item()
    page.wait_for_selector("#found h3")
    assert page.inner_text("#found h3").startswith(gene)
    own = result.contrasts.query("gene == @gene and q_value < 0.05")
    assert page.locator("#found .mark").count() == len(own.query("time == versus_time"))
    assert page.inner_text("#found summary") == f"Differs in {len(own)} of 19 contrasts"
    page.keyboard.press("Escape")
    with page.expect_download() as download:
        page.click("#save-volcano")
    assert download.value.path().read_bytes().startswith(b"\x89PNG")


def test_kin_are_folded_under_the_first_of_their_family_until_asked_for(page, result):
    modules = result.modules
    kin = modules[modules["family"] != modules["module"]]
    assert len(kin) > 0
    assert set(modules_shown(page)) == set(modules["family"])
    head, member = kin["family"].iloc[0], kin["module"].iloc[0]
    page.click(f'#module-table [data-number="{head}"] .unfold')
    shown = modules_shown(page)
    assert shown[shown.index(head) + 1] == member
    page.fill('#module-filter [name="size"]', "1")
    assert len(modules_shown(page)) == len(modules)
