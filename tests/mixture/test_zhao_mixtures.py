import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scenemix.mixture.diagonal import components_for, fit_diagonal, variance_floor
from scenemix.mixture.semi_tied import fit_semi_tied, order_components, tie
from scenemix.mixture.vector_quantisation import quantise

TRAINERS = pytest.mark.parametrize("fit", [fit_diagonal, fit_semi_tied])


def blobs(centres, count=300, seed=0):
    random = np.random.default_rng(seed)
    return np.concatenate([centre + random.normal(size=(count, len(centre))) for centre in centres])


def random_covariances(count, bands, seed=0):
    roots = np.random.default_rng(seed).normal(size=(count, bands, 2 * bands))
    return roots @ roots.transpose(0, 2, 1)


@pytest.mark.parametrize(
    ("count", "components"),
    [(1, 1), (19, 1), (20, 2), (40, 4), (99, 4), (100, 8), (999, 8), (1000, 16), (10_000, 32), (10**7, 32)],
)
def test_size_rule(count, components):
    assert components_for(count) == components


@pytest.mark.parametrize("cells", [1, 3, 4])
def test_quantiser_makes_the_cells_asked_for_and_cuts_no_cluster(cells):
    values = blobs([(0, 0), (40, 0), (0, 20), (40, 20)])
    cell = quantise(values - values.mean(axis=0), cells).reshape(4, -1)
    assert (cell == cell[:, :1]).all()
    assert sorted(set(cell[:, 0])) == list(range(cells))


def test_em_equals_scikit_learn_from_the_same_start():
    from sklearn.mixture import GaussianMixture

    values = blobs([(0, 0, 0), (2, 1, 0), (0, 3, 2)]) * [1, 10, 100] + 5000
    start, ours = fit_diagonal(values, 3, iterations=0), fit_diagonal(values, 3)
    inits = {"weights_init": start.weight, "means_init": start.mean, "precisions_init": start.sigma**-2}
    with pytest.warns(match="converge"):
        theirs = GaussianMixture(3, covariance_type="diag", reg_covar=0, tol=0, max_iter=20, **inits).fit(
            values
        )
    np.testing.assert_allclose(ours.weight, theirs.weights_, rtol=1e-5)
    np.testing.assert_allclose(ours.mean, theirs.means_, rtol=1e-6)
    np.testing.assert_allclose(ours.sigma**2, theirs.covariances_, rtol=1e-5)


def test_em_never_lowers_the_likelihood():
    values = np.round(blobs([(0, 0), (2, 1), (0, 3)]))
    likelihood = [fit_diagonal(values, 8, iterations=n).log_density(values).mean() for n in range(10)]
    assert np.diff(likelihood).min() > -1e-7
    assert likelihood[-1] > likelihood[0]


def test_components_do_not_collapse_onto_grey_levels():
    values = np.round(blobs([(50, 50)], 2000))
    assert fit_diagonal(values, 32).sigma.min() ** 2 == pytest.approx(1 / 12)


@TRAINERS
def test_reflectance_and_its_integers_give_one_model(fit):
    integers = np.round(blobs([(500, 900), (503, 905)], 200) * 3)
    large, small = fit(integers, 4), fit(integers / 10_000, 4)
    expected = large.log_density(integers) + 2 * np.log(10_000)
    np.testing.assert_allclose(small.log_density(integers / 10_000), expected, atol=1e-4)


def test_a_band_without_spread_borrows_the_typical_variance():
    np.testing.assert_allclose(variance_floor(np.array([[0.2, 0.0]]), np.array([4e-4, 9e-4])), [4e-4, 9e-4])


@TRAINERS
@given(
    count=st.integers(1, 40),
    bands=st.integers(1, 8),
    levels=st.sampled_from([1, 2, 1000]),
    scale=st.sampled_from([1e-4, 1.0, 1e4]),
    components=st.sampled_from([1, 3, 32]),
)
def test_awkward_classes_give_a_sound_mixture(fit, count, bands, levels, scale, components):
    values = np.random.default_rng(count).integers(levels, size=(count, bands)) * scale
    values[:, -1] = values[:, 0]
    mixture = fit(values, components)
    assert len(mixture.weight) <= min(components, len(np.unique(values, axis=0)))
    assert mixture.weight.sum() == pytest.approx(1)
    assert np.isfinite(mixture.log_density(values)).all()


def test_tying_never_lowers_the_likelihood():
    covariance, count = random_covariances(4, 5), np.array([10.0, 20, 30, 5])

    def objective(sweeps):
        transform, variance = tie(covariance, count, sweeps)
        return count @ (np.linalg.slogdet(transform)[1] - np.log(variance).sum(axis=1) / 2)

    gains = np.diff([objective(sweeps) for sweeps in range(8)])
    assert gains.min() > 0


def test_tying_finds_a_shared_basis():
    random = np.random.default_rng(1)
    basis = random.normal(size=(4, 4))
    covariance = basis * random.uniform(0.1, 10, (4, 1, 4)) @ basis.T
    transform, variance = tie(covariance, np.ones(4), sweeps=200)
    found = np.linalg.inv(transform)
    np.testing.assert_allclose(found * variance[:, None] @ found.T, covariance, atol=1e-4)


def test_a_group_of_one_has_the_full_covariance():
    values = blobs([(0, 0, 0)]) @ random_covariances(1, 3)[0]
    expected = np.cov(values.T, bias=True) + np.diag(variance_floor(values))
    np.testing.assert_allclose(fit_semi_tied(values, 1).covariances()[0], expected)


def test_groups_are_runs_of_four_by_variance_in_the_band_that_parts_the_means():
    spreads = np.array([3, 8, 1, 6, 2, 7, 5, 4])
    values = blobs(np.zeros((8, 2))) * np.column_stack([np.repeat(spreads, 300), np.full(2400, 1.0)])
    values[:, 0] += np.repeat(np.arange(8) * 100, 300)
    values[:, 1] = values[:, 0] / 100 + values[:, 1] / 10
    start, mixture = fit_diagonal(values, 8), fit_semi_tied(values, 8)
    assert (np.diff(start.sigma[order_components(start), 0]) >= 0).all()
    np.testing.assert_array_equal(mixture.group, [0, 0, 0, 0, 1, 1, 1, 1])
    np.testing.assert_array_equal(mixture.mean, start.mean[order_components(start)])


def test_semi_tied_fits_correlated_bands_better_than_diagonal():
    train, test = (blobs([(0, 0, 0), (6, 0, 0)], seed=seed) @ random_covariances(1, 3)[0] for seed in (0, 1))
    diagonal, tied = (fit(train, 2).log_density(test).mean() for fit in (fit_diagonal, fit_semi_tied))
    assert tied > diagonal + 0.1
