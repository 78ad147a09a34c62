"""The modules of a result: found or assigned, measured, and numbered strongest first."""

from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from chronomix.modules.artefacts import artefacts, batches_of
from chronomix.report.wording.descriptions import describe_groups
from chronomix.rhythms.groups import mean_profile
from chronomix.mixture.summaries.tables import Membership
from chronomix.data.time_course import TimeCourse
from chronomix.errors import InputError
from chronomix.numerics.regression import group_means
from chronomix.modules.directions import unit_rows
from chronomix.modules.finding import ModuleModel, find_modules
from chronomix.genes.changes import changes
from chronomix.mixture.profiles.record import Prepared
from chronomix.preprocessing.transforms import Array, center_rows


@dataclass(frozen=True, eq=False)
class Modules:
    """What a fit keeps of its modules.

    clusters: (M,), from 0. artefacts: what each follows in place of the design, or "".
    """

    model: ModuleModel
    clusters: tuple[int, ...]
    artefacts: tuple[str, ...]


def wanted_modules(modules: Any) -> int | None:
    """The argument `modules` as a number; None for "auto"."""
    text = "none" if modules is None else str(modules).strip().lower()
    if text in ("auto", "none"):
        return None if text == "auto" else 0
    if not (text.isascii() and text.isdigit() and isinstance(modules, str | Integral)):
        raise InputError(f"--modules can't be {modules!r}. Give auto, none or a whole number.")
    return int(text)


def fit_modules(
    course: TimeCourse,
    prepared: Prepared,
    members: Membership,
    flagged: np.ndarray,
    **search: Any,
) -> Modules | None:
    """flagged: the positions in the table of the doubtful samples. search: for `find_modules`."""
    kept, recipe = prepared.rows.kept, prepared.recipe
    values = prepared.rows.values[kept]
    # A gene that fits no cluster still has a nearest, and may be the heart of a module.
    nearest = np.nan_to_num(members.posteriors[kept]).argmax(axis=1)
    usable = _usable(values)
    model = find_modules(values[usable], nearest[usable], centred=not recipe.is_signed, **search)
    if model is None:
        return None
    labels = _assign(model, prepared)
    groups = [np.flatnonzero(labels == module) for module in range(len(model.stability))]
    clusters = [int(np.nansum(members.posteriors[genes], axis=0).argmax()) for genes in groups]
    shapes = np.array([mean_profile(_shapes(prepared, genes)) for genes in groups])
    batches, doubtful = batches_of(course, prepared.columns), np.isin(prepared.columns, flagged)
    marks = artefacts(shapes, recipe.fitted_samples, batches, doubtful)
    sizes = _changes(log2_profiles(prepared, labels, len(groups)), prepared)
    order = np.lexsort((-sizes, np.array(marks) != ""))
    return Modules(
        model.reordered(order), tuple(clusters[i] for i in order), tuple(marks[i] for i in order)
    )


def module_labels(modules: Modules | None, prepared: Prepared) -> np.ndarray:
    """Each input row's module, from 0; or −1."""
    if modules is None:
        return np.full(len(prepared.rows.kept), -1)
    return _assign(modules.model, prepared)


def log2_rows(prepared: Prepared, genes: np.ndarray) -> Array:
    """The genes' changes from their own means; or, if they are differences, from zero."""
    values = prepared.rows.log2[genes]
    return values if prepared.recipe.is_signed else center_rows(values)


def log2_profiles(prepared: Prepared, labels: np.ndarray, n_groups: int) -> Array:
    """(n_groups, p): each group's mean, on the log2 scale."""
    means = [mean_profile(log2_rows(prepared, labels == group)) for group in range(n_groups)]
    return np.reshape(means, (n_groups, len(prepared.columns)))


def module_table(
    modules: Modules | None,
    prepared: Prepared,
    labels: np.ndarray,
    clusters: np.ndarray,
    rhythms: pd.DataFrame | None,
) -> pd.DataFrame:
    """modules.tsv. labels, clusters: each input row's, from 0."""
    recipe, count = prepared.recipe, 0 if modules is None else len(modules.clusters)
    homes, marks = ((), ()) if modules is None else (modules.clusters, modules.artefacts)
    groups = [np.flatnonzero(labels == module) for module in range(count)]
    profiles = log2_profiles(prepared, labels, count)
    table = pd.DataFrame(
        {
            "module": np.arange(1, count + 1),
            "cluster": np.array(homes, dtype=int) + 1,
            "size": np.array([len(genes) for genes in groups], dtype=int),
            "change": _changes(profiles, prepared),
            "tightness": np.array([_tightness(_shapes(prepared, genes)) for genes in groups]),
            "stability": np.empty(0) if modules is None else modules.model.stability,
        }
    )
    texts = zip(describe_groups("module", profiles, prepared, rhythms), marks, strict=True)
    table["description"] = pd.Series(
        [f"artefact: follows {mark}" if mark else text for text, mark in texts], dtype=object
    )
    for arm in recipe.samples.arms:
        for name in ("period", "peak_time"):
            column = table["module"] * np.nan
            if rhythms is not None:
                own = rhythms[(rhythms["group"] == "module") & (rhythms["condition"] == arm)]
                column = table["module"].map(own.set_index("number")[name]).astype(float)
            table[recipe.samples.column_name(name, arm)] = column
    shares = [
        np.sum(clusters[g] == k) / (len(g) or np.nan) for g, k in zip(groups, homes, strict=True)
    ]
    return table.assign(
        share_in_cluster=np.array(shares, dtype=float), artefact=np.array(marks, dtype=str) != ""
    )


def _usable(values: Array) -> np.ndarray:
    """The rows with a shape: a named model may be given constant or nearly empty ones."""
    return np.fmax.reduce(values, axis=1) > np.fmin.reduce(values, axis=1)


def _assign(model: ModuleModel, prepared: Prepared) -> np.ndarray:
    rows, labels = prepared.rows, np.full(len(prepared.rows.kept), -1)
    if (genes := rows.kept & _usable(rows.values)).any():
        labels[genes] = model.assign(rows.values[genes])
    return labels


def _shapes(prepared: Prepared, genes: np.ndarray) -> Array:
    values = log2_rows(prepared, genes)
    return np.where(np.isnan(values), np.nan, unit_rows(np.nan_to_num(values)))


def _changes(profiles: Array, prepared: Prepared) -> Array:
    if prepared.recipe.is_signed:
        return np.fmax.reduce(
            np.abs(group_means(profiles, prepared.recipe.fitted_samples.cells)), 1
        )
    return changes(profiles, prepared.recipe.fitted_samples)["change"]


def _tightness(shapes: Array) -> float:
    """The mean correlation between two of the genes, over the samples that both have."""
    if len(shapes) < 2:
        return np.nan
    seen, values = np.isfinite(shapes).astype(float), np.nan_to_num(shapes)
    lengths = values**2 @ seen.T
    cosines = values @ values.T / np.maximum(np.sqrt(lengths * lengths.T), 1e-300)
    return float(cosines[np.triu_indices(len(shapes), 1)].mean())
