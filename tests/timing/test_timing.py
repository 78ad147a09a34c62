"""Half-times and delays, against truths whose shapes are not among chronomix's own."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy.special import gammainc
from scipy.stats import multivariate_t

import chronomix
from chronomix import InputError
from chronomix.report.wording.events import timed_genes
from chronomix.report.wording.timing import delay_findings, order_in_words
from chronomix.results.migrations import timing_of_format_3
from chronomix.timing.averaging import MISFIT, Library
from chronomix.timing.measuring import chain
from chronomix.timing.shapes import Shapes

from support import counts_of

TIMES = np.array([0, 1, 2, 3, 4, 6, 8, 10, 12, 16.0])
T = np.repeat(TIMES, 3)


def rise(half, times=T):
    """A gamma law's distribution function, whose median is 4.671 at this order."""
    return gammainc(5, np.maximum(times, 0) * 4.671 / np.reshape(half, (-1, 1)))


def normalized(changes, times=T, seed=0, **design):
    """Logs in which the first rows have these changes, among four times as many that don't."""
    logs = np.random.default_rng(seed).normal(8, 0.15, (5 * len(changes), changes.shape[1]))
    logs[: len(changes)] += changes
    table = pd.DataFrame(logs).rename(index="g{}".format, columns="s{}".format)
    return chronomix.normalize(table, times=times, **design)


def two_arms(first, second, names=("wt", "mut"), **design):
    conditions = np.repeat(names, len(T))
    return normalized(np.hstack([first, second]), np.tile(T, 2), conditions=conditions, **design)


def rows_of(table):
    return table["gene"].str[1:].astype(int).to_numpy()


def test_the_evidence_for_a_shape_is_a_ratio_of_two_t_densities():
    rng, shapes = np.random.default_rng(0), Shapes(TIMES, 4)
    means, variances = rise(3, TIMES) + rng.normal(0, 0.2, 10), rng.uniform(0.02, 0.1, (1, 10))
    fits = Library(shapes, np.ones(len(shapes.values)), 2.0).fit(means, variances, np.array([7.0]))
    # Differences between the times have no level.
    steps = np.diff(np.eye(10), axis=0)
    noise = np.diag(variances[0] + (MISFIT * np.ptp(means)) ** 2)

    def density(shape):
        spread = steps @ (noise + 4 * np.outer(shape, shape)) @ steps.T
        return multivariate_t(shape=spread, df=7).logpdf(steps @ means[0])

    dense = np.array([density(shape) for shape in shapes.values]) - density(np.zeros(10))
    np.testing.assert_allclose(fits.best + np.log(fits.likelihoods[0]), dense, atol=2e-3)


def test_half_times_of_counts_are_close_and_their_intervals_cover():
    rng = np.random.default_rng(0)
    halves, means = rng.uniform(1.5, 7, 300), np.full((1500, 30), 300.0)
    means[:300] *= 2 ** (rng.choice([-2, 2], (300, 1)) * rise(halves))
    table = pd.DataFrame(counts_of(rng, means)).rename(index="g{}".format, columns="s{}".format)
    found = chronomix.measure_timing(chronomix.normalize(table, times=T))
    assert np.sum(rows_of(found) >= 300) <= 15
    found = found[rows_of(found) < 300]
    truth = halves[rows_of(found)]
    assert len(found) >= 295
    assert np.mean(found["pattern"] == "lasting") > 0.97
    assert abs(np.mean(found["half_time"] - truth)) < 0.15
    assert np.mean((found["half_time_low"] <= truth) & (truth <= found["half_time_high"])) > 0.9


def test_a_repeated_id_is_timed_listed_and_drawn_as_its_own_row():
    logs = np.random.default_rng(0).normal(8, 0.15, (200, len(T)))
    logs[:40] += 2 * rise(np.full(40, 3))
    # As two probes of one gene, of which only the first responds.
    table = pd.DataFrame(logs, [f"g{row % 100}" for row in range(200)]).rename(columns="s{}".format)
    result = chronomix.cluster(table, 1, times=T, modules=0)
    assert set(range(1, 41)) <= set(result.timing["row"]) and len(result.timing) < 45
    assert sorted(timed_genes(result)["row"][:40]) == list(range(40))
    ax = chronomix.plot.heatmap(result, ax=Figure().add_subplot(), order="half_time")
    assert np.ma.median(ax.images[0].get_array()[:, -1]) > 0.8
    unnumbered = result.timing.drop(columns="row")
    pd.testing.assert_frame_equal(
        timing_of_format_3(unnumbered, result.gene_statistics), result.timing
    )


def test_intervals_say_where_the_samples_miss_a_response():
    early, unfinished = 2.0 * (T > 0), 3 * (T / 16) ** 3
    rebound = np.interp(T, [0, 1, 3, 4, 8, 10], [0, 0.5, 2, 2, -2.5, -3])
    found = chronomix.measure_timing(normalized(np.repeat([early, -unfinished, rebound], 30, 0)))
    early, unfinished, rebound = (found[rows_of(found) // 30 == i] for i in range(3))
    assert (early["half_time_low"] == 0).all()
    assert early["half_time_high"].between(1, 1.5).all()
    assert set(unfinished["direction"]) == {"down"}
    assert np.isinf(unfinished["half_time_high"]).all()
    assert set(rebound["direction"] + rebound["pattern"]) == {"uptransient"}
    assert rebound["peak_time"].between(2.5, 4.5).all()


@pytest.mark.parametrize("seed", range(3))
def test_timing_follows_the_scale_of_time_and_not_the_sign(seed):
    rng = np.random.default_rng(seed)
    changes, factor = 2 * rise(rng.uniform(1, 8, 40)), rng.uniform(0.01, 100)
    plain = normalized(changes, seed=seed)
    one = chronomix.measure_timing(plain)
    other = chronomix.measure_timing(chronomix.normalize(16 - plain.values, times=factor * (T + 5)))
    np.testing.assert_allclose(other["half_time"] / factor - 5, one["half_time"], atol=0.02)
    assert (one["direction"] != other["direction"]).all()
    assert (one["half_time_low"] <= one["half_time"]).all()
    assert (one["half_time"] <= one[["half_time_high", "peak_time"]].min(axis=1)).all()


def test_a_delay_is_told_from_weakness():
    halves, kind = np.random.default_rng(0).uniform(2, 5, 180), np.arange(180) // 60
    late = np.where(kind[:, None] == 0, rise(halves, T - 2), rise(halves))
    found = chronomix.measure_timing(two_arms(2 * rise(halves), np.c_[[2, 1, 2]][kind] * late))
    assert found.query("condition == 'wt'")["delay"].isna().all()
    delayed, weaker, same = (found[rows_of(found) // 60 == i].dropna() for i in range(3))
    assert delayed["delay"].median() == pytest.approx(2, abs=0.15)
    assert np.mean(delayed["q_delay"] < 0.05) > 0.95
    assert np.mean(pd.concat([weaker, same])["q_delay"] < 0.05) < 0.05


@pytest.mark.parametrize("size", [4, -3])
def test_a_response_in_fewer_cells_is_no_delay_unless_they_are_late(size):
    halves, is_late = np.random.default_rng(0).uniform(2, 5, 120), np.arange(120) < 40
    in_cells = size * rise(halves, T - 3 * is_late[:, None])
    found = chronomix.measure_timing(two_arms(size * rise(halves), np.log2(0.5 + 2**in_cells / 2)))
    called = rows_of(found.query("q_delay < 0.05"))
    assert np.sum(called >= 40) <= 2
    assert np.sum(called < 40) >= 30


@pytest.mark.parametrize("missing", [(1, 6), (5, 16)], ids=["a gap", "an early end"])
def test_no_delay_comes_from_a_stretch_that_one_arm_lacks(missing):
    changes = np.tile(3 * rise(np.linspace(4, 7, 100)), 2)
    times, conditions = np.tile(T, 2), np.repeat(["wt", "mut"], len(T))
    kept = (conditions == "wt") | (times < missing[0]) | (times > missing[1])
    found = chronomix.measure_timing(
        normalized(changes[:, kept], times[kept], conditions=conditions[kept])
    )
    assert found["delay"].count() > 30
    assert not (found["q_delay"] < 0.05).any()


def test_a_control_that_drifts_is_subtracted():
    drift, response = np.tile(T / 8, (80, 1)), np.outer(np.arange(80) < 40, 2 * rise(3))
    found = chronomix.measure_timing(two_arms(drift, drift + response, ("mock", "drug")))
    treated = found.query("condition == 'drug'")
    assert np.sum(rows_of(treated) >= 40) <= 2
    assert treated["versus"].tolist()[:40] == ["mock"] * 40
    assert treated["half_time"].median() == pytest.approx(3, abs=0.2)


def test_rhythmic_genes_keep_their_phase():
    times = np.repeat(np.arange(0, 48, 3), 2)
    cycles = np.cos(2 * np.pi * times / 24 + np.linspace(0, 6, 40)[:, None])
    expression = normalized(np.vstack([cycles, 2 * rise(np.full(40, 12), times)]), times)
    rows = rows_of(chronomix.cluster(expression, 2, period=24, modules=0).timing)
    assert rows.min() >= 40
    assert np.sum(rows < 80) >= 36


def test_two_times_are_too_few():
    expression = normalized(np.outer(np.ones(30), [0, 0, 0, 2, 2, 2]), [0, 0, 0, 4, 4, 4])
    with pytest.raises(InputError, match="at least 3 times"):
        chronomix.measure_timing(expression)
    result = chronomix.cluster(expression, 1)
    with pytest.raises(InputError, match="nothing was timed"):
        chronomix.plot.timeline(result)


@pytest.mark.parametrize(
    ("later", "words"), [(T - 3, "is shifted"), (T / 1.6, "slowed, and takes 1.6 times")]
)
def test_a_whole_response_is_called_shifted_or_slowed(later, words):
    halves = np.linspace(1.5, 6, 80)
    result = chronomix.cluster(two_arms(2 * rise(halves), 2 * rise(halves, later)), 1, modules=0)
    assert words in delay_findings(result)[0]


def test_only_intervals_that_are_apart_make_an_order():
    table = pd.DataFrame(
        [(1, 5, 4, 6), (2, 5.5, 5, 7), (3, 1, 0, 2), (4, 9, 8, np.inf), (5, 12, 10, np.inf)],
        columns=["module", "half_time", "half_time_low", "half_time_high"],
    )
    assert chain(table, 4)["module"].tolist() == [3, 1, 4]


def test_the_mutant_that_is_3_h_late(shared, tmp_path):
    case = shared / "data" / "cases" / "delayed"
    result = chronomix.cluster(case / "counts.tsv", samples=case / "samples.tsv")
    truth = pd.read_csv(case / "truth.tsv", sep="\t").set_index("gene")["delay_h"]
    called = result.timing.query("q_delay < 0.05")
    assert called["delay"].median() == pytest.approx(3, abs=0.3)
    assert np.sum(truth[called["gene"]] == 3) >= 0.94 * max(len(called), 160)
    assert result.module_timing["delay"].dropna().tolist() == pytest.approx([3, 3], abs=0.3)
    assert result.modules["description"].str.contains(r"the same, [23].* h later in mutant").all()
    assert (
        order_in_words(result)
        == "The intervals put no module before another in the same condition."
    )
    pd.testing.assert_frame_equal(chronomix.measure_timing(result.expression), result.timing)

    result.save(tmp_path / "out")
    again = chronomix.load(tmp_path / "out")
    pd.testing.assert_frame_equal(again.timing, result.timing, check_dtype=False)
    ax = chronomix.plot.timeline(again, ax=Figure().add_subplot())
    assert {label.get_text() for label in ax.get_yticklabels()} == {"Module 1", "Module 2"}
    ax = chronomix.plot.heatmap(again, ax=Figure().add_subplot(), order="half_time")
    assert "by half-time (h)" in ax.get_ylabel()


def test_the_heat_map_shows_what_was_timed_though_differences_were_clustered():
    halves = np.linspace(2, 4, 60)
    result = chronomix.cluster(two_arms(2 * rise(halves), rise(halves)), 1, reference="wt")
    ax = chronomix.plot.heatmap(result, ax=Figure().add_subplot(), order="half_time")
    assert np.ma.median(ax.images[0].get_array()[:, -1]) > 0.3


def test_no_shape_takes_its_direction_or_its_pattern_from_what_no_sample_shows():
    shapes = Shapes(np.array([0.0, 1, 2, 4, 8]), 36)
    rise = np.array([0, 0.5, 1, 1, 1])
    values = shapes.values[np.ptp(shapes.values, axis=1) > 0.01]
    likeness = np.corrcoef(rise, values)[0, 1:]
    assert (likeness > -0.95).all()
    assert not shapes.is_transient[np.ptp(shapes.values, axis=1) > 0.01][likeness > 0.99].any()
