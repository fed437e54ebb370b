"""The eigenproblem that every extractor ends in."""

import numpy as np
from scipy.linalg import eigh


def leading_axes(
    matrix: np.ndarray, metric: np.ndarray | None = None, overwrite: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """Solve matrix·a = e·metric·a. Gives the positive e, falling, and their vectors as columns."""
    values, vectors = eigh(matrix, metric, overwrite_a=overwrite, overwrite_b=overwrite, check_finite=False)
    keep = np.flatnonzero(values > 1e-11 * max(values[-1], 0))[::-1]
    vectors = vectors[:, keep]
    # The sign is otherwise the solver's whim.
    return values[keep], vectors * np.sign(vectors[np.abs(vectors).argmax(axis=0), np.arange(len(keep))])


def count_for(values: np.ndarray, share: float = 0.99) -> int:
    """The fewest leading eigenvalues that hold this share of their sum."""
    return int(np.searchsorted(values.cumsum(), share * values.sum())) + 1
