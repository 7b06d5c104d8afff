"""Newton's method with backtracking, for many independent problems at once.

SciPy's optimisers take one problem at a time, and their overhead for each would exceed the whole
cost of a fit here.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from missinglabels.fitting.directions import direction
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
_TINY = 1e-30  # keeps a divisor away from zero


class Evaluation(NamedTuple):
    """Values with derivatives. `chart` turns a step in their coordinates into one in theta."""

    value: Array
    gradient: Array
    information: Array  # minus the Hessian
    chart: Array | None = None

    def take(self, rows: Integers) -> "Evaluation":
        value, gradient, information, chart = self
        return Evaluation(
            value[rows],
            gradient.take(rows, axis=0),
            information.take(rows, axis=0),
            None if chart is None else chart.take(rows, axis=0),
        )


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
    climbs, active = _Climbs(start), np.arange(len(start))
    for iteration in range(1, max_iter + 1):
        trial = climbs.trial(active)
        found = objective(trial, index[active])
        climbs.evaluations[active] = iteration
        better = found.value > climbs.value[active] - _ROUNDING * np.abs(found.value)
        moved = active[better]
        if len(moved) < len(active):
            climbs.shorten(active[~better])
            kept = np.flatnonzero(better)
            trial, found = trial.take(kept, axis=0), found.take(kept)
        if len(moved):
            stop = at_limit(trial) if at_limit and iteration > _FREE_STEPS else False
            climbs.advance(moved, trial, found, stop)
        if not len(active := active[~climbs.ended[active]]):
            break
    return Ascent(climbs.theta, climbs.value, climbs.step, climbs.converged, climbs.evaluations)


class _Climbs:
    """Where each climb stands, and what it will try next."""

    def __init__(self, start: Array) -> None:
        count = len(start)
        self.theta, self.value = _coarse(start), np.full(count, -np.inf)
        self.step, self.share = np.zeros_like(start), np.ones(count)  # the share of it to try
        self.promise = np.zeros(count)  # twice the gain that the whole step should bring
        self.converged, self.ended = np.zeros((2, count), dtype=bool)
        self.evaluations = np.zeros(count, dtype=np.intp)

    def trial(self, rows: Integers) -> Array:
        """The next point to evaluate."""
        move = self.share[rows][:, None] * self.step.take(rows, axis=0)
        return self.theta.take(rows, axis=0) + _coarse(move)

    def shorten(self, rows: Integers) -> None:
        """After a trial that fell. A climb whose very start has no value ends here."""
        self.share[rows] = share = self.share[rows] / _BACKTRACK
        self.ended[rows] = (share <= _LEAST_SHARE) | np.isinf(self.value[rows])

    def advance(self, rows: Integers, theta: Array, found: Evaluation, stop: Mask | bool) -> None:
        """Move to `theta` and plan the next step, or end if there is nothing left to gain."""
        step, concave = direction(found.information, found.gradient)
        promise = np.vecdot(step, found.gradient)
        if found.chart is not None:
            step = (found.chart @ step[..., None])[..., 0]
        reach = np.sqrt((1 + np.vecdot(theta, theta)) / (_TINY + np.vecdot(step, step)))
        # Near a maximum each promise is about the square of the one before, so the last
        # step can be taken unseen once that foretells a negligible remainder.
        near = concave & (reach > _SHORT_STEP) & (promise < _SMALL_PROMISE)
        foretold = promise * promise**2 < _NEGLIGIBLE * self.promise[rows] ** 2
        done = (promise < TOLERANCE) | (near & foretold) | stop
        last = done & near
        self.theta[rows] = np.where(last[:, None], theta + step, theta)
        self.value[rows] = np.where(last, found.value + promise / 2, found.value)
        self.step[rows], self.promise[rows] = step, promise
        self.share[rows] = np.minimum(np.minimum(_BACKTRACK * self.share[rows], reach), 1.0)
        self.converged[rows] = self.ended[rows] = done


def _coarse(values: Array) -> Array:
    """Round to 20 bits, so that processors whose last digits differ follow the same path.

    Where there is no maximum the path is chaotic, and they would end at different points. Newton's
    method corrects this rounding at its next step, so it costs no accuracy.
    """
    split = values * _SPLITTER
    return split - (split - values)
