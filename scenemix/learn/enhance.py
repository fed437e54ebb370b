"""The `[enhance]` table: class statistics that also learn from the unlabelled scene."""

from __future__ import annotations

from typing import Literal

from pydantic import Field

from scenemix.learn.table import Table


class EnhanceTable(Table):
    labelling: bool = Field(False, description="Grow the training set by spectral-spatial labelling.")
    em: bool = Field(False, description="Refine the statistics by EM on the unlabelled pixels.")
    rounds: int = Field(3, ge=1, le=100, description="Rounds of labelling.")
    iterations: int = Field(10, ge=1, le=1000, description="Iterations of EM.")

    @property
    def enabled(self) -> bool:
        return self.labelling or self.em
