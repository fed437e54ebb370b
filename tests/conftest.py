from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

SHARED = Path(__file__).resolve().parents[2] / "shared"

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    if not SHARED.is_dir():
        pytest.skip("needs the real scenes in ../shared")
    return SHARED


@pytest.fixture(scope="session")
def data(shared):
    return shared / "data"


@pytest.fixture(scope="session")
def made(tmp_path_factory):
    """A small project on disk. Tests must leave it as it is."""
    from tests.made import project

    return project(tmp_path_factory.mktemp("made"))


@pytest.fixture(scope="session")
def ml_model(made):
    import scenemix as sm

    sm.train(made.scene, made.polygons, recipe="ml").save(made.folder / "ml.zarr")
    return sm.load_model(made.folder / "ml.zarr")
