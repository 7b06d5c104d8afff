"""What a completely labelled sample tells of Bayes' rule: Efron's matrix, for any classes."""

from contextlib import suppress

import numpy as np

from missinglabels.model import scores as sc
from missinglabels.model.scores import Array, outer

_WELL_CONDITIONED = 1e10  # a condition number below which the plain inverse is accurate
_SINGULAR = 1e-15  # an eigenvalue, as a share of the greatest, that counts as zero
_LARGE = 100  # coefficients, above which a rule's information is found from a smaller one's


def monomial_moments(means: Array, covariances: Array) -> tuple[Array, Array]:
    """E[T] and E[T T'] for the quadratic monomials T of a normal vector (Isserlis' theorem)."""
    a, b, weight = sc.pairs(means.shape[-1])
    second = sc.bordered(np.ones(()), means, covariances + outer(means, means))
    expected = second[..., a, b]
    at_mean = second[..., 0, a] * second[..., 0, b]
    rows_a, rows_b = second[..., a, :], second[..., b, :]
    fourth = rows_a[..., a] * rows_b[..., b] + rows_a[..., b] * rows_b[..., a]
    fourth += outer(expected, expected) - 2 * outer(at_mean, at_mean)
    return expected * weight, fourth * outer(weight, weight)


def complete_covariance(priors: Array, means: Array, covariances: Array) -> Array:
    """n times the covariance of the rule's coefficients, estimated from n labelled rows.

    `covariances` is (..., 1, p, p) if common and (..., g, p, p) if not. The result is
    (..., cK, cK), and its inverse is the information of one labelled row.
    """
    g = priors.shape[-1]
    identity = np.eye(g)[:, :, None, None]
    if covariances.shape[-3] > 1:
        _, products = monomial_moments(means, covariances)
        own = np.linalg.inv(products)
        blocks = identity * (own / priors[..., None, None])[..., None, :, :]
    else:
        precision = np.linalg.inv(covariances)
        slopes = means @ precision[..., 0, :, :]
        gram = slopes @ means.mT
        own = sc.bordered(1 + np.vecdot(slopes, means), -slopes, precision)
        blocks = identity * (own / priors[..., None, None])[..., None, :, :]
        # Every class's coefficients share the error of the one covariance estimate.
        left, right = slopes[..., :, None, :], slopes[..., None, :, :]
        blocks[..., 0, 0] += gram**2 / 2
        blocks[..., 0, 1:] -= gram[..., None] * left
        blocks[..., 1:, 0] -= gram[..., None] * right
        blocks[..., 1:, 1:] += gram[..., None, None] * precision[..., None, :, :]
        blocks[..., 1:, 1:] += outer(right, left)
    blocks = blocks[..., :-1, :, :, :] - blocks[..., -1:, :, :, :]
    blocks = blocks[..., :-1, :, :] - blocks[..., -1:, :, :]
    size = (g - 1) * blocks.shape[-1]
    return blocks.swapaxes(-3, -2).reshape(*priors.shape[:-1], size, size)


def complete_information(priors: Array, means: Array, covariance: Array) -> Array:
    """The inverse of `complete_covariance`, for a batch of classes with a common covariance.

    All directions in which the means do not differ are alike, and independent of the rest. So a
    large rule's information follows from that of g + 1 features, the last being one of those.
    """
    count, g, p = means.shape
    size = (g - 1) * (p + 1)
    if size <= _LARGE or p <= g + 1:
        return _inverse(complete_covariance(priors, means, covariance))
    root = np.linalg.cholesky(covariance[:, 0])
    axes, positions = np.linalg.qr(np.insert(np.linalg.solve(root, means.mT), g, 0.0, axis=-1))
    unit = np.broadcast_to(np.eye(g + 1), (count, 1, g + 1, g + 1))
    small = _inverse(complete_covariance(priors, positions.mT[:, :g], unit))
    small = small.reshape(count, g - 1, g + 2, g - 1, g + 2).swapaxes(2, 3)

    spanned = np.zeros((count, 1, 1, p + 1, g + 2))  # (1, x) in terms of the smaller model's
    spanned[..., 0, 0], spanned[:, 0, 0, 1:, 1:] = 1.0, root @ axes
    others = sc.bordered(np.ones(count), np.zeros((count, p)), covariance[:, 0])[:, None, None]
    blocks = spanned @ small @ spanned.mT + small[..., -1:, -1:] * (others - spanned @ spanned.mT)
    return blocks.swapaxes(2, 3).reshape(count, size, size)


def _inverse(covariances: Array) -> Array:
    """The pseudo-inverse, by the quicker plain inverse wherever they cannot differ."""
    with suppress(np.linalg.LinAlgError):
        inverse = np.linalg.inv(covariances)
        condition = np.linalg.matrix_norm(inverse) * np.linalg.matrix_norm(covariances)
        if (condition < _WELL_CONDITIONED).all():
            return inverse
    return np.linalg.pinv(covariances, rtol=_SINGULAR, hermitian=True)
