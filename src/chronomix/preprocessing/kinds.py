"""What kind of numbers a table holds, and so which transforms it needs."""

import re
from collections.abc import Sequence
from pathlib import PurePath

import numpy as np

from chronomix.data.samples import Samples
from chronomix.data.time_course import TimeCourse
from chronomix.errors import Choice, InputError, Question
from chronomix.numerics.arrays import Array
from chronomix.numerics.regression import residual_variation
from chronomix.numerics.transforms import column_shifts, row_moments
from chronomix.preprocessing.logs import LOG_SCALE_CEILING, NEGATIVE_SHARE

# The kinds of --values, each with the transform that puts it on a log2 scale, and its name.
KINDS = {
    "counts": (("counts",), "counts"),
    "linear": (("log",), "unlogged amounts"),
    "log2": ((), "log2 amounts"),
    "ct": (("ct",), "Ct values"),
}
ROW_TRANSFORMS = ("center-rows", "zscore-rows", "scale-rows")
TRANSFORMS = ("counts", "log", "ct", *ROW_TRANSFORMS, "center-columns", "zscore-columns")
MAX_SAMPLED = 2_000_000
# What one read may be worth in counts that were scaled, normalised or averaged. In TPM and FPKM it
# is a few hundredths, and a spectrometer's least intensity is in the thousands.
ONE_READ = (0.25, 10)
MIN_STRAY_READS = 50
# No count lies far below one read, but for this share that was split between genes.
BELOW_ONE_READ = 0.03
# The wells of the largest plate of qPCR, and the assays of a set of cards.
LONGEST_PLATE, LONGEST_CARDS = 400, 1000
UNEVEN_POOLS = 1.15
_NAMED_CT = re.compile(
    r"(?i)(?<![a-z])(d|dd|delta)*c[tq]s?(values?)?(?![a-z0-9])|q-?(rt-?)?pcr|taqman"
)
_NAMED_LOGS = re.compile(r"(?i)log|lfq|intensit|prote|abundance|npx")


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
    for name in {"counts", "ct"}.intersection(names[1:]):
        raise InputError(f"`{name}` needs the raw values, so it must come first in --transform.")
    return names


def stated_kind(kind: str | None, transforms: tuple[str, ...]) -> tuple[str, ...]:
    """Return the `transforms` that were spelt out, after the one that --values calls for."""
    if (kind := checked_kind(kind)) is None:
        return transforms
    first = KINDS[kind][0]
    if transforms[:1] not in (own for own, _ in KINDS.values() if own):
        return (*first, *transforms)
    # Counts may be logged as they stand.
    if transforms[:1] != first and (kind, transforms[0]) != ("counts", "log"):
        raise InputError(
            f"`--values {kind}` and the {transforms[0]!r} of --transform contradict each other. "
            "Leave one of them out."
        )
    return transforms


def checked_kind(kind: str | None) -> str | None:
    """Return None for "auto"."""
    name = "auto" if kind is None else str(kind).lower()
    if name not in ("auto", *KINDS):
        raise InputError(f"--values can't be {kind!r}. Give one of: auto, {', '.join(KINDS)}.")
    return None if name == "auto" else name


def kind_of(
    values: Array, course: TimeCourse, samples: Samples, references: np.ndarray
) -> tuple[str, str]:
    """Return one of `KINDS`, and what was seen. references: which rows are the usual ones."""
    declared = course.value_kind
    if course.pooling is not None and declared == "logs":
        _check_depth_of_cells(course.values.to_numpy())
    if declared is None and _may_be_cycles(values, course, samples, references):
        raise Question(
            f"These values, mostly from {np.nanquantile(values, 0.02):.0f} to "
            f"{np.nanquantile(values, 0.98):.0f}, may be the Ct values of qPCR or the logs of "
            "amounts. The two run in opposite directions.",
            [
                Choice({"values": "ct"}, "They are cycles: the higher, the less RNA."),
                Choice({"values": "log2"}, "They are logs: the higher, the more."),
            ],
        )
    if declared == "ct":
        return "ct", "The values are headed as qPCR's cycles"
    values = values[:: 1 + values.size // MAX_SAMPLED]
    observed = values[np.isfinite(values)]
    is_sequenced = course.row_kind in ("gene", "transcript")
    if declared == "counts" or (declared is None and _are_counts(values, observed, is_sequenced)):
        return "counts", "The values look like RNA-seq counts"
    if declared == "intensities" or (declared is None and _are_intensities(observed)):
        return "linear", "The values look like unlogged intensities"
    if declared is None and _are_ratios(observed):
        return "linear", "The values look like unlogged ratios"
    if declared is None and _are_small_amounts(values, samples):
        return "linear", "The values look unlogged, as their noise grows with their size"
    return "log2", "The values look logged already"


def _check_depth_of_cells(pooled_logs: Array) -> None:
    """Deeper cells have fewer zeros, which lifts each gene's mean log by its own amount."""
    low, high = np.quantile(np.nansum(pooled_logs, axis=0), [0.1, 0.9])
    if high > UNEVEN_POOLS * low:
        meaning = "The logs are taken as they are, and depth counts as change."
        raise Question(
            "The cells' values are logged, and some pools have many more zeros than others, so "
            "unchanged genes would seem to follow the cells' depth. Give the raw counts, in X, "
            ".raw or a --layer. If they are lost:",
            [Choice({"values": "log2"}, meaning)],
        )


def _may_be_cycles(
    values: Array, course: TimeCourse, samples: Samples, references: np.ndarray
) -> bool:
    """A short table in the range of Ct values, unless something shows that more means more."""
    if len(values) > LONGEST_CARDS or course.row_kind not in ("gene", "transcript"):
        return False
    observed, files = values[np.isfinite(values)], [PurePath(name).stem for name in course.source]
    low, middle, high = np.quantile(observed, [0.005, 0.5, 0.995])
    if high > 50:
        return False
    # Among the times of day, CT is circadian time.
    if any(map(_NAMED_CT.search, files)) and not course.zeitgeber:
        return not _are_ratios(observed)
    if low < 5 or not 17 <= middle <= 36 or any(map(_NAMED_LOGS.search, files)):
        return False
    # Reference genes are abundant, and scarce genes are noisy.
    if (own := values[references & np.isfinite(values).any(axis=1)]).size:
        return bool(np.nanmedian(own) < middle)
    level, noise = _levels_and_noise(values - column_shifts(values), samples)
    trend = 0.0 if len(level) < 10 else np.corrcoef(level, np.log(noise))[0, 1]
    if abs(trend) > max(0.3, 3 / np.sqrt(max(len(level), 1))):
        return bool(trend > 0)
    return len(values) <= LONGEST_PLATE


def _levels_and_noise(values: Array, samples: Samples) -> tuple[Array, Array]:
    """Return the mean and the standard deviation among replicates, of the rows that have one."""
    squares, df = residual_variation(values, samples.groups)
    level = row_moments(values)[0]
    has_noise = (df > 0) & (squares > 1e-12 * level**2) & (np.nanstd(level) > 0)
    return level[has_noise], np.sqrt(squares[has_noise] / df[has_noise])


def _are_small_amounts(values: Array, samples: Samples) -> bool:
    """Unlogged, however small: even in the upper half, the noise is in proportion to the level."""
    if np.nanmin(values) < 0:
        return False
    level, noise = _levels_and_noise(values, samples)
    if len(level) < 20:
        return False
    level, noise = np.log([level, noise])[:, level >= np.median(level)]
    if np.ptp(level) < np.log(3):
        return False
    return bool(np.polyfit(level, noise, 1)[0] > 0.7 and np.corrcoef(level, noise)[0, 1] > 0.6)


def _are_counts(values: Array, observed: Array, is_sequenced: bool) -> bool:
    """Estimated counts share reads between genes, but many of them still come out whole.

    Once they are scaled none does, but the stray reads of silent genes still show their unit.
    """
    if observed.min() < 0 or observed.max() <= LOG_SCALE_CEILING:
        return False
    whole = np.mean(np.floor(positive := observed[observed > 0]) == positive)
    if whole == 1 or not is_sequenced or not _are_intensities(observed):
        return bool(whole == 1)
    silent = values[np.mean(values == 0, axis=1) >= 0.5]
    strays = silent[silent > 0]
    are_reads = len(strays) >= MIN_STRAY_READS and ONE_READ[0] <= np.median(strays) <= ONE_READ[1]
    are_reads = are_reads and np.mean(strays < np.median(strays) / 4) < BELOW_ONE_READ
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
