"""Log residue, which makes radiance look like reflectance (Hoffbeck and Landgrebe 1995, §2.4).

ln y = ln x − the pixel's mean ln x − the band's mean ln x over the scene + the grand mean. Gains that belong
to a pixel (slope, shade) or to a band (the sun, the atmosphere, the sensor) cancel.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class LogSums:
    """What log residue needs of a scene. The sums of two parts of it add up.

    `total` (p,) is Σ ln x over the `count` pixels that are positive in every band; `positive` (p,) counts the
    positive values of each band by itself.
    """

    count: int
    total: np.ndarray
    positive: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray) -> LogSums:
        """From values (band, ...), with NaN for no data."""
        flat = values.reshape(len(values), -1)
        positive = _positive(flat)
        whole = flat.compress(positive.all(axis=0), axis=1)
        return cls(whole.shape[1], np.log(whole, dtype=np.float64).sum(axis=1), positive.sum(axis=1))

    def merge(self, other: LogSums) -> LogSums:
        return LogSums(self.count + other.count, self.total + other.total, self.positive + other.positive)

    @property
    def band_means(self) -> np.ndarray:
        return self.total / self.count


def log_residue(values: np.ndarray, band_means: np.ndarray) -> np.ndarray:
    """ln y for values (band, ...). A pixel that is not positive in every band is NaN in all."""
    flat = values.reshape(len(values), -1)
    residue = np.log(flat, out=np.full(flat.shape, np.nan), where=_positive(flat), dtype=np.float64)
    residue -= band_means[:, None]
    residue -= residue.mean(axis=0)
    return residue.reshape(values.shape)


def _positive(values: np.ndarray) -> np.ndarray:
    return (values > 0) & (values < np.inf)
