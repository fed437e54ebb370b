"""What holds for every estimator in the table."""

from dataclasses import replace

import numpy as np
import pytest

from scenemix.core.errors import InputError
from scenemix.covariance.family import ESTIMATORS, MOMENTS_ONLY, estimate
from tests.covariance.cases import HARD_CASES, assert_sound, blobs, equal, fit, hard_case, training_set

REGULARISED = [name for name, estimator in ESTIMATORS.items() if estimator.regularised]


@pytest.mark.parametrize("name", ESTIMATORS)
def test_is_symmetric_and_definite_and_leaves_the_data_alone(name):
    values, label = blobs((20, 30), 5)
    data = training_set(values, label)
    scatter = data.moments.scatter.copy()
    result = estimate(name, data, equal(label))
    assert np.allclose(result.means, data.moments.mean, atol=1e-2)
    assert np.allclose(result.covariances, result.covariances.transpose(0, 2, 1))
    assert np.linalg.eigvalsh(result.covariances).min() > 0
    assert np.array_equal(data.moments.scatter, scatter)


@pytest.mark.parametrize("name", ESTIMATORS)
def test_the_units_do_not_matter(name):
    values, label = blobs((20, 30), 5, gap=0.7)
    plain, scaled = (
        estimate(name, training_set(x, label), equal(label)) for x in (values, values * 1e-4 + 1)
    )
    assert np.allclose(scaled.covariances * 1e8, plain.covariances)


@pytest.mark.parametrize("case", HARD_CASES)
@pytest.mark.parametrize("name", REGULARISED)
def test_regularised_estimators_drop_no_class(name, case):
    values, label, test, truth = hard_case(case, classes=2 if name == "half" else 3)
    assert_sound(fit(values, label, name)[0], test, truth)


@pytest.mark.parametrize("name", MOMENTS_ONLY)
def test_moments_alone_give_the_same_model(name):
    values, label = blobs((20, 30, 25), 5)
    data = training_set(values, label)
    bare = replace(data, samples=data.samples.take(label < 0), scenes=None)
    assert np.array_equal(*(estimate(name, each, equal(label)).covariances for each in (data, bare)))


@pytest.mark.parametrize(
    ("name", "case", "named"),
    [
        ("sample", "a class of two", "cover0"),
        ("sample", "a band flat in one class", "cover0"),
        ("sample", "duplicate bands", "cover0"),
        ("common", "fewer pixels than bands", "cover0"),
    ],
)
def test_a_singular_estimate_names_the_class_and_the_way_out(name, case, named):
    with pytest.raises(InputError, match=f"'{named}' is singular.*'looc'"):
        fit(*hard_case(case)[:2], name)
