"""The cells of an Excel or OpenDocument worksheet, as text."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Collection

from chronomix.errors import InputError
from chronomix.io.text.numbers import as_text
from chronomix.limits import check_memory
from chronomix.messages import listing, warn


def is_workbook(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def read_worksheet(
    data: bytes, name: str, choice: str | int | None, listed: Collection[str] = ()
) -> tuple[list[list[str]], str]:
    """Return the rows of the chosen worksheet, or of the only table, and a note of which it was."""
    try:
        _check_extent(data, name)
        names, sheets = _load(data, name, choice)
    except (InputError, KeyboardInterrupt, MemoryError):
        raise
    # The library reports some damage as a Rust panic, which is no Exception.
    except BaseException as error:
        raise InputError(
            f"Can't open {name} as a workbook ({error}). Remove any password, or save it as CSV."
        ) from None
    sheets = {title: rows for title, rows in sheets.items() if any(map(any, rows))}
    if not sheets:
        raise InputError(f"{name} is empty. Its worksheets are {listing(names)}.")
    naming = [
        title for title, rows in sheets.items() if listed and _has_column_of(rows, set(listed))
    ]
    if len(naming) == 1:
        return sheets[naming[0]], f"Read the worksheet {naming[0]!r}."
    tables = [title for title, rows in sheets.items() if _is_table(rows)] or list(sheets)
    if len(tables) > 1:
        raise InputError(
            f"{name} has several worksheets ({listing(tables, 12)}). Choose one with --worksheet, "
            "or, for any file but the expression table, save the worksheet as a file of its own."
        )
    if len(sheets) > 1:
        warn(f"Read the worksheet {tables[0]!r} of {name}. Choose another with --worksheet.")
    return sheets[tables[0]], f"Read the worksheet {tables[0]!r}."


def _load(
    data: bytes, name: str, choice: str | int | None
) -> tuple[list[str], dict[str, list[list[str]]]]:
    """Return the names of all worksheets, and the cells of the chosen or the visible ones."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    names = book.sheet_names
    if choice is None:
        wanted = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
    else:
        known = {str(i): title for i, title in enumerate(names, 1)}
        known |= {title.lower(): title for title in names}
        if (title := known.get(str(choice).lower())) is None:
            raise InputError(
                f"{name} has no worksheet {choice!r}. Give --worksheet one of "
                f"{listing(names, 12)}, or its number from 1."
            )
        wanted = [title]
    return names, {
        title: [
            [as_text(cell) for cell in row]
            for row in book.get_sheet_by_name(title).to_python(skip_empty_area=False)
        ]
        for title in wanted
    }


def _has_column_of(rows: list[list[str]], names: set[str]) -> bool:
    """Whether one column has most of the names."""
    return any(
        2 * len(names.intersection(column)) > len(names) for column in zip(*rows, strict=False)
    )


def _is_table(rows: list[list[str]]) -> bool:
    """False for a page of notes or a legend, which has no rows of three cells."""
    return sum(len(row) - row.count("") > 2 for row in rows[:100]) > 1


def _check_extent(data: bytes, name: str) -> None:
    """One cell in a far corner makes the library allocate the whole rectangle, and abort."""
    if not data.startswith(b"PK"):
        return
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for member in archive.namelist():
            if member.startswith("xl/worksheets/"):
                start = archive.open(member).read(4096)
                if corner := re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', start):
                    width = sum((c - 64) * 26**i for i, c in enumerate(reversed(corner[1])))
                    check_memory(
                        48 * width * int(corner[2]),
                        f"Reading {name}, which reaches cell {corner[1].decode()}{int(corner[2])},",
                        "Delete the rows and columns beyond the table",
                    )
