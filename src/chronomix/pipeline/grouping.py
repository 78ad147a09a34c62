"""The second half of `cluster`: from the tested genes to their clusters and modules."""

from collections.abc import Callable
from dataclasses import replace
from inspect import signature
from typing import Any

from chronomix.genes.gene_model import GeneModel
from chronomix.io.formats.anndata import is_anndata
from chronomix.mixture.clustering import build_model
from chronomix.mixture.fitting import Mixture
from chronomix.mixture.summaries.stability import stability
from chronomix.mixture.summaries.tables import membership
from chronomix.modules.finding import Candidates
from chronomix.modules.table import fit_modules, module_candidates
from chronomix.parallel.progress import track
from chronomix.parallel.tasks import meanwhile
from chronomix.parallel.threads import one_thread
from chronomix.pipeline.gathering import gather
from chronomix.pipeline.run import GeneTables, Run, gene_tables
from chronomix.pipeline.steps import checked_samples
from chronomix.results.anndata_slots import annotate
from chronomix.results.result import Result
from chronomix.results.stored_fit import StoredFit
from chronomix.timing.measuring import Timer


def grouped(
    run: Run, genes: GeneModel, fit: StoredFit, given: dict[str, Any], search: dict[str, Any]
) -> Result:
    """given: the arguments of `cluster`. search: the modules' `wanted` and `seed`."""
    reference, n_jobs = given["reference"], given["n_jobs"]

    @one_thread()
    def searched() -> Candidates | None:
        if search["wanted"] == 0:
            return None
        return module_candidates(run.prepared, **search, n_jobs=n_jobs)

    with meanwhile(searched) as candidates:
        with run.log.stage(), one_thread():
            timer = Timer.learn(genes, run.prepared.rows.statistics, reference)
        with meanwhile(
            lambda: gene_tables(genes, timer, reference, n_jobs), can_wait=True
        ) as tables:
            return _fitted(replace(run, timer=timer), fit, given, candidates, tables)


def _fitted(
    run: Run,
    fit: StoredFit,
    given: dict[str, Any],
    candidates: Callable[[], Candidates | None],
    tables: Callable[[], GeneTables],
) -> Result:
    """candidates, tables: they wait for the work under way."""
    expression, prepared, log = run.expression, run.prepared, run.log
    with log.stage(), one_thread():
        options = {name: given[name] for name in signature(Mixture).parameters}
        cycle = None if fit.rhythms is None else fit.rhythms.period
        mixture = build_model(expression.course, prepared, options, given["start_from"], cycle)
        quality = checked_samples(expression, given)

    firmness = modules = None
    with log.stage():
        if mixture is not None:
            values = prepared.rows.values[prepared.rows.kept]
            mixture.fit(values)
            log.detail(
                *mixture.notes_, *[mixture.selection_reason_] * (len(mixture.selection_) > 1)
            )
            if given["stability"]:
                firmness = stability(mixture, values, given["stability"], n_jobs=given["n_jobs"])

    with log.stage(), one_thread(), track("Modules, fold changes and timing", None):
        members = membership(mixture, prepared.rows)
        if mixture is not None and (found := candidates()):
            flagged = expression.table.columns[quality[0]["flagged"].to_numpy()]
            modules = fit_modules(found, expression.course, prepared, members.posteriors, flagged)
        run = replace(run, tables=tables())

    fit = replace(fit, model=mixture, modules=modules)
    result = gather(run, fit, members, quality, stability=firmness)
    if is_anndata(given["source"]):
        annotate(given["source"], result, given["key_added"])
    return result
