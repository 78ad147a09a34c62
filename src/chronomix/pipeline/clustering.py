"""`cluster`, which chains all the steps; and `find_modules`, which needs most of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from chronomix.annotation.known import known_genes
from chronomix.data.expression import Expression, require_expression
from chronomix.findings.calls import describe_call
from chronomix.findings.questions import Questions
from chronomix.genes.differential import GeneTests
from chronomix.io.formats.anndata import is_anndata
from chronomix.mixture.estimator import TimeCourseMixture
from chronomix.mixture.summaries.tables import membership
from chronomix.modules.table import fit_modules
from chronomix.numerics.seeds import seed_of
from chronomix.options import also_takes, record_of
from chronomix.parallel.tasks import using_jobs
from chronomix.pipeline import steps
from chronomix.pipeline.gathering import Run, gather
from chronomix.pipeline.log import Log
from chronomix.pipeline.options import (
    AnnotationOptions,
    GeneOptions,
    GroupOptions,
    OutputOptions,
    QuestionOptions,
    wanted_modules,
)
from chronomix.preprocessing.new_tables import Normalization
from chronomix.preprocessing.normalization import normalize
from chronomix.results.anndata_slots import annotate
from chronomix.results.model_file import StoredFit
from chronomix.results.result import Result


@also_takes(
    GeneOptions,
    QuestionOptions,
    GroupOptions,
    AnnotationOptions,
    OutputOptions,
    normalize,
    TimeCourseMixture,
)
def cluster(source: Any, n_clusters: int | Sequence[int] | str = "auto", **options: Any) -> Result:
    """Test the genes of a table, and find their clusters and modules: the whole of `chronomix fit`.

    It also takes every argument of `read` (`times`, `samples`, `columns`, …) and of
    `TimeCourseMixture` (`period`, `model`, `mean`, `random_state`, `n_jobs`, …).

    Parameters
    ----------
    source : path, list of paths, DataFrame, array, TimeCourse, Expression or AnnData
        An AnnData also gets the results, in .var, .varm and .uns. Its single cells are pooled,
        along `pseudotime` or by their times, and get their scores in .obsm.
    n_clusters : int, range or "auto"
    values, control_genes, transform, covariates, gaps, conditions, shared_start
        As in `normalize`.
    labels : str, optional
        A column of known classes, which is compared with the result.
    start_from : str, optional
        A column of classes that the fit starts from.
    formula : str, optional
        Each gene's model, as in `fit_genes`. By default it follows from the table of samples.
    contrast : str, list of str, or a mapping from names to texts, optional
        Your own comparisons, as "late=drug@14:30 - vehicle@14:30". See `GeneFit.contrast`.
    outcome : str or list of str, optional
        Columns of the table of samples, such as a viral load: which genes follow each?
    min_fold : float, optional
        Counts, lists and volcanoes take only the genes that change at least so many times.
    keep_flat : bool
        Cluster the genes that change no more than noise does, too.
    reference : str, optional
        The control: a condition, or a level of one factor. Fold changes are against it, and the
        other conditions' differences from it are clustered.
    select : "time", "condition", "interaction", "rhythm" or a term of the design, optional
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
    organism : str or int, optional
        "human", "mouse", a Latin name, an NCBI taxon, or "auto". Its genes' symbols, terms and
        regulators are downloaded once. `gene_sets` and `regulons` take the place of its own.
    regulons : path, DataFrame or mapping, optional
        Regulators and their targets: the columns source, target and perhaps weight, or gene sets.
    stability : int
        How many resamples to judge each cluster's stability by.
    key_added : str
        The prefix of the results in an AnnData.
    verbose : bool
        Print what was understood and found. That and more is in `summary["notes"]` either way.

    Returns
    -------
    Result
        If too few genes are selected, it has their tests and no clusters, and there is a warning.

    Examples
    --------
    >>> import numpy as np
    >>> import chronomix
    >>> hours = np.repeat([0, 1, 2, 4, 8], 2)
    >>> logs = np.random.default_rng(0).normal(np.outer([1, -1] * 50, hours) / 4, 0.3)
    >>> chronomix.cluster(logs, times=hours)
    <chronomix.Result: 100 of 100 genes in 2 clusters>
    """
    options = {"source": source, "n_clusters": n_clusters, **options}
    of_genes, of_groups = record_of(GeneOptions, options), record_of(GroupOptions, options)
    of_mixture, output = record_of(TimeCourseMixture, options), record_of(OutputOptions, options)
    n_modules, seed = wanted_modules(of_groups.modules), seed_of(of_mixture.random_state)
    log, n_jobs = Log(output.verbose), of_mixture.n_jobs

    # A stage's warnings are given at its end, so those about the input come before the long work.
    with log.stage(), using_jobs(n_jobs):
        expression = steps.read_and_normalize(source, options, log)
        known = known_genes(expression, vars(record_of(AnnotationOptions, options)))
        choice = steps.check_choice(expression, of_genes, of_mixture, log)
        genes, statistics = steps.run_gene_tests(expression, of_genes.formula, choice, log)
        asked = vars(record_of(QuestionOptions, options))
        questions = Questions.of(expression, genes.design, **asked)
        if rhythms := steps.search_rhythms(genes, choice, of_mixture, log):
            statistics |= rhythms.statistics(expression, genes)
        prepared = steps.select_genes(expression, statistics, choice, rhythms, log)
        quality = steps.check_quality(expression, options["ignore"])

    with log.stage(), using_jobs(n_jobs):
        period = None if rhythms is None else rhythms.period
        mixture, stability = steps.fit_clusters(
            expression, prepared, of_mixture, of_groups, period, log
        )
        members = membership(mixture, prepared.rows)
        modules = None
        if mixture is not None and n_modules != 0:
            modules = fit_modules(
                expression.course, prepared, members.posteriors, quality.flagged, n_modules, seed
            )
        responses = steps.measure_responses(genes, prepared.rows.statistics, of_genes.reference)

    tests = GeneTests.of(genes)
    fit = StoredFit(Normalization.of(expression), tests, rhythms, prepared.steps, mixture, modules)
    run = Run(genes, prepared, fit, members, quality, known, responses, stability, questions)
    with using_jobs(n_jobs):
        result = gather(run, describe_call(cluster, options), log)
    if is_anndata(source):
        annotate(source, result, output.key_added)
    return result


@dataclass(frozen=True, eq=False)
class Modules:
    """What `find_modules` returns.

    Attributes
    ----------
    labels : Series
        Each gene's module, from 1; missing for a gene in none. The index holds the IDs.
    table : DataFrame
        As modules.tsv, strongest first.
    """

    labels: pd.Series
    table: pd.DataFrame


def find_modules(
    expression: Expression,
    *,
    modules: int | str = "auto",
    reference: str | None = None,
    random_state: int | np.random.RandomState | None = 0,
    n_jobs: int | None = None,
) -> Modules:
    """Find the small groups of genes that move tightly together.

    A module must be denser than the broad cluster around it, so the default clusters are fitted on
    the way. The modules are those that `cluster` gives with the same arguments.

    Parameters
    ----------
    expression : Expression
        From `normalize`.
    modules : "auto" or int
        About how many to look for.
    reference, random_state, n_jobs
        As in `cluster`.

    Returns
    -------
    Modules
        With `labels`, a Series by gene, and `table`.

    Examples
    --------
    >>> import numpy as np
    >>> import chronomix
    >>> rng = np.random.default_rng(0)
    >>> logs = np.repeat(rng.normal(0, 0.4, (600, 6)).cumsum(axis=1), 3, axis=1)
    >>> logs[:30] = np.repeat([0, 3, 4, 2, 0.5, 0], 3) + rng.normal(0, 0.4, 18)
    >>> hours = np.repeat([0, 1, 2, 4, 8, 16], 3)
    >>> expression = chronomix.normalize(rng.normal(8 + logs, 0.2), times=hours)
    >>> chronomix.find_modules(expression).labels.iloc[:30].unique().tolist()
    [1]
    """
    require_expression(expression)
    result = cluster(
        expression, modules=modules, reference=reference, random_state=random_state, n_jobs=n_jobs
    )
    return Modules(result.gene_statistics.set_index("gene")["module"], result.modules)
