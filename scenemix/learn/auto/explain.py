"""What the search chose and why, in a few lines for the analyst."""

from __future__ import annotations

from typing import Any

import numpy as np

from scenemix.learn.auto.candidates import Candidate
from scenemix.learn.held_out import HeldOut
from scenemix.learn.recipe import Recipe
from scenemix.mixture.score import Score

_PRIORS = {
    "overall": "follow the training shares, for overall accuracy; auto.aim=balanced favours rare classes",
    "balanced": "equal, so that every class counts alike",
}


def explain(
    recipe: Recipe, chosen: Candidate, score: Score, passes: int, held: HeldOut, others: dict[str, HeldOut]
) -> dict[str, Any]:
    """`held` are the chosen chain's held-out pixels, and `others` those of its rivals, by name."""
    components = np.diff(score.mixture.starts)
    count = " to ".join(dict.fromkeys(map(str, (components.min(), components.max()))))
    choices: dict[str, Any] = {
        "Chain": f"{chosen.name}, which suits {chosen.suits}",
        "Why": _why(held, others),
        "Features": chosen.features,
        "Components": f"{count} Student-t in each class, with shrunk covariances",
        "Diffusion": f"{passes} passes within edges" if passes else "none",
    }
    if recipe.priors == "auto":
        choices["Priors"] = _PRIORS[recipe.auto.aim]
    return choices | ({"Reliability": held.curve()} if len(held.pixels) else {})


def _why(held: HeldOut, others: dict[str, HeldOut]) -> str:
    if not len(held.pixels):
        return "it is the default; the labels are too few to hold any out, so confidence is not calibrated"
    rivals = ", ".join(f"{name} {own.loss:.2f}" for name, own in others.items())
    groups = held.group.max() + 1
    return (
        f"on {groups:,} polygons, points or blocks, held out by region, it got {held.accuracy:.0%} right, "
        f"with a Brier loss of {held.loss:.2f} ({rivals}); only a clear lead displaces the standard"
    )
