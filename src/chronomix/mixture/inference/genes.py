"""The genes, centred and cut into chunks for the pass."""

import sys
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from chronomix.mixture.inference.chain_gaps import ChainGaps
from chronomix.mixture.inference.density import Density
from chronomix.mixture.inference.features import choose_route
from chronomix.mixture.inference.gaps import Gaps
from chronomix.mixture.inference.replicate_gaps import GroupGaps
from chronomix.mixture.model.directions import column_means
from chronomix.mixture.model.mixture import Model
from chronomix.numerics.arrays import Array

CHUNK_GENES = 5120
# A chunk's features should still be in the processor's cache for the second product.
CHUNK_FEATURES = 80_000
# Bounds the products y y' that exist at once while the features are made.
CHUNK_PRODUCTS = 4_000_000
CHUNK_GAP_PAIRS = 30_000
# Beyond this, features are computed again in each pass.
CACHE_BYTES = 640_000_000
# The recursion goes through this many genes by clusters at once, and holds them for every group.
CHAIN_WIDTH, CHAIN_NUMBERS = 10_000, 400_000

# These go by the means of replicates, and need no features. `Gaps` corrects what the features give.
ReplicateGaps = GroupGaps | ChainGaps
AnyGaps = Gaps | ReplicateGaps | None


@dataclass(frozen=True, eq=False)
class Chunk:
    """within: (n,), the squares of replicates about their means, if no feature holds them."""

    rows: Array
    gaps: AnyGaps
    features: Array
    within: Array | None


class Genes:
    """Rows that each have enough values for the model.

    It serves every model with the covariance structure and the basis of the one given.
    `n_components` is the number of clusters expected in all runs together.
    `by_samples` has gaps corrected for in general, with the moments of every pair of samples.
    """

    def __init__(
        self,
        values: Array,
        model: Model,
        n_components: int = 1,
        centre: Array | None = None,
        cache: bool = True,
        by_samples: bool = False,
    ) -> None:
        self.values, self.rank, self.n_components = values, model.rank, n_components
        # Uncentred features would cancel in the distances.
        self.centre = column_means(values) if centre is None else centre
        self.model = model
        self._is_chain = not by_samples and np.isnan(values).any() and model.is_chain
        # The general correction for gaps needs each sample as a coordinate.
        self.in_axes = model.group_axes is not None and bool(
            model.has_closed_form_gaps or self._is_chain or not np.isnan(values).any()
        )
        self.route = choose_route(model, len(values), n_components, self.in_axes)
        self._room = CACHE_BYTES // (8 * self.route.width) if cache else 0
        self._plan: list[tuple[Array, AnyGaps]] | None = None
        self._cache: list[Chunk] = []

    def __len__(self) -> int:
        return len(self.values)

    def __getstate__(self) -> dict[str, Any]:
        """A worker makes its own features, which outweigh the values."""
        return {**self.__dict__, "_plan": None, "_cache": []}

    def __iter__(self) -> Iterator[Chunk]:
        plan = self._planned()
        yield from self._cache
        yield from (self._chunk(*part) for part in plan[len(self._cache) :])

    def _planned(self) -> list[tuple[Array, AnyGaps]]:
        if self._plan is None:
            plan = list(self._cut())
            kept = np.searchsorted(
                np.cumsum([len(rows) for rows, _ in plan]), self._room, side="right"
            )
            self._cache = [self._chunk(*part) for part in plan[:kept]]
            self._plan = plan
        return self._plan

    @property
    def _chain_width(self) -> int:
        return min(CHAIN_WIDTH, CHAIN_NUMBERS // self.model.layout.n_groups)

    def runs_at_once(self, n_clusters: int) -> int:
        """How many runs to put through one pass: the recursion is quicker on few, of many genes."""
        n = sum(len(rows) for rows, gaps in self._planned() if isinstance(gaps, ChainGaps))
        return max(self._chain_width // (n * n_clusters), 1) if n else sys.maxsize

    def for_clusters(self, count: int) -> Iterator[Chunk]:
        """The chunks, with those of the recursion cut to suit so many clusters."""
        size = max(self._chain_width // count, 16)
        for chunk in self:
            if not isinstance(chunk.gaps, ChainGaps):
                yield chunk
                continue
            for first in range(0, len(chunk.rows), size):
                part = slice(first, first + size)
                yield Chunk(chunk.rows[part], chunk.gaps[part], chunk.features[:, part], None)

    def placed(self, profiles: Array) -> Array:
        """Profiles (..., p), centred and in the coordinates of the features."""
        centred = profiles - self.centre
        return centred @ self.model.axes if self.in_axes else centred

    def precision(self, density: Density) -> Array:
        """(R, Kv, ...), in those coordinates."""
        if self.in_axes:
            return density.precision
        return self.model.lift(density.precision, density.variances)

    def filled(self, rows: Array | slice = slice(None)) -> Array:
        """Centred values, with zeros in the gaps."""
        centred = self.values[rows] - self.centre
        centred[np.isnan(centred)] = 0.0
        return centred

    def _chunk(self, rows: Array, gaps: AnyGaps) -> Chunk:
        values, within = self.filled(rows), None
        if self.in_axes and self.model.covariance.n_within:
            layout, raw = self.model.layout, values + self.centre
            within = np.sum((raw - (raw @ layout.averager)[:, layout.group_of_sample]) ** 2, axis=1)
        values = values @ self.model.axes if self.in_axes else values
        # Only the recursion's chunks can be too large to have their products made at once.
        size = _rows_at_once(values.shape[1]) if isinstance(gaps, ChainGaps) else len(values)
        parts = np.split(values, range(size, len(values), size))
        features = [self.route.features(np.ascontiguousarray(part.T)) for part in parts]
        return Chunk(rows, gaps, np.hstack(features) if features[1:] else features[0], within)

    def _cut(self) -> Iterator[tuple[Array, AnyGaps]]:
        p = self.model.axes.shape[self.in_axes]
        size = min(CHUNK_GENES, max(512, CHUNK_FEATURES // self.route.width))
        if self.route.width > p + 1:
            size = min(size, _rows_at_once(p))
        counts = np.isnan(self.values).sum(axis=1)
        complete = np.flatnonzero(counts == 0)
        if len(complete):
            for rows in np.array_split(complete, -(-len(complete) // size)):
                yield rows, None
        gapped = np.argsort(counts, kind="stable")[len(complete) :]
        if len(gapped) and self.in_axes and self.model.has_closed_form_gaps:
            parts = -(-len(gapped) * self.model.layout.n_groups // CHUNK_FEATURES)
            for rows in np.array_split(gapped, min(parts, len(gapped))):
                yield rows, GroupGaps(self.values[rows], self.centre, self.model)
            return
        # The general correction is the quicker for a few gaps in many groups.
        few = 0 if self.in_axes else max(4, np.sqrt(self.model.layout.n_groups))
        is_long = (counts[gapped] > few) & self._is_chain
        if len(long := gapped[is_long]):
            for rows in np.array_split(long, -(-len(long) // CHUNK_GENES)):
                yield rows, ChainGaps(self.values[rows], self.centre, self.model, self.in_axes)
        if len(gapped := gapped[~is_long]):
            load = np.cumsum(np.maximum(counts[gapped] ** 2 / CHUNK_GAP_PAIRS, 1 / size))
            for rows in np.split(gapped, np.flatnonzero(np.diff(load.astype(int))) + 1):
                yield rows, Gaps(self.filled(rows), np.isnan(self.values[rows]))


def _rows_at_once(p: int) -> int:
    """How many genes of p coordinates have their products made together."""
    return max(64, 2 * CHUNK_PRODUCTS // p**2)
