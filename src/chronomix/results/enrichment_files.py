"""Enrichment of clusters and modules that are already on disk."""

import json
from pathlib import Path

import pandas as pd

from chronomix.annotation.enrichment import Enrichment
from chronomix.errors import InputError
from chronomix.io.tables.parsing import read_text_table
from chronomix.messages import listing, warn
from chronomix.results.folder import result_folder
from chronomix.results.writing import write_json, write_table
from chronomix.plot.figures import write_enrichment_figure
from chronomix.report.page import with_enrichment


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


def write_enrichment(enrichment: Enrichment, folder: Path, *, update_fit: bool) -> None:
    """Write the table and its figure. `update_fit` brings the folder's fit into line with them."""
    with result_folder(folder, "enrich", add=update_fit) as staged:
        write_table(enrichment.table, staged / "enrichment.tsv")
        if enrichment.modules is not None:
            write_table(enrichment.modules, staged / "module_enrichment.tsv")
        write_enrichment_figure(enrichment.table, staged / "figures")
        if update_fit and (folder / "summary.json").is_file():
            summary = _read_summary(folder / "summary.json")
            write_json(summary | {"enrichment": enrichment.record}, staged / "summary.json")
        if update_fit and (folder / "report.html").is_file():
            page = (folder / "report.html").read_bytes().decode(errors="replace")
            (staged / "report.html").write_bytes(with_enrichment(page, enrichment).encode())


def _read_summary(path: Path) -> dict:
    try:
        return dict(json.loads(path.read_bytes()))
    except (ValueError, TypeError) as error:
        raise InputError(f"{path} is damaged ({error}). Write elsewhere with -o DIR.") from None
