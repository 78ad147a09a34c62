"""`cluster`, which chains all the steps; and `find_modules`, which needs most of them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from inspect import signature
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from chronomix.annotation.known import known_genes
from chronomix.data.expression import Expression, require_expression
from chronomix.errors import InputError
from chronomix.findings.calls import describe_call, recordable
from chronomix.genes.gene_model import GeneModel
from chronomix.io.reading import read_with
from chronomix.io.text.files import FilePath
from chronomix.modules.options import wanted_modules
from chronomix.numerics.seeds import seed_of
from chronomix.parallel.progress import track
from chronomix.parallel.threads import one_thread
from chronomix.pipeline.log import Log
from chronomix.pipeline.steps import tested_and_prepared
from chronomix.preprocessing.normalization import normalize, normalized
from chronomix.report.wording.reading import course_in_words

if TYPE_CHECKING:
    from chronomix.mixture.model.specification import ModelSpec
    from chronomix.results.result import Result


def cluster(
    source: Any,
    n_clusters: int | Sequence[int] | str = "auto",
    *,
    conditions: Sequence[str] | None = None,
    labels: str | None = None,
    start_from: str | None = None,
    transform: str | Sequence[str] | None = "auto",
    covariates: str | Sequence[str] = (),
    gaps: str = "auto",
    keep_flat: bool = False,
    reference: str | None = None,
    shared_start: bool | str = False,
    select: str | None = None,
    fdr: float | None = None,
    min_change: float | None = None,
    gene_list: Any = None,
    modules: int | str | None = "auto",
    gene_sets: Any = None,
    ontology: Any = None,
    organism: str | int | None = None,
    regulons: Any = None,
    stability: int = 0,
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
    model: str | ModelSpec = "auto",
    method: str = "variational",
    mean: str | ArrayLike = "auto",
    period: ArrayLike | None = None,
    period_grid: ArrayLike | None = None,
    period_search: str = "profile",
    harmonics: int | str = 1,
    intercept: bool = True,
    init: str | ArrayLike = "auto",
    n_init: int | str = "auto",
    max_iter: int = 2000,
    tol: float = 1e-8,
    random_state: int | np.random.RandomState | None = 0,
    n_jobs: int | None = None,
) -> Result:
    """Test the genes of a table, and find their clusters and modules: the whole of `chronomix fit`.

    It also takes every argument of `read` (`times`, `samples`, `columns`, …) and of
    `TimeCourseMixture` (`period`, `model`, `mean`, `random_state`, `n_jobs`, …).

    Parameters
    ----------
    source : path, list of paths, DataFrame, array, TimeCourse, Expression or AnnData
        An AnnData also gets the results, in .var, .varm and .uns. Its single cells are pooled,
        along `pseudotime` or by their times, and get their scores in .obsm.
    n_clusters : int, range or "auto"
    transform, covariates, gaps, conditions, shared_start
        As in `normalize`.
    labels : str, optional
        A column of known classes, which is compared with the result.
    start_from : str, optional
        A column of classes that the fit starts from.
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
    given, log = dict(locals()), Log(verbose)
    with log.stage(), one_thread():
        wanted, seed = wanted_modules(modules), seed_of(random_state)
        expression = _expression(given, log)
        known = known_genes(expression, given)
        with track("Testing the genes", None):
            genes = GeneModel.learn(expression)
            fit, prepared = tested_and_prepared(genes, given, log)

    # Loaded late, so that copies of the command can test the genes meanwhile.
    from chronomix.pipeline.grouping import grouped
    from chronomix.pipeline.run import Run

    run = Run(expression, prepared, labels, known, describe_call(cluster, given), log)
    return grouped(run, genes, fit, given, {"wanted": wanted, "seed": seed})


def _expression(given: dict[str, Any], log: Log) -> Expression:
    source = given["source"]
    classes = [name for name in dict.fromkeys((given["labels"], given["start_from"])) if name]
    if isinstance(source, Expression):
        _, *parameters = signature(normalize).parameters.values()
        late = [p.name for p in parameters if recordable(given[p.name]) != recordable(p.default)]
        if late := [name for name in late if name != "labels"]:
            raise InputError(
                f"These values are normalised already. Give {late[0]}= to chronomix.normalize."
            )
        if absent := [name for name in classes if name not in source.course.annotations]:
            raise InputError(f"The table has no annotation {absent[0]!r}. Name it in --labels.")
        log.note(course_in_words(source.course))
        return source
    with track("Reading", None):
        course = read_with(source, given | {"labels": classes or None})
    log.note(course_in_words(course))
    log.note(*course.notes)
    return normalized(course, given)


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
