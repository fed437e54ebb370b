"""The auto recipe: a sound default, left only where held-out groups speak for another chain."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from scenemix.context.diffuse import Diffuse
from scenemix.core.chain import Chain
from scenemix.core.samples import Samples
from scenemix.core.stage import Stage
from scenemix.core.training import TrainingSet
from scenemix.learn.auto.trial import REACH, Trial
from scenemix.learn.auto.views import View
from scenemix.learn.folds import Folds, group_keys
from scenemix.learn.priors import resolve_priors
from scenemix.learn.recipe import Recipe
from scenemix.learn.surroundings import Surroundings
from scenemix.mixture.broad_and_narrow import Shrinkage, fit_broad_and_narrow
from scenemix.mixture.score import Score


def fit_auto(data: TrainingSet, recipe: Recipe) -> Chain:
    around = _surroundings(data)
    bands = View.of_bands(data.samples, around.pixels, data.seed)
    if recipe.priors == "auto":
        priors = data.shares ** (0.75 if recipe.auto.aim == "overall" else 0)
        priors /= priors.sum()
    else:
        priors = resolve_priors(recipe.priors, data)
    trial = Trial.of(around, Folds.deal(data.samples, 5, data.seed), priors, data.seed)
    views = [
        (bands.whitened(24, 0.1), Shrinkage()),
        (bands.whitened(40, 0.003).smoothed(data, 3, 4), Shrinkage(local=0.7, kappa=1)),
    ]
    results = []
    for view, shrinkage in views:
        fit, rule = partial(_fit, view, shrinkage, priors), Diffuse(view.class_edges(8), 12)
        results.append((view, fit, rule, *trial.run(view, fit, [None, rule])))
    lead, error = results[1][-1].lead_over(results[0][-1])
    view, fit, rule, alone, diffused = results[lead > error]
    contexts: dict[str, tuple[Stage, ...]] = {
        "none": (alone.calibration,),
        "diffuse": (rule, diffused.calibration),
    }
    choices = {
        "Features": f"{view.samples.values.shape[1]} by noise whitening" + ", smoothed" * (lead > error),
        "Reliability": diffused.curve(),
    }
    return Chain(view.stages, fit(view.samples), contexts, "diffuse", choices)


def fit_diffuse(
    data: TrainingSet, features: tuple[Stage, ...], score: Stage
) -> tuple[tuple[Stage, ...], dict[str, Any]]:
    around = _surroundings(data)
    view = View.of_bands(data.samples, around.pixels, data.seed)
    for stage in features:
        view = view.projected(stage.matrix)
    white = view.whitened(24, 0.1)
    return (Diffuse(white.stages[-1].matrix @ white.class_edges(8), 12),), {}


def _surroundings(data: TrainingSet) -> Surroundings:
    return Surroundings.of(
        data, REACH + 2, min(300_000, 15_000_000 // max(len(data.bands), 2 * len(data.legend)))
    )


def _fit(view: View, shrinkage: Shrinkage, priors: np.ndarray, samples: Samples) -> Score:
    mixture = fit_broad_and_narrow(
        samples.values,
        samples.label,
        group_keys(samples),
        view.noise,
        view.ridge,
        view.field_pairs,
        shrinkage,
    )
    return Score(mixture, priors)
