import numpy as np
import pandas as pd
import pytest

from chronomix import normalize
from chronomix.errors import InputError
from chronomix.io.reading import read


def test_a_long_table_keeps_conditions_replicates_and_classes(load):
    rows = [(g, s, t, r) for g in "ab" for s in ("wt", "ko") for t in (0, 5) for r in (1, 2)]
    text = "".join(f"{g},{g.upper()},{s},{t},{i}\n" for i, (g, s, t, _) in enumerate(rows))
    course = load("gene,class,strain,time,value\n" + text, labels="class")
    np.testing.assert_array_equal(course.values, np.arange(16).reshape(2, 8))
    assert list(course.times) == [0, 0, 5, 5] * 2
    assert list(course.conditions) == ["wt"] * 4 + ["ko"] * 4
    assert list(course.annotations["class"]) == ["A", "B"]
    with pytest.raises(InputError, match=r"'flask'.*--condition-column"):
        load("gene,class,flask,time,value\n" + text)


def test_tidyrs_long_table_is_read():
    values = [[5, 20, 31, 4], [17, 2, 8, 60]]
    wide = pd.DataFrame(values, columns=["0h", "1h", "2h", "4h"]).assign(gene=["g", "h"])
    course = read(wide.melt("gene", var_name="name"))
    np.testing.assert_array_equal(course.values, values)
    assert list(course.times) == [0, 1, 2, 4]


def test_a_column_ct_holds_qpcr_values_unless_it_is_circadian_time():
    rows = [(gene, hour, rep) for gene in "abc" for hour in (0, 6, 12) for rep in (1, 2)]
    table = pd.DataFrame(rows, columns=["Target Name", "hour", "rep"])
    table["CT"] = 30 - table["hour"] / 6 + np.arange(len(table)) / 1000
    logs = normalize(table, control_genes="none").values
    np.testing.assert_allclose(logs.iloc[:, -1] - logs.iloc[:, 1], 2, atol=0.01)
    circadian = read(table.rename(columns={"hour": "CT", "CT": "value"}))
    assert (set(circadian.times), circadian.value_kind) == ({0, 6, 12}, None)
