"""Results in an AnnData, under the names and in the slots that scverse tools use."""

import json
from pathlib import Path
from typing import Any

import pandas as pd

from chronomix.analysis.findings import Findings
from chronomix.messages import warn

_TABLES = ("clusters", "profiles", "modules", "sample_quality")


def annotate(adata: Any, result: Findings, key: str) -> None:
    """Write to .var, .varm and .uns, in types that can be saved as .h5ad."""
    names = [str(cluster) for cluster in result.clusters["cluster"]]
    adata.var[f"{key}_cluster"] = pd.Categorical.from_codes(result.labels, names)
    adata.var[f"{key}_probability"] = result.assignments["probability"].to_numpy()
    adata.var[f"{key}_status"] = pd.Categorical(result.assignments["status"].to_numpy(dtype=object))
    modules = [str(module) for module in result.modules["module"]]
    adata.var[f"{key}_module"] = pd.Categorical.from_codes(result.module_labels, modules)
    for name, column in _storable(result.gene_statistics.iloc[:, 2:]).items():
        adata.var[f"{key}_{name}"] = column.array
    adata.varm[f"{key}_posteriors"] = result.posteriors.iloc[:, 1:].to_numpy()
    adata.uns[key] = {
        **{name: _storable(getattr(result, name)) for name in _TABLES},
        # As text, since .h5ad can't hold a list of records.
        "summary": json.dumps(result.summary),
    }


def write_annotated_copy(source: Path, result: Findings, path: Path) -> None:
    """The .h5ad file `source` with the results added. The user's own file is never changed."""
    import anndata

    try:
        adata = anndata.read_h5ad(source)
        annotate(adata, result, "chronomix")
        # The file may hold such strings already.
        with anndata.settings.override(allow_write_nullable_strings=True):
            adata.write_h5ad(path)
    # Whatever anndata can't copy of the user's file, the other results must not be lost for it.
    except Exception as error:
        path.unlink(missing_ok=True)
        warn(f"{path.name} could not be written ({error}). The other results are whole.")


def _storable(table: pd.DataFrame) -> pd.DataFrame:
    """Text becomes categories. A slash in a condition's name would start a group in the file."""
    text = [name for name in table if not pd.api.types.is_numeric_dtype(table[name])]
    table = table.astype(dict.fromkeys(text, object)).astype(dict.fromkeys(text, "category"))
    return table.rename(columns=lambda name: name.replace("/", "_"))
