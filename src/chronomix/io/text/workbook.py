"""The fields of an Excel or OpenDocument workbook, as text."""

import io
import re
import zipfile

from chronomix.errors import InputError, Question, failing_as, note
from chronomix.io.text.files import File
from chronomix.io.text.numbers import typed_field
from chronomix.limits import check_memory
from chronomix.messages import either, listing

Worksheet = list[list[str]]

_FILLED_FIELD = re.compile(rb'<c r="([A-Z]{1,3})(\d{1,7})"[^<>]*(?<!/)>\s*<(?!/c>)')


def is_workbook(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def read_worksheets(
    file: File, choice: str | int | None, flag: str = "--worksheet"
) -> dict[str, Worksheet]:
    """Return the worksheet that `flag` chose or, by title, all that are visible and not empty."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    remedy = "Remove any password, or save it as CSV"
    with failing_as(f"Can't open {file.name} as a workbook", remedy):
        _check_extent(file.data, file.name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(file.data))
        # A chart keeps a copy of its numbers, which would pass for a table.
        sheets = [s for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
        names = [sheet.name for sheet in sheets]
        wanted = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
        if choice is not None:
            known = {str(i): title for i, title in enumerate(book.sheet_names, 1) if title in names}
            known |= {title.lower(): title for title in names}
            if str(choice).lower() not in known:
                raise InputError(
                    f"{file.name} has no worksheet {choice!r}. Give {flag} one of "
                    f"{listing(names, 12)}, or its number from 1."
                )
            wanted = [known[str(choice).lower()]]
        found = {}
        for title in wanted:
            sheet = book.get_sheet_by_name(title, load_merged_cells=False)
            cells = sheet.to_python(skip_empty_area=False)
            rows = [list(map(typed_field, row)) for row in cells]
            if any(map(any, rows)):
                found[title] = rows
    if not found:
        raise InputError(f"{file.name} is empty. Its worksheets are {listing(names)}.")
    return found


def choose_table(sheets: dict[str, Worksheet], name: str) -> str:
    """Return the title of the only worksheet that holds a table."""
    tables = [title for title, rows in sheets.items() if _is_table(rows)] or list(sheets)
    if len(tables) > 1:
        raise Question(
            f"{name} has several worksheets. If it is the expression table, choose one with "
            f"{either('--worksheet', tables)}. Otherwise save the one as a file of its own.",
            [{"worksheet": title} for title in tables],
        )
    if others := [title for title in sheets if title != tables[0]]:
        note(f"The other worksheets of {name} ({listing(others)}) hold no table.")
    return tables[0]


def _is_table(rows: Worksheet) -> bool:
    """False for a page of notes or a legend, which has no rows of three fields."""
    return sum(len(row) - row.count("") > 2 for row in rows[:100]) > 1


def _check_extent(data: bytes, name: str) -> None:
    """One value in a far corner makes the library allocate the whole rectangle, and abort."""
    if not data.startswith(b"PK"):
        return
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for member in archive.namelist():
            if not member.startswith("xl/worksheets/"):
                continue
            start = archive.open(member).read(4096)
            corner = re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', start)
            if not corner or _column_number(corner[1]) * int(corner[2]) < 10**6:
                continue
            # The declared corner also counts fields that are only formatted, which cost nothing.
            column, row = b"A", 1
            for field in _FILLED_FIELD.finditer(archive.read(member)):
                column, row = max(column, field[1], key=lambda c: (len(c), c)), int(field[2])
            check_memory(
                48 * _column_number(column) * row,
                f"Reading {name}, which reaches cell {column.decode()}{row},",
                "Delete the rows and columns beyond the table",
            )


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**i for i, letter in enumerate(reversed(letters)))
