"""Formats that declare themselves: GEO's series matrix and SOFT, GCT, CDT, PCL, featureCounts."""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import replace
from itertools import islice, takewhile

from chronomix.errors import InputError
from chronomix.io.text.grid import Grid, Row
from chronomix.io.text.header_guessing import Header, find_header
from chronomix.messages import listing, warn


def read_header(grid: Grid) -> Header:
    """The header of an expression table, with what its format says about the samples."""
    preamble = list(takewhile(lambda row: row.is_comment, islice(grid.rows(), 100_000)))
    starts = [row.cells[0].lower() for row in preamble]
    if starts and starts[0] in ("#1.2", "#1.3"):
        return _gct(grid)
    if "!series_matrix_table_begin" in starts:
        return _series_matrix(grid, preamble)
    if "!dataset_table_begin" in starts:
        return _soft_dataset(grid, preamble)
    if any(re.match(r"\^(series|sample|platform|annotation)\b", start) for start in starts):
        raise InputError(
            f"{grid.name} is a GEO family, sample or platform file, which holds no table of all "
            "samples. Download the series matrix (GSE…_series_matrix.txt.gz) or the GDS file."
        )
    if grid.text.startswith("%%MatrixMarket"):
        raise InputError(f"{grid.name} is a Matrix Market file. Save it as .h5ad, or as a table.")
    header = find_header(grid)
    return replace(header, annotation=frozenset(range(_leading_annotations(header.names))))


def _leading_annotations(names: list[str]) -> int:
    """How many of the first columns the format makes annotation, whatever they hold."""
    if names[:6] == ["Geneid", "Chr", "Start", "End", "Strand", "Length"]:
        # featureCounts puts its --extraAttributes between these and the alignment files.
        files = [j for j, name in enumerate(names) if re.search(r"(?i)\.(bam|sam)$", name)]
        return files[0] if files and len(files) == len(names) - files[0] else 0
    weights = [j for j, name in enumerate(names) if name in ("GWEIGHT", "GORDER")]
    return max(weights, default=-1) + 1


def _table_after(grid: Grid, preamble: list[Row]) -> tuple[list[str], list[Row]]:
    rows = list(islice(grid.rows(preamble[-1]), 1, 40))
    ends = [row for row in rows if row.is_comment and row.cells[0].endswith("_table_end")]
    if grid.separator and not ends and "_table_end" not in grid.text[-5_000:]:
        raise InputError(f"{grid.name} is cut short: its table has no end line. Download it again.")
    names = rows[0].cells[: rows[0].extent] if rows else []
    return names, [row for row in rows[1:] if row not in ends]


def _series_matrix(grid: Grid, preamble: list[Row]) -> Header:
    names, rows = _table_after(grid, preamble)
    if not rows:
        files = [
            row.cells[1].rpartition("/")[2]
            for row in preamble
            if row.cells[0] == "!Series_supplementary_file" and row.extent > 1
        ]
        raise InputError(
            f"{grid.name} describes the samples but has no values: GEO keeps those of RNA-seq "
            f"series in supplementary files{f' ({listing(files)})' if files else ''}. Download "
            "the table from the series' page, and give that."
        )
    first, second = (_channel_facts(preamble, len(names), channel) for channel in ("ch1", "ch2"))
    # On two-colour arrays either channel may be the common reference, which doesn't vary.
    varying = {tag: cells for tag, cells in second.items() if len(set(cells[1:])) > 1}
    both = [tag for tag in varying if len(set(first.get(tag, [])[1:])) > 1]
    if swapped := [tag for tag in both if first[tag] != second[tag]]:
        warn(
            f"In {grid.name}, both channels vary in {listing(swapped)}, and the first was used. "
            "If dyes were swapped, turn those ratios round and describe the samples with --samples."
        )
    facts = first | {tag: cells for tag, cells in varying.items() if tag not in both}
    for row in preamble:
        if row.cells[0] == "!Sample_title":
            facts["title"] = _padded(row, len(names))
    return Header(names, rows, facts, ("Read a GEO series matrix.",))


def _channel_facts(preamble: list[Row], width: int, channel: str) -> dict[str, list[str]]:
    facts: dict[str, list[str]] = defaultdict(lambda: [""] * width)
    spelled: dict[str, str] = {}
    for row in preamble:
        if row.cells[0] == f"!Sample_source_name_{channel}" and len(set(row.cells[1:width])) > 1:
            facts["source name"] = _padded(row, width)
        elif row.cells[0] == f"!Sample_characteristics_{channel}":
            # Samples with different characteristics have them on different lines.
            for j, cell in enumerate(row.cells[1:width], 1):
                if tagged := re.fullmatch(r"(.+?): (.*)|([^:]*[^:\d]):(.+)", cell):
                    tag, value = (part.strip() for part in tagged.groups() if part is not None)
                    _add(facts[spelled.setdefault(tag.lower(), tag)], j, value)
    return dict(facts)


def _padded(row: Row, width: int) -> list[str]:
    return ["", *row.cells[1:], *[""] * width][:width]


def _add(cells: list[str], j: int, value: str) -> None:
    """GEO lets a sample have several values of one kind, such as two treatments."""
    cells[j] = f"{cells[j]}; {value}" if cells[j] not in ("", value) else value


def _soft_dataset(grid: Grid, preamble: list[Row]) -> Header:
    names, rows = _table_after(grid, preamble)
    facts: dict[str, list[str]] = defaultdict(lambda: [""] * len(names))
    subsets: list[dict[str, str]] = []
    for row in preamble:
        label, _, value = (
            part.strip() for part in ",".join(row.cells[: row.extent]).partition("=")
        )
        if label.upper() == "^SUBSET":
            subsets.append({})
        elif label.startswith("!subset_") and subsets:
            subsets[-1][label.removeprefix("!subset_")] = value
        elif label[1:] in names and (title := re.match(r"Value for \w+: (.*?)(; src:|$)", value)):
            facts["title"][names.index(label[1:])] = title[1]
    for subset in subsets:
        members = set(re.split(r"[,\s]+", subset.get("sample_id", "")))
        for j in (j for j, name in enumerate(names) if name in members):
            _add(facts[subset.get("type", "subset")], j, subset.get("description", ""))
    # The full form of the file adds columns of gene annotation, some of them numeric.
    described = frozenset(j for j, name in enumerate(names) if not name.startswith("GSM"))
    return Header(names, rows, dict(facts), ("Read a GEO data set (SOFT).",), annotation=described)


def _gct(grid: Grid) -> Header:
    rows = list(islice(grid.rows(), 3))
    sizes = " ".join(rows[1].cells).split() if len(rows) == 3 else []
    if len(sizes) not in (2, 4) or not all(size.isdecimal() and len(size) < 10 for size in sizes):
        raise InputError(
            f"{grid.name} opens as a GCT file, but its second line must give the numbers of rows "
            "and columns, and its third the header."
        )
    n_genes, n_samples, n_annotations, n_facts = map(int, [*sizes, "1", "0"][:4])
    names = rows[2].cells[: rows[2].extent]
    if len(names) != 1 + n_annotations + n_samples:
        warn(f"{grid.name} declares {n_samples} samples, but has {len(names) - 1 - n_annotations}.")
    below = list(islice(grid.rows(rows[2]), 1, n_facts + 40))
    facts = {
        row.cells[0]: ["NA" if cell in ("-666", "-666.0") else cell for cell in row.cells]
        + [""] * len(names)
        for row in below[:n_facts]
    }
    header = Header(names, below[n_facts:], facts, ("Read a GCT file.",))
    described = frozenset(range(min(1 + n_annotations, len(names))))
    return replace(header, annotation=described, n_rows=n_genes)
