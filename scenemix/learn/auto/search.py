"""The auto recipe: a sound default, left only where held-out groups speak for another chain."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from scenemix.context.diffuse import Diffuse
from scenemix.core.chain import Chain
from scenemix.core.stage import Stage
from scenemix.core.training import TrainingSet
from scenemix.features.project import Project
from scenemix.learn.auto.candidates import Candidate, candidates
from scenemix.learn.auto.explain import explain
from scenemix.learn.auto.trial import REACH, Trial
from scenemix.learn.auto.views import View
from scenemix.learn.folds import Folds
from scenemix.learn.held_out import HeldOut
from scenemix.learn.priors import resolve_priors
from scenemix.learn.recipe import Recipe
from scenemix.learn.surroundings import Surroundings

_PASSES = (0, 2, 8, 20)
_PLAIN_PASSES = 8
# Few folds, each of a region: a map must hold far from its labels.
_REGIONS = 3
# Training shares hint at how common a class is, but also at how easy it was to label.
_TRUST_IN_SHARES = 0.75
_SURROUNDING_PIXELS = 250_000
_SURROUNDING_VALUES = 12_000_000


@dataclass(frozen=True, eq=False)
class _Tried:
    """A candidate, its edges, and its held-out pixels after each number of passes."""

    candidate: Candidate
    edges: np.ndarray
    held: dict[int, HeldOut]

    @property
    def at_best(self) -> HeldOut:
        return min(self.held.values(), key=lambda held: held.loss)


def fit_auto(data: TrainingSet, recipe: Recipe) -> Chain:
    priors, around = _priors(data, recipe), _surroundings(data)
    bands = View.of_bands(data.samples, around.pixels, data.seed)
    trial = Trial.of(around, Folds.deal(data.samples, _REGIONS, data.seed, regional=True), priors, data.seed)
    tried = [_try(candidate, trial) for candidate in candidates(data, recipe, bands, priors)]
    spatial = recipe.context.rule != "none"
    held = [own.at_best if spatial else own.held[0] for own in tried]
    best = tried[_clear_winner(held, [own.candidate.bar for own in tried])]
    order = sorted(_PASSES, key=lambda passes: passes != best.candidate.passes)
    passes = order[_clear_winner([best.held[passes] for passes in order], [2.0] * len(order))]
    # A diffusion is kept even where none was chosen, for `classify --context diffuse`.
    diffuse = Diffuse(best.edges, passes or _PASSES[1])
    contexts: dict[str, tuple[Stage, ...]] = {
        "none": (best.held[0].calibration,),
        "diffuse": (diffuse, best.held[diffuse.passes].calibration),
    }
    rule = {"none": "none", "diffuse": "diffuse"}.get(recipe.context.rule, "diffuse" if passes else "none")
    passes, score = diffuse.passes * (rule == "diffuse"), best.candidate.fit(best.candidate.view.samples)
    others = {own.candidate.name: result for own, result in zip(tried, held, strict=True) if own is not best}
    choices = explain(recipe, best.candidate, score, passes, best.held[passes], others)
    return Chain(best.candidate.view.stages, score, contexts, rule, choices)


def fit_diffuse(
    data: TrainingSet, features: tuple[Stage, ...], score: Stage
) -> tuple[tuple[Stage, ...], dict[str, Any]]:
    """The rule `diffuse` for a chain that the search did not make. Its edges do not depend on the `score`."""
    view = View.of_bands(data.samples, _surroundings(data).pixels, data.seed)
    for stage in features:
        assert isinstance(stage, Project)
        view = view.projected(stage)
    white = view.whitened(24, 0.1)
    assert isinstance(white.stages[-1], Project)
    rule = Diffuse(white.stages[-1].matrix @ white.class_edges(), _PLAIN_PASSES)
    return (rule,), {"Diffusion": f"{_PLAIN_PASSES} passes within edges"}


def _priors(data: TrainingSet, recipe: Recipe) -> np.ndarray:
    if recipe.priors != "auto":
        return resolve_priors(recipe.priors, data)
    weights = data.shares ** (_TRUST_IN_SHARES if recipe.auto.aim == "overall" else 0)
    return weights / weights.sum()


def _surroundings(data: TrainingSet) -> Surroundings:
    depth = max(len(data.bands), 2 * len(data.legend))
    return Surroundings.of(data, REACH + 2, min(_SURROUNDING_PIXELS, _SURROUNDING_VALUES // depth))


def _try(candidate: Candidate, trial: Trial) -> _Tried:
    edges = candidate.view.class_edges()
    held = trial.run(candidate.view, candidate.fit, [Diffuse(edges, passes) for passes in _PASSES])
    return _Tried(candidate, edges, dict(zip(_PASSES, held, strict=True)))


def _clear_winner(held: list[HeldOut], bars: list[float]) -> int:
    """The first, unless another leads it by more than its bar of standard errors."""
    leads = (own.lead_over(held[0]) for own in held[1:])
    return int(
        np.argmax([0, *(lead - bar * error for (lead, error), bar in zip(leads, bars[1:], strict=True))])
    )
