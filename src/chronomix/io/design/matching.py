"""Matching the rows of a sample sheet to the samples, by name."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from chronomix.errors import InputError, Question, note, warn
from chronomix.io.design.hints import BLANK_OR_POOL, CHECK
from chronomix.io.tables.expression_table import ExpressionTable, SampleSheet
from chronomix.io.text.column_names import REPLICATE, SAMPLE, SUBJECT, name_key
from chronomix.io.text.file_names import bare_name, distinctive_parts
from chronomix.io.text.spelling import canonical_form
from chronomix.messages import listing

Spelling = Callable[[str], str]

_DIGIT = re.compile(r"\d")
NEW_SHEET = "Without --samples, `chronomix inspect --write-samples FILE` writes a sheet to fill in."


def apply_sheet(table: ExpressionTable, sheet: SampleSheet) -> tuple[ExpressionTable, np.ndarray]:
    """Return the table with the sheet as its facts, and which samples the sheet lists.

    The column that names the samples is the one that matches most.
    """
    source, frame = sheet.source, sheet.rows
    if frame.empty:
        raise InputError(f"There are no samples in {source}. It needs a row for each.")
    fields = {name: [str(field) for field in frame[name]] for name in frame}
    files = _listed_files(fields, table)
    matches = {name: _match_samples(table, fields[name], files) for name in frame}
    if table.aliases and max(map(max, matches.values())) < 0:
        matches = {name: _match_within(table.samples, fields[name]) for name in frame}
    exact = matches
    if all(min(rows) < 0 for rows in exact.values()):
        matches = {name: _match_loosely(table.samples, fields[name], exact[name]) for name in frame}
    column = max(
        matches, key=lambda n: (len(set(matches[n]) - {-1}), n in SAMPLE, len(set(fields[n])))
    )
    rows = matches[column]
    if column in table.samples:
        raise InputError(f"{source} needs a header above its samples, such as: sample, time.")
    _check_match(table, fields[column], rows, sheet, files is not None)
    if loose := [j for j, row in enumerate(rows) if row != exact[column][j]]:
        note(
            f"{len(loose)} name(s) were matched without their punctuation, such as "
            f"{table.samples[loose[0]]} to {fields[column][rows[loose[0]]]} in {source}."
        )
    listed = np.array(rows) >= 0
    facts = frame.iloc[rows].reset_index(drop=True)
    if better := _column_of_names(facts[listed], column, table):
        names = np.where(listed, facts[better], table.samples).tolist()
        table, column = replace(table, samples=names), better
    facts = facts.drop(columns=column)
    if not any(map(_holds_subjects, facts)):
        facts = facts.join(table.sample_facts[list(filter(_holds_subjects, table.sample_facts))])
    return replace(table, sample_facts=facts), listed


def _holds_subjects(name: str) -> bool:
    return name in SUBJECT or name.endswith("[subject]")


def _column_of_names(facts: pd.DataFrame, matched: str, table: ExpressionTable) -> str | None:
    """Return the column that names the samples, where another lists their files."""
    names = [n for n in facts if name_key(n) in ("sample", "samplename", "sampleid")]
    if not (table.aliases and table.named_by_tool and names) or matched in names:
        return None
    return names[0] if facts[names[0]].is_unique and all(facts[names[0]]) else None


def _listed_files(fields: dict[str, list[str]], table: ExpressionTable) -> list[str] | None:
    """Return each row's file, if several tables were joined and a column says which is which."""
    for column in fields.values() if table.files else ():
        files = [field if field in table.files else _path_end(1)(field) for field in column]
        if set(files) == set(table.files):
            return files
    return None


def _match_samples(table: ExpressionTable, listed: list[str], files: list[str] | None) -> list[int]:
    """Return each sample's row, or -1, by any of its names."""
    rows = [-1] * len(table.samples)
    in_files = [f"{file}_{name}" for file, name in zip(table.files, table.samples, strict=False)]
    if files is not None:
        _match(
            rows, in_files, [f"{f}_{name}" for f, name in zip(files, listed, strict=True)], [str]
        )
        if len(files) == len(set(files)) and max(rows) < 0:
            return [files.index(file) for file in table.files]
    for names in (table.samples, table.aliases, in_files):
        _match(rows, names, listed, (str, bare_name, _as_r_names_it))
    if table.aliases:
        _match(rows, table.aliases, listed, [_path_end(depth) for depth in (3, 2, 1)])
        _match(rows, table.samples, listed, [_path_end(1)])
    return rows


def _match(
    rows: list[int], samples: Sequence[str], listed: list[str], spellings: Sequence[Spelling]
) -> None:
    """Fill in the rows of unmatched samples. A looser spelling counts only if it is unambiguous."""
    for spell in spellings:
        taken, free, wanted = set(rows), defaultdict(list), defaultdict(list)
        for j, name in enumerate(samples):
            if rows[j] < 0:
                wanted[spell(name)].append(j)
        for i, name in enumerate(listed if wanted else ()):
            if name and i not in taken:
                free[spell(name)].append(i)
        for name, asking in wanted.items():
            found = free.get(name, []) if name else []
            # Columns of one name share its row or, if it has a row for each, take them in turn.
            found = found * len(asking) if len(found) == 1 else found
            if len(found) == len(asking) and (spell is str or len(asking) == 1):
                for j, i in zip(asking, found, strict=True):
                    rows[j] = i


def _match_loosely(samples: Sequence[str], listed: list[str], rows: list[int]) -> list[int]:
    """Return the rows, with those of names that pair off once punctuation and case are gone."""
    rows = list(rows)
    # Where numbers stay apart, "1_11" and "11_1" are still two names.
    for between in ("_", "") if min(rows) < 0 else ():
        ours, theirs = ([_unpunctuated(n, between) for n in names] for names in (samples, listed))
        counts, row_of = Counter(ours), {name: i for i, name in enumerate(theirs)}
        for j, name in enumerate(ours):
            if name and rows[j] < 0 and counts[name] == 1 == theirs.count(name):
                rows[j] = row_of[name] if row_of[name] not in rows else -1
    return rows


def _unpunctuated(name: str, between_numbers: str) -> str:
    stem = re.sub(r"^X(?=[\d._])", "", canonical_form(bare_name(name)))
    parts = re.split(r"(?<=\d)[\W_]+(?=\d)", stem)
    return between_numbers.join(map(name_key, parts))


def _match_within(samples: Sequence[str], listed: list[str]) -> list[int]:
    """Return the rows where one name is whole words of the other, as "GSM12" is of "GSM12_wt_0h".

    All are -1 unless that pairs the names off with no rival.
    """
    ours, theirs = ([_spaced(name) for name in names] for names in (samples, listed))
    usable = [(i, name) for i, name in enumerate(theirs) if re.search("[a-z]", name)]
    found = [[i for i, other in usable if other in name or name in other] for name in ours]
    rows = [own[0] for own in found if own]
    if max(map(len, found)) > 1 or len(set(rows)) < len(rows):
        return [-1] * len(samples)
    return [own[0] if own else -1 for own in found]


def _spaced(name: str) -> str:
    """Return the words of a name, each between spaces. "0.5h" is one word."""
    words = re.findall(r"(?:\d\.\d|[^\W_])+", canonical_form(name).lower())
    return f" {' '.join(words)} "


def _path_end(depth: int) -> Spelling:
    return lambda path: "/".join(distinctive_parts(path)[-depth:])


def _as_r_names_it(name: str) -> str:
    stem = re.sub(r"[^\w.]", ".", canonical_form(bare_name(name))).lower()
    return re.sub(r"^x(?=\d)", "", stem)


def _check_match(
    table: ExpressionTable, listed: list[str], rows: list[int], sheet: SampleSheet, by_file: bool
) -> None:
    """Refuse a sheet that seems to misspell samples, and warn of those that only one side has."""
    source = sheet.source
    unmatched = zip(table.samples, rows, table.has_values, strict=True)
    absent = [name for name, row, full in unmatched if row < 0 and full]
    # Blanks and pools often share a name, or are in only one of the two files.
    wells = [name for name in absent if _is_well(name) and max(rows) >= 0]
    # Among names that all have numbers, one with none is no misspelt sample.
    found = [name for name, row in zip(table.samples, rows, strict=True) if row >= 0]
    if found and all(_DIGIT.search(name) or _is_well(name) for name in found):
        wells += [name for name in absent if not (_DIGIT.search(name) or _is_well(name))]
    absent = [name for name in absent if name not in wells]
    if repeated := [name for name in dict.fromkeys(absent) if listed.count(name) > 1]:
        raise InputError(f"{source} lists {listing(repeated)} more than once. Keep one row each.")
    left_out = [-1] * len(table.left_out)
    _match(left_out, table.left_out, listed, (str, bare_name, _as_r_names_it, _path_end(1)))
    used = {*rows, *left_out}
    extra = [name for i, name in enumerate(listed) if i not in used and name and not _is_well(name)]
    if absent and set(table.genes).issuperset(listed):
        raise InputError(
            f"{source} lists the rows of {table.source} ({listing(listed, 3)}), not its columns. "
            "If they are the samples, give `--layout samples-as-rows`."
        )
    if absent and ((extra and not sheet.selects) or max(rows) < 0):
        raise InputError(
            f"The samples of {table.source} and {source} don't match. "
            f"Only in the table: {listing(absent, 12)}. Only in the sheet: {listing(extra, 12)}. "
            f"Correct the names, or leave columns out with --ignore or --columns. {NEW_SHEET}"
        )
    if not by_file:
        _check_repeated_names(table, listed, sheet)
    if absent or wells:
        warn(f"Left out {listing(absent + wells)}, which {source} doesn't list.")
    if extra:
        warn(f"{source} lists samples that {table.source} doesn't have: {listing(extra, 12)}.")


def _check_repeated_names(table: ExpressionTable, listed: list[str], sheet: SampleSheet) -> None:
    """Ask where several columns have one name, unless it is plain which row each of them takes."""
    counts, source = Counter(table.samples), sheet.source
    repeated = [
        name for name in counts if counts[name] > 1 and name in listed and not _is_well(name)
    ]
    if not repeated:
        return
    these = f"Several columns of {table.source} are named {listing(repeated)}"
    facts = sheet.rows[[name for name in sheet.rows if name not in REPLICATE]]
    differ = any(len(facts[np.array(listed) == name].drop_duplicates()) > 1 for name in repeated)
    in_sheet = [name for name in listed if name in counts]
    in_order = in_sheet == [name for name in table.samples if name in listed]
    if differ and not in_order:
        raise Question(
            f"{these}, and {source} lists them in another order, so which row is whose can't be "
            "told. Give each column a name of its own, or put the sheet in the table's order."
        )
    if listed.count(repeated[0]) > 1:
        note(f"{these}. They take their rows of {source} in turn.")
    elif table.files:
        return
    elif 2 * len(repeated) >= len(counts):
        note(f"{these}. They share a row of {source}, as replicates.")
    else:
        raise Question(
            f"{these}, which {source} lists once. One may be misnamed, or be the same sample "
            "measured again. Give each column a name and a row of its own, or leave them out.",
            [{"ignore": repeated}],
        )


def _is_well(name: str) -> bool:
    return bool(BLANK_OR_POOL.search(name) or CHECK.search(name))
