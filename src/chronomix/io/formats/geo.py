"""GEO's series matrix (GSE…_series_matrix.txt), and its data sets in SOFT (GDS….soft).

A series' characteristics, sources and titles become sample facts, and so do a data set's subsets.
"""

import re
from collections import defaultdict
from dataclasses import replace
from itertools import islice

import numpy as np

from chronomix.errors import InputError, Question, note
from chronomix.io.formats.source import Source
from chronomix.io.tables.expression_table import SOURCE_NAME, TITLE, ExpressionTable
from chronomix.io.text.column_names import TIME
from chronomix.io.text.grid import Grid, Row
from chronomix.io.text.header import Header
from chronomix.messages import listing
from chronomix.numerics.transforms import center_rows, mean_profile

_OTHER_ENTITY = re.compile(r"\^(series|sample|platform|annotation)\b")


def read_series_matrix(source: Source) -> ExpressionTable | None:
    if "!series_matrix_table_begin" not in source.tags:
        return None
    header, is_swapped = _series_header(source)
    table = source.read_under(header)
    swapped = np.isin(table.samples, np.array(header.names)[is_swapped])
    if swapped.all() or not swapped.any():
        return table
    # GEO asks for the ratio of test to reference, but many give that of one dye to the other.
    sides = np.array([mean_profile(table.values[:, own].T) for own in (swapped, ~swapped)])
    one, other = center_rows(sides[:, np.isfinite(sides).all(axis=0)])
    is_reversed = one @ other < 0
    said = f"The dyes are swapped in {listing(np.array(table.samples)[swapped])}, whose ratios " + (
        "run against the others', and were turned round."
        if is_reversed
        else "agree with the others'."
    )
    values = np.where(swapped & is_reversed, -table.values, table.values)
    return replace(table, values=values, notes=(*table.notes, said))


def _series_header(source: Source) -> tuple[Header, np.ndarray]:
    """Return the header, and which of its columns have the reference in the other channel."""
    grid, preamble = source.grid, source.preamble
    names, rows = _table_after_preamble(grid, preamble)
    if not rows:
        files = [
            row.fields[1].rpartition("/")[2]
            for row in preamble
            if row.fields[0] == "!Series_supplementary_file" and row.extent > 1
        ]
        raise InputError(
            f"{grid.name} describes the samples but has no values: GEO keeps those of RNA-seq "
            f"series in supplementary files{f' ({listing(files)})' if files else ''}. Download "
            "the table from the series' page, and give that."
        )
    first, second = (_channel_facts(preamble, len(names), channel) for channel in ("ch1", "ch2"))
    # On two-colour arrays either channel may be the common reference, which doesn't vary.
    varying = {tag: fields for tag, fields in second.items() if len(set(fields[1:])) > 1}
    both = [tag for tag in varying if len(set(first.get(tag, [])[1:])) > 1]
    is_swapped = np.zeros(len(names), dtype=bool)
    for tag in (tag for tag in both if first[tag] != second[tag]):
        pairs = list(zip(first[tag], second[tag], strict=True))
        if len(references := set.intersection(*map(set, pairs[1:]))) != 1:
            cause = f"In {grid.name}, both channels vary in {tag}, with no common reference"
            if tag in TIME and not source.options.columns:
                raise Question(
                    f"{cause}, so its ratios are no course of time. Choose the arrays of one "
                    "reference with --columns, or give fold changes from one time, as limma "
                    "estimates them."
                )
            note(f"{cause}. Each ratio is labelled by its first channel, and is to its second.")
            continue
        in_first = np.array([one in references and other not in references for one, other in pairs])
        first[tag] = [pair[int(own)] for pair, own in zip(pairs, in_first, strict=True)]
        is_swapped |= in_first
    # The usual channel of the reference is that of most arrays.
    is_swapped[1:] ^= is_swapped[1:].mean() > 0.5
    facts = first | {tag: fields for tag, fields in varying.items() if tag not in both}
    for row in preamble:
        if row.fields[0] == "!Sample_title":
            facts[TITLE] = _padded(row, len(names))
    return Header(names, rows, facts, ("Read a GEO series matrix.",)), is_swapped


def _channel_facts(preamble: list[Row], width: int, channel: str) -> dict[str, list[str]]:
    """Return the source and characteristics of one channel, each with a field per column."""
    facts: dict[str, list[str]] = defaultdict(lambda: [""] * width)
    spelled: dict[str, str] = {}
    for row in preamble:
        if row.fields[0] == f"!Sample_source_name_{channel}" and len(set(row.fields[1:width])) > 1:
            facts[SOURCE_NAME] = _padded(row, width)
        elif row.fields[0] == f"!Sample_characteristics_{channel}":
            # Samples with different characteristics have them on different lines.
            for j, field in enumerate(row.fields[1:width], 1):
                if tagged := re.fullmatch(r"(.+?): (.*)|([^:]*[^:\d]):(.+)", field):
                    tag, value = (part.strip() for part in tagged.groups() if part is not None)
                    _add_value(facts[spelled.setdefault(tag.lower(), tag)], j, value)
    return dict(facts)


def _padded(row: Row, width: int) -> list[str]:
    return ["", *row.fields[1:], *[""] * width][:width]


def read_data_set(source: Source) -> ExpressionTable | None:
    if "!dataset_table_begin" in source.tags:
        return source.read_under(_data_set_header(source.grid, source.preamble))
    if any(map(_OTHER_ENTITY.match, source.tags)):
        raise InputError(
            f"{source.grid.name} is a GEO family, sample or platform file, which holds no table of "
            "all samples. Download the series matrix (GSE…_series_matrix.txt.gz) or the GDS file."
        )
    return None


def _data_set_header(grid: Grid, preamble: list[Row]) -> Header:
    names, rows = _table_after_preamble(grid, preamble)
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
            _add_value(facts[subset.get("type", "subset")], j, subset.get("description", ""))
    # The full form of the file adds columns of gene annotation, some of them numeric.
    described = frozenset(j for j, name in enumerate(names) if not name.startswith("GSM"))
    return Header(
        names, rows, dict(facts), ("Read a GEO data set (SOFT).",), annotation_columns=described
    )


def _table_after_preamble(grid: Grid, preamble: list[Row]) -> tuple[list[str], list[Row]]:
    """Return the names and first rows of a table between GEO's lines for its begin and end."""
    rows = list(islice(grid.rows(preamble[-1]), 1, 40))
    ends = [row for row in rows if row.is_comment and row.fields[0].endswith("_table_end")]
    if grid.separator and not ends and "_table_end" not in grid.text[-5_000:]:
        raise InputError(f"{grid.name} is cut short: its table has no end line. Download it again.")
    names = rows[0].fields[: rows[0].extent] if rows else []
    return names, [row for row in rows[1:] if row not in ends]


def _add_value(fields: list[str], j: int, value: str) -> None:
    """Add a value to sample j's field. GEO allows several of one kind, such as two treatments."""
    fields[j] = f"{fields[j]}; {value}" if fields[j] not in ("", value) else value
