"""Technical replicates, such as injections and lanes, which are pooled: they are no replicates."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from chronomix.errors import Question
from chronomix.io.design.columns import Column, codes_of, crossed, has_repeats, lies_within
from chronomix.io.design.likeness import are_counts, libraries_among
from chronomix.io.design.roles import Frame
from chronomix.io.text.spelling import common_start

# The column that lists a sample's columns, and what joins the entries that differ among them.
COMBINED, JOINER = "combined from", " + "


def find_libraries(
    roles: dict[Column, str], frame: Frame, values: np.ndarray, kind: str | None
) -> tuple[np.ndarray, str] | None:
    """Return a code that the measurements of one sample share, and what shows it; or None."""
    holders = [c for c, role in roles.items() if role in ("subject", "unit") and c.hint(role)]
    for column in (column for column, role in roles.items() if role == "technical"):
        if (codes := _by_column(column, roles, frame)) is not None and has_repeats(codes):
            return codes, "their names show" if column.from_names else f"{column.name} shows"
    groups = crossed(frame.cells, *(column.codes for column in holders))
    if not has_repeats(groups) or not are_counts(values, kind):
        return None
    found = libraries_among(values, groups, frame.cells)
    return None if found is None else (found, "they differ by Poisson noise alone")


def _by_column(column: Column, roles: dict[Column, str], frame: Frame) -> np.ndarray | None:
    """A technical column either names each library, or numbers the measurements of every one."""
    labels = [own for own, role in roles.items() if role in ("replicate", "subject", "unit")]
    if lies_within(column.codes, frame.cells) or column.from_names:
        fields = [entry or f"\n{j}" for j, entry in enumerate(column.fields)]
        stated = [own.codes for own in labels if column.from_names]
        return crossed(codes_of(fields), frame.cells, *stated)
    for own in labels:
        _drop_numbers(own, column)
    samples = crossed(frame.cells, *(own.codes for own in labels))
    others = [own.codes for own, role in roles.items() if role in ("nothing", "batch")]
    for codes in (samples, *(crossed(samples, other) for other in others)):
        if not has_repeats(crossed(codes, column.codes)) and (
            codes is samples or has_repeats(codes)
        ):
            return codes
    raise Question(
        f"Nothing tells which sample each {column.name} is of, and to take them for replicates "
        "would understate the noise. Name the samples in a column, and give it as "
        "--technical-column. If each is a sample of its own:",
        [{"technical_column": "none"}],
    )


def _drop_numbers(label: Column, technical: Column) -> None:
    """Make "BE" of replicates such as "BE1" and "BE2", if those numbers are the technical ones."""
    parts = [re.fullmatch(r"(.+?)[ _.-]?(\d)", entry) for entry in label.fields]
    pairs = zip(parts, technical.fields, strict=True)
    if all(part and entry.endswith(part[2]) for part, entry in pairs):
        stems = [part[1] for part in parts if part]
        label.refill(stems if len(set(stems)) > 1 else label.fields)


def pool(
    values: pd.DataFrame, sheet: pd.DataFrame, libraries: np.ndarray, kind: str | None
) -> tuple[pd.DataFrame, pd.DataFrame, str]:
    """Return the values and the sheet with one sample for each library, and what was done.

    Counts are summed. Other values are averaged over the measurements that have them.
    """
    grouped = pd.DataFrame(values.to_numpy().T).groupby(libraries)
    is_summed = are_counts(values.to_numpy(), kind)
    # A lane that lacks a gene would make its sum too small.
    is_whole = grouped.count().eq(grouped.size(), axis=0)
    pooled = grouped.sum().where(is_whole) if is_summed else grouped.mean()
    members = values.columns.to_series().groupby(libraries).agg(list)
    names = pd.Index(_sample_names(list(members)), dtype=object)
    sheet = sheet.groupby(libraries).agg(_joined).assign(**{COMBINED: members.map(JOINER.join)})
    values = pd.DataFrame(pooled.to_numpy().T, values.index, names)
    return values, sheet, "summed" if is_summed else "averaged"


def _joined(fields: pd.Series) -> object:
    if fields.nunique() <= 1:
        return fields.iloc[0]
    return fields.mean() if fields.dtype == float else JOINER.join(fields)


def _sample_names(groups: Sequence[list[str]]) -> list[str]:
    """Return the whole words that each group's names open with or, if those repeat, all of them."""
    names = []
    for group in groups:
        shared = common_start(group)
        end = max(shared.rfind(separator) for separator in " _.-")
        names.append(JOINER.join(group) if len(group) == 1 or end < 1 else shared[:end])
    return names if len(set(names)) == len(names) else list(map(JOINER.join, groups))
