"""What knowing the genes adds to a run's findings: symbols, terms, names and activities."""

from dataclasses import replace

import pandas as pd

from chronomix.annotation.activities import (
    FEWEST_IN_PATHWAY,
    MatchedSets,
    activity_table,
    matched_sets,
)
from chronomix.annotation.enrichment import enrich_assignments
from chronomix.annotation.gene_sets.record import GeneSets
from chronomix.annotation.group_names import group_names
from chronomix.annotation.known import Known
from chronomix.errors import warn
from chronomix.findings.questions import with_group_answers
from chronomix.findings.record import AnyFindings, Findings
from chronomix.findings.summary import Summary
from chronomix.genes.comparisons import comparisons
from chronomix.messages import listing
from chronomix.parallel.threads import one_thread

# A regulator is a likely one of a module whose genes are this clearly among its targets.
LIKELY_Q, MOST_REGULATORS = 0.01, 3
# More sets than this are a public collection, of which many are always small.
MOST_OWN_SETS = 15


@one_thread()
def annotated(result: AnyFindings, known: Known) -> AnyFindings:
    """Return a copy with all that is `known`. What it had of another kind stays."""
    summary: Summary = {}
    if known.symbols is not None:
        summary["organism"] = known.record
        names = {"symbol": known.symbols, "other_names": known.other_names}
        result = replace(result, gene_statistics=result.gene_statistics.assign(**names))
    if known.gene_sets is not None:
        found = enrich_assignments(
            result.assignments, known.gene_sets, result.gene_statistics["module"]
        )
        summary["enrichment"] = found.record
        named = group_names(found.table, known.gene_sets.kinds)
        summary["cluster_names"] = {str(number): name for number, name in named.items()}
        result = replace(
            result,
            enrichment=found.table,
            module_enrichment=found.modules,
            modules=_named(result.modules, found.modules, known.gene_sets),
            pathways=_activities(result, known.gene_sets, are_regulons=False),
        )
        if result.pathways is not None and (table := result.contrast_arrays) is not None:
            matched = matched_sets(result.assignments, known.gene_sets, table.change.T)
            result = with_group_answers(replace(result, pathway_rows=matched.as_table()))
            summary["untested_sets"] = _untested(matched, known.gene_sets)
            summary["pathways"] = "Sets of 10 or more genes were followed over time."
    if known.regulons is not None:
        regulators = _activities(result, known.regulons, are_regulons=True)
        modules = result.modules.assign(regulators=_likely_regulators(result, known.regulons))
        result = replace(result, modules=modules, regulators=regulators)
        if regulators is not None and (table := result.contrast_arrays) is not None:
            targets = matched_sets(
                result.assignments, known.regulons, table.change.T, are_regulons=True
            )
            result = replace(result, regulator_rows=targets.as_table())
        summary["regulators"] = f"Regulators and their targets came from {known.regulons.source}."
    return result.with_summary(**summary)


def _untested(matched: MatchedSets, sets: GeneSets) -> str:
    """Say which of the user's sets are not followed over time, and warn unless they are many."""
    if sets.pathways is not None or not matched.untested:
        return ""
    small = f"small to test over time, with under {FEWEST_IN_PATHWAY} measured genes"
    large = "large to test over time, with over half of the measured genes"
    by_cause: dict[str, list[str]] = {}
    for term, size in matched.untested.items():
        cause = small if size < FEWEST_IN_PATHWAY else large
        by_cause.setdefault(cause, []).append(f"{sets.names.get(term, term)} ({size:,})")
    text = " ".join(
        f"Sets too {cause}: {listing(own, MOST_OWN_SETS)}." for cause, own in by_cause.items()
    )
    text += " chronomix.score_sets still scores them in each sample."
    if len(matched.terms) + len(matched.untested) <= MOST_OWN_SETS:
        warn(text)
    return text


def _named(groups: pd.DataFrame, enrichment: pd.DataFrame | None, sets: GeneSets) -> pd.DataFrame:
    names = {} if enrichment is None else group_names(enrichment, sets.kinds)
    return groups.assign(
        name=pd.Series([names.get(n, "") for n in groups.iloc[:, 0]], groups.index, object)
    )


def _activities(result: Findings, sets: GeneSets, are_regulons: bool) -> pd.DataFrame | None:
    if (contrasts := result.contrast_arrays) is None or not result.has_values:
        if are_regulons:
            warn("This result has no fold changes, so regulators can't be followed over time.")
        return None
    reference = result.summary["options"].get("reference")
    plan, _ = comparisons(result.expression, result.gene_design, reference)
    return activity_table(
        result.expression, result.assignments, contrasts, plan, sets, are_regulons
    )


def _likely_regulators(result: Findings, regulons: GeneSets) -> pd.Series:
    in_modules = result.assignments.assign(cluster=result.gene_statistics["module"])
    table = enrich_assignments(in_modules, regulons).table
    likely = table[(table["q_value"] < LIKELY_Q) & (table["overlap"] >= 3)]
    names = likely.groupby("cluster")["term"].agg(lambda terms: ", ".join(terms[:MOST_REGULATORS]))
    return result.modules["module"].map(names).astype(object).where(pd.notna, "")
