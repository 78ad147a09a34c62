import warnings

import pandas as pd
import pytest

from chronomix.errors import ChronomixWarning, InputError
from chronomix.io.reading import read

SAMPLES = ["wt_0h", "wt_2h", "wt_12h"]


def write(folder, template, header=""):
    """Sample i has the counts i + 1 and 10 (i + 1)."""
    for i, name in enumerate(SAMPLES, 1):
        path = folder / template.format(name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f"{header}g1\t{i}\ng2\t{10 * i}\n")


def assert_samples(course):
    assert (list(course.values), list(course.times)) == (SAMPLES, [0, 2, 12])
    assert course.values.to_numpy().tolist() == [[1, 2, 3], [10, 20, 30]]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("header", ["", "gene\tcount\n"])
@pytest.mark.parametrize(
    "template", ["{}_counts.txt", "{}.htseq.tsv", "{}/table.txt", "{}/out/counts", "{}.readcounts"]
)
def test_a_folder_gives_a_sample_for_each_file(tmp_path, template, header):
    write(tmp_path, template, header)
    (tmp_path / ".DS_Store").write_text("x")
    (tmp_path / "run.log").write_text("x")
    assert_samples(read(tmp_path))


def test_a_wildcard_that_the_shell_left_alone_is_expanded(tmp_path):
    write(tmp_path, "{}.txt")
    assert_samples(read(tmp_path / "wt_*.txt"))
    with pytest.raises(InputError, match="There is no file"):
        read(tmp_path / "ko_*.txt")


def test_what_is_passed_over_is_named(tmp_path):
    write(tmp_path, "{}.txt")
    for name in ("README.txt", "truth.csv"):
        (tmp_path / name).write_text("about")
    with pytest.warns(ChronomixWarning, match=r"Passed over README\.txt, truth\.csv"):
        assert_samples(read(tmp_path))


def test_columns_and_ignore_choose_among_the_files(tmp_path):
    write(tmp_path, "{}.txt")
    assert list(read(tmp_path, ignore="wt_2h").times) == [0, 12]
    assert list(read(tmp_path, columns="*2h").times) == [2, 12]


@pytest.mark.parametrize(
    "listed", ["{}", "{}_out", "{}_out/counts.txt", "C:\\run\\{}_out\\counts.txt"]
)
def test_a_sheet_may_list_the_files_or_their_folders_and_name_the_samples(tmp_path, listed):
    write(tmp_path, "{}_out/counts.txt")
    sheet = {
        "sample": [*"zyx"],
        "path": [listed.format(s) for s in SAMPLES[::-1]],
        "day": [9, 5, 1],
    }
    pd.DataFrame(sheet).to_csv(tmp_path / "plan.csv", index=False)
    course = read(tmp_path, samples=tmp_path / "plan.csv")
    assert (list(course.values), list(course.times)) == ([*"xyz"], [1, 5, 9])


def test_files_that_are_only_numbered_are_no_times(tmp_path):
    for i in (1, 2, 3):
        (tmp_path / f"K{i}.txt").write_text("g1\t1\ng2\t2\n")
    assert "only numbered" in read(tmp_path).question


def test_several_measures_in_each_file_are_no_groups_of_replicates(tmp_path):
    for i, name in enumerate(SAMPLES, 1):
        (tmp_path / f"{name}.tsv").write_text(f"gene\tFPKM\tTPM\ng1\t7\t{i}\ng2\t7\t{10 * i}\n")
    with pytest.raises(InputError, match="--columns 'TPM'"):
        read(tmp_path)
    assert_samples(read(tmp_path, columns="TPM"))


def test_files_samples_names_them_by_file_whatever_their_headers(tmp_path):
    for i, name in enumerate(SAMPLES, 1):
        (tmp_path / f"{name}.tsv").write_text(f"gene\t{i}d\ng1\t{i}\ng2\t{10 * i}\n")
    assert list(read(tmp_path).times) == [1, 2, 3]
    assert_samples(read(tmp_path, files="samples"))


def test_a_warning_that_holds_for_every_file_is_given_once(tmp_path):
    for i, name in enumerate(SAMPLES, 1):
        (tmp_path / f"{name}.txt").write_text(f"g1\t{i}\ng2\t{10 * i}\n__no_feature\t{99 * i}\n")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        course = read(tmp_path)
    assert_samples(course)
    assert len(caught) == 1 and "wt_12h.txt" in str(caught[0].message)
    assert course.value_kind == "counts"


def test_a_folder_with_no_table_is_refused(tmp_path):
    with pytest.raises(InputError, match="no table in the folder"):
        read(tmp_path)


@pytest.mark.parametrize("listed", ["GSM{0}", "{1}", "fastq/GSM{0}_{1}_R1.fastq.gz"])
def test_a_sheet_may_give_a_part_of_each_files_name_or_more_than_it(tmp_path, listed):
    for i, name in enumerate(SAMPLES, 1):
        (tmp_path / f"GSM{i}_{name}.txt").write_text(f"g1\t{i}\ng2\t{10 * i}\n")
    names = [listed.format(i, name) for i, name in enumerate(SAMPLES, 1)]
    course = read(tmp_path, samples=pd.DataFrame({"id": names, "day": [5, 6, 7]})[::-1])
    assert dict(zip(course.times, course.values.loc["g1"], strict=True)) == {5: 1, 6: 2, 7: 3}


def test_a_part_that_several_files_have_matches_none(tmp_path):
    write(tmp_path, "{}.txt")
    with pytest.raises(InputError, match="Only in the sheet: wt, ko"):
        read(tmp_path, samples=pd.DataFrame({"day": [5, 5], "id": ["wt", "ko"]}))


def test_salmons_genes_are_not_read_beside_its_transcripts(tmp_path):
    for name in SAMPLES:
        for ending in ("quant.sf", "quant.genes.sf"):
            (tmp_path / f"{name}.{ending}").write_text("Name\tTPM\tNumReads\na\t1\t2\nb\t3\t4\n")
    with pytest.warns(ChronomixWarning, match="not those like wt_0h.quant.genes.sf"):
        assert list(read(tmp_path).values) == SAMPLES
