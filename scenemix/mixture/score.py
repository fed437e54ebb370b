"""The stage that scores pixels against each class's mixture (Hoffbeck and Landgrebe 1995, §2.2.2)."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from scenemix.core.mixture import Mixture
from scenemix.core.stage import Pixels
from scenemix.kernels.score import PackedMixture, pack_mixture, score_mixture


@dataclass(frozen=True, eq=False)
class Score:
    kind: ClassVar[str] = "score"
    version: ClassVar[int] = 1
    halo: ClassVar[int] = 0

    mixture: Mixture
    priors: np.ndarray

    @cached_property
    def _packed(self) -> PackedMixture:
        return pack_mixture(self.mixture)

    def apply(self, pixels: Pixels) -> Pixels:
        density, distance = score_mixture(pixels.features, self._packed, pixels.keep_distance)
        log_priors = np.log(self.priors).astype(np.float32)
        return replace(pixels, density=density, distance=distance, log_priors=log_priors)
