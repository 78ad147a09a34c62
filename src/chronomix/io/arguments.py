"""Checking the arguments of `read`, and parsing them to a `ReadOptions`."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from chronomix.errors import InputError
from chronomix.io.design.corrections import read_corrections
from chronomix.io.design.several_files import FILE_ROLES
from chronomix.io.options import LAYOUTS, STRANDS, ReadOptions
from chronomix.io.text.files import is_path
from chronomix.io.text.numbers import DECIMAL_MARKS, as_text
from chronomix.io.text.spelling import folded
from chronomix.io.text.times import UNITS
from chronomix.messages import listing
from chronomix.options import record_of


def checked(arguments: dict[str, Any]) -> dict[str, Any]:
    """Return the arguments, with the lists that an answer may add to as tuples of text."""
    strand, decimal, samples = (arguments[name] for name in ("strand", "decimal", "samples"))
    _check_choice("--layout", arguments["layout"], LAYOUTS)
    _check_choice("--files", arguments["files"], (None, *FILE_ROLES))
    _check_choice("--strand", strand, (None, *STRANDS))
    if decimal not in (None, *DECIMAL_MARKS):
        raise InputError(f"--decimal is {decimal!r}. Choose point or comma.")
    if not (samples is None or isinstance(samples, str | os.PathLike | pd.DataFrame)):
        raise InputError("`samples` must be the path of a sample sheet, or a DataFrame.")
    if not (arguments["corrections"] is None or is_path(arguments["corrections"])):
        raise InputError("`corrections` must be the path of a file.")
    kinds = None | str | os.PathLike | pd.DataFrame | pd.Series | Mapping
    if not isinstance(arguments["tx2gene"], kinds):
        raise InputError("`tx2gene` must be a path, a DataFrame, or a dict of transcripts' genes.")
    if arguments["samples_worksheet"] is not None and not is_path(samples):
        raise InputError("--samples-worksheet is a part of the file that --samples names. Give it.")
    ignore, relabel = _names(arguments["ignore"]), _relabellings(arguments["relabel"])
    return arguments | {"ignore": ignore, "relabel": relabel}


def parse_options(arguments: Mapping[str, Any]) -> ReadOptions:
    relabellings = (entry.rpartition("=") for entry in arguments["relabel"])
    corrections = arguments["corrections"]
    return replace(
        record_of(ReadOptions, arguments),
        columns=_names(arguments["columns"]),
        ignore=_names(arguments["ignore"]),
        labels=_names(arguments["labels"]),
        condition_columns=_names(arguments["condition_column"]),
        decimal_mark=DECIMAL_MARKS.get(arguments["decimal"]),
        object_name=arguments["object"],
        first_gene=as_text(arguments["first_gene"]) or None,
        stages=_stage_names(arguments["stages"]),
        relabel={old: new for old, _, new in relabellings},
        time_unit=UNITS.get(as_text(arguments["time_unit"]).lower()),
        corrections=None if corrections is None else read_corrections(corrections),
    )


def _check_choice(flag: str, given: Any, allowed: Sequence[str | None]) -> None:
    if given not in allowed:
        raise InputError(f"{flag} is {given!r}. Choose among {listing(filter(None, allowed))}.")


def _names(given: Any) -> tuple[str, ...]:
    """Return an argument that is None, one name or several as a tuple of distinct names."""
    entries = [given] if isinstance(given, str) or not np.iterable(given) else given
    return tuple(dict.fromkeys(as_text(entry) for entry in entries if entry is not None))


def _relabellings(given: Any) -> tuple[str, ...]:
    """Return --relabel as entries such as "old=new"."""
    if isinstance(given, Mapping):
        return tuple(f"{as_text(old)}={as_text(new)}" for old, new in given.items())
    if odd := [entry for entry in _names(given) if "=" not in entry[1:]]:
        raise InputError(f"--relabel is {odd[0]!r}. Write the old label and the new, as in a=b.")
    return _names(given)


def _stage_names(given: Any) -> tuple[str, ...]:
    if given is None:
        return ()
    entries = given.split(",") if isinstance(given, str) else given
    stages = tuple(filter(None, map(as_text, entries))) if np.iterable(entries) else ()
    if len({*map(folded, stages)}) < max(len(stages), 2):
        raise InputError(
            f"--stages is {listing(stages)}. List two or more stages in order, each once, as in "
            "`--stages early,middle,late`."
        )
    return stages
