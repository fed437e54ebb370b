"""The feature spaces that the search compares, each with what the unlabelled pixels say about it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from scenemix.core.moments import Moments
from scenemix.core.samples import Samples
from scenemix.core.stage import Pixels, Stage, halo_of, run_stages
from scenemix.core.training import TrainingSet
from scenemix.features.axes import leading_axes
from scenemix.features.noise import minimum_noise_fraction, nearby_pairs, step_covariance
from scenemix.features.project import Project
from scenemix.features.smooth import Smooth, scaled_edges
from scenemix.learn.at_samples import at_samples
from scenemix.mixture.broad_and_narrow import size

_PAIRS = 16_000
_PAIR_VALUES = 4_000_000
_FIELD_REACH = 6
_EDGE_AXES = 10


@dataclass(frozen=True, eq=False)
class View:
    """The training `samples` and their surroundings, `pixels`, as `stages` leave them.

    `ridge` is the covariance that independent noise in each band would have here, in proportion to the
    band's spread. `tame` marks the pixels that may inform statistics.
    """

    stages: tuple[Stage, ...]
    samples: Samples
    pixels: Pixels
    tame: np.ndarray
    ridge: np.ndarray
    seed: int

    @classmethod
    def of_bands(cls, samples: Samples, pixels: Pixels, seed: int) -> View:
        # Fill values that nobody declared, and clouds, would swamp every covariance.
        low, high = samples.values.min(axis=0), samples.values.max(axis=0)
        tame = pixels.valid.copy()
        for plane, least, most in zip(pixels.features, 3 * low - 2 * high, 3 * high - 2 * low, strict=True):
            tame &= (plane >= least) & (plane <= most)
        return cls((), samples, pixels, tame, np.diag(samples.values.var(axis=0)), seed)

    def pairs(self, reach: int) -> tuple[np.ndarray, np.ndarray]:
        """The features (n, p) of both ends of pairs of pixels at most `reach` apart."""
        flat = self.pixels.features.reshape(len(self.ridge), -1)
        count = min(_PAIRS, max(_PAIR_VALUES // len(flat), len(flat)))
        first, second = nearby_pairs(self.tame, reach, count, np.random.default_rng(self.seed % 2**64))
        return flat[:, first].T.astype(np.float64), flat[:, second].T.astype(np.float64)

    @cached_property
    def steps(self) -> np.ndarray:
        return np.subtract(*self.pairs(1))

    @cached_property
    def noise(self) -> np.ndarray:
        return step_covariance(self.steps)

    @cached_property
    def field_pairs(self) -> tuple[np.ndarray, np.ndarray]:
        return self.pairs(_FIELD_REACH)

    @cached_property
    def total(self) -> np.ndarray:
        """The covariance of the surroundings and of the training pixels, which hold the rare classes."""
        around = self.pairs(1)[0]
        labelled = self.samples.values[:: -(-len(self.samples) // max(len(around) // 4, 500))]
        return np.atleast_2d(np.cov(np.concatenate([around, labelled]).T)) + 1e-9 * self.ridge

    def whitened(self, count: int, ridge: float) -> View:
        return self.projected(minimum_noise_fraction(self.total, self.noise, count, ridge))

    def projected(self, matrix: np.ndarray) -> View:
        stage = Project(np.ascontiguousarray(matrix), self.samples.values.mean(axis=0))
        return replace(
            self,
            stages=(*self.stages, stage),
            samples=replace(self.samples, values=stage.transform(self.samples.values)),
            pixels=stage.apply(self.pixels),
            ridge=matrix.T @ self.ridge @ matrix,
        )

    def clearest_edges(self, width: float) -> np.ndarray:
        """Edges in the axes that stand out most from the noise."""
        return scaled_edges(
            minimum_noise_fraction(self.total, self.noise, _EDGE_AXES, 1e-3), self.steps, width
        )

    def class_edges(self, width: float) -> np.ndarray:
        """Edges in the axes that part the classes, so that texture within a class is no edge."""
        moments = Moments.of(self.samples.values, self.samples.label, self.samples.label.max() + 1)
        within = moments.pooled() + 1e-3 * self.total
        for target, share in ((self.noise + 1e-6 * self.ridge, 0.3), (self.ridge, 0.05)):
            within = within + share * target * size(within, np.linalg.inv(target))
        ratio, axes = leading_axes(np.atleast_2d(np.cov(moments.mean.T)) + 1e-6 * within, within)
        axes = (axes * np.sqrt(ratio / (1 + ratio)))[:, : min(_EDGE_AXES, len(moments.count) - 1)]
        return scaled_edges(axes, self.steps, width)

    def smoothed(self, data: TrainingSet, passes: int, width: float) -> View:
        stage = Smooth(self.clearest_edges(width), passes)
        stages = (*self.stages, stage)
        values = at_samples(data.scenes, self.samples, partial(_features, stages), halo_of(stages))
        samples = replace(self.samples, values=values.astype(np.float64))
        return replace(self, stages=stages, samples=samples, pixels=stage.apply(self.pixels))


def _features(stages: tuple[Stage, ...], pixels: Pixels) -> np.ndarray:
    return run_stages(stages, pixels).features
