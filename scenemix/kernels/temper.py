"""Sharpening or flattening class probabilities without changing the winner."""

from typing import Any

import numpy as np

from scenemix.kernels.elementary import exp, log
from scenemix.kernels.jit import kernel
from scenemix.kernels.lanes import LANES, fma, load, maximum, minimum, splat, store, where

# A few steps of float32 below 1.
_JUST_BELOW = 1 - 2.0**-21


def temper_planes(probability: np.ndarray, label: np.ndarray, power: float, doubt: float) -> np.ndarray:
    """(1 − doubt)·pᵖᵒʷᵉʳ/Σpᵖᵒʷᵉʳ + doubt/L for a cube (class, y, x). The int16 `label` stays first."""
    result, planes = np.empty_like(probability), len(probability)
    flat = probability.reshape(planes, -1)
    _temper(flat, label.reshape(-1), float(power), float(doubt), result.reshape(planes, -1))
    return result


@kernel
def _temper(cube: Any, label: Any, power: float, doubt: float, result: Any) -> None:
    planes, pixels = cube.shape
    for at in range(0, pixels, LANES):
        count = pixels - at
        top, total = splat(0.0), splat(0.0)
        for plane in range(planes):
            top = maximum(load(cube, plane * pixels + at, count), top)
        top = log(top)
        for plane in range(planes):
            term = exp((log(load(cube, plane * pixels + at, count)) - top) * power)
            store(result, plane * pixels + at, count, term)
            total += term
        winner, share = load(label, at, count), (1.0 - doubt) / total
        first = share + doubt / planes
        for plane in range(planes):
            value = fma(load(result, plane * pixels + at, count), share, doubt / planes)
            value = where(winner == plane, first, minimum(value, first * _JUST_BELOW))
            store(result, plane * pixels + at, count, value)
