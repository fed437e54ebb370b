"""Classes with their codes, names and colours."""

from __future__ import annotations

import colorsys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

# Words in a class name that suggest the colour that map readers expect.
_CUSTOMARY = (
    (("water", "lake", "river", "sea"), "#2b6cb8"),
    (("forest", "wood", "woods", "tree", "trees"), "#1b6b35"),
    (("urban", "developed", "built", "impervious", "roof"), "#c8372d"),
    (("agriculture", "crop", "crops", "cropland", "arable"), "#e3b93c"),
    (("grass", "grassland", "pasture", "herbaceous", "meadow"), "#a6d46b"),
    (("shrub", "shrubland", "scrub"), "#8f9445"),
    (("bare", "soil", "sediment", "sand", "cleared"), "#d9bf9a"),
    (("wetland", "marsh"), "#4fb3a9"),
    (("snow", "ice"), "#e8f1f7"),
)


@dataclass(frozen=True)
class MapClass:
    """`colour` is #rrggbb. `parent` is the code of the class that this one is mapped as, if another."""

    code: int
    name: str
    colour: str
    parent: int | None = None


@dataclass(frozen=True)
class Legend:
    """The classes of a set of labels or a map, by rising code. Arrays hold a class's index here.

    `parents` are classes that exist only as the union of their children.
    """

    classes: tuple[MapClass, ...]
    parents: tuple[MapClass, ...] = ()

    @classmethod
    def of(cls, codes: Iterable[int], names: Iterable[str] | None = None) -> Legend:
        """A legend with default colours. A class without a name is called by its code."""
        codes = [int(code) for code in codes]
        names = [str(code) for code in codes] if names is None else list(names)
        pairs = sorted(zip(codes, names, strict=True))
        colours = _colours([name for _, name in pairs])
        return cls(tuple(MapClass(*pair, colour) for pair, colour in zip(pairs, colours, strict=True)))

    def __len__(self) -> int:
        return len(self.classes)

    def __iter__(self) -> Iterator[MapClass]:
        return iter(self.classes)

    @property
    def codes(self) -> np.ndarray:
        return np.array([entry.code for entry in self.classes], np.int64)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(entry.name for entry in self.classes)

    def subset(self, indices: Iterable[int]) -> Legend:
        return Legend(tuple(self.classes[index] for index in indices), self.parents)

    def mapped(self) -> tuple[Legend, np.ndarray]:
        """The classes that the map shows, and the index among them of each class here."""
        by_code = {entry.code: entry for entry in (*self.classes, *self.parents)}
        targets = [entry.code if entry.parent is None else entry.parent for entry in self.classes]
        codes, index = np.unique(targets, return_inverse=True)
        return Legend(tuple(by_code[code] for code in codes)), index


def _colours(names: list[str]) -> list[str]:
    colours = [_distinct_colour(index) for index in range(len(names))]
    words = ["".join(c if c.isalpha() else " " for c in name.casefold()).split() for name in names]
    taken = set()
    # Plain names choose first, so that "Woods" is forest green rather than "Grass-trees".
    for index in sorted(range(len(names)), key=lambda index: len(words[index])):
        customary = (c for keys, c in _CUSTOMARY if c not in taken and any(w in keys for w in words[index]))
        colours[index] = next(customary, colours[index])
        taken.add(colours[index])
    return colours


def _distinct_colour(index: int) -> str:
    # Steps of the golden angle keep neighbouring codes far apart in hue.
    hue = (0.78 + 0.381966 * index) % 1
    rgb = colorsys.hls_to_rgb(hue, (0.52, 0.7, 0.36)[index % 3], (0.62, 0.72)[index // 3 % 2])
    return "#" + "".join(f"{round(255 * channel):02x}" for channel in rgb)
