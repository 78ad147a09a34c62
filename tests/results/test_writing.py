import json

import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from chronomix import read
from chronomix.io.text.formulas import mark_as_text, unmark
from chronomix.results.stored_records import write_json
from chronomix.results.tables import write_table

IDS = ["=SUM(A1)", "+x", "-x", "@x", "'=x", "'x", "---", "-1", "007", "NA", 'a"b', "a\tb", "é"]


@given(st.text("'=+-@ a1", max_size=5))
def test_marking_as_text_can_always_be_undone(group):
    assert unmark(mark_as_text(group)) == group


def test_no_cell_is_a_formula_and_our_reader_gets_the_ids_back(tmp_path):
    table = pd.DataFrame({"gene": IDS, "t0": -1.5, "t1": 2.5, "t2": 0.5})
    write_table(table, tmp_path / "table.tsv")
    lines = (tmp_path / "table.tsv").read_text(encoding="utf-8").splitlines()
    assert lines[1] == "'=SUM(A1)\t-1.5\t2.5\t0.5"
    assert [line.split("\t")[0] for line in lines[2:5]] == ["'+x", "'-x", "'@x"]
    assert read(tmp_path / "table.tsv").values.index.tolist() == IDS


def test_json_is_strict(tmp_path):
    write_json({"x": np.array([1.0, np.nan, np.inf]), "n": np.int64(3)}, tmp_path / "a.json")
    assert json.loads((tmp_path / "a.json").read_text()) == {"x": [1.0, None, None], "n": 3}


def test_a_compressed_table_gives_back_numbers_of_any_size_and_any_text(tmp_path):
    rng = np.random.default_rng(0)
    edges = [0, 1, -100, 99.99999999, 9.999999999e-5, 0.01, 5e-324, 1.7e308, np.nan]
    spread = rng.normal(size=80_000) * 10.0 ** rng.integers(-300, 300, 80_000)
    numbers = np.concatenate([edges, rng.normal(0, 30, 20_000), spread])
    names = np.resize(["a", "ÿ基因", 'tab\t"quoted"', "x" * 50], len(numbers))
    write_table(pd.DataFrame({"gene": names, "value": numbers}), tmp_path / "long.tsv.gz")
    found = pd.read_csv(tmp_path / "long.tsv.gz", sep="\t", float_precision="round_trip")
    assert found["gene"].tolist() == names.tolist()
    np.testing.assert_allclose(found["value"], numbers, rtol=5.1e-8)


def test_a_short_table_is_as_pandas_would_write_it(tmp_path):
    table = pd.DataFrame(
        {
            "gene": ["a", 'b"\tc', None, "d\ne"],
            "size": pd.array([1, None, 3, 4], dtype="Int64"),
            "flag": [True, False, True, False],
            "value": [1 / 3, np.nan, np.inf, 1e-20],
        }
    )
    for some in (table, table[["value"]], table[:0]):
        write_table(some, tmp_path / "table.tsv")
        expected = some.to_csv(sep="\t", index=False, float_format="%.9g", lineterminator="\n")
        assert (tmp_path / "table.tsv").read_bytes() == expected.encode()
