"""The design as it was understood, as a sheet that `--samples` reads back."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from chronomix.data.pooling import PSEUDOTIME
from chronomix.data.sheet import as_field, columns_with
from chronomix.data.time_course import TimeCourse
from chronomix.errors import InputError
from chronomix.io.design.gathering import OTHER, SHARED_START
from chronomix.io.design.hints import hints_of
from chronomix.io.design.technical import COMBINED, JOINER
from chronomix.io.text.column_names import STAGE, TIME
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
    own, roles = course.sheet.map(as_field).reset_index(drop=True), course.roles
    sheet = pd.DataFrame({"sample": [as_text(name) for name in course.values.columns]})
    times, used = _time_columns(course, own)
    sheet = sheet.assign(**times)
    factors = columns_with(roles, "factor")
    if len(factors) < 2:
        sheet["condition"] = course.conditions
    sheet["replicate"] = "" if course.replicates is None else course.replicates
    sheet["subject"] = "" if course.subjects is None else course.subjects
    if course.shared_start and course.times is not None:
        is_start = (course.times == course.times.min()) & ~np.isin(
            course.conditions, course.untimed
        )
        sheet[SHARED_START] = np.where(is_start, "yes", "")
    used += [COMBINED, *columns_with(roles, "replicate", "subject", "technical")]
    for name in own.columns.difference(used + factors * (len(factors) < 2), sort=False):
        if any(own[name]):
            sheet[_heading(name, roles[name])] = own[name]
    return _injections_apart(sheet, own[COMBINED]) if COMBINED in own else sheet


def _time_columns(course: TimeCourse, own: pd.DataFrame) -> tuple[dict[str, Any], list[str]]:
    """Return the columns that state the times, and the names of those that they replace."""
    for name in columns_with(course.roles, "time"):
        if course.stages is not None:
            order = [stage and str(course.stages.index(stage) + 1) for stage in own[name]]
            return {"stage": own[name], "stage_order": order}, [name]
        # "time (s)" would be read as a plural.
        spelled = {"h": "ZT" if course.zeitgeber else "h", "s": "sec", PSEUDOTIME: ""}
        unit = spelled.get(course.time_unit or "", course.time_unit)
        times = ["untimed" if pd.isna(time) else as_text(time) for time in course.sheet[name]]
        return {f"time ({unit})" if unit else "time": times}, [name]
    for name in (name for name in own if name in TIME or name in STAGE):
        if own[name].nunique() > 1 and not any(map(parse_time, own[name])):
            return {"stage": own[name], "stage_order": ""}, [name]
    known = [entry if parse_time(entry) else "" for entry in own.get("time", [""] * len(own))]
    return ({} if course.question is None else {"time": known}), ["time"]


def _heading(name: str, role: str) -> str:
    """Return a heading under which the column is read back with the same role."""
    hints = hints_of(name)
    if name.startswith(OTHER) or (hints.get(role) and name != "sample" and role != "factor"):
        return name
    return f"{OTHER}{name}" if role in ("nothing", "measurement") else f"{name} [{role}]"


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
