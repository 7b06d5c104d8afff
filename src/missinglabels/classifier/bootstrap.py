"""Fitting again to rows drawn with replacement."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from missinglabels.fitting.estimators import Options
from missinglabels.fitting.fit import Fit
from missinglabels.fitting.logistic.fit import LogisticFit
from missinglabels.fitting.sample import UNLABELLED
from missinglabels.fitting.search import Status
from missinglabels.fitting.single import fit_one
from missinglabels.model.scores import Array, Integers

_SAME_MEAN = 1e-4  # in standard deviations: how near the training data's the rows' mean must be


class Draws(NamedTuple):
    estimates: Array  # a row for each resample that could be fitted
    failed: int  # resamples that could not
    not_converged: int  # of those that could


def resample(
    fit: Fit, X: Array, codes: Integers, likelihood: str, options: Options, resamples: int
) -> Draws:
    """Repeat a fit on resamples of its training data. Raises if most cannot be fitted."""
    _check_training_data(fit, X, codes)
    rng, size = np.random.default_rng(options.search.seed), len(fit.estimates())
    estimates, not_converged = [], 0
    for _ in range(resamples):
        rows = rng.integers(fit.n, size=fit.n)
        again = _refit(fit, X[rows], codes[rows], likelihood, options)
        if again is not None:
            estimates.append(again.estimates(anchored=True)[:size])
            not_converged += again.status != Status.CONVERGED
    failed = resamples - len(estimates)
    if failed > resamples / 2:
        raise ValueError(
            f"{failed} of {resamples} resamples could not be fitted: there are too few labelled "
            "or unlabelled rows for a bootstrap"
        )
    return Draws(np.array(estimates), failed, not_converged)


def _check_training_data(fit: Fit, X: Array, codes: Integers) -> None:
    offset = np.linalg.solve(fit.root, X.mean(axis=0, dtype=float) - fit.centre)
    if not len(X) == len(codes) == fit.n or codes.max() == fit.g or abs(offset).max() > _SAME_MEAN:
        raise ValueError("X and y must be the data that the classifier was fitted to")


def _refit(fit: Fit, X: Array, codes: Integers, likelihood: str, options: Options) -> Fit | None:
    """None unless these rows give every parameter that `fit` has."""
    if len(set(codes) - {UNLABELLED}) < fit.g:
        return None
    model = "normal"
    if isinstance(fit, LogisticFit):
        if not np.ptp(X, axis=0).all():
            return None
        # The ridge is kept, since repeated rows would defeat leaving one out.
        model, options = "logistic", replace(options, ridge=fit.ridge)
    try:
        again = fit_one(X, codes, fit.g, model, likelihood, options)
    except (ValueError, np.linalg.LinAlgError):
        return None
    return None if fit.mechanism and not again.mechanism else again
