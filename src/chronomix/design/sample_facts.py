"""Sample sheets: matching their rows to the samples by name, and reading a design from them."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import PurePath

import numpy as np
import pandas as pd

from chronomix.design.names.interpret import Design, bare_name, design_from_names
from chronomix.errors import InputError
from chronomix.io.tables.genes_as_rows import Choices, Matrix
from chronomix.io.tables.table import find_column, text_frame
from chronomix.io.text.column_names import (
    CONDITION,
    NUISANCE,
    REPLICATE,
    SAMPLE,
    TIME,
    TIME_UNIT,
    key,
    unwrapped,
)
from chronomix.io.text.decoding import FilePath
from chronomix.io.text.grid import Grid, open_grid
from chronomix.io.text.numbers import as_text, is_missing, is_number
from chronomix.io.text.spelling import canonical, unify_spellings
from chronomix.io.text.times import UNITS, in_one_unit, parse_time, unit_in
from chronomix.messages import listing, warn


def read_sheet(
    sheet: FilePath | pd.DataFrame, matrix: Matrix, encoding: str | None, optional: set[str]
) -> pd.DataFrame:
    """The sheet's other columns as text, indexed by the positions of the samples that it lists.

    `optional` samples may be absent from it.
    """
    if isinstance(sheet, pd.DataFrame):
        source, frame = "the sample sheet", as_text_frame(sheet)
        if not isinstance(sheet.index, pd.RangeIndex):
            index = [as_text(name) for name in sheet.index]
            frame.insert(0, "sample" if "sample" not in frame else "(index)", index)
    else:
        grid = open_grid(sheet, encoding=encoding, listed=matrix.samples)
        source, frame = grid.name, _clust_sheet(grid, matrix)
        if frame is None:
            frame = text_frame(grid)
        # Clust's users leave samples out by leaving them off the list.
        elif unlisted := [name for name in matrix.samples if name not in set(frame["sample"])]:
            warn(f"Left out {listing(unlisted)}, which {source} doesn't list.")
            optional = optional.union(unlisted)
    if frame.empty:
        raise InputError(f"There are no samples in {source}. It needs a row for each.")
    column, rows = max(
        ((name, _match(matrix.samples, list(frame[name]))) for name in frame),
        key=lambda found: (len(set(found[1]) - {-1}), found[0] in SAMPLE),
    )
    if column in matrix.samples:
        raise InputError(f"{source} needs a header above its samples, such as: sample, time.")
    _check_match(matrix, list(frame[column]), rows, source, optional)
    found = [j for j, row in enumerate(rows) if row >= 0]
    return frame.drop(columns=column).iloc[[rows[j] for j in found]].set_axis(found)


def as_text_frame(frame: pd.DataFrame) -> pd.DataFrame:
    cells = {as_text(name): [as_text(cell) for cell in column] for name, column in frame.items()}
    return pd.DataFrame(cells, index=range(len(frame)), dtype=object)


def _as_r_names_it(name: str) -> str:
    stem = re.sub(r"[^\w.]", ".", canonical(bare_name(name))).lower()
    return re.sub(r"^x(?=\d)", "", stem)


def _match(samples: list[str], listed: list[str]) -> list[int]:
    """Each sample's row, or -1. A looser spelling counts only where it is unambiguous."""
    rows = [-1] * len(samples)
    spellings: tuple[Callable[[str], str], ...] = (str, bare_name, _as_r_names_it)
    for spell in spellings:
        free = {i: spell(name) for i, name in enumerate(listed) if name}
        free = {i: free[i] for i in free.keys() - set(rows)}
        counts = Counter(free.values())
        row_of = {name: i for i, name in free.items() if counts[name] == 1}
        wanted = {j: spell(samples[j]) for j, row in enumerate(rows) if row < 0}
        asked = Counter(wanted.values())
        for j, name in wanted.items():
            if spell is str or asked[name] == 1:
                rows[j] = row_of.get(name, -1)
    return rows


def _check_match(
    matrix: Matrix, listed: list[str], rows: list[int], source: str, optional: set[str]
) -> None:
    absent = [
        n for n, row in zip(matrix.samples, rows, strict=True) if row < 0 and n not in optional
    ]
    if repeated := [name for name in dict.fromkeys(absent) if listed.count(name) > 1]:
        raise InputError(f"{source} lists {listing(repeated)} more than once. Keep one row each.")
    if "file" not in matrix.facts and len(set(matrix.samples)) < len(matrix.samples):
        repeated = [name for name, count in Counter(matrix.samples).items() if count > 1]
        warn(f"Several columns are named {listing(repeated)}. They share a row of {source}.")
    used = {*rows, *_match(matrix.left_out, listed)}
    extra = [name for i, name in enumerate(listed) if i not in used and name]
    if absent and set(matrix.genes).issuperset(listed):
        raise InputError(
            f"{source} lists the rows of {matrix.source} ({listing(listed, 3)}), not its columns. "
            "If they are the samples, give --layout samples-as-rows."
        )
    if absent:
        raise InputError(
            f"The samples of {matrix.source} and {source} don't match. "
            f"Only in the table: {listing(absent, 12)}. Only in the sheet: {listing(extra, 12)}. "
            "Correct the names, or leave columns out with --ignore or --columns."
        )
    if extra:
        warn(f"{source} lists samples that {matrix.source} doesn't have: {listing(extra, 12)}.")


def _clust_sheet(grid: Grid, matrix: Matrix) -> pd.DataFrame | None:
    """Clust's replicates file: a data file, a condition and its columns on each line."""
    lines = [
        re.findall(r"[^\s,;]+", " ".join(row.cells)) for row in grid.rows() if not row.is_comment
    ]
    samples = {*matrix.samples, *matrix.left_out}
    if not lines or not all(len(w) > 2 and re.search(r"\.[a-z]{3,4}$", w[0]) for w in lines):
        return None
    ours = [words for words in lines if words[0] == PurePath(matrix.source).name]
    ours = ours or [words for words in lines if samples.issuperset(words[2:])]
    if not ours:
        return None
    rows = [(name, words[1], str(i)) for words in ours for i, name in enumerate(words[2:], 1)]
    frame = pd.DataFrame(rows, columns=["sample", "group", "replicate"], dtype=object)
    named = design_from_names(list(frame["group"]))
    if named.times is None:
        return frame
    times = [f"{time:.12g}{named.unit or ''}" for time in named.times]
    frame = frame.drop(columns="group").assign(time=times)
    return frame.assign(condition=named.conditions) if named.conditions else frame


def design_from_facts(
    facts: pd.DataFrame, samples: Sequence[str], choices: Choices, source: str, *, timed: bool
) -> tuple[Design, list[str]]:
    """The design that the columns give, and which were used. Times are read only if `timed`."""
    names = list(facts)
    varying = [name for name in names if facts[name].nunique() > 1]

    def named(wanted: str, flag: str) -> str:
        return names[find_column(names, wanted, flag, source)]

    time = choices.time_column and named(choices.time_column, "--time-column")
    time = time or _time_column(facts, varying, source, timed)
    replicate = choices.replicate_column and named(choices.replicate_column, "--replicate-column")
    replicate = replicate or next((name for name in names if name in REPLICATE), None)
    if choices.condition_columns:
        wanted = [name for name in choices.condition_columns if name != "none" or name in names]
        conditions = [named(name, "--condition-column") for name in wanted]
    else:
        conditions = _condition_columns(
            facts, [n for n in varying if n not in (time, replicate)], time
        )
        if not conditions and time and replicate:
            conditions = _unnamed_condition(facts, time, replicate)
    for name in conditions:
        if blank := [s for s, cell in zip(samples, facts[name], strict=True) if not cell]:
            raise InputError(
                f"In {source}, {name} is empty for {listing(blank)}. Fill it in, or choose the "
                "conditions with --condition-column."
            )
    parsed = _parse(_with_units(facts, time)) if time and timed else None
    if time and timed and not parsed:
        return Design(doubt=_why_no_times(_with_units(facts, time), samples, source)), []
    if time and parsed:
        _warn_of_clock_times(facts[time], source)
    labels: Sequence[str] | None = None
    if conditions:
        labels = unify_spellings(map("_".join, facts[conditions].to_numpy()), source)
    elif parsed and not choices.condition_columns:
        labels, conditions = _conditions_in_groups(facts, varying)
    roles: dict[str, Sequence[str | None]] = {
        "times": [time] if timed else [],
        "conditions": conditions,
        "replicates": [replicate],
    }
    said = [f"{role} from {listing(used)}" for role, used in roles.items() if any(used)]
    design = Design(
        parsed[0] if parsed else None,
        labels,
        list(facts[replicate]) if replicate else None,
        (parsed[1] or unit_in(str(time))) if parsed else None,
        (f"Took {'; '.join(said)} ({source}).",) if said else (),
    )
    return design, [name for name in (time, replicate, *conditions) if name]


def _time_column(facts: pd.DataFrame, varying: list[str], source: str, timed: bool) -> str | None:
    found = [name for name in varying if name in TIME or "time" in re.split(r"[\W_]", name.lower())]
    found = [name for name in found if name not in TIME_UNIT]
    # Age is the time only where nothing else is.
    found = [name for name in found if key(unwrapped(name)) != "age"] or found
    readable = {name: _parse(facts[name]) for name in found}
    readings = {tuple(times[0]): name for name, times in reversed(readable.items()) if times}
    if len(readings) > 1 and timed:
        raise InputError(
            f"In {source}, the times could be {' or '.join(n for n in found if readable[n])}. "
            "Choose with --time-column or, if they add up, write the total in one column."
        )
    return next(iter(readings.values()), next((name for name in found if name in TIME), None))


def _with_units(facts: pd.DataFrame, time: str) -> pd.Series:
    """The times, each with its unit if a column such as `time_unit` gives that."""
    names = list(facts)
    # An SDRF has a unit after each quantity, and all may have the same name.
    after = names[names.index(time) + 1 :][:1]
    for name in after + [name for name in names if "[" not in name]:
        owner = re.sub("units?$", "", key(name)) if "[" not in name else ""
        units = [cell if not is_missing(cell) else "" for cell in facts[name]]
        if name in TIME_UNIT and owner in key(time) and all(u.lower() in UNITS for u in units if u):
            cells = [
                f"{t} {u}".strip() if is_number(t) else t
                for t, u in zip(facts[time], units, strict=True)
            ]
            return pd.Series(cells, name=time, dtype=object)
    return facts[time]


def _warn_of_clock_times(cells: pd.Series, source: str) -> None:
    """Times of day look like times since the start, until the experiment passes midnight."""
    if all(re.fullmatch(r"([01]?\d|2[0-3]):[0-5]\d(:\d\d)?", cell) for cell in cells):
        if not any(re.fullmatch("[0:]+", cell) for cell in cells):
            warn(
                f"The times in {source} ({listing(cells.unique(), 4)}) were taken as hours within "
                "one day. If they pass midnight, write hours since the start."
            )
    elif all(re.fullmatch(r"([01]\d|2[0-3])[0-5]\d", cell) for cell in cells):
        warn(
            f"The times in {source} ({listing(cells.unique(), 4)}) were taken as plain numbers. "
            "If they are times of day, write hours since the start."
        )


def _condition_columns(facts: pd.DataFrame, varying: list[str], time: str | None) -> list[str]:
    """The columns named like conditions, less those that repeat the time or each other."""
    found: list[str] = []
    for name in sorted((n for n in varying if n in CONDITION), key=lambda n: facts[n].nunique()):
        if time and facts.groupby(name)[time].nunique().max() == 1:
            continue
        if not found or facts.groupby(found)[name].nunique().max() > 1:
            found.append(name)
    return [name for name in varying if name in found]


def factors(facts: pd.DataFrame) -> list[str]:
    """The columns that sort the samples into a few groups, and are not known to be a nuisance."""
    return [
        name
        for name in facts
        if 1 < facts[name].nunique() <= len(facts) / 2
        and not any(name in family for family in (NUISANCE, REPLICATE, SAMPLE, TIME, TIME_UNIT))
    ]


def _unnamed_condition(facts: pd.DataFrame, time: str, replicate: str) -> list[str]:
    """Where a time has two of "replicate 1", the one column that tells them apart."""
    if not facts.duplicated([time, replicate]).any():
        return []
    found = [
        name
        for name in factors(facts.drop(columns=[time, replicate]))
        if not facts.duplicated([time, replicate, name]).any()
        and facts.groupby(name)[time].nunique().min() > 1
    ]
    return found if len(found) == 1 else []


def _conditions_in_groups(
    facts: pd.DataFrame, varying: list[str]
) -> tuple[Sequence[str] | None, list[str]]:
    """The conditions within a column such as edgeR's `group`, which holds "wt_0" and "ko_0"."""
    for name in (name for name in varying if name in CONDITION):
        named = design_from_names(list(facts[name]), series_chosen=True)
        if named.times is not None and named.conditions is not None:
            return named.conditions, [name]
    return None, []


def _parse(cells: pd.Series) -> tuple[np.ndarray, str | None] | None:
    amounts = [parse_time(cell) for cell in cells]
    if all(amounts):
        return in_one_unit([amount for amount in amounts if amount])
    named = design_from_names(list(cells))
    usable = named.times is not None and named.conditions is None
    return (np.asarray(named.times), named.unit) if usable else None


def _why_no_times(cells: pd.Series, samples: Sequence[str], source: str) -> str:
    pairs = zip(samples, cells, strict=True)
    sample, cell = next(((s, c) for s, c in pairs if not parse_time(c)), (None, ""))
    if sample is None:
        cause = f"only some entries have a unit ({listing(cells.unique())})"
    else:
        cause = f"{sample} has " + (
            "no time" if is_missing(cell) else f"{cell!r}, which is not a time"
        )
    return (
        f"In the column {cells.name!r} of {source}, {cause}. Write a number for every sample, "
        "choose another column with --time-column, or give --times."
    )
