"""Matrix Market files, which name no genes or samples, and are refused."""

from __future__ import annotations

from chronomix.errors import InputError
from chronomix.io.formats.source import Format, Reader, Source
from chronomix.io.tables.expression_table import ExpressionTable


def _recognises(source: Source) -> bool:
    return source.grid.text.startswith("%%MatrixMarket")


def _refuse(source: Source) -> ExpressionTable:
    raise InputError(
        f"{source.grid.name} is a Matrix Market file. Save it as .h5ad, or as a table."
    )


FORMAT = Format(Reader(_recognises, _refuse))
