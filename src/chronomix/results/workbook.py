"""A result's tables as one Excel workbook for a supplement: with symbols, and explained."""

import math
import os
import re
import tomllib
import zipfile
from collections.abc import Iterator
from datetime import datetime
from functools import cache
from importlib.resources import files
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError

from chronomix.errors import InputError
from chronomix.findings.record import Findings, file_name
from chronomix.numerics.false_discoveries import FALSE_DISCOVERY_RATE
from chronomix.parallel.progress import track
from chronomix.results.tables import sheet_table

# With a fixed date, a result always gives the same bytes. A program that saves the workbook again
# changes the date, which tells it from one that may be replaced.
_WRITTEN = datetime(2001, 2, 3, 4, 5, 6)
_BLOCK_ROWS, _WIDEST = 20_000, 48
# Excel's limits, less the row of the header.
MOST_ROWS, MOST_COLUMNS, MOST_CHARACTERS = 1_048_575, 16_384, 32_767
CUT = " … (cut here)"
_ENDINGS = {
    "_se": "The standard error of {}",
    "_low": "The lower end of the 95% interval of {}",
    "_high": "The upper end of the 95% interval of {}",
}


class Sheet(NamedTuple):
    """meanings: one for each column. note: says so if the table was cut or split."""

    title: str
    table: pd.DataFrame
    holds: str
    meanings: list[str]
    note: str = ""


def write_workbook(result: Findings, path: Path) -> list[Sheet]:
    """Write the workbook wholly or not at all, and return its sheets of tables."""
    check_workbook_path(path)
    sheets = sheets_of(result)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(prefix=".chronomix-workbook-", dir=path.parent) as work:
            with track("Writing the workbook", None):
                _write(result, sheets, staged := Path(work, "workbook.xlsx"))
            os.replace(staged, path)
    except (OSError, FileCreateError) as error:
        raise InputError(
            f"Can't write {path}: {getattr(error, 'strerror', None) or error}. Close it if it is "
            "open, or choose another file."
        ) from None
    return sheets


def check_workbook_path(path: Path) -> None:
    if path.suffix.lower() != ".xlsx":
        raise InputError(f"The workbook's name must end in .xlsx, as in {path.stem or 'a'}.xlsx.")
    if os.path.lexists(path) and not _is_as_exported(path):
        raise InputError(
            f"{path} is in the way: chronomix did not write it, or it has been edited since. "
            "Move it, or choose another name."
        )


def _is_as_exported(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            properties = archive.read("docProps/core.xml").decode(errors="replace")
    except (OSError, KeyError, zipfile.BadZipFile):
        return False
    return f"{_WRITTEN.isoformat()}Z</dcterms:modified>" in properties


def _write(result: Findings, sheets: list[Sheet], path: Path) -> None:
    book = Workbook(path, {"constant_memory": True, "tmpdir": path.parent, "use_zip64": True})
    book.set_properties({"author": "chronomix", "created": _WRITTEN})
    explained = [
        (sheet.title, str(column), meaning)
        for sheet in sheets
        for column, meaning in zip(sheet.table.columns, sheet.meanings, strict=True)
    ]
    _add_sheet(book, "About", _about(result, sheets), prose=True)
    columns = pd.DataFrame(explained, columns=["Sheet", "Column", "Meaning"])
    _add_sheet(book, "Columns", columns, prose=True)
    for sheet in sheets:
        _add_sheet(book, sheet.title, sheet.table, prose=False)
    book.close()


def _about(result: Findings, sheets: list[Sheet]) -> pd.DataFrame:
    summary, course = result.summary, result.course
    facts = [
        ("Columns", "What each column of each sheet means."),
        *((sheet.title, f"{sheet.holds} {sheet.note}".strip()) for sheet in sheets),
        ("", ""),
        ("Input", ", ".join(Path(name).name for name in course.source)),
        ("Unit of time", course.time_unit or "not stated"),
        ("Analysed with", f"chronomix {summary['version']}"),
        ("Command", summary["command"]),
        *(("Finding", text) for text in summary.get("findings", ())),
        *((f"Contrast {each['name']}", each["text"]) for each in result.questions["contrasts"]),
        *(("Warning", text) for text in summary.get("warnings", ())),
    ]
    return pd.DataFrame(facts, columns=["Sheet", "Holds"])


def _add_sheet(book: Workbook, title: str, table: pd.DataFrame, *, prose: bool) -> None:
    """Text is written as text, so that no ID becomes a date, a number, a link or a formula."""
    sheet = book.add_worksheet(title)
    bold = book.add_format({"bold": True, "bottom": 1})
    look = {"text_wrap": True, "valign": "top"} if prose else {"num_format": "@"}
    text = book.add_format(look)
    for place, (name, column) in enumerate(table.items()):
        entries = column.head(200) if column.dtype.kind == "O" else ["0.123456789"]
        width = min(max(len(str(entry)) for entry in (name, *entries)) + 3, _WIDEST)
        is_last = place == table.shape[1] - 1
        sheet.set_column(place, place, 110 if prose and is_last else width)
        sheet.write_string(0, place, _as_cell(str(name)), bold)
    sheet.freeze_panes(1, 0 if prose else 1)
    if not prose:
        sheet.autofilter(0, 0, len(table), table.shape[1] - 1)
        sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
    for top in range(0, len(table), _BLOCK_ROWS):
        block = table.iloc[top : top + _BLOCK_ROWS].to_numpy(dtype=object, na_value=None)
        for row, entries in enumerate(block.tolist(), top + 1):
            for place, entry in enumerate(entries):
                _write_cell(sheet, row, place, entry, text)


def _write_cell(sheet: Any, row: int, place: int, entry: Any, text: Any) -> None:
    if isinstance(entry, bool):
        sheet.write_boolean(row, place, entry)
    elif isinstance(entry, int | float) and math.isfinite(entry):
        sheet.write_number(row, place, entry)
    elif entry is not None and entry != "":
        sheet.write_string(row, place, _as_cell(str(entry)), text)


def _as_cell(text: str) -> str:
    if len(text) > MOST_CHARACTERS:
        text = text[: MOST_CHARACTERS - len(CUT)] + CUT
    return text if text.isascii() else text.encode(errors="replace").decode()


def sheets_of(result: Findings) -> list[Sheet]:
    tables, sheets = _tables(result), list[Sheet]()
    for name, entry in _glossary()["sheets"].items():
        table = tables[name] if name in tables else getattr(result, name)
        if table is None or table.empty:
            continue
        table = _with_symbols(table, result)
        meanings = [_meaning(str(column), entry) for column in table.columns]
        if name == "genes" and (n_own := result.assignments.shape[1] - 4):
            meanings[-n_own:] = ["A column of the input"] * n_own
        sheets.extend(_within_limits(Sheet(entry["title"], table, entry["holds"], meanings), name))
    return sheets


@cache
def _glossary() -> dict[str, Any]:
    return tomllib.loads((files("chronomix.results") / "workbook_columns.toml").read_text("utf-8"))


def _tables(result: Findings) -> dict[str, pd.DataFrame | None]:
    """The sheets that are not simply a table of the result."""
    assignments, clusters = result.assignments, result.clusters
    statistics = result.gene_statistics.drop(columns=["gene", "symbol"], errors="ignore")
    genes = [assignments.iloc[:, :4], statistics, assignments.iloc[:, 4:]]
    words = result.cluster_descriptions["description"]
    has_sheet = "roles" in result.summary["input"]
    return {
        "genes": pd.concat(genes, axis="columns"),
        "clusters": pd.concat([clusters.iloc[:, :2], words, clusters.iloc[:, 2:]], axis="columns"),
        "sample_sheet": sheet_table(result.expression) if has_sheet else None,
        "normalized": result.normalized if result.has_values else None,
    }


def _with_symbols(table: pd.DataFrame, result: Findings) -> pd.DataFrame:
    ids, symbols = result.assignments["gene"].to_numpy(), result.names
    if (ids.astype(str) == symbols).all():
        return table
    by_id = dict(zip(ids, symbols, strict=True))
    if table.columns[0] == "gene":
        own = table.iloc[:, 0].to_numpy()
        # An ID may be repeated, so rows go by their place wherever that is known.
        if "half_time" in table and "row" in table:
            column = symbols[table["row"] - 1]
        elif np.array_equal(own, np.resize(ids, len(own))):
            column = np.resize(symbols, len(own))
        else:
            column = np.array([by_id[gene] for gene in own])
        table = table.copy(deep=False)
        table.insert(1, "symbol", column, allow_duplicates=True)
    elif "fold_enrichment" in table:
        lists = [[by_id.get(gene, gene) for gene in own.split(", ")] for own in table["genes"]]
        table = table.assign(symbols=[", ".join(own) for own in lists])
    return table


def _meaning(column: str, entry: dict[str, Any]) -> str:
    """Explain a column, also one with a condition, an ending or a number, as in a1_low.wt."""
    known = _glossary()["columns"] | entry.get("columns", {})
    if "others" in entry:
        is_ours = column in ("gene", "symbol", "sample", *entry.get("columns", ()))
        return known[column] if is_ours else entry["others"]
    name, _, condition = column.partition(".")
    where = f" ({condition})" * bool(condition)
    if name in known:
        return known[name] + where
    if name.startswith("q_"):
        return f"p_{name[2:]} corrected for the number of genes (Benjamini-Hochberg){where}"
    for ending, text in _ENDINGS.items():
        if name.endswith(ending):
            return text.format(name.removesuffix(ending)) + where
    return known.get(re.sub(r"\d.*", "", name), "") + where


def _within_limits(sheet: Sheet, name: str) -> Iterator[Sheet]:
    """Cut a table that is too long to its calls, and split it if that is not enough."""
    title, table, notes = sheet.title, sheet.table, []
    whole = "The result folder has" if name == "genes" else f"{file_name(name)} has"
    if len(table) > MOST_ROWS and "q_value" in table:
        notes.append(
            f"Its {len(table):,} rows are more than Excel holds, so it is cut to those at "
            f"q < {FALSE_DISCOVERY_RATE}. {whole} them all."
        )
        title, table = f"{title[:24]}, calls", table[table["q_value"] < FALSE_DISCOVERY_RATE]
    texts = (column for _, column in table.items() if column.dtype.kind == "O")
    if any(len(str(entry)) > MOST_CHARACTERS for column in texts for entry in column.unique()):
        notes.append(f"Text too long for a cell ends in “{CUT.strip()}”. {whole} all of it.")
    tops = range(0, max(len(table), 1), MOST_ROWS)
    corners = list(product(tops, range(1, max(table.shape[1], 2), MOST_COLUMNS - 1)))
    for number, (top, left) in enumerate(corners, 1):
        # Each part of a wide table begins with the first column again.
        columns = [0, *range(left, min(left + MOST_COLUMNS - 1, table.shape[1]))]
        split = [f"It is too large for one sheet: this is part {number} of {len(corners)}."]
        yield Sheet(
            f"{title[:27]} {number}" if corners[1:] else title,
            table.iloc[top : top + MOST_ROWS, columns],
            sheet.holds,
            [sheet.meanings[place] for place in columns],
            " ".join(notes + split if corners[1:] else notes),
        )
