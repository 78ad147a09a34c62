"""Which modules to show first: strong and sure responses, and one of each family."""

import numpy as np

from chronomix.data.samples import Samples
from chronomix.genes.changes import changes
from chronomix.genes.hypotheses import QUESTIONS
from chronomix.modules.directions import unit_rows
from chronomix.numerics.arrays import Array
from chronomix.numerics.false_discoveries import FALSE_DISCOVERY_RATE
from chronomix.numerics.regression import group_means

# The values of the column `pattern`.
RESPONSE, DIFFERING, CONSTANT = "response", "differing response", "constant difference"
RHYTHM, UNCLEAR = "rhythm", "unclear"
ANY_TEST = (*QUESTIONS, "rhythm")
# The tests that see a change over time, and those that see one between conditions.
OVER_TIME, BETWEEN_CONDITIONS = ("time", "interaction", "rhythm"), ("condition", "interaction")
# Beside a constant difference, a response under this share of it is minor.
MINOR = 1 / 3
# A module is kin to a stronger one whose course has this correlation with its own.
KIN = 0.85


def passes(
    statistics: dict[str, np.ndarray],
    tests: tuple[str, ...],
    n_genes: int,
    rate: float = FALSE_DISCOVERY_RATE,
) -> Array:
    """(n_genes,): 1 for a gene that passes any of the tests, 0 if none, NaN if it had none."""
    q = [q for name, q in statistics.items() if name.partition(".")[0] in {f"q_{t}" for t in tests}]
    least = np.fmin.reduce([np.full(n_genes, np.nan), *q])
    return np.where(np.isnan(least), np.nan, least < rate)


def share(passed: Array) -> float:
    """Of some genes' `passes`; NaN if none was tested."""
    return np.nan if np.isnan(passed).all() else float(np.nansum(passed) / len(passed))


def ranking(
    means: Array, samples: Samples, stability: Array, shares: Array, marks: list[str]
) -> Array:
    """Return the modules in order: responses, constant differences, and then artefacts.

    Each kind goes by its change over time, discounted as far as the module is in doubt.
    means: (M, p), on the log2 scale. shares: of the genes that change significantly, or NaN.
    A module is not discounted for its share once that reaches a half.
    """
    sizes = changes(means, samples)
    response = np.nan_to_num(sizes.get("change_time", sizes["change"]))
    is_constant = response < MINOR * sizes.get("change_condition", 0)
    if samples.times is not None:
        # The greatest change alone would put a spike or a wobble before a response that lasts.
        response = np.sqrt(response * _typical_change(means, samples))
    strength = np.where(is_constant, sizes["change"], response) * stability
    strength *= np.clip(2 * np.nan_to_num(shares, nan=1), 0.01, 1)
    return np.lexsort((-strength, is_constant, np.array(marks) != ""))


def _typical_change(means: Array, samples: Samples) -> Array:
    """The root mean square of the changes from the start, in the condition where it is greatest."""
    courses = samples.smoothed(group_means(means, samples.groups))
    each = (courses[:, groups] - courses[:, groups[:1]] for groups, _, _ in samples.courses())
    return np.max([np.sqrt(np.mean(np.nan_to_num(own) ** 2, axis=1)) for own in each], axis=0)


def families(means: Array, samples: Samples, patterns: list[str], is_signed: bool) -> Array:
    """Return for each module, strongest first, the number of the first of its family.

    An artefact, which has no pattern, is a family by itself. Responses, constant differences and
    unclear courses never share a family.
    """
    courses = samples.smoothed(group_means(means, samples.groups))
    if not patterns:
        return np.empty(0, dtype=int)
    is_constant = np.array(patterns) == CONSTANT
    if not is_signed and samples.times is not None:
        for groups, _, _ in samples.courses():
            own = np.nan_to_num(courses[:, groups])
            courses[:, groups] -= own.mean(axis=1, keepdims=True) * ~is_constant[:, None]
    shapes = unit_rows(np.nan_to_num(courses))
    kinds = np.array([kind if kind in (CONSTANT, UNCLEAR, "") else RESPONSE for kind in patterns])
    alike = shapes @ shapes.T * (kinds[:, None] == kinds) * (kinds != "")
    heads = np.arange(len(means))
    for module in heads[1:].copy():
        closeness = alike[module, :module] * (heads[:module] == np.arange(module))
        if closeness.max() >= KIN:
            heads[module] = closeness.argmax()
    return heads + 1
