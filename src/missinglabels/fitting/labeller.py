"""Fitting the missing-label indicators by themselves, with the labeller's rule free or given."""

from dataclasses import dataclass

import numpy as np

from missinglabels.fitting.family import Family
from missinglabels.fitting.missingness import SLOPE, Missingness, squared_length
from missinglabels.fitting.newton import Ascent, Evaluation, maximise
from missinglabels.model import scores as sc
from missinglabels.model.scores import Array, Integers

_CLEAR_FALL = 0.01  # in log-likelihood: far more than a climb forgives as rounding


@dataclass(frozen=True)
class LabellersLikelihood:
    """Its parameters are a rule, then the mechanism's.

    The rule's length is held at `length`, because xi1 absorbs it. Unless `movable`, the whole
    rule is held.
    """

    missingness: Missingness
    length: Array
    movable: bool
    highest: Array  # so far. A climb rejects any point well below it, and needs no Hessian there

    def __call__(self, theta: Array, index: Integers) -> Evaluation:
        samples, length = self.missingness.samples, self.length[index]
        rule, own = slice(samples.rule_size), slice(samples.rule_size, None)
        stretch = np.sqrt(squared_length(theta[:, rule]))
        unit = theta[:, rule] / stretch[:, None]
        beta = (unit * length[:, None]).reshape(-1, *samples.rule_shape)
        natural = self.missingness.natural(theta[:, own], beta)
        hopeless = self.highest[index] - _CLEAR_FALL
        value, gradient, information = self.missingness.terms(
            index, beta, natural, hopeless=hopeless
        )
        self.highest[index] = np.fmax(self.highest[index], value)

        outward = np.vecdot(unit, gradient[:, rule]) / length  # a sphere curves
        sc.diagonal(information)[:, rule] += outward[:, None]
        chart = np.tile(np.eye(theta.shape[1]), (len(theta), 1, 1))
        if self.movable:
            held = np.hstack([unit, np.zeros_like(theta[:, own])])
            _hold(gradient, information, held)
            chart -= sc.outer(held, held)
        else:
            gradient[:, rule] = information[:, rule] = information[:, :, rule] = 0.0
            information[:, rule, rule], chart[:, rule] = np.eye(rule.stop), 0.0
        chart[:, rule] *= (stretch / length)[:, None, None]
        chart[:, own.start + SLOPE, own.start + SLOPE] = length**2
        return Evaluation(value, gradient, information, chart)


def _hold(gradient: Array, information: Array, unit: Array) -> None:
    """Project out a direction, leaving it unit curvature and no gradient."""
    gradient -= np.vecdot(gradient, unit)[:, None] * unit
    pull = np.vecdot(information, unit[:, None])
    pull -= (np.vecdot(pull, unit)[:, None] + 1) / 2 * unit
    information -= np.stack([pull, unit], axis=-1) @ np.stack([unit, pull], axis=1)


def fit_labeller(
    missingness: Missingness,
    index: Integers,
    beta: Array,
    mechanism: Array,
    max_iter: int,
    *,
    movable: bool,
) -> Ascent:
    """Climb from the rule `beta` and the mechanism's parameters."""
    length = np.ones(len(missingness.samples))
    length[index] = np.sqrt(squared_length(beta))
    start = np.hstack([beta.reshape(len(index), -1), mechanism])
    likelihood = LabellersLikelihood(missingness, length, movable, np.full_like(length, -np.inf))
    return maximise(likelihood, start, index, max_iter)


def own_boundary_value(
    family: Family,
    missingness: Missingness,
    index: Integers,
    beta: Array,
    mechanism: Array,
    max_iter: int,
) -> Array:
    """The indicators' highest log-likelihood when the labeller may have any boundary."""
    value = fit_labeller(missingness, index, beta, mechanism, max_iter, movable=True).value
    for rows, other in family.other_boundaries(index, beta):
        other *= np.sqrt(squared_length(beta[rows]) / squared_length(other))[:, None, None]
        start = missingness.start(index[rows], other)
        found = fit_labeller(missingness, index[rows], other, start, max_iter, movable=True)
        value[rows] = np.maximum(value[rows], found.value)
    return value
