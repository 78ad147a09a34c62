"""What a format's module is given, and what it declares."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice, takewhile
from pathlib import Path
from typing import Any, NamedTuple

from chronomix.io.tables.expression_table import ExpressionTable
from chronomix.io.tables.layout import to_expression_table
from chronomix.io.tables.options import ReadOptions
from chronomix.io.tables.parsing import parse_measurements
from chronomix.io.tables.sample_sheet import SampleSheet
from chronomix.io.text.conventions import Conventions
from chronomix.io.text.grid import Grid, open_grid
from chronomix.io.text.header import Header
from chronomix.io.text.header_guessing import guess_header
from chronomix.io.text.splitting import Row


@dataclass(frozen=True)
class Source:
    """One path or object to be read. A file is opened once, when a format first looks into it."""

    given: Any
    options: ReadOptions
    conventions: Conventions

    @property
    def is_path(self) -> bool:
        return isinstance(self.given, str | os.PathLike)

    def starts_with(self, signature: bytes) -> bool:
        """Whether this is a file that opens with these bytes, as it lies on disk."""
        try:
            # A pipe can be read only once, so only files are probed.
            if not (self.is_path and Path(self.given).expanduser().is_file()):
                return False
            with Path(self.given).expanduser().open("rb") as file:
                return file.read(len(signature)) == signature
        except (OSError, ValueError, RuntimeError):
            return False

    @cached_property
    def grid(self) -> Grid:
        """The cells of a text file or worksheet."""
        options = self.options
        return open_grid(self.given, encoding=options.encoding, worksheet=options.worksheet)

    @cached_property
    def preamble(self) -> list[Row]:
        """The comments that open the file, where formats declare themselves."""
        return list(takewhile(lambda row: row.is_comment, islice(self.grid.rows(), 100_000)))

    @cached_property
    def tags(self) -> list[str]:
        """The first cell of each row of the preamble, in lower case."""
        return [row.cells[0].lower() for row in self.preamble]

    @cached_property
    def guessed_header(self) -> Header:
        return guess_header(self.grid, self.conventions)

    def read_under(self, header: Header) -> ExpressionTable:
        """Return the table that lies under this header in the file."""
        table = parse_measurements(self.grid, header, self.options)
        expression = to_expression_table(table, self.options, self.conventions)
        return replace(expression, checksum=self.grid.checksum)


class Reader(NamedTuple):
    """How to tell a format's expression tables, and to read them.

    has_layers: whether the format holds several matrices, of which --layer chooses one.
    """

    recognises: Callable[[Source], bool]
    read: Callable[[Source], ExpressionTable]
    has_layers: bool = False


class Format(NamedTuple):
    """What is known of one tool's files. A format declares only the parts that it has.

    reader: for files that are not ordinary tables, or that say more than a header does.
    conventions: the rows and columns that the tool adds to an ordinary table.
    read_sheet: returns the tool's own kind of sample sheet for a table, or None if it isn't one.
    """

    reader: Reader | None = None
    conventions: Conventions = Conventions()
    read_sheet: Callable[[Grid, ExpressionTable], SampleSheet | None] | None = None
