import warnings

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from scenemix.kernels.composite import composite_band


def plain_composite(values, periods):
    flat = values.reshape(len(values), -1).astype(np.float64)
    with warnings.catch_warnings(action="ignore"):
        medians = np.array([np.nanmedian(flat[own], axis=0) if own else flat[0] * np.nan for own in periods])
    for series in medians.T:
        clear = np.flatnonzero(~np.isnan(series))
        if clear.size:
            series[:] = np.interp(np.arange(len(series)), clear, series[clear])
    return medians.reshape(len(periods), *values.shape[1:])


@given(
    st.lists(st.integers(0, 7), min_size=1, max_size=6).filter(any),
    st.sampled_from([1, 37, 600]),
    st.sampled_from([0, 0.3, 0.9]),
)
def test_the_kernel_agrees_with_nanmedian_and_interp(sizes, pixels, cloudy):
    random = np.random.default_rng(sizes)
    values = random.normal(size=(sum(sizes), pixels)).astype(np.float32)
    values[random.random(values.shape) < cloudy] = np.nan
    periods = [own.tolist() for own in np.split(random.permutation(len(values)), np.cumsum(sizes)[:-1])]
    kept = list(range(len(periods)))[::-2]
    result = np.empty((len(kept), pixels), np.float32)
    composite_band(values, periods, kept, result)
    assert_allclose(result, plain_composite(values, periods)[kept], atol=1e-6)
