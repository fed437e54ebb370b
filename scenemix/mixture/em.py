"""Expectation-maximisation for one class's mixture (Hoffbeck and Landgrebe 1995, §5.2.1)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from scenemix.mixture.clusters import Clusters

TOLERANCE = 1e-5
MAX_ITERATIONS = 100


class Fit(NamedTuple):
    """Components, the responsibilities (k, n) that they were estimated from, and the mean log-likelihood."""

    clusters: Clusters
    shares: np.ndarray
    likelihood: float


def em(
    values: np.ndarray,
    shares: np.ndarray,
    maximise: Callable[[np.ndarray], Clusters],
    tolerance: float = TOLERANCE,
    iterations: int = MAX_ITERATIONS,
) -> Fit:
    """From responsibilities, until the mean log-likelihood moves by less than the tolerance."""
    previous = -np.inf
    for _ in range(iterations):
        clusters = maximise(shares)
        following, likelihood = clusters.expect(values)
        fit = Fit(clusters, shares, likelihood)
        if abs(likelihood - previous) < tolerance or len(shares) == 1:
            break
        shares, previous = following, likelihood
    return fit


def affordable(values: np.ndarray, components: int) -> np.ndarray:
    """As many of a class's pixels, which are in random order, as an iterative search can afford."""
    return values[: int(np.clip(1e8 / (components * values.shape[1] ** 2), 2000, 5000))]
