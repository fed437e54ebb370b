"""Scenes, models and maps on an S3-compatible server that runs here, on loopback."""

import numpy as np
import pytest

import scenemix as sm
from tests.made import read_raster, run


@pytest.fixture(scope="module")
def bucket():
    s3fs = pytest.importorskip("s3fs", reason="needs the s3 extra")
    server = pytest.importorskip("moto.server", reason="needs moto").ThreadedMotoServer("127.0.0.1", 0, False)
    server.start()
    endpoint = f"http://127.0.0.1:{server.get_host_and_port()[1]}"
    made_up = {
        "AWS_ACCESS_KEY_ID": "made-up",
        "AWS_SECRET_ACCESS_KEY": "made-up",
        "AWS_DEFAULT_REGION": "us-east-1",
    }
    with pytest.MonkeyPatch.context() as patch:
        for name, value in {
            **made_up,
            "AWS_ENDPOINT_URL": endpoint,
            "AWS_EC2_METADATA_DISABLED": "true",
        }.items():
            patch.setenv(name, value)
        for name in ("NO_PROXY", "no_proxy"):
            patch.setenv(name, "127.0.0.1")
        store = s3fs.S3FileSystem(endpoint_url=endpoint, use_listings_cache=False, skip_instance_cache=True)
        store.mkdir("maps")
        yield store
    server.stop()


@pytest.mark.parametrize("name", ["map.tif", "map.zarr"])
def test_every_path_may_be_a_url(bucket, made, ml_model, tmp_path, name):
    bucket.put_file(made.scene, "maps/scene.tif")
    bucket.put_file(made.polygons, "maps/fields.gpkg")
    model, output = "s3://maps/model.zarr", f"s3://maps/{name}"
    run(
        "train",
        "s3://maps/scene.tif",
        "--labels",
        "s3://maps/fields.gpkg",
        "--recipe",
        "ml",
        "-o",
        model,
        "--overwrite",
    )
    assert sm.load_model(model).fingerprint == ml_model.fingerprint
    classify = ["classify", "s3://maps/scene.tif", "--model", model, "-o", output, "--chunks", 64]
    run(*classify, "--context", "majority")
    assert "exists" in run(*classify, status=2).stderr
    run(*classify, "--overwrite")
    assert "Already finished" in run(*classify, "--resume").stdout
    assert not [key for key in bucket.find("maps") if ".partial" in key]
    bucket.get(f"maps/{name}", str(tmp_path / name), recursive=True)
    assert np.array_equal(read_raster(tmp_path / name), sm.classify(made.scene, ml_model).label.values)
    assert sm.assess(output, made.points).to_dict() == sm.assess(tmp_path / name, made.points).to_dict()
