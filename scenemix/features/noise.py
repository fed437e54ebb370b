"""The minimum noise fraction (Green, Berman, Switzer and Craig 1988), with noise from neighbouring pixels."""

import numpy as np

from scenemix.features.axes import leading_axes


def nearby_pairs(
    valid: np.ndarray, reach: int, count: int, random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Flat indices of up to `count` pairs of valid pixels, at most `reach` rows and columns apart."""
    first = random.choice(np.flatnonzero(valid), count if valid.any() else 0)
    row, col = np.divmod(first, valid.shape[1])
    row = np.clip(row + random.integers(-reach, reach + 1, len(first)), 0, valid.shape[0] - 1)
    col = np.clip(col + random.integers(-reach, reach + 1, len(first)), 0, valid.shape[1] - 1)
    second = row * valid.shape[1] + col
    keep = valid[row, col] & (first != second)
    return first[keep], second[keep]


def step_covariance(steps: np.ndarray) -> np.ndarray:
    """The covariance of the noise whose differences between neighbours are `steps` (n, p)."""
    return steps.T @ steps / max(2 * len(steps), 1)


def minimum_noise_fraction(total: np.ndarray, noise: np.ndarray, count: int, ridge: float) -> np.ndarray:
    """Up to `count` axes (band, axis), by falling ratio of the covariance `total` to `noise`.

    Noise counts as at least the share `ridge` of each band's own. A small ridge finds faint signals that are
    smooth in space, haze and detector stripes among them; a large one tends to principal components.
    """
    # Units drop out, and a band without noise still has a scale.
    scale = np.sqrt(np.maximum(np.diagonal(noise), 1e-4 * np.diagonal(total)))
    total, noise = (matrix / np.outer(scale, scale) for matrix in (total, noise))
    noise.flat[:: len(scale) + 1] += ridge
    axes = leading_axes(total.T, noise.T, most=count)[1]  # LAPACK works in place on column order.
    return axes / scale[:, None]
