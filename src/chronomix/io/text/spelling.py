"""Names that look the same, or were typed in more than one way."""

import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable
from itertools import takewhile

from chronomix.errors import note


def canonical_form(text: str) -> str:
    """Return one form for text that looks the same, such as an accent composed or not."""
    return unicodedata.normalize("NFKC", text)


def folded(name: str) -> str:
    """Return a name without what the eye passes over: case, kinds of space, coding of accents."""
    return canonical_form(name).casefold()


def spelling_key(name: str) -> str:
    """Return what the ways to type one label have in common."""
    return folded(name).rstrip(".")


def unify_spellings(
    names: Iterable[str], source: str, confirmed: Collection[str] = ()
) -> list[str]:
    """Return the names with slips mended, such as a rare "WT" among many "wt".

    "CDC15" beside as many "cdc15" may be a genotype, and stays. So do the `confirmed`.
    """
    forms: dict[str, str] = {}
    typed = [forms.setdefault(canonical_form(name), name) for name in names]
    counts = Counter(typed)
    usual: dict[str, str] = {}
    meant = {}
    for name, count in counts.most_common():
        first = usual.setdefault(spelling_key(name), name)
        meant[name] = first if 2 * count < counts[first] and name not in confirmed else name
        if meant[name] != name:
            note(f"In {source}, the rare {name!r} was read as {first!r}.")
    return [meant[name] for name in typed]


def common_start(names: Iterable[str]) -> str:
    """Return the characters that all the names open with."""
    same = takewhile(lambda letters: len(set(letters)) == 1, zip(*names, strict=False))
    return "".join(letters[0] for letters in same)
