"""What is constant from sample to sample, by which depth and loading are told from change.

Most genes are, as a rule. Where spike-ins, a panel's reference genes or the depths themselves say
otherwise, the controls are used if that is clear, and otherwise there is a question.
"""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from chronomix.data.rows import Processed
from chronomix.data.samples import Samples
from chronomix.errors import Choice, Question, note
from chronomix.messages import as_words, listing
from chronomix.numerics.arrays import Array
from chronomix.numerics.transforms import center_rows, column_shifts, row_moments
from chronomix.preprocessing import counts, levels, steady
from chronomix.preprocessing.controls import AUTO, NONE, STEADIEST, Controls
from chronomix.preprocessing.steps import Anchor, CenterColumns, Counts

# From this many genes on, a table may be a genome; and below that many, no sample has a level.
GENOME, MIN_GENES = 500, 20
# A list of changed genes is shorter than this, and has a smaller share of weak genes.
MOST_LISTED, FEW_WEAK = 10_000, 0.05
# Nobody sequences one time this much deeper than another.
BEYOND_SEQUENCING = 20
# In log2 units: a difference of level that matters, and one that can't be passed over as chance.
MATERIAL, LARGE = 0.5, 1.0
LEVEL = 0.01
# So many controls can show that they agree with each other.
MIN_CONTROLS = 3

_FROM_STEADIEST = "Many genes change in one direction, so the depths were taken from the steadiest."
_MOST_GENES = Choice(
    {"control_genes": NONE}, "Changes are measured against the typical gene of the table."
)


class Evened(NamedTuple):
    """step: None if the samples stay as they are. is_relative: most genes seem to change."""

    step: Counts | CenterColumns | None
    is_relative: bool = False


@dataclass(frozen=True, eq=False)
class Depths:
    """The choice of what to normalise one table by.

    table: of counts, or of logs. as_they_stand: the arguments that leave the samples alone.
    by_time: only the conditions are compared, at each time, so a trend of the depths does no harm.
    """

    table: Processed
    controls: Controls
    as_they_stand: dict[str, Any] = field(default_factory=dict)
    by_time: bool = False

    @property
    def samples(self) -> Samples:
        return self.table.samples

    def of_counts(self, stabilise: bool, pooled: bool) -> Evened:
        values = self.table.rows.values

        def learnt(anchor: Anchor) -> Counts:
            return Counts.learn(values, self.samples, stabilise, pooled, anchor, self._ids)

        if stated := self._stated():
            note(f"The samples were normalised by {stated.in_words()}.")
            return Evened(learnt(stated))
        step = learnt(Anchor())
        depths = np.log2(step.size_factors)
        # The depth of a pool follows its number of cells, and so may well follow the design.
        if pooled:
            if step.from_steady_genes:
                note(_FROM_STEADIEST)
            return Evened(step)
        evened = counts.reliable_logs(values / step.size_factors)
        if anchor := self._by_controls(evened) or self._by_minority(evened, depths):
            return Evened(learnt(anchor))
        expressed = counts.is_expressed(values / step.size_factors, self.samples.smallest_group)
        is_list = len(values) < MOST_LISTED and expressed.mean() > 1 - FEW_WEAK
        span, p = levels.design_effect(depths, self.samples, self.by_time)
        is_vast = span > np.log2(BEYOND_SEQUENCING)
        # One study in a hundred has such depths by chance, so without another sign it takes more.
        level = LEVEL if step.from_steady_genes or len(values) < GENOME else LEVEL / 10
        follows_design = self.samples.has_replicates and p < level and span > MATERIAL
        if follows_design:
            # The genes of a short list may all change alike, and then seem to be unchanged.
            is_relative = is_vast or (len(values) < GENOME and p < LEVEL / 10)
            is_relative |= levels.most_change(levels.usual_rows(evened), self.samples)
            if is_relative and (is_list or (is_vast and len(values) < GENOME)):
                self._ask_of_list(2**span)
                _note_relative(2**span)
                return Evened(step, is_relative=True)
        if step.from_steady_genes:
            note(_FROM_STEADIEST)
        if follows_design and is_vast:
            _note_relative(2**span)
        elif len(values) < GENOME and self.controls.asked == AUTO:
            note(
                f"Size factors assume that most genes don't change. If these {len(values)} were "
                "picked from a larger table, give that, and these with --gene-list."
            )
        return Evened(step)

    def of_logs(self, were_linear: bool, are_cycles: bool) -> Evened:
        """were_linear, are_cycles: whether the values were read unlogged, or as Ct values."""
        values = self.table.rows.values

        def learnt(anchor: Anchor) -> CenterColumns:
            return CenterColumns.anchored(values, self.samples, anchor, self._ids)

        if stated := self._stated() or (are_cycles and self._references_of_cycles()):
            note(f"The samples were normalised by {stated.in_words()}.")
            return Evened(learnt(stated))
        usual = levels.usual_rows(values[self.table.rows.kept])
        are_ratios = len(usual) > 0 and levels.lie_about_zero(usual)
        is_uneven = len(usual) >= MIN_GENES and levels.replicates_differ(usual, self.samples)
        fold = None
        if len(usual) >= (MIN_GENES if is_uneven else steady.MIN_GENES):
            fold = levels.shift_between_groups(usual, self.samples)
        step = learnt(Anchor()) if is_uneven or fold else None
        depths = np.zeros(values.shape[1]) if step is None else step.means
        evened = np.where(self.table.rows.kept[:, None], values - depths, np.nan)
        if anchor := self._by_controls(evened):
            return Evened(learnt(anchor))
        if not are_ratios and (anchor := self._by_minority(evened, depths)):
            return Evened(learnt(anchor))
        if step is None:
            return Evened(None)
        if fold is None:
            note("Replicates differ in overall level, so that is evened out.")
            return Evened(step)
        # The plain medians, since any correction for steady genes follows the design by its nature.
        span, p = levels.design_effect(column_shifts(usual), self.samples, self.by_time)
        is_genome, usual = len(usual) >= GENOME, levels.usual_rows(evened)
        is_relative = (
            p < LEVEL and len(usual) < MOST_LISTED and levels.most_change(usual, self.samples)
        )
        if self.controls.asked == NONE:
            is_loading = True
        elif is_uneven:
            is_loading = not (p < LEVEL and span > MATERIAL) or (is_genome and not is_relative)
        elif self.samples.has_replicates:
            # Someone has brought the replicates to one level, and may have left this on purpose.
            is_loading = is_genome and were_linear and not is_relative
        else:
            is_loading = is_genome and not are_ratios
        if is_loading:
            flags = " ".join(as_words(self.as_they_stand))
            note(
                f"Whole samples differ in level, by {fold:,.2f}-fold. That was taken for depth or "
                f"loading, and evened out (`{flags}` leaves it)."
            )
            return Evened(step, is_relative and self.controls.asked == NONE)
        # Ratios, and genes that were picked for changing, have no steady genes to show a loading.
        if not is_uneven and not is_genome and (are_ratios or not _many_follow(usual, depths)):
            note(
                f"Most genes rise and fall together, by {fold:,.2f}-fold, as in a list of changed "
                "genes. That counts as change (`--control-genes none` evens it out)."
            )
            return Evened(None)
        raise Question(
            f"Most genes rise and fall together, by {fold:,.2f}-fold. That may be a difference of "
            "depth or loading, or a response that they share. If you know of genes that are "
            "constant, give them with --control-genes.",
            [_MOST_GENES, self._left_alone()],
        )

    @property
    def _ids(self) -> pd.Index:
        return pd.Index(self.controls.names)

    def _anchor(self, rows: np.ndarray) -> Anchor:
        return Anchor(tuple(self.controls.names[rows].tolist()))

    def _stated(self) -> Anchor | None:
        if self.controls.asked == STEADIEST:
            return Anchor(is_minority=True)
        return None if self.controls.asked else self._anchor(self.controls.given)

    def _references_of_cycles(self) -> Anchor | None:
        """qPCR is normalised by its reference genes, but for any that the others contradict."""
        values = self.table.rows.values
        rows = self.controls.references & (np.isfinite(values).mean(axis=1) > 0.9)
        if self.controls.asked == NONE or not np.isfinite(values[rows]).any(axis=0).all():
            return None
        steady_rows = self._agreeing(values, rows)
        if 2 * steady_rows.sum() > rows.sum():
            return self._anchor(steady_rows)
        names = self.controls.names[rows].tolist()
        choices = [Choice({"control_genes": name}, f"{name} is constant.") for name in names]
        raise Question(
            f"The usual reference genes ({listing(names)}) change against each other, so not all "
            "of them are constant. Give those that are with --control-genes.",
            [*choices, _MOST_GENES],
        )

    def _agreeing(self, logs: Array, rows: np.ndarray) -> np.ndarray:
        """Those of the `rows` that don't follow the design, beside their median."""
        # The median of two lies halfway between them.
        apart = np.nan_to_num(center_rows(logs[rows] - column_shifts(logs[rows])))
        apart *= 2 if rows.sum() == 2 else 1
        effects = (levels.design_effect(own, self.samples) for own in apart)
        agreeing = rows.copy()
        agreeing[rows] = [not (span > LARGE and not p > LEVEL) for span, p in effects]
        return agreeing

    def _by_controls(self, evened: Array) -> Anchor | None:
        """Return the controls if they contradict these logs and are to be trusted."""
        if self.controls.asked != AUTO:
            return None
        is_measured = np.isfinite(evened).all(axis=1)
        kinds = {"spike-ins": self.controls.spike_ins, "reference genes": self.controls.references}
        for kind, named in kinds.items():
            if (rows := named & is_measured).sum() < (1 if kind == "spike-ins" else 2):
                continue
            agreeing = self._agreeing(evened, rows)
            if 3 * agreeing.sum() < 2 * rows.sum():
                continue
            span, p = levels.design_effect(column_shifts(evened[agreeing]), self.samples)
            if not (span > MATERIAL if p < LEVEL else span > LARGE and not p > 10 * LEVEL):
                continue
            rows = named if kind == "spike-ins" else agreeing
            cause = (
                f"The {kind} ({listing(self.controls.names[rows], 4)}) change {2**span:,.1f}-fold "
                "against the other genes"
            )
            # Reference genes are genes, and may be the ones that respond.
            is_clear = kind == "spike-ins" or levels.most_change(evened[is_measured], self.samples)
            if is_clear and p < LEVEL and agreeing.sum() >= MIN_CONTROLS:
                outcome = "so they were taken to be constant (`--control-genes none` undoes that)"
                note(f"{cause}, {outcome}.")
                return self._anchor(rows)
            theirs = Choice(
                {"control_genes": self.controls.as_option(rows)}, f"The {kind} are constant."
            )
            raise Question(f"{cause}. Which are constant?", [theirs, _MOST_GENES])
        return None

    def _by_minority(self, evened: Array, depths: Array) -> Anchor | None:
        """Return the few steady genes if the samples' depths speak for them too."""
        if self.controls.asked != AUTO:
            return None
        offsets = steady.minority_offsets(levels.usual_rows(evened), self.samples)
        if offsets is None or np.ptp(offsets) < MATERIAL:
            return None
        before, after = (levels.design_effect(x, self.samples) for x in (depths, depths + offsets))
        if before[1] < LEVEL and (after[1] > LEVEL or after[0] < before[0] / 4):
            note(
                "Most genes change in one direction, so the depths were taken from the steady rest."
            )
            return Anchor(is_minority=True)
        raise Question(
            f"A minority of the genes keep exactly in step, and move "
            f"{2 ** np.ptp(offsets):,.1f}-fold against the others. They may be the ones that are "
            "constant. If you know of genes that are, give them with --control-genes.",
            [
                Choice({"control_genes": STEADIEST}, "They are, and most genes change one way."),
                _MOST_GENES,
            ],
        )

    def _ask_of_list(self, fold: float) -> None:
        if self.controls.asked == AUTO:
            raise Question(
                "Most of these genes seem to change, so the table can't be normalised on itself: "
                f"the samples' depths follow the design, by {fold:,.1f}-fold. If the genes were "
                "picked from a larger table, give that, and these with --gene-list. If some are "
                "constant, give them with --control-genes. Otherwise:",
                [self._left_alone(), _MOST_GENES],
            )

    def _left_alone(self) -> Choice:
        return Choice(self.as_they_stand, "The samples are comparable as they stand.")


def _many_follow(evened: Array, depths: Array) -> bool:
    """Whether a third of the genes do next to nothing but follow the samples' levels."""
    return bool(np.quantile(row_moments(evened)[1], steady.USUAL_SHARE) < depths.std() / 2)


def _note_relative(fold: float) -> None:
    note(
        f"The samples' depths follow the design, by {fold:,.1f}-fold. Changes are against the "
        "typical gene, and any that all genes share is not among them."
    )
