import pandas as pd
import pytest

from chronomix.design.reading import read
from chronomix.errors import InputError

TABLE = pd.DataFrame([[1.0, 2, 3]], ["g"], ["a", "b", "c"])
SHEET = pd.DataFrame({"sample": ["a", "b", "c"], "time": [0, 2, 4]})


def write(path, **sheets):
    with pd.ExcelWriter(path) as book:
        for title, frame in sheets.items():
            frame.to_excel(book, sheet_name=title, index=False)
    return path


def test_the_worksheet_that_names_most_samples_is_the_sheet(tmp_path):
    book = write(tmp_path / "s.xlsx", draft=SHEET.replace({"c": "x", 2: 9}), final=SHEET)
    assert list(read(TABLE, samples=book).times) == [0, 2, 4]


def test_worksheets_that_name_as_many_are_chosen_by_the_flag_that_the_error_offers(tmp_path):
    book = write(tmp_path / "s.xlsx", hours=SHEET, minutes=SHEET.assign(time=[0, 120, 240]))
    with pytest.raises(InputError, match=r"hours, minutes.*--samples-worksheet"):
        read(TABLE, samples=book)
    for choice in ("minutes", 2):
        assert list(read(TABLE, samples=book, samples_worksheet=choice).times) == [0, 120, 240]
    with pytest.raises(InputError, match="Give --samples-worksheet one of hours, minutes"):
        read(TABLE, samples=book, samples_worksheet="days")
