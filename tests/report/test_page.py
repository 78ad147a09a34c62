import json
import re
from html import unescape
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import chronomix
from chronomix.pipeline.prediction import predict
from chronomix.plot.cluster_view import view_of
from chronomix.report import gene_index
from chronomix.report.page import write_report

SCRIPT = "<script>document.title='run'</script>"
IMAGE = '"><img src=x onerror="document.title=1"><!--'
MATHS = "$x_1$"
FORMULA = '=HYPERLINK("a\tb")'
TIMES = np.arange(0, 24, 3)


def make_table():
    curves = np.cos(2 * np.pi * (TIMES - np.repeat([3, 15], 40)[:, None]) / 24)
    values = np.random.default_rng(0).normal(curves, 0.2)
    values[5, 2], values[6, 1], values[79] = np.nan, 6, np.nan
    ids = [SCRIPT, IMAGE, MATHS, "twin", FORMULA, *(f"G{i}" for i in range(5, 78)), "twin", "empty"]
    table = pd.DataFrame(values, ids, [f"ZT{time}" for time in TIMES])
    return table.assign(symbol=[f"Sym{i}x" * (i != 2) for i in range(80)])


@pytest.fixture(scope="module")
def result():
    table = make_table()
    sets = {SCRIPT: table.index[:30], MATHS: table.index[45:75]}
    return chronomix.cluster(
        table, range(1, 4), period=24, transform="none", gene_sets=sets, stability=2
    )


@pytest.fixture(scope="module")
def folder(result, tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    result.save(folder)
    return folder


def test_the_page_opens_with_a_panel_for_each_cluster(page, result):
    assert (
        page.inner_text("h1")
        == f"{np.sum(result.gene_statistics['q_time'] < 0.05)} genes change over time"
    )
    assert page.locator(".panel").first.bounding_box()["y"] < 400
    for row in result.clusters.itertuples():
        text = page.inner_text(f"#cluster-{row.cluster}")
        assert f"{np.sum(result.labels == row.cluster - 1)} genes" in text
        assert (
            f"{row.peak_time:.1f} h ({row.peak_time_low:.1f} to {row.peak_time_high:.1f})" in text
        )
        assert f"Stability\n{row.stability:.2f}" in text
    widths = page.eval_on_selector_all("img", "all => all.map(image => image.naturalWidth)")
    assert len(widths) == 9
    assert min(widths) > 0


@pytest.mark.parametrize(("typed", "row"), [("G5", 5), (" g50 ", 50), ("sym61x", 61), ("G6", 6)])
def test_search_draws_the_gene_over_its_cluster(page, result, drawn_values, typed, row):
    page.fill("#search", typed)
    page.click("#found [value=fitted]")
    assert page.inner_text("#found h3") == f"Sym{row}x G{row}"
    assert page.inner_text("#found-text a") == f"cluster {1 + row // 40}"
    assert page.locator("#found .cluster-shapes polyline").count() > 30
    np.testing.assert_allclose(
        drawn_values("#found .over"), result.values.iloc[row].dropna(), atol=0.02
    )


def test_search_offers_every_row_of_a_repeated_id(page):
    page.fill("#search", "twin")
    assert page.inner_text("#found-text a") == "cluster 1"
    page.locator("#matches button").nth(1).click()
    assert page.inner_text("#found-text a") == "cluster 2"


def test_search_says_why_a_gene_is_left_out_or_that_there_is_none(page):
    page.fill("#search", "empty")
    assert "In no cluster: too few values" in page.inner_text("#found")
    page.fill("#search", "nobody")
    assert "No gene matches “nobody”" in page.inner_text("#found")
    page.fill("#search", "")
    assert page.is_hidden("#found")


def test_a_clusters_genes_are_downloaded_and_no_id_becomes_a_formula(result, listed):
    table = pd.concat(listed(f"#cluster-{number} .size") for number in (1, 2))
    expected = result.assignments["gene"][result.labels >= 0].replace(FORMULA, f"'{FORMULA}")
    assert sorted(table["gene"]) == sorted(expected)


def test_a_saved_picture_holds_names_as_text(page, downloaded):
    page.click("#paste")
    page.fill("#pasting textarea", "\n".join([SCRIPT, MATHS, "empty", "Sym9x", "Sym5x", "OCT4"]))
    page.click("#pasting [value=look]")
    text = page.locator("#found:has(.heatmap)").inner_text()
    assert "Not drawn: no values, status “too few values” (1): Sym79x" in text
    assert "Synonyms are known only after" in text
    assert "grey is missing" in text
    drawing = ElementTree.parse(downloaded("#found .named >> text=SVG").path())
    assert {"Sym0x", MATHS, "Sym9x"} <= {node.text for node in drawing.findall(".//{*}text")}
    page.click("#close")
    page.click("#enrichment .count")
    drawing = ElementTree.parse(downloaded("#found figure:has(.heatmap) >> text=SVG").path())
    assert SCRIPT in "".join(drawing.getroot().itertext())
    assert not drawing.findall(".//{*}script")


def test_names_that_look_like_markup_stay_text_in_the_page(page):
    for name in (SCRIPT, IMAGE, MATHS):
        page.fill("#search", name)
        assert name in page.inner_text("#found h3")
    assert page.locator(".term").all_inner_texts() == [SCRIPT, MATHS]
    assert page.inner_text("#cluster-1 dd a") == SCRIPT
    assert page.title().endswith("chronomix")
    assert page.locator("script").count() == 2


@pytest.mark.parametrize("width", [320, 390, 1280])
def test_the_page_never_scrolls_sideways(page, width):
    page.set_viewport_size({"width": width, "height": 800})
    page.fill("#search", "t")
    page.eval_on_selector_all("details", "all => all.forEach(each => (each.open = true))")
    assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_every_figure_is_written_twice_with_names_as_text(folder):
    names = ["clusters", "diagnostics", "enrichment", "heatmap", "overview", "phases"]
    names += ["rhythms", "samples", "selection", "variance", "contrasts", "pathways"]
    names += ["heatmap_by_time", "overlaps", "variance_shares"]
    written = sorted(path.name for path in (folder / "figures").iterdir())
    assert written == sorted(
        ["overview.pdf", *(f"{n}.{kind}" for n in names for kind in ("png", "svg"))]
    )
    drawing = ElementTree.parse(folder / "figures/enrichment.svg")
    assert {SCRIPT, MATHS} <= {node.text for node in drawing.findall(".//{*}text")}
    assert not drawing.findall(".//{*}script")


@pytest.mark.from_python
@pytest.mark.figure_files
def test_writing_again_gives_the_same_bytes(result, folder, tmp_path):
    write_report(result, tmp_path)
    for path in tmp_path.rglob("*.*"):
        assert path.read_bytes() == (folder / path.relative_to(tmp_path)).read_bytes(), path.name


def test_the_methods_hold_the_choices_the_citation_and_the_command(result, folder):
    methods = unescape((folder / "report.html").read_text("utf-8").split('id="methods"')[1])
    for fact in ("a period of 24 h", "in 2 refits", "Benjamini-Hochberg", "BMC Bioinformatics"):
        assert fact in methods
    assert result.summary["command"] in methods


def test_a_notebook_gets_the_panels_without_scripts_or_style_sheets(result):
    html = result._repr_html_()
    assert html.count('class="picture"') == 2
    assert not re.search("<(script|style)", html)


def test_a_prediction_has_a_report_without_bands(folder, tmp_path):
    write_report(predict(folder / "model.json", make_table()[40:45]), tmp_path)
    html = (tmp_path / "report.html").read_text("utf-8")
    assert "5 genes assigned to 2 clusters" in html
    assert ">0 genes<" in html
    assert "<polygon" not in html
    assert not re.search(r"\bnan\b", html.split('<script type="application/json"')[0])


def test_a_design_with_no_time_axis_is_drawn_by_condition(tmp_path):
    values = np.random.default_rng(0).normal([0, 0, 3, 3, 1, 1], size=(30, 6))
    conditions = np.repeat(["glucose", "galactose", "raffinose"], 2).tolist()
    write_report(
        chronomix.cluster(pd.DataFrame(values).add_prefix("GSM1234"), 1, conditions=conditions),
        tmp_path,
    )
    html = (tmp_path / "report.html").read_text("utf-8")
    assert "6 samples in 3 conditions" in html
    assert ">galactose</text>" in html
    assert "Peak time" not in html


def test_the_data_of_a_table_too_large_for_the_page_keeps_every_name_and_drops_the_rest(result):
    whole = gene_index.gene_index(view_of(result), [], 10**6)
    sizes = []
    for room in range(len(whole) * 2, len(whole) // 2, -400):
        text = gene_index.gene_index(view_of(result), [], room)
        assert len(text.encode()) <= room
        index = json.loads(text)
        assert len(index["ids"]) == len(index["symbols"]) == 80
        sizes.append((sum("q" in c for c in index["contrasts"]), len(index["real"]["levels"])))
    # Lists of fold changes go before any gene's values do.
    assert any(lists < sizes[0][0] and values == sizes[0][1] for lists, values in sizes)
    assert sizes[-1][1] < sizes[0][1]


@pytest.mark.only_figures("overview")
def test_stages_and_the_kind_of_row_are_named_and_so_is_what_a_file_excludes(tmp_path):
    values = np.random.default_rng(0).normal([0, 0, 3, 3, 1, 1], size=(30, 6))
    facts = {
        "stages": ("es", "np", "nsc"),
        "excluded": ["decoy"] + [""] * 29,
        "row_kind": "protein",
    }
    course = chronomix.TimeCourse(values, [0, 0, 1, 1, 2, 2], **facts)
    write_report(chronomix.cluster(course, 1, keep_flat=True), tmp_path)
    html = (tmp_path / "report.html").read_text("utf-8")
    for words in (
        "of 30 proteins are in",
        "3 stages from es to nsc",
        ">nsc</text>",
        "Proteins left out",
    ):
        assert words in html
    assert "<td>decoy</td><td>Its own file marks it so." in html
    assert ">nsc</text>" in (tmp_path / "figures/overview.svg").read_text("utf-8")


@pytest.mark.only_figures
def test_warnings_that_are_folded_on_the_screen_are_printed(browser, result, tmp_path):
    write_report(result.with_summary(warnings=["One.", "Two.", "Three."]), tmp_path)
    page = browser.new_page(offline=True)
    page.goto((tmp_path / "report.html").as_uri())
    assert page.locator(".warning li:visible").count() == 0
    page.pdf()
    assert page.locator(".warning li:visible").count() == 3
    page.close()


def test_a_protein_goes_by_its_gene_though_its_own_name_is_short():
    table = make_table()
    table.insert(0, "Protein names", [f"Kinase {i}" for i in range(80)])
    result = chronomix.cluster(table, 2, transform="none", modules="none")
    assert result.names[:3].tolist() == ["Sym0x", "Sym1x", "Kinase 2"]
