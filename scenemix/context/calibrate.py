"""Confidence that means what it says: temperature scaling (Guo et al. 2017, §4.2), with a share of doubt.

A temperature alone cannot humble a pixel that the model is sure of, and on new fields such pixels do err.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from scenemix.core.stage import Pixels
from scenemix.kernels.temper import temper_planes

_POWERS = 2.0 ** np.arange(-5, 2.1, 0.25)
_DOUBTS = np.linspace(0.02, 0.98, 49) ** 2


@dataclass(frozen=True, eq=False)
class Calibrate:
    """Raises the probabilities to `power`, normalises them, and spreads the share `doubt` evenly."""

    kind: ClassVar[str] = "calibrate"
    version: ClassVar[int] = 1
    halo: ClassVar[int] = 0
    keeps_label: ClassVar[bool] = True

    power: float
    doubt: float

    def apply(self, pixels: Pixels) -> Pixels:
        return replace(
            pixels, probability=temper_planes(pixels.posterior, pixels.label, self.power, self.doubt)
        )

    def confidence(self, probability: np.ndarray) -> np.ndarray:
        return self.probabilities(probability).max(axis=1)

    def probabilities(self, probability: np.ndarray) -> np.ndarray:
        """What `apply` makes of pixels (n, class)."""
        cube = np.ascontiguousarray(probability.T, np.float32)
        return temper_planes(cube, cube.argmax(axis=0).astype(np.int16), self.power, self.doubt).T


def fit_calibration(probability: np.ndarray, label: np.ndarray, weight: np.ndarray) -> Calibrate:
    """From held-out pixels (n, class) and their true class. Weights sum to the number of independent cases.

    It makes the winner's confidence the likeliest forecast of its being right.
    """
    if not len(label):
        return Calibrate(1.0, 0.0)
    # Platt's (1999) targets: a few cases without an error do not prove certainty.
    slack = 0.5 / (weight.sum() + 1)
    right = np.where(probability.argmax(axis=1) == label, 1 - slack, slack)
    loss = np.empty((len(_POWERS), len(_DOUBTS)))
    for row, power in enumerate(_POWERS):
        sharp = Calibrate(power, 0.0).confidence(probability).astype(np.float64)
        claim = sharp + _DOUBTS[:, None] * (1 / probability.shape[1] - sharp)
        loss[row] = -np.log(claim) @ (weight * right) - np.log1p(-claim) @ (weight * (1 - right))
    # Little evidence leaves the power near 1.
    row, column = np.unravel_index((loss + np.log(_POWERS)[:, None] ** 2 / 2).argmin(), loss.shape)
    return Calibrate(float(_POWERS[row]), float(_DOUBTS[column]))
