import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.metrics import adjusted_rand_score

import chronomix
from chronomix.plot.view import View
from chronomix.results.anndata_slots import write_annotated_copy
from chronomix.results.model_file import write_model

from support import prepare

anndata = pytest.importorskip("anndata")

WAVES = np.repeat([0, 1, 2, -1], [40, 40, 40, 280])
LEVELS = np.random.default_rng(0).lognormal(-1, 0.5, len(WAVES))
QUICK = {"n_clusters": 3, "n_init": 1, "modules": "none", "tol": 1e-4}


def trajectory(seed, n_cells=1500, shape=lambda gap: np.exp(-(gap**2) / 0.04)):
    """Cells that thin out and deepen sixfold along the way."""
    rng = np.random.default_rng(seed)
    place = rng.beta(1, 1.8, (n_cells, 1))
    means = LEVELS * np.exp(1.5 * (WAVES >= 0) * shape(place - WAVES / 2)) * 6 ** (place - 0.5)
    counts = rng.poisson(means * rng.gamma(3, 1 / 3, means.shape))
    obs = pd.DataFrame({"dpt": place[:, 0]}, [f"cell{i}" for i in range(n_cells)])
    var = pd.DataFrame(index=[f"gene{i}" for i in range(len(WAVES))])
    return anndata.AnnData(sparse.csr_matrix(counts, dtype=np.float32), obs, var)


@pytest.fixture(scope="module")
def fitted():
    cells = trajectory(0)
    return cells, chronomix.cluster(cells, pseudotime="dpt", modules=3)


@pytest.fixture(scope="module")
def model(fitted, tmp_path_factory):
    path, result = tmp_path_factory.mktemp("fit") / "model.json", fitted[1]
    write_model(result.stored, path)
    return path


def test_planted_waves_are_found_unaided_and_unchanged_genes_set_aside(fitted):
    result = fitted[1]
    assert adjusted_rand_score(WAVES[WAVES >= 0], result.labels[WAVES >= 0]) >= 0.9
    assert np.mean(result.labels[WAVES < 0] >= 0) < 0.1
    assert result.summary["warnings"] == []
    assert View(result).axis.label == "Pseudotime"
    assert "flatters their p-values" in result._repr_html_()


def test_a_shuffled_pseudotime_makes_next_to_no_gene_significant():
    cells = trajectory(1)
    cells.obs["dpt"] = np.random.default_rng(1).permutation(cells.obs["dpt"])
    with pytest.warns(chronomix.ChronomixWarning, match="Hardly any gene"):
        prepared = prepare(chronomix.read(cells, pseudotime="dpt"))
    assert np.sum(prepared.rows.statistics["q_time"] < 0.05) <= 2


def test_unchanged_genes_do_not_follow_the_depth_of_uneven_pools():
    rng = np.random.default_rng(5)
    obs = pd.DataFrame([(day, donor) for day in range(6) for donor in range(6)])
    obs = obs.set_axis(["day", "sample"], axis=1).sample(1500, replace=True, random_state=5)
    means = np.outer(1.8 ** obs["day"], 0.02 * rng.lognormal(0, 1, 1500))
    cells = anndata.AnnData(rng.poisson(means), obs.set_axis([f"c{i}" for i in range(1500)]))
    prepared = prepare(chronomix.read(cells), keep_flat=True)
    p = prepared.rows.statistics["p_time"]
    assert np.mean(p[np.isfinite(p)] < 0.05) < 0.08


def test_a_rhythm_along_a_pseudotime_is_reported_only_if_asked_for():
    cells = trajectory(2, 4000, shape=lambda gap: 0.5 * np.cos(2 * np.pi * gap / 0.4))
    course = chronomix.read(cells, pseudotime="dpt")
    result = chronomix.cluster(course, **QUICK)
    assert (result.summary["evidence"]["period"], result.model.periods_) == (None, None)
    asked = chronomix.cluster(course, period=0.4, **QUICK)
    assert asked.summary["evidence"]["significant"]["rhythm"] >= 100


def test_a_small_pool_is_not_flagged_but_a_deep_odd_one_is():
    cells = trajectory(3, 3000)
    sample = np.minimum(np.arange(3000) // 4 % 25 // 8, 3)
    cells.obs = pd.DataFrame({"day": np.arange(3000) % 4, "sample": sample}, cells.obs_names)
    odd = ((cells.obs["day"] == 1) & (sample == 0)).to_numpy()
    counts = cells.X.toarray()
    counts[odd, ::2] *= 2
    cells.X = counts
    with pytest.warns(chronomix.ChronomixWarning):
        quality = chronomix.cluster(cells, **QUICK).sample_quality.set_index("sample")
    assert quality["noise"]["day2_3"] > 2
    assert list(quality.index[quality["flagged"]]) == ["day1_0"]


@pytest.mark.parametrize("kind", ["module", "cluster"])
def test_each_cell_gets_the_score_of_each_group(fitted, kind):
    cells, result = fitted
    scores, counts = cells.obsm[f"chronomix_{kind}_scores"], cells.X.toarray()
    depth = counts.sum(axis=1, keepdims=True)
    logs = np.log2(counts * np.median(depth) / depth + 1)
    numbers = getattr(result, f"{kind}s")[kind]
    assert scores.shape[1] == len(numbers) > 0
    for number in numbers:
        genes = (cells.var[f"chronomix_{kind}"] == str(number)).to_numpy()
        np.testing.assert_allclose(scores[f"{kind}_{number}"], logs[:, genes].mean(axis=1), 1e-5)


def test_the_copy_of_a_file_holds_what_the_object_does(fitted, tmp_path):
    cells, result = fitted
    trajectory(0).write_h5ad(tmp_path / "cells.h5ad")
    write_annotated_copy(tmp_path / "cells.h5ad", result, tmp_path / "copy.h5ad")
    copy = anndata.read_h5ad(tmp_path / "copy.h5ad")
    assert (copy.X != cells.X).nnz == 0
    pd.testing.assert_frame_equal(copy.var, cells.var)
    key = "chronomix_module_scores"
    # pandas 3 reads names back as its own type of text.
    pd.testing.assert_frame_equal(
        copy.obsm[key].rename(columns=str), cells.obsm[key].rename(columns=str)
    )
    assert copy.uns["chronomix"]["summary"] == cells.uns["chronomix"]["summary"]


def test_predict_pools_a_few_genes_of_the_same_cells_as_the_fit_did(fitted, model):
    result = chronomix.predict(model, trajectory(0)[:, ::10].copy())
    np.testing.assert_allclose(result.values, fitted[1].values[::10])
    np.testing.assert_array_equal(result.labels, fitted[1].labels[::10])
    with pytest.raises(chronomix.InputError, match="Leave out --bins"):
        chronomix.predict(model, trajectory(0), bins=5)


def test_predict_puts_other_cells_in_the_fitted_bins_and_learns_their_depths(fitted, model):
    result = chronomix.predict(model, trajectory(4, 2500))
    np.testing.assert_array_equal(result.course.times, fitted[1].course.times)
    assert any("learnt again" in note for note in result.summary["notes"])
    assert np.mean((result.labels == fitted[1].labels)[WAVES >= 0]) > 0.9


def test_results_from_raw_reach_the_genes_that_var_kept(fitted, model):
    cells = trajectory(0)
    cells.raw = cells
    cells = cells[:, ::-7].copy()
    cells.X = cells.X.toarray() - 0.5
    assert len(chronomix.predict(model, cells).assignments) == len(WAVES)
    expected = fitted[0].var["chronomix_cluster"][::-7]
    pd.testing.assert_series_equal(cells.var["chronomix_cluster"], expected)
