"""What the experiment found, in the few sentences that open the terminal and the report."""

from typing import Any

import numpy as np
import pandas as pd

from chronomix.data.pooling import PSEUDOTIME
from chronomix.data.samples import Samples, samples_of
from chronomix.data.time_course import TimeCourse
from chronomix.findings.record import Findings
from chronomix.messages import for_caller, listing
from chronomix.mixture.explanations import firmness
from chronomix.report.wording.timing import delay_findings
from chronomix.rhythms.gene_test import sees_repeats
from chronomix.rhythms.series import cycles_covered

STRONGEST = 3


def gene_findings(result: Findings) -> list[str]:
    """The sentences on how many genes respond, and on any rhythm."""
    evidence, genes = result.summary["evidence"], result.gene_statistics
    samples, noun = result.expression.samples, result.course.row_kind
    counts, sentences = evidence["significant"], []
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
            first = result.names[genes.nsmallest(min(counts[name], 4), f"p_{name}").index]
            text += f", most clearly {listing(first)}"
        sentences.append(text + ".")
    if (share := evidence["noise_share"]) is not None and sentences:
        amount = "Under 1%" if share < 0.01 else f"About {share:.0%}"
        advice = "; `--fdr 0.05` clusters only the significant ones" * (share > 0.1)
        sentences[0] += f" {amount} of the clustered {noun}s are expected to be noise{advice}."
    if contrasts := _contrasts(result):
        sentences[-1:] = [" ".join([*sentences[-1:], contrasts])]
    sentences += delay_findings(result)[:1]
    if result.expression.has_doubtful_depths and sentences:
        sentences[0] += " But the table can't be normalised on itself, so that may be far too few."
    if evidence["period"] is not None:
        sentences.append(_rhythms(evidence, samples, genes, noun))
        sentences[-1] += _too_few_cycles(evidence["period"], samples)
    return [for_caller(sentence) for sentence in sentences]


def module_findings(result: Findings) -> list[str]:
    """A sentence on the modules, and a line for each of the strongest."""
    modules, noun = result.modules, result.course.row_kind
    unit = "log2" if result.expression.is_log2_scale else "SD"
    sound = modules[~modules["artefact"] & (modules["size"] > 0)]
    if not (total := modules["size"].sum()):
        return []
    count = int(np.sum(modules["size"] > 0))
    text = f"{total:,} {noun}s are in {count} tight module{'s' * (count > 1)}"
    if count > len(sound):
        text += f", {count - len(sound)} of them marked as following neither time nor condition"
    lines = [text + (". The strongest:" if len(sound) else ".")]
    for row in sound.head(STRONGEST).to_dict("records"):
        name = f" ({row['name']})" if row.get("name") else ""
        lines.append(
            f"  Module {row['module']}{name}, {row['size']} {noun}s, change {row['change']:.1f} "
            f"{unit}: {row['description']}"
        )
    return lines


def _contrasts(result: Findings) -> str:
    """The contrast at which most genes differ, and what the reference is."""
    table, samples, said = result.contrast_arrays, result.expression.samples, []
    has_changes = not result.summary["evidence"]["nothing_changes"]
    if table is not None and has_changes and table.counts[index := table.strongest()].any():
        (up, down), name = table.counts[index], table.contrasts[index].in_words(samples)
        start = "The" if table.contrasts[index].is_over_time else "Between conditions, the"
        said.append(f"{start} longest list is of {name}: {up:,} up, {down:,} down.")
    if note := result.summary.get("contrast_notes", {}).get("reference"):
        can_subtract = samples.times is not None and not result.prepared.is_signed
        hint = "--reference names one, and clusters what differs from it."
        said.append(f"{note.rpartition('; ')[0]}; {hint}" if can_subtract else note)
    return " ".join(said)


def _rhythms(evidence: dict[str, Any], samples: Samples, genes: pd.DataFrame, noun: str) -> str:
    counts = evidence["significant"]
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
        return f"{text} the times are too few, or too close together, to test for a rhythm."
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


def _too_few_cycles(period: float, samples: Samples) -> str:
    courses = [times for _, times, _ in samples.courses()]
    if any(sees_repeats(times, period) for times in courses):
        return ""
    cycles = max(cycles_covered(times, period) for times in courses)
    return (
        f" The samples cover only {cycles:.1f} cycles, so they can't show that a pattern repeats, "
        "or tell a rhythm from a single rise and fall."
    )


def course_in_words(course: TimeCourse) -> str:
    """As in "Read 800 genes × 36 samples: 6 times (0, 15, … min), 2 conditions (…), …"."""
    parts, conditions = [], list(dict.fromkeys(course.conditions))
    if course.times is not None:
        stages = course.stages
        times = [stages[int(t)] if stages else f"{t:g}" for t in np.unique(course.times)]
        shown = ", ".join(times if len(times) <= 8 else [*times[:3], "…", times[-1]])
        unit = f" {course.time_unit}" * bool(course.time_unit)
        kind = "stages" if stages else "times"
        if course.time_unit == PSEUDOTIME:
            kind, unit = "bins of pseudotime", ""
        parts.append(f"{len(times)} {kind} ({shown}{unit})")
    if len(conditions) > 1:
        parts.append(f"{len(conditions)} conditions ({listing(conditions, 4)})")
    n_genes, n_samples = course.values.shape
    replicates = np.bincount(samples_of(course, np.arange(n_samples), ()).groups)
    if parts and replicates.max() > 1:
        fewest = f"{replicates.min()} to " if np.ptp(replicates) else ""
        parts.append(f"{fewest}{replicates.max()} replicates")
    columns = "pools of cells" if course.pooling else "samples"
    size = f"{n_genes:,} {course.row_kind}s × {n_samples:,} {columns}"
    return f"Read {size}{': ' * bool(parts)}{', '.join(parts)}."


def outcome(result: Findings) -> str:
    """How many genes are in how many clusters; "" if nothing was clustered."""
    if result.model is None:
        return ""
    sizes, n_clusters, noun = result.clusters["size"], len(result.clusters), result.course.row_kind
    clusters = (
        "1 cluster" if n_clusters == 1 else f"{n_clusters} clusters of {', '.join(map(str, sizes))}"
    )
    tried = {row["n_clusters"]: row["stability"] for row in result.model.selection_}
    if n_clusters > 1 and not result.predicted and (stability := tried.get(n_clusters)) is not None:
        clusters += f", whose borders are {firmness(stability)}"
    misfits = int(np.sum(result.assignments["status"] == "fits no cluster"))
    rest = f" {misfits:,} fit no cluster." * bool(misfits)
    return f"{sizes.sum():,} of {len(result.labels):,} {noun}s are in {clusters}.{rest}"


def agreement_in_words(labels: str, agreement: dict[str, float]) -> str:
    return (
        f"Agreement with {labels!r}: Rand index {agreement['rand']:.4f}, adjusted Rand index "
        f"{agreement['adjusted_rand']:.4f}, error rate {agreement['error_rate']:.4f}."
    )
