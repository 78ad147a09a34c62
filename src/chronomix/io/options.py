"""The arguments of `read`, as the one record that every step of reading is given."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

from chronomix.io.text.numbers import is_missing

LAYOUTS = ("auto", "genes-as-rows", "samples-as-rows", "long", "cells")
STRANDS = ("unstranded", "forward", "reverse")


@dataclass(frozen=True)
class Corrections:
    """entries: by column, and then by sample. roles: by column. added: the new columns."""

    entries: dict[str, dict[str, str]] = field(default_factory=dict)
    roles: dict[str, str] = field(default_factory=dict)
    added: list[str] = field(default_factory=list)
    left_out: set[str] = field(default_factory=set)


@dataclass(frozen=True)
class ReadOptions:
    """Each field is the argument of `read` that has its name, checked and parsed, but for these.

    relabel: new labels by the old ones. "COLUMN:old" is a label in one column, and "COLUMN:"
        stands for that column's blanks.
    conditions: as in `normalize`.
    listed: the fields of the sample sheet. A column of numbers that it names is a sample, whatever
        else it looks like.
    file_per_time: whether there are several files, whose names give times.
    """

    columns: Sequence[str] = ()
    ignore: Sequence[str] = ()
    labels: Sequence[str] = ()
    gene_column: str | None = None
    layout: str = "auto"
    files: str | None = None
    worksheet: str | int | None = None
    layer: str | None = None
    decimal_mark: str | None = None
    encoding: str | None = None
    strand: str | None = None
    object_name: str | None = None
    first_gene: str | None = None
    listed: frozenset[str] = frozenset()
    file_per_time: bool = False

    # Two records are equal if they give the same table, which the rest has no part in. An answer
    # to a question only names columns that the first reading of a long table has found.
    time_column: str | None = field(default=None, compare=False)
    condition_columns: Sequence[str] = field(default=(), compare=False)
    replicate_column: str | None = field(default=None, compare=False)
    subject_column: str | None = field(default=None, compare=False)
    technical_column: str | None = field(default=None, compare=False)
    times: Any = field(default=None, compare=False)
    conditions: Any = field(default=None, compare=False)
    stages: tuple[str, ...] = field(default=(), compare=False)
    baseline: Any = field(default=None, compare=False)
    relabel: Mapping[str, str] = field(default_factory=dict, compare=False)
    time_unit: str | None = field(default=None, compare=False)
    corrections: Corrections | None = field(default=None, compare=False)
    tx2gene: Any = field(default=None, compare=False)

    @property
    def named_columns(self) -> dict[str, tuple[str, list[str]]]:
        """For each role that a flag has settled: that flag, and the columns or the "none" in it."""
        flags = {
            "time": ("--time-column", [self.time_column]),
            "factor": ("--condition-column", self.condition_columns),
            "replicate": ("--replicate-column", [self.replicate_column]),
            "subject": ("--subject-column", [self.subject_column]),
            "technical": ("--technical-column", [self.technical_column]),
        }
        return {
            role: (flag, [*filter(None, own)]) for role, (flag, own) in flags.items() if any(own)
        }

    @property
    def names_factors(self) -> bool:
        return bool(self.condition_columns) or self.conditions is not None

    @property
    def confirmed(self) -> set[str]:
        """The labels that the user has spelt out, and that are therefore no slips."""
        return set(self.relabel.values())

    def with_all_samples(self) -> Self:
        """Return the options without --columns and --ignore, for those to be applied later."""
        return replace(self, columns=(), ignore=())

    def relabelled(self, column: str, fields: Sequence[str]) -> list[str]:
        def new(old: str) -> str:
            keys = [f"{column}:{old}", old, *[f"{column}:"] * is_missing(old)]
            return next((self.relabel[key] for key in keys if key in self.relabel), old)

        return list(map(new, fields) if self.relabel else fields)
