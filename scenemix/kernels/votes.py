"""Votes of the labels in a square window, by running box sums. Labels are (y, x) int16; −1 casts no vote."""

from typing import Any

import numpy as np

from scenemix.kernels.jit import inlined, kernel
from scenemix.kernels.lanes import LANES, fma, load, maximum, splat, spread, store, where


def count_votes(label: np.ndarray, classes: int, radius: int) -> np.ndarray:
    """For each class, how many other pixels of the window hold it: (class, y, x), unsigned integers."""
    columns, row = _room(label, classes, radius)
    votes = np.empty((classes, *label.shape), row.dtype)
    _count(label, radius, columns, row, votes)
    return votes


def vote_shares(label: np.ndarray, classes: int, radius: int, own_vote: float) -> np.ndarray:
    """Each class's share of the window's votes, (class, y, x) float32. The pixel itself casts `own_vote`."""
    shares = np.empty((classes, *label.shape), np.float32)
    _shares(label, radius, own_vote, *_room(label, classes, radius), shares)
    return shares


def sweep(
    density: np.ndarray,
    offsets: np.ndarray,
    label: np.ndarray,
    radius: int,
    beta: float,
    scores: np.ndarray | None = None,
) -> np.ndarray:
    """The first class with the largest density + offset + beta · votes. Those sums go to `scores`, if given."""
    winner = np.empty_like(label)
    scores = np.empty((0, 0, 0), np.float32) if scores is None else scores
    _sweep(density, offsets, label, radius, float(beta), *_room(label, len(density), radius), winner, scores)
    return winner


def _room(label: np.ndarray, classes: int, radius: int) -> tuple[np.ndarray, np.ndarray]:
    """For the counts down each column of the window, and for one row's votes."""
    kind = np.min_scalar_type((2 * radius + 1) ** 2)  # Bytes, where they do: 32 sums to an instruction.
    shape = classes, label.shape[1] + 2 * radius
    return np.zeros(shape, kind), np.zeros(shape, kind)


@inlined
def _tally(counts: Any, labels: Any, owner: int, sign: int) -> None:
    wanted = np.int16(owner)
    for x in range(len(labels)):
        counts[x] += sign * (labels[x] == wanted)


@inlined
def _slide(label: Any, y: int, radius: int, columns: Any, votes: Any) -> None:
    """Move the window down to row y, which must follow y − 1, and leave that row's votes in `votes`."""
    height, width = label.shape
    for owner in range(len(columns)):
        counts, total = columns[owner], votes[owner]
        for entering in range(y + radius if y else 0, min(y + radius + 1, height)):
            _tally(counts[radius:], label[entering], owner, 1)
        if y > radius:
            _tally(counts[radius:], label[y - radius - 1], owner, -1)
        own, wanted = label[y], np.int16(owner)
        for x in range(width):
            total[x] = counts[x] - (own[x] == wanted)
        for shift in range(1, 2 * radius, 2):
            first, second = counts[shift:], counts[shift + 1 :]
            for x in range(width):
                total[x] += first[x] + second[x]


@kernel
def _count(label: Any, radius: int, columns: Any, row: Any, votes: Any) -> None:
    classes, height, width = votes.shape
    for y in range(height):
        _slide(label, y, radius, columns, row)
        for owner in range(classes):
            for x in range(width):
                votes[owner, y, x] = row[owner, x]


@kernel
def _shares(label: Any, radius: int, own_vote: float, columns: Any, votes: Any, shares: Any) -> None:
    classes, height, width = shares.shape
    stride = votes.shape[1]
    for y in range(height):
        _slide(label, y, radius, columns, votes)
        for x in range(0, width, LANES):
            at, count = y * width + x, width - x
            own, total = load(label, at, count), splat(own_vote)
            for owner in range(classes):
                total += load(votes, owner * stride + x, count)
            unit = 1.0 / total
            for owner in range(classes):
                cast = load(votes, owner * stride + x, count) + where(own == owner, own_vote, 0.0)
                store(shares, owner * label.size + at, count, cast * unit)


@kernel
def _sweep(
    density: Any,
    offsets: Any,
    label: Any,
    radius: int,
    beta: float,
    columns: Any,
    votes: Any,
    winner: Any,
    scores: Any,
) -> None:
    classes, height, width = density.shape
    stride = votes.shape[1]
    for y in range(height):
        _slide(label, y, radius, columns, votes)
        for x in range(0, width, LANES):
            at, count = y * width + x, width - x
            best, choice, index = splat(-np.inf), splat(0.0), splat(0.0)
            for owner in range(classes):
                alone = load(density, owner * label.size + at, count) + spread(offsets, owner)
                score = fma(load(votes, owner * stride + x, count), beta, alone)
                choice = where(score > best, index, choice)
                best = maximum(score, best)
                index += 1.0
                if scores.size:
                    store(scores, owner * label.size + at, count, score)
            store(winner, at, count, where(load(label, at, count) >= 0.0, choice, -1.0))
