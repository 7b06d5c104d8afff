"""The strength of the ridge penalty, chosen by how well each label is predicted without it."""

from dataclasses import dataclass, replace

import numpy as np

from missinglabels.fitting.likelihood import Likelihood
from missinglabels.fitting.logistic.family import Logistic
from missinglabels.fitting.rows import blocks
from missinglabels.fitting.sample import Samples
from missinglabels.fitting.search import Maximum, Search, best_maximum
from missinglabels.model.scores import Array, Integers

_FACTOR = 2.0  # between one ridge and the next
_MOST_STEPS = 12
_LOG_RIDGE_SD = 1.0  # of a normal prior that holds the ridge near its start while labels are few
_JITTER = 1e-9  # keeps a matrix invertible when nothing is penalised


@dataclass
class Ridged:
    """The labelled rows' fit, for each sample."""

    ridge: Array
    maximum: Maximum
    held_out: Array  # (B, c, n) each row's scores from the fit to the other rows
    merit: Array  # the labels' log-likelihood at those scores


def fit_ridge(samples: Samples, search: Search, ridge: float | None) -> Ridged:
    """Fit with the given ridge or, with None, halve or double it while that pays.

    It starts at 1 / (g - 1), since more classes must be told apart by steeper slopes.
    """
    usual = 1 / (samples.g - 1)
    everyone, search = np.arange(len(samples)), replace(search, n_init=1)
    first = np.full(len(samples), usual if ridge is None else ridge)
    origin = np.zeros((len(samples), samples.rule_size))
    best = _fit(Logistic(samples, first, origin), everyone, search)
    if ridge is not None:
        return best
    for factor in (1 / _FACTOR, _FACTOR):
        index = np.flatnonzero(best.ridge == usual)
        for _ in range(_MOST_STEPS):
            if not len(index):
                break
            trial = _fit(Logistic(samples, best.ridge * factor, best.maximum.theta), index, search)
            gain = trial.merit - best.merit[index]
            wins = gain + _log_prior(trial.ridge / usual) - _log_prior(best.ridge[index] / usual) > 0
            index = index[wins]
            best.maximum.put(index, trial.maximum.take(wins))
            best.ridge[index], best.merit[index] = trial.ridge[wins], trial.merit[wins]
            best.held_out[index] = trial.held_out[wins]
    return best


def _log_prior(ratio: Array) -> Array:
    return -np.square(np.log(ratio) / _LOG_RIDGE_SD) / 2


def _fit(family: Logistic, index: Integers, search: Search) -> Ridged:
    samples, likelihood = family.samples, Likelihood(family)
    maximum = best_maximum(likelihood, index, search)
    information = likelihood(maximum.theta, index).information
    covariance = np.linalg.inv(information + _JITTER * np.eye(family.size))
    beta, classes = family.beta(maximum.theta), np.arange(samples.g - 1)[:, None]
    held_out, merit = np.empty((len(index), samples.g - 1, samples.n)), np.zeros(len(index))
    for part, rows, design, missing in blocks(samples, index):
        scores, own_class = beta[part] @ design, samples.labels[index[part], None, rows] == classes
        terms = family.label_terms(scores, missing)
        variance = _score_variance(covariance[part], design)
        scores -= _pull(variance, own_class + terms.slope, -terms.curvature)
        held_out[part, :, rows] = scores
        merit[part] += (own_class * scores).sum(axis=(1, 2))
        merit[part] += family.label_terms(scores, missing).value
    return Ridged(family.ridge[index], maximum, held_out, merit)


def _score_variance(covariance: Array, design: Array) -> Array:
    """The covariance (B, c, c, n) of each row's scores, from that of the coefficients."""
    count, width, n = design.shape
    c = covariance.shape[-1] // width
    half = (covariance.reshape(count, -1, width) @ design).reshape(count, c, width, c, n)
    return np.einsum("bikjn,bkn->bijn", half, design)


def _pull(variance: Array, residual: Array, weight: Array) -> Array:
    """How far each row drew its own scores: one Newton step from the fit to the fit without it."""
    if residual.shape[1] == 1:
        return variance[:, 0] * residual / (1 + _JITTER - variance * weight)[:, 0]
    variance, weight = np.moveaxis(variance, -1, 1), np.moveaxis(weight, -1, 1)
    unexplained = (1 + _JITTER) * np.eye(residual.shape[1]) - variance @ weight
    return np.linalg.solve(unexplained, variance @ residual.mT[..., None])[..., 0].mT
