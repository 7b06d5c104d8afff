"""Each quick route against the plain calculation that it stands for."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import sqrtm
from support import draw, gradient, log_likelihood

from missinglabels import GaussianClasses, LogEntropy
from missinglabels.fitting.directions import direction
from missinglabels.fitting.estimators import Options
from missinglabels.fitting.normal.estimators import NormalFits
from missinglabels.fitting.products import KeptProducts, Products
from missinglabels.fitting.rows import blocks
from missinglabels.fitting.sample import whitened
from missinglabels.model.complete import complete_covariance, complete_information


def random_classes(g, p, seed=0):
    rng = np.random.default_rng(seed)
    root = rng.normal(size=(p, 2 * p))
    covariance = root @ root.T / (2 * p)
    return GaussianClasses(rng.dirichlet(np.full(g, 9)), rng.normal(0, 0.4, (g, p)), covariance)


def one_sample(g, p, n):
    X, y = draw(random_classes(g, p), LogEntropy(0, 1), n)
    return whitened(X[None], y[None], g, quadratic=False)


@pytest.mark.parametrize(("count", "size"), [(3, 4), (60, 4), (2, 110)], ids=str)
@pytest.mark.parametrize("upward", [0, 2])
def test_a_step_divides_by_the_absolute_curvature(count, size, upward):
    rng = np.random.default_rng(0)
    axes = np.linalg.qr(rng.normal(size=(count, size, size))).Q
    curvatures, slopes = rng.uniform(0.1, 5, (2, count, size))
    curvatures[::2, :upward] *= -1
    information = axes * curvatures[:, None] @ axes.mT
    found = direction(information, slopes)
    assert (found.concave == (curvatures > 0).all(axis=1)).all()
    for matrix, slope, step in zip(information, slopes, found.step, strict=True):
        assert_allclose(sqrtm(matrix @ matrix) @ step, slope, rtol=1e-8)


@pytest.mark.parametrize(("count", "size"), [(1, 4), (60, 4), (1, 110)], ids=str)
def test_a_flat_direction_takes_no_step(count, size):
    curvatures = np.arange(float(size))
    found = direction(np.tile(np.diag(curvatures), (count, 1, 1)), np.tile(curvatures, (count, 1)))
    assert not found.concave.any()
    assert_allclose(found.step, np.tile(curvatures > 0, (count, 1)), atol=1e-9)


@pytest.mark.parametrize("kind", [Products, KeptProducts])
@pytest.mark.parametrize(("g", "p"), [(2, 1), (4, 2), (5, 11)])
def test_the_hessian_is_a_sum_of_kronecker_products(kind, g, p):
    samples, twice = one_sample(g, p, 1500), np.zeros(2, dtype=int)
    weights = np.random.default_rng(0).normal(size=(2, g - 1, g - 1, samples.n))
    weights = weights + weights.swapaxes(1, 2)
    total = kind(samples, len(twice))
    for block in blocks(samples, twice):
        total.add(block, weights[block.part, ..., block.rows])
    (design,) = samples.design
    for found, own in zip(total.matrix(), weights, strict=True):
        rows = zip(own.T, design.T, strict=True)
        assert_allclose(found, sum(np.kron(w, np.outer(x, x)) for w, x in rows), atol=1e-9)


@pytest.mark.parametrize(("g", "p"), [(2, 105), (5, 30), (11, 13)])
def test_a_large_rules_information_inverts_its_covariance(g, p):
    batch = [random_classes(g, p, seed) for seed in range(2)]
    parameters = [
        np.stack([getattr(classes, name) for classes in batch])
        for name in ("priors", "means", "covariances")
    ]
    for product in complete_information(*parameters) @ complete_covariance(*parameters):
        assert_allclose(product, np.eye(len(product)), atol=1e-9)


def test_a_fit_of_many_classes_is_a_stationary_point_of_the_plain_likelihood():
    samples = one_sample(5, 26, 1500)
    fits = NormalFits(samples, Options(penalty=None))
    (priors,), (means,), (covariance,) = fits.family.classes(fits.full_classes)
    (natural,), (z,) = fits.full_likelihood.natural(fits.full.theta), samples.features([0])
    mechanism, (y,) = fits.missingness.mechanism(natural), samples.labels
    moves = np.random.default_rng(0).normal(size=(4, *means.shape))

    def plain(amounts):
        moved, xi = means + np.tensordot(amounts, moves, 1), (mechanism.xi0, mechanism.xi1)
        return log_likelihood(z.T, y, priors, moved, covariance, "log_entropy", xi)

    assert plain(np.zeros(4)) == pytest.approx(fits.full.value.item(), abs=1e-5)
    assert_allclose(gradient(plain, np.zeros(4)), 0, atol=0.02)
