"""Enrichment of clusters that are already on disk."""

import json
from pathlib import Path

import pandas as pd

from chronomix.analysis.enrichment import Enrichment
from chronomix.errors import InputError
from chronomix.io.tables.parsing import read_text_table
from chronomix.messages import listing
from chronomix.output.folder import result_folder
from chronomix.output.writing import write_json, write_table
from chronomix.plot.figures import write_enrichment_figure
from chronomix.report.page import with_enrichment


def read_assignments(path: Path) -> pd.DataFrame:
    """The columns gene, cluster and status. Without a status, every row counts as analysed."""
    table = read_text_table(path).rename(columns=lambda name: str(name).strip().lower())
    table = table.loc[:, ~table.columns.duplicated()]
    if not {"gene", "cluster"} <= set(table):
        raise InputError(
            f"{path} has the columns {listing(table.columns)}, but gene and cluster are needed. "
            "Give the folder that `chronomix fit` wrote, or its assignments.tsv."
        )
    typed = table["cluster"].str.strip()
    typed = typed.mask(typed.isin(["", "NA"]))
    numbers = pd.to_numeric(typed, errors="coerce")
    wrong = typed.notna() & ~(numbers.between(1, 2**31) & (numbers % 1 == 0))
    if wrong.any():
        raise InputError(
            f"{path} gives gene {table['gene'][wrong].iloc[0]!r} the cluster "
            f"{typed[wrong].iloc[0]!r}. Number the clusters from 1, and leave the cell empty "
            "for a gene in none."
        )
    return pd.DataFrame(
        {
            "gene": table["gene"],
            "cluster": numbers.astype("Int64"),
            "status": table.get("status", "clustered"),
        }
    )


def write_enrichment(enrichment: Enrichment, folder: Path, *, update_fit: bool) -> None:
    """Write the table and its figure. `update_fit` brings the folder's fit into line with them."""
    with result_folder(folder, "enrich", add=update_fit) as staged:
        write_table(enrichment.table, staged / "enrichment.tsv")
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
