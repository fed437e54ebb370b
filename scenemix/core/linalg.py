"""The one definition of a singular covariance, and the factors built on it."""

import numpy as np

# Rounding lets rank-deficient matrices through Cholesky, so pivots are held to a share of the diagonal.
PIVOT_FLOOR = 1e-10


def cholesky(covariance: np.ndarray) -> np.ndarray | None:
    """The lower factor of a matrix or a stack of them; None if any is singular."""
    try:
        factor = np.linalg.cholesky(covariance)
    except np.linalg.LinAlgError:
        return None
    pivots = np.diagonal(factor, axis1=-2, axis2=-1) ** 2
    return factor if np.all(pivots > PIVOT_FLOOR * np.diagonal(covariance, axis1=-2, axis2=-1)) else None


def invert_lower(factor: np.ndarray) -> np.ndarray:
    from scipy.linalg.lapack import dtrtri

    return np.tril(dtrtri(factor, lower=1)[0])


def log_sum_exp(values: np.ndarray, axis: int = -1) -> np.ndarray:
    """As SciPy's, without the overhead that dominates on the small arrays of a search."""
    top = values.max(axis=axis, keepdims=True)
    top[~np.isfinite(top)] = 0
    with np.errstate(divide="ignore"):
        return np.log(np.exp(values - top).sum(axis=axis)) + top.squeeze(axis)
