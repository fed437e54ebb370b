"""EM on labelled and unlabelled pixels together (Hsieh and Landgrebe, §2.1; Shahshahani and Landgrebe 1994).

It raises Σ ln Σ_i P_i f_i over the unlabelled pixels plus Σ ln P_y f_y over the labelled ones. Unlabelled
pixels enter only through weighted moments, which add up across any division of the scene.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from scenemix.core.linalg import cholesky
from scenemix.core.mixture import Mixture
from scenemix.core.moments import Moments
from scenemix.core.stage import Pixels
from scenemix.mixture.score import Score

# Most pixels weigh next to nothing in most classes. Leaving those out saves most of the work.
_NEGLIGIBLE = 1e-8


class Gaussians(NamedTuple):
    """mean (L, p) and covariance (L, p, p): what each enhancement takes over and hands on."""

    mean: np.ndarray
    covariance: np.ndarray

    def mixture(self) -> Mixture:
        return Mixture.gaussians(self.mean, self.covariance)

    def updated(self, moments: Moments, divisor: np.ndarray) -> Gaussians:
        """The moments' means and scatter/divisor. A class keeps its covariance if that is singular."""
        covariance = self.covariance.copy()
        for index in np.flatnonzero(~singular_classes(moments)):
            covariance[index] = moments.scatter[index] / divisor[index]
        return Gaussians(moments.mean, covariance)


def singular_classes(moments: Moments) -> np.ndarray:
    few = moments.count <= moments.mean.shape[1]
    return few | np.array([cholesky(scatter) is None for scatter in moments.scatter])


def nearest_distance(values: np.ndarray, mixture: Mixture) -> np.ndarray:
    """Each pixel's (p, n) squared distance to its nearest class. Outliers are far from all (§5.2)."""
    distance = Score(mixture, np.ones(mixture.classes)).apply(Pixels.of(values[:, None], True)).distance
    assert distance is not None
    return distance.min(axis=0)[0]


def expect(values: np.ndarray, mixture: Mixture, priors: np.ndarray) -> Moments:
    """The moments of unlabelled pixels (p, n), each weighted by its probability of each class."""
    weights = Score(mixture, priors).apply(Pixels.of(values[:, None])).posterior[:, 0]
    pixels = np.ascontiguousarray(values.T)
    members = (np.flatnonzero(weight > _NEGLIGIBLE) for weight in weights)
    parts = [
        Moments.weighted(pixels[own], weights[i, own, None].astype(np.float64))
        for i, own in enumerate(members)
    ]
    return Moments(
        *(np.concatenate([getattr(part, name) for part in parts]) for name in ("count", "mean", "scatter"))
    )


def maximise(labelled: Moments, unlabelled: Moments, current: Gaussians) -> tuple[Gaussians, np.ndarray]:
    """The next Gaussians and priors. A labelled pixel has weight 1 in its own class."""
    both = labelled.merge(unlabelled)
    return current.updated(both, both.count), both.count / both.count.sum()
