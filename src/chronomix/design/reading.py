"""`read`: from whatever holds an experiment to a TimeCourse."""

from __future__ import annotations

import hashlib
import os
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from chronomix import limits
from chronomix.design.resolve import settle_design
from chronomix.design.sample_facts import as_text_frame
from chronomix.design.time_course import TimeCourse
from chronomix.errors import InputError
from chronomix.io.formats.anndata import from_anndata, is_anndata, is_h5ad, read_h5ad
from chronomix.io.formats.registry import read_header
from chronomix.io.tables.genes_as_rows import Choices, Matrix, select_samples, with_labels
from chronomix.io.tables.joining import side_by_side
from chronomix.io.tables.layout import LAYOUTS, to_matrix
from chronomix.io.tables.table import Table, load_table
from chronomix.io.text.column_names import (
    ANNOTATION,
    GENE,
    SAMPLE,
    TIME,
    VALUE,
    describes_samples,
    key,
)
from chronomix.io.text.decoding import FilePath
from chronomix.io.text.grid import Grid, open_grid
from chronomix.io.text.header_guessing import Header
from chronomix.io.text.numbers import MARKS, as_text
from chronomix.messages import listing, warn

_MONTH = "(?:jan|feb|mar|mär|mrz|apr|may|mai|jun|jul|aug|sept?|oct|okt|nov|dec|dez)"
_DATE = re.compile(
    r"\n(?=\d{1,4}+[-./ ]|...-)"
    rf"(\d\d?[-. ]+{_MONTH}(?:-\d+)?|{_MONTH}-\d\d|\d{{4}}-\d\d-\d\d(?: 00:00:00)?"
    r"|\d\d?[/.]\d\d?[/.]\d{4}|\d\.\d\dE\+\d\d)(?=\n)",
    re.IGNORECASE,
)


def read(
    source: Any,
    *,
    times: str | Sequence[float] | np.ndarray | None = None,
    samples: FilePath | pd.DataFrame | None = None,
    columns: str | Sequence[str] | None = None,
    ignore: str | Sequence[str] | None = (),
    labels: str | Sequence[str] | None = None,
    gene_column: str | None = None,
    time_column: str | None = None,
    condition_column: str | Sequence[str] | None = None,
    replicate_column: str | None = None,
    layout: str = "auto",
    worksheet: str | int | None = None,
    layer: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> TimeCourse:
    """Read an expression table, with the times, conditions and replicates of its samples.

    Parameters
    ----------
    source : path, list of paths, DataFrame, array, AnnData or TimeCourse
        Several files are joined by gene ID, as replicates.
    times : list of float or str
        One time per sample, or per group of replicates: a list, "0,15,30" or "0:160:10".
        A Series or mapping that names the samples is matched by name.
    samples : path or DataFrame
        A sample sheet, matched to the table by name.
    columns : str or list of str
        Use only the samples that fit a wildcard pattern or, failing that, a regular expression.
    ignore : str or list of str
        Columns to leave out.
    labels : str or list of str
        Columns of known classes, kept among the annotations whatever they hold.
    gene_column : str
        The column of gene IDs, if it isn't the first.
    time_column, condition_column, replicate_column : str
        Columns of the sample sheet, long table or `.obs`, if their names aren't recognised.
        A list of condition columns is crossed, and "none" gives one condition.
    layout : {"auto", "genes-as-rows", "samples-as-rows", "long"}
    worksheet : str or int
        A workbook's sheet, by name or by number from 1.
    layer : str
        An AnnData's layer, in place of X.
    decimal : {"point", "comma"}
        The decimal mark, where the numbers don't show it.
    encoding : str
        The encoding of text that is not Unicode, such as "cp1250".

    Returns
    -------
    TimeCourse
        If the times can't be told, its `times` is None and its `question` says what to give.
    """
    if layout not in LAYOUTS:
        raise InputError(f"--layout is {layout!r}. Choose among {listing(LAYOUTS)}.")
    if decimal not in (None, *MARKS, *MARKS.values()):
        raise InputError(f"--decimal is {decimal!r}. Choose point or comma.")
    if not (samples is None or isinstance(samples, str | os.PathLike | pd.DataFrame)):
        raise InputError("`samples` must be the path of a sample sheet, or a DataFrame.")
    choices = Choices(
        _names(columns),
        _names(ignore),
        _names(labels),
        gene_column,
        time_column,
        _names(condition_column),
        replicate_column,
    )
    if isinstance(source, TimeCourse):
        return _revise(source, choices, times, samples, encoding)
    mark = MARKS.get(decimal or "", decimal)
    parts = _parts(source)
    loaded = [_load(part, choices, layout, worksheet, layer, mark, encoding) for part in parts]
    course = _course(side_by_side([m for m, _ in loaded]), choices, times, samples, encoding)
    digests = [digest for _, digest in loaded]
    return replace(
        course,
        notes=(*course.notes, *_check_ids(course.values.index)),
        source=tuple(str(part) for part in parts if isinstance(part, str | os.PathLike)),
        checksum=digests[0] if len(parts) == 1 else _digest("".join(digests).encode()),
    )


def _names(given: Any) -> tuple[str, ...]:
    entries = [given] if isinstance(given, str) or not np.iterable(given) else given
    return tuple(dict.fromkeys(as_text(entry) for entry in entries if entry is not None))


def _parts(source: Any) -> list[Any]:
    several = isinstance(source, list | tuple) and all(
        isinstance(part, str | os.PathLike | pd.DataFrame) for part in source
    )
    if not several:
        return [source]
    paths = [os.path.realpath(part) for part in source if not isinstance(part, pd.DataFrame)]
    if not source or len(set(paths)) < len(paths):
        raise InputError(f"Give each table once. The files given are: {listing(paths)}.")
    return list(source)


def _load(
    source: Any,
    choices: Choices,
    layout: str,
    worksheet: str | int | None,
    layer: str | None,
    mark: str | None,
    encoding: str | None,
) -> tuple[Matrix, str]:
    """One source's matrix and checksum."""
    is_path = isinstance(source, str | os.PathLike)
    if is_path and is_h5ad(source):
        return read_h5ad(source, layer, choices)
    if is_anndata(source):
        matrix = from_anndata(source, "the AnnData", layer, choices)
    elif layer is not None:
        raise InputError("--layer is for AnnData, and this is a table. Leave it out.")
    elif is_path:
        grid = open_grid(source, encoding=encoding, worksheet=worksheet)
        header = read_header(grid)
        _refuse_oversized(grid, header, layout, choices)
        table = load_table(grid, header, _text_columns(header.names, choices), mark)
        return to_matrix(table, layout, choices), grid.digest
    else:
        matrix = to_matrix(_frame_table(source, mark), layout, choices)
    return matrix, _digest(np.ascontiguousarray(matrix.values).tobytes())


def _refuse_oversized(grid: Grid, header: Header, layout: str, choices: Choices) -> None:
    """Refuse, before parsing, what is past the limits in every layout that it could have."""
    names = header.names
    if not header.sample or len(grid.text) < limits.MAX_GENES:
        return
    n_rows = grid.text.count("\n", header.sample[0].offset)
    if n_rows > limits.MAX_GENES and not any(n in VALUE or n in TIME for n in names[:30]):
        limits.check_shape(n_rows - grid.text.count("\n\n"), 0, grid.name)
    genes_down = key(names[0]).startswith("gene") and layout != "samples-as-rows"
    # The margin is for annotation.
    most = limits.MAX_SAMPLES + 100
    if len(names) > most and (genes_down or n_rows > most) and not choices.columns:
        limits.check_shape(0, len(names) - 1, grid.name)


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _text_columns(names: list[str], choices: Choices) -> set[int]:
    """The columns that must stay as typed, since "007" and "7" are different IDs and classes."""
    given = {key(name) for name in (*choices.labels, choices.gene_column) if name}
    # With so many columns, those in the middle are genes.
    narrow = len(names) < 2 * limits.MAX_SAMPLES
    return {
        j
        for j, name in enumerate(names)
        if narrow or not 50 < j < len(names) - 50
        if j == 0
        or not name
        or key(name) in given
        or describes_samples(name)
        or any(name in family for family in (GENE, ANNOTATION, SAMPLE))
    }


def _frame_table(source: Any, mark: str | None) -> Table:
    if not isinstance(source, pd.DataFrame | np.ndarray | list) or not _is_table(source):
        raise InputError(
            f"Can't read this {type(source).__name__}. Give a path, a list of paths, a DataFrame, "
            "an AnnData, or an array of genes × samples that isn't empty."
        )
    frame = pd.DataFrame(source)
    levels = [frame.columns.get_level_values(i) for i in range(frame.columns.nlevels)]
    names = ["_".join(filter(None, map(as_text, parts))) for parts in zip(*levels, strict=True)]
    columns = [_column(column) for _, column in frame.items()]
    # An index that only numbers the rows gives way to a first column of IDs.
    numbered = frame.index.name is None and pd.api.types.is_integer_dtype(frame.index.dtype)
    holds_ids = columns[0].dtype == object and names[0] not in ANNOTATION
    holds_ids |= frame.index.equals(pd.RangeIndex(len(frame))) and any(
        name in GENE for name in names
    )
    if not (numbered and (holds_ids or names[0] in GENE or describes_samples(names[0]))):
        index = frame.index.to_frame()
        names = [as_text(name) for name in frame.index.names] + names
        columns = [_column(level.astype(object)) for _, level in index.items()] + columns
    facts = {
        str(level.name): [""] * (len(names) - len(level)) + [as_text(cell) for cell in level]
        for level in levels
        if len(levels) > 1 and level.name is not None
    }
    rows = np.arange(1, len(frame) + 1)
    return Table("the table", names, columns, rows, mark=mark, facts=facts, place="row")


def _is_table(source: pd.DataFrame | np.ndarray | list[Any]) -> bool:
    try:
        shape = np.shape(source)
    except ValueError:
        return False
    return len(shape) == 2 and 0 not in shape


def _column(column: pd.Series) -> np.ndarray:
    if column.dtype.kind in "iuf":
        return column.to_numpy(dtype=float, na_value=np.nan)
    return np.array([as_text(cell) for cell in column], dtype=object)


def _course(
    matrix: Matrix, choices: Choices, times: Any, sheet: Any, encoding: str | None
) -> TimeCourse:
    matrix, design = settle_design(matrix, choices, times, sheet, encoding)
    genes = pd.Index(matrix.genes, dtype=object, name="gene")
    names = pd.Index(matrix.samples, dtype=object)
    notes = list(matrix.notes)
    if matrix.annotations.shape[1]:
        notes.append(f"Kept out of the values, as annotation: {listing(matrix.annotations, 12)}.")
    return TimeCourse(
        pd.DataFrame(matrix.values, index=genes, columns=names, copy=False),
        design.times,
        design.conditions,  # type: ignore[arg-type]
        design.replicates,  # type: ignore[arg-type]
        design.unit,
        matrix.annotations.set_axis(genes),
        matrix.facts.set_axis(names),
        (*notes, *design.notes),
        question=design.doubt,
        empty_samples=tuple(matrix.empty),
    )


def _revise(
    course: TimeCourse, choices: Choices, times: Any, sheet: Any, encoding: str | None
) -> TimeCourse:
    """A TimeCourse again, with whatever is now said about its samples."""
    matrix = Matrix(
        "the TimeCourse",
        course.values.to_numpy(),
        np.array([as_text(gene) for gene in course.values.index], dtype=object),
        [as_text(name) for name in course.values.columns],
        as_text_frame(course.annotations),
        as_text_frame(course.covariates),
    )
    matrix = with_labels(matrix, choices.labels)
    if times is None and sheet is None and replace(choices, labels=()) == Choices():
        return replace(course, annotations=matrix.annotations.set_axis(course.values.index))
    known: dict[str, Any] = {}
    if course.question is None:
        known = {"condition": course.conditions, "replicate": course.replicates}
    if course.times is not None:
        known["time"] = [as_text(time) + (course.time_unit or "") for time in course.times]
    facts = matrix.facts.assign(
        **{name: cells for name, cells in known.items() if cells is not None}
    )
    matrix = select_samples(replace(matrix, facts=facts), choices)
    revised = _course(matrix, choices, times, sheet, encoding)
    covariates = revised.covariates.drop(columns=list(known), errors="ignore")
    return replace(revised, covariates=covariates, source=course.source, checksum=course.checksum)


def _check_ids(genes: pd.Index) -> list[str]:
    """Warn of IDs that a spreadsheet has damaged, and note the blank and the repeated."""
    ids = genes.tolist()
    text = "\n".join(["", *ids, ""])
    if dates := _DATE.findall(text):
        warn(
            f"{len(dates):,} gene ID(s) look like dates or rounded numbers ({listing(dates)}). "
            "Excel does that to names such as SEPT2 and MARCH1. They were kept as they are: "
            "restore them from the original file."
        )
    blank = ids.count("")
    repeats = len(ids) - len(set(ids)) - max(blank - 1, 0)
    counts = {"have no ID": blank, "repeat an earlier ID": repeats}
    return [
        f"{n:,} row(s) {what}, and are kept as rows of their own."
        for what, n in counts.items()
        if n
    ]
