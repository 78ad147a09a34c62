"""The design as it was understood, as a sheet that `--samples` reads back."""

from __future__ import annotations

from pathlib import Path

import pandas as pd

from chronomix.data.pooling import PSEUDOTIME
from chronomix.data.time_course import TimeCourse
from chronomix.errors import InputError
from chronomix.io.design.injections import COMBINED, JOINER
from chronomix.io.design.resolve import FILE
from chronomix.io.design.sheets.roles import OTHER, SHARED_START
from chronomix.io.text.column_names import NUISANCE, SAMPLE, STAGE, TIME, describes_samples
from chronomix.io.text.formulas import mark_as_text
from chronomix.io.text.numbers import as_text
from chronomix.io.text.times import parse_time

_SEPARATORS = {".csv": ",", ".tsv": "\t", ".txt": "\t", ".tab": "\t", "": "\t"}


def write_sheet(course: TimeCourse, path: Path) -> None:
    """Write the sheet as text. A file that says otherwise may hold corrections, and is kept."""
    if (separator := _SEPARATORS.get(path.suffix.lower())) is None:
        raise InputError(f"--write-samples writes text. End the name {path} with .tsv or .csv.")
    data = sheet_bytes(as_sheet(course), separator)
    if path.is_file() and path.stat().st_size and path.read_bytes() != data:
        raise InputError(f"{path} exists already. Give --write-samples another name, or delete it.")
    path.write_bytes(data)


def sheet_bytes(sheet: pd.DataFrame, separator: str = "\t") -> bytes:
    text = sheet.map(mark_as_text).to_csv(sep=separator, index=False, lineterminator="\n")
    # Without the mark, Excel would take UTF-8 for its own code page.
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def as_sheet(course: TimeCourse) -> pd.DataFrame:
    """Return a row of text for each column of the source, with blanks for what isn't known."""
    facts = course.covariates.map(as_text).reset_index(drop=True)
    sheet = pd.DataFrame({"sample": [as_text(name) for name in course.values.columns]})
    sheet = sheet.assign(**_time_columns(course, facts), condition=course.conditions)
    sheet["replicate"] = "" if course.replicates is None else course.replicates
    sheet["subject"] = "" if course.subjects is None else course.subjects
    if course.shared_start and course.times is not None:
        sheet[SHARED_START] = ["yes" if t == course.times.min() else "" for t in course.times]
    parts = list(sheet)
    for name, fields in facts.drop(columns=COMBINED, errors="ignore").items():
        if name == FILE or not any(list(fields) == list(sheet[own]) for own in parts):
            sheet[_covariate_name(str(name), fields)] = fields
    return _injections_apart(sheet, facts[COMBINED]) if COMBINED in facts else sheet


def _time_columns(course: TimeCourse, facts: pd.DataFrame) -> dict[str, list[str]]:
    if course.times is None:
        blank = [""] * len(facts)
        for name in (name for name in facts if name in TIME or name in STAGE):
            if facts[name].nunique() > 1 and not any(map(parse_time, facts[name])):
                return {"stage": list(facts[name]), "stage_order": blank}
        known = list(facts.get("time", blank))
        known = known if all(parse_time(field) for field in known if field) else blank
        return {} if course.question is None else {"time": known}
    if course.stages is not None:
        places = course.times.astype(int)
        return {
            "stage": [course.stages[place] for place in places],
            "stage_order": [str(place + 1) for place in places],
        }
    # "time (s)" would be read as a plural.
    spelled = {"h": "ZT" if course.zeitgeber else "h", "s": "sec", PSEUDOTIME: ""}
    unit = spelled.get(course.time_unit or "", course.time_unit)
    return {f"time ({unit})" if unit else "time": [as_text(time) for time in course.times]}


def _covariate_name(name: str, fields: pd.Series) -> str:
    """Return a name under which the column can't be taken for a part of the design."""
    if name.startswith(OTHER) or name in NUISANCE or (name in SAMPLE and name != "sample"):
        return name
    has_role = describes_samples(name) or "time" in name.lower() or name == "sample"
    has_role = has_role or all((time := parse_time(field)) and time.unit for field in fields)
    return f"{OTHER}{name}" if has_role or set(fields) == {"0", "1"} else name


def _injections_apart(sheet: pd.DataFrame, combined: pd.Series) -> pd.DataFrame:
    rows = []
    for (_, row), columns in zip(
        sheet.iterrows(), combined.str.split(JOINER, regex=False), strict=True
    ):
        split = {name: field.split(JOINER) for name, field in row.items()}
        for i, column in enumerate(columns):
            own = {name: parts[i] for name, parts in split.items() if len(parts) == len(columns)}
            rows.append({**row, **own, "sample": column, "injection": str(i + 1)})
    return pd.DataFrame(rows)
