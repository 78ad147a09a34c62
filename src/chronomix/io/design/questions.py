"""What to ask the user when the design can't be told."""

from __future__ import annotations

import re
import shlex
from collections import Counter

from chronomix.io.design.names.stages import stages_flag
from chronomix.io.design.sample_design import Design
from chronomix.io.formats.registry import CONVENTIONS
from chronomix.io.tables.expression_table import TITLE, TITLES, ExpressionTable
from chronomix.io.tables.selection import matching
from chronomix.io.text.spelling import common_start
from chronomix.messages import listing

WAY_OUT = (
    "`chronomix inspect --write-samples FILE` writes the design as understood, to correct and give "
    "back with --samples."
)
_MOST_STAGES = 12


def ask_for_times(design: Design, table: ExpressionTable, sheet: str | None) -> str:
    """Return the design's question with the ways to answer it. `sheet` names the sheet, if any."""
    if sheet is not None:
        columns = listing(table.sample_facts, 12)
        return (
            f"Can't tell which column of {sheet} holds the times ({columns}). "
            "Name it with --time-column or, if there is no time axis, name the groups of "
            "replicates with --condition-column."
        )
    if design.known_times is not None:
        return f"{design.question} Give their times in a sheet, or leave them out with --ignore."
    if len(table.samples) == 1:
        return (
            f"{table.source} gives one sample ({table.samples[0]}). Give the files of all the "
            "samples or times together, or their folder."
        )
    if design.several_series:
        pattern = _pattern_of_a_series(design, table)
        example = f", such as `--columns {shlex.quote(pattern)}`" if pattern else ""
        return (
            f"{design.question} Choose one series with --columns{example}, or describe the samples "
            "with --times or --samples. To cluster several as conditions, give --columns for each."
        )
    never_times = (*TITLES, *CONVENTIONS.bookkeeping_rows)
    facts = table.sample_facts
    known = [name for name in facts if name not in never_times and facts[name].nunique() > 1]
    column = f", or name one of {listing(known)} with --time-column" if known else ""
    wide = len(table.samples) > len(table.genes) and not table.named_by_tool
    turned = " If the rows are the samples, give `--layout samples-as-rows`." if wide else ""
    return (
        f"{design.question} Give the times with --times, one for each sample, or in a sample sheet "
        f"with --samples{column}.{_offer_stages(table)} Choose one series with --columns, and "
        f"leave out what is not a sample with --ignore.{turned}"
    )


def _offer_stages(table: ExpressionTable) -> str:
    """Return a sentence on --stages, if the names are a few words with or without numbers."""
    words = [re.sub(r"(?i)([ _.-]?(rep|r)?\d+|[ _.-][a-l])$", "", name) for name in table.samples]
    are_groups = all(map(str.isalnum, words)) and 2 * len(set(words)) <= len(words)
    if 1 < len(set(words)) <= _MOST_STAGES and (are_groups or all(map(str.isalpha, words))):
        return f" If they are stages, give them in order, as in {stages_flag(words)}."
    return ""


def _pattern_of_a_series(design: Design, table: ExpressionTable) -> str | None:
    """Return a pattern that --columns takes for the largest series, and for nothing else."""
    conditions = design.conditions or ()
    largest = Counter(conditions).most_common(1)[0][0]
    wanted = [j for j, condition in enumerate(conditions) if condition == largest]
    for names in (table.samples, list(table.sample_facts.get(TITLE, table.samples))):
        own = [names[j] for j in wanted]
        start, end = common_start(own), common_start([n[::-1] for n in own])[::-1]
        within = "*".join(["", *largest.split("_"), ""])
        for pattern in (f"{largest}*", f"{start}*", f"*{end}", f"{start}*{end}", within):
            if matching(pattern, dict(enumerate(names))) == wanted:
                return pattern
    return None
