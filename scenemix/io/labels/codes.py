"""One band of class codes, read exactly: from a file or an array, on its own grid or another."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np

from scenemix.core.errors import InputError
from scenemix.core.grid import Block, Grid
from scenemix.io.labels.coordinates import reproject, to_map, to_pixels, transformer_between
from scenemix.io.map_info import MapInfo

# Between two CRSs, positions are exact on a lattice of this many pixels, and interpolated inside it.
_LATTICE = 16
_MOST_READ = 1 << 23


class Codes(Protocol):
    def read(self, block: Block) -> np.ndarray:
        """(y, x) float64, which holds any code exactly, with NaN where there is none."""

    def cut(self, block: Block) -> Codes:
        """Enough to read inside this block, and small enough to send."""


@dataclass(frozen=True, eq=False)
class CodeRaster:
    """`declared` says whether the raster names a nodata value. `info` is there for a map of ours."""

    name: str
    grid: Grid
    codes: Codes
    declared: bool
    names: Mapping[int, str] = field(default_factory=dict)
    colours: Mapping[int, str] = field(default_factory=dict)
    info: MapInfo | None = None

    def described_by(self, info: MapInfo) -> CodeRaster:
        names = {entry.code: entry.name for entry in info.legend if info.named}
        return replace(self, names=names, colours={e.code: e.colour for e in info.legend}, info=info)


@dataclass(frozen=True, eq=False)
class ArrayCodes:
    """A NumPy, Dask or Zarr array whose first element lies at `origin`."""

    array: Any
    blank: float | None
    origin: tuple[int, int] = (0, 0)

    def read(self, block: Block) -> np.ndarray:
        part = self.array[block.shift(-self.origin[0], -self.origin[1]).slices]
        return blanked(part.compute(scheduler="synchronous") if hasattr(part, "dask") else part, self.blank)

    def cut(self, block: Block) -> ArrayCodes:
        if not (isinstance(self.array, np.ndarray) or hasattr(self.array, "dask")):
            return self
        part = self.array[block.shift(-self.origin[0], -self.origin[1]).slices]
        return ArrayCodes(part, self.blank, (block.row, block.col))


def blanked(stored: np.ndarray, blank: float | None) -> np.ndarray:
    values = np.array(stored, np.float64)
    if stored.dtype.kind == "f":
        # A float32 nodata value is often declared with fewer digits than it has.
        values[~(np.abs(values) < 1e30)] = np.nan
    if blank is not None:
        with np.errstate(over="ignore"):
            values[stored == blank] = np.nan
    if np.ma.is_masked(stored):
        values[np.ma.getmaskarray(stored)] = np.nan
    return values


@dataclass(frozen=True, eq=False)
class NearestCodes:
    """Each pixel of `grid` takes the code that lies under its centre."""

    inner: Codes
    own: Grid
    grid: Grid

    def cut(self, block: Block) -> NearestCodes:
        if not isinstance(self.inner, ArrayCodes):
            return self
        inside, rows, cols = self._under(block)
        return replace(self, inner=self.inner.cut(_span(rows, cols))) if inside.any() else self

    def read(self, block: Block) -> np.ndarray:
        values = np.full(block.shape, np.nan)
        inside, rows, cols = self._under(block)
        if not inside.any():
            return values
        span = _span(rows, cols)
        if span.size > _MOST_READ and block.size > 1:
            for part in block.split(-(-block.height // 2), -(-block.width // 2)):
                values[part.within(block)] = self.read(part)
        else:
            values[inside] = self.inner.read(span)[rows - span.row, cols - span.col]
        return values

    def _under(self, block: Block) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        rows, cols = np.arange(block.height) + block.row, np.arange(block.width) + block.col
        if transformer_between(self.grid.crs, self.own.crs) is None:
            col, row = self._positions(rows, cols)
        else:
            knots = (np.arange(a[0] // _LATTICE, a[-1] // _LATTICE + 2) * _LATTICE for a in (rows, cols))
            col, row = (_between(_between(at, rows).T, cols).T for at in self._positions(*knots))
        # A centre that lies on a pixel's edge belongs to the next pixel, whatever the rounding.
        row, col = row + 1e-7, col + 1e-7
        inside = (row >= 0) & (row < self.own.height) & (col >= 0) & (col < self.own.width)
        return inside, row[inside].astype(np.intp), col[inside].astype(np.intp)

    def _positions(self, rows: np.ndarray, cols: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        x, y = to_map(self.grid, cols[None, :] + 0.5, rows[:, None] + 0.5)
        return to_pixels(self.own, *reproject(x, y, self.grid.crs, self.own.crs))


def _between(knots: np.ndarray, at: np.ndarray) -> np.ndarray:
    below, share = at // _LATTICE - at[0] // _LATTICE, (at % _LATTICE / _LATTICE)[:, None]
    with np.errstate(invalid="ignore"):
        return knots[below] + share * (knots[below + 1] - knots[below])


def _span(rows: np.ndarray, cols: np.ndarray) -> Block:
    return Block(int(rows.min()), int(cols.min()), int(np.ptp(rows)) + 1, int(np.ptp(cols)) + 1)


@dataclass(frozen=True, eq=False)
class ShiftedCodes:
    """The same pixels, counted from another corner."""

    inner: Codes
    whole: Block
    rows: int
    cols: int

    def cut(self, block: Block) -> ShiftedCodes:
        return replace(self, inner=self.inner.cut(block.shift(self.rows, self.cols).clip(self.whole)))

    def read(self, block: Block) -> np.ndarray:
        wanted = block.shift(self.rows, self.cols)
        there = wanted.clip(self.whole)
        if there == wanted:
            return self.inner.read(there)
        values = np.full(block.shape, np.nan)
        if there.size:
            values[there.within(wanted)] = self.inner.read(there)
        return values


def on_grid(raster: CodeRaster, grid: Grid) -> tuple[Codes, tuple[str, ...]]:
    """The raster's codes on the scene's grid, and a note if they had to be moved."""
    own = raster.grid
    if not (_is_placed(own) and _is_placed(grid)):
        if own.shape != grid.shape:
            unplaced = "the scene" if _is_placed(own) else "it"
            raise InputError(
                f"{raster.name} has {own.height} rows and {own.width} columns, the scene {grid.height} and "
                f"{grid.width}, and {unplaced} has no georeferencing. Give labels on the scene's grid."
            )
        return raster.codes, ()
    cols, rows = np.array([0, 1, 0, 1]) * grid.width, np.array([0, 0, 1, 1]) * grid.height
    col, row = to_pixels(own, *reproject(*to_map(grid, cols, rows), grid.crs, own.crs))
    shifts = np.array([row - rows, col - cols])
    whole = np.round(shifts[:, :1])
    if np.isfinite(shifts).all() and np.abs(shifts - whole).max() < 0.1:
        return ShiftedCodes(raster.codes, own.whole, int(whole[0, 0]), int(whole[1, 0])), ()
    note = f"{raster.name} is on another grid; each pixel takes the class that lies under its centre."
    return NearestCodes(raster.codes, own, grid), (note,)


def _is_placed(grid: Grid) -> bool:
    a, b, _, d, e, _ = grid.transform
    return grid.crs is not None or (abs(a), b, d, abs(e)) != (1, 0, 0, 1)
