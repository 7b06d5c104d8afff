"""Discriminant scores: polynomials in the features whose softmax is the posterior.

With g classes there are c = g - 1 scores, d_k = log(tau_k / tau_g). Arrays of scores have shape
(..., c, n), and their coefficients (..., c, K) multiply K monomials. Leading axes, here and in
the rest of the library, run over independent samples.
"""

from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.floating]
Integers = NDArray[np.intp]
Mask = NDArray[np.bool_]

LOG_2PI = float(np.log(2 * np.pi))
ROWS_AT_ONCE = 4096  # of a large design, so that a piece stays in the processor's cache
_SATURATED = 100.0  # beyond this a logit is clipped, which spares exp its slow underflow
_PANEL = 8  # monomials at a time, whose weighted copies then stay in the processor's cache


class Pairs(NamedTuple):
    """Which two entries of (1, x) each quadratic monomial multiplies, and its weight."""

    first: Integers
    second: Integers
    weight: Array


def outer(a: Array, b: Array) -> Array:
    """Outer product over the last axis."""
    return a[..., :, None] * b[..., None, :]


def diagonal(matrices: Array) -> Array:
    """The diagonals (..., size), as a view that can be written to."""
    return np.einsum("...ii->...i", matrices)


def row_sums(values: Array) -> Array:
    """Sums over the last axis, as products, which take half the time of NumPy's `sum`."""
    return np.vecdot(values, _ones(values.shape[-1]))


_ones = lru_cache(maxsize=4)(np.ones)


@cache
def pairs(p: int) -> Pairs:
    """The quadratic monomials of p features.

    Products of different entries weigh sqrt(2), so that a rotation of x rotates the monomials.
    """
    first, second = np.triu_indices(p + 1)
    return Pairs(first, second, np.where(first == second, 1.0, np.sqrt(2.0)))


@cache
def places(size: int) -> Integers:
    """For each entry of a symmetric matrix, its place in the upper triangle, as in `pairs`."""
    first, second, _ = pairs(size - 1)
    place = np.empty((size, size), dtype=np.intp)
    place[first, second] = place[second, first] = np.arange(len(first))
    return place


def pack(matrix: Array) -> Array:
    """Coefficients of the quadratic form that a symmetric matrix defines on (1, x)."""
    first, second, weight = pairs(matrix.shape[-1] - 1)
    return matrix[..., first, second] * weight


def unpack(coefficients: Array, p: int) -> Array:
    """The symmetric matrix on (1, x) of a linear or a quadratic polynomial."""
    first, second, weight = pairs(p)
    size = coefficients.shape[-1]
    if size == p + 1:
        first, second, weight = first[:size], second[:size], np.r_[1.0, np.full(p, 2.0)]
    matrix = np.zeros((*coefficients.shape[:-1], p + 1, p + 1))
    matrix[..., first, second] = matrix[..., second, first] = coefficients / weight
    return matrix


def as_polynomial(matrix: Array, quadratic: bool) -> Array:
    """Invert `unpack`. Without `quadratic`, the terms of second degree are left out."""
    if quadratic:
        return pack(matrix)
    return np.concatenate([matrix[..., 0, :1], 2 * matrix[..., 0, 1:]], axis=-1)


def bordered(corner: Array, edge: Array, block: Array) -> Array:
    """The symmetric matrix [[corner, edge], [edge, block]]."""
    p = edge.shape[-1]
    matrix = np.empty((*edge.shape[:-1], p + 1, p + 1))
    matrix[..., 0, 0] = corner
    matrix[..., 0, 1:] = matrix[..., 1:, 0] = edge
    matrix[..., 1:, 1:] = block
    return matrix


def monomials(columns: Array, quadratic: bool) -> Array:
    """The design (..., K, n) of features given as columns (..., p, n)."""
    *lead, p, n = columns.shape
    design = np.empty((*lead, p + 1, n))
    design[..., 0, :] = 1.0
    for start in range(0, n, ROWS_AT_ONCE):  # in pieces, because `columns` is usually a transpose
        rows = slice(start, start + ROWS_AT_ONCE)
        design[..., 1:, rows] = columns[..., rows]
    if not quadratic:
        return design
    first, second, weight = pairs(p)
    products = np.empty((*lead, len(weight), n))
    for k in range(len(weight)):
        products[..., k, :] = weight[k] * design[..., first[k], :] * design[..., second[k], :]
    return products


def log_joint_forms(priors: Array, means: Array, covariances: Array) -> Array:
    """log(prior x density) of each class as a matrix on (1, x): (..., g, p + 1, p + 1).

    `covariances` is (..., g, p, p), or (..., 1, p, p) for a common one.
    """
    precision = np.linalg.inv(covariances)
    slope = (precision @ means[..., None])[..., 0]
    log_det = np.linalg.slogdet(covariances).logabsdet + means.shape[-1] * LOG_2PI
    level = np.log(priors) - (np.vecdot(slope, means) + log_det) / 2
    return bordered(level, slope / 2, -precision / 2)


def coefficients(priors: Array, means: Array, covariances: Array) -> Array:
    """Coefficients (..., c, K) of Bayes' rule: linear if the covariance is common."""
    each = as_polynomial(log_joint_forms(priors, means, covariances), covariances.shape[-3] > 1)
    return each[..., :-1, :] - each[..., -1:, :]


def with_reference(scores: Array) -> Array:
    """Append the last class's score, which is zero: (..., c, n) becomes (..., g, n)."""
    return np.concatenate([scores, np.zeros_like(scores[..., :1, :])], axis=-2)


def logistic(u: Array) -> tuple[Array, Array, Array]:
    """log(1 + exp u) and its first two derivatives."""
    odds = u.clip(-_SATURATED, _SATURATED)
    np.exp(odds, out=odds)
    total = odds + 1.0
    share = np.divide(odds, total, out=odds)
    spread = share / total
    value = np.maximum(np.log(total, out=total), u, out=total)
    return value, share, spread


def log_normaliser(scores: Array) -> tuple[Array, Array, Array]:
    """log(1 + sum of exp d), its gradient (the posterior) and its Hessian (..., c, c, n)."""
    if scores.shape[-2] == 1:
        value, share, spread = logistic(scores)
        return value[..., 0, :], share, spread[..., None, :]
    top = np.maximum(scores.max(axis=-2), 0.0)
    share = np.exp(scores - top[..., None, :])
    total = share.sum(axis=-2) + np.exp(-top)
    share /= total[..., None, :]
    identity = np.eye(scores.shape[-2])[:, :, None]
    return top + np.log(total), share, share[..., None, :] * (identity - share[..., None, :, :])


def weighted_products(weights: Array, design: Array) -> Array:
    """Sum over rows of weights (..., c, c, n) times the design's outer product: (..., cK, cK)."""
    return assembled(distinct_products(weights, design), weights.shape[-2])


def distinct_products(weights: Array, design: Array) -> Array:
    """The blocks (..., c (c + 1) / 2, K, K) of `weighted_products`, for `assembled`.

    The weights are symmetric, and so is each block. With several scores only the upper triangle
    of each is computed, which saves nearly three quarters of the work.
    """
    *lead, c, _, n = weights.shape
    if c == 1:
        return (weights[..., 0, :] * design @ design.mT)[..., None, :, :]
    first, second, _ = pairs(c - 1)
    distinct, width = weights[..., first, second, None, :], design.shape[-2]
    blocks = np.zeros((*lead, len(first), width, width))
    for start in range(0, width, _PANEL):
        panel, rest = design[..., start : start + _PANEL, :], design[..., start:, :]
        products = (distinct * panel[..., None, :, :]).reshape(*lead, -1, n) @ rest.mT
        blocks[..., start : start + _PANEL, start:] = products.reshape(
            *lead, len(first), -1, width - start
        )
    return blocks


def assembled(blocks: Array, c: int) -> Array:
    """The whole matrix (..., cK, cK), from `distinct_products` or a sum of them."""
    if c == 1:
        return blocks[..., 0, :, :]
    *lead, _, width, _ = blocks.shape
    return blocks.reshape(*lead, -1).take(_sources(c, width), axis=-1)


@lru_cache(maxsize=2)
def _sources(c: int, width: int) -> Integers:
    """For each entry of the whole matrix, where it lies among the blocks' upper triangles."""
    first, second, _ = pairs(width - 1)
    within = (first * width + second)[places(width)]
    return (places(c)[:, None, :, None] * width**2 + within[:, None]).reshape(c * width, -1)
