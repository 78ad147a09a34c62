"""The changes that the page sends, one at a time. The server alone holds the settings."""

import csv
import io
import json
import re
import shutil
from collections.abc import Iterable, Sequence
from dataclasses import asdict, replace
from inspect import signature
from typing import Any

import numpy as np

from chronomix.app.reading import Reading, possible_controls, reading_of
from chronomix.app.roles import judged
from chronomix.app.runs import Run
from chronomix.app.settings import (
    FILE_ROLES,
    IN_THE_FORM,
    OPTIONS,
    SHEET,
    TABLE,
    UNUSED,
    Correction,
    Settings,
)
from chronomix.data.sheet import ROLES, TypedSheet, columns_with
from chronomix.errors import InputError, Question
from chronomix.genes.own_contrasts import one_or_several
from chronomix.io.design.corrections import ADD, ENTRY, LEAVE_OUT, ROLE, SINGLE_ROLES
from chronomix.messages import listing

MOST_UNDONE = 50
_NOT_A_CHANGE = "That is no change to a run. Load the page again."
_NUMBERS = {"period": float, "min_fold": float, "bins": int}
# Under "More settings", these take a list with commas.
_LISTS = ("condition_column", "covariates", "relabel", "columns", "ignore")
ASKED = ("contrast", "outcome")
_ROLE_OF = {f"{role}_column": role for role in (*SINGLE_ROLES, "technical")}
_ROLE_OF["condition_column"] = "factor"
_OF_THE_TABLE = ("values", "control_genes")


class Change:
    """Its methods are the changes that the page can send. notices: what else one brought about."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self.notices: list[str] = []

    def make(self, record: dict[str, Any]) -> None:
        """record: {"change": the name of a method, and its arguments}."""
        arguments = dict(record)
        if (name := arguments.pop("change", None)) not in _CHANGES:
            raise InputError(_NOT_A_CHANGE)
        method = getattr(self, name)
        kinds = {own: each.annotation for own, each in signature(method).parameters.items()}
        if arguments.keys() != kinds.keys() or not all(_is(arguments[n], kinds[n]) for n in kinds):
            raise InputError(_NOT_A_CHANGE)
        self.files()
        method(**arguments)

    def files(self) -> None:
        """Judge the files' roles again, if some have come or gone."""
        if arrived := self._run.state.arrived:
            # An earlier file can't be had back, so nothing before this can be undone.
            self._enter_files(judged(self._run, self._settings), arrived, earlier=[], arrived=[])

    def file_role(self, name: str, role: str) -> None:
        old = self._settings
        if name not in old.roles or role not in FILE_ROLES:
            raise InputError(f"{name} is not among this run's files. Add it again.")
        rivals = old.named(role) if role not in (TABLE, UNUSED) else []
        roles = dict.fromkeys(rivals, UNUSED) | {name: role}
        chosen = list(dict.fromkeys([*old.chosen, *roles]))
        self._enter_files(replace(old, roles=old.roles | roles, chosen=chosen), [])

    def remove(self, name: str) -> None:
        if name in self._settings.roles:
            path = self._run.place_for(name)
            shutil.rmtree(path) if path.is_dir() else path.unlink()
            self._run.update(arrived=[name])
            self.files()

    def option(self, name: str, value: str) -> None:
        """A blank takes the option back, also one that an answer set."""
        self._set(name, typed_option(name, value) if value else None)

    def item(self, name: str, value: str, wanted: bool) -> None:
        """Add an outcome or a contrast or, if it is not `wanted`, take it away."""
        if name not in ASKED:
            raise InputError(_NOT_A_CHANGE)
        others = [each for each in self._settings.options.get(name, []) if each != value]
        self._set(name, [*others, *[value] * wanted] or None)

    def answer(self, arguments: str) -> None:
        """arguments: as JSON. Any that the open question offers are taken, and no others."""
        error = reading_of(self._run).checking.error
        offered = error.choices if isinstance(error, Question) else self._run.state.choices
        for choice in (choice for choice in offered if json.dumps(choice) == arguments):
            return self._enter(replace(self._settings, options=self._settings.options | choice))
        self.notices.append("That question is no longer open.")

    def entries(self, column: str, samples: list[str], values: list[str]) -> None:
        self._require(samples, [column])
        pairs = zip(samples, values, strict=False)
        self._correct([ENTRY, sample, column, value.strip()] for sample, value in pairs)

    def use(self, samples: list[str], wanted: bool) -> None:
        typed = self._require(samples, [])
        lines = [[LEAVE_OUT, sample, "", ""] for sample in samples]
        if wanted:
            return self._correct([], without=lines)
        if set(typed.fields.index[typed.used]) <= set(samples):
            raise InputError("That would leave no sample.")
        self._correct(lines)

    def role(self, column: str, role: str) -> None:
        self._correct(_role_lines(self._require([], [column]), column, role))

    def add(self, column: str, role: str) -> None:
        column, typed = " ".join(column.split()), self._require([], [])
        if not column or column in typed.fields:
            raise InputError("Give the new column a name that no other has.")
        self._correct([[ADD, "", column, ""], *(_role_lines(typed, column, role) if role else ())])

    def paste(self, text: str, column: str, sample: str) -> None:
        """Fill down and across from a cell or, with none, add or fill columns by their headings."""
        typed = self._require([sample] * bool(sample), [column] * bool(column))
        names, known = list(typed.fields.index), list(typed.fields)
        rows = [
            [field.strip() for field in row] or [""]
            for row in csv.reader(io.StringIO(text), "excel-tab")
        ]
        if sample:
            names, headings = names[names.index(sample) :], known[known.index(column) :]
            if len(rows) > len(names) or max(map(len, rows), default=0) > len(headings):
                raise InputError(
                    f"The {len(rows)} pasted rows don't fit from {sample} on, where there are "
                    f"{len(names)} rows and {len(headings)} columns. Copy them without a heading."
                )
        else:
            names, headings, rows = self._by_headings(rows, names)
        lines = [[ADD, "", heading, ""] for heading in headings if heading not in known]
        for name, row in zip(names, rows, strict=False):
            lines += [[ENTRY, name, *pair] for pair in zip(headings, row, strict=False)]
        self._correct(lines)

    def undo(self) -> None:
        if earlier := self._run.state.earlier:
            self._run.enter(Settings(**earlier[-1]), earlier=earlier[:-1], error="", choices=[])

    def reset(self) -> None:
        self._enter(replace(self._settings, corrections=[]))

    @property
    def _settings(self) -> Settings:
        return self._run.state.settings

    def _set(self, name: str, value: Any) -> None:
        """Columns that are named for a role take it from those that a menu gave it to."""
        old = self._settings
        options = {own: given for own, given in old.options.items() if own != name}
        if value is None:
            return self._enter(replace(old, options=options))
        named = one_or_several(value) if name in _ROLE_OF else []
        kept = [
            line
            for line in old.corrections
            if line[0] != ROLE or (line[2] not in named and line[3] != _ROLE_OF.get(name))
        ]
        self._enter(replace(old, options=options | {name: value}, corrections=kept))

    def _by_headings(
        self, rows: list[list[str]], names: list[str]
    ) -> tuple[list[str], list[str], list[list[str]]]:
        """Return the sample of each row, the headings and the rows."""
        headings, *rows = [row for row in rows if any(row) or len(row) < 2] or [[""]]
        if len(headings) > 1 and (listed := [row for row in rows if row[0] in names]):
            if unknown := [row[0] for row in rows if row[0] not in names and any(row)]:
                self.notices.append(f"Passed over {listing(unknown)}, which no sample is called.")
            names = [row[0] for row in listed]
            headings, rows = headings[1:], [row[1:] for row in listed]
            if twice := [name for name in dict.fromkeys(names) if names.count(name) > 1]:
                raise InputError(f"{listing(twice)} is pasted more than once. Keep one row each.")
        elif len(rows) != len(names):
            raise InputError(
                f"Under its heading this has {len(rows)} rows, for {len(names)} samples. Copy the "
                "heading too or, better, the samples' names as the first column."
            )
        else:
            self.notices.append("The pasted rows name no samples, so they were taken in order.")
        if not all(headings) or len(set(headings)) < len(headings):
            raise InputError("Give each pasted column a heading of its own.")
        return names, headings, rows

    def _require(self, samples: Sequence[str], columns: Sequence[str]) -> TypedSheet:
        typed = reading_of(self._run).typed
        if typed is None or not (
            {*samples} <= {*typed.fields.index} and {*columns} <= {*typed.fields}
        ):
            raise InputError("The table of samples has changed meanwhile. Make that change again.")
        return typed

    def _correct(self, lines: Iterable[Correction], without: Sequence[Correction] = ()) -> None:
        """A change of entries or of the samples takes no column's role away."""
        lines, before = list(lines), reading_of(self._run)
        self._enter(self._with(lines, without), check_control=False)
        holds_roles = before.course is not None and all(line[0] != ROLE for line in lines)
        if holds_roles and (held := self._roles_to_hold(before, reading_of(self._run))):
            self._run.enter(self._with([[ROLE, "", *pair] for pair in held.items()], ()))
        self._check_control()

    def _with(self, lines: Sequence[Correction], without: Sequence[Correction]) -> Settings:
        gone = {tuple(line[:3]) for line in (*lines, *without)}
        kept = [line for line in self._settings.corrections if tuple(line[:3]) not in gone]
        return replace(self._settings, corrections=[*kept, *lines])

    def _roles_to_hold(self, before: Reading, after: Reading) -> dict[str, str]:
        if before.typed is None or after.typed is None:
            return {}
        used = after.typed.fields.iloc[after.typed.used]
        # A new column finds its role as it is filled in, and a constant one needs none.
        added = {line[2] for line in self._settings.corrections if line[0] == ADD}
        roles = {
            name: role
            for name, role in before.typed.roles.items()
            if name in used
            and used[name].nunique() > 1
            and (name not in added or role != "nothing")
        }
        if after.course is None:
            return {name: role for name, role in roles.items() if role in ("time", "factor")}
        return {name: role for name, role in roles.items() if after.typed.roles.get(name) != role}

    def _enter_files(self, new: Settings, touched: Sequence[str], **changes: Any) -> None:
        """What was said of one table or sheet does not hold for another."""
        old = self._settings

        def is_other(role: str) -> bool:
            names = new.named(role)
            is_touched = any(
                f"{path}/".startswith(f"{name}/") for path in touched for name in names
            )
            return names != old.named(role) or is_touched

        if is_other(TABLE) or is_other(SHEET):
            kept = set(IN_THE_FORM) - set(_OF_THE_TABLE if is_other(TABLE) else ())
            options = {name: value for name, value in old.options.items() if name in kept}
            if old.corrections or options != old.options:
                self.notices.append(
                    "The files are read afresh, without your corrections and answers."
                )
            new = replace(new, options=options, corrections=[])
        self._enter(new, **changes)

    def _enter(self, settings: Settings, check_control: bool = True, **changes: Any) -> None:
        state = self._run.state
        if settings != state.settings or changes:
            earlier = [*state.earlier, asdict(state.settings)][-MOST_UNDONE:]
            self._run.enter(settings, **{"earlier": earlier, "error": "", "choices": []} | changes)
        if check_control:
            self._check_control()

    def _check_control(self) -> None:
        """Clear the control if the design no longer has it."""
        options = dict(self._settings.options)
        if (control := options.pop("reference", None)) is None:
            return
        samples = reading_of(self._run).plain_samples
        if samples is not None and control not in possible_controls(samples):
            self._run.enter(replace(self._settings, options=options))
            self.notices.append(f"{control} is no longer the control: the conditions have changed.")


_CHANGES = (
    *("files", "file_role", "remove", "option", "item", "answer"),
    *("entries", "use", "role", "add", "paste", "undo", "reset"),
)


def _role_lines(typed: TypedSheet, column: str, role: str) -> list[Correction]:
    """Only one column can be the time, the subject or the replicate."""
    if role not in ROLES:
        raise InputError(_NOT_A_CHANGE)
    rivals = columns_with(typed.roles, role) if role in SINGLE_ROLES else []
    roles = dict.fromkeys(rivals, "nothing") | {column: role}
    return [[ROLE, "", *pair] for pair in roles.items()]


def typed_option(name: str, value: str) -> Any:
    """Return what was typed for an option as the argument of `cluster`."""
    if name not in OPTIONS:
        raise InputError(_NOT_A_CHANGE)
    if name in ASKED:
        return [value]
    if name in _LISTS:
        return [part.strip() for part in value.split(",") if part.strip()]
    if name == "shared_start":
        if value.lower() not in ("yes", "no"):
            raise InputError(f"“{OPTIONS[name]}” can't be {value!r}. Give yes or no.")
        return value.lower() == "yes"
    if name == "control_genes" and "," not in value:
        # A column of a spreadsheet arrives with spaces.
        return ",".join(value.split())
    if name not in _NUMBERS:
        return value
    try:
        # A comma before three digits may group thousands.
        if 0 < (number := _NUMBERS[name](re.sub(r",(?=\d\d?$)", ".", value))) < np.inf:
            return number
    except ValueError:
        pass
    raise InputError(f"“{OPTIONS[name]}” can't be {value!r}. Give a number above 0, with no unit.")


def _is(given: Any, kind: Any) -> bool:
    """kind: bool, str or list[str]."""
    if kind == list[str]:
        return isinstance(given, list) and all(_is(each, str) for each in given)
    return isinstance(given, kind) and "\0" not in str(given)
