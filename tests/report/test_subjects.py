"""The drawing of a gene whose subjects were followed through time, on days of their own."""

import numpy as np
import pytest
from matplotlib.collections import LineCollection
from simulated_cohorts import simulate_cohort

import chronomix
from chronomix.plot.cluster_view import view_of
from chronomix.report.panels import across

from support import blank_figures

LOGS, SHEET, _ = simulate_cohort(16, "random", n_genes=60)
LOGS.iloc[0, 2] = np.nan


@pytest.fixture(scope="module")
def result():
    return chronomix.cluster(LOGS, 3, samples=SHEET, n_init=1)


@pytest.fixture(scope="module")
def folder(result, tmp_path_factory):
    with blank_figures():
        result.save(folder := tmp_path_factory.mktemp("cohort"))
    return folder


def test_each_subject_has_a_thin_line_through_its_own_samples_behind_the_mean(result):
    (ax,) = chronomix.plot.genes(result, "g0")
    thin = [each for each in ax.collections if isinstance(each, LineCollection)]
    drawn = {tuple(path.round(9).ravel()) for each in thin for path in each.get_segments()}
    samples = SHEET.assign(value=result.expression.values.loc["g0"].to_numpy()).dropna()
    own = samples.groupby("subject")[["day", "value"]]
    assert drawn == {tuple(path.to_numpy().round(9).ravel()) for _, path in own}
    assert max(each.zorder for each in thin) < ax.lines[0].zorder
    assert ax.get_xlim()[0] < SHEET["day"].min() < SHEET["day"].max() < ax.get_xlim()[1]


def test_the_report_draws_each_subject_and_sample_at_its_own_day(page, result, drawn_values):
    page.evaluate("location.hash = '#gene-g1'")
    page.wait_for_selector(".real .subject", state="attached")
    lines = page.eval_on_selector_all(
        ".real .subject", "all => all.map(line => [...line.points].map(point => point.x))"
    )
    days = across(view_of(result).axis, SHEET["day"].to_numpy()).reshape(16, 6)
    np.testing.assert_allclose(sorted(lines), sorted(days.tolist()), atol=0.01)
    expected = np.sort(result.prepared.by_sample.rows.log2[1])
    np.testing.assert_allclose(np.sort(drawn_values(".real")), expected, atol=0.02)
    page.click("#found [value=fitted]")
    pools = np.sort(result.values.loc["g1"])
    assert len(pools) < len(expected)
    np.testing.assert_allclose(np.sort(drawn_values(".over")), pools, atol=0.02)


def test_the_saved_folder_opens_with_the_same_pools(result, folder):
    np.testing.assert_allclose(chronomix.load(folder).values, result.values, atol=1e-3)
