"""From what the steps learnt to the `Result`: every table, and what to say of them."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from chronomix.findings import summary
from chronomix.findings.annotating import annotated
from chronomix.findings.group_courses import GroupModel
from chronomix.genes.contrasts import CONTRAST_METHOD
from chronomix.genes.factors import TERM, term_table
from chronomix.messages import for_caller
from chronomix.mixture.summaries import tables
from chronomix.mixture.summaries.agreement import agreement
from chronomix.mixture.summaries.uncertainty import profile_table
from chronomix.modules.table import module_labels, module_table, nearest_modules, numbered
from chronomix.parallel.tasks import meanwhile
from chronomix.parallel.threads import one_thread
from chronomix.pipeline.describing import Described, describe_groups
from chronomix.pipeline.run import Run
from chronomix.pipeline.steps import methods
from chronomix.preprocessing.kinds import TRANSFORMS
from chronomix.report.wording import headlines
from chronomix.report.wording.annotations import activity_findings, offer_of_organism
from chronomix.report.wording.descriptions import marked
from chronomix.report.wording.story import reference_in_words, story
from chronomix.results.result import Result
from chronomix.results.stored_fit import StoredFit
from chronomix.results.writing import plain
from chronomix.rhythms.groups import rhythm_table
from chronomix.timing.delays import sure_delays
from chronomix.timing.measuring import TIMING_METHOD


def gather(
    run: Run,
    fit: StoredFit,
    members: tables.Membership,
    quality: tuple[pd.DataFrame, np.ndarray],
    *,
    stability: pd.DataFrame | None = None,
    predicted: bool = False,
) -> Result:
    """quality: as from `sample_quality`. predicted: the rows are new, and give no intervals."""
    expression, prepared, log, model = run.expression, run.prepared, run.log, fit.model
    fitted_values = None if predicted else prepared.rows.values[prepared.rows.kept]
    with log.stage(), one_thread():
        in_module = module_labels(fit.modules, prepared)
        nearest = nearest_modules(fit.modules, prepared, in_module)
        statistics = prepared.rows.statistics
        own = {name: each for name, each in statistics.items() if not name[2:].startswith(TERM)}
        genes = expression.gene_table({"module": numbered(in_module), **own, **nearest})
        groups = {"cluster": members.labels, "module": in_module}
        rhythms = rhythm_table(expression, fit.rhythms, genes, groups)
        artefacts = () if fit.modules is None else fit.modules.artefacts
        group_model = GroupModel(expression, prepared)

        def described(
            kind: str, is_sound: list[bool]
        ) -> tuple[list[Described], pd.DataFrame | None]:
            """Also return their timing. A cluster's shows only as a delay."""
            timer, shapes, timing, lateness = run.timer, run.tables.group_shapes, None, {}
            if timer and shapes and (kind == "module" or timer.versus):
                timing = timer.groups(kind, groups[kind], is_sound, rhythms, shapes)
                lateness = sure_delays(timing, timer.versus)
            cycles = None if rhythms is None else rhythms[rhythms["group"] == kind]
            found = describe_groups(group_model, groups[kind], len(is_sound), cycles, lateness)
            return found, timing

        def of_clusters() -> dict[str, Any]:
            clusters = tables.cluster_overview(model, members, fitted_values, stability)
            texts = [each.text for each in described("cluster", [True] * len(clusters))[0]]
            return {
                "clusters": clusters,
                "cluster_descriptions": clusters[["cluster", "size"]].assign(description=texts),
                "profiles": prepared.samples.with_stages(profile_table(model, fitted_values)),
            }

        with meanwhile(of_clusters) as cluster_tables:
            of_modules, module_timing = described("module", [not mark for mark in artefacts])
            texts = marked([each.text for each in of_modules], artefacts)
            patterns = [each.pattern for each in of_modules]
            modules = module_table(
                fit.modules,
                prepared,
                in_module,
                members.labels,
                texts,
                patterns,
                rhythms,
                expression.samples,
            )
            clusters = cluster_tables()
        result = Result(
            expression=expression,
            prepared=prepared,
            mixture=model,
            predicted=predicted,
            stored=fit,
            summary=_summary(run, fit, members, quality[1]) | {"n_modules": len(artefacts)},
            assignments=tables.assignment_table(expression.course, members),
            posteriors=tables.posterior_table(expression.course, members),
            **clusters,
            gene_statistics=genes,
            modules=modules,
            sample_quality=quality[0],
            rhythms=rhythms,
            contrasts=run.tables.contrasts,
            factor_tests=term_table(expression.genes, statistics),
            timing=run.tables.timing,
            module_timing=module_timing,
        )
        result = annotated(result, run.known)
        findings = [line.text for line in story(result)]
        log.note(
            reference_in_words(result),
            run.tables.contrast_notes.get("times", ""),
            *_matched(result),
        )
        for finding in (*findings, " ".join(activity_findings(result))):
            log.note(finding)
        log.note(f"{headlines.outcome(result)} {headlines.noise_in_words(result)}".strip())
        if run.labels is not None:
            log.note(headlines.agreement_in_words(run.labels, result.summary["agreement"]))
        if not (predicted or any(run.call["options"][name] for name in ("organism", "gene_sets"))):
            log.note(offer_of_organism(expression.course))
    result.summary.update(findings=findings, notes=log.notes, warnings=log.warnings)
    return result


def _matched(result: Result) -> list[str]:
    if organism := result.summary.get("organism"):
        return [organism["note"]]
    return result.summary.get("enrichment", {}).get("notes", [])[:1]


def _summary(
    run: Run, fit: StoredFit, members: tables.Membership, components: np.ndarray
) -> dict[str, Any]:
    expression, prepared = run.expression, run.prepared
    steps = (*expression.table.steps, *prepared.steps)
    record = {
        **run.call,
        **summary.describe_input(expression),
        "transforms": [step.name for step in steps if step.name in TRANSFORMS],
        "preparation": methods(expression, fit, prepared),
        "status": dict(Counter(members.status).most_common()),
        **summary.describe_model(fit.model),
        "evidence": summary.describe_evidence(prepared, fit.rhythms, members.labels >= 0),
        "sample_components": components,
    }
    if run.tables.contrasts is not None and len(run.tables.contrasts):
        record["preparation"].append(CONTRAST_METHOD)
        record["contrast_notes"] = {
            key: for_caller(note) for key, note in run.tables.contrast_notes.items()
        }
    if run.timer is not None:
        record["preparation"].append(TIMING_METHOD)
        record["delays_against"] = run.timer.versus
    if expression.has_doubtful_depths:
        record["evidence"]["nothing_changes"] = False
    if run.labels is not None:
        known = expression.course.annotations[run.labels].to_numpy()
        record["agreement"] = agreement(known, members.labels)
    return plain(record)
