import numpy as np
import pytest

import scenemix as sm
from tests.made import cube, fields, spectra

TRUTH = fields((48, 60))


def test_empty_and_constant_bands_are_dropped_and_the_map_is_that_of_the_rest():
    clean = spectra(TRUTH)
    padded = np.insert(clean, [1, 4], np.array([np.nan, 7])[:, None, None], axis=0)
    with pytest.warns(sm.ScenemixWarning) as warned:
        model = sm.train(cube(padded), TRUTH, recipe="ml")
    assert [str(warning.message).rpartition(": ")[2] for warning in warned] == ["band 2.", "band 6."]
    wanted = sm.classify(cube(clean), sm.train(cube(clean), TRUTH, recipe="ml"))
    assert sm.classify(cube(padded), model).equals(wanted)


def test_a_class_without_a_usable_pixel_is_named_with_the_cause():
    values = spectra(TRUTH)
    values[2, TRUTH == 3] = np.nan
    with pytest.warns(sm.ScenemixWarning) as warned:
        model = sm.train(cube(values), TRUTH, recipe="ml")
    assert any("Class '3'" in str(w.message) and "band 3" in str(w.message) for w in warned)
    assert list(model.classes) == [1, 2, 4]
    assert (sm.classify(cube(values), model).label.values[TRUTH == 4] == 4).mean() > 0.7


@pytest.mark.parametrize("recipe", ["auto", "hoffbeck", "dundar", "kayabol", "hsieh", "zhao"])
def test_classes_with_fewer_pixels_than_bands_survive(recipe):
    values, few = spectra(TRUTH, bands=30), np.zeros_like(TRUTH)
    for code, count in zip((1, 2, 3, 4), (1, 2, 8, 40), strict=True):
        few.flat[np.flatnonzero(code == TRUTH)[::13][:count]] = code
    label = sm.classify(cube(values), sm.train(cube(values), few, recipe=recipe)).label.values
    assert set(np.unique(label)) == {1, 2, 3, 4}
    assert (label == TRUTH).mean() > 0.33
    with pytest.raises(sm.InputError, match=r"'1'.*(looc|niw)"):
        sm.train(cube(values), few, recipe="ml")


def test_water_bands_are_dropped_by_wavelength():
    scene = cube(spectra(TRUTH)).assign_coords(wavelength=("band", [650, 1340, 1400, 1650, 1900, 2200]))
    model = sm.train(scene, TRUTH, recipe="ml", settings={"bands.drop_water": True})
    assert [band.wavelength for band in model.bands] == [650, 1340, 1650, 2200]
    assert (sm.classify(scene, model).label == TRUTH).mean() > 0.6


def test_the_sample_is_capped_and_follows_the_seed():
    options = {"recipe": "ml", "settings": {"sampling.cap": 50, "mixture.components": 2}}
    first, again, other = (sm.train(cube(spectra(TRUTH)), TRUTH, seed=seed, **options) for seed in (1, 1, 2))
    assert first.fingerprint == again.fingerprint
    assert not np.array_equal(first.chain.score.mixture.mean, other.chain.score.mixture.mean)
    assert first.statistics.count.sum() == TRUTH.size


def test_priors_must_name_every_class():
    with pytest.raises(sm.InputError, match="no weight to '3', '4'"):
        sm.train(cube(spectra(TRUTH)), TRUTH, recipe="ml", settings={"priors": {1: 1, 2: 1}})


def test_statistics_of_two_halves_merge_to_those_of_the_whole():
    values, truth = spectra(TRUTH), TRUTH.copy()
    truth[:, :30][truth[:, :30] == 2] = 0  # One half lacks a class.
    halves = [(cube(values[..., part]), truth[:, part]) for part in (slice(30), slice(30, None))]
    whole = sm.train(cube(values), truth, recipe="ml", settings={"priors": "proportional"})
    merged = sm.refit(
        [sm.train(*half, recipe="ml") for half in halves], covariance="sample", priors="proportional"
    )
    for model in (merged, sm.train(halves, recipe="ml", settings={"priors": "proportional"})):
        assert np.array_equal(model.statistics.count, whole.statistics.count)
        np.testing.assert_allclose(model.statistics.scatter, whole.statistics.scatter, rtol=1e-10, atol=1e-6)
        assert sm.classify(cube(values), model).label.equals(sm.classify(cube(values), whole).label)


def test_refitting_refuses_an_estimator_that_needs_pixels(ml_model):
    with pytest.raises(sm.InputError, match="niw"):
        sm.refit(ml_model, covariance="looc")
