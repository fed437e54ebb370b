"""How much of a map, and of each zone on it, each class covers."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from scenemix.accuracy.assessment import UNCLASSIFIED
from scenemix.accuracy.confusion import ratio
from scenemix.core.legend import Legend

NODATA = "nodata"
BIAS_NOTE = (
    "Areas counted from pixels are biased estimates, since the map's errors do not cancel. For unbiased "
    "areas with intervals, check a sample from `scenemix draw` and pass it to `scenemix assess`."
)


@dataclass(frozen=True, eq=False)
class Cover:
    """The last axis runs over the legend's classes, then unclassified, then nodata.

    `hectares` is None for a map that has no place on Earth.
    """

    pixels: np.ndarray
    hectares: np.ndarray | None

    @property
    def size(self) -> np.ndarray:
        return self.pixels if self.hectares is None else self.hectares

    @property
    def share(self) -> np.ndarray:
        """Of the area that holds data; NaN for nodata itself."""
        share = ratio(self.size, self.size[..., :-1].sum(axis=-1, keepdims=True))
        share[..., -1] = np.nan
        return share


@dataclass(frozen=True, eq=False)
class Zones:
    """One row of `cover` for each polygon, in the file's order, with the file's own `fields`."""

    cover: Cover
    fields: Mapping[str, list[Any]]

    def __len__(self) -> int:
        return len(self.cover.pixels)

    @property
    def majority(self) -> np.ndarray:
        """The index of the class with the most pixels, the first in a tie; -1 where there is none."""
        pixels = self.cover.pixels[:, :-2]
        return np.where(pixels.any(axis=1), pixels.argmax(axis=1), -1)

    @property
    def share(self) -> np.ndarray:
        """The majority class's share of the zone's area that holds data."""
        return self.cover.share[np.arange(len(self)), self.majority]


@dataclass(frozen=True, eq=False)
class Areas:
    legend: Legend
    cover: Cover
    zones: Zones | None = None

    @property
    def names(self) -> tuple[str, ...]:
        """What each entry of a cover stands for."""
        return (*self.legend.names, UNCLASSIFIED, NODATA)

    def __repr__(self) -> str:
        style = "{}: {:,.0f} pixels" if self.cover.hectares is None else "{}: {:,.2f} ha"
        parts = [style.format(*pair) for pair in zip(self.names, self.cover.size, strict=True)]
        return f"Areas({'; '.join(parts + ([f'{len(self.zones):,} zones'] if self.zones else []))})"

    def to_dict(self) -> dict[str, Any]:
        """JSON values; what is unknown is None."""
        cover, share = self.cover, self.cover.share
        rows = [
            {
                "pixels": int(cover.pixels[index]),
                "hectares": None if cover.hectares is None else float(cover.hectares[index]),
                "share": None if np.isnan(share[index]) else float(share[index]),
            }
            for index in range(len(self.names))
        ]
        classes = [{"code": c.code, "name": c.name, **row} for c, row in zip(self.legend, rows, strict=False)]
        zones = None if self.zones is None else self._zones(self.zones)
        return {
            "classes": classes,
            UNCLASSIFIED: rows[-2],
            NODATA: rows[-1],
            "zones": zones,
            "note": BIAS_NOTE,
        }

    def _zones(self, zones: Zones) -> list[dict[str, Any]]:
        cover, names = zones.cover, self.legend.names
        return [
            {
                "zone": index + 1,
                "fields": {title: _plain(values[index]) for title, values in zones.fields.items()},
                "majority": names[majority] if majority >= 0 else None,
                "code": self.legend.classes[majority].code if majority >= 0 else None,
                "share": float(share) if majority >= 0 else None,
                "pixels": cover.pixels[index].tolist(),
                "hectares": None if cover.hectares is None else cover.hectares[index].tolist(),
            }
            for index, (majority, share) in enumerate(zip(zones.majority, zones.share, strict=True))
        ]


def _plain(value: Any) -> Any:
    return value if value is None or isinstance(value, int | float | str) else str(value)
