"""Columns of the sheet that many genes follow: which to allow for, and which may be outcomes."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from chronomix.data.pooling import N_CELLS
from chronomix.data.rows import Processed
from chronomix.data.samples import Samples, encoded, same_groups, samples_of
from chronomix.data.time_course import TimeCourse
from chronomix.errors import Choice, InputError, Question, note
from chronomix.messages import listing
from chronomix.numerics.arrays import Array, indicators
from chronomix.numerics.regression import orthonormal
from chronomix.preprocessing.covariates import LEVEL, MIN_GENES, as_flags, f_test, unused_columns
from chronomix.preprocessing.levels import complete_rows

# A column explains much of the noise if this share of the genes follows it.
MANY_GENES = 0.06
# A column differs with time or condition at this p-value.
FOLLOWS_DESIGN = 0.05

# These are matched with a name's words, in lower case and joined by spaces. What no treatment of
# the living can cause: the state of a sample and of its library, and what its donor came with.
_BEFORE_OR_BESIDE = re.compile(
    r"""(?x)\b(rna\ ?)?(rine?|rqn|rqi|riq|tin)\b|integrity|degrad|quality|\bqc\b|dv\ ?200|\bpmi\b
    |post\ ?mortem|ischa?emi\w\ time|storage|freeze|\bgc\b|duplicat|\b(un)?mapp|\balign|\brrna\b
    |intronic|exonic|intergenic|prime\ bias|insert\ size|\blib\w*\ ?size|\bdepth\b|\breads\b
    |260|ha?emolysis|(run|injection)\ ?order|\bage\b|\b(sex|gender|race|ethnicity|ancestry)\b
    |\b(centre|center|lab|hospital)\b|^baseline|at\ baseline"""
)
_OUTCOME = re.compile(
    r"""(?x)outcome|respon|surviv|relaps|remission|sever|score|symptom|loss|gain|change|delta|load
    |tit(er|re)|virae?mia|\b(geq|copies|cfu|pfu|tcid)|weight|mass|bmi|volume|size|length|growth
    |glucose|insulin|\bcrp\b|temp|viab|\bod|\b(ml|dl)\b|level|count|status|grade"""
)


def with_measurements(
    table: Processed, course: TimeCourse, settled: Collection[str] = ()
) -> Processed:
    """Return the table with the columns that are safe to allow for as covariates.

    To allow for an outcome, or for anything else that the treatment causes, would take the response
    away with it. settled: the columns that the caller has given a part already.
    """
    samples, followed = table.samples, _followed_columns(table, course)
    safe: list[str] = []
    outcomes: list[str] = []
    open_ones: list[str] = []
    for name, (share, columns) in followed.items():
        # The pooling chose each pool's number of cells, which its depth allows for already.
        if name in settled or (name == N_CELLS and course.pooling):
            continue
        words = " ".join(re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+", name)).lower()
        said = f"{name} ({share:.0%} of them)"
        if _BEFORE_OR_BESIDE.search(words):
            safe.append(name)
        elif _OUTCOME.search(f"{words} {name.lower()}") or not _follows_design(columns, samples):
            outcomes.append(said)
        else:
            (outcomes if _starts_alike(columns, samples) else open_ones).append(said)
    used = [*samples.covariate_names, *_affordable(safe, followed, samples)]
    if open_ones:
        stated = list(dict.fromkeys([*used, *samples.random_batches]))
        meaning = "It is part of the response, and stays out."
        raise Question(
            f"Many genes follow {listing(open_ones)}, which itself differs with time or condition. "
            "If it is only a matter of how the samples were handled, it passes for a response "
            "unless you name it in --covariates. Otherwise:",
            [Choice({"covariates": stated or "none"}, meaning)],
        )
    if added := used[len(samples.covariate_names) :]:
        found = samples_of(course, table.columns, used, samples.unlinked_batches)
        table = replace(table, samples=replace(found, random_batches=samples.random_batches))
        note(
            f"Many genes follow {listing(added)} from one replicate to the next, so that is "
            f"allowed for ({as_flags(used)}; `--covariates none` ignores it)."
        )
    if outcomes:
        note(
            f"Many genes seem to follow {listing(outcomes)}. That may be an outcome, so it is not "
            "subtracted from them; --outcome tests whether they do, with the whole model."
        )
    return table


def _followed_columns(table: Processed, course: TimeCourse) -> dict[str, tuple[float, Array]]:
    """Return the unused columns that many genes follow, most first, with that share and encoded."""
    samples, values = table.samples, complete_rows(table.rows.values[table.rows.kept])
    if len(values) < MIN_GENES:
        return {}
    subjects = [] if samples.subjects is None else [indicators(samples.subjects)]
    known = orthonormal(np.hstack([samples.curves, samples.covariates, *subjects]))
    found = {}
    for name, entries in unused_columns(course, table).items():
        try:
            columns = encoded(course, name, table.columns)
        except InputError:
            continue
        is_separable = orthonormal(columns, samples.curves).shape[1] == columns.shape[1]
        is_separable &= not same_groups(entries, samples.groups.astype(str))
        _, p, d, df = f_test(values, known, columns)
        if is_separable and 0 < d < df and (share := float(np.mean(p < LEVEL))) >= MANY_GENES:
            found[name] = share, columns
    return dict(sorted(found.items(), key=lambda each: -each[1][0]))


def _affordable(
    names: list[str], followed: dict[str, tuple[float, Array]], samples: Samples
) -> list[str]:
    """Return the columns that add to those before them, and leave the noise half of its df."""
    known = orthonormal(np.hstack([samples.curves, samples.covariates]))
    most = (len(known) + known.shape[1]) / 2
    taken: list[str] = []
    for name in names:
        added = orthonormal(columns := followed[name][1], known)
        if added.shape[1] == columns.shape[1] and known.shape[1] + added.shape[1] <= most:
            known, taken = np.hstack([known, added]), [*taken, name]
    return taken


def _follows_design(columns: Array, samples: Samples) -> bool:
    constant = orthonormal(np.ones((len(columns), 1)))
    _, p, _, _ = f_test(columns.T, constant, samples.curves)
    return bool(p.min() < FOLLOWS_DESIGN / len(p))


def _starts_alike(columns: Array, samples: Samples) -> bool:
    """Whether it is the same in all the samples of the first time, and so arose since."""
    if samples.times is None:
        return False
    first = columns[samples.times == samples.times.min()]
    return len(first) > 1 and not np.ptp(first, axis=0).any()
