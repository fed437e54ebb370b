"""The `[mce]` table: discriminative training of mixtures that are already fitted."""

from __future__ import annotations

from typing import Any

from pydantic import Field

from scenemix.core.mixture import Mixture
from scenemix.core.training import TrainingSet
from scenemix.learn.table import Table


class MceTable(Table):
    enabled: bool = Field(False, description="Refine the mixtures by minimum classification error.")
    passes: int = Field(5, ge=1, le=1000, description="Passes over the training pixels.")
    step: float = Field(0.01, gt=0, le=1, description="The step in the first pass; pass s divides it by s^0.3.")
    slope: float = Field(0.3, gt=0, le=100, description="The slope γ of the sigmoid that counts an error.")
    sharpness: float = Field(1.0, gt=0, le=100, description="η: the larger, the more the best rival alone counts.")


def fit_mce(data: TrainingSet, mixture: Mixture, table: MceTable) -> tuple[Mixture, dict[str, Any]]:
    raise NotImplementedError
