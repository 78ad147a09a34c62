"""From what the steps learnt to the `Result`: every table, and what to say of them."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from chronomix.annotation.known import Known
from chronomix.data.description import offer_of_unit
from chronomix.data.expression import Expression
from chronomix.findings.annotating import annotated
from chronomix.findings.calls import Call, files_in, without_folders
from chronomix.findings.claims import agreeing_timing
from chronomix.findings.group_courses import GroupModel
from chronomix.findings.questions import Questions, answered
from chronomix.findings.summary import Summary, summarize
from chronomix.genes.factors import TERM, term_table
from chronomix.genes.hypotheses import PLAIN
from chronomix.genes.study import Study
from chronomix.messages import for_caller
from chronomix.mixture.profiles.record import Profiles
from chronomix.mixture.summaries import tables
from chronomix.mixture.summaries.curves import fitted_curves
from chronomix.modules.ranking import RHYTHM
from chronomix.modules.table import module_labels, module_table, nearest_modules, numbered
from chronomix.parallel.threads import one_thread
from chronomix.pipeline.describing import Described, describe_groups
from chronomix.pipeline.log import Log
from chronomix.pipeline.steps import Quality, Responses, describe_methods
from chronomix.report.wording.annotations import activity_findings, offer_of_organism
from chronomix.report.wording.descriptions import marked
from chronomix.report.wording.questions import understood
from chronomix.report.wording.story import (
    agreement_in_words,
    clusters_in_words,
    story,
)
from chronomix.report.wording.timing import response_methods
from chronomix.results.model_file import StoredFit
from chronomix.results.result import Result
from chronomix.results.stored_records import plain
from chronomix.rhythms.groups import rhythm_table
from chronomix.timing.delays import sure_delays


@dataclass(frozen=True, eq=False)
class Run:
    """What the steps learnt. predicted: the rows are new to the model, and give no intervals."""

    genes: Study
    prepared: Profiles
    fit: StoredFit
    members: tables.Membership
    quality: Quality
    known: Known
    responses: Responses = field(default_factory=Responses)
    stability: pd.DataFrame | None = None
    questions: Questions = field(default_factory=Questions)
    predicted: bool = False

    @property
    def expression(self) -> Expression:
        return self.genes.expression


def gather(run: Run, call: Call, log: Log) -> Result:
    with log.stage(), one_thread():
        result = Result(
            expression=run.expression,
            prepared=run.prepared,
            model=run.fit.model,
            predicted=run.predicted,
            stored=run.fit,
            inputs=files_in([*call.arguments.values(), run.expression]),
            summary=_summary(run, call),
            assignments=tables.assignment_table(run.expression.course, run.members),
            posteriors=tables.posterior_table(run.expression.course, run.members),
            sample_quality=run.quality.table,
            contrasts=run.responses.contrasts,
            factor_tests=term_table(run.expression.genes, run.prepared.rows.statistics),
            timing=run.responses.timing,
            variance_shares=run.responses.shares,
            **_tables_of_groups(run),
        )
        result = answered(annotated(result, run.known), run.questions, lambda: run.genes)
        findings = [line.text for line in story(result)]
        _note_findings(result, findings, log)
    said: Summary = {"findings": findings, "notes": log.notes, "warnings": log.warnings}
    return result.with_summary(**without_folders(result.summary | said, call.arguments.values()))


def _tables_of_groups(run: Run) -> dict[str, Any]:
    """Return the tables that depend on the clusters and modules, by their fields of `Result`."""
    expression, prepared, fit = run.expression, run.prepared, run.fit
    in_module = module_labels(fit.modules, prepared)
    nearest = nearest_modules(fit.modules, prepared, in_module)
    statistics = prepared.rows.statistics
    tests = {
        name: each for name, each in statistics.items() if not name[2:].startswith((TERM, PLAIN))
    }
    genes = expression.gene_table({"module": numbered(in_module), **tests, **nearest})
    labels = {"cluster": run.members.labels, "module": in_module}
    rhythms = rhythm_table(run.genes, fit.rhythms, genes, labels)
    group_model = GroupModel.of(run.genes, prepared)

    def describe(kind: str, is_sound: list[bool]) -> tuple[list[Described], pd.DataFrame | None]:
        """Return the groups' descriptions and timing. Clusters are timed only for delays."""
        timer, timing, delays = run.responses.timer, None, {}
        if timer and (kind == "module" or timer.versus):
            timing = timer.groups(run.genes, kind, labels[kind], is_sound, rhythms)
            delays = sure_delays(timing, timer.versus)
        cycles = None if rhythms is None else rhythms[rhythms["group"] == kind]
        return describe_groups(group_model, labels[kind], len(is_sound), cycles, delays), timing

    fitted_values = None if run.predicted else prepared.rows.values[prepared.rows.kept]
    curves = None if fit.model is None else fitted_curves(fit.model, fitted_values)
    clusters = tables.cluster_overview(fit.model, run.members, curves, run.stability)
    of_clusters, _ = describe("cluster", [True] * len(clusters))
    artefacts = () if fit.modules is None else fit.modules.artefacts
    of_modules, module_timing = describe("module", [not mark for mark in artefacts])
    if module_timing is not None:
        claims = [[] if each.pattern == RHYTHM else each.claims for each in of_modules]
        module_timing = agreeing_timing(module_timing, claims, prepared.reference)
    modules = module_table(
        fit.modules,
        prepared,
        in_module,
        run.members.labels,
        marked([each.text for each in of_modules], fit.modules),
        [each.pattern for each in of_modules],
        rhythms,
        expression.samples,
    )
    descriptions = [each.text for each in of_clusters]
    return {
        "gene_statistics": genes,
        "clusters": clusters,
        "cluster_descriptions": clusters[["cluster", "size"]].assign(description=descriptions),
        "profiles": prepared.samples.with_stages(tables.profile_table(curves)),
        "modules": modules,
        "module_timing": module_timing,
        "rhythms": rhythms,
    }


def _note_findings(result: Result, findings: list[str], log: Log) -> None:
    options = result.summary["options"]
    log.note(*result.summary.get("contrast_notes", {}).values(), *_notes_on_matched_genes(result))
    for question in understood(result):
        log.note(question)
    for finding in (*findings, " ".join(activity_findings(result))):
        log.note(finding)
    log.note(clusters_in_words(result))
    if options["labels"] is not None:
        log.note(agreement_in_words(options["labels"], result.summary["agreement"]))
    log.note(offer_of_unit(result.course))
    if not (result.predicted or options["organism"] or options["gene_sets"]):
        log.note(offer_of_organism(result.course))


def _notes_on_matched_genes(result: Result) -> list[str]:
    if organism := result.summary.get("organism"):
        return [organism["note"]]
    return result.summary.get("enrichment", {}).get("notes", [])[:1]


def _summary(run: Run, call: Call) -> Summary:
    fit, responses = run.fit, run.responses
    summary = summarize(call, run.expression, run.prepared, fit.model, fit.rhythms, run.members)
    methods = describe_methods(run.expression, fit, run.prepared)
    methods += response_methods(responses.contrasts, responses.timing, responses.shares)
    if responses.contrasts is not None and len(responses.contrasts):
        notes = responses.contrast_notes
        summary["contrast_notes"] = {key: for_caller(note) for key, note in notes.items()}
    if responses.timer is not None:
        summary["delays_against"] = responses.timer.versus
    summary["preparation"] = methods
    summary["sample_components"] = run.quality.components
    summary["n_modules"] = 0 if fit.modules is None else len(fit.modules.artefacts)
    return plain(summary)
