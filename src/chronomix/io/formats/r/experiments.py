"""Bioconductor's containers: assays, with a table of the samples and one of the genes."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from chronomix.errors import InputError
from chronomix.io.formats.r.values import RValue
from chronomix.io.options import ReadOptions
from chronomix.io.tables.expression_table import ExpressionTable
from chronomix.io.tables.measures import choose_layer
from chronomix.io.tables.selection import apply_choices
from chronomix.io.tables.table import as_text_frame
from chronomix.messages import listing

_MAIN_ASSAYS = ("counts", "exprs", "E", "M")
# What DESeq2 calls the lengths of tximport, which the counts are not corrected for.
_LENGTHS = "avgTxLength"
_LOGS = ("DESeqTransform", "EList", "MAList")
_BOOKKEEPING = ["lib.size", "norm.factors", "sizeFactor", "replaceable"]


class Experiment(NamedTuple):
    """The parts of a container. `genes` and `samples` have no rows where it lacks them."""

    kind: str
    assays: dict[str, RValue]
    samples: pd.DataFrame
    genes: pd.DataFrame


def as_experiment(value: RValue) -> Experiment | None:
    """Return the parts of a container, or None. Slots tell it, so that subclasses count too."""
    kind = (value.classes or ["list"])[0]
    if assays := value.attribute("assays"):
        data = assays.attribute("data") or assays.parts.get(".->data") or assays.parts.get("data")
        samples = value.attribute("colData")
        if not (data and samples):
            return None
        return Experiment(kind, data.parts, _frame(samples), _row_data(value))
    if assays := value.attribute("assayData"):
        samples, genes = (value.attribute(slot, "data") for slot in ("phenoData", "featureData"))
        return Experiment(kind, assays.parts, _frame(samples), _frame(genes))
    # edgeR's and limma's containers are lists, as tximport's result is.
    parts = value.parts if value.kind == "VEC" and "data.frame" not in value.classes else {}
    is_container = value.classes or "countsFromAbundance" in parts
    if is_container and any(name in parts for name in _MAIN_ASSAYS):
        assays_ = {n: parts[n] for n in (*_MAIN_ASSAYS, "abundance") if n in parts}
        if "length" in parts and parts.get("countsFromAbundance", value).texts() == ["no"]:
            assays_[_LENGTHS] = parts["length"]
        samples = parts.get("samples") or parts.get("targets")
        return Experiment(kind, assays_, _frame(samples), _frame(parts.get("genes")))
    return None


def read_experiment(experiment: Experiment, source: str, options: ReadOptions) -> ExpressionTable:
    """Return the counts, or else the main or first assay, unless --layer names another."""
    kind, assays, samples, genes = experiment
    layers = sorted(assays, key=lambda name: name not in _MAIN_ASSAYS)
    layer = choose_layer(layers, options.layer, source) if layers else ""
    frame = assays[layer].frame() if layers else None
    if frame is None or frame.empty or any(dtype.kind != "f" for dtype in frame.dtypes):
        raise InputError(
            f"{source} holds no matrix of numbers in its assay {layer!r}. In R, save the values "
            "alone, with saveRDS(as.matrix(...)), and give the samples with --samples."
        )
    ids = _names(frame.index, genes.index)
    names = _names(frame.columns, samples.index)
    values = frame.to_numpy(dtype=float)
    others = f" --layer chooses {listing(n for n in layers if n != layer)}." * (len(layers) > 1)
    are_counts = layer == "counts" and not (values < 0).any()
    lengths = _frame(assays.get(_LENGTHS) if are_counts and options.layer is None else None)
    table = ExpressionTable(
        source,
        values,
        np.array(ids or [str(i + 1) for i in range(len(frame))], dtype=object),
        names or [f"column {j + 1}" for j in range(frame.shape[1])],
        _beside(genes, len(frame)),
        _beside(samples.drop(columns=_BOOKKEEPING, errors="ignore"), frame.shape[1]),
        (f"Read the assay {layer} of an R {kind}.{others}",),
        has_names=bool(names),
        named_by_tool=True,
        layer=layer,
        value_kind="counts" if are_counts else "logs" if kind in _LOGS else None,
        lengths=lengths.to_numpy(dtype=float) if lengths.shape == frame.shape else None,
    )
    return apply_choices(table, options)


def _frame(value: RValue | None) -> pd.DataFrame:
    frame = value.frame() if value else None
    return pd.DataFrame() if frame is None else frame


def _row_data(value: RValue) -> pd.DataFrame:
    """Return a SummarizedExperiment's table of genes, which its ranges hold if it has any."""
    ranges = value.attribute("rowRanges")
    genes = _frame((ranges or value).attribute("elementMetadata"))
    if "baseMean" in genes and value.attribute("dispersionFunction"):
        # From here on, the columns are DESeq2's own working.
        genes = genes.iloc[:, : list(genes).index("baseMean")]
    names = value.texts("NAMES")
    for holder in ("ranges", "partitioning"):
        names = names or value.texts("rowRanges", holder, "NAMES")
    return genes.reindex(range(len(names))).set_axis(names) if names else genes


def _names(own: pd.Index, of_table: pd.Index) -> list[str]:
    """Return the names along one side of an assay, which may be kept in the table beside it."""
    named = [i for i in (of_table, own) if len(i) == len(own) and i.dtype.kind not in "iu"]
    return [str(name) for name in named[0]] if named else []


def _beside(table: pd.DataFrame, n_rows: int) -> pd.DataFrame:
    return as_text_frame(table) if len(table) == n_rows else pd.DataFrame(index=range(n_rows))
