"""What kind of numbers a table holds, and so which transforms it needs."""

from collections.abc import Sequence

import numpy as np

from chronomix.errors import InputError
from chronomix.numerics.arrays import Array
from chronomix.preprocessing.logs import LOG_SCALE_CEILING, NEGATIVE_SHARE

ROW_TRANSFORMS = ("center-rows", "zscore-rows", "scale-rows")
TRANSFORMS = ("counts", "log", *ROW_TRANSFORMS, "center-columns", "zscore-columns")
MAX_SAMPLED = 2_000_000
# What one read may be worth in counts that were scaled, normalised or averaged. In TPM and FPKM it
# is a few hundredths, and a spectrometer's least intensity is in the thousands.
ONE_READ = (0.25, 10)
MIN_STRAY_READS = 50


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


def kind_of(values: Array, declared: str | None) -> tuple[tuple[str, ...], str]:
    """Return the transform that puts the values on a log scale, if any, and what was seen.

    declared: what the file says that the values are.
    """
    values = values[:: 1 + values.size // MAX_SAMPLED]
    observed = values[np.isfinite(values)]
    if declared == "counts" or (declared is None and _are_counts(values, observed)):
        return ("counts",), "The values look like RNA-seq counts"
    if declared == "intensities" or (declared is None and _are_intensities(observed)):
        return ("log",), "The values look like unlogged intensities"
    if declared is None and _are_ratios(observed):
        return ("log",), "The values look like unlogged ratios"
    return (), "The values look logged already"


def _are_counts(values: Array, observed: Array) -> bool:
    """Estimated counts share reads between genes, but many of them still come out whole.

    Once they are scaled none does, but the stray reads of silent genes still show their unit.
    """
    if observed.min() < 0 or observed.max() <= LOG_SCALE_CEILING:
        return False
    whole = np.mean(observed[observed > 0] % 1 == 0)
    if whole == 1 or not _are_intensities(observed):
        return bool(whole == 1)
    silent = values[np.mean(values == 0, axis=1) >= 0.5]
    strays = silent[silent > 0]
    are_reads = len(strays) >= MIN_STRAY_READS and ONE_READ[0] <= np.median(strays) <= ONE_READ[1]
    per_million = np.allclose(np.nansum(values, axis=0), 1e6, rtol=0.01)
    return bool(whole > 1 / 3 or (are_reads and not per_million))


def _are_intensities(observed: Array) -> bool:
    """Too large for logs, in more than the odd mistyped field, and not spread about zero."""
    low, middle, high = np.quantile(observed, [0.005, 0.5, 0.995])
    # A spectrometer's log2 intensities reach about 40, but lie close together.
    if high < 2 * LOG_SCALE_CEILING and middle > high / 2:
        return False
    negative = np.mean(observed < 0)
    return bool(high > LOG_SCALE_CEILING and negative <= NEGATIVE_SHARE and -low < high / 10)


def _are_ratios(observed: Array) -> bool:
    """Positive, about 1 in the middle, and symmetric only once logged."""
    if observed.min() <= 0:
        return False
    low, middle, high = np.quantile(observed, [0.02, 0.5, 0.98])
    return bool(0.5 <= middle <= 2 and high - middle > 1.5 * (middle - low))
