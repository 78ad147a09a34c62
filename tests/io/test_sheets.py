import pandas as pd
import pytest

from chronomix.errors import InputError
from chronomix.io.reading import read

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


@pytest.mark.parametrize(("of_table", "of_sheet"), [("cp1250", "utf-8-sig"), ("utf-8", "cp1250")])
def test_the_encoding_of_one_file_leaves_the_other_in_utf8(tmp_path, of_table, of_sheet):
    (tmp_path / "table.csv").write_text("gene,żółw,łoś\na,1,2\nb,3,4\n", of_table)
    (tmp_path / "sheet.csv").write_text("sample,time\nłoś,0\nżółw,5\n", of_sheet)
    course = read(tmp_path / "table.csv", samples=tmp_path / "sheet.csv", encoding="cp1250")
    assert dict(zip(course.values, course.times, strict=True)) == {"żółw": 5, "łoś": 0}
