import os
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

import scenemix as sm
from scenemix.engine.resources import Resources


@given(
    width=st.integers(1, 100_000),
    layout=st.sampled_from([(1, 10**6), (16, 10**6), (256, 256), (1024, 1024), (1, 1), (100, 100)]),
    halo=st.integers(0, 30),
    pixel_bytes=st.integers(100, 20_000),
)
def test_blocks_fit_the_budget(width, layout, halo, pixel_bytes):
    height, cols = Resources(workers=2, memory="1GB").block_shape((50_000, width), layout, halo, pixel_bytes)
    assert min(height, cols) >= 1
    assert 2 * (height + 2 * halo) * min(cols + 2 * halo, width) * pixel_bytes <= 700e6


def test_blocks_follow_the_layout_of_the_file():
    resources = Resources(workers=2)
    assert resources.block_shape((7000, 7000), (1, 7000), 1, 200)[1] == 7000
    assert all(side % 512 == 0 for side in resources.block_shape((7000, 7000), (512, 512), 0, 200))


@pytest.mark.parametrize("wrong", [{"memory": "lots"}, {"memory": "2"}, {"chunks": 0}, {"workers": -1}])
def test_impossible_resources_are_refused(wrong):
    with pytest.raises(sm.InputError):
        Resources(**wrong)


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs CPU affinity")
def test_threads_keep_to_the_cores_allowed():
    script = (
        "import os; os.sched_setaffinity(0, [min(os.sched_getaffinity(0))]);"
        "from scenemix.engine.resources import Resources; print(Resources().threads)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "1\n"
