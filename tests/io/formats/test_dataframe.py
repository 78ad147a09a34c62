import io
import warnings

import numpy as np
import pandas as pd
import pytest

from chronomix.io.reading import read

VALUES = [[1.5, 2, 3], [4, np.nan, 6.25]]
BODY = "a,1.5,2,3\nb,4,,6.25\n"
CLEAN = "gene,0,10,20\n" + BODY


def test_frames_and_arrays_are_read_like_files(assert_clean):
    frame = pd.read_csv(io.StringIO(CLEAN))
    indexed = frame.set_index("gene")
    for source in (frame, indexed, indexed.set_axis(range(0, 30, 10), axis=1), frame.melt("gene"),
                   indexed.astype("Float64"), indexed.T.rename_axis("time")):  # fmt: skip
        assert_clean(read(source))
    np.testing.assert_array_equal(read(np.array(VALUES), times=[0, 1, 5]).values, VALUES)
    assert list(read(frame.assign(gene=[7, 8])).values.index) == ["7", "8"]


def test_a_frames_last_column_may_hold_the_ids():
    values = [[5, 20, 31, 4], [17, 2, 8, 60]]
    frame = pd.DataFrame(values, columns=["0h", "1h", "2h", "4h"]).assign(gene=["g", "h"])
    assert list(read(frame).values.index) == ["g", "h"]


@pytest.mark.parametrize("as_text", [False, True])
@pytest.mark.parametrize(
    "facts",
    [
        {"Time": [0, 0, 2, 2], "RIN": [8.1, 7.9, 9.0, 6.5], "Yield": [31.5, 20, 44, 19]},
        {"RIN": [8.1, 7.9, 9.0, 6.5], "Genotype": ["wt", "ko"] * 2, "Time": [0, 0, 2, 2]},
    ],
)
def test_rows_of_facts_under_the_header_are_no_genes(tmp_path, facts, as_text):
    genes = {f"G{i}": [i + 0.5, 2, 3, 4] for i in range(20)}
    source = pd.DataFrame(facts | genes, list("abcd"), dtype=object).T.rename_axis("gene")
    if as_text:
        source.to_csv(source := tmp_path / "table.csv")
    with warnings.catch_warnings(action="ignore"):
        course = read(source)
    np.testing.assert_array_equal(course.values, list(genes.values()))
    assert list(course.times) == [0, 0, 2, 2]
    assert list(course.covariates["RIN"].astype(float)) == facts["RIN"]


def test_numbers_that_name_the_rows_beside_symbols_are_kept():
    frame = pd.DataFrame({"symbol": ["a", "b"], "0h": [1.5, 2], "2h": [3, 4]}, [7157, 1017])
    assert list(read(frame).annotations["row name"]) == ["7157", "1017"]
    assert list(read(frame, gene_column="row name").values.index) == ["7157", "1017"]
