"""Replicates as means and squares, and their gaps in closed form, against the general route."""

from dataclasses import fields, replace

import numpy as np
import pytest

from chronomix import ModelSpec, TimeCourseMixture
from chronomix.mixture.inference.engine import Engine, Runs
from chronomix.mixture.inference.fitted import Fitted
from chronomix.mixture.inference.genes import Genes
from chronomix.mixture.model.directions import varying_directions
from chronomix.mixture.model.layout import Layout
from chronomix.mixture.model.means import Polynomial
from chronomix.mixture.model.mixture import Model, Parameters
from chronomix.mixture.summaries.agreement import agreement

TIMES = {
    "even": np.repeat(np.arange(5.0), 3),
    "uneven": np.array([4.0, 0, 0, 1, 1, 1, 2, 3, 3, 4, 5, 5, 5]),
    "single": np.arange(9.0),
}


def table(times, gaps, centred, n=120):
    rng, group = np.random.default_rng(0), times.astype(int)
    labels = np.arange(n) % 3
    values = (rng.normal(size=(3, 9))[labels] + rng.normal(0, 0.5, (n, 9)))[:, group]
    values += rng.normal(0, 0.5, values.shape)
    values[10:][rng.random(values[10:].shape) < gaps] = np.nan
    values[:, 1] = np.nan_to_num(values[:, 1])
    values[:, -1] = np.nan_to_num(values[:, -1])
    return values - centred * np.nanmean(values, axis=1, keepdims=True), labels


@pytest.mark.parametrize("design", TIMES)
@pytest.mark.parametrize("gene", ["scalar", "none", "ar1"])
@pytest.mark.parametrize(("gaps", "centred", "tails"), [(0, 1, 5), (0.35, 1, 5), (0.35, 0, None)])
def test_each_iteration_is_that_of_the_general_route(design, gene, gaps, centred, tails):
    times = TIMES[design]
    values, labels = table(times, gaps, centred)
    layout = Layout(times, np.full(len(times), ""))
    spec, basis = ModelSpec(gene_covariance=gene), varying_directions(values, layout)
    model = Model(spec, Polynomial(layout, 1), basis, 1.0, pooling=20.0, tails=tails)
    assert model.has_closed_form_gaps == (gene != "ar1")
    general, reduced = (
        Engine(each, Genes(values, each)) for each in (replace(model, by_groups=False), model)
    )
    start = general.start(np.array([labels, np.arange(120) // 40]), np.ones((2, 3)))
    expected, found = (e.advance(Runs.at(start.parameters), 4, 0.0) for e in (general, reduced))
    np.testing.assert_allclose(found.objective, expected.objective, rtol=1e-9)
    for field in fields(Parameters):
        pair = (getattr(run.parameters, field.name) for run in (found, expected))
        np.testing.assert_allclose(*pair, rtol=1e-5, atol=1e-7, err_msg=field.name)

    slow, quick = Fitted.of(general, found[[0]]), Fitted.of(reduced, found[[0]])
    np.testing.assert_allclose(quick.means, slow.means, atol=1e-10)
    np.testing.assert_allclose(quick.assign(values).distance, slow.assign(values).distance)
    axes = basis.T @ model.axes
    information = axes.T @ slow.information(values) @ axes
    np.testing.assert_allclose(quick.information(values), information, atol=1e-8)


def test_very_many_gaps_change_neither_the_verdict_on_drift_nor_the_clusters():
    times = np.repeat(np.arange(6.0), 12)
    values, labels = table(times, 0.4, True, n=400)
    model = TimeCourseMixture(3, times=times, n_init=2).fit(values)
    whole = TimeCourseMixture(3, times=times, n_init=2).fit(table(times, 0, True, n=400)[0])
    assert model.notes_[0] == whole.notes_[0]
    errors = [agreement(labels, fit.labels_)["error_rate"] for fit in (model, whole)]
    assert errors[0] < errors[1] + 0.02
    assert model.log_likelihood_ == pytest.approx(
        model.score_samples(values).sum() - model.fitted_.cost
    )
