import io

import pandas as pd
import pytest

from chronomix.design.reading import read
from chronomix.errors import InputError

BODY = "a,1.5,2,3\nb,4,,6.25\n"
CLEAN = "gene,0,10,20\n" + BODY


def test_a_workbook_is_read_and_asks_which_of_several_sheets(tmp_path, assert_clean):
    path, frame = tmp_path / "book.xlsx", pd.read_csv(io.StringIO(CLEAN))
    frame.to_excel(path, index=False, startrow=2, startcol=1)
    assert_clean(read(path))
    with pd.ExcelWriter(path) as book:
        frame.iloc[::-1].to_excel(book, sheet_name="old", index=False)
        frame.to_excel(book, sheet_name="New", index=False)
    with pytest.raises(InputError, match=r"old, New.*--worksheet"):
        read(path)
    assert_clean(read(path, worksheet="new"))
    assert_clean(read(path, worksheet=2))


def test_a_table_and_its_sheet_may_share_a_workbook(tmp_path):
    values = [[5, 20, 31, 4], [17, 2, 8, 60]]
    path = tmp_path / "book.xlsx"
    with pd.ExcelWriter(path) as book:
        pd.DataFrame(values, index=["g", "h"], columns=list("abcd")).to_excel(
            book, sheet_name="values"
        )
        pd.DataFrame({"sample": list("dcba"), "time": [8, 4, 2, 0], "rep": 1}).to_excel(
            book, sheet_name="design", index=False
        )
    assert list(read(path, worksheet="values", samples=path).times) == [0, 2, 4, 8]
