import pytest

from pipelines.projects.cloudy_season import run

pytestmark = pytest.mark.filterwarnings("ignore::scenemix.core.errors.ScenemixWarning")


def test_a_cloudy_season_is_mapped_whole_and_nearly_as_well_as_a_clear_one(tmp_path):
    figures = run(tmp_path)
    (_, clear), (classified, cloudy) = (figures[f"{sky}, training year"] for sky in ("cloud-free", "cloudy"))
    assert classified >= 0.99 and figures["cloudy, next year"][0] >= 0.99
    assert clear > 0.8 and cloudy >= clear - 0.02
