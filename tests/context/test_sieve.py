import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy import ndimage

from scenemix.context.sieve import Sieve
from tests.context.naive import beside
from tests.context.scenes import in_chunks, simulate


def speckled(shape, seed=0, noise=0.3, holes=0.0):
    random = np.random.default_rng(seed)
    label = np.where(random.random(shape) < noise, random.integers(0, 4, shape), simulate(shape, seed)[1])
    return np.where(random.random(shape) < holes, -1, label).astype(np.int16)


def patch_measures(label):
    """The size and the span of each pixel's patch."""
    size, span = np.zeros(label.shape, int), np.zeros(label.shape, int)
    for index in range(label.max() + 1):
        patch, _ = ndimage.label(label == index)
        spans = [max(y.stop - y.start, x.stop - x.start) - 1 for y, x in ndimage.find_objects(patch)]
        size += np.bincount(patch.ravel())[patch] * (patch > 0)
        span += np.array([0, *spans])[patch]
    return size, span


def twin(sieve, label):
    for least_size, least_span, steps in sieve.rounds:
        size, span = patch_measures(label)
        settled = (size >= least_size) | (span >= least_span)
        for _ in range(steps):
            held = settled & (label == np.arange(4)[:, None, None])
            touching = sum(beside(held, *side, 0) for side in [(0, 1), (1, 0), (0, -1), (-1, 0)]) > 0
            votes = touching * sum(beside(held, dy, dx, 0) for dy in (-1, 0, 1) for dx in (-1, 0, 1))
            reached = ~settled & (label >= 0) & votes.any(axis=0)
            label, settled = np.where(reached, votes.argmax(axis=0), label), settled | reached
    return label


@pytest.mark.parametrize("unit", [2, 5, 30, 200])
@pytest.mark.parametrize("noise", [0.3, 1.0])
def test_equals_its_twin_and_leaves_no_small_patch(unit, noise):
    label = speckled((50, 60), noise=noise)
    label[20:26, 10:30] = -1
    result = Sieve(unit).relabel(label)
    np.testing.assert_array_equal(result, twin(Sieve(unit), label))
    assert patch_measures(result)[0][label >= 0].min() >= unit
    kept = (patch_measures(label)[0] >= unit) | (label < 0)
    np.testing.assert_array_equal(result[kept], label[kept])


@given(
    shape=st.tuples(st.integers(1, 130), st.integers(1, 130)),
    chunk=st.tuples(st.integers(9, 50), st.integers(9, 50)),
    unit=st.integers(1, 20),
    noise=st.sampled_from([0.1, 1.0]),
    holes=st.sampled_from([0, 0.1, 0.4]),
)
@example(shape=(400, 1), chunk=(1, 1), unit=12, noise=0.1, holes=0)
@example(shape=(3, 900), chunk=(3, 7), unit=60, noise=0.3, holes=0)
def test_has_no_seams(shape, chunk, unit, noise, holes):
    label, sieve = speckled(shape, 1, noise, holes), Sieve(unit)
    np.testing.assert_array_equal(in_chunks(sieve.relabel, label, sieve.halo, *chunk), sieve.relabel(label))


@pytest.mark.parametrize("length, survives", [(49, False), (50, True)])
def test_a_thin_line_is_measured_across_chunks(length, survives):
    label, sieve = np.zeros((3, 400), np.int16), Sieve(50)
    label[1, 170 : 170 + length] = 1
    assert in_chunks(sieve.relabel, label, sieve.halo, 3, 10).sum() == length * survives


def test_speckle_gathers_into_its_main_class():
    label = np.zeros((60, 60), np.int16)
    label[15:45, 15:45] = np.random.default_rng(0).choice([1, 2, 3], (30, 30), p=[0.5, 0.25, 0.25])
    assert patch_measures(label)[0][label > 0].max() < 200
    assert np.mean(Sieve(200).relabel(label)[15:45, 15:45] == 1) > 0.6


def test_an_island_in_nodata_stays():
    label = np.array([[0, 0, 0, 0, -1, 1, 1, -1]], np.int16)
    np.testing.assert_array_equal(Sieve(4).relabel(label), label)
