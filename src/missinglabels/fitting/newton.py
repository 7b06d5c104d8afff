"""Newton's method with backtracking, for many independent problems at once.

SciPy's optimisers take one problem at a time, and their overhead for each would exceed the whole
cost of a fit here.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from missinglabels.model.scores import Array, Integers, Mask

TOLERANCE = 1e-6  # stop when a step promises less than half this gain in log-likelihood

_ROUNDING = 1e-13  # a relative fall in value this small is no fall
_BACKTRACK = 4  # a step that fails is divided by this, and one that succeeds is multiplied
_LEAST_SHARE = 1e-9  # of Newton's step, below which a climb gives up
_SHORT_STEP = 30  # a step this many times shorter than theta stays where the value is quadratic
_SMALL_PROMISE = 1e-3  # and, if it promises less than this, may be taken without looking
_NEGLIGIBLE = TOLERANCE / 100  # what may be left to gain after such a step
_FREE_STEPS = 8  # a climb may start at the edge of the parameter space, and has these to leave it
_SPLITTER = 2.0**33 + 1  # Veltkamp's constant for keeping 20 of a double's 53 bits
_FLATTEST = 1e-15  # no curvature counts as less than this share of the greatest
_LEAST_PIVOT = 1e-12  # as a share of the diagonal entry, for a matrix to be clearly definite
_MANY = 4  # matrices for each of their rows, above which sorting them out is cheaper than eigh
_TINY = 1e-30  # keeps a divisor away from zero


class Evaluation(NamedTuple):
    """Values with derivatives. `chart` turns a step in their coordinates into one in theta."""

    value: Array
    gradient: Array
    information: Array  # minus the Hessian
    chart: Array | None = None

    def take(self, rows: Mask) -> "Evaluation":
        chart = None if self.chart is None else self.chart[rows]
        return Evaluation(self.value[rows], self.gradient[rows], self.information[rows], chart)


Objective = Callable[[Array, Integers], Evaluation]


@dataclass
class Ascent:
    """Where each climb ended."""

    theta: Array
    value: Array
    step: Array  # the last one proposed: long, if the value flattens out with no maximum
    converged: Mask
    evaluations: Integers


def maximise(
    objective: Objective,
    start: Array,
    index: Integers,
    max_iter: int,
    at_limit: Callable[[Array], Mask] | None = None,
) -> Ascent:
    """Climb from each row of `start`, on the sample that `index` names for it.

    `at_limit` names points so near the edge of the parameter space that a climb may end there.
    """
    count = len(start)
    theta, step = _coarse(start), np.zeros_like(start)
    value, share = np.full(count, -np.inf), np.ones(count)
    converged, evaluations = np.zeros(count, dtype=bool), np.zeros(count, dtype=np.intp)
    active, promised = np.arange(count), np.zeros(count)
    for iteration in range(1, max_iter + 1):
        trial = theta[active] + _coarse(share[active, None] * step[active])
        found = objective(trial, index[active])
        evaluations[active] = iteration
        better = found.value > value[active] - _ROUNDING * np.abs(found.value)
        moved = active
        if not better.all():
            failed, moved = active[~better], active[better]
            share[failed] /= _BACKTRACK
            trial, found = trial[better], found.take(better)
            active = active[better | ((share[active] > _LEAST_SHARE) & np.isfinite(value[active]))]

        if len(moved):
            direction, concave = _direction(found.information, found.gradient)
            promise = np.vecdot(direction, found.gradient)
            ahead = direction
            if found.chart is not None:
                ahead = (found.chart @ direction[..., None])[..., 0]
            reach = np.sqrt((1 + np.vecdot(trial, trial)) / (_TINY + np.vecdot(ahead, ahead)))
            theta[moved], value[moved], step[moved] = trial, found.value, ahead
            share[moved] = np.minimum(np.minimum(_BACKTRACK * share[moved], reach), 1.0)
            # Near a maximum each promise is about the square of the one before, so the last
            # step can be taken unseen once that foretells a negligible remainder.
            near = concave & (reach > _SHORT_STEP) & (promise < _SMALL_PROMISE)
            foretold = promise**3 < _NEGLIGIBLE * promised[moved] ** 2
            done = (promise < TOLERANCE) | (near & foretold)
            if at_limit and iteration > _FREE_STEPS:
                done |= at_limit(trial)
            promised[moved] = promise
            if done.any():
                converged[moved[done]] = True
                last = done & near
                theta[moved[last]] += ahead[last]
                value[moved[last]] += promise[last] / 2
                active = active[~converged[active]]
        if not len(active):
            break
    return Ascent(theta, value, step, converged, evaluations)


def _coarse(values: Array) -> Array:
    """Round to 20 bits, so that processors whose last digits differ follow the same path.

    Where there is no maximum the path is chaotic, and they would end at different points. Newton's
    method corrects this rounding at its next step, so it costs no accuracy.
    """
    split = values * _SPLITTER
    return split - (split - values)


def _direction(information: Array, gradient: Array) -> tuple[Array, Mask]:
    """Newton's step, with the curvature's sign reversed along axes where it is not concave."""
    try:
        np.linalg.cholesky(information)
        step = np.linalg.solve(information, gradient[..., None])[..., 0]
        return step, np.ones(len(step), dtype=bool)
    except np.linalg.LinAlgError:
        pass
    step, concave = np.empty_like(gradient), np.zeros(len(gradient), dtype=bool)
    if len(gradient) > _MANY * gradient.shape[1]:
        concave = _positive_definite(information)
        step[concave] = np.linalg.solve(information[concave], gradient[concave, :, None])[..., 0]
    rest = ~concave
    curvatures, axes = np.linalg.eigh(information[rest])
    concave[rest] = curvatures[:, 0] > 0
    sizes = np.abs(curvatures)
    sizes += _FLATTEST * sizes.max(axis=1, keepdims=True, initial=_TINY**3)
    step[rest] = (axes @ (axes.mT @ gradient[rest, :, None] / sizes[..., None]))[..., 0]
    return step, concave


def _positive_definite(matrices: Array) -> Mask:
    """Which matrices have only clearly positive pivots; NumPy's Cholesky cannot say which fail."""
    work = matrices.transpose(1, 2, 0).copy()
    definite = np.ones(len(matrices), dtype=bool)
    for j in range(len(work)):
        definite &= work[j, j] > _LEAST_PIVOT * np.abs(matrices[:, j, j])
        column = work[j + 1 :, j] / np.where(definite, work[j, j], np.inf)
        work[j + 1 :, j + 1 :] -= column[:, None] * work[j, j + 1 :]
    return definite
