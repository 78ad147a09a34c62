"""The user's own questions in words: how each was understood, and what it found."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from chronomix.annotation.activities import strongest
from chronomix.data.samples import Samples
from chronomix.findings.gene_lists import passing_shapes, shape_of
from chronomix.findings.record import Findings
from chronomix.findings.summary import AskedContrast, AskedOutcome
from chronomix.genes.contrasts import GeneLists
from chronomix.messages import listing, shorten
from chronomix.numerics.false_discoveries import FALSE_DISCOVERY_RATE
from chronomix.report.counts import count
from chronomix.report.terms import set_names
from chronomix.report.wording.descriptions import way
from chronomix.version import __version__

MOST_GROUPS, MOST_TOLD, MOST_TIMES = 5, 4, 12


class Grid(NamedTuple):
    """A contrast's weights as text: for each condition, one at each of the `times`, or ""."""

    times: list[str]
    rows: dict[str, list[str]]


def weight_grid(contrast: AskedContrast, samples: Samples) -> Grid:
    weights = {(each["condition"], each["time"]): each["weight"] for each in contrast["weights"]}
    times = sorted({time for _, time in weights})
    if samples.times is not None and len(every := np.union1d(samples.times, times)) <= MOST_TIMES:
        times = every.tolist()
    rows = {
        arm: [_signed(weights.get((arm, time), 0)) for time in times]
        for arm in samples.arms
        if len(samples.arms) <= 6 or any(arm == own for own, _ in weights)
    }
    return Grid(["all"] if samples.times is None else [*map(samples.time_name, times)], rows)


def _signed(weight: float) -> str:
    return f"{weight:+.3g}".replace("-", "−") if weight else ""


def between_visits(contrast: AskedContrast, result: Findings) -> str:
    """Say so if a model with a mean at each time was asked about a time that it lacks."""
    design, samples = result.gene_design, result.expression.samples
    places = [(each["condition"], each["time"]) for each in contrast["weights"]]
    absent = [
        f"{arm} at {samples.time_name(time)}" if samples.arms[1:] else samples.time_name(time)
        for arm, time in places
        if not design.is_curve and time not in design.cells.times_of(arm, own=True)
    ]
    return f"Read off the line between two visits: {listing(absent)}." if absent else ""


def outcome_in_words(outcome: AskedOutcome, result: Findings) -> str:
    per, n_blank = outcome["per"], len(result.expression.samples.names) - outcome["n_samples"]
    slopes = {
        "unit": "A slope is the log2 change for each unit.",
        "tenfold": "It is taken as a log, with 0 at half its least value, so a slope is the log2 "
        "change for each tenfold rise.",
    }
    how = "It is compared among the replicates of each time and condition."
    if outcome["compared"] == "within":
        how = "Its change within subjects is tested, apart from the course that they share."
    blanks = f" It is blank in {n_blank:,} of the samples, which are left out." * bool(n_blank)
    return f"{how} {slopes.get(per, f'A slope is the log2 change of {per}.')}{blanks}"


def understood(result: Findings, names: set[str] | None = None) -> list[str]:
    """For the terminal: how each question was read, or only those with these `names`."""
    said = []
    for contrast in result.questions["contrasts"]:
        if names is None or contrast["name"] in names:
            grid = weight_grid(contrast, result.expression.samples)
            table = pd.DataFrame(grid.rows, grid.times).T.replace("", "·").rename(index=shorten)
            lines = [f"  {line}" for line in table.to_string().splitlines()]
            head = f"The contrast {contrast['name']} has these weights:"
            said.append("\n".join([head, *lines, between_visits(contrast, result)]).strip())
    for outcome in result.questions["outcomes"]:
        if names is None or outcome["name"] in names:
            said.append(f"The outcome is {outcome['name']}. {outcome_in_words(outcome, result)}")
    return said


def up_and_down(result: Findings, lists: GeneLists, place: int) -> list[str]:
    """The two counts of one of the `lists`."""
    name, calls = lists.names[place], lists.calls[place]
    return [
        count(calls == sign, f"{word} in {name} ({result.cut_off})", contrast=name)
        for sign, word in ((1, "Up"), (-1, "Down"))
    ]


def answers(result: Findings) -> dict[str, str]:
    """By name: a sentence on what each question found."""
    lists, shapes, found = result.own_lists, passing_shapes(result), {}
    for place, (name, q) in enumerate(zip(lists.names, lists.q, strict=True)):
        up, down = up_and_down(result, lists, place)
        noun = result.course.row_kind + "s" * int(lists.counts[place, 0] != 1)
        text = f"{up} {noun} up and {down} down"
        if shape_of(name) in shapes:
            title = f"With a course that depends on {name} ({result.cut_off})"
            text += f", and {count(shapes[shape_of(name)], title)} whose course depends on it"
        text = text if np.isfinite(q).any() else "no test, since the noise can't be measured"
        found[name] = f"{shorten(name)}: {text}."
    return found


def asked_in_words(result: Findings) -> list[str]:
    """The line of the report's opening."""
    said = list(answers(result).values())
    return said[:MOST_TOLD] + [f"There are {len(said) - MOST_TOLD} more."] * (len(said) > MOST_TOLD)


def threshold_in_words(result: Findings) -> str:
    if not result.least_change:
        return ""
    return f"Every count, list and volcano takes the {result.course.row_kind}s at {result.cut_off}."


def groups_in_words(result: Findings, name: str) -> list[str]:
    """The clearest pathways of a contrast, or modules and pathways of an outcome."""
    said = []
    if (table := result.own_pathways) is not None and (table["contrast"] == name).any():
        rows = strongest(table[table["contrast"] == name], MOST_GROUPS)
        named = zip(set_names(result, rows), rows["score"], strict=True)
        each = [f"{title}, {way(score)}" for title, score in named]
        said.append(f"Pathways: {'; '.join(each) or 'none at q < 0.05'}.")
    if (table := result.group_outcomes) is not None:
        for kind, own in table[table["outcome"] == name].groupby("group"):
            own = own.assign(least=np.fmin(own["q_value"], own["q_shape"]))
            called = own[own["least"] < FALSE_DISCOVERY_RATE].nsmallest(MOST_GROUPS, "least")
            each = []
            titles = called["term"] if kind == "module" else set_names(result, called)
            for title, row in zip(titles, called.to_dict("records"), strict=True):
                has_slope = row["q_value"] < FALSE_DISCOVERY_RATE
                each.append(f"{title}, {way(row['slope']) if has_slope else 'in shape'}")
            said.append(f"{str(kind).capitalize()}s: {'; '.join(each) or 'none at q < 0.05'}.")
    if result.pathways is not None and result.pathway_rows is None:
        said.append("For its pathways, give the gene sets to chronomix enrich once more.")
    return said


def question_methods(result: Findings) -> list[str]:
    asked = result.questions
    said = [
        f"The contrast “{each['name']}” was {each['text']}, in the genes' model."
        for each in asked["contrasts"]
    ]
    for each in asked["outcomes"]:
        terms = "outcome is its value"
        if each["compared"] == "within":
            terms = "outcome_change is its difference from the subject's mean, outcome_mean"
        said.append(f"{each['name']} was tested in the model {each['formula']}, where {terms}.")
    if said and result.summary["version"] != __version__:
        said.append(f"These questions were answered later, with chronomix {__version__}.")
    if result.least_change:
        said.append(
            f"Counts and lists took {result.cut_off}; the q-values are those of any change at all."
        )
    return said
