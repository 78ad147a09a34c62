"""Names of groups that were typed in more than one way."""

from __future__ import annotations

import unicodedata
from collections import Counter
from collections.abc import Iterable

from chronomix.messages import warn


def canonical(text: str) -> str:
    """One form for text that looks the same, such as an accent composed or not."""
    return unicodedata.normalize("NFKC", text)


def unify_spellings(names: Iterable[str], source: str) -> list[str]:
    """Take a rare "WT" among many "wt" as a slip. "CDC15" beside as many "cdc15" is a genotype."""
    forms: dict[str, str] = {}
    typed = [forms.setdefault(canonical(name), name) for name in names]
    counts = Counter(typed)
    usual: dict[str, str] = {}
    meant = {}
    for name, count in counts.most_common():
        first = usual.setdefault(canonical(name).casefold().rstrip("."), name)
        meant[name] = first if 2 * count < counts[first] else name
        if first != name:
            taken = "the same" if meant[name] == first else "different"
            warn(f"{source} has {name!r} beside {first!r}. They were taken to be {taken}.")
    return [meant[name] for name in typed]
