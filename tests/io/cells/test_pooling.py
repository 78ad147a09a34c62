import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from chronomix import InputError, Question, limits, normalize, read
from chronomix.io.cells.pools import LEAST_BIN_SHARE, cut
from chronomix.io.design.writing import write_sheet

anndata = pytest.importorskip("anndata")

N = 900
rng = np.random.default_rng(0)
PLACE = rng.beta(1, 2, N)
COUNTS = rng.poisson(0.1 * 10 ** PLACE[:, None], (N, 30)).astype(float)
THREE, TWO = np.arange(N) % 3, np.where(np.arange(N) % 2, "ko", "wt")


def cells(values=COUNTS, **columns):
    obs = pd.DataFrame({"dpt": PLACE} | columns, [f"cell{i}" for i in range(N)])
    return anndata.AnnData(sparse.csr_matrix(values), obs)


def test_each_pool_is_the_sum_of_a_donors_cells_in_a_bin_of_a_lineage():
    course = read(cells(donor=THREE, fate=TWO), pseudotime="dpt", condition_column="fate", bins=4)
    bins = (PLACE[:, None] >= course.pooling.bins.edges).sum(axis=1)
    times = list(np.unique(course.times))
    assert course.values.shape[1] == 4 * 3 * 2
    for j, name in enumerate(course.values):
        own = (bins == times.index(course.times[j])) & (course.conditions[j] == TWO)
        own &= int(course.subjects[j]) == THREE
        np.testing.assert_array_equal(course.values[name], COUNTS[own].sum(axis=0))
        assert int(course.covariates["cells"][name]) == own.sum()
    np.testing.assert_allclose(times, [PLACE[bins == b].mean() for b in range(4)], atol=0.01)
    assert "split" not in " ".join(course.notes)


def test_corrections_name_the_pools(tmp_path):
    options = {"pseudotime": "dpt", "condition_column": "fate", "bins": 4, "relabel": "ko=mutant"}
    whole = read(cells(donor=THREE, fate=TWO), **options)
    (tmp_path / "c.csv").write_text(
        f"change,sample,column,value\nleave out,{whole.values.columns[0]},,"
    )
    course = read(cells(donor=THREE, fate=TWO), corrections=tmp_path / "c.csv", **options)
    assert course.values.equals(whole.values.iloc[:, 1:])
    assert (list(course.conditions), course.time_unit) == (list(whole.conditions[1:]), "pseudotime")


def test_the_pools_numbers_of_cells_raise_no_question_after_a_correction(tmp_path):
    slopes = np.random.default_rng(0).normal(0, 1.5, 300)
    data = cells(np.random.default_rng(1).poisson(np.exp(PLACE[:, None] * slopes)).astype(float))
    pools = read(data, pseudotime="dpt")
    entry = f"entry,{pools.values.columns[-1]},dpt,{pools.times[0]}"
    (tmp_path / "c.csv").write_text(f"change,sample,column,value\n{entry}")
    expression = normalize(data, pseudotime="dpt", corrections=tmp_path / "c.csv")
    assert "follow cells" not in " ".join(expression.notes)


def test_cells_whose_treatment_is_none_are_a_condition():
    course = read(
        cells(day=THREE, treatment=np.where(TWO == "wt", "none", "LPS")), time_column="day"
    )
    assert (set(course.conditions), course.pooling.n_cells) == ({"none", "LPS"}, N)


def test_without_donors_bins_are_split_into_pools_of_like_depth():
    course = read(cells(), pseudotime="dpt")
    depths = course.values.sum()
    np.testing.assert_array_equal(course.values.sum(axis=1), COUNTS.sum(axis=0))
    assert np.unique(course.times, return_counts=True)[1].min() >= 2
    assert depths.max() < 2 * depths.min()
    assert course.subjects is None
    assert "were split" in course.notes[1]
    assert "flatters" in course.notes[2]


def test_one_sample_for_each_condition_is_no_replicate():
    course = read(cells(sample=TWO, genotype=TWO), pseudotime="dpt", condition_column="genotype")
    assert course.pooling.columns.unit is None
    assert set(course.replicates) >= {"1", "2"}


def test_a_far_outlier_takes_no_bins_from_the_other_cells():
    place = np.append(PLACE, 1000)
    sizes = np.bincount(cut(place, np.ones(N + 1), 12).of(place))
    assert len(sizes) == 12
    assert sizes.min() >= LEAST_BIN_SHARE * sizes.mean()


def test_cells_that_tie_stay_in_one_bin():
    assert set(read(cells(dpt=THREE * 2.5), pseudotime="dpt").times) == {0, 2.5, 5}


def test_lineages_share_bins_and_keep_their_own_ranges():
    data = cells(lineage=np.where(PLACE > 0.4, "ko", TWO))
    course = read(data, pseudotime="dpt", condition_column="lineage")
    short, long = (set(course.times[course.conditions == name]) for name in ("wt", "ko"))
    assert short < long
    assert max(short) < 0.5 < max(long)
    with pytest.raises(Question, match="--condition-column lineage") as asked:
        read(data, pseudotime="dpt")
    assert len(set(read(data, pseudotime="dpt", **asked.value.choices[-1]).conditions)) == 1


def test_cells_that_are_left_out_are_counted_by_their_reason():
    place, donor = PLACE.copy(), THREE.astype(str).astype(object)
    place[:5], place[5:7], donor[7:10], donor[10:14] = np.nan, np.inf, None, "rare"
    course = read(cells(dpt=place, donor=donor), pseudotime="dpt", bins=3)
    reasons = "7 with no dpt, 3 with no donor, 4 in pools too small to use"
    assert f"Left out 14 of 900 cells: {reasons}." in course.notes
    np.testing.assert_array_equal(course.values.sum(axis=1), COUNTS[14:].sum(axis=0))


def test_logged_values_are_averaged_with_a_question_if_the_depth_changes():
    logs = np.log1p(COUNTS)
    course = read(cells(logs, dpt=PLACE > 0.5, donor=THREE), pseudotime="dpt")
    with pytest.raises(Question, match="follow the cells' depth") as asked:
        normalize(course)
    assert asked.value.choices == [{"values": "log2"}]
    assert course.value_kind == "logs"
    expected = logs[(PLACE > 0.5) & (THREE == 2)].mean(axis=0)
    np.testing.assert_allclose(course.values["bin2_2"], expected)


def test_cells_with_collection_times_are_pooled_by_time_and_sample_unaided(tmp_path):
    day, animal = np.array(["0d", "2d", "10d"])[THREE], np.arange(N) % 4
    sample = [f"s{3 * a + t}" for a, t in zip(animal, THREE, strict=True)]
    data = cells(time=day, sample=sample, genotype=TWO, cell_type=rng.choice([*"TB"], N))
    data.write_h5ad(tmp_path / "cells.h5ad")
    for source in (data, tmp_path / "cells.h5ad"):
        course = read(source)
        assert (sorted(course.times), course.time_unit) == ([0] * 4 + [2] * 4 + [10] * 4, "d")
        assert sorted(course.conditions) == ["ko"] * 6 + ["wt"] * 6
        assert course.subjects is None
        expected = COUNTS[np.array(sample) == "s5"].sum(axis=0)
        np.testing.assert_array_equal(course.values["ko_10d_s5"], expected)


def test_named_stages_order_the_cells():
    data = cells(when=np.array(["bud", "seed", "leaf"])[THREE])
    assert read(data, stages="seed,leaf,bud").stages == ("seed", "leaf", "bud")


def test_many_replicates_of_bulk_samples_are_not_taken_for_cells():
    assert read(cells(COUNTS + 1, time=THREE)).values.shape[1] == N
    assert read(cells(time=THREE), columns="*").values.shape[1] == N


def test_pools_can_be_ignored_and_their_sheet_read_back(tmp_path):
    course = read(cells(donor=THREE), pseudotime="dpt", bins=4)
    fewer = read(cells(donor=THREE), pseudotime="dpt", bins=4, ignore="bin1_0")
    assert list(fewer.values) == list(course.values)[1:]
    write_sheet(course, tmp_path / "pools.tsv")
    again = read(cells(donor=THREE), pseudotime="dpt", bins=4, samples=tmp_path / "pools.tsv")
    for other in (again, read(course, columns="bin*")):
        np.testing.assert_array_equal(other.times, course.times)
        np.testing.assert_array_equal(other.subjects, course.subjects)
        assert (other.time_unit, other.pooling.n_cells) == ("pseudotime", N)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"pseudotime": "dtp"}, "no such column. It has dpt"),
        ({"pseudotime": "word"}, "needs numbers"),
        ({"pseudotime": "same"}, "fewer than two distinct"),
        ({"pseudotime": PLACE}, "name of a column"),
        ({"bins": 5}, "Name its column with --pseudotime"),
        ({"pseudotime": "dpt", "bins": 1}, "whole number from 2"),
        ({"pseudotime": "dpt", "bins": 2.5}, "whole number from 2"),
        ({"pseudotime": "dpt", "time_column": "same"}, "Give only one"),
        ({"pseudotime": "dpt", "condition_column": "dpt"}, "Give each flag its own"),
        ({"pseudotime": "dpt", "replicate_column": "barcode"}, "A pool needs 10 cells"),
    ],
)
def test_a_request_that_cannot_be_met_names_its_remedy(options, message):
    with pytest.raises(InputError, match=message):
        read(cells(word=TWO, same=1.0, barcode=np.arange(N)), **options)


def test_a_pseudotime_needs_an_anndata():
    with pytest.raises(InputError, match="need one AnnData"):
        read(pd.DataFrame(COUNTS), pseudotime="dpt")


def test_a_column_of_obs_may_be_named_by_a_number():
    data = cells()
    data.obs[7] = THREE
    assert read(data, pseudotime="dpt", replicate_column="7").pooling.columns.unit == "7"


def test_too_many_cells_are_refused(monkeypatch):
    monkeypatch.setattr(limits, "MAX_CELLS", N - 1)
    with pytest.raises(InputError, match="900 cells, and the limit is 899"):
        read(cells(), pseudotime="dpt")


def test_cells_in_no_order_are_told_of_their_pseudotime():
    with pytest.raises(InputError, match=r"--pseudotime dpt\."):
        read(cells())


def sparse_table(level, subjects=None, lost=0):
    """200 rows at 5 times, in which most genes are silent. lost: the share of zeros in the rest."""
    rng = np.random.default_rng(0)
    counts = rng.poisson(level * rng.lognormal(0, 1, 500) * (np.arange(500) < 200), (200, 500))
    obs = pd.DataFrame({"day": np.arange(200) % 5}, [f"row{i}" for i in range(200)])
    obs = obs if subjects is None else obs.assign(patient=np.arange(200) // (200 // subjects))
    return anndata.AnnData(counts * (rng.random(counts.shape) >= lost), obs)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("table", "options", "is_pooled"),
    [
        (sparse_table(200), {}, False),
        (sparse_table(1, subjects=40), {}, False),
        (sparse_table(200, subjects=2), {}, True),
        (sparse_table(1), {"layout": "samples-as-rows"}, False),
        (sparse_table(200, lost=0.6), {"layout": "cells"}, True),
    ],
)
def test_depths_subjects_or_the_layout_tell_bulk_samples_from_cells(table, options, is_pooled):
    course = read(table, **options)
    assert (course.pooling is not None) == is_pooled == (course.values.shape[1] < 200)


@pytest.mark.parametrize("table", [sparse_table(1), sparse_table(200, lost=0.6)])
def test_rows_that_may_be_samples_or_cells_are_a_question(table):
    with pytest.raises(Question, match="mostly zeros") as asked:
        read(table)
    assert [read(table, **own).pooling is None for own in asked.value.choices] == [False, True]
