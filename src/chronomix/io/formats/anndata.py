"""AnnData, which is samples × genes, in memory or as an .h5ad file."""

from __future__ import annotations

import hashlib
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from chronomix.errors import InputError
from chronomix.io.formats.source import Format, Reader, Source, file_starts_with
from chronomix.io.tables.annotated_matrix import apply_choices
from chronomix.io.tables.expression_table import ExpressionTable
from chronomix.io.tables.options import ColumnChoices
from chronomix.io.tables.table import as_text_frame
from chronomix.io.text.files import FilePath
from chronomix.limits import check_memory, check_shape
from chronomix.messages import listing

_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"


def is_anndata(source: object) -> bool:
    """Whether this is an AnnData, told without importing anndata, which is optional and slow."""
    return any(kind.__name__ == "AnnData" for kind in type(source).__mro__)


def is_hdf5(source: object) -> bool:
    return isinstance(source, str | os.PathLike) and file_starts_with(source, _HDF5_SIGNATURE)


def import_anndata(path: FilePath) -> Any:
    try:
        import anndata
    except ImportError:
        raise InputError(
            f"Reading {path} needs anndata: pip install 'chronomix[anndata]'."
        ) from None
    return anndata


def unreadable(path: FilePath, error: Exception) -> InputError:
    return InputError(
        f"Can't read {path} as AnnData ({error}). Write it again with AnnData.write_h5ad."
    )


def file_checksum(path: FilePath) -> str:
    with Path(path).expanduser().open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _recognises(source: Source) -> bool:
    return is_anndata(source.given) or source.starts_with(_HDF5_SIGNATURE)


def _read(source: Source) -> ExpressionTable:
    layer, choices = source.options.layer, source.options.choices
    if source.is_path:
        return _read_h5ad(source.given.path, layer, choices)
    return _from_anndata(source.given, "the AnnData", layer, choices)


def _read_h5ad(path: FilePath, layer: str | None, choices: ColumnChoices) -> ExpressionTable:
    """Return the table in an .h5ad file, with the file's checksum."""
    anndata = import_anndata(path)
    file = Path(path).expanduser()
    check_memory(2 * file.stat().st_size, f"Reading {path}")
    try:
        # Backed, so that the shape is checked before the values are loaded.
        data = anndata.read_h5ad(file, backed="r")
        try:
            expression = _from_anndata(data, str(path), layer, choices)
        finally:
            data.file.close()
    except InputError:
        raise
    except Exception as error:
        raise unreadable(path, error) from None
    return replace(expression, checksum=file_checksum(path))


def _from_anndata(
    data: Any, source: str, layer: str | None, choices: ColumnChoices
) -> ExpressionTable:
    """Return X or the layer as values, `.var` as annotations and `.obs` as sample facts."""
    if data.n_obs == 0 or data.n_vars == 0:
        raise InputError(f"{source} is empty: it has {data.n_obs} samples and {data.n_vars} genes.")
    # --columns may yet bring the samples within the limit.
    check_shape(data.n_vars, 0 if choices.columns else data.n_obs, source)
    check_memory(16 * data.n_vars * data.n_obs, f"Reading {source}")
    try:
        values = _load_values(data, layer)
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(
            f"Can't load the values of {source} ({error}). Give it in memory, as numbers: "
            "call adata.to_memory() before you subset it."
        ) from None
    if values is None:
        raise InputError(
            f"{source} has no {'X' if layer is None else f'layer {layer!r}'}. Choose with --layer "
            f"among its layers: {listing(data.layers)}."
        )
    genes = np.array([str(name) for name in data.var_names], dtype=object)
    samples = [str(name) for name in data.obs_names]
    note = f"Read {'X' if layer is None else f'the layer {layer}'} of an AnnData, samples × genes."
    # Unless it was given names, an AnnData numbers its samples, and those numbers are not times.
    named = samples != [str(i) for i in range(len(samples))]
    annotations, facts = as_text_frame(data.var), as_text_frame(data.obs)
    expression = ExpressionTable(
        source, values, genes, samples, annotations, facts, (note,), has_names=named
    )
    return apply_choices(replace(expression, layer=layer), choices)


def _load_values(data: Any, layer: str | None) -> np.ndarray | None:
    """Return X or the layer as genes × samples, from disk, from Dask or from a sparse matrix."""
    # HDF5 can't select rows and columns at once, so a view of a file is loaded by anndata.
    if data.isbacked and data.is_view:
        data = data.to_memory()
    if layer is None and data.isbacked and "X" not in data.file:
        return None
    stored = data.X if layer is None else data.layers.get(layer)
    for step in ("to_memory", "compute", "toarray"):
        stored = getattr(stored, step)() if hasattr(stored, step) else stored
    return None if stored is None else np.array(stored, dtype=float).T


FORMAT = Format(Reader(_recognises, _read))
