"""A raster of class codes as labels."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from scenemix.core.access import UNLABELLED
from scenemix.core.errors import InputError
from scenemix.core.grid import Block, Grid
from scenemix.io.label_source import LabelBlock
from scenemix.io.labels.classes import classes_of_codes
from scenemix.io.labels.codes import CodeRaster, Codes, on_grid
from scenemix.io.labels.coordinates import bounds_of, miss_error
from scenemix.io.labels.patches import patches
from scenemix.io.labels.source import Labels
from scenemix.io.labels.survey import CELL, Survey, refuse_blends, survey
from scenemix.io.legend_file import LegendFile

_MOST_IN_A_TABLE = 1 << 17


@dataclass(frozen=True, eq=False)
class Lookup:
    """Gives each of the rising `codes` its entry of `index`, and any other value UNLABELLED."""

    codes: np.ndarray
    index: np.ndarray

    def __call__(self, values: np.ndarray) -> np.ndarray:
        below, above = self.codes[0] - 1, self.codes[-1] + 1
        if above - below > _MOST_IN_A_TABLE:
            place = np.searchsorted(self.codes[:-1], values)
            return np.where(self.codes[place] == values, self.index[place], UNLABELLED).astype(np.int16)
        table = np.full(above - below + 1, UNLABELLED, np.int16)
        table[self.codes - below] = self.index
        # fmax, unlike clip, turns NaN into the bound.
        return table.take(np.fmin(np.fmax(values - below, 0), above - below).astype(np.intp))


@dataclass(frozen=True, eq=False)
class _RasterReader:
    source: Codes
    lookup: Lookup
    whole: Block
    grouped: bool

    def cells(self, block: Block) -> Block:
        """The block, grown to whole cells where patches are wanted."""
        if not self.grouped:
            return block
        row, col = block.row // CELL * CELL, block.col // CELL * CELL
        bottom, right = (-(-part.stop // CELL) * CELL for part in block.slices)
        return Block(row, col, bottom - row, right - col).clip(self.whole)

    def read(self, block: Block) -> LabelBlock:
        outer = self.cells(block)
        label = self.lookup(self.source.read(outer))
        group = np.zeros(block.shape, np.int64)
        for cell in outer.split(CELL, CELL) if self.grouped else ():
            part = cell.clip(block)
            own = patches(label[cell.within(outer)], cell.row, cell.col, self.whole.width)
            group[part.within(block)] = own[part.within(cell)]
        return LabelBlock(np.ascontiguousarray(label[block.within(outer)]), group)


@dataclass(frozen=True, eq=False)
class _PlacedRaster:
    everywhere: _RasterReader
    found: Survey

    def reader(self, block: Block) -> _RasterReader | None:
        if not self.found.holds(block):
            return None
        return replace(self.everywhere, source=self.everywhere.source.cut(self.everywhere.cells(block)))


def blanks_of(raster: CodeRaster) -> list[int]:
    """The codes that mean no class, besides the declared nodata value."""
    if raster.info is not None:
        return [code for code in (raster.info.nodata, raster.info.unclassified) if code is not None]
    return [] if raster.declared else [0]


def raster_labels(raster: CodeRaster, grid: Grid, table: LegendFile | None, grouped: bool) -> Labels:
    name = raster.name
    source, notes = on_grid(raster, grid)
    found = survey(source, grid.whole, blanks_of(raster), name)
    codes = found.codes.tolist()
    if not codes:
        if raster.grid.shape == grid.shape and not notes and raster.grid.transform == grid.transform:
            raise InputError(f"{name} holds no label: every pixel is nodata or 0. Give classes other codes.")
        raise miss_error(name, bounds_of(raster.grid), raster.grid.crs, grid)
    if raster.info is None:
        known = [code for code in codes if code in raster.names or (table and table.find(code))]
        refuse_blends(source, grid.whole, found, known, name)
        notes += _doubts(raster, codes, known)
    classes = classes_of_codes(codes, raster.names, raster.colours, name, table)
    placed = _PlacedRaster(
        _RasterReader(source, Lookup(found.codes, classes.index), grid.whole, grouped), found
    )
    return Labels(
        name, classes.legend, classes.named, True, notes, np.zeros(len(classes.legend), int), placed
    )


def _doubts(raster: CodeRaster, codes: list[int], known: list[int]) -> tuple[str, ...]:
    usual = (
        {0} if raster.declared else {-1, -999, -9999, -32768, 65535} | ({255} if len(codes) < 100 else set())
    )
    why = "it declares another nodata value" if raster.declared else "it declares no nodata value"
    return tuple(
        f"{raster.name}: {code} counts as a class, since {why}. If it means no label, declare it as nodata."
        for code in sorted(usual.intersection(codes).difference(known))
    )
