"""Pixels as a file of points, to be opened in a GIS and filled in."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from scenemix.core.errors import InputError
from scenemix.core.grid import Grid
from scenemix.io.labels.coordinates import reproject, to_map
from scenemix.io.outputs import replacing
from scenemix.io.tables import write_csv

_DRIVERS = {".gpkg": "GPKG", ".geojson": "GeoJSON", ".shp": "ESRI Shapefile", ".kml": "LIBKML", ".csv": "CSV"}


def points_frame(grid: Grid, rows: np.ndarray, cols: np.ndarray, fields: Mapping[str, Any]) -> Any:
    """A GeoDataFrame of the pixels' centres. A field that is all None is text, to be filled in."""
    import geopandas

    centres = geopandas.points_from_xy(*to_map(grid, np.asarray(cols) + 0.5, np.asarray(rows) + 0.5))
    return geopandas.GeoDataFrame(dict(fields), geometry=centres, crs=grid.crs)


def points_driver(path: str | os.PathLike[str]) -> str:
    """Refuses a name that says no format, so that a caller can ask before it starts work."""
    suffix = os.path.splitext(path)[1].lower()
    if suffix not in _DRIVERS:
        raise InputError(f"{path} does not name a format for points. End it in one of {', '.join(_DRIVERS)}.")
    return _DRIVERS[suffix]


def write_points(
    path: str | os.PathLike[str], grid: Grid, rows: np.ndarray, cols: np.ndarray, fields: Mapping[str, Any]
) -> None:
    """Replaces the file in one step. The caller has claimed the name."""
    driver, frame = points_driver(path), points_frame(grid, rows, cols, fields)
    if driver == "LIBKML" and grid.crs is None:
        raise InputError(f"{path}: KML needs a map with a CRS. Write a .gpkg or .csv file.")
    with replacing(path) as temporary, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")
        if driver == "CSV":
            write_csv(temporary, _rows(frame, grid))
        else:
            in_degrees = driver in ("GeoJSON", "LIBKML") and grid.crs is not None
            (frame.to_crs(4326) if in_degrees else frame).to_file(temporary, driver=driver)


def _rows(frame: Any, grid: Grid) -> list[list[Any]]:
    x, y = reproject(frame.geometry.x.to_numpy(), frame.geometry.y.to_numpy(), grid.crs, "EPSG:4326")
    place = {"lon": x.round(9), "lat": y.round(9)} if grid.crs else {"X": x, "Y": y}
    table = frame.drop(columns="geometry").assign(**place).astype(object)
    return [list(table.columns), *table.where(table.notna(), None).to_numpy().tolist()]
