"""A group's claims in a few words."""

from collections.abc import Callable
from itertools import zip_longest

import numpy as np
import pandas as pd

from chronomix.data.samples import Samples
from chronomix.findings.claims import GONE, Claim, is_constant
from chronomix.messages import listing
from chronomix.modules.table import FittedModules

MOST_REMARKS = 3
THROUGHOUT = " throughout"

# Puts the size of a change into words.
Amount = Callable[[float], str]


def fold(change: float) -> str:
    """A log2 change as "1.5-fold" or "120-fold"."""
    # No measured change comes near this, so the values were not logs.
    if abs(change) > 30:
        return f"{abs(change):.3g} units"
    ratio = 2 ** abs(change)
    ratio = float(f"{ratio:.2g}" if ratio >= 1.05 else f"{ratio:.3g}")
    return f"{ratio:,.0f}-fold" if ratio >= 10 else f"{ratio:g}-fold"


def deviations(change: float) -> str:
    return f"{abs(change):.2g} SD"


def marked(descriptions: list[str], modules: FittedModules | None) -> list[str]:
    """Return the modules' descriptions, with what each follows in place of the design or too."""
    if modules is None:
        return descriptions
    return [
        f"artefact: follows {instead}" if instead else text + f"; also follows {also}" * bool(also)
        for text, instead, also in zip_longest(
            descriptions, modules.artefacts, modules.also_follows
        )
    ]


def describe(
    claims: list[Claim], samples: Samples, amount: Amount = fold, reference: str | None = None
) -> str:
    """As in "up 8-fold by 2 h, back by 12 h in wt; unchanged in mut"."""
    apart = [claim for claim in claims if claim.kind == "apart"]
    arms: dict[str, list[Claim]] = {}
    for claim in claims[: len(claims) - len(apart)]:
        arms.setdefault(claim.arm, []).append(claim)
    parts = [_apart(claim, samples, amount) for claim in apart]
    if not arms:
        return "".join(parts) or f"no clear {'pattern' if samples.times is None else 'course'}"

    main, own = next(iter(arms.items()))
    course = _course([claim for claim in own if claim.kind != "delayed"], samples, amount)
    alike = [arm for arm, said in arms.items() if [claim.kind for claim in said] == ["alike"]]
    if len(alike) + 1 < len(samples.arms):
        course += f" in {_names([main, *alike])}"
    elif alike:
        course += f", in {'all' if alike[1:] else 'both'} conditions"
    course += f", against {reference}" * (reference is not None)

    remarks: dict[str, list[str]] = {}
    for arm, said in arms.items():
        said = [claim for claim in said if claim.kind != "delayed" or claim.other != reference]
        if said and arm not in (main, *alike):
            remarks.setdefault(_remark(said, samples, amount), []).append(arm)
    others = [f"{remark} in {_names(names)}" for remark, names in remarks.items()]
    others += [
        f"{_later(claim.size, samples)} in {claim.arm} than in {reference}"
        for claim in claims
        if claim.kind == "delayed" and claim.other == reference
    ]
    response = [course, *others[:MOST_REMARKS]]
    return "; ".join(parts + response if is_constant(claims) else response + parts)


def with_rhythm(
    course: str,
    change: float,
    rhythms: pd.DataFrame,
    differs: bool,
    samples: Samples,
    amount: Amount,
) -> str:
    """The rhythm in place of the `course`; or after it, if it is a small part of the `change`.

    rhythms: one group's rows of rhythms.tsv, with only those peak times that its curve shows.
    differs: whether its genes' tests show a change of rhythm between the conditions.
    """
    if not rhythms["rhythmic"].any():
        return course
    unit = f" {samples.time_unit}" if samples.time_unit else ""
    parts: list[str] = []
    for row in rhythms.sort_values("amplitude", ascending=False).to_dict("records"):
        where = f" in {row['condition']}" * (len(rhythms) > 1)
        if not row["rhythmic"]:
            # To miss a test in one condition is no evidence of a difference.
            parts.append(f"no rhythm found{where}" if differs else f"not shown to differ{where}")
            continue
        size, when = amount(2 * row["amplitude"]), ""
        if np.isfinite(row["peak_time"]):
            peak = round(row["peak_time"], 2 - int(np.floor(np.log10(row["period"]))))
            when = f", peaking at {'time ' * (not unit)}{peak:g}{unit}"
        period = f"{'every' if unit else 'with period'} {row['period']:.3g}{unit}"
        parts.append(f"{size}{where}{when}" if parts else f"cycles {size} {period}{where}{when}")
    is_minor = 2 * rhythms["amplitude"].max() < GONE * change
    return "; ".join([course] * bool(is_minor) + parts)


def _course(claims: list[Claim], samples: Samples, amount: Amount) -> str:
    parts: list[str] = []
    for claim in claims:
        time = samples.time_name(claim.time)
        if claim.kind in ("returns", "fades"):
            parts.append(f"{'back' if claim.kind == 'returns' else 'mostly back'} by {time}")
            continue
        change = f"{way(claim.size)} {amount(claim.size)}"
        if claim.kind == "moves":
            parts.append(f"{'then ' * bool(parts)}{change} by {time}")
        elif claim.kind == "steps":
            parts.append(f"{change} from {time} on")
        else:
            parts.append(f"{change} between {samples.time_name(claim.since)} and {time}")
    return ", ".join(parts)


def _remark(claims: list[Claim], samples: Samples, amount: Amount) -> str:
    """How a condition stands to the main one."""
    first, last = claims[0], claims[-1]
    if last.kind == "delayed":
        lead = {"alike": "the same, ", "weaker": "weaker, and "}.get(first.kind, "")
        return lead + _later(last.size, samples)
    if first.kind == "weaker":
        return "weaker or unchanged" if np.isnan(first.size) else f"only {amount(first.size)}"
    if first.kind == "follows":
        return f"also {way(first.size)}" + f" {amount(first.size)}" * (len(samples.arms) == 2)
    return "unchanged" if first.kind == "steady" else _course(claims, samples, amount)


def _apart(claim: Claim, samples: Samples, amount: Amount) -> str:
    level = f"{amount(claim.size)} {'higher' if claim.size > 0 else 'lower'}"
    when = "" if samples.times is None else THROUGHOUT
    return f"{level} in {claim.arm} than in {claim.other}{when}"


def way(change: float) -> str:
    return "up" if change > 0 else "down"


def _later(delay: float, samples: Samples) -> str:
    return f"{samples.span_name(delay)} {'later' if delay > 0 else 'earlier'}"


def _names(arms: list[str]) -> str:
    return " and ".join(arms) if len(arms) == 2 else listing(arms, 3)
