import numpy as np
import pytest
from numpy.testing import assert_array_equal

from scenemix.kernels.decode import decode_band


def decoded(stored, nodata, scale=1.0, offset=0.0):
    result = np.empty(stored.shape, np.float32)
    decode_band(stored, nodata, scale, offset, result)
    return result


@pytest.mark.parametrize("dtype", ["u1", "i2", ">u2", "f2", "f4", "f8"])
@pytest.mark.parametrize("nodata", [(), (0,), (3, 5), (3, 4, 5, 6)])
def test_the_kernel_agrees_with_numpy(dtype, nodata):
    stored = np.random.default_rng(0).integers(0, 20, (9, 22)).astype(dtype)[:, ::2]
    expected = np.where(np.isin(stored, nodata), np.nan, stored.astype("f8") * 2.75e-5 - 0.2).astype("f4")
    assert_array_equal(decoded(stored, nodata, 2.75e-5, -0.2), expected)


def test_nodata_is_compared_in_the_stored_type():
    assert_array_equal(decoded(np.array([241, 0], "u1"), [-9999, 0.5, np.nan]), [241, 0])
    assert_array_equal(np.isnan(decoded(np.array([2**31 - 1, 2**31 - 2], "i4"), [2**31 - 1])), [True, False])
    assert_array_equal(decoded(np.array([0.1, np.inf, -3.4e38, 1], "f4"), [0.1]), [np.nan, np.nan, np.nan, 1])
