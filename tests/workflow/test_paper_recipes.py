"""The recipes `zhao` and `hsieh`, as users reach them."""

import numpy as np
import pytest
import xarray as xr

import scenemix as sm
from tests.learn.test_enhance import fields


def arrays(per_class):
    values, label, truth = fields(per_class)
    return xr.DataArray(values, dims=("band", "y", "x")), xr.DataArray(label + 1, dims=("y", "x")), truth


def accuracy(scene, model, truth):
    return (sm.classify(scene, model).label.values == truth + 1)[truth >= 0].mean()


@pytest.mark.parametrize(("recipe", "per_class"), [("hsieh", 10), ("zhao", 600)])
def test_beats_maximum_likelihood_whatever_the_chunks_and_workers(recipe, per_class):
    scene, labels, truth = arrays(per_class)
    model = sm.train(scene, labels, recipe=recipe, workers=1)
    assert accuracy(scene, model, truth) > accuracy(scene, sm.train(scene, labels, recipe="ml"), truth) + 0.02
    other = sm.train(scene.chunk(y=13, x=29), labels, recipe=recipe, workers=2)
    np.testing.assert_array_equal(other.chain.score.mixture.transform, model.chain.score.mixture.transform)


@pytest.mark.filterwarnings("ignore::scenemix.ScenemixWarning")
@pytest.mark.parametrize("recipe", ["hsieh", "zhao"])
@pytest.mark.parametrize("per_class", [1, 2, 5])
def test_tiny_classes_in_reflectance_with_a_repeated_band(recipe, per_class):
    values, label, truth = fields(per_class)
    values = (np.round(np.concatenate([values, values[:1]]) + 8 * truth) / 1000).reshape(7, -1).T
    known, has_data = label.ravel() >= 0, truth.ravel() >= 0
    classifier = sm.MixtureClassifier(recipe=recipe).fit(
        values[known], label.ravel()[known], values[has_data]
    )
    assert classifier.score(values[has_data], truth.ravel()[has_data]) > 0.9


def test_the_classifier_learns_from_unlabelled_pixels():
    values, label, truth = fields()
    train, rest = (values[:, label >= 0].T, label[label >= 0]), (values[:, truth >= 0].T, truth[truth >= 0])
    classifier = sm.MixtureClassifier(recipe="hsieh")
    alone = classifier.fit(*train).score(*rest)
    assert classifier.fit(*train, unlabelled=rest[0]).score(*rest) > alone + 0.05


def test_enhancement_refuses_several_components():
    with pytest.raises(sm.InputError, match="one full Gaussian"):
        sm.train(*arrays(10)[:2], recipe="hsieh", settings={"mixture.components": 3})
