"""The linear feature extractors by name."""

from collections.abc import Callable

import numpy as np

from scenemix.core.training import TrainingSet
from scenemix.features.dafe import dafe
from scenemix.features.dbfe import dbfe
from scenemix.features.nwfe import nwfe
from scenemix.features.pca import pca

# From the data, the priors, the most features wanted (None: the method's own choice) and the name of the
# covariance estimator, to a matrix (band, feature) with the best feature first.
Extractor = Callable[[TrainingSet, np.ndarray, int | None, str], np.ndarray]

EXTRACTORS: dict[str, Extractor] = {
    "pca": pca,
    "dafe": dafe,
    "dbfe": dbfe,
    "nwfe": nwfe,
}
