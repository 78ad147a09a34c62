"""What kind of numbers a table holds, and so which transforms it needs."""

from collections.abc import Sequence

import numpy as np

from chronomix.errors import InputError
from chronomix.preprocessing.transforms import LOG_SCALE_CEILING, NEGATIVE_SHARE, Array, row_moments

ROW_TRANSFORMS = ("center-rows", "zscore-rows", "scale-rows")
TRANSFORMS = ("counts", "log", *ROW_TRANSFORMS, "center-columns", "zscore-columns")
MAX_SAMPLED = 2_000_000


def parse_transform(transform: str | Sequence[str] | None) -> tuple[str, ...] | None:
    """The names in order, or None for "auto"."""
    parts = transform if isinstance(transform, list | tuple) else [transform]
    names = tuple(name for part in parts for name in str(part).lower().replace(",", " ").split())
    if names == ("auto",):
        return None
    if names == ("none",):
        return ()
    for name in names or [""]:
        if name not in TRANSFORMS:
            raise InputError(
                f"--transform can't use {name!r} here. Give auto, none, or a list such as "
                f"log,zscore-rows from: {', '.join(TRANSFORMS)}."
            )
    if "counts" in names[1:]:
        raise InputError("`counts` needs the raw counts, so it must come first in --transform.")
    return names


def choose_transforms(
    values: Array, n_times: int, kind: str | None = None, signed: bool = False
) -> tuple[tuple[str, ...], str]:
    """The transforms that "auto" stands for, and a sentence on what was seen.

    kind: what the file says that the values are. signed: differences will be clustered.
    """
    values = values[:: 1 + values.size // MAX_SAMPLED]
    # Of two times, z-scoring would leave only up or down.
    shape = "zscore-rows" if n_times > 2 else "center-rows"
    shape = "scale-rows" if signed else shape
    observed = values[np.isfinite(values)]
    if kind == "counts" or (kind is None and _are_counts(observed)):
        return ("counts", shape), "The values look like RNA-seq counts"
    if kind == "intensities" or (kind is None and _are_intensities(observed)):
        return ("log", shape), "The values look like unlogged intensities"
    if kind is None and _are_ratios(observed):
        return ("log", shape), "The values look like unlogged ratios"
    if not signed and _share_level_and_scale(values):
        return (), (
            "The values look logged, and the rows share one level and scale already, "
            "so they are used as they are"
        )
    return (shape,), "The values look logged already"


def _are_counts(observed: Array) -> bool:
    """Estimated counts share reads between genes, but many of them still come out whole."""
    if observed.min() < 0 or observed.max() <= LOG_SCALE_CEILING:
        return False
    whole = np.mean(observed[observed > 0] % 1 == 0)
    return bool(whole == 1 or (whole > 1 / 3 and _are_intensities(observed)))


def _are_intensities(observed: Array) -> bool:
    """Too large for logs, in more than the odd mistyped cell, and not spread about zero."""
    low, high = np.quantile(observed, [0.005, 0.995])
    negative = np.mean(observed < 0)
    return bool(high > LOG_SCALE_CEILING and negative <= NEGATIVE_SHARE and -low < high / 10)


def _are_ratios(observed: Array) -> bool:
    """Positive, about 1 in the middle, and symmetric only once logged."""
    if observed.min() <= 0:
        return False
    low, middle, high = np.quantile(observed, [0.02, 0.5, 0.98])
    return bool(0.5 <= middle <= 2 and high - middle > 1.5 * (middle - low))


def _share_level_and_scale(values: Array) -> bool:
    """Whether z-scoring has little to even out, and would mostly add its own noise.

    That is so when the middle 80% of the rows' standard deviations lie within a factor of two,
    and the rows' means spread by less than half of a row's standard deviation.
    """
    mean, spread = row_moments(values)
    varying = spread > 0
    if not varying.any():
        return False
    low, middle, high = np.quantile(spread[varying], [0.1, 0.5, 0.9])
    return bool(high < 2 * low and mean[varying].std() < middle / 2)
