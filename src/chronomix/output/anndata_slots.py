"""Results in an AnnData, under the names and in the slots that scverse tools use."""

import json
from pathlib import Path
from typing import Any

import pandas as pd

from chronomix.analysis.findings import Findings


def annotate(adata: Any, result: Findings, key: str) -> None:
    """Write to .var, .varm and .uns, in types that can be saved as .h5ad."""
    names = [str(cluster) for cluster in result.clusters["cluster"]]
    adata.var[f"{key}_cluster"] = pd.Categorical.from_codes(result.labels, names)
    adata.var[f"{key}_probability"] = result.assignments["probability"].to_numpy()
    adata.var[f"{key}_status"] = pd.Categorical(result.assignments["status"].to_numpy(dtype=object))
    adata.varm[f"{key}_posteriors"] = result.posteriors.iloc[:, 1:].to_numpy()
    adata.uns[key] = {
        # A slash in a condition's name would start a group in the file.
        "clusters": result.clusters.rename(columns=lambda name: name.replace("/", "_")),
        "profiles": result.profiles.astype({"condition": "category"}),
        # As text, since .h5ad can't hold a list of records.
        "summary": json.dumps(result.summary),
    }


def write_annotated_copy(source: Path, result: Findings, path: Path) -> None:
    """The .h5ad file `source` with the results added. The user's own file is never changed."""
    from anndata import read_h5ad

    adata = read_h5ad(source)
    annotate(adata, result, "chronomix")
    adata.write_h5ad(path)
