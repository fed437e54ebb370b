"""Principal components of the training pixels, whatever their class."""

import numpy as np

from scenemix.core.training import TrainingSet
from scenemix.features.axes import count_for, leading_axes


def pca(data: TrainingSet, priors: np.ndarray, count: int | None, estimator: str) -> np.ndarray:
    values, axes = leading_axes(data.moments.total().scatter[0])
    return axes[:, : count or count_for(values)]
