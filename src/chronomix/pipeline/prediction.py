"""`predict`: new genes, taken through the steps that an earlier fit stored."""

import os
from dataclasses import replace
from typing import Any

from chronomix.annotation.known import known_genes
from chronomix.data.description import course_in_words
from chronomix.data.expression import Expression
from chronomix.data.rows import tally
from chronomix.errors import warn
from chronomix.findings.calls import describe_call
from chronomix.genes.differential import GeneTests, gene_statistics
from chronomix.genes.study import Study
from chronomix.io.formats.anndata import is_anndata
from chronomix.io.reading import read, read_with
from chronomix.mixture.summaries.tables import membership
from chronomix.options import also_takes, record_of
from chronomix.parallel.threads import one_thread
from chronomix.pipeline.gathering import Run, gather
from chronomix.pipeline.log import Log
from chronomix.pipeline.options import OutputOptions, PredictionOptions
from chronomix.pipeline.steps import Statistics, check_quality
from chronomix.preprocessing.new_tables import MIN_GENES_PER_SAMPLE, Normalization, normalized_alike
from chronomix.results.anndata_slots import annotate
from chronomix.results.model_file import StoredFit, read_model
from chronomix.results.result import Result
from chronomix.rhythms.genes import learn_rhythms


@also_takes(OutputOptions, read, PredictionOptions)
def predict(model: str | os.PathLike[str], source: Any, **options: Any) -> Result:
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
    fitted_samples : bool
        They are the fitted samples, however their depths look. Otherwise that is a question.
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
    options = {"model": model, "source": source, **options}
    asked, output = record_of(PredictionOptions, options), record_of(OutputOptions, options)
    log = Log(output.verbose)
    with log.stage(), one_thread():
        fit = read_model(model)
        mixture, pooling = fit.required_model(), fit.normalization.pooling
        bins = options["bins"] if pooling is None else pooling.again(options["bins"])
        course = read_with(source, options | {"bins": bins})
        log.note(course_in_words(course), *course.notes)
        expression, are_new = normalized_alike(
            fit.normalization, course, asked.new_samples, asked.fitted_samples
        )
        log.note(*expression.notes)
        known = known_genes(expression, {"gene_sets": asked.gene_sets, "ontology": asked.ontology})
        fit, genes, statistics = _test_genes(fit, expression, are_new)
        fit = replace(fit, normalization=Normalization.of(expression))
        prepared = fit.prepared(expression, statistics)
        if set_aside := tally(prepared.rows.status):
            log.note(f"Set aside: {set_aside}.")
        quality = check_quality(expression, options["ignore"])
        members = membership(mixture, prepared.rows)
    run = Run(genes, prepared, fit, members, quality, known, predicted=True)
    result = gather(run, describe_call(predict, options), log)
    if is_anndata(source):
        annotate(source, result, output.key_added)
    return result


def _test_genes(
    fit: StoredFit, expression: Expression, are_new: bool
) -> tuple[StoredFit, Study, Statistics]:
    """Test the genes as the fitted ones were, unless the tests have to be learnt again.

    New samples have noise of their own, and a model of format 1 holds no tests.
    """
    samples, stored = expression.samples, fit.tests
    is_alike = samples.subjects is None and not samples.covariate_names
    are_few = is_alike and expression.rows.kept.sum() < MIN_GENES_PER_SAMPLE
    is_kept = are_few or (bool(stored.tests or fit.rhythms) and not are_new)
    if is_kept and isinstance(stored, GeneTests):
        genes = stored.study(expression)
        return fit, genes, gene_statistics(genes, plain=stored.plain)
    if is_kept:
        genes = Study.learn(expression)
        if genes.design.covariance.drifting.size:
            warn(
                "This model is from before version 0.4, whose tests took each subject's own course "
                "for a response. Its genes are assigned as they were, but fit again for p-values."
            )
        return fit, genes, stored.statistics(expression)
    formula = plain = None
    if isinstance(stored, GeneTests):
        formula, plain = stored.formula if stored.is_stated else None, stored.plain
    genes = Study.learn(expression, formula)
    statistics, old = gene_statistics(genes, plain=plain), fit.rhythms
    rhythms = old and learn_rhythms(genes, old.period, control=old.control)
    return replace(fit, tests=GeneTests.of(genes), rhythms=rhythms), genes, statistics
