"""What a trainer returns: the stages that turn bands into class probabilities."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from scenemix.core.stage import Stage


@dataclass(frozen=True, eq=False)
class Chain:
    """Feature stages, then `score`, then the stages of one context rule.

    `contexts` holds every rule that was trained, `none` included, each with its own calibration if it has
    one; `rule` names the one in use. `choices` is what training chose and measured, as JSON values under
    headings that a reader understands.
    """

    features: tuple[Stage, ...]
    score: Stage
    contexts: Mapping[str, tuple[Stage, ...]] = field(default_factory=lambda: {"none": ()})
    rule: str = "none"
    choices: Mapping[str, Any] = field(default_factory=dict)

    @property
    def per_pixel(self) -> tuple[Stage, ...]:
        return (*self.features, self.score)

    @property
    def stages(self) -> tuple[Stage, ...]:
        return (*self.per_pixel, *self.contexts[self.rule])
