"""Every public file gives the shape and times that its README states."""

import numpy as np
import pandas as pd
import pytest

from chronomix.errors import InputError
from chronomix.io.reading import read
from chronomix.io.text.grid import open_grid

pytestmark = pytest.mark.filterwarnings("ignore::chronomix.errors.ChronomixWarning")

CHU = [0, 0.5, 2, 5, 7, 9, 11.5]
CDC15 = [10, 30, 50, *range(70, 251, 10), 270, 290]
RAT = [11, 13, 15, 18, 21, 22, 29, 36, 112]
FILES = [
    ("labelled/normcho_237_4class.txt", {}, (237, 17), range(1, 18)),
    ("labelled/log_cellcycle_384_17.txt", {"times": "0:160:10"}, (384, 17), range(0, 161, 10)),
    ("labelled/spellman800_alpha.tsv", {}, (800, 18), range(0, 120, 7)),
    ("labelled/spellman800_cdc15.tsv", {}, (800, 24), CDC15),
    ("labelled/chu477_log2.tsv", {}, (477, 7), CHU),
    ("labelled/ratcns.tsv", {"times": RAT}, (112, 9), RAT),
    ("genome/spellman_combined.txt", {"columns": "alpha*"}, (6178, 18), range(0, 120, 7)),
    ("genome/menet2012_liver.tsv", {}, (20069, 12), np.repeat(range(2, 23, 4), 2)),
    ("genome/JTK_Example2_data.txt", {}, (250, 26), np.repeat(range(0, 49, 4), 2)),
    ("formats/dpgp/test.txt", {}, (120, 8), range(8)),
    ("formats/clust/Data/X3.txt", {}, (4456, 12), np.repeat(range(6), 2)),
    ("formats/stem/g27_1.txt", {}, (24192, 5), [0, 0.5, 3, 6, 12]),
    ("formats/mfuzz/yeast.table.txt", {}, (2951, 17), range(0, 161, 10)),
    ("formats/cdt/cyano.txt", {}, (90, 5), [0, 15, 60, 360, 900]),
    ("formats/geo/GDS5652.soft", {}, (4100, 6), range(0, 51, 10)),
    ("formats/geo/GSE3431_series_matrix.txt.gz", {}, (9335, 36), range(1, 37)),
    ("formats/sporulation-filtered.txt", {}, (474, 7), CHU),
]


@pytest.mark.parametrize(("name", "options", "shape", "times"), FILES, ids=[f[0] for f in FILES])
def test_the_file_has_its_shape_and_times(shared, name, options, shape, times):
    course = read(shared / "data" / name, **options)
    assert course.values.shape == shape
    assert list(course.times) == list(times)
    assert set(course.conditions) == {"all"}


@pytest.mark.parametrize(
    ("name", "shape", "flag"),
    [
        ("labelled/ratcns.tsv", (112, 9), "--times"),
        ("genome/spellman_combined.txt", (6178, 77), "--columns"),
        ("genome/fission_counts.tsv", (7039, 36), "--samples"),
        ("formats/cdt/spellman.cdt", (97, 60), "--columns"),
        ("formats/gct/test_v1point2_n5x10.gct", (10, 5), "--times"),
        ("formats/featurecounts/counts.txt", (3683, 9), "--samples"),
    ],
)
def test_a_file_without_times_is_read_and_asks_for_them(shared, name, shape, flag):
    course = read(shared / "data" / name)
    assert (course.values.shape, course.times) == (shape, None)
    with pytest.raises(InputError, match=flag):
        course.require_design()


@pytest.mark.parametrize(
    ("name", "shape", "groups"),
    [
        ("labelled/galactose205.tsv", (205, 80), 20),
        ("formats/clust/Data/X1.txt", (4953, 18), 6),
        ("formats/clust/Data/X2.txt", (4953, 8), 4),
    ],
)
def test_groups_of_replicates_have_no_time_axis(shared, name, shape, groups):
    course = read(shared / "data" / name)
    assert (course.values.shape, course.times, course.question) == (shape, None, None)
    assert len(set(course.conditions)) == groups


def test_values_ids_and_gaps_are_those_that_pandas_reads(shared):
    path = shared / "data/formats/stem/g27_1.txt"
    course = read(path, gene_column="Gene Symbol")
    np.testing.assert_array_equal(course.values, pd.read_table(path).iloc[:, 2:])
    assert list(course.values.index) == list(pd.read_table(path, na_filter=False)["Gene Symbol"])
    assert course.values.isna().to_numpy().sum() == 2013


def test_the_papers_files_keep_their_ids_classes_and_checksums(shared):
    first = read(shared / "data/labelled/normcho_237_4class.txt")
    assert (first.values.index.nunique(), first.annotations["class"].nunique()) == (217, 4)
    assert first.checksum.startswith("e543549032acd082")
    second = read(shared / "data/labelled/log_cellcycle_384_17.txt")
    assert second.annotations["Main Gp"].nunique() == 5


def test_the_fission_sheet_gives_two_strains_six_times_and_three_replicates(shared):
    folder = shared / "data/genome"
    course = read(folder / "fission_counts.tsv", samples=folder / "fission_samples.tsv")
    sheet = pd.read_table(folder / "fission_samples.tsv", index_col=0).loc[course.values.columns]
    assert list(course.times) == list(sheet["minute"])
    assert list(course.conditions) == list(sheet["strain"])
    assert (list(course.replicates), course.time_unit) == (list(sheet["replicate"]), "min")


def test_one_experiment_of_a_cdt_file_gets_its_times_out_of_order(shared):
    course = read(shared / "data/formats/cdt/spellman.cdt", columns="cdc ?15")
    assert list(course.times[:3]) == [230, 170, 160]
    assert sorted(course.times) == sorted([*CDC15, 160])
    assert course.values.index[0] == "YKR091W"


def test_the_replicate_files_of_dp_gp_and_clust_are_understood(shared):
    folder = shared / "data/formats"
    joined = read([folder / "dpgp/test.txt", folder / "dpgp/test_rep2.txt"])
    assert list(joined.times) == [*range(8)] * 2
    listed = read(folder / "clust/Data/X3.txt", samples=folder / "clust/Replicates.txt")
    assert list(listed.times) == list(np.repeat(range(6), 2))


def test_an_rna_seq_series_matrix_points_to_its_supplementary_files(shared):
    with pytest.raises(InputError, match=r"supplementary files .*counts\.csv\.gz"):
        read(shared / "data/formats/geo/GSE99709_series_matrix.txt.gz")


def test_the_go_slim_mapping_keeps_every_line(shared):
    rows = open_grid(shared / "data/genesets/go_slim_mapping.tab").rows()
    assert [len(row.fields) for row in rows] == [7] * 41737
