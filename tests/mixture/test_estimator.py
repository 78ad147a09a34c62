import json
import pickle
import warnings

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import adjusted_rand_score
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

from chronomix import ChronomixWarning, InputError, ModelSpec, TimeCourseMixture
from chronomix.results.estimator_record import from_record, to_record

MODELS = ["auto", "wire-ar1", "wire", "qin", "kim", "regression"]
TIMES = np.arange(12.0)


def waves(n=120, seed=0, noise=0.5):
    rng = np.random.default_rng(seed)
    labels = rng.permutation(n) % 3
    curves = np.cos(2 * np.pi * (TIMES - 1 - 2 * np.arange(3)[:, None]) / 6)
    return curves[labels] + noise * rng.normal(size=(n, 12)), labels


def quietly(values, *args, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        warnings.simplefilter("ignore", ChronomixWarning)
        warnings.simplefilter("ignore", ConvergenceWarning)
        return TimeCourseMixture(*args, **options).fit(values)


@pytest.mark.filterwarnings("ignore::chronomix.ChronomixWarning")
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@parametrize_with_checks(
    [
        TimeCourseMixture(n_init=1, tol=1e-3),
        TimeCourseMixture(2, model="wire-ar1", n_init=2, max_iter=50),
    ]
)
def test_scikit_learns_checks_pass(estimator, check):
    check(estimator)


@pytest.mark.filterwarnings("ignore::chronomix.ChronomixWarning")
def test_a_grid_search_over_a_pipeline_prefers_the_true_number_of_clusters():
    pipeline = make_pipeline(StandardScaler(with_std=False), TimeCourseMixture(period=6, n_init=2))
    search = GridSearchCV(pipeline, {"timecoursemixture__n_clusters": [1, 2, 3]}, cv=2)
    assert search.fit(waves()[0]).best_params_ == {"timecoursemixture__n_clusters": 3}


@pytest.mark.parametrize("method", ["variational", "classic"])
@pytest.mark.parametrize("name", MODELS)
def test_each_model_finds_clear_clusters_and_numbers_them_by_peak(name, method):
    values, labels = waves()
    model = TimeCourseMixture(3, period=6, model=name, method=method, n_init=4)
    assert np.array_equal(model.fit_predict(values), labels)
    assert np.array_equal(model.predict(values), labels)
    assert model.bic(values) == pytest.approx(model.selection_[0]["bic"])


@pytest.mark.parametrize("name", ["auto", "wire-ar1"])
def test_reordering_or_rescaling_changes_no_partition_from_a_given_start(name):
    values, labels = waves(noise=1.5)
    order, columns = np.random.default_rng(1).permutation(120), np.arange(12)[::-1]
    options = {"period": 6, "model": name}
    expected = quietly(values, init=labels, **options).labels_
    assert not np.array_equal(expected, labels)
    assert np.array_equal(
        quietly(values[order], init=labels[order], **options).labels_, expected[order]
    )
    for changed in (values * 1e-9, values * 1e12, values + 1e6):
        assert np.array_equal(quietly(changed, init=labels, **options).labels_, expected)
    turned = quietly(values[:, columns], times=TIMES[columns], init=labels, **options)
    assert np.array_equal(turned.labels_, expected)


def test_the_order_of_the_genes_does_not_matter_to_an_unaided_fit():
    values, _ = waves(noise=2.0)
    forward, backward = quietly(values, 5), quietly(values[::-1], 5)
    assert np.array_equal(forward.labels_, backward.labels_[::-1])


@pytest.mark.parametrize(
    "options",
    [
        {"n_clusters": range(2, 6), "period": 6, "n_init": 4},
        {"n_clusters": 3, "model": "qin", "n_init": 25},
        {"n_clusters": 3, "period_grid": [4, 5, 6, 7], "period_search": "exhaustive", "tol": 1e-3},
    ],
)
def test_neither_a_rerun_nor_the_number_of_jobs_changes_the_result(options):
    values, _ = waves(noise=1.2)
    model = TimeCourseMixture(**options)
    one, two = clone(model).fit(values), clone(model).set_params(n_jobs=2).fit(values)
    assert to_record(one) == to_record(two)


def test_starting_labels_fix_the_order_and_may_be_partial():
    values, labels = waves()
    names = np.array(["c", "a", "b"], dtype=object)[labels]
    names[30:] = None
    assert np.array_equal(
        quietly(values, init=names, period=6).labels_, np.array([2, 0, 1])[labels]
    )


def awkward():
    values, _ = waves(40)
    rng = np.random.default_rng(0)
    walk = rng.normal(size=(40, 1)) + 1e-4 * rng.normal(size=(40, 12)).cumsum(axis=1)
    return {
        "constant rows": np.vstack([values, np.ones((10, 12)), np.zeros((10, 12))]),
        "identical rows": np.tile(values[0], (20, 1)),
        "two distinct rows": np.tile(values[:2], (10, 1)),
        "all zero": np.zeros((20, 12)),
        "no noise": waves(30, noise=1e-9)[0],
        "rho near 1": walk,
        "rho near -1": walk * (-1) ** np.arange(12),
        "as many genes as clusters": values[:3],
        "two times": values[:, :2],
        "three times": values[:, :3],
        "a first column of zeros": values - values[:, :1],
        "an empty column": np.where(np.arange(12) == 4, np.nan, values),
        "a wild value": np.where(np.arange(480).reshape(40, 12) == 17, 1e7, values),
    }


@pytest.mark.parametrize("name", ["auto", "wire-ar1", "kim"])
@pytest.mark.parametrize("case", awkward())
def test_awkward_data_gives_a_finite_fit(case, name):
    values = awkward()[case]
    method = "classic" if name == "wire-ar1" else "variational"
    model = quietly(values, 3, model=name, method=method, n_init=2, max_iter=40)
    for key in ("weights", "coef", "theta2", "rho", "sigma2", "d2", "means", "log_likelihood"):
        assert np.isfinite(getattr(model, f"{key}_")).all(), key
    np.testing.assert_allclose(model.predict_proba(values).sum(axis=1), 1)
    json.dumps(to_record(model), allow_nan=False)


def test_an_emptied_cluster_is_finite_and_reported():
    values, labels = waves()
    values[:5], labels[:5] = np.nan, 3
    with pytest.warns(ChronomixWarning, match="1 of the 4 clusters are empty"):
        model = TimeCourseMixture(model="wire-ar1", period=6, init=labels).fit(values)
    assert np.isfinite(model.means_).all()
    assert np.array_equal(model.labels_[5:], labels[5:])


def test_a_fit_that_did_not_converge_says_so():
    with pytest.warns(ConvergenceWarning, match="2 iterations"):
        model = TimeCourseMixture(5, max_iter=2).fit(waves(noise=2)[0])
    assert not model.converged_ and model.n_iter_ == 2


def test_only_the_default_leaves_a_gene_with_values_unassigned():
    values, _ = waves(noise=0.3)
    values[0], values[1, 1:], values[2] = np.nan, np.nan, 1.5 * (-1) ** np.arange(12)
    default, named = (quietly(values, 3, period=6, model=name) for name in ("auto", "wire-ar1"))
    assert default.status_[:3].tolist() == ["too few values"] * 2 + ["fits no cluster"]
    assert np.flatnonzero(default.labels_ < 0).tolist() == [0, 1, 2]
    assert np.flatnonzero(named.labels_ < 0).tolist() == [0]
    np.testing.assert_allclose(default.predict_proba(values)[0], default.weights_)


def test_sampled_genes_give_back_the_model_that_drew_them():
    model = quietly(waves()[0] + np.linspace(0, 1, 120)[:, None], 3, model="qin", period=6)
    values, labels = model.sample(20_000)
    again = quietly(values, model="qin", period=6, init=labels)
    np.testing.assert_allclose(again.coef_, model.coef_, atol=0.03)
    np.testing.assert_allclose(again.sigma2_, model.sigma2_, rtol=0.05)


@pytest.mark.parametrize(
    "options",
    [
        {"period_grid": np.arange(4.0, 9)},
        {"mean": np.vander(TIMES, 6), "model": "qin"},
        {"model": ModelSpec(gene_covariance="diagonal", z2=np.eye(12), noise_groups=TIMES > 5)},
        {"conditions": ["a", "b", "c"] * 4},
    ],
)
def test_a_stored_or_pickled_model_predicts_the_same(options):
    values = waves()[0]
    values -= values.mean(axis=1, keepdims=True)
    model = quietly(values, range(2, 4), n_init=2, max_iter=20, **options)
    stored = from_record(json.loads(json.dumps(to_record(model))))
    for copy in (stored, pickle.loads(pickle.dumps(model))):
        np.testing.assert_allclose(
            copy.predict_proba(values), model.predict_proba(values), atol=1e-12
        )
        assert to_record(copy) == to_record(model)


def test_a_design_matrix_estimates_a_batch_effect():
    values, labels = waves(600)
    batch = np.arange(12) % 2
    design = np.column_stack([np.cos(np.pi * TIMES / 3), np.sin(np.pi * TIMES / 3), batch])
    model = quietly(values + np.outer(labels - 1, batch), mean=design, init=labels)
    np.testing.assert_allclose(model.coef_[:, 2], [-1, 0, 1], atol=0.06)
    assert adjusted_rand_score(labels, model.labels_) > 0.99


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_clusters": 200}, "more clusters than genes"),
        ({"n_clusters": 0}, "whole number"),
        ({"n_clusters": 2.5}, "whole number"),
        ({"n_clusters": []}, "must offer"),
        ({"times": [0, 1]}, "12 samples .* 2 times"),
        ({"times": [np.nan] * 12}, "missing or infinite"),
        ({"model": "ar1"}, "wire-ar1"),
        ({"period": -1}, "positive"),
        ({"period": [6, 7], "n_clusters": 3}, "2 periods"),
        ({"period": 6, "period_grid": [5, 6]}, "held fixed"),
        ({"period": 6, "mean": "spline"}, "Fourier"),
        ({"init": [0, 1]}, "one label for each"),
        ({"init": np.arange(120) % 2, "n_clusters": 3}, "2 distinct labels"),
        ({"mean": np.ones((3, 2))}, "one row for each"),
        ({"model": "kim", "times": np.repeat(range(6), 2)}, "Use 'qin'"),
        ({"conditions": list("abc") * 4, "mean": "spline"}, "two or more times"),
        ({"model": ModelSpec(z1="ones", gene_covariance="ar1")}, "--z1 times"),
        ({"model": ModelSpec(shared=True)}, "can be shared"),
        ({"tol": -1}, "tol"),
        ({"random_state": -1}, "seed"),
    ],
)
def test_a_bad_option_is_refused_with_its_cause(options, message):
    with pytest.raises(InputError, match=message):
        TimeCourseMixture(**options).fit(waves()[0])


@pytest.mark.parametrize(
    ("factor", "message"),
    [(np.nan, "Every value"), (np.inf, "infinity"), (1e80, "Take logs"), (1e-80, "Rescale")],
)
def test_values_that_cannot_be_computed_with_are_refused(factor, message):
    with pytest.raises(InputError, match=message):
        TimeCourseMixture(2).fit(waves()[0] * factor)
