"""From a model and its prepared table to the `Result`: every table, and what to say of them."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from chronomix.report.wording import headlines
from chronomix.mixture.summaries import tables
from chronomix.mixture.summaries.agreement import agreement
from chronomix.report.wording.descriptions import describe_groups
from chronomix.annotation.enrichment import enrich_assignments
from chronomix.rhythms.groups import rhythm_table
from chronomix.modules.table import Modules, log2_profiles, module_labels, module_table
from chronomix.quality.samples import SampleQuality
from chronomix.mixture.summaries.uncertainty import profile_table
from chronomix.data.time_course import TimeCourse
from chronomix.mixture.estimator import TimeCourseMixture
from chronomix.annotation.gene_sets.record import GeneSets
from chronomix.results import summary
from chronomix.results.writing import plain
from chronomix.parallel.threads import one_thread
from chronomix.mixture.profiles.record import Prepared
from chronomix.results.result import Result
from chronomix.pipeline.log import Log


@dataclass(frozen=True, eq=False)
class Run:
    """What `cluster` and `predict` know before a model is applied. call: for the summary."""

    course: TimeCourse
    prepared: Prepared
    quality: SampleQuality
    labels: str | None
    gene_sets: GeneSets | None
    call: dict[str, Any]
    log: Log


def interpret(
    run: Run,
    model: TimeCourseMixture,
    members: tables.Membership,
    modules: Modules | None,
    *,
    stability: pd.DataFrame | None = None,
    predicted: bool = False,
) -> Result:
    """predicted: the rows are new to the model, and give no intervals."""
    course, prepared, log, noun = run.course, run.prepared, run.log, run.course.row_kind
    samples = prepared.recipe.fitted_samples
    fitted_values = None if predicted else prepared.rows.values[prepared.rows.kept]
    with log.stage(), one_thread():
        assignments = tables.assignment_table(course, members)
        log.note(summary.outcome(members, noun, None if predicted else model.selection_))
        record = run.call | summary.describe_input(course, prepared, members)
        record |= summary.describe_model(model)
        if run.labels is not None:
            known = course.annotations[run.labels].to_numpy()
            record["agreement"] = agreement(known, members.labels)
            log.note(summary.agreement_in_words(run.labels, record["agreement"]))

        in_module = module_labels(modules, prepared)
        genes = tables.gene_table(course, prepared.rows, in_module)
        rhythms = rhythm_table(prepared, {"cluster": members.labels, "module": in_module})
        overview = module_table(modules, prepared, in_module, members.labels, rhythms)
        terms = module_terms = None
        if run.gene_sets is not None:
            enrichment = enrich_assignments(assignments, run.gene_sets, genes["module"])
            terms, module_terms = enrichment.table, enrichment.modules
            record["enrichment"] = enrichment.record
            log.note(enrichment.notes[0])

        record["n_modules"] = len(overview)
        record["evidence"] = headlines.evidence_record(prepared, members.labels >= 0)
        record["findings"] = headlines.gene_findings(record["evidence"], prepared, genes, noun)
        unit = "log2" if prepared.has_sizes else "SD"
        log.note(
            *record["findings"], *headlines.module_findings(overview, module_terms, noun, unit)
        )
        clusters = tables.cluster_overview(model, members, fitted_values, stability)
        means = log2_profiles(prepared, members.labels, len(clusters))
        texts = describe_groups("cluster", means, prepared, rhythms)
        profiles = profile_table(model, fitted_values)
    return Result(
        model=model,
        course=course,
        values=pd.DataFrame(prepared.rows.values, course.values.index, list(samples.names)),
        assignments=assignments,
        posteriors=tables.posterior_table(course, members),
        clusters=clusters,
        cluster_descriptions=clusters[["cluster", "size"]].assign(description=texts),
        profiles=tables.with_stages(profiles, samples.stages),
        summary=plain(record | {"notes": log.notes, "warnings": log.warnings}),
        gene_statistics=genes,
        modules=overview,
        prepared=prepared,
        quality=run.quality,
        fitted_modules=modules,
        module_enrichment=module_terms,
        rhythms=rhythms,
        enrichment=terms,
        stability=stability,
        predicted=predicted,
    )
