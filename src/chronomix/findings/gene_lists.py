"""The lists of genes: those that pass a test and --min-fold, and how they overlap."""

from collections.abc import Iterable
from itertools import combinations

import numpy as np
import pandas as pd

from chronomix.errors import InputError
from chronomix.findings.record import AnyFindings, Findings
from chronomix.genes.own_contrasts import one_or_several
from chronomix.messages import listing
from chronomix.numerics.arrays import Array
from chronomix.numerics.false_discoveries import FALSE_DISCOVERY_RATE

MOST_LISTS = 8


def passing(result: Findings, test: str) -> Array:
    """(n_genes,): those that count for a test of gene_statistics.tsv, such as "time"."""
    return _passing(result, result.gene_statistics[f"q_{test}"].to_numpy(), test)


def passing_terms(result: Findings) -> dict[str, Array]:
    """The same for each term of factor_tests.tsv.gz."""
    found: dict[str, Array] = {}
    if result.factor_tests is not None:
        for name, own in result.factor_tests.groupby("term", sort=False):
            test = "interaction" if str(name).endswith(":time") else "condition"
            found[str(name)] = _passing(result, own["q_value"].to_numpy(), test)
    return found


def passing_shapes(result: Findings) -> dict[str, Array]:
    """The same for each outcome's product with time, where that was tested."""
    found: dict[str, Array] = {}
    if result.outcomes is not None:
        for name, own in result.outcomes.groupby("outcome", sort=False):
            if own["q_shape"].notna().any():
                found[shape_of(str(name))] = _passing(result, own["q_shape"].to_numpy(), "time")
    return found


def shape_of(outcome: str) -> str:
    return f"{outcome} × time"


def recounted(result: AnyFindings) -> AnyFindings:
    """Return a copy whose summary counts only the genes that change by enough."""
    evidence = result.summary["evidence"].copy()
    terms = passing_terms(result)
    evidence["significant"] = {n: int(passing(result, n).sum()) for n in evidence["significant"]}
    evidence["terms"] = {name: int(terms[name].sum()) for name in evidence.get("terms", {})}
    return result.with_summary(evidence=evidence)


def _passing(result: Findings, q: Array, test: str) -> Array:
    return (q < FALSE_DISCOVERY_RATE) & is_large(result, test)


def is_large(result: Findings, test: str) -> Array:
    """(n_genes,): whether a gene changes by enough, in the way that a test is about."""
    if not result.least_change:
        return np.ones(len(result.assignments), dtype=bool)
    return _sizes(result, test) >= result.least_change


def _sizes(result: Findings, test: str) -> Array:
    """(n_genes,): the greatest log2 change of the kind that a test is about."""
    genes = result.gene_statistics
    if test == "interaction":
        return _changes_of_differences(result)
    amplitudes = genes.filter(regex=r"^amplitude(\.|$)").columns
    if test.startswith("rhythm") and len(amplitudes):
        own = test.replace("rhythm", "amplitude", 1)
        return 2 * genes[[own] if own in amplitudes else amplitudes].max(axis=1).to_numpy()
    return genes.get(f"change_{test}", genes["change"]).to_numpy()


def _changes_of_differences(result: Findings) -> Array:
    """How far the difference between any two conditions moves over time."""
    table, samples = result.contrast_arrays, result.expression.samples
    found = np.zeros(len(result.assignments))
    if table is None:
        return found
    courses: dict[str, dict[float, Array]] = {arm: {} for arm in samples.arms}
    for contrast, change in zip(table.contrasts, table.change, strict=True):
        if contrast.is_over_time:
            courses[contrast.condition] |= {contrast.versus_time: 0 * found, contrast.time: change}
    differences = [
        [one[time] - other[time] for time in one if time in other]
        for one, other in combinations(courses.values(), 2)
    ]
    # Conditions with times of their own meet only in the contrasts between them.
    differences += [list(table.change[own]) for (a, b), own in table.families.items() if a != b]
    for own in filter(None, differences):
        found = np.fmax(found, np.fmax.reduce(own) - np.fmin.reduce(own))
    return found


def list_named(result: Findings, name: str) -> int:
    """Return its place among `all_lists`."""
    places = {own: place for place, own in enumerate(result.all_lists.names)}
    places = {each["given"]: places[each["name"]] for each in result.questions["outcomes"]} | places
    if name not in places:
        known = dict.fromkeys([*result.own_lists.names, *result.all_lists.names])
        raise InputError(f"There is no contrast {name!r}. Choose from: {listing(known, 12)}.")
    return places[name]


def default_lists(result: Findings) -> list[int]:
    """The user's own, if there are several; or else the times of the strongest comparison."""
    table, count = result.contrast_arrays, len(result.all_lists.names)
    places = list(range(count - len(result.own_lists.names), count))
    if len(places) < 2 and table is not None:
        strongest = table.strongest()
        places = next(own for own in table.families.values() if strongest in own)
        places = places if len(places) > 1 else table.foremost()
    return places[:: -(-len(places) // MOST_LISTS) or 1]


def overlap_table(result: Findings, contrasts: Iterable[str] | None = None) -> pd.DataFrame:
    lists = result.all_lists
    named = [list_named(result, name) for name in one_or_several(contrasts)]
    places = list(dict.fromkeys(named)) or default_lists(result)
    if not places:
        raise InputError("This result has no lists to compare. They come from `chronomix fit`.")
    rows = np.flatnonzero(lists.calls[places].any(axis=0))
    patterns, pattern_of, sizes = np.unique(
        lists.calls[places][:, rows].T, axis=0, return_inverse=True, return_counts=True
    )
    genes, order = result.assignments["gene"].to_numpy()[rows], np.argsort(-sizes, kind="stable")
    table = pd.DataFrame(patterns[order], columns=[lists.names[place] for place in places])
    members = [genes[pattern_of.ravel() == pattern].tolist() for pattern in order]
    found = pd.DataFrame({"size": sizes[order], "genes": pd.Series(members, dtype=object)})
    return pd.concat([table, found], axis=1)
