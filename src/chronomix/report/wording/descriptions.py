"""A group's profile in a few words."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
from scipy.ndimage import median_filter

from chronomix.data.curves import smoother
from chronomix.data.expression import Expression
from chronomix.data.samples import Samples
from chronomix.genes.changes import changes
from chronomix.genes.hypotheses import MIN_TIMES
from chronomix.mixture.profiles.record import Profiles
from chronomix.numerics.regression import group_means
from chronomix.numerics.transforms import Array
from chronomix.timing.delays import Delays

# Shares of the greatest change: at which it is reached, has gone, and has a part to mention.
REACHED, GONE, NOTABLE = 0.9, 1 / 3, 0.4
MOST_CONDITIONS = 4


# Puts the size of a change into words.
Amount = Callable[[float], str]


def fold(change: float) -> str:
    """A log2 change as "1.5-fold" or "120-fold"."""
    # No measured change comes near this, so the values were not logs.
    if abs(change) > 30:
        return f"{abs(change):.3g} units"
    ratio = float(f"{2 ** abs(change):.2g}")
    return f"{ratio:,.0f}-fold" if ratio >= 10 else f"{ratio:g}-fold"


def describe_groups(
    kind: str,
    means: Array,
    prepared: Profiles,
    expression: Expression,
    rhythms: pd.DataFrame | None,
    delays: dict[int, Delays],
) -> list[str]:
    """kind: "cluster" or "module". means: (n_groups, p), on the log2 scale."""
    samples, signed, reference, texts = prepared.samples, prepared.is_signed, prepared.reference, []
    amount: Amount = fold if expression.is_log2_scale else lambda change: f"{abs(change):.2g} SD"
    sizes = changes(means, samples, signed)["change"]
    for number, (profile, size) in enumerate(zip(means, sizes, strict=True), 1):
        late = delays.get(number, {})
        text = describe_profile(
            profile, samples, amount, signed=signed, reference=reference, delays=late
        )
        for (arm, other), delay in late.items() if reference is not None else ():
            text += f"; {_later(delay, samples)} in {arm} than in {other}"
        if rhythms is not None and reference is None:
            own = rhythms[(rhythms["group"] == kind) & (rhythms["number"] == number)]
            text = _with_rhythm(text, size, own, expression.samples, amount)
        texts.append(text)
    return texts


def marked(descriptions: list[str], artefacts: Sequence[str]) -> list[str]:
    """Return the modules' descriptions, with what each artefact follows in place of its own."""
    each = zip(descriptions, artefacts, strict=True)
    return [f"artefact: follows {mark}" if mark else text for text, mark in each]


def describe_profile(
    profile: Array,
    samples: Samples,
    amount: Amount = fold,
    *,
    signed: bool = False,
    reference: str | None = None,
    delays: Delays | None = None,
) -> str:
    """As in "up 8-fold by 2 h, back by 12 h in wt; absent in mut".

    profile: (n_samples,), on the log2 scale. signed: it is a change already, from `reference` or
    from a baseline. delays: those that a test has shown.
    """
    seen = np.flatnonzero(np.isfinite(profile))
    if not len(seen):
        return ""
    profile, samples = profile[seen], samples.take(seen)
    if samples.times is None:
        return _between_conditions(profile, samples, reference, amount)
    courses = {}
    for arm in samples.arms:
        own = samples.in_arm(arm)
        times = np.unique(samples.times[own])
        levels = group_means(profile[None, own], samples.times[own])[0]
        if samples.pliancy is not None:
            counts = np.unique(samples.times[own], return_counts=True)[1]
            levels = smoother(times, counts, samples.pliancy) @ levels
        # Without replicates, a single time of a long series may be an accident.
        elif own.sum() == len(times) >= MIN_TIMES:
            levels = median_filter(levels, 3, mode="nearest")
        courses[arm] = times, levels
    moves = {arm: y if signed else y - y[0] for arm, (_, y) in courses.items()}
    delays = {pair: delay for pair, delay in (delays or {}).items() if set(pair) <= set(moves)}
    # A delay is told from its reference, unless that is much the weaker.
    favour = {other: 1 / (1 - GONE) for _, other in delays}
    main = max(moves, key=lambda arm: np.abs(moves[arm]).max() * favour.get(arm, 1))
    delays |= {(other, arm): -delay for (arm, other), delay in delays.items()}
    (times, levels), size = courses[main], np.abs(moves[main]).max()
    text = _course(times, moves[main], samples, amount)
    against = f", against {reference}" * (reference is not None)
    if len(courses) == 1:
        return text + against

    remarks, offsets = {}, {}
    for arm, (own_times, own_levels) in courses.items():
        if arm != main:
            offsets[arm] = float(np.mean(np.interp(times, own_times, own_levels) - levels))
            change = np.interp(times, own_times, moves[arm])
            remark = _compared(change, moves[main], offsets[arm], amount)
            if delay := delays.get((arm, main)):
                kind = _once_shifted((own_times - delay, moves[arm]), (times, moves[main]))
                remark = kind + _later(delay, samples)
            if remark:
                remarks[arm] = remark
    farthest = max(offsets, key=lambda arm: abs(offsets[arm]))
    if not signed and abs(offsets[farthest]) > 1.5 * size:
        return f"{_level(offsets[farthest], amount)} in {farthest} than in {main} throughout"
    if not remarks:
        return f"{text}, in {'both' if len(courses) == 2 else 'all'} conditions{against}"
    others = [f"{remark} in {arm}" for arm, remark in remarks.items()][: MOST_CONDITIONS - 1]
    return "; ".join([f"{text} in {main}{against}", *others])


def _with_rhythm(
    course: str, change: float, rhythms: pd.DataFrame, samples: Samples, amount: Amount
) -> str:
    """The rhythm in place of the `course`; or after it, if it is a small part of the `change`.

    rhythms: one group's rows of rhythms.tsv.
    """
    if not rhythms["rhythmic"].any():
        return course
    unit = f" {samples.time_unit}" if samples.time_unit else ""
    parts: list[str] = []
    for row in rhythms.sort_values("amplitude", ascending=False).to_dict("records"):
        where = f" in {row['condition']}" * (len(rhythms) > 1)
        if not row["rhythmic"]:
            parts.append(f"no rhythm found{where}")
            continue
        peak = round(row["peak_time"], 2 - int(np.floor(np.log10(row["period"]))))
        size, when = (
            amount(2 * row["amplitude"]),
            f"peaking at {'time ' * (not unit)}{peak:g}{unit}",
        )
        period = f"{'every' if unit else 'with period'} {row['period']:.3g}{unit}"
        parts.append(
            f"{size}{where}, {when}" if parts else f"cycles {size} {period}{where}, {when}"
        )
    is_minor = 2 * rhythms["amplitude"].max() < GONE * change
    return "; ".join([course] * bool(is_minor) + parts)


def _course(times: Array, change: Array, samples: Samples, amount: Amount) -> str:
    top = int(np.abs(change).argmax())
    if change[top] == 0:
        return "no change"
    share = change / change[top]

    def reached(part: Array, first: int = 0) -> str:
        index = first + int(np.argmax(part[first:] >= REACHED * part[first:].max()))
        extreme = change[first + int(part[first:].argmax())]
        way = "up" if extreme > 0 else "down"
        return f"{way} {amount(extreme)} by {samples.time_name(times[index])}"

    parts = [reached(share)]
    if share[: top + 1].min() < -NOTABLE:
        parts = [reached(-share[:top]), f"then {parts[0]}"]
    if share[top:].min() < -NOTABLE:
        parts.append(f"then {reached(-share, top)}")
    elif share[-1] < GONE:
        back = np.flatnonzero(share >= GONE)[-1] + 1
        parts.append(f"back by {samples.time_name(times[back])}")
    return ", ".join(parts)


def _compared(change: Array, main: Array, offset: float, amount: Amount) -> str:
    """How another condition's course differs from the main one; "" if it hardly does."""
    size = np.abs(main).max()
    top, own_top = main[np.abs(main).argmax()], change[np.abs(change).argmax()]
    if abs(own_top) < GONE * size:
        # Of a fall, "absent" would read as "not expressed".
        return "absent" if top > 0 else "unchanged"
    # About their means, or the noise of the first time would tilt the comparison.
    if np.ptp(main) > NOTABLE * size:
        change, main = change - change.mean(), main - main.mean()
    slope = change @ main / max(float(main @ main), 1e-300)
    if slope < 0 and top * own_top < 0:
        return "opposite"
    if slope < 0 or np.abs(change - slope * main).max() > NOTABLE * size:
        return "another shape"
    if slope < 1 - GONE:
        return "weaker"
    return _level(offset, amount) if abs(offset) > NOTABLE * size else ""


def _once_shifted(own: tuple[Array, Array], main: tuple[Array, Array]) -> str:
    """How two courses, each as times and changes, compare where both have values."""
    times = main[0][main[0] <= own[0][-1]]
    if not np.any(change := main[1][: len(times)]):
        return ""
    remark = _compared(np.interp(times, *own), change, 0, fold)
    return {"": "the same, ", "weaker": "weaker, and "}.get(remark, "")


def _later(delay: float, samples: Samples) -> str:
    return f"{samples.span_name(delay)} {'later' if delay > 0 else 'earlier'}"


def _level(offset: float, amount: Amount) -> str:
    return f"{amount(offset)} {'higher' if offset > 0 else 'lower'}"


def _between_conditions(
    profile: Array, samples: Samples, reference: str | None, amount: Amount
) -> str:
    names, means = np.unique(samples.conditions), group_means(profile[None], samples.conditions)[0]
    if reference is not None:
        top = np.abs(means).argmax()
        return f"{_level(means[top], amount)} in {names[top]} than in {reference}"
    high, low = names[means.argmax()], names[means.argmin()]
    return f"{_level(np.ptp(means), amount)} in {high} than in {low}"
