"""Opening a sample sheet, and choosing among the worksheets or objects of its file."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice

import pandas as pd

from chronomix.errors import InputError, Question
from chronomix.io.formats.clust import read_clust_sheet
from chronomix.io.formats.dataframe import parquet_frames
from chronomix.io.formats.r.files import r_frames
from chronomix.io.tables.expression_table import ExpressionTable, SampleSheet, sheet_rows
from chronomix.io.tables.parsing import text_frame
from chronomix.io.text.column_names import name_key
from chronomix.io.text.file_names import distinctive_parts
from chronomix.io.text.files import File, FilePath
from chronomix.io.text.grid import Grid, as_columns, open_grid, worksheet_grid
from chronomix.io.text.numbers import is_number
from chronomix.io.text.workbook import is_workbook, read_worksheets
from chronomix.limits import MAX_SAMPLES
from chronomix.messages import listing

_FLAG = "--samples-worksheet"
# A part with more rows than this lists genes, and is not searched for the names of samples.
_MOST_ROWS = 10 * MAX_SAMPLES


@dataclass(frozen=True)
class SheetFile:
    """The parts of a file that may be the sample sheet, by their titles."""

    name: str
    parts: dict[str, Grid | pd.DataFrame]

    @property
    def fields(self) -> frozenset[str]:
        """All that the parts hold under their headers."""
        columns = (column for part in self.parts.values() for column in _columns(part))
        return frozenset(field for column in columns for field in column)

    def sheet_for(self, table: ExpressionTable) -> SampleSheet:
        """Return the part that names most of the table's samples."""
        title = self._choose(table)
        part = self.parts[title]
        source = f"{title} of {self.name}" if len(self.parts) > 1 else self.name
        if isinstance(part, pd.DataFrame):
            return SampleSheet(source, part)
        return read_clust_sheet(part, table) or SampleSheet(source, text_frame(part))

    def _choose(self, table: ExpressionTable) -> str:
        if len(self.parts) == 1:
            return next(iter(self.parts))
        samples = _keys([*table.samples, *table.aliases])
        counts = {
            title: max((len(samples & _keys(column)) for column in _columns(part)), default=0)
            for title, part in self.parts.items()
        }
        best = [title for title, count in counts.items() if count == max(counts.values())]
        if len(best) > 1:
            raise Question(
                f"Can't tell which part of {self.name} is the sample sheet ({listing(best, 12)}). "
                f"Choose one with {_FLAG}.",
                [{"samples_worksheet": title} for title in best],
            )
        return best[0]


def open_sheet(
    sheet: FilePath | pd.DataFrame, worksheet: str | int | None, encoding: str | None
) -> SheetFile:
    """Return the worksheets or objects of a file, or only the one that `worksheet` names."""
    if isinstance(sheet, pd.DataFrame):
        return SheetFile("the sample sheet", {"": sheet_rows(sheet)})
    file = File(sheet)
    if is_workbook(file.data):
        sheets = read_worksheets(file, worksheet, _FLAG)
        return SheetFile(file.name, {t: worksheet_grid(file.name, t, c) for t, c in sheets.items()})
    frames = read_frames(file)
    if worksheet is not None:
        if not any(frames):
            raise InputError(f"{_FLAG} is for workbooks and .rda files. Leave it out.")
        if worksheet not in frames:
            raise InputError(
                f"{file.name} has no table {worksheet!r}. Give {_FLAG} one of "
                f"{listing(frames, 12)}."
            )
        frames = {str(worksheet): frames[str(worksheet)]}
    if not frames:
        return SheetFile(file.name, {"": open_grid(file, encoding=encoding)})
    short = {title: frame for title, frame in frames.items() if len(frame) <= _MOST_ROWS}
    return SheetFile(file.name, {t: sheet_rows(frame) for t, frame in (short or frames).items()})


def read_frames(file: File) -> dict[str, pd.DataFrame]:
    """Return the tables of an R or Parquet file by their names; nothing for any other file."""
    return r_frames(file) or parquet_frames(file)


def _columns(part: Grid | pd.DataFrame) -> list[list[str]]:
    """Return the fields of each column, under its name."""
    if isinstance(part, pd.DataFrame):
        return [list(fields) for _, fields in part.items()]
    return as_columns(row.fields for row in islice(part.rows(), 1, _MOST_ROWS))


def _keys(names: Iterable[str]) -> set[str]:
    """Return the names in a form that a file's folder and ending, and R's changes, leave alone."""
    stems = ([name] if is_number(name) else distinctive_parts(name)[-1:] for name in set(names))
    return {name_key(stem).lstrip("x") for last in stems for stem in last}
