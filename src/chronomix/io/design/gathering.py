"""A sheet, a file's metadata, the samples' names and the user's flags, as one list of columns."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from chronomix.data.sheet import ROLES, free_name
from chronomix.errors import InputError, held_warnings
from chronomix.io.design.columns import Column, lies_within, same_groups
from chronomix.io.design.given import apply_flags, given_time_column, state_conditions
from chronomix.io.design.hints import AGE, CLEAR_TIME, GIVEN, STRONG, WEAK, hints_of
from chronomix.io.design.names.splitting import Naming, split_names
from chronomix.io.design.several_files import file_columns
from chronomix.io.design.times import TIME_OF_DAY, read_times
from chronomix.io.options import ReadOptions
from chronomix.io.tables.expression_table import TITLES, ExpressionTable
from chronomix.io.text.column_names import CONDITION, TIME_UNIT, name_key
from chronomix.io.text.file_names import file_labels
from chronomix.io.text.numbers import Level, is_missing, is_number, to_float
from chronomix.io.text.spelling import unify_spellings
from chronomix.io.text.times import UNITS
from chronomix.messages import listing

# A column whose name opens with this is a covariate, whatever follows.
OTHER = "other_"
SHARED_START = "shared_start"
# A heading may state its column's role, as in "cage [unit]".
WITH_ROLE = re.compile(rf"(.+) \[({'|'.join(ROLES)})\]", re.DOTALL)
# A score that only what the user gave can beat, and that of a column named like the time.
_DECISIVE, _NAMED_TIME = 8.0, 4.0
_MOST_SETTINGS = 12


@dataclass(frozen=True)
class Study:
    """What every step of the design is told.

    sheet: the name of the sample sheet, if there is one.
    columns: all that is known of the samples. naming: what their names say.
    """

    table: ExpressionTable
    options: ReadOptions
    sheet: str | None
    columns: list[Column]
    naming: Naming
    shared_start: bool

    @property
    def source(self) -> str:
        """What messages call the facts about the samples."""
        return self.sheet or self.table.source


def gather(
    table: ExpressionTable, options: ReadOptions, sheet: str | None, kept: Sequence[bool]
) -> Study:
    """Return the columns with their hints. kept: which of the source's samples the table has."""
    source = sheet or table.source
    columns, namings = fact_columns(table.sample_facts, options, source)
    is_settled = bool(columns) and all(map(WITH_ROLE.fullmatch, table.sample_facts))
    naming = Naming() if is_settled else _naming(table, columns, options)
    known = {entry for name in table.sample_facts for entry in map(str, table.sample_facts[name])}
    for each in (naming, *namings.values()):
        known |= _relabel_parts(each, options)
    for entries in options.corrections.entries.values() if options.corrections else ():
        known.update(entries.values())
    prefixes = ["", *(f"{column.name}:" for column in columns)]
    known.add("")
    unknown = [old for old in options.relabel if known.isdisjoint(map(old.removeprefix, prefixes))]
    if unknown:
        raise InputError(f"--relabel names {listing(unknown)}, which no sample has as a label.")
    for column, own in namings.items():
        column.timeline = own.time.timeline if own.time else None

    columns = file_columns(table, options.files, columns) + columns
    columns += _columns_from_names(naming, columns, sheet is not None)
    apply_flags(columns, options, source)
    time = max(columns, key=lambda column: column.hint("time"), default=None)
    time = time if time and time.timeline and time.hint("time") > WEAK else None
    for column, own in namings.items():
        # edgeR's column of groups, such as "wt_2h", holds the conditions beside the times.
        if time and lies_within(column.codes, time.places):
            _add_factors(columns, [part for part in own.others if part.hint("factor")])
    if options.conditions is not None:
        state_conditions(columns, table, options, kept)
    if options.times is not None:
        stated = given_time_column(options.times, time, columns, table, kept)
        columns = [column for column in columns if column is not naming.time]
        time = replace(stated, name=free_name("time", [column.name for column in columns]))
        columns.insert(0, time)
    starts = [column for column in columns if column.name == SHARED_START]
    columns = [column for column in columns if column not in starts]
    is_shared = any("yes" in column.fields for column in starts)
    if time and not any(c.hint("factor") and c.repeats for c in columns):
        is_shared |= not options.names_factors and _join_indicators(columns, time)
    return Study(table, options, sheet, columns, naming, is_shared)


def fact_columns(
    facts: pd.DataFrame, options: ReadOptions, source: str
) -> tuple[list[Column], dict[Column, Naming]]:
    """Return a column for each fact, and the parts of those whose entries are like names."""
    texts = {
        str(name): [entry if isinstance(entry, str) else str(entry) for entry in fields]
        for name, fields in facts.items()
    }
    texts = {name: fields for name, fields in texts.items() if not _orders_stages(name, texts)}
    columns: list[Column] = []
    namings = {}
    for heading, typed in texts.items():
        stated = WITH_ROLE.fullmatch(heading)
        name = free_name(stated[1] if stated else heading, [column.name for column in columns])
        fields = options.relabelled(name, typed)
        hints = {stated[2]: GIVEN} if stated else hints_of(name)
        column = Column(name, fields, {"nothing": STRONG} if name.startswith(OTHER) else hints)
        if not stated and column.hint("factor") and _is_measured(column):
            column.hints = {}
        column.timeline = read_times(_with_units(heading, fields, texts), name, options.stages)
        is_unread = column.timeline is None or column.timeline.kind == "words"
        if is_unread and (column.hint("time", "factor")) and column.levels:
            naming = split_names(fields, options.stages)
            if naming.time and not any(map(is_missing, fields)):
                column.timeline, namings[column] = naming.time.timeline, naming
                column.answers = _answers_for_start(column, naming)
        if not column.given_role:
            column.hints["time"] = _time_score(column, namings.get(column))
        if column.numbers is None and not column.given_role and column.hint("time") < CLEAR_TIME:
            with held_warnings() as column.notes:
                column.refill(unify_spellings(fields, source, options.confirmed), column.timeline)
        columns.append(column)
    return columns, namings


def _is_measured(column: Column) -> bool:
    """Whether numbers under a heading such as "Temperature" were measured, and not set."""
    if column.numbers is None:
        return False
    is_vague = column.name not in CONDITION and len(re.findall(r"[A-Za-z]{3,}", column.name)) > 1
    return is_vague or (column.kind == "amounts" and len(column.levels) > _MOST_SETTINGS)


def _orders_stages(heading: str, texts: dict[str, list[str]]) -> bool:
    """Whether this is a column such as `stage_order`. If so, it now orders its stages."""
    for name, stages in texts.items() if heading.lower().endswith("order") else ():
        if name_key(heading) == f"{name_key(name)}order":
            ranks = [to_float(entry, ".") for entry in texts[heading]]
            ranked_stages = set(zip(ranks, stages, strict=True))
            if np.isfinite(ranks).all() and len(set(ranks)) == len(ranked_stages):
                stages[:] = map(Level, stages, ranks)
            return True
    return False


def _with_units(heading: str, fields: list[str], texts: dict[str, list[str]]) -> list[str]:
    """Return the fields, each with its unit if a column such as `time_unit` gives that."""
    names = list(texts) if hints_of(heading).get("time") else [heading]
    # An SDRF has a unit after each quantity, and all may have the same name.
    for name in names[names.index(heading) + 1 :][:1] + [n for n in names if "[" not in n]:
        owner = re.sub("units?$", "", name_key(name)) if "[" not in name else ""
        if name in TIME_UNIT and owner in name_key(heading) and name != heading:
            pairs = list(zip(fields, texts[name], strict=True))
            if all(unit.lower() in UNITS or is_missing(unit) for _, unit in pairs):
                return [f"{t} {u}" if is_number(t) and not is_missing(u) else t for t, u in pairs]
    return fields


def _time_score(column: Column, naming: Naming | None) -> float:
    """Return how much the name and the entries suggest that this is the time."""
    timeline, hint = column.timeline, column.hint("time")
    if timeline is None or len(column.levels) < 2:
        # A column of times that is blank or unreadable still shows that there is a time axis.
        return 0.25 * (hint >= CLEAR_TIME and len(column.levels) != 1)
    if timeline.kind == "given":
        return _DECISIVE + hint / 10
    if hint >= CLEAR_TIME:
        is_clock = all(map(TIME_OF_DAY.fullmatch, column.levels)) and np.nanmin(timeline.times) > 0
        most = 2.75 if timeline.kind == "words" else STRONG if is_clock else np.inf
        most = STRONG if timeline.kind == "dates" else most
        return min(hint + {"units": 0.2, "known": 0.5}.get(timeline.kind, 0), most)
    if column.name in AGE:
        is_plain = timeline.stages or naming or timeline.unit not in (None, "year")
        return STRONG if is_plain and timeline.kind != "words" else WEAK
    is_free = column.hint() <= WEAK and not column.hint("subject")
    has_one_time = np.nanmin(timeline.times) == np.nanmax(timeline.times)
    if not (is_free or column.hint("factor")) or timeline.kind == "words" or has_one_time:
        return 0
    # "T1, T2, T3" may be treatments, "D1, D2, D3" donors and "M1, M2" mice.
    lettered = all(re.fullmatch(r"[A-Za-z]\d+", entry) for entry in column.levels)
    counts = column.kind == "counting" or (naming is not None and naming.only_counts)
    if lettered and not timeline.stages:
        is_time = column.levels[0][0].lower() in "dtw"
        is_schedule = not counts and 2 * len(column.levels) <= len(column.fields)
        return 0 if not is_time else CLEAR_TIME if is_schedule else WEAK
    if naming is not None:
        return STRONG if naming.evidence == "marked" else WEAK if counts else 1.5
    if timeline.kind in ("units", "known", "marked"):
        return 3.25 if timeline.kind == "units" else WEAK if counts else CLEAR_TIME
    if name_key(column.name).startswith("dose"):
        return 0
    is_planned = 2 * len(column.levels) <= len(column.fields)
    return 0.25 + 0.5 * is_planned + 0.25 * (np.nanmin(timeline.times) == 0)


def _answers_for_start(column: Column, naming: Naming) -> list[dict[str, list[str]]]:
    """Offer as the start a group such as "Chow8" beside "WD2", "WD4" and "WD8"."""
    kinds = pd.Series(column.fields).groupby(
        [list(c.fields) for c in naming.others] or column.codes
    )
    lone = [own[0] for own in kinds.unique() if len(own) == 1]
    is_one = len(lone) == 1 < kinds.ngroups and not naming.is_firm
    return [{"relabel": [f"{lone[0]}=0"]}] if is_one else []


def _relabel_parts(naming: Naming, options: ReadOptions) -> set[str]:
    """Apply --relabel to the parts of names, and return the labels that they had."""
    parts = [*naming.others, *filter(None, [naming.time])]
    labels = {entry for column in parts for entry in column.fields}
    for column in parts:
        if (fields := options.relabelled(column.name, column.fields)) != list(column.fields):
            column.refill(fields, column.timeline and read_times(fields, "time", options.stages))
    return labels


def _naming(table: ExpressionTable, columns: list[Column], options: ReadOptions) -> Naming:
    """Return the columns in the samples' names or, failing that, in their files' or titles."""

    def split(names: Sequence[str]) -> Naming:
        return split_names(names, options.stages, table.are_changes)

    naming = Naming(problem=f"{table.source} has no header to give the times.")
    if table.has_names:
        naming = split(table.samples)
    if table.files and options.files is None and (naming.times is None or naming.only_counts):
        by_file = split(list(dict.fromkeys(table.files)))
        if by_file.is_firm or (by_file.timeline and by_file.timeline.stages):
            return split([f"{f}_{n}" for f, n in zip(table.files, table.samples, strict=True)])
    if naming.only_numbers(table.samples, table.named_by_tool):
        naming = Naming(problem=f"The samples are only numbered ({listing(table.samples, 4)}).")
    others = [(c.fields, c.name in TITLES) for c in columns if c.name in TITLES or not c.repeats]
    if table.aliases and not table.named_by_tool and table.layer is None and not table.files:
        others.append((file_labels(table.aliases), True))
    if naming.is_plain or any(column.hint("time") >= _NAMED_TIME for column in columns):
        return naming
    for names, is_title in sorted(others, key=lambda other: not other[1]):
        titled = split(names)
        if titled.is_plain if is_title else titled.evidence == "marked" and titled.others:
            return titled
    return naming


def _columns_from_names(naming: Naming, facts: list[Column], has_sheet: bool) -> list[Column]:
    """Return those of the names' columns that fill what the facts leave open."""
    time, added = naming.time, []
    stated = max(facts, key=lambda column: column.hint("time"), default=None)
    stated = stated if stated and stated.timeline and stated.hint("time") >= CLEAR_TIME else None
    agree = bool(stated and time and same_groups(stated.places, time.places))
    if stated and stated.timeline and time and time.timeline and agree:
        own, named = stated.timeline, time.timeline
        if np.array_equal(own.times, named.times) and not own.stages:
            zeitgeber = own.zeitgeber or named.zeitgeber
            stated.timeline = replace(own, unit=own.unit or named.unit, zeitgeber=zeitgeber)
    # Someone who gives a sheet doesn't mean "S1, S2, S4" for the times.
    has_sheet = has_sheet or any(column.hint("time") > WEAK for column in facts)
    are_ids = has_sheet and naming.evidence != "marked" and not naming.is_schedule
    is_firm = naming.is_firm and not are_ids
    # Beside names that have times, dates only say when those were.
    is_dated = stated and stated.timeline and stated.timeline.kind == "dates"
    if is_dated and naming.timeline and not (are_ids or naming.only_counts):
        stated, is_firm = None, True
    # A donor's age, or a tumour's stage, is not the time that the names give.
    if stated and stated.timeline and stated.hint("time") < _NAMED_TIME and is_firm:
        stated = stated if agree and not stated.timeline.stages else None
    subjects = [column for column in facts if column.hint("subject") >= STRONG]
    if time and not stated:
        numbers_subjects = any(same_groups(time.codes, column.codes) for column in subjects)
        has_better = are_ids and any(column.hint("time") for column in facts)
        if naming.evidence == "marked" or not (numbers_subjects or has_better):
            added.append(time)
        time.hints["time"] = _DECISIVE if is_firm else 0.25 if are_ids else time.hint("time")
    is_trusted = agree or not (stated or (has_sheet and (are_ids or not time)))
    has_factors = any(
        (column.hint("factor") >= STRONG and column.repeats and column.hint("time") < CLEAR_TIME)
        or name_key(column.name) == "condition"
        for column in facts
        if not column.from_names
    )
    for part in naming.others:
        twin = next((c for c in facts if c.repeats and same_groups(c.codes, part.codes)), None)
        if not part.hint("factor"):
            has_own = any(
                column.hint(role) >= STRONG and (column.levels or role == "subject")
                for column in facts
                for role in part.hints
            )
            is_factor = twin is not None and twin.hint("factor")
            if not (has_own or is_factor) and (is_trusted or part.hint("technical")):
                added.append(part)
        elif has_factors or (twin and _explains(twin, part)):
            continue
        elif twin and not twin.hint():
            twin.hints["factor"] = part.hint("factor") * is_trusted
        elif is_trusted or part.kind == "words":
            added.append(part if is_trusted else replace(part, hints={}))
    taken = [column.name for column in facts]
    for column in added:
        column.name, column.from_names = free_name(column.name, taken), True
        taken.append(column.name)
    return added


def _explains(fact: Column, part: Column) -> bool:
    """Whether a fact shows that words in the names are replicates, subjects or batches."""
    if fact.hint("replicate", "subject", "technical", "unit"):
        return True
    pairs = zip(map(name_key, part.fields), map(name_key, fact.fields), strict=True)
    is_other = fact.hint("batch") or fact.hint("nothing") >= STRONG
    return bool(is_other) and all(word in entry or entry in word for word, entry in pairs)


def _add_factors(columns: list[Column], parts: list[Column]) -> None:
    for part in parts:
        twins = [column for column in columns if same_groups(column.codes, part.codes)]
        if twins and not twins[0].hint():
            twins[0].hints["factor"] = STRONG
        elif not twins:
            columns.append(replace(part, name=free_name(part.name, [c.name for c in columns])))


def _join_indicators(columns: list[Column], time: Column) -> bool:
    """Make one factor of columns of 0 and 1, as maSigPro's. Return whether they share a start.

    Each sample is in one group, or else in all at the first time. It is then listed in the first.
    """
    spellings = ({"0", "1"}, {"0.0", "1.0"}, {"FALSE", "TRUE"})
    found = [c for c in columns if set(c.fields) in spellings and c.hint() <= WEAK]
    marks = np.array([[entry == max(c.fields) for entry in c.fields] for c in found]).T
    if len(found) < 2 or not marks.any(axis=1).all():
        return False
    shared = marks.sum(axis=1) > 1
    if shared.any() and not (marks[shared].all() and (shared == (time.places == 0)).all()):
        return False
    groups = [found[j].name for j in marks.argmax(axis=1)]
    columns[:] = [column for column in columns if column not in found]
    name = free_name("condition", [column.name for column in columns])
    columns.append(Column(name, groups, {"factor": STRONG}))
    return bool(shared.any())
