"""Nearest-mean clustering, or Lloyd's k-means (Hoffbeck and Landgrebe 1995, §5.2.2), and its starts."""

import numpy as np


def nearest_mean(values: np.ndarray, centres: np.ndarray, iterations: int = 100) -> np.ndarray:
    """Memberships (k, n) of 0 or 1. Clusters that end up empty are dropped."""
    origin = values.mean(axis=0)
    values, centres = values - origin, centres - origin
    label = np.full(len(values), -1)
    for _ in range(iterations):
        previous, label = label, (values @ centres.T - (centres**2).sum(axis=1) / 2).argmax(axis=1)
        if np.array_equal(previous, label):
            break
        members = (label == np.arange(len(centres))[:, None]).astype(float)
        count = members.sum(axis=1, keepdims=True)
        centres = np.where(count > 0, members @ values / np.maximum(count, 1), centres)
    return members[members.any(axis=1)]


def along_principal_axis(values: np.ndarray, count: int) -> np.ndarray:
    """Centres at evenly spaced quantiles of the first principal component."""
    mean = values.mean(axis=0)
    spread = values - mean
    if len(spread) >= len(mean):
        axis = np.linalg.eigh(spread.T @ spread)[1][:, -1]
    else:
        axis = np.linalg.svd(spread, full_matrices=False)[2][0]
    return mean + np.quantile(spread @ axis, (np.arange(count) + 0.5) / count)[:, None] * axis


def in_bounding_box(values: np.ndarray, count: int, random: np.random.Generator) -> np.ndarray:
    return random.uniform(values.min(axis=0), values.max(axis=0), (count, values.shape[1]))


def far_apart(values: np.ndarray, count: int, random: np.random.Generator) -> np.ndarray:
    """Pixels drawn by greedy k-means++ (Arthur and Vassilvitskii 2007); fewer if too few differ."""
    spread = values - values.mean(axis=0)
    norms = np.einsum("np,np->n", spread, spread)
    chosen, nearest = [], np.full(len(values), np.inf)
    tried = random.integers(len(values), size=1)
    for _ in range(count):
        gaps = np.clip(norms - 2 * spread[tried] @ spread.T + norms[tried, None], 0, nearest)
        best = gaps.sum(axis=1).argmin()
        chosen.append(tried[best])
        nearest = gaps[best]
        if nearest.sum() <= 1e-12 * norms.sum():
            break
        tried = random.choice(len(values), 4, p=nearest / nearest.sum())
    return values[chosen]


def tightest_partition(values: np.ndarray, count: int, random: np.random.Generator) -> np.ndarray:
    """The better of two runs. The principal-axis start cannot split clusters that lie across that axis."""
    spread = values - values.mean(axis=0)
    starts = along_principal_axis(values, count), far_apart(values, count, random)
    return max(
        (nearest_mean(values, centres) for centres in starts),
        key=lambda members: ((members @ spread) ** 2).sum(axis=1) @ (1 / members.sum(axis=1)),
    )
