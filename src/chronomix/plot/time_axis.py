"""Where times, or conditions without times, go along a horizontal axis."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from matplotlib.axes import Axes

from chronomix.data.pooling import PSEUDOTIME
from chronomix.plot.style import name_ticks, plain, round_numbers

# Half of the times within this first share of the experiment can't be told apart on a linear axis.
_CROWDED = 0.16


@dataclass(frozen=True)
class TimeAxis:
    """`positions` are the sorted distinct times, or 0, 1, 2… for the groups in `names`.

    span: the first and last time, where samples are scattered around the positions.
    """

    positions: np.ndarray
    names: list[str]
    quantity: str
    stretched: bool = False
    rotated: bool = False
    span: tuple[float, float] | None = None

    @classmethod
    def of_times(
        cls,
        times: np.ndarray,
        unit: str | None,
        stages: tuple[str, ...] | None = None,
        periodic: bool = False,
    ) -> "TimeAxis":
        """stages: the names of the times 0, 1, 2…, if they have any."""
        times = np.unique(times)
        if stages is not None:
            return cls._named(times, [stages[int(time)] for time in times], "Stage")
        early = np.median(times) - times[0] < _CROWDED * np.ptp(times)
        stretched = bool(early and not periodic)
        quantity = f"Time ({plain(unit, 20)})" if unit else "Time"
        quantity = "Pseudotime" if unit == PSEUDOTIME else quantity
        return cls(times, _distinct_names(times), quantity, stretched)

    @classmethod
    def of_groups(cls, groups: list) -> "TimeAxis":
        return cls._named(np.arange(len(groups), dtype=float), groups, "Condition")

    @classmethod
    def _named(cls, positions: np.ndarray, labels: list, quantity: str) -> "TimeAxis":
        names = [plain(label, 36) for label in labels]
        rotated = max(map(len, names)) > 3 and max(map(len, names)) * len(names) > 28
        return cls(positions, names, quantity, rotated=rotated)

    @property
    def label(self) -> str:
        return self.quantity + ", square-root scale" * self.stretched

    @property
    def name_inches(self) -> float:
        """The extra height that upright names take."""
        return 0.075 * max(map(len, self.names)) * self.rotated

    def widths(self, names: list[str]) -> np.ndarray:
        """The room that each tick's name needs, in characters."""
        return np.array([2.2 if self.rotated else len(name) + 1.2 for name in names])

    @property
    def ends(self) -> np.ndarray:
        return self.positions[[0, -1]] if self.span is None else np.array(self.span)

    @cached_property
    def limits(self) -> tuple[float, float]:
        first, last = self._forward(self.ends)
        margin = 0.03 * (last - first) or 0.5
        low, high = self._inverse(np.array([first - margin, last + margin]))
        return low, high

    def fraction(self, x: np.ndarray) -> np.ndarray:
        """From 0 at the left limit to 1 at the right."""
        low, high = self._forward(np.array(self.limits))
        return (self._forward(x) - low) / (high - low)

    def ticks(self, room: int = 32) -> tuple[np.ndarray, list[str]]:
        """The sampled positions, or round times, whose names fit in `room` characters."""
        places, names = self.positions, self.names
        if self.span is not None:
            places = round_numbers(*self.span, most=20 if self.stretched else 5)
            names = _distinct_names(places)
        kept = spaced(self.fraction(places), self.widths(names) / room)
        return places[kept], [names[i] for i in kept]

    def apply(self, ax: Axes, room: int) -> None:
        if self.stretched:
            ax.set_xscale("function", functions=(self._forward, self._inverse))
        name_ticks(ax, *self.ticks(room), self.rotated)
        ax.set_xlim(self.limits)

    def _forward(self, x: np.ndarray) -> np.ndarray:
        since = x - self.ends[0]
        return np.sign(since) * np.sqrt(np.abs(since)) if self.stretched else since

    def _inverse(self, x: np.ndarray) -> np.ndarray:
        return self.ends[0] + (x * np.abs(x) if self.stretched else x)


def spaced(positions: np.ndarray, widths: np.ndarray) -> list[int]:
    """Indices of labels at sorted `positions` that don't collide: all, or a regular few."""
    if np.all(np.diff(positions) >= (widths[1:] + widths[:-1]) / 2):
        return list(range(len(positions)))
    kept, gap = [0], 1.15 * widths.max()
    for index, position in enumerate(positions):
        if position - positions[kept[-1]] >= gap:
            kept.append(index)
    return kept


def time_name(time: float, digits: int = 3) -> str:
    """A time to so many digits, or whole if it has more, and never with an exponent."""
    digits = max(digits, len(f"{abs(time):.0f}"))
    return np.format_float_positional(time + 0.0, digits, fractional=False, trim="-")


def _distinct_names(times: np.ndarray) -> list[str]:
    """With the digits that it takes to be right to a tenth of the shortest gap."""
    for digits in range(3, 17):
        names = [time_name(time, digits) for time in times]
        if np.abs(np.array(names, dtype=float) - times).max() <= 0.1 * np.diff(times).min():
            break
    return names
