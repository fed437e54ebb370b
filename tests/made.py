"""Small scenes and labels that the tests make."""

import contextlib
from types import SimpleNamespace

import geopandas as gpd
import numpy as np
import rasterio
import shapely
import xarray as xr
from click.testing import CliRunner

from scenemix.cli.main import cli

CRS = "EPSG:32633"
TRANSFORM = rasterio.Affine(30, 0, 400_000, 0, -30, 5_800_000)
NAMES = ["crop", "forest", "urban", "water"]


def fields(shape, classes=4, side=12, seed=0):
    """A checkerboard of square fields, with codes from 1."""
    rows, cols = np.indices(shape) // side
    return ((rows + 2 * cols + rows * cols // 3 + seed) % classes + 1).astype(np.uint8)


def spectra(truth, bands=6, noise=1.0, seed=0):
    """Overlapping classes, so that context has something to mend."""
    rng, classes = np.random.default_rng(7), int(truth.max()) + 1
    means = 1000 + 60 * rng.normal(size=(classes, bands))
    mixing = 50 * noise * (np.eye(bands) + 0.3 * rng.normal(size=(classes, bands, bands)))
    values, draws = means[truth], np.random.default_rng(seed).normal(size=(*truth.shape, bands))
    for code in range(classes):
        values[truth == code] += draws[truth == code] @ mixing[code]
    return np.moveaxis(values, -1, 0).round().astype(np.float32)


def cube(values):
    height, width = values.shape[-2:]
    coords = {"y": 5_800_000 - 30 * (np.arange(height) + 0.5), "x": 400_000 + 30 * (np.arange(width) + 0.5)}
    import rioxarray  # noqa: F401

    array = xr.DataArray(values, coords, ("band", "y", "x")[-values.ndim :])
    return array.rio.write_crs(CRS).rio.write_transform(TRANSFORM)


def write_raster(path, values, **profile):
    values = values.reshape(-1, *values.shape[-2:])
    size = dict(zip(("count", "height", "width"), values.shape, strict=True))
    profile = {"crs": CRS, "transform": TRANSFORM, "dtype": values.dtype, **size, **profile}
    with rasterio.open(path, "w", "GTiff", **profile) as raster:
        raster.write(values)
    return path


def read_raster(path):
    """A GeoTIFF's or a Zarr store's pixels, by other readers than ours."""
    if str(path).endswith(".zarr"):
        store = xr.open_zarr(path, mask_and_scale=False)
        return store[next(name for name in ("label", *store.data_vars) if name in store)].values
    with rasterio.open(path) as raster:
        return raster.read(1) if raster.count == 1 else raster.read()


def project(folder, shape=(96, 120), seed=0):
    """scene.tif with a hole, truth.tif, fields.gpkg (polygons) and check.gpkg (points), field `cover`."""
    truth = fields(shape)
    values = spectra(truth, seed=seed)
    values[:, 30:40, 33:45] = 0
    corners = [(row, col) for row in range(0, shape[0] - 11, 12) for col in range(0, shape[1] - 11, 36)][:40]
    boxes = [shapely.box(*TRANSFORM @ (c + 2, r + 10), *TRANSFORM @ (c + 10, r + 2)) for r, c in corners]
    cover = [NAMES[truth[corner] - 1] for corner in corners]
    gpd.GeoDataFrame({"cover": cover}, geometry=boxes, crs=CRS).to_file(folder / "fields.gpkg")
    places = [(row, col) for row in range(3, shape[0], 7) for col in range(14, shape[1], 36)][:200]
    points = [shapely.Point(TRANSFORM @ (col + 0.5, row + 0.5)) for row, col in places]
    cover = [NAMES[truth[place] - 1] for place in places]
    gpd.GeoDataFrame({"cover": cover}, geometry=points, crs=CRS).to_file(folder / "check.gpkg")
    return SimpleNamespace(
        folder=folder,
        scene=write_raster(folder / "scene.tif", values.astype(np.uint16), nodata=0),
        dense=write_raster(folder / "truth.tif", truth),
        polygons=folder / "fields.gpkg",
        points=folder / "check.gpkg",
        values=np.where(values == 0, np.nan, values),
        truth=truth,
    )


def run(*args, status=0):
    """The command line, in this process."""
    result = CliRunner().invoke(cli, [str(arg) for arg in args], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


@contextlib.contextmanager
def local_cluster(workers=2):
    from distributed import LocalCluster

    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with LocalCluster(n_workers=workers, threads_per_worker=1, processes=True, **options) as cluster:
        yield cluster
