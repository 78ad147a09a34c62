"""Results in an AnnData, under the names and in the slots that scverse tools use."""

import json
import re
import shutil
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from chronomix.errors import warn
from chronomix.findings.record import Findings
from chronomix.io.cells.blocks import group_scores
from chronomix.io.formats.anndata import Cells, in_memory, open_cells
from chronomix.mixture.summaries.agreement import by_occurrence

_TABLES = ("clusters", "profiles", "modules", "sample_quality")
# The columns of .var that an earlier fit may have left, and this one may lack.
_OPTIONAL = (
    r"_([pq]_(condition|interaction|rhythm|rhythm_change)|change_(time|condition)|phase|amplitude"
    r"|rhythm_change|symbol)(\..*)?"
)


def annotate(adata: Any, result: Findings, key: str) -> None:
    """Write to .var, .varm, .uns and, for cells, .obsm, in types that can be saved as .h5ad."""
    if adata.isbacked and adata.is_view:
        warn("A slice of a backed AnnData can't take the results. Call .to_memory() on it first.")
        return
    # A lazy table can't take categories.
    if not isinstance(adata.var, pd.DataFrame):
        adata.var = in_memory(adata.var)
    if result.course.pooling is None:
        _fill(adata, result, key, np.arange(adata.n_vars))
        return
    with open_cells(adata) as cells:
        _fill_for_cells(adata, cells, result, key)


def write_annotated_copy(source: Path, result: Findings, path: Path) -> None:
    """The .h5ad file `source` with the results added. The user's own file is never changed."""
    import anndata

    try:
        # The file may hold such strings already.
        with anndata.settings.override(allow_write_nullable_strings=True):
            if result.course.pooling is None:
                adata = anndata.read_h5ad(source)
                annotate(adata, result, "chronomix")
                adata.write_h5ad(path)
            else:
                _copy_cells(source, result, path)
    # Whatever anndata can't copy of the user's file, the other results must not be lost for it.
    except Exception as error:
        path.unlink(missing_ok=True)
        warn(f"{path.name} could not be written ({error}). The other results are whole.")


def _copy_cells(source: Path, result: Findings, path: Path) -> None:
    """Copy the bytes and add to them, since the matrices may not fit in memory."""
    import anndata
    import h5py

    with open_cells(source) as cells:
        added = anndata.AnnData(obs=cells.obs[[]], var=cells.var)
        _fill_for_cells(added, cells, result, "chronomix")
    shutil.copyfile(source.expanduser(), path)
    with h5py.File(path, "r+") as file:
        anndata.io.write_elem(file, "var", added.var)
        for slot in ("varm", "obsm", "uns"):
            if slot not in file:
                anndata.io.write_elem(file, slot, {})
            for name, element in getattr(added, slot).items():
                anndata.io.write_elem(file[slot], name, element)


def _fill_for_cells(adata: Any, cells: Cells, result: Findings, key: str) -> None:
    pooling = result.course.pooling
    assert pooling is not None
    members = {
        "module": result.module_labels[:, None] == np.arange(len(result.modules)),
        "cluster": result.labels[:, None] == np.arange(len(result.clusters)),
    }
    matrix, both = cells.matrices[pooling.matrix], np.hstack(list(members.values()))
    scores = np.hsplit(group_scores(matrix, both, pooling.logged), [len(result.modules)])
    # .raw may have more genes than .var, and in another order.
    pooled = by_occurrence(cells.genes_of(pooling.matrix).index)
    _fill(adata, result, key, pooled.get_indexer(by_occurrence(cells.var.index)))
    for kind, own in zip(members, scores, strict=True):
        columns = pd.Index([f"{kind}_{i + 1}" for i in range(own.shape[1])], dtype=object)
        adata.obsm[f"{key}_{kind}_scores"] = pd.DataFrame(own, adata.obs_names, columns)


def _fill(adata: Any, result: Findings, key: str, rows: np.ndarray) -> None:
    """rows: the result's row for each gene of .var, or −1."""
    clusters = [str(cluster) for cluster in result.clusters["cluster"]]
    modules = [str(module) for module in result.modules["module"]]
    genes = pd.DataFrame(
        {
            "cluster": pd.Categorical.from_codes(result.labels, clusters),
            "probability": result.assignments["probability"].to_numpy(),
            "status": pd.Categorical(result.assignments["status"].to_numpy(dtype=object)),
            "module": pd.Categorical.from_codes(result.module_labels, modules),
        }
    )
    earlier = [name for name in adata.var if re.fullmatch(re.escape(key) + _OPTIONAL, str(name))]
    for name in earlier:
        del adata.var[name]
    statistics = _storable(result.gene_statistics.iloc[:, 2:]).reset_index(drop=True)
    for name, column in genes.join(statistics).reindex(rows).items():
        adata.var[f"{key}_{name}"] = column.array
    posteriors = result.posteriors.iloc[:, 1:].reset_index(drop=True)
    adata.varm[f"{key}_posteriors"] = posteriors.reindex(rows).to_numpy()
    adata.uns[key] = {
        **{name: _storable(getattr(result, name)) for name in _TABLES},
        # As text, since .h5ad can't hold a list of records.
        "summary": json.dumps(result.summary),
    }


def _storable(table: pd.DataFrame) -> pd.DataFrame:
    """Text becomes categories. A slash in a condition's name would start a group in the file."""
    text = [name for name in table if not pd.api.types.is_numeric_dtype(table[name])]
    table = table.astype(dict.fromkeys(text, object)).astype(dict.fromkeys(text, "category"))
    return table.rename(columns=lambda name: name.replace("/", "_"))
