"""The tables of a result folder, written with the same bytes on every platform, and read back."""

import gzip
import re
import zlib
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from chronomix.data.expression import Expression
from chronomix.data.rows import Rows
from chronomix.errors import InputError, warn
from chronomix.io.tables.parsing import read_text_table
from chronomix.io.text.formulas import mark_as_text, unmark
from chronomix.io.text.numbers import as_text
from chronomix.messages import listing

LONG_TABLE_DIGITS = 8
# The values as they were read, to the bit, so that `load` gives the very same normalised ones.
INPUT_FILE = "input_values.parquet"
# The columns that hold text, even where it looks like numbers.
_TEXT = {"gene", "genes", "symbol", "other_names", "sample", "status", "description", "reason"}
_TEXT |= {"condition", "versus", "versus_condition", "stage", "direction", "pattern", "group"}
_TEXT |= {"term", "name", "same_as", "regulator", "regulators", "rows"}
_TEXT |= {"contrast", "outcome", "per", "compared"}
# Whole numbers, which gaps or a lack of rows would turn into floats or text.
_NUMBERED = {
    "assignments": {"cluster": "Int64"},
    "gene_statistics": {"module": "Int64", "nearest_module": "Int64"},
    "timing": {"row": "int64"},
}
SHEET_FILE = "sample_sheet.tsv"
# People publish their results, and a sheet's folders tell their name and their machine's layout.
_FOLDERS = re.compile(r"(?<![^\s;,])(?:[A-Za-z]:|~|\w+:/)?[/\\][^;,]*[/\\]")


def write_table(table: pd.DataFrame, path: Path) -> None:
    """Write tab-separated UTF-8, without the index. No field can become a formula."""
    names = [mark_as_text(str(name)) for name in table.columns]
    columns = [_as_text_or_numbers(column) for _, column in table.items()]
    if path.suffix == ".gz":
        path.write_bytes(gzip.compress(_long_table(names, columns), compresslevel=1, mtime=0))
    else:
        marked = pd.concat(map(_with_nine_digits, columns), axis=1).set_axis(names, axis=1)
        path.write_bytes(marked.to_csv(sep="\t", index=False, lineterminator="\n").encode())


def _with_nine_digits(column: pd.Series) -> pd.Series:
    """Three times as quick as pandas' `float_format`."""
    if column.dtype.kind != "f":
        return column
    numbers = column.to_numpy(dtype=float, na_value=np.nan).tolist()
    texts = pd.Series([f"{number:.9g}" for number in numbers], column.index, dtype=object)
    return texts.mask(column.isna(), "")


def _as_text_or_numbers(column: pd.Series) -> pd.Series:
    if column.dtype.kind in "iuf":
        return column
    codes, entries = pd.factorize(column)
    words = np.array([*(mark_as_text(str(entry)) for entry in entries), ""], dtype=object)
    return pd.Series(words[codes], column.index, dtype=object)


def _long_table(names: list[str], columns: list[pd.Series]) -> bytes:
    """Arrow writes millions of numbers ten times as fast as pandas, but with all their digits."""
    arrays = [
        pa.array(_rounded(column) if column.dtype.kind == "f" else column, from_pandas=True)
        for column in columns
    ]
    header, body = pa.table([[name] for name in names], names), pa.table(arrays, names)
    return _arrow_lines(header) + _arrow_lines(body)


def _arrow_lines(table: pa.Table, quoting: str = "none") -> bytes:
    """Arrow quotes all text or none, and refuses the second if a field needs its quotes."""
    options = pyarrow.csv.WriteOptions(
        include_header=False, delimiter="\t", quoting_style=quoting, batch_size=2**15
    )
    try:
        pyarrow.csv.write_csv(table, lines := pa.BufferOutputStream(), options)
    except pa.ArrowInvalid:
        if quoting != "none":
            raise
        return _arrow_lines(table, "needed")
    return lines.getvalue().to_pybytes()


def _rounded(column: pd.Series) -> np.ndarray:
    values = column.to_numpy(dtype=float)
    with np.errstate(all="ignore"):
        scale = 10 ** (LONG_TABLE_DIGITS - 1 - np.floor(np.log10(np.abs(values))))
        return np.where(np.isfinite(scale) & (scale >= 1), np.rint(values * scale) / scale, values)


def read_table(path: Path) -> pd.DataFrame:
    """Return a table that chronomix wrote, with the types that it had."""
    name = path.name.partition(".")[0]
    try:
        options: dict = {"sep": "\t", "keep_default_na": False, "low_memory": False}
        header = pd.read_csv(path, header=None, nrows=1, dtype=str, **options).iloc[0].tolist()
        is_text = [column in _TEXT for column in header]
        if name in ("assignments", "normalized", "variance_shares"):
            is_text = [i == 0 or (name == "assignments" and i > 2) for i in range(len(header))]
        types = {i: object for i, text in enumerate(is_text) if text}
        gaps = {i: [""] for i, text in enumerate(is_text) if not text}
        table = pd.read_csv(
            path, header=0, names=range(len(header)), dtype=types, na_values=gaps, **options
        )
        for column in types:
            table[column] = table[column].fillna("").map(unmark)
        table.columns = pd.Index(map(unmark, header))
        whole = _NUMBERED.get(name, {})
        return table.astype({column: kind for column, kind in whole.items() if column in table})
    except (OSError, EOFError, ValueError, KeyError, TypeError, zlib.error) as error:
        cause = error.strerror if isinstance(error, OSError) and error.strerror else error
        raise InputError(f"Can't read {path} ({cause}). Restore it, or fit again.") from None


def input_bytes(expression: Expression) -> bytes:
    """Return `INPUT_FILE`: the rows of normalized.tsv.gz, and its samples by number from 1."""
    values = Rows.of(expression.raw, expression.course.excluded).values
    numbers = [str(number + 1) for number in range(values.shape[1])]
    return pd.DataFrame(values, columns=numbers).to_parquet(compression="zstd", index=False)


def read_input(path: Path) -> np.ndarray:
    try:
        return pd.read_parquet(path).to_numpy(dtype=float)
    except (OSError, ValueError) as error:
        raise InputError(f"Can't read {path} ({error}). Restore it, or fit again.") from None


def read_assignments(path: Path) -> pd.DataFrame:
    """With gene, cluster and status. Without a status, every row counts as analysed."""
    table = read_text_table(path).rename(columns=lambda name: str(name).strip().lower())
    table = table.loc[:, ~table.columns.duplicated()]
    if not {"gene", "cluster"} <= set(table):
        raise InputError(
            f"{path} has the columns {listing(table.columns)}, but gene and cluster are needed. "
            "Give the folder that `chronomix fit` wrote, or its assignments.tsv."
        )
    return table.assign(
        cluster=_numbers(table, "cluster", path), status=table.get("status", "clustered")
    )


def read_modules(path: Path, assignments: pd.DataFrame) -> pd.Series | None:
    """Each row's module, if the table at `path` is a fit's, and still has that fit's rows."""
    beside = path.with_name("gene_statistics.tsv")
    if path.name != "assignments.tsv" or not beside.is_file():
        return None
    table = read_text_table(beside)
    if "module" not in table or table.iloc[:, 0].tolist() != assignments["gene"].tolist():
        warn(f"{beside} no longer has the rows of {path.name}, so the modules were not tested.")
        return None
    return _numbers(table, "module", beside)


def _numbers(table: pd.DataFrame, column: str, path: Path) -> pd.Series:
    typed = table[column].str.strip()
    typed = typed.mask(typed.isin(["", "NA"]))
    numbers = pd.to_numeric(typed, errors="coerce")
    wrong = typed.notna() & ~(numbers.between(1, 2**31) & (numbers % 1 == 0))
    if wrong.any():
        raise InputError(
            f"{path} gives gene {table['gene'][wrong].iloc[0]!r} the {column} "
            f"{typed[wrong].iloc[0]!r}. Number the {column}s from 1, and leave the cell empty "
            "for a gene in none."
        )
    return numbers.astype("Int64")


def sheet_table(expression: Expression) -> pd.DataFrame:
    """Return the rows of the samples that were analysed, as text, led by their names."""
    course = expression.course
    sheet = course.sheet.iloc[expression.table.columns].reset_index(drop=True)
    text = sheet.map(lambda entry: "" if pd.isna(entry) else as_text(entry))
    for name, role in course.roles.items():
        if role in ("nothing", "technical"):
            text[name] = [_FOLDERS.sub("", entry) for entry in text[name]]
    text.insert(0, "sample", expression.samples.names, allow_duplicates=True)
    return text


def read_sheet(path: Path, roles: Mapping[str, str], has_stages: bool) -> pd.DataFrame:
    """Return the table as `TimeCourse.sheet` had it."""
    text = pd.read_csv(path, sep="\t", dtype=str, keep_default_na=False, skip_blank_lines=False)
    sheet = text.iloc[:, 1:].map(unmark).astype(object).set_axis(list(roles), axis="columns")
    for name, role in roles.items():
        numbers = pd.to_numeric(sheet[name], errors="coerce")
        is_numeric = role == "measurement" or (role == "time" and not has_stages)
        if is_numeric and (numbers.notna() | (sheet[name] == "")).all():
            sheet[name] = [float(entry or np.nan) for entry in sheet[name]]
    return sheet
