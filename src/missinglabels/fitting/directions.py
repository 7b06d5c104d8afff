"""Newton's step for many small problems, or a few large ones, whether or not they are concave."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import ArpackError, eigsh

from missinglabels.fitting.threads import one_thread
from missinglabels.model.scores import Array, Mask, diagonal

# Where a likelihood has no maximum the routes below differ by more than rounding. So a seed's
# numbers depend on `_MANY`, and on which climbs are made together.
_MANY = 4  # matrices for each of their rows, above which they are best eliminated together
_LARGE = 100  # rows, above which a matrix repays a call of its own to SciPy
_LEAST_PIVOT = 1e-12  # as a share of the diagonal entry, for a matrix to be clearly definite
_FLATTEST = 1e-15  # no curvature counts as less than this share of the greatest
_ROUGHLY = 1e-3  # the accuracy to which the greatest is needed for that
_NO_CURVATURE = 1e-90  # stands in for the greatest, if all are zero


class Direction(NamedTuple):
    """The step (B, size) that each problem should take."""

    step: Array
    concave: Mask


def direction(information: Array, gradient: Array) -> Direction:
    """Newton's step, with the curvature's sign reversed along axes where it is not concave."""
    count, size = gradient.shape
    if size > _LARGE:
        # A matrix that is all but singular may fail, and is then left to the routes below.
        with one_thread(), suppress(np.linalg.LinAlgError, ArpackError):
            each = map(_reflected, information, gradient)
            return Direction(*map(np.array, zip(*each, strict=True)))
    if count <= _MANY * size:
        return _factorised(information, gradient)
    step, concave = _eliminated(information, gradient)
    if len(rest := np.flatnonzero(~concave)):
        step[rest], concave[rest] = _factorised(information[rest], gradient[rest])
    return Direction(step, concave)


def _eliminated(information: Array, gradient: Array) -> Direction:
    """Gauss-Jordan elimination of all at once. Only the clearly concave get a true step.

    NumPy's Cholesky cannot say which of many matrices fail, and its solver takes them in turn.
    """
    count, size = gradient.shape
    work = np.empty((size, size + 1, count))
    work[:, :size], work[:, size] = information.T, gradient.T
    least_pivots = _LEAST_PIVOT * np.abs(work.diagonal().T)
    concave = np.ones(count, dtype=bool)
    for j in range(size):
        concave &= work[j, j] > least_pivots[j]
        row = work[j, j + 1 :] / np.where(concave, work[j, j], np.inf)
        work[:, j + 1 :] -= work[:, j, None] * row
        work[j, j + 1 :] = row
    return Direction(work[:, size].T, concave)


def _reflected(information: Array, gradient: Array) -> tuple[Array, bool]:
    """One large problem's step. Few of its axes curve upwards, and only those are sought."""
    with suppress(np.linalg.LinAlgError):
        return _solved(information, gradient), True
    curvatures, axes = linalg.eigh(information.T, subset_by_value=(-np.inf, 0.0))
    (greatest,) = eigsh(
        information, 1, v0=np.ones(len(gradient)), tol=_ROUGHLY, return_eigenvectors=False
    )
    reflected = information - 2 * curvatures * axes @ axes.T
    diagonal(reflected)[:] += _FLATTEST * abs(greatest)
    return _solved(reflected, gradient), False


def _solved(definite: Array, vector: Array) -> Array:
    root = linalg.cho_factor(definite.T, lower=True, check_finite=False)  # in LAPACK's layout
    return linalg.cho_solve(root, vector, check_finite=False)


def _factorised(information: Array, gradient: Array) -> Direction:
    """By Cholesky's method if all are concave, and otherwise along the principal axes."""
    with suppress(np.linalg.LinAlgError):
        np.linalg.cholesky(information)
        step = np.linalg.solve(information, gradient[..., None])[..., 0]
        return Direction(step, np.ones(len(step), dtype=bool))
    curvatures, axes = np.linalg.eigh(information)
    sizes = np.abs(curvatures)
    sizes += _FLATTEST * sizes.max(axis=1, keepdims=True, initial=_NO_CURVATURE)
    step = (axes @ (axes.mT @ gradient[..., None] / sizes[..., None]))[..., 0]
    return Direction(step, curvatures[:, 0] > 0)
