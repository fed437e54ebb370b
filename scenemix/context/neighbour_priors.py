"""Priors of the class configurations in a 3×3 block (Zhao et al., §2.2)."""

from __future__ import annotations

import numpy as np

# (row, column) offsets. A block is the classes at these places, then the centre's.
OFFSETS = ((0, -1), (0, 1), (1, -1), (-1, 1), (1, 0), (-1, 0), (1, 1), (-1, -1), (0, 0))
CENTRE = 8
# Groups of places: four directions (Fig. 1), or two neighbourhoods (Fig. 2).
LAYOUTS = {"4d": ((0, 1), (2, 3), (4, 5), (6, 7)), "2n": ((1, 5, 0, 4), (3, 7, 2, 6))}
SMOOTHING = 0.001


def blocks_at(planes: np.ndarray, row: np.ndarray, col: np.ndarray, outside: float) -> np.ndarray:
    """The nine values around some pixels: (..., y, x) gives (..., 9, n)."""
    padded = np.pad(planes, [(0, 0)] * (planes.ndim - 2) + [(1, 1)] * 2, constant_values=outside)
    stride = padded.shape[-1]
    flat, at = padded.reshape(*planes.shape[:-2], -1), (row + 1) * stride + col + 1
    return np.stack([flat.take(at + dy * stride + dx, axis=-1) for dy, dx in OFFSETS], axis=-2)


def configuration_keys(members: np.ndarray, classes: int) -> np.ndarray:
    """One number for each column of class indices, in their lexical order; −1 where one is negative."""
    key = np.zeros(members.shape[1], np.int64)
    for member in members:
        key = key * classes + member
    return np.where(members.min(axis=0) >= 0, key, -1)


def count_configurations(
    blocks: np.ndarray, layout: str, classes: int, keep: int, fewest: int = 1
) -> tuple[np.ndarray, np.ndarray]:
    """The `keep` likeliest configurations of each group and centre class, if seen `fewest` times or more.

    Of blocks (9, n), one counts for a group if all the group's pixels have a class. Returns rows of (group,
    centre, neighbours...) in lexical order, and the probability of those neighbours given group and centre:
    π(i, c) = P_i · that. What is missing to 1, at least SMOOTHING, is spread evenly over all configurations.
    """
    rows, shares = [], []
    for group, places in enumerate(LAYOUTS[layout]):
        key = configuration_keys(blocks[[CENTRE, *places]], classes)
        seen, count = np.unique(key[key >= 0], return_counts=True)
        members = np.unravel_index(seen, (classes,) * (1 + len(places)))
        centre = members[0]
        share = (1 - SMOOTHING) * count / np.bincount(centre, count, classes)[centre]
        rank = np.arange(len(seen)) - np.searchsorted(centre, centre)
        kept = np.sort(np.lexsort((-count, centre))[rank < keep])
        kept = kept[count[kept] >= fewest]
        rows.append(np.column_stack([np.full(len(seen), group), *members])[kept])
        shares.append(share[kept])
    return np.concatenate(rows).astype(np.int16), np.concatenate(shares)


def with_remainder(
    configurations: np.ndarray, shares: np.ndarray, layout: str, classes: int
) -> tuple[np.ndarray, np.ndarray]:
    """Add a row for the evenly spread remainder of each group and centre, after that centre's other rows.

    Its neighbours have the index `classes`, which stands for the sum over all classes.
    """
    groups, size = np.shape(LAYOUTS[layout])
    rows = configurations.astype(np.int64)
    listed = np.bincount(rows[:, 0] * classes + rows[:, 1], shares, groups * classes)
    extra = np.column_stack(
        [*np.divmod(np.arange(len(listed)), classes), np.full((len(listed), size), classes)]
    )
    rows, shares = np.concatenate([rows, extra]), np.concatenate([shares, (1 - listed) / classes**size])
    order = np.lexsort(rows.T[::-1])
    return rows[order], shares[order]
