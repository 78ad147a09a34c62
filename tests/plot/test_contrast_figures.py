import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot

import chronomix
from chronomix import InputError, plot
from chronomix.datasets.treatment import simulate_experiment

matplotlib.use("Agg")


@pytest.fixture(scope="module")
def result():
    study = simulate_experiment()
    yield chronomix.cluster(
        study.counts[::4], 2, samples=study.samples, reference="control", n_init=1
    )
    pyplot.close("all")


def test_the_bars_are_the_numbers_up_and_down_at_each_time(result):
    rows = result.contrasts.query("time == versus_time")
    signs = np.sign(rows["log2_fold_change"]).where(rows["q_value"] < 0.05)
    for bars, sign in zip(plot.contrasts(result).containers, (1, -1), strict=True):
        assert (sign * bars.datavalues).tolist() == (signs == sign).groupby(
            rows["time"]
        ).sum().tolist()


@pytest.mark.parametrize(
    ("choice", "title"),
    [
        ({}, "treated against control at 4 h"),
        ({"condition": "treated", "versus": "treated"}, "4 h against 0 h in treated"),
    ],
)
def test_a_volcano_shows_the_chosen_contrast_and_names_the_chosen_genes(result, choice, title):
    rows = result.contrasts.query("time == 4 and condition == 'treated'")
    rows = rows[rows["versus_condition"] == choice.get("versus", "control")]
    up = rows.query("q_value < 0.05 and log2_fold_change > 0")
    ax = plot.volcano(result, time=4, genes=up["gene"][:2], **choice)
    assert ax.get_title("left") == title
    np.testing.assert_allclose(
        ax.lines[2].get_data(), [up["log2_fold_change"], -np.log10(up["p_value"])]
    )
    assert {text.get_text() for text in ax.texts} == set(up["gene"][:2])


def test_a_contrast_that_was_not_made_lists_those_that_were(result):
    with pytest.raises(InputError, match="Choose from: treated against control at 0 h"):
        plot.volcano(result, time=5)


def test_a_gene_shows_every_sample_even_of_the_reference_and_where_it_differs(result):
    between = result.contrasts.query("time == versus_time and q_value < 0.05")
    gene = between.nsmallest(1, "p_value")["gene"].item()
    (ax,) = plot.genes(result, gene)
    dots = np.vstack([each.get_offsets() for each in ax.collections])
    np.testing.assert_allclose(np.sort(dots[:, 1]), np.sort(result.expression.values.loc[gene]))
    assert [line.get_xdata()[0] for line in ax.lines[2:]] == between.query("gene == @gene")[
        "time"
    ].tolist()
