"""What the genes are, in words: their terms, pathways and regulators, and where those came from."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from chronomix.annotation.activities import METHOD, strongest
from chronomix.annotation.enrichment import top_terms
from chronomix.annotation.group_names import named_share
from chronomix.annotation.organisms.finding import organism_of
from chronomix.data.time_course import TimeCourse
from chronomix.findings.record import Findings
from chronomix.report.terms import set_names

CLEAREST = 3


def offer_of_organism(course: TimeCourse) -> str:
    """Return the line that offers --organism, if the IDs show which; or ""."""
    if (organism := organism_of(course.values.index, course.annotations)) is None:
        return ""
    return (
        f"These look like genes of {organism.latin}: `--organism {organism.name}` downloads their "
        "names and pathways."
    )


def share_under_name(result: Findings, module: dict[str, Any]) -> float:
    """Return the share of a module's genes that its name describes; 0 if it has no name."""
    if not module.get("name") or result.module_enrichment is None:
        return 0
    return named_share(result.module_enrichment, module["module"], module["name"])


def activity_findings(result: Findings) -> list[str]:
    """Return a sentence on the clearest pathways, and one on the regulators, where tested."""
    sentences = []
    for kind, table in (("pathway", result.pathways), ("regulator", result.regulators)):
        if table is None or table["q_value"].isna().all():
            continue
        clearest = strongest(table, CLEAREST)
        rows = zip(set_names(result, clearest), clearest.to_dict("records"), strict=True)
        each = [_activity(result, name, row) for name, row in rows]
        places = {place for _, place in each}
        common = places.pop() if len(places) == 1 else ""
        named = "; ".join(text + place.removesuffix(common) for text, place in each)
        lead = f"The clearest {kind}{'s' * (len(each) > 1)}{common}: {named}."
        sentences.append(lead if each else f"No {kind} changes at q < 0.05.")
    return sentences


def _activity(result: Findings, name: str, row: dict[str, Any]) -> tuple[str, str]:
    """Return what moves and when; and in which condition."""
    samples = result.expression.samples
    way = "up" if row["score" if "score" in row else "activity"] > 0 else "down"
    when = "" if np.isnan(row["time"]) else f" at {samples.time_name(row['time'])}"
    where = f" in {row['condition']}" * (len(samples.arms) > 1)
    versus = f" against {row['versus_condition']}" * (row["versus_condition"] != row["condition"])
    return f"{name}, {way}{when}", where + versus


def annotation_methods(result: Findings) -> str:
    """Return the credit for each source, and the methods of the terms, pathways and regulators."""
    summary, sentences = result.summary, []
    if organism := summary.get("organism"):
        sources, dates = (
            dict.fromkeys(record[key] for record in organism["sources"])
            for key in ("source", "date")
        )
        sentences.append(
            f"What is known of the genes of {organism['name']} came from {', '.join(sources)}, as "
            f"downloaded on {' and '.join(sorted(dates))}."
        )
    if result.enrichment is not None:
        sentences.append(f"For the enrichment analysis, {' '.join(summary['enrichment']['notes'])}")
    followed = [summary.get("pathways", "")] * (result.pathways is not None)
    followed += [summary.get("regulators", "")] * (result.regulators is not None)
    # Before version 0.4, each of these entries had the method too, after its first sentence.
    said = [entry.split(" Each was")[0] for entry in followed]
    return " ".join([*sentences, *said, *[METHOD] * bool(said)])


def enrichment_lines(
    notes: Iterable[str], clusters: pd.DataFrame | None, modules: pd.DataFrame | None
) -> list[str]:
    """Return the notes, each cluster's top terms, and those of the first modules."""
    if clusters is None:
        return []
    lines = [
        f"Cluster {cluster}: "
        + "; ".join(f"{row.name} (q = {row.q_value:.1g})" for row in terms.itertuples())
        for cluster, terms in top_terms(clusters, 3).groupby("cluster")
    ] or ["No term is enriched in any cluster."]
    for row in () if modules is None else top_terms(modules, 1).head(5).itertuples():
        lines.append(f"Module {row.module}: {row.name} (q = {row.q_value:.1g})")
    return [*notes, *lines]
