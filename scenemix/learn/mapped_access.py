"""Scenes seen through a change to each window: fewer bands, other features, hidden labels."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from scenemix.core.access import SceneAccess, T, Where, Window


@dataclass(frozen=True)
class MappedAccess:
    """`change` works pixel by pixel, and must pickle."""

    scenes: SceneAccess
    change: Callable[[Window], Window]

    @property
    def pixels(self) -> int:
        return self.scenes.pixels

    def reduce(self, chunk: Callable[[Window], T], combine: Callable[[T, T], T], **which: Any) -> T:
        return self.scenes.reduce(partial(_after, self.change, chunk), combine, **which)

    def windows(self, where: Where, *, halo: int, side: int, max_pixels: int) -> list[Window]:
        windows = self.scenes.windows(where, halo=halo, side=side, max_pixels=max_pixels)
        windows.reverse()  # Popping frees each original as its changed copy appears.
        return [self.change(windows.pop()) for _ in range(len(windows))]


def _after(change: Callable[[Window], Window], chunk: Callable[[Window], T], window: Window) -> T:
    return chunk(change(window))
