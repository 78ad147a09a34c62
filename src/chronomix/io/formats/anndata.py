"""AnnData, which is samples × genes, in memory or as an .h5ad file."""

from __future__ import annotations

import hashlib
from pathlib import Path
from typing import Any

import numpy as np

from chronomix.design.sample_facts import as_text_frame
from chronomix.errors import InputError
from chronomix.io.tables.genes_as_rows import Choices, Matrix, select_samples, with_labels
from chronomix.io.tables.table import find_column
from chronomix.io.text.decoding import FilePath
from chronomix.limits import check_memory, check_shape
from chronomix.messages import listing


def is_anndata(source: object) -> bool:
    """Told without importing anndata, which is optional and slow to load."""
    return any(kind.__name__ == "AnnData" for kind in type(source).__mro__)


def is_h5ad(path: FilePath) -> bool:
    try:
        # A pipe can be read only once, so only files are probed.
        if not Path(path).expanduser().is_file():
            return False
        with Path(path).expanduser().open("rb") as file:
            return file.read(8) == b"\x89HDF\r\n\x1a\n"
    except (OSError, ValueError, RuntimeError):
        return False


def read_h5ad(path: FilePath, layer: str | None, choices: Choices) -> tuple[Matrix, str]:
    """The matrix and the file's checksum."""
    try:
        import anndata
    except ImportError:
        raise InputError(
            f"Reading {path} needs anndata: pip install 'chronomix[anndata]'."
        ) from None
    file = Path(path).expanduser()
    check_memory(2 * file.stat().st_size, f"Reading {path}")
    try:
        # Backed, so that the shape is checked before the values are loaded.
        data = anndata.read_h5ad(file, backed="r")
        try:
            matrix = from_anndata(data, str(path), layer, choices)
        finally:
            data.file.close()
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"Can't read {path} as AnnData ({error}). Write it again with AnnData.write_h5ad."
        ) from None
    with file.open("rb") as stream:
        return matrix, hashlib.file_digest(stream, "sha256").hexdigest()


def from_anndata(data: Any, source: str, layer: str | None, choices: Choices) -> Matrix:
    if data.n_obs == 0 or data.n_vars == 0:
        raise InputError(f"{source} is empty: it has {data.n_obs} samples and {data.n_vars} genes.")
    check_shape(data.n_vars, data.n_obs, source)
    check_memory(16 * data.n_vars * data.n_obs, f"Reading {source}")
    stored = data.X if layer is None else data.layers.get(layer)
    if stored is None:
        raise InputError(
            f"{source} has no {'X' if layer is None else f'layer {layer!r}'}. Choose with --layer "
            f"among its layers: {listing(data.layers)}."
        )
    stored = stored.to_memory() if hasattr(stored, "to_memory") else stored
    values = np.array(stored.toarray() if hasattr(stored, "toarray") else stored, dtype=float).T
    annotations = as_text_frame(data.var)
    genes = np.array([str(name) for name in data.var_names], dtype=object)
    if choices.gene_column is not None:
        at = find_column(list(annotations), choices.gene_column, "--gene-column", f"{source}.var")
        genes = annotations.pop(annotations.columns[at]).to_numpy()
    samples = [str(name) for name in data.obs_names]
    if np.isinf(values).any():
        i, j = np.argwhere(np.isinf(values))[0]
        raise InputError(
            f"In {source}, {genes[i]} is infinite in the sample {samples[j]}. Put NaN there or, if "
            "it is the log of 0, give unlogged values."
        )
    note = f"Read {'X' if layer is None else f'the layer {layer}'} of an AnnData, samples × genes."
    # Unless it was given names, an AnnData numbers its samples, and those numbers are not times.
    named = samples != [str(i) for i in range(len(samples))]
    facts = as_text_frame(data.obs)
    matrix = Matrix(source, values, genes, samples, annotations, facts, (note,), named=named)
    return with_labels(select_samples(matrix, choices), choices.labels)
