"""GEO's SOFT files. A data set (GDS) is read, with its subsets as sample facts.

Family, sample and platform files hold no table of all samples, and are refused.
"""

from __future__ import annotations

import re
from collections import defaultdict
from itertools import islice

from chronomix.errors import InputError
from chronomix.io.formats.source import Format, Reader, Source
from chronomix.io.tables.expression_table import TITLE, ExpressionTable
from chronomix.io.text.grid import Grid
from chronomix.io.text.header import Header
from chronomix.io.text.splitting import Row

_TABLE_BEGIN = "!dataset_table_begin"
_OTHER_ENTITY = re.compile(r"\^(series|sample|platform|annotation)\b")


def table_after_preamble(grid: Grid, preamble: list[Row]) -> tuple[list[str], list[Row]]:
    """Return the names and first rows of a table between GEO's lines for its begin and end."""
    rows = list(islice(grid.rows(preamble[-1]), 1, 40))
    ends = [row for row in rows if row.is_comment and row.fields[0].endswith("_table_end")]
    if grid.separator and not ends and "_table_end" not in grid.text[-5_000:]:
        raise InputError(f"{grid.name} is cut short: its table has no end line. Download it again.")
    names = rows[0].fields[: rows[0].extent] if rows else []
    return names, [row for row in rows[1:] if row not in ends]


def add_value(fields: list[str], j: int, value: str) -> None:
    """Add a value to sample j's field. GEO allows several of one kind, such as two treatments."""
    fields[j] = f"{fields[j]}; {value}" if fields[j] not in ("", value) else value


def _recognises(source: Source) -> bool:
    return _TABLE_BEGIN in source.tags or any(map(_OTHER_ENTITY.match, source.tags))


def _read(source: Source) -> ExpressionTable:
    if _TABLE_BEGIN not in source.tags:
        raise InputError(
            f"{source.grid.name} is a GEO family, sample or platform file, which holds no table of "
            "all samples. Download the series matrix (GSE…_series_matrix.txt.gz) or the GDS file."
        )
    return source.read_under(_header(source.grid, source.preamble))


def _header(grid: Grid, preamble: list[Row]) -> Header:
    names, rows = table_after_preamble(grid, preamble)
    facts: dict[str, list[str]] = defaultdict(lambda: [""] * len(names))
    subsets: list[dict[str, str]] = []
    for row in preamble:
        label, _, value = (
            part.strip() for part in ",".join(row.fields[: row.extent]).partition("=")
        )
        if label.upper() == "^SUBSET":
            subsets.append({})
        elif label.startswith("!subset_") and subsets:
            subsets[-1][label.removeprefix("!subset_")] = value
        elif label[1:] in names and (title := re.match(r"Value for \w+: (.*?)(; src:|$)", value)):
            facts[TITLE][names.index(label[1:])] = title[1]
    for subset in subsets:
        members = set(re.split(r"[,\s]+", subset.get("sample_id", "")))
        for j in (j for j, name in enumerate(names) if name in members):
            add_value(facts[subset.get("type", "subset")], j, subset.get("description", ""))
    # The full form of the file adds columns of gene annotation, some of them numeric.
    described = frozenset(j for j, name in enumerate(names) if not name.startswith("GSM"))
    return Header(
        names, rows, dict(facts), ("Read a GEO data set (SOFT).",), annotation_columns=described
    )


FORMAT = Format(Reader(_recognises, _read))
