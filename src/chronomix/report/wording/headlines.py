"""What the experiment found, in the few sentences that open the terminal and the report."""

from typing import Any

import numpy as np
import pandas as pd

from chronomix.annotation.enrichment import top_terms
from chronomix.data.pooling import PSEUDOTIME
from chronomix.numerics.false_discoveries import noise_share
from chronomix.messages import listing
from chronomix.mixture.profiles.flat_genes import MIN_CHANGING
from chronomix.mixture.profiles.question import FALSE_DISCOVERY_RATE
from chronomix.mixture.profiles.record import Prepared

STRONGEST = 3


def evidence_record(prepared: Prepared, clustered: np.ndarray) -> dict[str, Any]:
    """The part `evidence` of summary.json."""
    statistics, rhythm = prepared.rows.statistics, prepared.recipe.tests.rhythm
    q = {name[2:]: q for name, q in statistics.items() if name[:2] == "q_" and np.isfinite(q).any()}
    each = np.array([statistics[f"p_{name}"] for name in ("time", "condition") if name in q])
    p = prepared.rows.p_values
    if p is None and len(each):
        # Šidák's correction, under which unchanged genes' p-values stay evenly spread.
        p = 1 - (1 - np.fmin.reduce(each)) ** len(each)
    n_tested = int(np.isfinite(each).any(axis=0).sum()) if len(each) else 0
    passing = np.any([q[name] < FALSE_DISCOVERY_RATE for name in q], axis=0).sum()
    found = rhythm and rhythm.found
    return {
        "n_tested": n_tested,
        "significant": {name: int(np.sum(q[name] < FALSE_DISCOVERY_RATE)) for name in q},
        "nothing_changes": bool(passing < min(MIN_CHANGING, n_tested / MIN_CHANGING)),
        "noise_share": None if p is None else noise_share(p, clustered),
        "period": rhythm and rhythm.period,
        "period_interval": [found.low, found.high] if found else None,
        "period_p_value": found.p_value if found else None,
    }


def gene_findings(
    evidence: dict[str, Any], prepared: Prepared, genes: pd.DataFrame, noun: str
) -> list[str]:
    """genes: as gene_statistics.tsv. noun: what a row is."""
    counts, samples, sentences = evidence["significant"], prepared.recipe.samples, []
    tested = f"{evidence['n_tested']:,} tested {noun}s"
    if evidence["nothing_changes"]:
        sentences.append(
            f"Nothing changes beyond noise: {max(counts.values())} of the {tested} pass at "
            "q < 0.05. Don't read meaning into the clusters."
        )
    elif "time" in counts:
        way = "along the pseudotime" if samples.time_unit == PSEUDOTIME else "over time"
        sentences.append(f"{counts['time']:,} of the {tested} change {way} (q < 0.05).")
    if "condition" in counts and not evidence["nothing_changes"]:
        text = f"{counts['condition']:,} differ between the conditions"
        text = text if "time" in counts else text.replace(" ", f" of the {tested} ", 1)
        name = "interaction" if counts.get("interaction") else "condition"
        if "interaction" in counts and not samples.shared_start:
            text += f", and {counts['interaction']:,} in the shape of their response"
        if counts[name]:
            first = genes.nsmallest(min(counts[name], 4), f"p_{name}")["gene"]
            text += f", most clearly {listing(first)}"
        sentences.append(text + ".")
    if (share := evidence["noise_share"]) is not None and sentences:
        amount = "Under 1%" if share < 0.01 else f"About {share:.0%}"
        advice = "; --fdr 0.05 clusters only the significant ones" * (share > 0.1)
        sentences[0] += f" {amount} of the clustered {noun}s are expected to be noise{advice}."
    if len(samples.arms) > 1 and samples.times is not None and not prepared.recipe.is_signed:
        hint = "To cluster what differs from a control, name it with --reference."
        sentences[1:2] = [" ".join([*sentences[1:2], hint])]
    if evidence["period"] is not None:
        sentences.append(_rhythms(evidence, prepared, genes, noun))
    return sentences


def module_findings(
    modules: pd.DataFrame, enrichment: pd.DataFrame | None, noun: str, unit: str
) -> list[str]:
    """A sentence on the modules, and a line for each of the strongest."""
    sound = modules[~modules["artefact"] & (modules["size"] > 0)]
    if not (total := modules["size"].sum()):
        return []
    count = int(np.sum(modules["size"] > 0))
    text = f"{total:,} {noun}s are in {count} tight module{'s' * (count > 1)}"
    if count > len(sound):
        text += f", {count - len(sound)} of them marked as following neither time nor condition"
    lines = [text + (". The strongest:" if len(sound) else ".")]
    terms = top_term_names(enrichment)
    for row in sound.head(STRONGEST).to_dict("records"):
        term = f" [{terms[row['module']]}]" if row["module"] in terms else ""
        lines.append(
            f"  Module {row['module']}, {row['size']} {noun}s, change {row['change']:.1f} {unit}: "
            f"{row['description']}{term}"
        )
    return lines


def top_term_names(enrichment: pd.DataFrame | None) -> dict[int, str]:
    """Each module's most enriched term, if it has one."""
    if enrichment is None:
        return {}
    best = top_terms(enrichment, 1)
    return dict(zip(best["module"], best["name"], strict=True))


def _rhythms(evidence: dict[str, Any], prepared: Prepared, genes: pd.DataFrame, noun: str) -> str:
    counts, samples = evidence["significant"], prepared.recipe.samples
    unit = f" {samples.time_unit}" if samples.time_unit else ""
    text = f"At a period of {evidence['period']:.4g}{unit},"
    if evidence["period_interval"]:
        (low, high), p = evidence["period_interval"], evidence["period_p_value"]
        sure = f"p = {p:.1g}" if p > 1e-10 else "p < 1e-10"
        text = (
            f"There is a rhythm with a period of {evidence['period']:.3g}{unit} (95% interval "
            f"{low:.3g} to {high:.3g}; {sure}):"
        )
    names = {arm: samples.column_name("rhythm", arm) for arm in samples.arms}
    tested = {arm: counts[name] for arm, name in names.items() if name in counts}
    if not tested:
        return f"{text} there are too few times to test the {noun}s for a rhythm."
    if len(names) == 1:
        return f"{text} {sum(tested.values()):,} {noun}s are rhythmic."
    each = [
        f"{count:,} {f'{noun}s are rhythmic ' * (not i)}in {arm}"
        for i, (arm, count) in enumerate(tested.items())
    ]
    text = f"{text} {', '.join(each)}."
    if "rhythm_change" in genes:
        kinds = genes["rhythm_change"].value_counts()
        changed = ", ".join(f"{count:,} {kind}" for kind, count in kinds.head(5).items())
        text += f" Changes of rhythm: {changed or 'none'}."
    return text
