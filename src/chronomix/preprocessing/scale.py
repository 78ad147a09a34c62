"""From the values as read to a log2 scale on which the samples are comparable."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from chronomix.data.rows import Processed, Rows, tally
from chronomix.data.samples import Samples
from chronomix.data.time_course import TimeCourse
from chronomix.errors import note, warn
from chronomix.preprocessing import levels, steps
from chronomix.preprocessing.controls import (
    AUTO,
    CONTROL_PROBE,
    NONE,
    SPIKE_IN,
    Controls,
    without_controls,
)
from chronomix.preprocessing.depths import GENOME, Depths, Evened
from chronomix.preprocessing.logs import log_offset

# Well below what is added before the log, a gene is all offset. For TPM this asks for 0.25.
LEVEL_PER_OFFSET = 0.25


@dataclass(frozen=True)
class Scaling:
    """names: the transforms of the values. is_automatic: no --transform spelt them out.

    is_signed: whether the rows will be changes, from a reference or a baseline.
    by_time: whether the conditions will be compared with a control, time by time.
    """

    names: tuple[str, ...]
    is_automatic: bool
    is_signed: bool
    by_time: bool

    def applied(
        self, course: TimeCourse, samples: Samples, columns: NDArray[np.intp], controls: Controls
    ) -> tuple[TimeCourse, Processed, bool]:
        """Return the course less its unused controls, the table, and `Evened.is_relative`."""
        values = course.values.to_numpy(dtype=float).take(columns, axis=1)

        def start(course: TimeCourse) -> Processed:
            return Processed(Rows.of(values, course.excluded), samples, columns)

        weighed = without_controls(course, controls.kinds, controls.given | controls.spike_ins)
        table, evened = self._transformed(start(weighed), course, controls)
        anchor = getattr(evened.step, "anchor", None) or steps.Anchor()
        final = without_controls(course, controls.kinds, anchor.rows(course.values.index))
        if final is not course:
            reasons = np.asarray(final.excluded)
            set_aside = tally(reasons[np.isin(reasons, [CONTROL_PROBE, SPIKE_IN])])
            note(f"Set aside as no genes: {set_aside}.")
            table = start(final).after(steps.SetAsideControls(), *table.steps)
        return final, table, evened.is_relative

    def _transformed(
        self, table: Processed, course: TimeCourse, controls: Controls
    ) -> tuple[Processed, Evened]:
        names, evened, is_pooled = self.names, Evened(None), course.pooling is not None
        rows = "scale-rows" if self.is_signed else "zscore-rows"
        unevened = ["log" if name == "counts" else name for name in names[:1]]

        def depths(table: Processed) -> Depths:
            return Depths(table, controls, {"transform": ",".join([*unevened, rows])}, self.by_time)

        if course.pooling is not None:
            table = table.after(steps.PooledCells(course.pooling))
        table = table.after(steps.RequireValues(1))
        if names[:1] == ("log",) and (offset := log_offset(table.rows.values)):
            table = table.after(steps.RequireLevel(offset * LEVEL_PER_OFFSET))
        for name in names:
            if name == "counts":
                evened = depths(table).of_counts(names[1:2] != ("log",), is_pooled)
                table = table.after(*filter(None, [evened.step]))
            else:
                table = table.after(steps.learn_transform(name, table.rows.values))
        if "counts" in names:
            return table, evened
        # The mean of the cells' logs follows their depth unevenly, which no level would mend.
        if (self.is_automatic and not is_pooled) or controls.asked not in (AUTO, NONE):
            evened = depths(table).of_logs("log" in names, "ct" in names)
            return table.after(*filter(None, [evened.step])), evened
        usual = levels.usual_rows(table.rows.values[table.rows.kept])
        may_warn = len(usual) >= GENOME and not is_pooled
        if may_warn and levels.replicates_differ(usual, table.samples):
            warn(
                "The samples don't look normalised: whole replicates differ in level, which adds "
                "noise. --transform leaves them so. Without it, they are evened out."
            )
        return table, evened
