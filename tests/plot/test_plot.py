import re
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import chronomix
from chronomix import InputError, plot
from chronomix.plot.cluster_view import view_of
from chronomix.plot.evidence import variance_shares
from chronomix.plot.figures import CHARTS
from chronomix.plot.files import write_finished
from chronomix.plot.time_axis import TimeAxis

matplotlib.use("Agg")

TIMES = np.array([0, 2, 4, 8, 12, 16, 20, 22])
PEAKS = np.array([3, 11, 19])
AWKWARD = ["$x_1$", "_a<script>&"]


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


@pytest.fixture(scope="module")
def result():
    curves = np.cos(2 * np.pi * (TIMES - np.repeat(PEAKS, [40, 30, 20])[:, None]) / 24)
    values = np.random.default_rng(0).normal(curves, 0.2)
    values[0, 3] = np.nan
    ids = [*AWKWARD, *(f"g{i}" for i in range(2, 90))]
    table = pd.DataFrame(values, ids, [f"{time}h" for time in TIMES])
    sets = {AWKWARD[0]: ids[:30], AWKWARD[1] + "\x01": ids[70:]}
    return chronomix.cluster(table, range(2, 5), period=24, transform="none", gene_sets=sets)


def svg_texts(drawn, path):
    plot.save(drawn, path)
    return [node.text.strip() for node in ElementTree.parse(path).findall(".//{*}text")]


def test_panels_show_the_genes_and_the_fitted_curve_on_real_times(result):
    axes = plot.clusters(result)
    assert [ax.get_title("left") for ax in axes] == [
        "Cluster 1: 40 genes",
        "Cluster 2: 30 genes",
        "Cluster 3: 20 genes",
    ]
    assert axes[0].get_xlabel() == "Time (h)"
    band, genes = axes[0].collections
    observed = np.delete(np.column_stack([TIMES, result.values.iloc[0]]), 3, axis=0)
    np.testing.assert_allclose(genes.get_segments()[0], observed)
    profile = result.profiles.query("cluster == 1")
    np.testing.assert_allclose(np.interp(TIMES, *axes[0].lines[0].get_data()), profile["curve"])
    outline = band.get_paths()[0].vertices
    assert outline[outline[:, 0] == 8, 1].max() == pytest.approx(profile["curve_high"].iloc[3])


@pytest.mark.parametrize("name", ["heatmap", "phases", "variance", "enrichment"])
def test_a_figure_is_drawn_on_the_axes_given(result, name):
    ax = Figure().add_subplot(projection="polar" if name == "phases" else None)
    assert getattr(plot, name)(result, ax=ax) is ax
    assert ax.has_data()
    assert not pyplot.get_fignums()


@pytest.mark.parametrize("name", ["clusters", "selection", "diagnostics"])
def test_a_figure_of_several_parts_takes_a_grid_of_axes(result, name):
    grid = Figure().subplots(2, 2)
    axes = getattr(plot, name)(result, axes=grid)
    assert list(axes) == list(grid.flat[: len(axes)])
    assert all(ax.has_data() for ax in axes)


def test_the_wheel_puts_each_cluster_at_its_peak_and_amplitude(result):
    angles, radii = plot.phases(result).collections[-1].get_offsets().data.T
    np.testing.assert_allclose(angles * 24 / (2 * np.pi), PEAKS, atol=0.2)
    np.testing.assert_allclose(radii, 1, atol=0.1)


def test_the_heat_map_has_a_block_for_each_cluster_and_keeps_gaps(result):
    ax = plot.heatmap(result)
    image = ax.images[0].get_array()
    columns = image[ax.get_yticks().astype(int)].argmax(axis=1) * len(TIMES) // image.shape[1]
    assert np.all(np.abs(TIMES[columns] - PEAKS) <= 3)
    assert image.mask.mean() == pytest.approx(1 / (90 * 8), rel=0.2)


def test_variance_shares_match_the_data_even_with_heavy_tails():
    curve = 2 * np.cos(2 * np.pi * np.arange(12) / 12)
    rng = np.random.default_rng(0)
    values = curve + rng.normal(size=(1500, 12)) / np.sqrt(rng.chisquare(5, (1500, 1)) / 5)
    fit = chronomix.cluster(pd.DataFrame(values), 1, times=range(12), period=12, transform="none")
    members = values[fit.labels == 0]
    expected = members.mean(axis=0).var() / members.var()
    assert variance_shares(view_of(fit))["curve"][0] == pytest.approx(expected, abs=0.01)


def test_names_of_genes_and_terms_stay_editable_text(result, tmp_path):
    genes = svg_texts(plot.cluster(result, 1, genes=AWKWARD), tmp_path / "genes.svg")
    terms = svg_texts(plot.enrichment(result), tmp_path / "terms.svg")
    assert set(AWKWARD) <= set(genes)
    assert set(AWKWARD) <= set(terms)
    assert "Time (h)" in genes


def test_conditions_differ_in_colour_and_dashes_and_keep_their_names(tmp_path):
    values = np.random.default_rng(0).normal(np.arange(8), size=(30, 8))
    fit = chronomix.cluster(
        pd.DataFrame(values), 1, times=[0, 1, 2, 3] * 2, conditions=np.repeat(AWKWARD, 4).tolist()
    )
    (ax,) = plot.clusters(fit)
    first, second = ax.lines[0], ax.lines[2]
    assert first.get_color() != second.get_color()
    assert first.get_linestyle() != second.get_linestyle()
    assert set(AWKWARD) <= set(svg_texts(ax, tmp_path / "panel.svg"))
    assert set(AWKWARD) <= set(svg_texts(plot.heatmap(fit), tmp_path / "heat.svg"))
    for name, remedy in [("phases", "period="), ("selection", "auto"), ("enrichment", "gene_sets")]:
        with pytest.raises(InputError, match=remedy):
            getattr(plot, name)(fit)


def test_the_labels_of_forty_clusters_do_not_collide():
    rng, classes = np.random.default_rng(0), np.repeat(np.arange(40), [300] + [4] * 39)
    phases = np.arange(8) / 8 - classes[:, None] / 40
    table = pd.DataFrame(rng.normal(np.cos(2 * np.pi * phases), 0.01)).add_prefix("t")
    table["class"] = classes
    fit = chronomix.cluster(table, 40, period=8, model="regression", start_from="class")
    for ax, labels in [
        (plot.heatmap(fit), lambda ax: ax.get_yticklabels()),
        (plot.variance(fit), lambda ax: ax.get_yticklabels()),
        (plot.phases(fit), lambda ax: ax.texts),
    ]:
        ax.figure.draw_without_rendering()
        boxes = [label.get_window_extent().padded(-1) for label in labels(ax)]
        assert [box.count_overlaps(boxes) for box in boxes] == [1] * 40


def test_times_crowded_at_the_start_are_spread_out_and_the_axis_says_so():
    axis = TimeAxis.of_times(np.array([0, 0.25, 1, 6, 15]), "h", periodic=False)
    assert axis.label == "Time (h), square-root scale"
    assert np.diff(axis.fraction(axis.positions)).min() > 0.1
    assert axis.ticks(40)[1] == ["0", "0.25", "1", "6", "15"]
    years = TimeAxis.of_times(np.array([2020, 2020.25, 2020.5]), None, periodic=False)
    assert years.names == ["2020", "2020.25", "2020.5"]
    assert not TimeAxis.of_times(TIMES, "h", periodic=False).stretched


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda result: plot.cluster(result, 0), "from 1 to 3"),
        (lambda result: plot.cluster(result, 1, genes="nobody"), "no gene 'nobody'"),
        (lambda result: plot.phases(result, ax=Figure().add_subplot()), "polar"),
        (lambda result: plot.clusters(result, axes=Figure().subplots(2)), "needs 3 axes"),
        (lambda result: plot.heatmap(result.model), "result of chronomix.cluster"),
    ],
)
def test_a_wrong_request_names_its_remedy(result, call, message):
    with pytest.raises(InputError, match=message):
        call(result)


def test_the_overview_is_a_page_wide_and_names_the_chosen_markers_in_their_rows(result, tmp_path):
    axes = plot.overview(result, genes=[AWKWARD[0], "g80"])
    figure = axes[0, 0].figure
    assert axes.shape == (3, 2)
    assert figure.get_size_inches()[0] * 25.4 == pytest.approx(180, abs=1)
    marker = next(text for text in figure.texts if text.get_text() == "g80")
    assert axes[2, 0].get_position().y0 < marker.get_position()[1] < axes[2, 0].get_position().y1
    assert {label.get_text() for label in axes[2, 1].get_xticklabels()} <= set(map(str, TIMES))
    assert svg_texts(axes, tmp_path / "a.svg").count(AWKWARD[0]) == 2
    with pytest.raises(InputError, match="no modules"):
        plot.overview(result, of="modules")


def test_the_samples_are_joined_in_order_of_time(result):
    (path,) = plot.samples(result).lines
    np.testing.assert_allclose(path.get_xydata(), result.sample_quality[["pc1", "pc2"]])


def test_rhythmic_genes_are_sorted_by_their_time_of_peak():
    rng, times = np.random.default_rng(0), np.arange(0, 24, 2)
    values = rng.normal(np.cos(2 * np.pi * (times - rng.uniform(0, 23, (100, 1))) / 24), 0.05)
    fit = chronomix.cluster(values, 3, times=times, period=24, select="rhythm", n_init=1)
    peaks = plot.heatmap(fit).images[0].get_array().argmax(axis=1)
    assert np.corrcoef(peaks[:900], np.arange(900))[0, 1] > 0.98


@pytest.mark.parametrize("name", ["clusters", "heatmap", "overview", "selection", "enrichment"])
@pytest.mark.figure_files
def test_a_figure_that_is_laid_out_once_looks_as_matplotlib_draws_it(result, name, tmp_path):
    chart, view = CHARTS[name], view_of(result)
    ours, theirs = Figure(), Figure()
    for figure in (ours, theirs):
        chart.draw(view, figure)
    write_finished(ours, [tmp_path / "ours.png", tmp_path / "ours.svg"], 100, trim=False)
    with matplotlib.rc_context({"text.hinting": "none", "svg.fonttype": "none"}):
        for kind in ("png", "svg"):
            theirs.savefig(tmp_path / f"theirs.{kind}", dpi=100)
    one, other = (pyplot.imread(tmp_path / f"{whose}.png") for whose in ("ours", "theirs"))
    assert np.mean(np.abs(one - other) > 0.5) < 1e-3
    (names, places), (expected, there) = (
        placed_texts(tmp_path / f"{whose}.svg") for whose in ("ours", "theirs")
    )
    assert names == expected
    np.testing.assert_allclose(places, there, atol=0.5)


def placed_texts(path):
    """In order of their words: those, and the last two numbers of where each is put."""
    found = sorted(
        (node.text, [float(x) for x in re.findall(r"-?[\d.]+", node.get("transform"))[-2:]])
        for node in ElementTree.parse(path).findall(".//{*}text")
    )
    return [text for text, _ in found], [place for _, place in found]


def test_stages_with_dollars_and_backslashes_are_shown_as_typed(tmp_path):
    stages, ax = ("$a_1$", r"b\$", "$c"), Figure().add_subplot()
    TimeAxis.of_times(np.arange(3.0), None, stages).apply(ax, room=60)
    assert set(stages) <= set(svg_texts(ax, tmp_path / "stages.svg"))


def test_only_an_axis_with_a_square_root_scale_says_that_it_has_one():
    rng, times = np.random.default_rng(0), np.tile([0, 1, 2, 4, 48], 8)
    donors = np.repeat(range(8), 5)
    values = rng.normal(8, 0.3, (120, 40))
    values[:30] += np.log1p(times) * (1 + donors / 8)
    table = pd.DataFrame(values).rename(index="g{}".format, columns="s{}".format)
    sheet = pd.DataFrame({"sample": table.columns, "time": times, "load": 1.5 * donors})
    sheet["subject"] = [f"d{donor}" for donor in donors]
    sets = {"rising": table.index[:20], "flat": table.index[60:80]}
    found = chronomix.cluster(table, 2, samples=sheet, outcome="load", gene_sets=sets, n_init=1)
    assert view_of(found).axis.stretched
    for ax in (plot.pathways(found), *plot.outcome(found, genes="g0")):
        assert (ax.get_xscale(), ax.get_xlabel()) == ("linear", "Time")
