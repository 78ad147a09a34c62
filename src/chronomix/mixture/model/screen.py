"""Single wild values, such as a faulty spot leaves, taken as missing."""

from dataclasses import dataclass

import numpy as np

from chronomix.numerics.arrays import Array

# In robust standard deviations of the sample, or of the gene if that is noisier.
CUT = 3.0
_MAD_TO_SD = 1.4826
_BLOCK_NUMBERS = 2_000_000


@dataclass(frozen=True, eq=False)
class Screen:
    """Typical profiles (k, p) to hold a gene against, and each sample's spread (p,) around them.

    row_sd: the standard deviation that all rows were scaled to, if they were.
    """

    profiles: Array
    spread: Array
    centred: bool
    row_sd: float | None

    @staticmethod
    def around(profiles: Array, values: Array, centred: bool, row_sd: float | None) -> "Screen":
        residuals = np.abs(Screen(profiles, np.ones(1), centred, row_sd)._residuals(values, None))
        by_sample = np.nan_to_num(_median(residuals.T))
        spread = _MAD_TO_SD * np.maximum(by_sample, np.nanmedian(residuals))
        return Screen(
            profiles, np.maximum(spread, 1e-3 * np.nanstd(values) or 1.0), centred, row_sd
        )

    def scores(self, values: Array) -> Array:
        """(n, p): how far each value stands out from the profile that suits its gene best."""
        size = np.abs(self._residuals(values, CUT))
        return size / np.fmax(_MAD_TO_SD * _median(size), 1.0)[:, None]

    def clean(self, values: Array) -> Array:
        """With NaN for wild values; a row that they had shifted or shrunk is restored."""
        wild = self.scores(values) > CUT
        hit = wild.any(axis=1)
        rows = np.where(wild[hit], np.nan, values[hit])
        if self.centred:
            rows -= np.nanmean(rows, axis=1, keepdims=True)
        if self.row_sd is not None:
            size = np.nanstd(rows, axis=1, keepdims=True)
            # What is left of a flat row with one spike is noise, which must not be blown up.
            rows *= self.row_sd / np.maximum(size, self.row_sd / 5)
        cleaned = values.copy()
        cleaned[hit] = rows
        return cleaned

    def _residuals(self, values: Array, cut: float | None) -> Array:
        """In units of `spread`, from the nearest profile: by capped squares, or absolute values."""
        blocks = []
        for block in np.array_split(values, len(values) * self.profiles.size // _BLOCK_NUMBERS + 1):
            residuals = block[:, None] - self.profiles
            if self.centred:
                residuals -= _median(residuals)[..., None]
            residuals /= self.spread
            loss = np.abs(residuals) if cut is None else np.minimum(residuals**2, cut**2)
            blocks.append(residuals[np.arange(len(block)), np.nansum(loss, axis=2).argmin(axis=1)])
        return np.vstack(blocks)


def _median(values: Array) -> Array:
    """Along the last axis, of the entries that are not NaN; many times quicker than NumPy's."""
    count = np.sum(~np.isnan(values), axis=-1, keepdims=True)
    middle = np.concatenate([(count - 1) // 2, count // 2], axis=-1)
    return np.take_along_axis(np.sort(values), middle, axis=-1).mean(axis=-1)
