"""The table of samples: a row for each sample, and a role for each column.

The column of times holds numbers, with NaN for a sample that has no time, or the names of stages.
Measurements are numbers too. Every other column holds text.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

ROLES = (
    *("time", "factor", "subject", "unit", "batch"),
    *("replicate", "technical", "measurement", "nothing"),
)
# The name of the only condition, where there are no factors.
ONE_CONDITION = "all"
# The role of the columns behind each attribute, and the name of a column that stands in for them.
_PARTS = {
    "times": ("time", "time"),
    "conditions": ("factor", "condition"),
    "replicates": ("replicate", "replicate"),
    "subjects": ("subject", "subject"),
}


@dataclass(frozen=True, eq=False)
class TypedSheet:
    """The table of samples as text, before any sample is left out or pooled.

    fields: a row for each column of the source, under a name of its own.
    used: the positions of the rows that are not left out. The rest has an entry for each of those.
    samples: the position of its sample among the `names`, which technical replicates share.
    has_no_time: whether its entry in the column of times is none that can be read.
    roles: the likeliest, also where a question is open.
    """

    fields: pd.DataFrame
    used: np.ndarray
    samples: Sequence[int] = ()
    names: Sequence[str] = ()
    has_no_time: Sequence[bool] = ()
    roles: dict[str, str] = field(default_factory=dict)


def columns_with(roles: Mapping[str, str], *wanted: str) -> list[str]:
    return [name for name, role in roles.items() if role in wanted]


def condition_names(factors: pd.DataFrame) -> np.ndarray:
    """Return a name for each sample's combination of levels, such as "wt_heat"."""
    if not factors.shape[1]:
        return np.full(len(factors), ONE_CONDITION)
    rows = list(factors.astype(str).itertuples(index=False, name=None))
    names = ["_".join(filter(None, row)) for row in rows]
    # "a_b" with "c" must not become the same condition as "a" with "b_c".
    return np.array(names if len({*names}) == len({*rows}) else list(map(" | ".join, rows)))


def design_in(
    sheet: pd.DataFrame, roles: Mapping[str, str], stages: Sequence[str] | None
) -> dict[str, Any]:
    """Return the attributes of a `TimeCourse` that follow from its table of samples."""
    factors = sheet[columns_with(roles, "factor")]
    conditions = condition_names(factors)
    design: dict[str, Any] = dict.fromkeys(_PARTS) | {"conditions": conditions, "untimed": ()}
    design["factors"] = {
        name: dict(zip(conditions.tolist(), levels, strict=True))
        for name, levels in factors.items()
    } or None
    for name in columns_with(roles, "time"):
        places = {stage: place for place, stage in enumerate(stages or ())}
        column = sheet[name] if sheet[name].dtype == float else sheet[name].map(places)
        column = column.astype(float)
        design["times"] = column.fillna(column.min()).to_numpy()
        design["untimed"] = tuple(dict.fromkeys(conditions[column.isna().to_numpy()].tolist()))
    for part in ("replicates", "subjects"):
        for name in columns_with(roles, _PARTS[part][0])[:1]:
            design[part] = sheet[name].to_numpy().astype(str)
    return design


def agreeing_with(
    sheet: pd.DataFrame, roles: Mapping[str, str], design: Mapping[str, Any]
) -> tuple[pd.DataFrame, dict[str, str]]:
    """Return the table with new columns for those parts of the design that it doesn't state.

    design: the attributes of a `TimeCourse`. A column that states something else loses its role.
    """
    sheet, roles = sheet.copy(), {name: roles.get(name, "nothing") for name in sheet}
    for name, fields in design["covariates"].items():
        is_other = roles.get(name) in ("batch", "measurement", "nothing")
        if name not in sheet or (is_other and list(map(as_field, sheet[name])) != list(fields)):
            roles[name], sheet[name] = _plain_role(fields)
    stated = design_in(sheet, roles, design["stages"])
    for part, (role, usual) in _PARTS.items():
        entries = design[part]
        is_stated = np.array_equal(stated[part], entries)
        if is_stated and (part != "times" or stated["untimed"] == design["untimed"]):
            continue
        for name in columns_with(roles, role):
            roles[name] = "nothing"
            if name == usual:
                del roles[name], sheet[name]
        for name, fields in _columns_for(part, design).items():
            alike = [n for n in columns_with(roles, "nothing") if list(sheet[n]) == list(fields)]
            if part == "subjects" and alike:
                name = alike[0]
            elif name in sheet and name not in alike:
                name = free_name(name, list(sheet))
            sheet[name], roles[name] = fields, role
    return sheet, {name: roles[name] for name in sheet}


def free_name(name: str, taken: Sequence[str]) -> str:
    """Return the name or, if a column has it already, the first of "name_2", … that is free."""
    numbered = (f"{name}_{number}" for number in range(2, len(taken) + 3))
    return next(candidate for candidate in (name, *numbered) if candidate not in taken)


def _columns_for(part: str, design: Mapping[str, Any]) -> dict[str, np.ndarray]:
    entries, usual = design[part], _PARTS[part][1]
    if entries is None or (part == "conditions" and set(entries) == {ONE_CONDITION}):
        return {}
    if part == "times":
        untimed = np.isin(design["conditions"], design["untimed"])
        if design["stages"] is None:
            return {usual: np.where(untimed, np.nan, entries)}
        stages = np.array(design["stages"], dtype=object)[entries.astype(int)]
        return {usual: np.where(untimed, "", stages)}
    if part == "conditions" and design["factors"]:
        levels = pd.DataFrame(design["factors"]).reindex(entries)
        if np.array_equal(condition_names(levels), entries):
            return {str(name): fields.to_numpy(dtype=object) for name, fields in levels.items()}
    return {usual: entries.astype(object)}


def _plain_role(fields: pd.Series) -> tuple[str, np.ndarray]:
    """Return the role and the entries of a covariate that came with no role."""
    numbers = pd.to_numeric(fields, errors="coerce")
    if str(fields.name).lower() == "batch":
        return "batch", fields.map(str).to_numpy(dtype=object)
    if numbers.notna().all():
        return "measurement", numbers.to_numpy(dtype=float)
    return "nothing", fields.map(str).to_numpy(dtype=object)


def covariates_in(sheet: pd.DataFrame, roles: Mapping[str, str]) -> pd.DataFrame:
    """Return as text the columns that are not the time, a factor or the replicates' labels."""
    others = sheet.drop(columns=columns_with(roles, "time", "factor", "replicate"))
    return others.map(as_field).astype(object)


def as_field(entry: object) -> str:
    """Return an entry as a sheet would spell it: "3" for 3.0, and "" for NaN."""
    if isinstance(entry, float):
        return "" if np.isnan(entry) else f"{entry:.15g}"
    return str(entry)
