"""`chronomix export`, read back by another program."""

from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import chronomix
from chronomix.cli.main import main
from chronomix.findings.record import TABLES
from chronomix.results import workbook

RELEASED = Path(__file__).parent / "released"
IDS = ["SEPT2", "007", "1e5", "=1+1", "{=A1}", "http://a.b", "<r>x</r>", "TRUE", "NA", "007"]


@pytest.fixture(scope="module")
def result():
    rng, times = np.random.default_rng(0), np.repeat([0, 1, 2, 4], 3)
    values = rng.normal(np.outer([1, -1, 0] * 20, times), 0.2)
    names = [*(f"={n}" for n in range(6)), *(f"s{n}" for n in range(6))]
    table = pd.DataFrame(values, [*IDS, *(f"g{n}" for n in range(50))], names)
    table["symbol"] = [f"@Sym{n}" for n in range(60)]
    sets = {"+up": table.index[::3].tolist()}
    return chronomix.cluster(table, 2, times=times, gene_sets=sets, contrast="-late=@4 - @0")


def read(path):
    book = openpyxl.load_workbook(path)
    assert not any(cell.data_type == "f" for sheet in book for row in sheet for cell in row)
    rows = {sheet.title: list(sheet.values) for sheet in book}
    return {title: pd.DataFrame(own[1:], columns=own[0]) for title, own in rows.items()}


def assert_explained(book):
    columns = book["Columns"]
    assert columns[columns["Meaning"].isna()].empty
    for title in list(book)[2:]:
        assert columns["Column"][columns["Sheet"] == title].tolist() == list(book[title])
        assert title in book["About"]["Sheet"].tolist()


def test_the_workbook_has_the_tables_and_ids_stay_text(result, tmp_path):
    result.export(tmp_path / "all.xlsx")
    book = read(tmp_path / "all.xlsx")
    assert_explained(book)
    assert book["Genes"]["gene"].tolist()[:10] == IDS
    np.testing.assert_allclose(book["Genes"]["q_time"], result.gene_statistics["q_time"])
    changes = book["Fold changes"]
    np.testing.assert_allclose(changes["log2_fold_change"], result.contrasts["log2_fold_change"])
    assert changes["symbol"].tolist() == [f"@Sym{n}" for n in range(60)] * 3
    assert list(book["Normalised values"])[2] == "=0"
    assert set(book["Own contrasts"]["contrast"]) == {"-late"}


def test_a_table_past_excels_rows_is_cut_to_its_calls_or_split(result, tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "MOST_ROWS", 50)
    result.export(tmp_path / "cut.xlsx")
    book = read(tmp_path / "cut.xlsx")
    calls = pd.concat(table for title, table in book.items() if "Fold changes, calls" in title)
    assert calls["gene"].tolist() == result.contrasts.query("q_value < 0.05")["gene"].tolist()
    assert [len(book["Genes 1"]), len(book["Genes 2"])] == [50, 10]
    about = book["About"].set_index("Sheet")["Holds"]
    assert "180 rows are more than Excel holds" in about["Fold changes, calls 1"]
    assert "part 2 of 2" in about["Genes 2"]


@pytest.mark.parametrize(
    "name", ["format1", "format2_rhythm", "format2_predicted", "format3_subjects"]
)
def test_the_folders_of_earlier_releases_export(name, tmp_path):
    with pytest.raises(SystemExit, match="0"):
        main(["export", str(RELEASED / name), "-o", str(tmp_path / "old.xlsx")])
    book = read(tmp_path / "old.xlsx")
    assert_explained(book)
    assert (
        book["Genes"]["gene"].tolist()
        == chronomix.load(RELEASED / name).course.values.index.tolist()
    )


def test_only_an_unedited_export_is_replaced(result, tmp_path):
    result.export(path := tmp_path / "mine.xlsx")
    first = path.read_bytes()
    result.export(path)
    assert path.read_bytes() == first
    openpyxl.load_workbook(path).save(path)
    with pytest.raises(chronomix.InputError, match="edited since"):
        result.export(path)
    with pytest.raises(chronomix.InputError, match=r"must end in \.xlsx"):
        result.export(tmp_path / "mine.csv")
    assert list(tmp_path.iterdir()) == [path]


def test_every_table_of_a_result_has_a_place_in_the_workbook():
    merged = {"assignments", "gene_statistics", "cluster_descriptions"}
    assert set(TABLES) - set(workbook._glossary()["sheets"]) == merged | {
        "pathway_rows",
        "regulator_rows",
    }
