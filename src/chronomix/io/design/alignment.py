"""Putting a Series or mapping in the order of the samples or genes that it names."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from chronomix.errors import InputError
from chronomix.io.text.numbers import as_text
from chronomix.messages import listing


def by_name(entries: Any, names: Iterable[str], argument: str) -> Any:
    """Return an entry for each name. A list, or a Series that names none, stays as it is."""
    if not isinstance(entries, Mapping | pd.Series):
        return entries
    wanted, keys = list(names), [as_text(name) for name, _ in entries.items()]
    if isinstance(entries, pd.Series) and (
        keys == wanted or isinstance(entries.index, pd.RangeIndex) or set(keys).isdisjoint(wanted)
    ):
        return entries
    known = {as_text(name): entry for name, entry in entries.items()}
    if absent := [name for name in wanted if name not in known]:
        raise InputError(f"`{argument}` has no entry for {listing(absent)}. Add one for each.")
    if len(known) < len(keys):
        raise InputError(f"`{argument}` repeats a name. Give a list, in the table's order.")
    return [known[name] for name in wanted]
