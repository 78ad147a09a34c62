"""What the experiment found, and how the genes were grouped: the lines that open every output."""

from typing import Any, NamedTuple

import numpy as np

from chronomix.annotation.group_names import COVERING_SHARE
from chronomix.data.pooling import PSEUDOTIME
from chronomix.findings.gene_lists import passing
from chronomix.findings.record import Findings
from chronomix.messages import for_caller, listing
from chronomix.mixture.explanations import firmness
from chronomix.mixture.profiles.flat_genes import MIN_CHANGING
from chronomix.modules.ranking import CONSTANT, DIFFERING, RESPONSE, RHYTHM
from chronomix.report.counts import count
from chronomix.report.wording.annotations import share_under_name
from chronomix.report.wording.descriptions import THROUGHOUT
from chronomix.report.wording.events import events_in_words, is_mainly_rhythmic
from chronomix.report.wording.questions import asked_in_words, threshold_in_words, up_and_down
from chronomix.report.wording.rhythms import rhythm_findings
from chronomix.report.wording.timing import delay_findings

NOTHING = "Nothing changes beyond noise"
LEADERS, MOST_NAMED, CLEAREST = 3, 2, 5
MOSTLY = 0.5
# Delays are part of the story if this share of the responses has one.
DELAYED_SHARE = 0.1
# Of the list of the genes that pass each test.
TITLES = {
    "time": "Changing over time",
    "condition": "Differing between the conditions",
    "interaction": "Differing in the shape of their response",
    "rhythm": "Rhythmic",
}
NOISY = 0.1


class Line(NamedTuple):
    topic: str
    text: str


def title(result: Findings) -> str:
    """The finding, in a dozen words; "" if the genes have no tests."""
    evidence, samples = result.summary["evidence"], result.expression.samples
    counts, arms = evidence["significant"], samples.arms
    if evidence["nothing_changes"]:
        return NOTHING
    between = " and ".join(arms) if len(arms) == 2 else "the conditions"
    differing = counts.get(test := "condition" if samples.shared_start else "interaction")
    if (reference := result.prepared.reference) in arms and counts.get("condition"):
        between = f"from {reference}" if len(arms) == 2 else f"between {between}"
        return f"{_subject(result, 'condition', 'differ')} {between}"
    if not counts.get("time"):
        if not counts.get("condition"):
            return ""
        return f"{_subject(result, 'condition', 'differ')} between {between}"
    text = f"{_subject(result, 'time', 'change')} {_way(result)}"
    if differing:
        where = f"{'in' if len(arms) == 2 else 'between'} {between}"
        verb = "respond" + "s" * (differing == 1)
        return f"{text}; {_passing(result, test)} {verb} differently {where}"
    if evidence["period_interval"] and counts.get("rhythm"):
        every = samples.span_name(evidence["period"])
        return f"{text}; {_passing(result, 'rhythm')} cycle, every {every}"
    if apart := counts.get("condition"):
        return (
            f"{text}; {_passing(result, 'condition')} differ{'s' * (apart == 1)} between {between}"
        )
    names = _covering_names(result, _modules(result, RESPONSE, RHYTHM)[:1])
    return "".join([text, *(f", led by “{name}”" for name in names)])


def story(result: Findings) -> list[Line]:
    """What responds, when, and what differs between the conditions."""
    evidence = result.summary["evidence"]
    if evidence["nothing_changes"]:
        test = max(evidence["significant"], key=evidence["significant"].__getitem__)
        text = (
            f"{NOTHING}: {_passing(result, test)} of the {_tested(result)} pass at q < 0.05. Don't "
            "read meaning into the clusters."
        )
        lines = {"What": [text]}
    else:
        lines = {"What": _what(result), **_when(result), "Differs": _differences(result)}
        topic = "Differs" if result.expression.samples.times is None else "Constant"
        lines[topic] = [*lines.get(topic, ()), *_constant(result)]
    lines["Rhythm"] = [rhythm_findings(result)]
    lines["Asked"], lines["Cut-off"] = asked_in_words(result), [threshold_in_words(result)]
    texts = {topic: " ".join(filter(None, sentences)) for topic, sentences in lines.items()}
    return [Line(topic, for_caller(text)) for topic, text in texts.items() if text]


def _what(result: Findings) -> list[str]:
    counts, said = result.summary["evidence"]["significant"], []
    if "time" in counts:
        said.append(
            f"{_passing(result, 'time')} of the {_tested(result)} change {_way(result)} "
            f"({result.cut_off})."
        )
        if result.expression.has_doubtful_depths:
            said.append("That is against the typical gene, which seems to change too.")
        elif 0 < counts["time"] < MIN_CHANGING:
            said[-1] = f"{said[-1][:-1]}: {_clearest(result, 'time', counts['time'])}."
        if result.expression.samples.has_broken_courses:
            said.append("That is within batches: the steps between them can't be tested.")
    share = result.summary["evidence"]["noise_share"]
    if share is not None and share > MOSTLY and max(counts.values(), default=0) < MIN_CHANGING:
        said.append("The other genes are mostly noise, so don't read meaning into the clusters.")
    if modules := _modules(result, RESPONSE, DIFFERING, RHYTHM):
        said.append(f"The leading response is {_module(result, modules[0])}.")
        told = _differing(result).get("module")
        untold = [row for row in modules[1:] if row["module"] != told]
        names = _covering_names(result, untold)
        if others := [f"“{name}”" for name in names][:MOST_NAMED]:
            said.append(f"Others include {' and '.join(others)}.")
    return said


def _when(result: Findings) -> dict[str, list[str]]:
    """The events in order, unless they are the phases of a cycle."""
    if not result.summary["evidence"]["significant"].get("time") or is_mainly_rhythmic(result):
        return {}
    events = events_in_words(result) or {"When": _longest_list(result, over_time=True)}
    lines = {topic: [sentence] for topic, sentence in events.items()}
    return lines | {"Delay": delay_findings(result, DELAYED_SHARE)[:1]}


def _differences(result: Findings) -> list[str]:
    counts, samples = result.summary["evidence"]["significant"], result.expression.samples
    if "condition" not in counts:
        return []
    text = _subject(result, "condition", "differ")
    if "time" not in counts:
        text = f"{_passing(result, 'condition')} of the {_tested(result)} differ"
    text += " between the conditions"
    if "interaction" in counts and not samples.shared_start:
        text += f", and {_passing(result, 'interaction')} in the shape of their response"
    if module := _differing(result):
        return [f"{text}.", f"Among them is {_module(result, module)}."]
    if counts[test := "interaction" if counts.get("interaction") else "condition"]:
        text += f", most clearly {_clearest(result, test, min(counts[test], CLEAREST))}"
    return [f"{text}.", _longest_list(result, over_time=False)]


def _differing(result: Findings) -> dict[str, Any]:
    """The module that stands for the differences between the conditions, if any does."""
    others = _modules(result, RESPONSE, DIFFERING, RHYTHM)[1:] * (result.prepared.reference is None)
    return next((row for row in others if row["pattern"] == DIFFERING), {})


def _clearest(result: Findings, test: str, most: int) -> str:
    rows = result.gene_statistics[passing(result, test)].nsmallest(most, f"p_{test}").index
    return listing(result.names[rows], CLEAREST)


def _constant(result: Findings) -> list[str]:
    if not (modules := _modules(result, CONSTANT)):
        return []
    text = _module(result, modules[0])
    if result.expression.samples.times is None:
        return [f"The leading module is {text}."]
    if len(modules) == 1:
        return [f"One module differs at all times, {text}."]
    return [f"{len(modules)} modules differ at all times, led by {text}."]


def _longest_list(result: Findings, *, over_time: bool) -> str:
    """The contrast, over time or between conditions, at which most genes differ."""
    if (table := result.contrast_arrays) is None:
        return ""
    sizes = table.counts.sum(axis=1) * [each.is_over_time == over_time for each in table.contrasts]
    if not sizes.any():
        return ""
    name = table.contrasts[place := sizes.argmax()].in_words(result.expression.samples)
    up, down = up_and_down(result, table, int(place))
    return f"The longest list is of {name}: {up} up, {down} down."


def _modules(result: Findings, *patterns: str) -> list[dict[str, Any]]:
    shown = result.modules_to_show
    return shown[shown["pattern"].isin(patterns)].to_dict("records")


def _covering_names(result: Findings, modules: list[dict[str, Any]]) -> list[str]:
    return [row["name"] for row in modules if share_under_name(result, row) >= COVERING_SHARE]


def _module(result: Findings, row: dict[str, Any]) -> str:
    """As in “Heat shock” (module 1: HSP12, HSP26, SSA4 and 40 more): up 8-fold by 15 min."""
    genes = np.flatnonzero(result.module_labels == row["module"] - 1)
    members = listing(result.names[result.leaders(genes)], LEADERS)
    is_constant = row["pattern"] == CONSTANT
    parts = row["description"].split("; ")
    course = "; ".join(part for part in parts if part.endswith(THROUGHOUT) == is_constant)
    course = course or row["description"]
    if (share := share_under_name(result, row)) >= COVERING_SHARE:
        return f"“{row['name']}” (module {row['module']}: {members}): {course}"
    if share:
        members += f"; {share:.0%} are in “{row['name']}”"
    return f"module {row['module']} ({members}): {course}"


def _tested(result: Findings) -> str:
    is_tested = result.gene_statistics.filter(regex=r"^p_(time|condition)$").notna().any(axis=1)
    return f"{count(is_tested, 'Tested')} tested {result.course.row_kind}s"


def _way(result: Findings) -> str:
    return "along the pseudotime" if result.course.time_unit == PSEUDOTIME else "over time"


def _passing(result: Findings, test: str) -> str:
    title = TITLES.get(test, f"Passing the test of {test}")
    return count(passing(result, test), f"{title} ({result.cut_off})")


def _subject(result: Findings, test: str, verb: str) -> str:
    """As in "120 genes change"."""
    noun, is_one = result.course.row_kind, result.summary["evidence"]["significant"][test] == 1
    return f"{_passing(result, test)} {f'{noun} {verb}s' if is_one else f'{noun}s {verb}'}"


def clusters_in_words(result: Findings) -> str:
    """How many genes are in how many clusters and modules; "" if nothing was clustered."""
    if result.model is None:
        return ""
    sizes, n_clusters, noun = result.clusters["size"], len(result.clusters), result.course.row_kind
    each = (
        count(result.labels == k, f"Cluster {k + 1}", words=str(n)) for k, n in enumerate(sizes)
    )
    clusters = "1 cluster" if n_clusters == 1 else f"{n_clusters} clusters of {', '.join(each)}"
    tried = {row["n_clusters"]: row["stability"] for row in result.model.selection_}
    if n_clusters > 1 and not result.predicted and (stability := tried.get(n_clusters)) is not None:
        clusters += f", whose borders are {firmness(stability)}"
    misfits = result.assignments["status"] == "fits no cluster"
    rest = f" {count(misfits, 'Fitting no cluster')} fit no cluster." * bool(misfits.any())
    if len(modules := result.modules.query("size > 0")):
        total = count(result.module_labels >= 0, "In a module")
        rest += f" {total} are in {len(modules)} tight module{'s' * (len(modules) > 1)}"
        marked = modules["artefact"].sum()
        rest += f", {marked} of them marked as artefacts" * bool(marked) + "."
    clustered = count(result.labels >= 0, "In a cluster")
    return f"{clustered} of {len(result.labels):,} {noun}s are in {clusters}.{rest}{_noise(result)}"


def _noise(result: Findings) -> str:
    """How many of the clustered genes are expected to be noise; "" if that is not known."""
    if (share := result.summary["evidence"]["noise_share"]) is None:
        return ""
    amount = "Under 1%" if share < 0.01 else f"About {share:.0%}"
    text = f" {amount} of the clustered {result.course.row_kind}s are expected to be noise"
    can_help = share > NOISY and result.prepared.selection is None
    can_help &= max(result.summary["evidence"]["significant"].values(), default=0) >= MIN_CHANGING
    return for_caller(text + "; `--fdr 0.05` clusters only the significant ones" * can_help + ".")


def agreement_in_words(labels: str, agreement: dict[str, float]) -> str:
    return (
        f"Agreement with {labels!r}: Rand index {agreement['rand']:.4f}, adjusted Rand index "
        f"{agreement['adjusted_rand']:.4f}, error rate {agreement['error_rate']:.4f}."
    )
