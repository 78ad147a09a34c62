"""Gene sets on the page: each group's top terms, and the genes behind terms, names and pathways."""

from typing import Any

import numpy as np
import pandas as pd

from chronomix.annotation.enrichment import top_terms
from chronomix.annotation.gene_matching import name_columns
from chronomix.annotation.group_names import short_name, term_behind
from chronomix.findings.questions import stored_sets
from chronomix.findings.record import Findings
from chronomix.genes.comparisons import Contrast
from chronomix.numerics.false_discoveries import FALSE_DISCOVERY_RATE
from chronomix.report.counts import count


def enrichment(result: Findings) -> dict[str, Any]:
    terms: dict[str, dict[int, list]] = {
        "cluster": {number: [] for number in result.clusters["cluster"]}
        | _top_terms(result, result.enrichment, 5),
        "module": _top_terms(result, result.module_enrichment, 3),
    }
    record = None
    if result.enrichment is not None:
        record = result.summary["enrichment"] | {"modules": result.module_enrichment}
    return {"enrichment": record, "top_terms": terms, "rate": FALSE_DISCOVERY_RATE}


def behind_names(result: Findings) -> dict[str, dict[str, Any]]:
    """For each named group, as "module-3": its name, and its rows that have that term."""
    found, keys = {}, _keys(result)
    for kind, table in (("cluster", result.enrichment), ("module", result.module_enrichment)):
        for number, own in () if table is None else table.groupby(kind):
            if (name := result.name_of(kind, number)) and (term := term_behind(own, name)):
                rows = _rows(result, keys, kind, number, term["genes"])
                found[f"{kind}-{number}"] = {"name": name, "rows": rows.tolist()}
    return found


def _top_terms(result: Findings, table: pd.DataFrame | None, most: int) -> dict[int, list]:
    found: dict[int, list] = {}
    if table is None:
        return found
    kind, keys = table.columns[0], _keys(result)
    for term in top_terms(table, most).to_dict("records"):
        rows = _rows(result, keys, kind, term[kind], term["genes"])
        title = f"{kind.capitalize()} {term[kind]}, in “{term['name']}”"
        term["overlap"] = count(rows, title, words=str(term["overlap"]))
        term["genes"] = ", ".join(result.names[rows]) or term["genes"]
        found.setdefault(term[kind], []).append(term)
    return found


def _keys(result: Findings) -> np.ndarray:
    """(n_genes, k): the IDs, and the other columns by which gene sets may have been matched."""
    ids = result.assignments["gene"].astype(str).str.strip()
    return np.column_stack([ids, name_columns(result.course.annotations).to_numpy()])


def _rows(result: Findings, keys: np.ndarray, kind: str, number: int, genes: str) -> np.ndarray:
    """The rows of a group that are among the `genes` of a row of enrichment.tsv."""
    rows, listed = np.flatnonzero(result.members(kind, number)), set(genes.split(", "))
    # A name that holds a comma was split with the list.
    is_listed = [
        any(key in listed or (", " in key and key in genes) for key in own) for own in keys[rows]
    ]
    return rows[np.array(is_listed, dtype=bool)]


def set_names(result: Findings, table: pd.DataFrame) -> list[str]:
    """Return the name of each row's pathway or regulator, marked as a `count` of its genes.

    The list has the fold changes of the row's contrast, or the slopes of its outcome.
    """
    kind, key = ("regulator", "regulator") if "regulator" in table else ("pathway", "term")
    sets, names = stored_sets(result, kind, table[key]), []
    for row in table.to_dict("records"):
        name = row[key] if kind == "regulator" else short_name(row["name"], row["term"])
        contrast = row.get("contrast", row.get("outcome"))
        if "versus_time" in row:
            timed = Contrast(*(row[field] for field in Contrast._fields))
            contrast = timed.in_words(result.expression.samples)
        title = f"All targets of {name}" if kind == "regulator" else f"All in “{name}”"
        title += f": {contrast}"
        rows = np.empty(0) if sets is None else sets.rows_of(row[key])
        names.append(count(rows, title, words=name, contrast=contrast))
    return names
