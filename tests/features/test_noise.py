import numpy as np
import pytest

from scenemix.features.noise import minimum_noise_fraction, nearby_pairs, step_covariance


def test_pairs_are_valid_near_and_distinct():
    valid = np.random.default_rng(0).random((20, 30)) < 0.6
    first, second = nearby_pairs(valid, 2, 500, np.random.default_rng(1))
    apart = np.abs(np.subtract(np.divmod(first, 30), np.divmod(second, 30))).max(axis=0)
    assert valid.flat[first].all() and valid.flat[second].all() and set(apart) == {1, 2}


def test_the_axes_are_those_of_spectral_python():
    spectral = pytest.importorskip("spectral")
    rng = np.random.default_rng(0)
    signal = np.cumsum(rng.normal(size=(60, 1, 3)), axis=0) @ rng.normal(size=(3, 5))
    image = signal + rng.normal(size=(60, 50, 5)) @ rng.normal(size=(5, 5))
    noise = step_covariance((image[:-1, :-1] - image[1:, 1:]).reshape(-1, 5))
    axes = minimum_noise_fraction(np.cov(image.reshape(-1, 5).T), noise, 2, ridge=0)
    reference = spectral.mnf(spectral.calc_stats(image), spectral.noise_from_diffs(image)).reduce(
        image, num=2
    )
    for ours, theirs in zip(
        (image @ axes).reshape(-1, 2).T, np.real(reference).reshape(-1, 2).T, strict=True
    ):
        assert abs(np.corrcoef(ours, theirs)[0, 1]) > 0.999
