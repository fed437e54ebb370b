"""The confusion matrix and the figures drawn from it (Congalton 1991)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np


def ratio(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    """NaN where the whole is nothing."""
    return part / np.where(whole > 0, whole, np.nan)


@dataclass(frozen=True, eq=False)
class Confusion:
    """counts[i, j] pixels of true class i were mapped as class j. A figure with no pixels is NaN."""

    counts: np.ndarray

    @classmethod
    def of(cls, truth: np.ndarray, mapped: np.ndarray, classes: int) -> Confusion:
        pairs = np.asarray(truth, np.int64).ravel() * classes + np.ravel(mapped)
        return cls(np.bincount(pairs, minlength=classes**2).reshape(classes, classes))

    @property
    def pixels(self) -> int:
        return int(self.counts.sum())

    @property
    def support(self) -> np.ndarray:
        return self.counts.sum(axis=1)

    @property
    def mapped(self) -> np.ndarray:
        return self.counts.sum(axis=0)

    @property
    def overall_accuracy(self) -> float:
        return float(np.trace(self.counts) / self.pixels)

    @property
    def producers_accuracy(self) -> np.ndarray:
        return ratio(self.counts.diagonal(), self.support)

    @property
    def users_accuracy(self) -> np.ndarray:
        return ratio(self.counts.diagonal(), self.mapped)

    @property
    def f1(self) -> np.ndarray:
        return ratio(2 * self.counts.diagonal(), self.support + self.mapped)

    @property
    def average_accuracy(self) -> float:
        """The mean producer's accuracy of the classes that the truth has."""
        return float(np.nanmean(self.producers_accuracy))

    @property
    def kappa(self) -> float:
        chance = (self.support / self.pixels) @ (self.mapped / self.pixels)
        return float(ratio(self.overall_accuracy - chance, 1 - chance))
