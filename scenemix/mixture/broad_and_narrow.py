"""Student-t classes from few fields: one broad component for the class, and a narrow one for each mode.

The narrow ones recognise ground like that which was labelled; the broad one answers for the rest. Every
covariance is shrunk (Friedman 1989), partly towards what the unlabelled scene shows.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from scenemix.core.linalg import invert_lower
from scenemix.core.mixture import Mixture
from scenemix.core.moments import Moments
from scenemix.kernels.posterior import softmax_planes
from scenemix.kernels.score import pack_mixture, score_mixture
from scenemix.mixture.vector_quantisation import quantise


@dataclass(frozen=True)
class Shrinkage:
    own: float = 0.5
    noise: float = 0.15
    ridge: float = 0.03
    between: float = 1.0
    local: float = 0.0
    lt: float = 0.5
    modes: int = 6
    by: str = "groups"
    narrow: float = 0.25
    kappa: float = 0.25
    mw: float = 0.5
    dof: float = 3.0
    gw: float = 0.7
    match: float = 0.5
    least: int = 4
    ok: float = 0.0


def size(matrix: np.ndarray, inverse: np.ndarray) -> np.ndarray:
    return np.einsum("...ij,ij->...", matrix, inverse) / len(inverse)


def fit_broad_and_narrow(values, label, group, noise, ridge, pairs, o: Shrinkage) -> Mixture:
    classes, p = label.max() + 1, values.shape[1]
    _, first, group, sizes = np.unique(group, return_index=True, return_inverse=True, return_counts=True)
    weight = sizes[group] ** (o.gw - 1.0)
    weight *= (np.bincount(label) / np.bincount(label, weight))[label]
    members = [np.flatnonzero(label == c) for c in range(classes)]
    parts = [Moments.weighted(values[m], weight[m, None]) for m in members]
    M = Moments(*(np.concatenate([getattr(q, n) for q in parts]) for n in ("count", "mean", "scatter")))
    noise = noise + 1e-6 * ridge
    free = len(label) - classes
    pooled = (M.scatter.sum(axis=0) + 2 * noise) / (free + 2)
    gm = np.stack([np.bincount(group, v) for v in values.T], axis=1) / sizes[:, None]
    gap = gm - M.mean[label[first]]
    between = (gap.T * sizes) @ gap / len(label)
    share = max(o.noise, p / (p + 4 * free))
    common = (1 - share) * pooled + share * noise * size(pooled, np.linalg.inv(noise)) + o.between * between
    common = common + o.ridge * ridge * size(pooled, np.linalg.inv(ridge))
    own = M.covariances()
    n = M.count - 1
    scale = ((size(own, np.linalg.inv(common)) * n + 5) / (n + 5)) ** o.match
    target = common * scale[:, None, None]
    a = np.minimum(o.own, n / (n + 4))[:, None, None] if not o.ok else (n / (n + o.ok * p + 4))[:, None, None]
    broad = a * own + (1 - a) * target
    if o.local and len(pairs[0]):
        packed = pack_mixture(Mixture.gaussians(M.mean, broad, o.dof))
        q = [softmax_planes(score_mixture(e.T, packed)[0], np.zeros(classes, np.float32), 0.5) for e in pairs]
        steps = pairs[0] - pairs[1]
        for c, both in enumerate(q[0] * q[1]):
            k = both > 0.02
            local = ((steps[k].T * both[k]) @ steps[k] / 2 + p * noise) / (both[k].sum() + p)
            local *= size(target[c], np.linalg.inv(local)) ** (1 - o.lt)
            target[c] += o.local * (local - target[c])
        broad = a * own + (1 - a) * target
    white = values @ invert_lower(np.linalg.cholesky(common)).T
    rows = []
    for c, m in enumerate(members):
        count = min(o.modes, len(m) // o.least)
        cell = np.unique(group[m], return_inverse=True)[1]
        if o.by != "groups" or cell.max() >= o.modes:
            cell = quantise(white[m] - white[m].mean(axis=0), max(count, 1))
        if not o.modes:
            rows.append((c, 1.0, M.mean[c], broad[c]))
            continue
        rows.append((c, 1 - o.mw, M.mean[c], broad[c]))
        modes = Moments.of(values[m], cell, cell.max() + 1)
        for k, n in enumerate(modes.count):
            b = max(o.narrow, (o.kappa * p + 1) / (o.kappa * p + n))
            rows.append(
                (
                    c,
                    o.mw * weight[m][cell == k].sum() / M.count[c],
                    modes.mean[k],
                    b * broad[c] + (1 - b) * modes.scatter[k] / max(n - 1, 1),
                )
            )
    owner, w, mean, cov = map(np.array, zip(*rows, strict=True))
    return Mixture.full(owner, w, mean, cov, o.dof)
