"""Connected patches of one class."""

from __future__ import annotations

import numpy as np


def components(count: int, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """For each of `count` nodes, the lowest node that these links join it to."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    links = coo_array((np.ones(len(first), bool), (first, second)), shape=(count, count))
    component = connected_components(links, directed=False)[1]
    return np.unique(component, return_index=True)[1][component]


def patches(label: np.ndarray, row: int, col: int, scene_width: int) -> np.ndarray:
    """For each pixel of a cell at (row, col), the position in the scene of its patch's first pixel.

    Corners connect. Whole runs along a row are joined, so the cost does not grow with the classes.
    """
    width = label.shape[1]
    starts = np.ones(label.shape, bool)
    starts[:, 1:] = label[:, 1:] != label[:, :-1]
    flat, first = label.ravel(), np.flatnonzero(starts)
    lengths = np.diff(first, append=label.size)
    run = np.repeat(np.arange(len(first)), lengths)
    # Of two runs that touch, one begins right above, below or diagonally next to a pixel of the other.
    own = np.flatnonzero(flat[first] >= 0)
    links = []
    for step in (-width, width):
        for back in (0, 1):
            other = first[own] + step - back
            real = (other >= 0) & (other < label.size) & (first[own] % width >= back)
            same = flat[other[real]] == flat[first[own[real]]]
            links.append((own[real][same], run[other[real][same]]))
    head = first[components(len(first), *np.concatenate(links, axis=1))]
    position = (row + head // width) * scene_width + col + head % width
    return np.repeat(np.where(flat[first] >= 0, position, -1), lengths).reshape(label.shape)
