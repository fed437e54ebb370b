"""All that a trainer may learn from."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from scenemix.core.access import SceneAccess
from scenemix.core.bands import Band
from scenemix.core.legend import Legend
from scenemix.core.moments import Moments
from scenemix.core.samples import Samples


@dataclass(frozen=True, eq=False)
class TrainingSet:
    """Every class has at least one pixel, and no band is constant.

    `moments` cover all labelled pixels. `samples` are float64, capped for each class, and in random order
    within a class, so the first n of a class are a fair draw.
    """

    legend: Legend
    bands: tuple[Band, ...]
    moments: Moments
    samples: Samples
    scenes: SceneAccess
    seed: int = 0

    @property
    def shares(self) -> np.ndarray:
        return self.moments.count / self.moments.count.sum()
