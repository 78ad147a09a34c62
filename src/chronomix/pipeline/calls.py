"""The whole way in one call: read, prepare, fit, interpret."""

import os
from collections.abc import Callable, Sequence
from difflib import get_close_matches
from inspect import signature
from typing import Any

import numpy as np
import pandas as pd

from chronomix.annotation.gene_matching import match_genes
from chronomix.modules.table import fit_modules, wanted_modules
from chronomix.quality.samples import SampleQuality, sample_quality
from chronomix.mixture.summaries.stability import stability as resample
from chronomix.mixture.summaries.tables import membership
from chronomix.mixture.clustering import build_model, build_question, read_course
from chronomix.quality.pools import can_be_judged
from chronomix.data.pooling import PSEUDOTIME
from chronomix.io.reading import read
from chronomix.data.time_course import TimeCourse
from chronomix.errors import InputError
from chronomix.mixture.estimator import TimeCourseMixture
from chronomix.pipeline.gathering import Run, interpret
from chronomix.io.formats.anndata import is_anndata
from chronomix.annotation.gene_sets.reading import read_gene_sets
from chronomix.annotation.gene_sets.record import GeneSets
from chronomix.messages import listing, warn
from chronomix.results import summary
from chronomix.results.anndata_slots import annotate
from chronomix.results.model_file import read_model
from chronomix.parallel.progress import track
from chronomix.parallel.threads import one_thread
from chronomix.mixture.profiles.building import prepare, tally
from chronomix.mixture.profiles.record import Prepared
from chronomix.preprocessing.replay import replay
from chronomix.data.rows import FLAT
from chronomix.results.result import Result
from chronomix.pipeline.log import Log
from chronomix.mixture.search.mean_choice import SHORT_SERIES


def cluster(
    source: Any,
    n_clusters: int | Sequence[int] | str = "auto",
    *,
    conditions: Sequence[str] | None = None,
    labels: str | None = None,
    start_from: str | None = None,
    transform: str | Sequence[str] | None = "auto",
    covariates: str | Sequence[str] = (),
    keep_flat: bool = False,
    reference: str | None = None,
    shared_start: bool = False,
    select: str | None = None,
    fdr: float | None = None,
    min_change: float | None = None,
    gene_list: Any = None,
    modules: int | str | None = "auto",
    gene_sets: Any = None,
    ontology: Any = None,
    stability: int = 0,
    key_added: str = "chronomix",
    verbose: bool = False,
    **options: Any,
) -> Result:
    """Cluster the genes of a table.

    Parameters
    ----------
    source : path, list of paths, DataFrame, TimeCourse or AnnData
        An AnnData also gets the results, in .var, .varm and .uns. Its single cells are pooled,
        along `pseudotime` or by their times, and get their scores in .obsm.
    n_clusters : int, range or "auto"
    conditions : one name per sample, optional
        For when neither the samples' names nor a sample sheet give them.
    labels : str, optional
        A column of known classes, which is compared with the result.
    start_from : str, optional
        A column of classes that the fit starts from.
    transform : "auto", "none" or a list
        In order, from "counts", "log", "center-rows", "zscore-rows", "scale-rows",
        "center-columns" and "zscore-columns".
    covariates : names of sample sheet columns
        Such as "batch". Their effect on each gene is subtracted.
    keep_flat : bool
        Cluster the genes that change no more than noise does, too.
    reference : str, optional
        Cluster the other conditions' differences from this one.
    shared_start : bool
        The samples of the first time belong to every condition.
    select : "time", "condition", "interaction" or "rhythm", optional
        Cluster the genes that pass this test at a false discovery rate of `fdr`, by default 0.05.
    fdr, min_change : float, optional
        With `min_change`, a gene must also change by this much on the log2 scale.
    gene_list : path, or a list of IDs, optional
        Normalise and test the whole table, and cluster these genes only.
    modules : "auto", "none" or int
        Whether to look for small, tight groups of genes, and about how many.
    gene_sets : path, or a mapping from a term to its genes, optional
        Sets to test for enrichment in each cluster and module.
    ontology : path, optional
        An OBO file, which names the sets' terms and passes their genes on to wider ones.
    stability : int
        How many resamples to judge each cluster's stability by.
    key_added : str
        The prefix of the results in an AnnData.
    verbose : bool
        Print what was understood and found. That and more is in `summary["notes"]` either way.
    **options
        Any argument of `read` (`times`, `samples`, `columns`, …) or of `TimeCourseMixture`
        (`period`, `model`, `mean`, `random_state`, `n_jobs`, …).
    """
    call = _call(cluster, locals(), also=(read, TimeCourseMixture))
    reading = _taken_by(read, options)
    fitting = {name: value for name, value in options.items() if name not in reading}
    log = Log(verbose)

    with log.stage(), one_thread():
        classes = [name for name in dict.fromkeys((labels, start_from)) if name is not None]
        with track("Reading", None):
            course = read_course(source, conditions, labels=classes or None, **reading)
        log.note(summary.course_in_words(course), *course.notes)
        course.require_design()
        sets = _checked_gene_sets(gene_sets, ontology, course)
        wanted = wanted_modules(modules)
        choice = {"select": select, "fdr": fdr, "min_change": min_change}
        asked = {"reference": reference, "shared_start": shared_start, **choice}
        is_default = str(fitting.get("model", "auto")) == "auto"
        finds_flat = is_default and not keep_flat
        with track("Testing the genes", None):
            prepared = prepare(
                course,
                transform,
                covariates=covariates,
                is_default=is_default,
                find_flat=finds_flat,
                question=build_question(course, fitting, gene_list, **asked),
            )
        log.note(*prepared.notes)
        if set_aside := tally(prepared.rows.status):
            hint = " (--keep-flat keeps the flat ones)" * (finds_flat and FLAT in set_aside)
            log.note(f"Set aside before the fit: {set_aside}{hint}.")
        fitting = _without_unasked_waves(fitting, prepared)
        model = build_model(course, prepared, n_clusters, start_from, fitting)
        run = Run(course, prepared, _checked_samples(course, prepared), labels, sets, call, log)

    with log.stage():
        values = prepared.rows.values[prepared.rows.kept]
        model.fit(values)
        log.detail(*model.notes_)
        if len(model.selection_) > 1:
            log.detail(model.selection_reason_)
        firmness = _stability(model, values, stability) if stability else None

    with log.stage(), one_thread():
        members, found = membership(model, prepared.rows), None
        if wanted != 0:
            flagged = prepared.measured_columns[run.quality.table["flagged"].to_numpy()]
            search = {"wanted": wanted, "seed": model._seed(), "n_jobs": model.n_jobs}
            found = fit_modules(course, prepared, members, flagged, **search)

    result = interpret(run, model, members, found, stability=firmness)
    if is_anndata(source):
        annotate(source, result, key_added)
    return result


def predict(
    model: str | os.PathLike[str],
    source: Any,
    *,
    conditions: Sequence[str] | None = None,
    labels: str | None = None,
    new_samples: bool = False,
    gene_sets: Any = None,
    ontology: Any = None,
    key_added: str = "chronomix",
    verbose: bool = False,
    **options: Any,
) -> Result:
    """Assign the genes of a table to an earlier fit's clusters and modules, with its transforms.

    Parameters
    ----------
    model : path
        A model.json, or the result folder that holds it.
    source : path, list of paths, DataFrame, TimeCourse or AnnData
        Values on the scale of the fitted table. The samples are matched by name or, failing
        that, by time and condition.
    new_samples : bool
        The samples have the fitted names but are other samples, so that size factors and
        column scales must be learnt again.
    conditions, labels, gene_sets, ontology, key_added, verbose
        As in `cluster`.
    **options
        Any argument of `read`.
    """
    call = _call(predict, locals(), also=(read,))
    log = Log(verbose)
    with log.stage(), one_thread():
        fit = read_model(model)
        if fit.recipe.pooling is not None:
            options = options | {"bins": fit.recipe.pooling.again(options.get("bins"))}
        course = read_course(source, conditions, labels=labels, **options)
        log.note(summary.course_in_words(course), *course.notes)
        sets = _checked_gene_sets(gene_sets, ontology, course)
        prepared = replay(fit.recipe, course, new_samples=new_samples)
        log.note(*prepared.notes)
        if set_aside := tally(prepared.rows.status):
            log.note(f"Set aside: {set_aside}.")
        run = Run(course, prepared, _checked_samples(course, prepared), labels, sets, call, log)
        members = membership(fit.model, prepared.rows)
    result = interpret(run, fit.model, members, fit.modules, predicted=True)
    if is_anndata(source):
        annotate(source, result, key_added)
    return result


def _without_unasked_waves(fitting: dict[str, Any], prepared: Prepared) -> dict[str, Any]:
    """Along a pseudotime, `mean="auto"` must not claim a rhythm."""
    samples = prepared.recipe.fitted_samples
    asked = any(fitting.get(name) is not None for name in ("period", "period_grid"))
    if samples.time_unit != PSEUDOTIME or asked or prepared.recipe.selection == "rhythm":
        return fitting
    longest = max(len(np.unique(samples.cells[samples.in_arm(arm)])) for arm in samples.arms)
    is_open = isinstance(mean := fitting.get("mean", "auto"), str) and mean == "auto"
    return fitting | {"mean": "spline"} if is_open and longest >= SHORT_SERIES else fitting


def _checked_samples(course: TimeCourse, prepared: Prepared) -> SampleQuality:
    quality = sample_quality(prepared)
    excused = quality.table["sample"].isin(course.values.columns[~can_be_judged(course)])
    quality.table.loc[excused, ["flagged", "reason"]] = False, ""
    if message := quality.warning():
        warn(message)
    return quality


def _checked_gene_sets(gene_sets: Any, ontology: Any, course: TimeCourse) -> GeneSets | None:
    """Read and matched before the fit, so that nobody waits to hear that no ID matches."""
    if gene_sets is None:
        if ontology is not None:
            raise InputError("--ontology names the terms of --gene-sets. Give those too.")
        return None
    sets = read_gene_sets(gene_sets, ontology)
    match_genes(course.values.index, sets, course.annotations)
    return sets


def _stability(model: TimeCourseMixture, values: np.ndarray, n_resamples: int) -> pd.DataFrame:
    table = resample(model, values, n_resamples, n_jobs=model.n_jobs)
    if not table["stable"].all():
        warn(
            "These clusters did not come back reliably when the genes were resampled: "
            f"{listing(table['cluster'][~table['stable']], 40)}. Fewer clusters may be firmer."
        )
    return table


def _call(function: Callable, given: dict[str, Any], also: tuple[Callable, ...]) -> dict[str, Any]:
    """The call, for the summary. An option that neither `function` nor `also` takes is refused."""
    parameters = [p for f in (*also, function) for p in signature(f).parameters.values()]
    defaults = {p.name: p.default for p in parameters if p.default is not p.empty}
    for name in given["options"].keys() - defaults.keys():
        close = get_close_matches({"seed": "random_state"}.get(name, name), defaults, n=1)
        hint = f" Did you mean {close[0]!r}?" if close else ""
        raise TypeError(f"{function.__name__}() has no argument {name!r}.{hint}")
    own = {name: given[name] for name in signature(function).parameters if name != "options"}
    return summary.describe_call(function.__name__, own | given["options"], defaults)


def _taken_by(function: Callable, options: dict[str, Any]) -> dict[str, Any]:
    return {name: options[name] for name in signature(function).parameters if name in options}
