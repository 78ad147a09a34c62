"""AnnData, which is samples × genes, in memory, lazy, or as an .h5ad file or a .zarr store."""

import hashlib
import os
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from chronomix.errors import InputError, Question, failing_as
from chronomix.io.formats.source import Source
from chronomix.io.tables.expression_table import ExpressionTable, joint_checksum
from chronomix.io.tables.selection import apply_choices
from chronomix.io.tables.table import as_text_frame
from chronomix.io.text.files import FilePath, is_path
from chronomix.limits import check_memory, check_shape
from chronomix.messages import either

_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
# The file that opens a store, in Zarr's formats 2 and 3.
_ZARR_ROOTS = (".zgroup", "zarr.json")
X, RAW, LAYERS = "X", "raw/X", "layers/"
_IN_MEMORY = "Give it in memory, as numbers: call adata.to_memory() before you subset it"


def is_anndata(source: object) -> bool:
    """Whether this is an AnnData, told without importing anndata, which is optional and slow."""
    return any(kind.__name__ == "AnnData" for kind in type(source).__mro__)


def is_zarr(source: object) -> bool:
    if not is_path(source):
        return False
    return any(os.path.isfile(os.path.join(os.path.expanduser(source), n)) for n in _ZARR_ROOTS)


def is_stored_anndata(source: object) -> bool:
    """Whether this is the path of an HDF5 file or of a Zarr store."""
    # A pipe can be read only once, so only files are looked into.
    if is_path(source) and os.path.isfile(path := os.path.expanduser(source)):
        with suppress(OSError), open(path, "rb") as file:
            return file.read(len(_HDF5_SIGNATURE)) == _HDF5_SIGNATURE
    return is_zarr(source)


def in_memory(table: Any) -> pd.DataFrame:
    """Return .obs or .var as a DataFrame, which that of a lazy AnnData is not."""
    return table if isinstance(table, pd.DataFrame) else table.to_memory()


def layers_among(paths: Iterable[str]) -> list[str]:
    return [path.removeprefix(LAYERS) for path in paths if path.startswith(LAYERS)]


def which_layer(cause: str, paths: Iterable[str]) -> Question:
    layers = layers_among(paths)
    remedy = f"Give {either('--layer', layers)}" if layers else "It has no layers to choose from"
    return Question(f"{cause}. {remedy}.", [{"layer": name} for name in layers])


def file_checksum(path: FilePath) -> str:
    """Return the SHA-256 of a file or, for a store, of its files' checksums in order."""
    if (path := Path(path).expanduser()).is_dir():
        files = sorted(file for file in path.rglob("*") if file.is_file())
        return joint_checksum(map(file_checksum, files))
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


@dataclass(frozen=True, eq=False)
class Cells:
    """The parts of an AnnData, whose rows are cells or samples, with no matrix loaded.

    source: what messages call it. matrices: rows × genes, by their paths in an .h5ad.
    """

    source: str
    obs: pd.DataFrame
    var: pd.DataFrame
    raw_var: pd.DataFrame | None
    matrices: dict[str, Any]

    def genes_of(self, matrix: str) -> pd.DataFrame:
        """Return the table of a matrix's genes. `.raw` has its own."""
        return self.raw_var if matrix == RAW and self.raw_var is not None else self.var


def matrix_name(path: str) -> str:
    return {X: "X", RAW: ".raw"}.get(path, f"the layer {path.removeprefix(LAYERS)}")


@contextmanager
def open_cells(source: Any) -> Iterator[Cells]:
    """source: an AnnData, or the path of an .h5ad file or a .zarr store."""
    if is_anndata(source):
        yield _of_object(source, "the AnnData")
        return
    path = os.path.expanduser(source)
    try:
        anndata, store = map(import_module, ("anndata", "zarr" if is_zarr(path) else "h5py"))
    except ImportError as error:
        wanted = "zarr" if error.name == "zarr" else "'chronomix[anndata]'"
        raise InputError(f"Reading {source} needs {error.name}: pip install {wanted}.") from None
    remedy = "Write it again with AnnData.write_h5ad"
    with ExitStack() as stack:
        with failing_as(f"Can't read {source} as AnnData", remedy):
            if is_zarr(path):
                group = store.open_group(path, mode="r")
            else:
                group = stack.enter_context(store.File(path, "r"))
            # anndata's own reader loads every layer, so it only gets the layouts before its 0.7.
            if "encoding-type" in group["obs"].attrs:
                cells = _of_store(group, str(source), anndata.io)
            else:
                old = anndata.read_zarr(path) if is_zarr(path) else anndata.read_h5ad(path, "r")
                stack.callback(old.file.close)
                cells = _of_object(old, str(source))
        yield cells


def _of_object(data: Any, source: str) -> Cells:
    with failing_as(f"Can't load the values of {source}", _IN_MEMORY):
        # HDF5 can't select rows and columns at once, so a view of a file is loaded by anndata.
        data = data.to_memory() if data.isbacked and data.is_view else data
        has_x = not data.isbacked or X in data.file
        matrices = {X: data.X if has_x else None, RAW: None if data.raw is None else data.raw.X}
    # Since anndata 0.14, X is among the layers, under None.
    matrices |= {LAYERS + name: data.layers[name] for name in data.layers if name is not None}
    present = {path: matrix for path, matrix in matrices.items() if matrix is not None}
    raw_var = None if data.raw is None else in_memory(data.raw.var)
    obs = in_memory(data.obs).rename(columns=str)
    return Cells(source, obs, in_memory(data.var), raw_var, present)


def _of_store(group: Any, source: str, io: Any) -> Cells:
    paths = [X, RAW, *(LAYERS + name for name in group.get("layers", ()))]
    stored = {path: group[path] for path in paths if path in group}
    matrices = {
        path: element if hasattr(element, "shape") else io.sparse_dataset(element)
        for path, element in stored.items()
    }
    obs, var = (pd.DataFrame(io.read_elem(group[name])) for name in ("obs", "var"))
    raw_var = io.read_elem(group["raw/var"]) if RAW in matrices else None
    return Cells(source, obs, var, raw_var, matrices)


def read(source: Source) -> ExpressionTable | None:
    """Return X or the layer as values, `.var` as annotations and `.obs` as sample facts."""
    given, layer = source.given.path if source.is_path else source.given, source.options.layer
    if not (is_anndata(given) or is_stored_anndata(given)):
        return None
    matrix = X if layer is None else LAYERS + layer
    with open_cells(given) as data:
        name, n_samples, n_genes = data.source, len(data.obs), len(data.var)
        if n_samples == 0 or n_genes == 0:
            raise InputError(f"{name} is empty: it has {n_samples} samples and {n_genes} genes.")
        # --columns may yet bring the samples within the limit.
        check_shape(n_genes, 0 if source.options.columns else n_samples, name)
        check_memory(16 * n_genes * n_samples, f"Reading {name}")
        if (stored := data.matrices.get(matrix)) is None:
            lacking = "X" if layer is None else f"layer {layer!r}"
            raise which_layer(f"{name} has no {lacking}", data.matrices)
        with failing_as(f"Can't load the values of {name}", _IN_MEMORY):
            # From disk, from Dask and from a sparse matrix, whichever of them it is in.
            for step in ("to_memory", "compute", "toarray"):
                stored = getattr(stored, step)() if hasattr(stored, step) else stored
            values = np.array(stored, dtype=float).T
    samples = list(map(str, data.obs.index))
    table = ExpressionTable(
        name,
        values,
        np.array(list(map(str, data.var.index)), dtype=object),
        samples,
        as_text_frame(data.var),
        as_text_frame(data.obs),
        (f"Read {matrix_name(matrix)} of an AnnData, samples × genes.",),
        # Unless it was given names, an AnnData numbers its samples, and those are not times.
        has_names=samples != [str(i) for i in range(n_samples)],
        checksum=file_checksum(given) if source.is_path else "",
        layer=layer,
    )
    return apply_choices(table, source.options)
