"""Notices a scene whose numbers are on another scale than those that a model learnt from."""

from __future__ import annotations

import numpy as np

from scenemix.core.errors import warn
from scenemix.core.grid import Block
from scenemix.core.moments import Moments
from scenemix.io.scene import Scene
from scenemix.io.scenes.layers import is_cheap_to_sample

_PATCH = 16
_PLACES = ((0.5, 0.5), (0.25, 0.25), (0.75, 0.75), (0.25, 0.75), (0.75, 0.25))
# Seasons and haze move a scene by less than this beyond the darkest or brightest class; units, by more.
_FACTOR = 3.0


def warn_of_other_scale(scene: Scene, statistics: Moments) -> None:
    """Warn only if every patch that holds data is out of range, so that one cloud or lake does not."""
    known = statistics.count > 0
    if not is_cheap_to_sample(scene) or not known.any():
        return
    variance = np.diagonal(statistics.scatter[known], axis1=1, axis2=2) / statistics.count[known, None]
    levels = np.maximum(np.sqrt(statistics.mean[known] ** 2 + variance), np.finfo(np.float32).tiny)
    seen = []
    for down, across in _PLACES:
        block = Block(int(down * scene.grid.height), int(across * scene.grid.width), _PATCH, _PATCH)
        pixels = scene.read(block.clip(scene.grid.whole)).reshape(len(scene.bands), -1).astype(np.float64)
        pixels = pixels[:, np.isfinite(pixels).all(axis=0) & pixels.any(axis=0)]
        if pixels.size:
            level = np.sqrt(np.mean(pixels**2, axis=1))
            if (
                np.median(level / levels.max(axis=0)) < _FACTOR
                and np.median(level / levels.min(axis=0)) > 1 / _FACTOR
            ):
                return
            seen.append(np.median(level))
    if seen:
        warn(
            f"{scene.name} seems to be on another radiometric scale than the model: its values are about "
            f"{np.median(seen):.4g}, where training saw about {np.median(levels):.4g}. The map will be wrong "
            "unless both are in the same units, such as reflectance. Rescale the scene, or train on it."
        )
