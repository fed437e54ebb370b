"""A model and a map depend neither on chunks, nor on workers, nor on the scheduler."""

import dask
import numpy as np
import pytest
from distributed import Client
from hypothesis import given
from hypothesis import strategies as st

import scenemix as sm
from tests.made import cube, fields, local_cluster, project, read_raster, run, spectra

RULES = ["none", "majority", "4d-ci", "2n-ci", "icm"]


@pytest.fixture(scope="module")
def cluster():
    with local_cluster() as running:
        yield running


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    """Wider than a training tile, so that sums are merged."""
    return project(tmp_path_factory.mktemp("large"), (84, 540))


@pytest.mark.filterwarnings("ignore::scenemix.ScenemixWarning")
@given(
    shape=st.tuples(st.integers(1, 40), st.integers(1, 40)),
    own_chunks=st.tuples(st.integers(1, 6), st.integers(6, 40), st.integers(6, 40)),
    chunks=st.integers(7, 45),
    holes=st.sampled_from([0, 0.02, 0.3, 1]),
    rule=st.sampled_from(RULES),
    partial=st.booleans(),
)
def test_any_shape_chunking_and_nodata(ml_model, shape, own_chunks, chunks, holes, rule, partial):
    values = spectra(fields(shape, side=5))
    values[np.random.default_rng(chunks).random(values.shape) < holes] = np.nan
    options = {
        "context": rule,
        "reject": 0.01,
        "likelihood": True,
        "partial_pixels": partial,
        "min_area": 0.3,
    }
    whole = sm.classify(cube(values), ml_model, **options).compute()
    cut = sm.classify(cube(values).chunk(own_chunks), ml_model, chunks=chunks, **options).compute()
    assert cut.equals(whole)
    has_data = np.isfinite(values).any(axis=0) if partial else np.isfinite(values).all(axis=0)
    assert np.array_equal(whole.label != 0, has_data)
    for name in ("confidence", "probability", "likelihood", "typicality"):
        assert (np.isfinite(whole[name].values) == has_data).all()


@pytest.mark.parametrize("recipe", ["auto", "hsieh", "zhao"])
def test_a_model_is_the_same_on_threads_and_on_a_cluster(large, cluster, recipe):
    alone = sm.train(large.scene, large.dense, recipe=recipe, workers=1, settings={"sampling.cap": 500})
    lazy = sm.open_scene(large.scene).copy(data=large.values).chunk({"x": 37, "y": 37})
    with Client(cluster):
        ambient = sm.train(lazy, large.dense, recipe=recipe, settings={"sampling.cap": 500})
    assert ambient.fingerprint == alone.fingerprint


@pytest.mark.parametrize("rule", [*RULES, "4d-cd", "diffuse"])
def test_a_map_is_the_same_for_any_chunks_on_threads_and_on_a_cluster(large, cluster, rule, tmp_path):
    there = ["--scheduler", cluster.scheduler_address]
    runs = [
        ["--chunks", 1000, "--workers", 1],
        ["--chunks", 37],
        ["--chunks", 256, *there],
        ["--chunks", 37, *there],
    ]
    train = [
        "train",
        large.scene,
        "--labels",
        large.dense,
        "--recipe",
        "ml",
        "--context",
        rule,
        "--set",
        "sampling.cap=2000",
    ]
    run(*train, *runs[1], "-o", tmp_path / "here.zarr")
    run(*train, *runs[2], "-o", tmp_path / "there.zarr")
    assert (
        sm.load_model(tmp_path / "here.zarr").fingerprint
        == sm.load_model(tmp_path / "there.zarr").fingerprint
    )
    maps = []
    for number, options in enumerate(runs):
        label, confidence = tmp_path / f"{number}.tif", tmp_path / f"{number}.zarr"
        run(
            "classify",
            large.scene,
            "--model",
            tmp_path / "here.zarr",
            "-o",
            label,
            "--confidence",
            confidence,
            *options,
        )
        maps.append(np.stack([read_raster(label), read_raster(confidence)]))
    assert all(np.array_equal(own, maps[0], equal_nan=True) for own in maps)


def test_a_dask_array_is_classified_on_an_ambient_client(large, ml_model, cluster, tmp_path):
    wanted = sm.classify(large.scene, ml_model, context="4d-ci").label.values
    with Client(cluster):
        held = cube(large.values).chunk({"x": 200, "y": 50}).persist()
        result = sm.classify(held, ml_model, context="4d-ci", chunks=90)
        sm.write(result, tmp_path / "map.zarr")
        sm.write(result.isel(x=slice(5, 300)), tmp_path / "part.tif")
        assert np.array_equal(result.label.values, wanted)
    assert np.array_equal(read_raster(tmp_path / "map.zarr"), wanted)
    assert np.array_equal(read_raster(tmp_path / "part.tif"), wanted[:, 5:300])


def counted(values, chunks):
    """A lazy cube, and the set of its chunks that have been computed."""
    seen = set()

    def note(chunk, block_id=None):
        seen.add(block_id[1:])
        return chunk

    lazy = cube(values).chunk({"y": chunks, "x": chunks})
    return lazy.copy(data=lazy.data.map_blocks(note, meta=np.empty((0, 0, 0), np.float32))), seen


def test_nothing_is_computed_early_and_a_window_computes_only_its_blocks(large, ml_model):
    lazy, seen = counted(large.values, 50)
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("computed early")):
        result = sm.classify(lazy, ml_model, context="4d-ci", chunks=50)
    assert not seen
    result.label[10:20, 110:120].compute()
    assert seen == {(row, col) for row in (0, 1) for col in (1, 2, 3)}


def test_training_reads_only_tiles_with_labels():
    truth = fields((60, 1600))
    lazy, seen = counted(spectra(truth), 512)
    truth[:, 100:] = 0
    sm.train(lazy, cube(truth), recipe="ml", settings={"context.neighbours": "labels", "context.beta": 0.5})
    assert seen <= {(0, 0), (0, 1)}  # The second holds the first one's halo.
