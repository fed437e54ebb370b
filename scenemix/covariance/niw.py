"""Posterior modes under a normal-inverse-Wishart prior (Kayabol, eq. 11–12).

The paper gives no hyperparameters. Here the prior is centred on the mean of the class means, and its mode
is the pooled covariance, drawn a little towards its diagonal so that it is definite with any few pixels.
"""

import numpy as np

from scenemix.core.training import TrainingSet
from scenemix.covariance.estimate import Estimate, towards_diagonal, with_positive_diagonal

KAPPA = 0.001
DIAGONAL_SHARE = 0.1


def niw(data: TrainingSet, priors: np.ndarray) -> Estimate:
    moments = data.moments
    count = moments.count
    classes, bands = moments.mean.shape
    nu = bands + 2
    strength = nu + bands + 1
    psi = strength * towards_diagonal(with_positive_diagonal(moments.pooled(), moments), DIAGONAL_SHARE)
    gap = moments.mean - moments.mean.mean(axis=0)
    pull = KAPPA / (count + KAPPA)

    covariances = moments.scatter + psi
    for index, matrix in enumerate(covariances):
        matrix += count[index] * pull[index] * np.outer(gap[index], gap[index])
        matrix /= count[index] + strength
    through_prior = strength * (1 - DIAGONAL_SHARE) / max(count.sum() - classes, 1)
    influence = (np.eye(classes) + through_prior) / (count + strength)[:, None]
    return Estimate(moments.mean - pull[:, None] * gap, covariances, influence, "normal-inverse-Wishart")
