import json
import warnings

import numpy as np
import pandas as pd
import pytest
from sklearn.exceptions import ConvergenceWarning

from chronomix import (
    InputError,
    ModelSpec,
    Question,
    cluster,
    load_model,
    predict,
)
from chronomix.mixture.summaries.agreement import agreement
from chronomix.results.model_file import write_model

TIMES = np.repeat([0, 1, 2, 4, 8, 12], 3)
NAMES = [f"t{time}_r{i % 3 + 1}" for i, time in enumerate(TIMES)]
TRUTH = np.arange(300) % 3
QUICK = {"n_clusters": 3, "n_init": 2, "tol": 1e-5}


def expression(seed=0):
    """Three shapes in the first 300 genes, and 300 flat ones."""
    rng = np.random.default_rng(seed)
    shapes = np.array([[0, 1, 2, 2, 1, 0], [2, 2, 1, 0, 0, 0], [0, 0, 0, 0, 1, 2]])
    changes = np.repeat(shapes - shapes.mean(axis=1, keepdims=True), 3, axis=1)[TRUTH]
    logs = np.vstack([changes, np.zeros_like(changes)]) + rng.normal(0, 0.3, (600, 18))
    genes = [f"g{number}" for number in range(600)]
    return pd.DataFrame(logs + rng.normal(9, 1, (600, 1)), genes, NAMES)


def sequenced(logs, seed=0):
    depths = np.random.default_rng(seed).lognormal(0, 0.5, logs.shape[1])
    return (2**logs * depths).round()


@pytest.fixture(scope="module")
def counts():
    table = sequenced(expression())
    table.iloc[-1], table.iloc[-2, 1:], table.iloc[5, 4] = 0, np.nan, np.nan
    return table


@pytest.fixture(scope="module")
def result(counts):
    return cluster(counts, **QUICK)


@pytest.fixture(scope="module")
def model_file(result, tmp_path_factory):
    path = tmp_path_factory.mktemp("fit") / "model.json"
    write_model(result.stored, path)
    return path


def test_changing_genes_are_clustered_and_flat_ones_are_not(result):
    assert np.mean(result.labels[300:] < 0) >= 0.9
    assert agreement(TRUTH, result.labels[:300])["error_rate"] <= 0.05


def test_every_input_row_is_accounted_for(result, counts):
    table = result.assignments
    assert table.columns.tolist() == ["gene", "cluster", "probability", "status"]
    assert table["gene"].tolist() == result.posteriors["gene"].tolist() == counts.index.tolist()
    assert table["status"].tolist()[-2:] == ["too few values", "low expression"]
    assert (table["cluster"].isna() == (table["status"] != "clustered")).all()
    assert (table["cluster"].isna() == table["probability"].isna()).all()
    assert sum(result.summary["status"].values()) == len(counts)
    assert result.clusters["size"].sum() == result.summary["status"]["clustered"]


def test_flat_genes_have_probabilities_but_rows_without_values_have_none(result):
    totals = result.posteriors.iloc[:, 1:].sum(axis=1, skipna=False)
    np.testing.assert_allclose(totals[:-2], 1)
    assert totals[-2:].isna().all()


@pytest.mark.parametrize("options", [{"model": "regression"}, {"keep_flat": True}])
def test_flat_genes_stay_in_a_published_model_or_on_request(options):
    assert "flat" not in cluster(expression(), **QUICK, **options).summary["status"]


def test_a_warning_reaches_both_the_caller_and_the_summary():
    options = QUICK | {"max_iter": 1, "tol": 0}
    with pytest.warns(ConvergenceWarning):
        heard = cluster(expression(), **options).summary
    with warnings.catch_warnings(action="ignore"):
        assert cluster(expression(), **options).summary == heard
    assert not heard["converged"]
    assert any("did not converge" in warning for warning in heard["warnings"])


def test_starting_labels_are_given_for_every_input_row():
    start = np.append(2 - TRUTH, TRUTH)
    labels = cluster(expression(), init=start).labels[:300]
    assert np.mean(labels == 2 - TRUTH) > 0.95


def test_numbered_classes_start_the_clusters_in_the_order_of_numbers():
    table = expression().iloc[:300].assign(group=np.array([10, 9, 11])[TRUTH])
    labels = cluster(table, start_from="group", model="regression").labels
    np.testing.assert_array_equal(labels, np.array([1, 0, 2])[TRUTH])


def test_a_design_matrix_is_matched_to_the_samples_by_name():
    table, options = expression().iloc[:300], {"model": "regression", "init": TRUTH}
    named = pd.DataFrame({"one": 1, "time": TIMES, "batch": list("ABB") * 6}, NAMES)
    plain = np.column_stack([np.ones(18), TIMES, np.tile([1, 0, 0], 6)])
    by_name = cluster(table, mean=named.iloc[::-1], **options).model
    np.testing.assert_allclose(by_name.coef_, cluster(table, mean=plain, **options).model.coef_)
    with pytest.raises(InputError, match="no row for t0_r1"):
        cluster(table, mean=named.iloc[1:], **options)


def test_a_general_model_gets_a_column_for_each_of_its_variances():
    spec = ModelSpec(gene_covariance="full", noise_groups="replicate")
    fit = cluster(expression().iloc[:300], model=spec, init=TRUTH, transform="none", tol=1e-3)
    np.testing.assert_allclose(fit.clusters.filter(like="sigma2_"), fit.model.sigma2_)
    np.testing.assert_allclose(fit.clusters["theta2_6"], fit.model.theta2_[:, 5, 5])


def test_conditions_without_times_are_groups_of_replicates():
    fit = cluster(expression().to_numpy(), conditions=np.repeat(list("abcdef"), 3), **QUICK)
    assert fit.summary["input"]["times"] is None
    assert agreement(TRUTH, fit.labels[:300])["error_rate"] <= 0.05


def test_a_mistyped_option_is_refused():
    with pytest.raises(TypeError, match="'seed'"):
        cluster(expression(), seed=1)


def test_too_few_genes_left_is_explained():
    table = expression().iloc[:5]
    table.iloc[:3] = 1.0
    with pytest.raises(InputError, match=r"Only 2 of 5 genes .*\(3 flat\)"):
        cluster(table, 3)


@pytest.mark.filterwarnings("ignore::chronomix.ChronomixWarning")
@pytest.mark.parametrize(
    "edit",
    [
        lambda table: table.iloc[:, [0, 6]],
        lambda table: table.iloc[:, [0, 6, 15]],
        lambda table: table.iloc[:, [0, 1, 2, 6, 7, 8]],
        lambda table: table.iloc[:, ::3].sub(table.iloc[:, 0], axis="index"),
        lambda table: table.assign(t4_r2=np.nan),
    ],
    ids=["two times", "three times", "two times thrice", "first column zero", "empty column"],
)
def test_awkward_designs_still_give_the_clusters(edit):
    fit = cluster(edit(expression().iloc[:300]), **QUICK)
    assert np.isfinite(fit.profiles["profile"]).all()
    assert agreement(TRUTH, fit.posteriors.iloc[:, 1:].idxmax(axis=1))["error_rate"] < 0.1


def test_an_anndata_gets_the_results_and_can_still_be_saved(result, counts, tmp_path):
    anndata = pytest.importorskip("anndata")
    obs, var = pd.DataFrame({"time": TIMES}, NAMES), pd.DataFrame(index=counts.index)
    adata = anndata.AnnData(counts.to_numpy().T, obs=obs, var=var)
    cluster(adata, **QUICK, key_added="mix")
    adata.write_h5ad(tmp_path / "a.h5ad")
    saved = anndata.read_h5ad(tmp_path / "a.h5ad")
    np.testing.assert_array_equal(saved.X, counts.to_numpy().T)
    np.testing.assert_array_equal(saved.var["mix_cluster"].cat.codes, result.labels)
    assert saved.var["mix_status"].tolist() == result.assignments["status"].tolist()
    np.testing.assert_allclose(saved.varm["mix_posteriors"], result.posteriors.iloc[:, 1:])
    assert json.loads(saved.uns["mix"]["summary"])["n_clusters"] == len(
        saved.uns["mix"]["clusters"]
    )


def assert_same_genes(predicted, result, rows=slice(None)):
    for name in ("assignments", "posteriors"):
        expected = getattr(result, name).iloc[rows].reset_index(drop=True)
        pd.testing.assert_frame_equal(getattr(predicted, name), expected, rtol=0, atol=1e-9)


def test_saving_loading_and_predicting_gives_the_fits_own_posteriors(result, counts, model_file):
    assert_same_genes(predict(model_file, counts), result)
    np.testing.assert_allclose(
        load_model(model_file.parent).predict_proba(result.values.to_numpy()[:50]),
        result.posteriors.iloc[:50, 1:],
    )


@pytest.mark.filterwarnings("ignore:Left out the empty")
@pytest.mark.parametrize("rows", [[5], [0, 3, 6, 400, 599], [598, 599]])
def test_a_few_genes_in_shuffled_columns_get_what_they_got_in_the_fit(
    result, counts, model_file, rows
):
    assert_same_genes(predict(model_file, counts.iloc[rows, ::-1]), result, rows)


def test_new_samples_get_size_factors_of_their_own(result, model_file):
    other = sequenced(expression(seed=1), seed=1)
    renamed = other.set_axis([f"{time}_rep{i % 3 + 4}" for i, time in enumerate(TIMES)], axis=1)
    predicted = predict(model_file, renamed)
    assert np.mean(predicted.labels[:300] == result.labels[:300]) > 0.9
    assert np.mean(predicted.labels[300:] < 0) > 0.9
    assert_same_genes(predict(model_file, other, new_samples=True), predicted)
    with pytest.raises(InputError, match="learnt again"):
        predict(model_file, renamed.iloc[:20])


def test_other_samples_under_the_fitted_names_are_noticed(model_file):
    other = sequenced(pd.concat([expression(1), expression(2)]), seed=1)
    with pytest.raises(Question, match=r"(?s)--new-samples.*--fitted-samples") as asked:
        predict(model_file, other)
    anew, stored = (predict(model_file, other, **own).expression for own in asked.value.choices)
    assert not np.allclose(anew.size_factors, stored.size_factors)


def test_a_table_with_other_times_is_refused(counts, model_file):
    with pytest.raises(InputError, match=r"fitted to 18 samples.*the table's 15"):
        predict(model_file, counts.iloc[:, :15])


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda text: text[: len(text) // 2], "damaged"),
        (lambda text: "[]", "not a chronomix model"),
        (lambda text: text.replace('"format_version": 4', '"format_version": 5'), "newer"),
        (lambda text: text.replace('"size_factors": [', '"size_factors": [1,'), "size_factors"),
        (lambda text: text.replace('"zscore-rows"', '"sqrt"'), "'sqrt' is unknown"),
        (lambda text: text.replace('"weights"', '"w"'), "damaged"),
    ],
)
def test_a_damaged_or_newer_model_file_gets_a_clear_error(model_file, tmp_path, edit, message):
    (tmp_path / "model.json").write_text(edit(model_file.read_text()))
    with pytest.raises(InputError, match=message):
        load_model(tmp_path / "model.json")
