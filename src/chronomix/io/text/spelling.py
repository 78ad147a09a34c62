"""Names that look the same, or were typed in more than one way."""

from __future__ import annotations

import unicodedata
from collections import Counter
from collections.abc import Iterable
from itertools import takewhile

from chronomix.errors import warn


def canonical_form(text: str) -> str:
    """Return one form for text that looks the same, such as an accent composed or not."""
    return unicodedata.normalize("NFKC", text)


def folded(name: str) -> str:
    """Return a name without what the eye passes over: case, kinds of space, coding of accents."""
    return canonical_form(name).casefold()


def unify_spellings(names: Iterable[str], source: str) -> list[str]:
    """Return the names with slips mended, such as a rare "WT" among many "wt".

    "CDC15" beside as many "cdc15" is a genotype, and stays.
    """
    forms: dict[str, str] = {}
    typed = [forms.setdefault(canonical_form(name), name) for name in names]
    counts = Counter(typed)
    usual: dict[str, str] = {}
    meant = {}
    for name, count in counts.most_common():
        first = usual.setdefault(folded(name).rstrip("."), name)
        meant[name] = first if 2 * count < counts[first] else name
        if first != name:
            taken = "the same" if meant[name] == first else "different"
            warn(f"{source} has {name!r} beside {first!r}. They were taken to be {taken}.")
    return [meant[name] for name in typed]


def common_start(names: Iterable[str]) -> str:
    """Return the characters that all the names open with."""
    same = takewhile(lambda letters: len(set(letters)) == 1, zip(*names, strict=False))
    return "".join(letters[0] for letters in same)
