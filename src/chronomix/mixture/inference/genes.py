"""The genes, centred and cut into chunks for the pass."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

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


@dataclass(frozen=True, eq=False)
class Chunk:
    """within: (n,), the squares of replicates about their means, if no feature holds them."""

    rows: Array
    gaps: Gaps | GroupGaps | None
    features: Array
    within: Array | None


class Genes:
    """Rows that each have enough values for the model.

    It serves every model with the covariance structure and the basis of the one given.
    `n_components` is the number of clusters expected in all runs together.
    """

    def __init__(
        self,
        values: Array,
        model: Model,
        n_components: int = 1,
        centre: Array | None = None,
        cache: bool = True,
    ) -> None:
        self.values, self.rank, self.n_components = values, model.rank, n_components
        # Uncentred features would cancel in the distances.
        self.centre = column_means(values) if centre is None else centre
        self.model = model
        # The general correction for gaps needs each sample as a coordinate.
        self.in_axes = model.groups is not None and (
            model.has_closed_form_gaps or not np.isnan(values).any()
        )
        self.route = choose_route(model, len(values), n_components, self.in_axes)
        self._room = CACHE_BYTES // (8 * self.route.width) if cache else 0
        self._plan: list[tuple[Array, Gaps | GroupGaps | None]] | None = None
        self._cache: list[Chunk] = []

    def __len__(self) -> int:
        return len(self.values)

    def __getstate__(self) -> dict[str, Any]:
        """A worker makes its own features, which outweigh the values."""
        return {**self.__dict__, "_plan": None, "_cache": []}

    def __iter__(self) -> Iterator[Chunk]:
        if self._plan is None:
            plan = list(self._cut())
            kept = np.searchsorted(
                np.cumsum([len(rows) for rows, _ in plan]), self._room, side="right"
            )
            self._cache = [self._chunk(*part) for part in plan[:kept]]
            self._plan = plan
        yield from self._cache
        yield from (self._chunk(*part) for part in self._plan[len(self._cache) :])

    def placed(self, profiles: Array) -> Array:
        """Profiles (..., p), centred and in the coordinates of the features."""
        return (
            (profiles - self.centre) @ self.model.axes if self.in_axes else profiles - self.centre
        )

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

    def _chunk(self, rows: Array, gaps: Gaps | GroupGaps | None) -> Chunk:
        values, within = self.filled(rows), None
        if self.in_axes and self.model.covariance.n_within:
            layout, raw = self.model.layout, values + self.centre
            means = raw @ (layout.to_groups / layout.to_groups.sum(axis=0))
            within = np.sum((raw - means[:, layout.group_of_sample]) ** 2, axis=1)
        values = values @ self.model.axes if self.in_axes else values
        return Chunk(rows, gaps, self.route.features(np.ascontiguousarray(values.T)), within)

    def _cut(self) -> Iterator[tuple[Array, Gaps | GroupGaps | None]]:
        p = self.model.axes.shape[self.in_axes]
        size = min(CHUNK_GENES, max(512, CHUNK_FEATURES // self.route.width))
        if self.route.width > p + 1:
            size = min(size, max(64, 2 * CHUNK_PRODUCTS // p**2))
        counts = np.isnan(self.values).sum(axis=1)
        complete = np.flatnonzero(counts == 0)
        if len(complete):
            for rows in np.array_split(complete, -(-len(complete) // size)):
                yield rows, None
        gapped = np.argsort(counts, kind="stable")[len(complete) :]
        if len(gapped) and self.in_axes:
            parts = -(-len(gapped) * self.model.layout.n_groups // CHUNK_FEATURES)
            for rows in np.array_split(gapped, min(parts, len(gapped))):
                yield rows, GroupGaps(self.values[rows], self.centre, self.model)
        elif len(gapped):
            load = np.cumsum(np.maximum(counts[gapped] ** 2 / CHUNK_GAP_PAIRS, 1 / size))
            for rows in np.split(gapped, np.flatnonzero(np.diff(load.astype(int))) + 1):
                yield rows, Gaps(self.filled(rows), np.isnan(self.values[rows]))
