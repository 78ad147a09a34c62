"""`predict`: new genes, taken through the steps that an earlier fit stored."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from chronomix.annotation.known import known_genes
from chronomix.data.expression import Expression
from chronomix.data.rows import tally
from chronomix.findings.calls import describe_call
from chronomix.genes.differential import tested_genes
from chronomix.genes.gene_model import GeneModel
from chronomix.io.formats.anndata import is_anndata
from chronomix.io.reading import read_with
from chronomix.io.text.files import FilePath
from chronomix.mixture.summaries.tables import membership
from chronomix.parallel.threads import one_thread
from chronomix.pipeline.gathering import gather
from chronomix.pipeline.log import Log
from chronomix.pipeline.run import Run
from chronomix.pipeline.steps import checked_samples
from chronomix.preprocessing.new_tables import MIN_GENES_PER_SAMPLE, Normalization, normalized_alike
from chronomix.report.wording.reading import course_in_words
from chronomix.results.anndata_slots import annotate
from chronomix.results.model_file import read_model
from chronomix.results.result import Result
from chronomix.results.stored_fit import StoredFit
from chronomix.rhythms.genes import learn_rhythms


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
    times: str | Sequence[float] | np.ndarray | None = None,
    samples: FilePath | pd.DataFrame | None = None,
    columns: str | Sequence[str] | None = None,
    ignore: str | Sequence[str] | None = (),
    gene_column: str | None = None,
    time_column: str | None = None,
    condition_column: str | Sequence[str] | None = None,
    replicate_column: str | None = None,
    layout: str = "auto",
    worksheet: str | int | None = None,
    layer: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    subject_column: str | None = None,
    stages: str | Sequence[str] | None = None,
    baseline: float | str | None = None,
    files: str | None = None,
    strand: str | None = None,
    tx2gene: FilePath | pd.DataFrame | Mapping[str, str] | None = None,
    object: str | None = None,
    samples_worksheet: str | int | None = None,
    pseudotime: str | None = None,
    bins: int | None = None,
) -> Result:
    """Assign the genes of a table to an earlier fit's clusters and modules, with its transforms.

    It also takes every argument of `read`.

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

    Returns
    -------
    Result
        Without intervals.

    Examples
    --------
    >>> import numpy as np
    >>> import chronomix
    >>> logs = np.random.default_rng(0).normal(np.outer([1, -1] * 30, range(5)), 0.3)
    >>> chronomix.cluster(logs[:50], 2).save("first_genes")
    >>> chronomix.predict("first_genes", logs[50:]).clusters["size"].tolist()
    [5, 5]
    """
    given, log = dict(locals()), Log(verbose)
    with log.stage(), one_thread():
        fit = read_model(model)
        mixture, pooling = fit.required_model(), fit.normalization.pooling
        course = read_with(
            source, given if pooling is None else given | {"bins": pooling.again(bins)}
        )
        log.note(course_in_words(course), *course.notes)
        expression, are_new = normalized_alike(fit.normalization, course, new_samples)
        log.note(*expression.notes)
        known = known_genes(expression, given)
        fit = replace(
            _with_tests(fit, expression, are_new), normalization=Normalization.of(expression)
        )
        prepared = fit.prepared(expression)
        if set_aside := tally(prepared.rows.status):
            log.note(f"Set aside: {set_aside}.")
        quality, members = checked_samples(expression, given), membership(mixture, prepared.rows)
    run = Run(expression, prepared, labels, known, describe_call(predict, given), log)
    result = gather(run, fit, members, quality, predicted=True)
    if is_anndata(source):
        annotate(source, result, key_added)
    return result


def _with_tests(fit: StoredFit, expression: Expression, are_new: bool) -> StoredFit:
    """New samples have noise of their own, and a model of format 1 holds no tests."""
    has_tests = fit.tests.tests or fit.rhythms
    are_few = (
        expression.samples.subjects is None and expression.rows.kept.sum() < MIN_GENES_PER_SAMPLE
    )
    if (has_tests and not are_new) or are_few:
        return fit
    old = fit.rhythms
    rhythms = old and learn_rhythms(expression, old.period, control=old.control)
    return replace(fit, tests=tested_genes(GeneModel.learn(expression))[0], rhythms=rhythms)
