"""Training polygons that a model which never saw them takes for another class (Brodley and Friedl 1999)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from scenemix.learn.held_out import HeldOut

_LEAST_SHARE = 0.6
_LEAST_ODDS = 3.0


class Suspect(NamedTuple):
    """A pixel near the group's middle, the class it was given, the one it looks like, and how surely."""

    row: int
    col: int
    labelled: int
    looks_like: int
    confidence: float


def mislabelled(held: HeldOut) -> list[Suspect]:
    """Groups that mostly go to one other class, and by clear odds; the surest first."""
    pixels, suspects = held.pixels, []
    members = np.split(np.argsort(held.group, kind="stable"), np.cumsum(np.bincount(held.group))[:-1])
    for own in filter(len, members):
        labelled, probability = int(pixels.label[own[0]]), pixels.values[own].mean(axis=0)
        rival = int(probability.argmax())
        share = np.mean(pixels.values[own].argmax(axis=1) == rival)
        if share >= _LEAST_SHARE and probability[rival] > _LEAST_ODDS * probability[labelled]:
            row, col = pixels.row[own], pixels.col[own]
            middle = np.hypot(row - row.mean(), col - col.mean()).argmin()
            suspects.append(
                Suspect(int(row[middle]), int(col[middle]), labelled, rival, float(probability[rival]))
            )
    return sorted(suspects, key=lambda suspect: -suspect.confidence)
