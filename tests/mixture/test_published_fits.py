"""The named models on public data, against the paper and against other programs."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.stats import zscore
from sklearn.metrics import adjusted_rand_score, rand_score

from chronomix import ModelSpec, TimeCourseMixture

PAPER = {"times": np.arange(0, 161, 10), "period": 85, "intercept": False, "method": "classic"}


def labelled(shared, name):
    table = pd.read_csv(shared / "data" / "labelled" / name, sep="\t", index_col=False)
    return table.iloc[:, 2:].to_numpy(float), table.iloc[:, 1].to_numpy()


def reference(shared, name):
    return json.loads((shared / "reference" / f"{name}.json").read_text())


def indices(classes, model):
    return tuple(round(f(classes, model.labels_), 4) for f in (rand_score, adjusted_rand_score))


@pytest.fixture(scope="module")
def yeast(shared):
    return labelled(shared, "normcho_237_4class.txt")


@pytest.mark.parametrize(
    ("name", "expected", "objective"),
    [
        ("wire-ar1", (0.8123, 0.6189), pytest.approx(-5308.4, abs=0.05)),
        ("kim", (0.7330, 0.4721), pytest.approx(-5304.24, abs=0.005)),
        ("wire", (0.7781, 0.5532), pytest.approx(-5366.88, abs=0.005)),
    ],
)
def test_yeast_1_gives_the_known_indices_and_objective(yeast, name, expected, objective):
    values, classes = yeast
    model = TimeCourseMixture(4, model=name, init=classes, **PAPER).fit(values)
    assert model.converged_
    assert indices(classes, model) == expected
    assert model.log_likelihood_ == objective


def test_yeast_1_gives_table_7(yeast):
    model = TimeCourseMixture(4, model="wire-ar1", init=yeast[1], **PAPER).fit(yeast[0])
    table = [
        [0.104, 0.054, 0.118, 0.724],
        [-0.107, 0.400, -0.807, 0.298],
        [1.009, -0.119, -0.053, 0.079],
        [0.191, 0.001, 0.031, 0.310],
    ]
    np.testing.assert_allclose([model.weights_, *model.coef_.T, model.d2_], table, atol=0.03)
    total = model.sigma2_ + model.theta2_ / (1 - model.rho_**2)
    np.testing.assert_allclose(total, [0.213, 0.872, 0.575, 0.588], atol=0.002)


def test_yeast_2_passes_through_the_known_kim_figures_on_its_way_to_convergence(shared):
    values, classes = labelled(shared, "log_cellcycle_384_17.txt")
    values = zscore(zscore(values, axis=0, ddof=1), axis=1, ddof=1)
    early, late = (
        TimeCourseMixture(5, model="kim", init=classes, tol=tol, **PAPER).fit(values)
        for tol in (1e-5, 1e-8)
    )
    assert indices(classes, early) == (0.8103, 0.4594)
    assert indices(classes, late) == (0.8068, 0.4506)
    assert 0 < late.log_likelihood_ - early.log_likelihood_ < 0.1


@pytest.mark.parametrize("name", ["regression", "wire"])
def test_the_authors_program_gives_the_same_fit(shared, yeast, name):
    expected = reference(shared, f"mips237_{name}")
    model = TimeCourseMixture(4, model=name, init=yeast[1], **PAPER).fit(yeast[0])
    assert (model.labels_ + 1).tolist() == expected.pop("labels")
    assert model.log_likelihood_ == pytest.approx(expected.pop("log_likelihood"), abs=0.011)
    for key, value in expected.items():
        np.testing.assert_allclose(getattr(model, f"{key}_"), value, atol=0.002, err_msg=key)


def test_nlme_gives_the_same_fit_with_uneven_times_and_gaps(shared):
    expected = reference(shared, "cdc15_g1_gls")
    values, classes = labelled(shared, "spellman800_cdc15.tsv")
    times = [10, 30, 50, *range(70, 251, 10), 270, 290]
    model = TimeCourseMixture(1, times=times, model="qin", period=112).fit(values[classes == "G1"])
    assert np.sum(model.labels_ == 0) == expected["rows_with_data"]
    assert model.log_likelihood_ == pytest.approx(expected["log_likelihood"], abs=0.01)
    for key in ("coef", "rho", "theta2", "sigma2"):
        np.testing.assert_allclose(getattr(model, f"{key}_")[0], expected[key], atol=0.002)


def test_without_labels_yeast_1_reaches_the_labelled_objective_for_9_of_10_seeds(yeast):
    values, classes = yeast
    goal = TimeCourseMixture(4, model="wire-ar1", init=classes, **PAPER).fit(values).log_likelihood_
    fits = (TimeCourseMixture(4, model="wire-ar1", random_state=s, **PAPER) for s in range(10))
    assert sum(fit.fit(values).log_likelihood_ > goal - 0.01 for fit in fits) >= 9


@pytest.mark.parametrize(
    "options",
    [{"model": ModelSpec(robust=True)}, {"model": "auto"}],
)
def test_the_general_model_finds_the_galactose_classes_from_replicates(shared, options):
    values, classes = labelled(shared, "galactose205.tsv")
    model = TimeCourseMixture(4, conditions=np.repeat(range(20), 4), **options).fit(values)
    assert adjusted_rand_score(classes, model.predict_proba(values).argmax(axis=1)) >= 0.95
