"""Slow, obvious twins of the spatial rules, in float64, written from the papers' formulas."""

import numpy as np
from scipy.special import logsumexp, softmax

from scenemix.context.context_dependent import ContextDependent
from scenemix.context.context_independent import ContextIndependent
from scenemix.context.icm import Icm
from scenemix.context.majority import OWN_VOTE, Majority

GROUPS = {
    "4d": [[(0, -1), (0, 1)], [(1, -1), (-1, 1)], [(1, 0), (-1, 0)], [(1, 1), (-1, -1)]],
    "2n": [[(0, 1), (-1, 0), (0, -1), (1, 0)], [(-1, 1), (-1, -1), (1, -1), (1, 1)]],
}


def beside(planes, dy, dx, outside):
    """planes[..., y + dy, x + dx] at each (y, x)."""
    margin = max(abs(dy), abs(dx))
    padded = np.pad(planes, [(0, 0)] * (planes.ndim - 2) + [(margin, margin)] * 2, constant_values=outside)
    height, width = planes.shape[-2:]
    return padded[..., margin + dy : margin + dy + height, margin + dx : margin + dx + width]


def votes(label, classes, window):
    held = (label == np.arange(classes)[:, None, None]).astype(float)
    steps = range(-(window // 2), window // 2 + 1)
    return sum(beside(held, dy, dx, 0) for dy in steps for dx in steps) - held


def majority(stage, pixels):
    classes = len(pixels.density)
    cast = votes(pixels.label, classes, stage.window)
    cast += OWN_VOTE * (pixels.label == np.arange(classes)[:, None, None])
    return cast / np.maximum(cast.sum(axis=0), 1)


def icm(stage, pixels):
    scores = alone = pixels.density.astype(float) + pixels.log_priors[:, None, None]
    for _ in range(stage.sweeps):
        label = np.where(pixels.valid, scores.argmax(axis=0), -1)
        scores = alone + stage.beta * votes(label, len(alone), stage.window)
    return softmax(scores, axis=0)


def three_by_three(stage, pixels):
    """Both the context-independent and the context-dependent rules."""
    classes, groups = len(stage.priors), GROUPS[stage.layout]
    density = np.where(pixels.valid, pixels.density.astype(float), 0)
    own = None
    if isinstance(stage, ContextDependent):
        own = np.zeros((stage.mixture.classes, *pixels.valid.shape))
        own[:, pixels.valid] = stage.mixture.log_density(pixels.features[:, pixels.valid].T).T
    scores = np.zeros(density.shape)
    for group, offsets in enumerate(groups):
        for centre in range(classes):
            rows = np.flatnonzero((stage.configurations[:, :2] == (group, centre)).all(axis=1))
            even = (1 - stage.shares[rows].sum()) / classes ** len(offsets)
            anything = sum(logsumexp(beside(density, *offset, 0), axis=0) for offset in offsets)
            terms = [np.log(even) + density[centre] + anything]
            for row in rows:
                term = np.log(stage.shares[row])
                for member, offset in enumerate([(0, 0), *offsets]):
                    source = -1 if own is None else stage.sources[row, member]
                    plane = density[stage.configurations[row, 1 + member]] if source < 0 else own[source]
                    term = term + beside(plane, *offset, 0)
                terms.append(term)
            scores[centre] += np.log(stage.priors[centre]) + logsumexp(terms, axis=0)
    return softmax(scores / len(groups), axis=0)


TWINS = {Majority: majority, Icm: icm, ContextIndependent: three_by_three, ContextDependent: three_by_three}
