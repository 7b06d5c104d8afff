"""One sample from rows to estimate, as a batch of one."""

from dataclasses import replace

import numpy as np

from missinglabels.fitting.estimators import Options
from missinglabels.fitting.fit import Fit
from missinglabels.fitting.logistic.estimators import LogisticFits
from missinglabels.fitting.logistic.fit import difficulty_test, logistic_fit
from missinglabels.fitting.normal.estimators import NormalFits
from missinglabels.fitting.normal.fit import normal_fit
from missinglabels.fitting.sample import UNLABELLED, standardised, whitened
from missinglabels.model.scores import Array, Integers

_TIE_DECIMALS = 6  # distances that agree this far are equal


def fit_one(
    X: Array, labels: Integers, g: int, model: str, likelihood: str, options: Options
) -> Fit:
    """Fit features (n, p), with labels 0 to g - 1 or `UNLABELLED`, by the named model."""
    order = _fitting_order(X, labels, g)
    rows, renamed = X[None], np.append(np.argsort(order), UNLABELLED)[labels][None]
    if model == "logistic":
        return logistic_fit(
            LogisticFits(standardised(rows, renamed, g), options), likelihood, order
        )
    samples = whitened(rows, renamed, g, options.quadratic, options.shrinkage)
    return normal_fit(NormalFits(samples, options), likelihood, order)


def with_held_out_test(fit: Fit, X: Array, labels: Integers, options: Options) -> Fit:
    """A normal fit with the logistic model's missingness test, which holds with few labels."""
    if (labels != UNLABELLED).all():
        return fit
    samples = standardised(X[None], labels[None], fit.g)
    fits = LogisticFits(samples, Options(search=options.search))
    return replace(fit, missingness_test=difficulty_test(fits))


def _fitting_order(X: Array, labels: Integers, g: int) -> Integers:
    """An order of the classes that does not depend on their names, so neither can the fit.

    It is by number of labels; ties go by Mahalanobis distance of the mean, then by first row.
    """
    counts = np.bincount(labels + 1, minlength=g + 1)[1:]
    if len(set(counts)) == g:
        return np.argsort(counts)
    centred = X - X.mean(axis=0, dtype=float)
    centred /= centred.std(axis=0)
    members = labels == np.arange(g)[:, None]
    means = members @ centred / counts[:, None]
    distance = np.vecdot(means @ np.linalg.pinv(centred.T @ centred / len(X)), means)
    return np.lexsort((members.argmax(axis=1), distance.round(_TIE_DECIMALS), counts))
