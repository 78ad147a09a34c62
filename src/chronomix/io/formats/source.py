"""What the reader of a format is given: a file or object, opened as far as it is asked for."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, takewhile
from typing import Any

from chronomix.io.options import ReadOptions
from chronomix.io.tables.expression_table import ExpressionTable
from chronomix.io.tables.layout import to_expression_table
from chronomix.io.tables.parsing import MOST_TOOL_COLUMNS, parse_measurements
from chronomix.io.tables.rows import drop_summary_rows
from chronomix.io.tables.table import Table
from chronomix.io.text.files import File
from chronomix.io.text.grid import Grid, Row, open_grid
from chronomix.io.text.header import Header, guess_header

TableReader = Callable[[Table, ReadOptions], ExpressionTable | None]


@dataclass(frozen=True)
class Source:
    """One file or object to be read, and the readers that know a tool's table by its columns."""

    given: Any
    options: ReadOptions
    table_readers: Sequence[TableReader]

    @property
    def is_path(self) -> bool:
        return isinstance(self.given, File)

    @cached_property
    def grid(self) -> Grid:
        """The fields of a text file or worksheet."""
        options = self.options
        return open_grid(self.given, encoding=options.encoding, worksheet=options.worksheet)

    @cached_property
    def preamble(self) -> list[Row]:
        """The comments that open the file, where formats declare themselves."""
        return list(takewhile(lambda row: row.is_comment, islice(self.grid.rows(), 100_000)))

    @cached_property
    def tags(self) -> list[str]:
        """The first field of each row of the preamble, in lower case."""
        return [row.fields[0].lower() for row in self.preamble]

    @cached_property
    def guessed_header(self) -> Header:
        return guess_header(self.grid, self.options.first_gene)

    def read_under(self, header: Header) -> ExpressionTable:
        """Return the table that lies under this header in the file."""
        return self.read_table(parse_measurements(self.grid, header, self.options))

    def read_table(self, table: Table) -> ExpressionTable:
        """Return the table as its tool means it, if the columns show a tool; else as it lies."""
        may_be_tools = len(table.names) < MOST_TOOL_COLUMNS and not table.annotation_columns
        if may_be_tools and self.options.layout in ("auto", "genes-as-rows"):
            for reader in self.table_readers:
                if found := reader(table, self.options):
                    rows = drop_summary_rows(table, 0)
                    return found if rows is table else reader(rows, self.options) or found
        return to_expression_table(table, self.options)
