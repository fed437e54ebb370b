import numpy as np
import pytest

from scenemix.core.errors import InputError
from scenemix.covariance.family import estimate
from scenemix.covariance.rda import rda_covariances
from tests.covariance.cases import assert_sound, blobs, equal, fit, training_set


def covariances(name, values, label, unlabelled=None):
    return estimate(name, training_set(values, label, unlabelled), equal(label)).covariances


def test_the_plain_estimators():
    values, label = blobs((10, 40), 3)
    own = np.array([np.cov(values[label == index].T) for index in range(2)])
    assert np.allclose(covariances("sample", values, label), own)
    assert np.allclose(covariances("common", values, label), own.mean(axis=0))
    assert np.allclose(covariances("diagonal", values, label), own * np.eye(3))


def test_euclidean_picks_the_nearest_mean():
    values, label = blobs((10, 40, 20), 3, gap=0.5)
    means = training_set(values, label).moments.mean
    nearest = np.linalg.norm(values[:, None] - means, axis=2).argmin(axis=1)
    assert np.array_equal(fit(values, label, "euclidean")[0](values).argmax(axis=1), nearest)


def test_the_corners_of_rda():
    moments = training_set(*blobs((10, 40), 3)).moments
    assert np.allclose(rda_covariances(moments, 0, 0), moments.scatter / moments.count[:, None, None])
    assert np.allclose(
        rda_covariances(moments, 1, 1), np.trace(moments.scatter.sum(axis=0)) / 150 * np.eye(3)
    )


def test_rda_ties_go_to_the_most_regularised():
    assert fit(*blobs((10, 10), 3, gap=50), "rda")[2]["Covariance"] == "RDA, lambda 1, gamma 1"


def test_looc_keeps_a_large_class_to_itself_and_lends_to_a_small_one():
    random = np.random.default_rng(0)
    colourings = random.normal(size=(2, 6, 6))
    values = np.vstack([random.normal(size=(n, 6)) @ colourings[c] for n, c in ((500, 0), (500, 1), (2, 1))])
    chosen = fit(values, np.repeat([0, 1, 2], [500, 500, 2]))[2]["Covariance"]
    assert list(chosen.values()) == ["LOOC, alpha 1", "LOOC, alpha 1", "LOOC, alpha 2"]


def test_niw_tends_to_the_sample_covariance():
    values, label = blobs((20_000, 20_000), 3)
    assert np.allclose(covariances("niw", values, label), covariances("sample", values, label), atol=1e-3)


def test_niw_follows_the_posterior_mode():
    values, label = blobs((4, 4), 3)
    moments = training_set(values, label).moments
    pooled, gap = moments.scatter.sum(axis=0) / 6, (moments.mean[0] - moments.mean[1]) / 2
    psi = 9 * (0.9 * pooled + 0.1 * np.diag(np.diag(pooled)))
    expected = (psi + moments.scatter[0] + 4 * 0.001 / 4.001 * np.outer(gap, gap)) / (4 + 9)
    assert np.allclose(covariances("niw", values, label)[0], expected)


def test_niw_does_not_favour_large_classes_when_bands_are_nearly_dependent():
    mixing = np.random.default_rng(0).normal(size=(4, 60))
    (values, label), (test, truth) = blobs((30, 3000), 4, gap=1.5), blobs((200, 200), 4, gap=1.5, seed=1)
    assert_sound(fit(values @ mixing, label, "niw")[0], test @ mixing, truth)


def test_half_recovers_both_covariances_from_unlabelled_pixels():
    scene, truth = blobs((20_000, 20_000), 3, gap=10)
    classes = training_set(scene, truth).moments
    values = np.vstack([mean + 0.1 * np.array([[1, 1, 1], [-1, -1, -1]]) for mean in classes.mean])
    found = covariances("half", values, np.array([0, 0, 1, 1]), scene)
    assert np.allclose(found, classes.covariances(), atol=0.05)


def test_half_without_unlabelled_pixels_is_the_scatter_over_n():
    values, label = blobs((10, 10), 3)
    assert np.allclose(covariances("half", values, label), 0.9 * covariances("sample", values, label))


def test_half_refuses_three_classes_and_equal_means():
    with pytest.raises(InputError, match="two classes"):
        covariances("half", *blobs((5, 5, 5), 2))
    with pytest.raises(InputError, match="'cover0' and 'cover1' have the same mean"):
        covariances("half", np.array([[1.0], [-1], [2], [-2]]), np.array([0, 0, 1, 1]))
