"""Opens a raster of class codes, wherever it is kept."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from scenemix.core.errors import InputError
from scenemix.core.grid import Block, Grid
from scenemix.io.labels.categories import category_names, palette
from scenemix.io.labels.codes import ArrayCodes, CodeRaster, blanked
from scenemix.io.map_info import MAP_KEY, MapInfo


@dataclass(frozen=True)
class FileCodes:
    path: str
    blank: float | None

    def cut(self, block: Block) -> FileCodes:
        return self

    def read(self, block: Block) -> np.ndarray:
        import rasterio

        with rasterio.open(self.path) as dataset:
            window = rasterio.windows.Window(block.col, block.row, block.width, block.height)
            return blanked(dataset.read(1, window=window), self.blank)


def open_codes(source: Any, name: str) -> CodeRaster:
    if isinstance(source, np.ndarray):
        return _of_array(source, name)
    if not isinstance(source, str):
        from scenemix.io.cube import grid_of

        return CodeRaster(name, grid_of(source), ArrayCodes(source.data, None), False)
    if source.endswith(".npy"):
        return _of_array(np.load(source), name)
    import rasterio

    with rasterio.open(source) as dataset:
        grid = Grid(
            *dataset.shape, tuple(dataset.transform)[:6], dataset.crs.to_wkt() if dataset.crs else None
        )
        codes = FileCodes(source, dataset.nodata)
        return CodeRaster(
            name, grid, codes, dataset.nodata is not None, category_names(dataset), palette(dataset)
        )


def _of_array(array: np.ndarray, name: str) -> CodeRaster:
    return CodeRaster(name, Grid(*array.shape), ArrayCodes(array, None), False)
