"""What was found of rhythms, in a few sentences."""

import numpy as np

from chronomix.data.samples import Samples
from chronomix.findings.gene_lists import is_large, passing
from chronomix.findings.record import Findings
from chronomix.report.counts import count
from chronomix.report.wording.events import FEWEST_GENES, is_mainly_rhythmic, led_by
from chronomix.rhythms.gene_test import sees_repeats
from chronomix.rhythms.series import cycles_covered

PARTS_OF_A_CYCLE, MOST_KINDS = 4, 5


def rhythm_findings(result: Findings) -> str:
    evidence, samples = result.summary["evidence"], result.expression.samples
    if (period := evidence["period"]) is None:
        return ""
    unit = f" {samples.time_unit}" if samples.time_unit else ""
    text = f"At a period of {period:.4g}{unit},"
    if evidence["period_interval"]:
        (low, high), p = evidence["period_interval"], evidence["period_p_value"]
        sure = f"p = {p:.1g}" if p > 1e-10 else "p < 1e-10"
        text = (
            f"There is a rhythm with a period of {period:.3g}{unit} (95% interval "
            f"{low:.3g} to {high:.3g}; {sure}):"
        )
    tests = {arm: samples.column_name("rhythm", arm) for arm in samples.arms}
    cycling = {arm: passing(result, t) for arm, t in tests.items() if t in evidence["significant"]}
    if not cycling:
        text += " the times are too few, or too close together, to test for a rhythm."
        return text + _too_few_cycles(period, samples)
    each = [
        count(rows, f"Rhythmic{_where(samples, arm)} ({result.cut_off})")
        + f" {result.course.row_kind}s are rhythmic" * (place == 0)
        + _where(samples, arm)
        for place, (arm, rows) in enumerate(cycling.items())
    ]
    most = max(cycling, key=lambda arm: cycling[arm].sum())
    text += f" {', '.join(each)}.{_changes(result)}{_in_turn(result, most, cycling[most])}"
    return text + _too_few_cycles(period, samples)


def _where(samples: Samples, arm: str) -> str:
    return f" in {arm}" * (len(samples.arms) > 1)


def _changes(result: Findings) -> str:
    if "rhythm_change" not in result.gene_statistics:
        return ""
    kinds = result.gene_statistics["rhythm_change"].where(is_large(result, "rhythm"))
    each = [
        f"{count(kinds == kind, f'With a rhythm that is {kind} ({result.cut_off})')} {kind}"
        for kind in kinds.value_counts().index[:MOST_KINDS]
    ]
    return f" Changes of rhythm: {', '.join(each) or 'none is significant'}."


def _in_turn(result: Findings, arm: str, is_rhythmic: np.ndarray) -> str:
    """How many of a condition's rhythmic genes peak in each part of the cycle."""
    if is_rhythmic.sum() < FEWEST_GENES or not is_mainly_rhythmic(result):
        return ""
    samples, period = result.expression.samples, result.summary["evidence"]["period"]
    phase, amplitude = (samples.column_name(name, arm) for name in ("phase", "amplitude"))
    genes = result.gene_statistics.reset_index(drop=True)[is_rhythmic]
    genes = genes.sort_values(amplitude, ascending=False, kind="stable")
    borders = [float(f"{x:.2g}") for x in np.linspace(0, period, PARTS_OF_A_CYCLE + 1)]
    unit = f" {samples.time_unit}" if samples.time_unit else ""
    each: list[str] = []
    for part, own in genes.groupby(np.searchsorted(borders[1:-1], genes[phase], side="right")):
        when, rows = f"at {borders[part]:g} to {borders[part + 1]:g}{unit}", own.index.to_numpy()
        title = f"Rhythmic{_where(samples, arm)} and peaking {when} ({result.cut_off})"
        each.append(f"{count(rows, title)}{' peak' * (not each)} {when} {led_by(result, rows)}")
    return f" In each cycle{_where(samples, arm)}, {', '.join(each)}."


def _too_few_cycles(period: float, samples: Samples) -> str:
    courses = [times for _, times, _ in samples.courses()]
    if any(sees_repeats(times, period) for times in courses):
        return ""
    cycles = max(cycles_covered(times, period) for times in courses)
    return (
        f" The samples cover only {cycles:.1f} cycles, so they can't show that a pattern repeats, "
        "or tell a rhythm from a single rise and fall."
    )
