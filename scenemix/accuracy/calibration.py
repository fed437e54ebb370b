"""The reliability curve and the expected calibration error (Naeini, Cooper and Hauskrecht 2015)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Reliability:
    """For equal bins of confidence from 0 to 1: the pixels, the sum of their confidence, those correct."""

    count: np.ndarray
    claimed: np.ndarray
    correct: np.ndarray

    def merge(self, other: Reliability) -> Reliability:
        return Reliability(
            self.count + other.count, self.claimed + other.claimed, self.correct + other.correct
        )

    @property
    def edges(self) -> np.ndarray:
        return np.linspace(0, 1, len(self.count) + 1)

    @property
    def confidence(self) -> np.ndarray:
        """Each bin's mean confidence; NaN for an empty bin."""
        return self.claimed / np.where(self.count > 0, self.count, np.nan)

    @property
    def accuracy(self) -> np.ndarray:
        return self.correct / np.where(self.count > 0, self.count, np.nan)

    @property
    def error(self) -> float:
        """The expected calibration error: the gap between confidence and accuracy, averaged over pixels."""
        return float(np.abs(self.claimed - self.correct).sum() / max(self.count.sum(), 1))


def reliability(confidence: np.ndarray, correct: np.ndarray, bins: int = 10) -> Reliability:
    """From each pixel's confidence in 0..1, and whether its class was right."""
    confidence = np.asarray(confidence, np.float64).ravel()
    index = np.clip((confidence * bins).astype(np.intp), 0, bins - 1)
    right = index[np.asarray(correct, bool).ravel()]
    return Reliability(
        np.bincount(index, minlength=bins),
        np.bincount(index, confidence, bins),
        np.bincount(right, minlength=bins),
    )
