"""The modules of a result: found or assigned, measured, and numbered in order of rank.

They take a column for each sample, also where the clusters had pools: a module's genes are told by
what they share from one sample to the next.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from chronomix.data.samples import Samples
from chronomix.data.time_course import TimeCourse
from chronomix.genes.changes import changes
from chronomix.mixture.profiles.record import Profiles
from chronomix.modules.artefacts import Marks, artefacts, batches_of
from chronomix.modules.directions import unit_rows
from chronomix.modules.finding import ModuleModel, search_modules
from chronomix.modules.ranking import (
    ANY_TEST,
    BETWEEN_CONDITIONS,
    OVER_TIME,
    families,
    passes,
    ranking,
    share,
)
from chronomix.numerics.arrays import Array
from chronomix.numerics.regression import group_means
from chronomix.numerics.transforms import mean_profile


@dataclass(frozen=True, eq=False)
class FittedModules:
    """What a fit keeps of its modules.

    clusters: (M,), from 0. artefacts: what each follows in place of the design, or "".
    also_follows: what each follows beside the design, or "". Formats before 4 have none.
    """

    model: ModuleModel
    clusters: tuple[int, ...]
    artefacts: tuple[str, ...]
    also_follows: tuple[str, ...] = ()


def fit_modules(
    course: TimeCourse,
    profiles: Profiles,
    posteriors: Array,
    flagged: np.ndarray,
    wanted: int | None,
    seed: int,
) -> FittedModules | None:
    """posteriors: of the clusters. flagged: the doubtful samples' positions in the table.

    wanted: about how many modules, or None to leave that to the search.
    """
    profiles = profiles.by_sample
    genes = _searched(profiles)
    # A gene that fits no cluster still has a nearest, and may be the heart of a module.
    nearest = np.nan_to_num(posteriors[genes]).argmax(axis=1)
    values, centred = profiles.rows.values[genes], not profiles.is_signed
    model = search_modules(values, nearest, centred=centred, wanted=wanted, seed=seed)
    if model is None:
        return None
    labels = _assign(model, profiles)
    groups = [np.flatnonzero(labels == module) for module in range(len(model.stability))]
    clusters = [int(np.nansum(posteriors[genes], axis=0).argmax()) for genes in groups]
    marks = artefact_marks(course, profiles, groups, flagged)
    shows_time = profiles.reference is None and profiles.samples.times is not None
    tests = OVER_TIME if shows_time else BETWEEN_CONDITIONS
    moving = passes(profiles.rows.statistics, tests, len(labels))
    # The change in a mean that is mostly noise or batch is no measure of a response.
    shares = np.where(marks.is_plain, [share(moving[genes]) for genes in groups], 0)
    means = profiles.log2_means(labels, len(groups))
    order = ranking(means, profiles.samples, model.stability, shares, marks.instead)
    return FittedModules(
        model.reordered(order),
        clusters=tuple(clusters[i] for i in order),
        artefacts=tuple(marks.instead[i] for i in order),
        also_follows=tuple(marks.beside[i] for i in order),
    )


def artefact_marks(
    course: TimeCourse, profiles: Profiles, groups: list[np.ndarray], flagged: np.ndarray
) -> Marks:
    """Return what each group of rows follows in place of the design, or beside it."""
    tests = ANY_TEST if profiles.reference is None else BETWEEN_CONDITIONS
    passed = passes(profiles.rows.statistics, tests, len(profiles.rows.kept))
    shares = np.array([share(passed[genes]) for genes in groups])
    shapes = np.array([mean_profile(_shapes(profiles, genes)) for genes in groups])
    batches, doubtful = batches_of(course, profiles.columns), np.isin(profiles.columns, flagged)
    return artefacts(shapes, shares, profiles.samples, batches, doubtful)


def module_labels(modules: FittedModules | None, profiles: Profiles) -> np.ndarray:
    """Each input row's module, from 0; or −1."""
    if modules is None:
        return np.full(len(profiles.rows.kept), -1)
    return _assign(modules.model, profiles.by_sample)


def module_table(
    modules: FittedModules | None,
    profiles: Profiles,
    labels: np.ndarray,
    clusters: np.ndarray,
    descriptions: list[str],
    patterns: list[str],
    rhythms: pd.DataFrame | None,
    samples: Samples,
) -> pd.DataFrame:
    """modules.tsv. labels, clusters: each input row's, from 0. samples: those that were tested."""
    profiles = profiles.by_sample
    count = 0 if modules is None else len(modules.clusters)
    homes, marks = ((), ()) if modules is None else (modules.clusters, modules.artefacts)
    groups = [np.flatnonzero(labels == module) for module in range(count)]
    means = profiles.log2_means(labels, count)
    table = pd.DataFrame(
        {
            "module": np.arange(1, count + 1),
            "cluster": np.array(homes, dtype=int) + 1,
            "size": np.array([len(genes) for genes in groups], dtype=int),
            "change": _changes(means, profiles),
            "tightness": np.array([_tightness(_shapes(profiles, genes)) for genes in groups]),
            "stability": np.empty(0) if modules is None else modules.model.stability,
        }
    )
    table["description"] = pd.Series(descriptions, dtype=object)
    for arm in samples.arms:
        for name in ("period", "peak_time"):
            column = table["module"] * np.nan
            if rhythms is not None:
                own = rhythms[(rhythms["group"] == "module") & (rhythms["condition"] == arm)]
                column = table["module"].map(own.set_index("number")[name]).astype(float)
            table[samples.column_name(name, arm)] = column
    shares = [
        np.sum(clusters[g] == k) / (len(g) or np.nan) for g, k in zip(groups, homes, strict=True)
    ]
    passed = passes(profiles.rows.statistics, ANY_TEST, len(labels))
    patterns = ["" if mark else own for own, mark in zip(patterns, marks, strict=True)]
    return table.assign(
        share_in_cluster=np.array(shares, dtype=float),
        artefact=np.array(marks, dtype=str) != "",
        significant_share=np.array([share(passed[genes]) for genes in groups], dtype=float),
        pattern=pd.Series(patterns, dtype=object),
        family=families(means, profiles.samples, patterns, profiles.is_signed),
    )


def nearest_modules(
    modules: FittedModules | None, profiles: Profiles, labels: np.ndarray
) -> dict[str, Any]:
    """The columns `nearest_module` and `module_correlation` of gene_statistics.tsv.

    A module's own genes have that one. Any other gene that is clustered or significant has the one,
    of those that are no artefacts, whose mean it correlates with most.
    """
    profiles = profiles.by_sample
    nearest, correlation = labels.copy(), np.full(len(labels), np.nan)
    if modules is not None and (labels >= 0).any():
        passed = passes(profiles.rows.statistics, ANY_TEST, len(labels)) == 1
        genes = np.flatnonzero((profiles.rows.kept | passed) & _usable(profiles.rows.log2))
        each = _correlations(
            profiles.log2_changes(genes),
            profiles.log2_means(labels, len(modules.artefacts)),
            centred=not profiles.is_signed,
        )
        is_sound = (np.array(modules.artefacts) == "") & np.isin(range(each.shape[1]), labels)
        if is_sound.any():
            best = np.where(is_sound, each, -2).argmax(axis=1)
            nearest[genes] = np.where(labels[genes] < 0, best, labels[genes])
        own = each[np.arange(len(genes)), nearest[genes]]
        correlation[genes] = np.where(nearest[genes] < 0, np.nan, own)
    return {"nearest_module": numbered(nearest), "module_correlation": correlation}


def numbered(labels: np.ndarray) -> pd.arrays.IntegerArray:
    """From 1, and missing for −1."""
    return pd.arrays.IntegerArray(labels.astype(np.int64) + 1, labels < 0)


def _correlations(rows: Array, means: Array, *, centred: bool) -> Array:
    """(n, M), over the samples that a row has. Differences are not centred: their sign matters."""
    seen, rows, means = np.isfinite(rows) * 1.0, np.nan_to_num(rows), np.nan_to_num(means)
    seen = seen[:1] if seen.all() else seen
    squares = seen @ means.T**2 - centred * (seen @ means.T) ** 2 / seen.sum(axis=1)[:, None]
    return np.clip(unit_rows(rows) @ means.T / np.sqrt(np.maximum(squares, 1e-300)), -1, 1)


def _usable(values: Array) -> np.ndarray:
    """The rows with a shape: a named model may be given constant or nearly empty ones."""
    return np.fmax.reduce(values, axis=1) > np.fmin.reduce(values, axis=1)


def _searched(profiles: Profiles) -> np.ndarray:
    return profiles.rows.kept & _usable(profiles.rows.values)


def _assign(model: ModuleModel, profiles: Profiles) -> np.ndarray:
    rows, labels = profiles.rows, np.full(len(profiles.rows.kept), -1)
    if (genes := _searched(profiles)).any():
        labels[genes] = model.assign(rows.values[genes])
    return labels


def _shapes(profiles: Profiles, genes: np.ndarray) -> Array:
    values = profiles.log2_changes(genes)
    return np.where(np.isnan(values), np.nan, unit_rows(np.nan_to_num(values)))


def _changes(means: Array, profiles: Profiles) -> Array:
    if profiles.is_signed:
        return np.fmax.reduce(np.abs(group_means(means, profiles.samples.groups)), 1)
    return changes(means, profiles.samples)["change"]


def _tightness(shapes: Array) -> float:
    """The mean correlation between two of the genes, over the samples that both have."""
    if len(shapes) < 2:
        return np.nan
    seen, values = np.isfinite(shapes).astype(float), np.nan_to_num(shapes)
    lengths = values**2 @ seen.T
    cosines = values @ values.T / np.maximum(np.sqrt(lengths * lengths.T), 1e-300)
    return float(cosines[np.triu_indices(len(shapes), 1)].mean())
