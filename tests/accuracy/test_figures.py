import numpy as np
import pytest
from scipy import integrate, stats
from sklearn import metrics
from sklearn.calibration import calibration_curve

from scenemix.accuracy.calibration import reliability
from scenemix.accuracy.confusion import Confusion
from scenemix.accuracy.separability import jeffries_matusita


def test_the_figures_are_scikit_learns():
    rng = np.random.default_rng(0)
    truth = rng.integers(0, 4, 500)
    mapped = np.where(rng.random(500) < 0.6, truth, rng.integers(0, 4, 500))
    confusion = Confusion.of(truth, mapped, 5)
    np.testing.assert_array_equal(confusion.counts[:4, :4], metrics.confusion_matrix(truth, mapped))
    assert confusion.overall_accuracy == pytest.approx(metrics.accuracy_score(truth, mapped))
    assert confusion.average_accuracy == pytest.approx(metrics.balanced_accuracy_score(truth, mapped))
    assert confusion.kappa == pytest.approx(metrics.cohen_kappa_score(truth, mapped))
    ours = np.array([confusion.users_accuracy, confusion.producers_accuracy, confusion.f1])
    np.testing.assert_allclose(ours[:, :4], metrics.precision_recall_fscore_support(truth, mapped)[:3])
    assert np.isnan(ours[:, 4]).all()


def test_the_reliability_curve_is_scikit_learns_and_merges():
    rng = np.random.default_rng(0)
    confidence = np.append(rng.uniform(0.2, 1, 20_000), 1.0)
    correct = rng.random(len(confidence)) < confidence - 0.15
    curve = reliability(confidence[:99], correct[:99]).merge(reliability(confidence[99:], correct[99:]))
    np.testing.assert_allclose(
        [curve.accuracy[2:], curve.confidence[2:]], calibration_curve(correct, confidence, n_bins=10)
    )
    assert curve.error == pytest.approx(0.15, abs=0.01)


def test_jeffries_matusita_is_its_defining_integral():
    means, covariances = np.array([[0.0, 0], [1, 2]]), np.array([[[1, 0.5], [0.5, 2]], [[3, -1], [-1, 1.0]]])
    axis = np.linspace(-14, 14, 141)
    plane = np.dstack(np.meshgrid(axis, axis))
    first, second = (
        np.sqrt(stats.multivariate_normal(*own).pdf(plane)) for own in zip(means, covariances, strict=True)
    )
    expected = integrate.trapezoid(integrate.trapezoid((first - second) ** 2, axis), axis)
    np.testing.assert_allclose(
        jeffries_matusita(means, covariances), [[0, expected], [expected, 0]], rtol=1e-6
    )


def test_singular_covariances_have_a_distance():
    distance = jeffries_matusita(np.array([[0.0, 0], [0, 0], [5, 0]]), np.ones((3, 2, 2)))
    np.testing.assert_allclose(distance[0], [0, 0, 2], atol=1e-5)
